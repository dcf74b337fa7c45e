//! Planted solutions in random units.
//!
//! `VISOLVE_MODELS` sets the number of problems, and `VISOLVE_SEED` the first seed.

use fastrand::Rng;
use visolve::method::{Extragradient, newton};
use visolve::set::Bounds;
use visolve::{Auto, Problem, Solver};

use crate::planted::{Planted, Shape, between};
use crate::{UNITS, error, in_units};

fn setting(name: &str, default: u64) -> u64 {
    std::env::var(name).map_or(default, |value| value.parse().unwrap())
}

/// Solves planted problems, with a unit for each variable if they are `mixed`. None may be wrong, and 99%
/// must be solved.
fn sweep(count: u64, mixed: bool) {
    let (first, count) = (setting("VISOLVE_SEED", 0), setting("VISOLVE_MODELS", count));
    let (mut wrong, mut unsolved, mut worst, mut largest) = (0, 0, 0.0f64, 0);
    for seed in first..first + count {
        let random = &mut Rng::with_seed(seed);
        let n = match seed % 20 {
            _ if mixed => random.usize(2..=40),
            // Large problems are few, because projections onto their polyhedra take long.
            _ if seed % 500 < 6 => 2000,
            7 => random.usize(300..700),
            _ => (2.0 * 150f64.powf(random.f64().powi(2))) as usize,
        };
        let shape =
            [Shape::Box, Shape::Simplices, Shape::Polyhedron][if mixed { 0 } else { seed as usize % 3 }];
        let planted = Planted::new(random, n, shape);
        let mut power = |most: f64| 10f64.powf(between(random, -most, most));
        let (unit_of_f, unit_of_x, by_row) = (power(14.0), power(12.0), shape == Shape::Box && seed % 4 != 3);
        let of_f: Vec<f64> = (0..n).map(|_| unit_of_f * if by_row { power(5.0) } else { 1.0 }).collect();
        let of_x: Vec<f64> = (0..n).map(|_| if mixed { power(9.0) } else { unit_of_x }).collect();
        let (with_jacobian, reach) = (random.bool(), [0.0, 1.0, 3.0][random.usize(..3)]);
        let start: Vec<f64> = of_x.iter().map(|unit| unit * reach * random.f64()).collect();

        let problem = planted.problem(&of_f, &of_x, with_jacobian);
        let solution = Solver::new(Auto::new()).threads(1).solve_from(&problem, &start).unwrap();
        let error = (0..n).map(|j| (solution.x[j] / of_x[j] - planted.answer[j]).abs()).fold(0.0, f64::max);
        if !solution.is_solved() || error > 1e-4 {
            println!(
                "seed {seed}: {shape:?} {n}, F {unit_of_f:.0e}, x {unit_of_x:.0e}, rows {by_row}, Jacobian {with_jacobian}, start {reach}: error {error:.1e}, {solution}"
            );
        }
        wrong += u64::from(solution.is_solved() && error > 1e-4);
        unsolved += u64::from(!solution.is_solved());
        (worst, largest) = (worst.max(if solution.is_solved() { error } else { 0.0 }), largest.max(n));
    }
    println!(
        "{count} problems of up to {largest} variables: {wrong} wrong, {unsolved} unsolved, largest error {worst:.1e}"
    );
    assert!(wrong == 0 && 100 * unsolved <= count);
}

#[test]
fn planted_solutions_are_found_in_any_units() {
    sweep(500, false);
}

#[test]
fn planted_solutions_are_found_with_a_unit_for_each_variable() {
    sweep(200, true);
}

#[test]
fn a_point_gets_the_same_verdict_in_any_units() {
    for (seed, shape) in (0..30).zip([Shape::Box, Shape::Simplices, Shape::Polyhedron].into_iter().cycle()) {
        let random = &mut Rng::with_seed(seed);
        let planted = Planted::new(random, 12, shape);
        let offsets: Vec<f64> = (0..12).map(|_| between(random, -1e-3, 1e-3)).collect();
        for ((of_f, of_x), offset) in UNITS.into_iter().flat_map(|units| [(units, 0.0), (units, 1.0)]) {
            let (rows, columns) = ([of_f; 12], [of_x; 12]);
            let point: Vec<f64> = (0..12).map(|j| of_x * (planted.answer[j] + offset * offsets[j])).collect();
            let problem = planted.problem(&rows, &columns, seed % 2 == 0);
            let verdict =
                Solver::new(Extragradient::new()).max_iterations(0).solve_from(&problem, &point).unwrap();
            assert_eq!(verdict.is_solved(), offset == 0.0, "{seed} {shape:?} {of_f:e} {of_x:e}: {verdict}");
        }
    }
}

#[test]
fn terms_of_ordinary_size_keep_the_natural_residual() {
    for size in [1.0, 1e2, 1e4] {
        let f = |x: &[f64], fx: &mut [f64]| fx.copy_from_slice(&[x[0].exp() - x[1] - 4.0, x[0] + x[1] - 5.0]);
        let problem = in_units(f, 0.0, &[1.0; 2], (size, 1.0));
        for solution in
            [visolve::solve(&problem), Solver::new(Extragradient::new()).solve(&problem)].map(Result::unwrap)
        {
            assert!(
                solution.is_solved() && problem.residual(&solution.x) == Ok(solution.residual),
                "{solution}"
            );
        }
    }
}

#[test]
fn the_absolute_test_and_an_own_residual_override_the_rule() {
    let tiny = || in_units(|x, fx| fx[0] = x[0] - 2.0, 0.0, &[1.0], (1e-10, 1.0));
    let absolute = Solver::new(newton()).absolute(true).solve(&tiny()).unwrap();
    assert_eq!((absolute.is_solved(), absolute.x, absolute.residual), (true, vec![1.0], 1e-10));
    let own = visolve::solve(&tiny().with_residual(|x, _| (x[0] - 1.0).abs())).unwrap();
    assert_eq!((own.is_solved(), own.iterations), (true, 0));
    assert!(error(&Solver::new(newton()).solve(&tiny()).unwrap(), &[2.0], 1.0) < 1e-9);
}

#[test]
fn a_jacobian_in_the_wrong_units_vouches_for_nothing() {
    for (of_f, of_slope) in [(1e-10, 1.0), (1.0, 1e12), (1.0, 1e17)] {
        let f = visolve::map(1, |x, fx| fx[0] = of_f * (x[0] - 2.0))
            .with_dense_jacobian(|_, rows| rows[0][0] = of_slope);
        let solution =
            visolve::solve(&Problem::new(f, Bounds::free(1)).unwrap().with_start([1.0]).unwrap()).unwrap();
        assert!(
            !solution.is_solved() || error(&solution, &[2.0], 1.0) < 1e-8,
            "{solution} at {:?}",
            solution.x
        );
    }
}

#[test]
fn a_million_unknowns_are_judged_without_a_jacobian() {
    let n = 1_000_000;
    let answer = |i: usize| 1.0 + (i % 7) as f64;
    let f = visolve::map(n, |x, fx| {
        (0..n).for_each(|i| fx[i] = 1e-12 * (x[i] - answer(i) + 0.1 * (x[(i + 1) % n] - answer((i + 1) % n))))
    });
    let problem = Problem::new(f, Bounds::nonnegative(n)).unwrap();
    for (offset, is_right) in [(1e-13, true), (1e-3, false)] {
        let point: Vec<f64> = (0..n).map(|i| answer(i) + if i == 777 { offset } else { 0.0 }).collect();
        let verdict =
            Solver::new(Extragradient::new()).max_iterations(0).solve_from(&problem, &point).unwrap();
        assert!(verdict.is_solved() == is_right && verdict.counts.evaluations < 50, "{verdict:#}");
    }
}
