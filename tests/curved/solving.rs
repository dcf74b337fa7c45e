//! The default solver and the smoothing back end on planted problems.

use fastrand::Rng;
use vi_core::vector::{difference, max_norm};
use visolve::approximation::{MatrixFreeNewton, Newton};
use visolve::backend::Smoothing;
use visolve::linear::{Direct, Krylov};
use visolve::map::Affine;
use visolve::set::{Ball, Bounds, Intersection, Product, SecondOrderCone, from_projection};
use visolve::{Matrix, PartialLinearization, Problem, Set, Solution, Solver, Triplets};

use crate::planted::{Planted, between, distance, scaled, vector};
use crate::projections::{projected, samples};

/// Whether the run is solved, which it may be only near the answer.
#[track_caller]
fn is_solved(solution: &Solution, answer: &[f64], name: &str) -> bool {
    let error = distance(&solution.x, answer);
    assert!(!solution.is_solved() || error < 1e-5, "{name} is off by {error:e}: {solution}");
    if !solution.is_solved() {
        println!("{name} is off by {error:e}: {solution}");
    }
    solution.is_solved()
}

#[test]
fn of_five_hundred_planted_problems_at_most_five_fail_and_none_ends_wrongly() {
    let solves = |&seed: &u64| {
        let random = &mut Rng::with_seed(seed);
        let (count, condition) =
            ([1, 2, 5, 12, 30][random.usize(..5)], 10f64.powf(between(random, 0.0, 8.0)));
        let planted = Planted::new(random, count, condition);
        let problem = if seed % 2 == 0 {
            planted.affine(planted.set())
        } else {
            planted.nonlinear(planted.set(), true)
        };
        let name = format!("seed {seed}, n = {}, condition {:.0e}", planted.answer.len(), planted.condition);
        is_solved(&visolve::solve(&problem).unwrap(), &planted.answer, &name)
    };
    let solved = (0..500).filter(solves).count();
    println!("{solved} of 500 are solved");
    assert!(solved >= 495);
}

#[test]
fn f_alone_and_a_projection_alone_are_enough() {
    let solves = |&seed: &u64| {
        let random = &mut Rng::with_seed(seed);
        let (count, condition) = (random.usize(1..4), 10f64.powf(between(random, 0.0, 6.0)));
        let planted = Planted::new(random, count, condition);
        let problem = planted.nonlinear(planted.opaque_set(), seed % 2 == 0);
        is_solved(
            &visolve::solve(&problem).unwrap(),
            &planted.answer,
            &format!("seed {seed} n {} {condition:.0e}", planted.answer.len()),
        )
    };
    assert!((0..200).filter(solves).count() >= 198);
}

#[test]
fn an_ill_conditioned_problem_on_a_cone_takes_a_few_newton_steps() {
    let on_ray = |height: f64, width: f64| [&[height, height * width], &[0.0; 18][..]].concat();
    for seed in 0..30 {
        let places = [
            (on_ray(1.0, 0.5), on_ray(0.0, 0.0)),
            (on_ray(1.0, 1.0), on_ray(1.0, -1.0)),
            (on_ray(0.0, 0.0), on_ray(1.0, 0.5)),
        ];
        let (answer, force) = places[seed as usize % 3].clone();
        let cone = Box::new(SecondOrderCone::new(20, 1.0).unwrap());
        let planted = Planted::around(&mut Rng::with_seed(seed), vec![cone], answer, &force, 1e7);
        for problem in [planted.nonlinear(planted.set(), true), planted.nonlinear(planted.opaque_set(), true)]
        {
            let solution = visolve::solve(&problem.with_start(on_ray(3.0, 0.1)).unwrap()).unwrap();
            assert!(
                is_solved(&solution, &planted.answer, "the cone")
                    && solution.method == "newton"
                    && solution.iterations <= 12,
                "seed {seed}: {solution}"
            );
        }
    }
}

/// An ill-conditioned chain with a wind, and the answer that makes `target` the projected point.
fn chain<'a>(set: impl Set + 'a, target: &[f64]) -> (Problem<'a>, Vec<f64>) {
    let (n, answer) = (target.len(), projected(&set, target));
    let mut entries = Triplets::new(n, n);
    (0..n).for_each(|i| entries.add(i, i, 2.0));
    (1..n).for_each(|i| {
        [(i, i - 1, -1.01), (i - 1, i, -0.99)].into_iter().for_each(|(i, j, entry)| entries.add(i, j, entry))
    });
    let matrix = Matrix::sparse(entries.build().unwrap()).unwrap();
    let constant = difference(&difference(&answer, target), &matrix.product(&answer));
    (Problem::new(Affine::new(matrix, constant).unwrap(), set).unwrap(), answer)
}

#[test]
fn a_small_ball_beside_a_large_box_does_not_rule_out_newtons_method() {
    let target: Vec<f64> = (0..2002).map(|j| 0.8 + (f64::from(j) / 150.0).cos()).collect();
    let (problem, answer) = chain(
        Product::new().with(Bounds::nonnegative(2000)).with(Ball::new([0.0; 2], 1.0).unwrap()),
        &target,
    );
    let solution = visolve::solve(&problem).unwrap();
    assert!(
        is_solved(&solution, &answer, "the box and ball") && solution.counts.evaluations < 500,
        "{solution:#}"
    );
}

#[test]
fn many_small_cones_and_one_large_ball_stay_sparse() {
    let target: Vec<f64> =
        (0..30_000).map(|j| if j % 3 == 0 { 0.8 + (f64::from(j) / 900.0).cos() } else { 0.3 }).collect();
    let cones = (0..10_000).fold(Product::new(), |all, _| all.with(SecondOrderCone::new(3, 0.5).unwrap()));
    for (problem, answer) in
        [chain(cones, &target), chain(Ball::new(vec![0.0; 30_000], 120.0).unwrap(), &target)]
    {
        let solution =
            Solver::new(visolve::method::newton()).memory_limit(50_000_000).solve(&problem).unwrap();
        assert!(is_solved(&solution, &answer, "the chain") && solution.iterations <= 3, "{solution}");
    }
}

#[test]
fn every_kind_of_set_is_solved_on_by_default_and_with_either_linear_solver() {
    for seed in 0..9 {
        let random = &mut Rng::with_seed(seed);
        for sample in samples(random, [4, 9, 49][seed as usize % 3]) {
            let target = scaled(2.0, &vector(random, sample.set.dimension()));
            let answer = projected(&sample.set, &target);
            let (name, force) = (format!("{}, seed {seed}", sample.name), difference(&answer, &target));
            let planted =
                Planted::around(random, vec![sample.set], answer, &force, if seed < 3 { 3.0 } else { 1e5 });
            let problem = planted.nonlinear(planted.set(), seed < 6);
            assert!(is_solved(&visolve::solve(&problem).unwrap(), &planted.answer, &name));
            if seed < 2 {
                let methods = [
                    PartialLinearization::new(Newton).backend(Smoothing::new().linear_solver(Direct::new())),
                    PartialLinearization::new(Newton).backend(Smoothing::new().linear_solver(Krylov::new())),
                    PartialLinearization::new(MatrixFreeNewton::by_differences()).backend(Smoothing::new()),
                ];
                for method in methods {
                    assert!(is_solved(
                        &Solver::new(method).max_iterations(30).solve(&problem).unwrap(),
                        &planted.answer,
                        &name
                    ));
                }
            }
        }
    }
}

#[test]
fn differences_of_f_stay_in_the_set() {
    let ball = Ball::new([0.0; 5], 1.0).unwrap();
    let own = from_projection(5, |x| x.copy_from_slice(&projected(&ball, x)));
    let f = visolve::map(5, |x, fx| {
        assert!(distance(x, &projected(&ball, x)) < 1e-15);
        (0..5).for_each(|i| fx[i] = x[i].exp() * 10f64.powi(i as i32) - 3e4);
    });
    for set in [&ball as &dyn Set, &own] {
        let solution = visolve::solve(&Problem::new(&f, set).unwrap()).unwrap();
        assert!(solution.is_solved() && solution.method == "newton", "{solution}");
    }
}

#[test]
fn units_do_not_matter() {
    for (seed, (of_x, of_f)) in (0..).zip([(1e-8, 1.0), (1e8, 1.0), (1.0, 1e-9), (1e6, 1e9)]) {
        let (random, cone) = (&mut Rng::with_seed(seed), SecondOrderCone::new(6, 0.7).unwrap());
        let target = vector(random, 6);
        let answer = projected(&cone, &target);
        let planted = Planted::around(
            random,
            vec![Box::new(cone.clone())],
            answer.clone(),
            &difference(&answer, &target),
            1e4,
        );
        let plain = planted.affine(planted.set());
        let f = visolve::map(6, |x, fx| {
            plain.map().evaluate(&scaled(1.0 / of_x, x), fx).unwrap();
            fx.iter_mut().for_each(|f| *f *= of_f);
        });
        let solution = visolve::solve(&Problem::new(f, cone).unwrap()).unwrap();
        assert!(
            solution.is_solved() && max_norm(&difference(&scaled(1.0 / of_x, &solution.x), &answer)) < 1e-6,
            "seed {seed}: {solution}"
        );
    }
}

#[test]
fn a_problem_with_no_solution_is_not_solved() {
    let downhill = Affine::new(Matrix::diagonal(vec![0.0, 0.0, 1.0]), vec![-1.0, 0.5, 0.0]).unwrap();
    let solution =
        visolve::solve(&Problem::new(downhill, SecondOrderCone::new(3, 1.0).unwrap()).unwrap()).unwrap();
    assert!(!solution.is_solved(), "{solution}");
}

/// The target is moved off a point at which a third of the blocks are inside, on the boundary and at the apex.
#[test]
fn thousands_of_cones_under_an_affine_map() {
    let (count, random) = (2000, &mut Rng::with_seed(0));
    let (n, mut entries) = (2 * count, Triplets::new(3 * count, 2 * count));
    (0..3 * count).for_each(|i| {
        [i % n, (i + 3) % n].into_iter().for_each(|j| entries.add(i, j, between(random, 0.5, 1.5)))
    });
    let (a, answer, mut offset, mut force) =
        (entries.build().unwrap(), vector(random, n), Vec::new(), vec![0.0; n]);
    let mut duals = Vec::new();
    for (k, angle) in (0..count).map(|k| (k % 3, k as f64)) {
        let ray = |height: f64, width: f64| [height, width * angle.cos(), width * angle.sin()];
        offset.extend([ray(1.0, 0.5), ray(1.0, 1.0), ray(0.0, 0.0)][k]);
        duals.extend([ray(0.0, 0.0), ray(1.0, -1.0), ray(1.0, 0.5)][k]);
    }
    for (entry, (i, j)) in a.iter() {
        offset[i] -= entry * answer[j];
        force[j] += entry * duals[i];
    }
    let cones = (0..count).fold(Product::new(), |all, _| all.with(SecondOrderCone::new(3, 1.0).unwrap()));
    let map = Affine::new(Matrix::diagonal(vec![1.0; n]), difference(&force, &answer)).unwrap();
    let solution =
        visolve::solve(&Problem::new(map, Intersection::preimage(&a, &offset, cones).unwrap()).unwrap())
            .unwrap();
    assert!(is_solved(&solution, &answer, "the preimage") && solution.iterations <= 2, "{solution}");
}
