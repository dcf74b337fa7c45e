//! Multipliers and sensitivities on curved sets.

use fastrand::Rng;
use vi_core::vector::{add_scaled, difference, dot};
use visolve::map::Affine;
use visolve::set::{Ball, Bounds, Ellipsoid, Intersection, L1Ball, Product, SecondOrderCone};
use visolve::study::{Change, Sensitivity};
use visolve::{Matrix, Problem, Set};

use crate::planted::{distance, scaled, vector};
use crate::projections::{samples, sparse};

/// A monotone affine map that is not symmetric, plus a shift.
fn problem<'a>(set: impl Set + 'a, shift: &[f64]) -> Problem<'a> {
    let n = shift.len();
    let entry = |i: usize, j: usize| f64::from(i == j) * (1 + i) as f64 + (i as f64 - j as f64).sin();
    let matrix = Matrix::dense((0..n).map(|i| (0..n).map(|j| entry(i, j)).collect::<Vec<f64>>())).unwrap();
    Problem::new(Affine::new(matrix, shift.to_vec()).unwrap(), set).unwrap()
}

/// Holds the sensitivity at θ = 0 against differences of solutions, forward and by the adjoint.
#[track_caller]
fn check<'a>(at: impl Fn(f64) -> Problem<'a>, name: &str) {
    let (step, middle) = (1e-5, at(0.0));
    let [below, above] = [-step, step].map(&at);
    let [low, solution, high] = [&below, &middle, &above].map(|problem| visolve::solve(problem).unwrap());
    let expected = scaled(0.5 / step, &difference(&high.x, &low.x));
    let mut sensitivity = Sensitivity::new(&middle, &solution).unwrap();
    let change = sensitivity.change(&below, &above, 2.0 * step).unwrap();
    let (rates, weights) =
        (sensitivity.forward(&change).unwrap(), vector(&mut Rng::with_seed(1), expected.len()));
    assert!(distance(&rates, &expected) < 1e-4, "{name}: {rates:?} against {expected:?}");
    let rate = sensitivity.adjoint(&weights).unwrap().dot(&change).unwrap();
    assert!((rate - dot(&weights, &rates)).abs() < 1e-7, "{name}: the adjoint gives {rate}");
}

#[test]
fn sensitivities_in_f_match_differences_on_every_kind_of_set() {
    for seed in 0..6 {
        let random = &mut Rng::with_seed(seed);
        for sample in samples(random, [4, 16][seed as usize % 2]) {
            let [shift, rate] = [3.0, 1.0].map(|size| scaled(size, &vector(random, sample.set.dimension())));
            check(
                |theta| problem(&sample.set, &difference(&shift, &scaled(theta, &rate))),
                &format!("{}, seed {seed}", sample.name),
            );
        }
    }
}

#[test]
fn sensitivities_follow_slopes_radii_and_matrices() {
    let shift = [-1.0, -4.0, 3.0];
    let cone = |theta: f64| SecondOrderCone::new(3, 0.5 + theta).unwrap();
    check(|theta| problem(cone(theta), &shift), "slope");
    check(|theta| problem(L1Ball::new(3, 1.0 + theta).unwrap(), &shift), "radius");
    check(
        |theta| {
            problem(
                Ellipsoid::new([theta, 0.0, 0.0], &Matrix::diagonal(vec![1.0, 2.0 + theta, 3.0])).unwrap(),
                &shift,
            )
        },
        "ellipsoid",
    );
    let rows = |theta: f64| sparse(&[vec![0.1, theta, 0.0], vec![0.0, 1.0, 0.2], vec![theta, 0.0, 1.0]]);
    check(
        |theta| problem(Intersection::preimage(&rows(theta), &[0.5, theta, 0.0], cone(0.0)).unwrap(), &shift),
        "preimage",
    );
    let both = |theta: f64| {
        [Box::new(cone(theta)) as Box<dyn Set>, Box::new(Bounds::uniform(3, -1.0, 0.7 - theta).unwrap())]
    };
    check(|theta| problem(Intersection::new(both(theta)).unwrap(), &shift), "intersection");
}

#[test]
fn a_solution_at_a_kink_or_on_a_continuum_draws_a_warning() {
    let warning = |diagonal: Vec<f64>, constant: Vec<f64>| {
        let problem = Problem::new(
            Affine::new(Matrix::diagonal(diagonal), constant).unwrap(),
            Ball::new([0.0; 2], 1.0).unwrap(),
        )
        .unwrap();
        Sensitivity::new(&problem, &visolve::solve(&problem).unwrap()).unwrap().warning()
    };
    assert!(warning(vec![1.0; 2], vec![-0.6, -0.8]).unwrap().contains("degenerate"));
    assert!(warning(vec![1.0, 0.0], vec![-0.5, 0.0]).unwrap().contains("singular"));
    assert_eq!(warning(vec![1.0; 2], vec![-3.0, -4.0]), None);
}

#[test]
fn multipliers_lie_in_the_dual_cones_and_add_up_to_f() {
    let (rows, offset) = ([vec![0.0, 0.3], vec![1.0, 1.0], vec![0.0, 2.0]], [1.0, 0.0, 0.0]);
    let cone = || SecondOrderCone::new(3, 2.0).unwrap();
    let set =
        Product::new().with(cone()).with(Intersection::preimage(&sparse(&rows), &offset, cone()).unwrap());
    let problem = problem(set, &[1.0, 5.0, -4.0, -20.0, -10.0]);
    let solution = visolve::solve(&problem).unwrap();
    let (x, multipliers) = (&solution.x, solution.multipliers.as_ref().unwrap());
    let image: Vec<f64> = rows.iter().zip(offset).map(|(row, offset)| dot(row, &x[3..]) + offset).collect();
    for (primal, dual) in [(&x[..3], &multipliers.bounds[..3]), (&image[..], &multipliers.rows[..])] {
        assert!(
            dual[0] > 0.1
                && (2.0 * dual[1].hypot(dual[2]) - dual[0]).abs() < 1e-8
                && dot(primal, dual).abs() < 1e-8,
            "{primal:?} and {dual:?}"
        );
    }
    let mut pull = vec![0.0; 2];
    rows.iter().zip(&multipliers.rows).for_each(|(row, &multiplier)| add_scaled(&mut pull, multiplier, row));
    assert!(distance(&pull, &solution.f[3..]) < 1e-8);
    let mut sensitivity = Sensitivity::new(&problem, &solution).unwrap();
    assert!(sensitivity.forward(&Change::of_map([1.0])).unwrap_err().to_string().contains("has size 1"));
}

#[test]
fn sensitivities_do_not_depend_on_units() {
    for (of_x, of_f) in [(1e-9, 1.0), (1e7, 1e-7), (1e-6, 1e6)] {
        let ball =
            |center: f64| Box::new(Ball::new([center * of_x, 0.0], 3.0 * of_x).unwrap()) as Box<dyn Set>;
        let f = visolve::map(2, |x, fx| {
            (0..2).for_each(|i| fx[i] = of_f * (x[i] / of_x + (x[i] / of_x).powi(3) - 2.0))
        });
        for set in [ball(0.0), Box::new(Intersection::new([ball(0.0), ball(1.0)]).unwrap())] {
            let problem = Problem::new(&f, set).unwrap();
            let mut sensitivity = Sensitivity::new(&problem, &visolve::solve(&problem).unwrap()).unwrap();
            let rate = sensitivity.forward(&Change::of_map([of_f, 0.0])).unwrap()[0] / of_x;
            assert!((rate + 0.25).abs() < 1e-5 && sensitivity.warning().is_none(), "{of_x:e}: {rate}");
        }
    }
}
