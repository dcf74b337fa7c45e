//! What the default solver chooses, and what it says of that.

use visolve::set::Bounds;
use visolve::{Auto, Problem};

use crate::planted::{Planted, observed};

#[test]
fn the_first_method_suits_the_map() {
    let cases = [
        (Planted::graph(5000, 0.3, 1.0), "looks like a gradient", "accelerated-gradient"),
        (Planted::graph(5000, 1.0, -1.0), "neither", "newton-krylov"),
        (Planted::graph(5000, 0.1, -1.0), "mostly skew", "halpern"),
    ];
    for (planted, reason, method) in cases {
        let (solution, remarks) = observed(Auto::new(), &planted.f_alone(), |solver| solver);
        planted.check(&solution);
        assert!(solution.method == method && remarks.contains(reason), "{solution}\n{remarks}");
    }
}

#[test]
fn a_jacobian_whose_factors_would_fill_in_is_not_factored() {
    let planted = Planted::graph(30_000, 0.5, -1.0);
    for problem in [planted.with_jacobian(), planted.affine()] {
        let solution = visolve::solve(&problem).unwrap();
        planted.check(&solution);
        assert_eq!(solution.method, "newton-krylov");
    }
}

#[test]
fn a_dense_jacobian_is_not_asked_for_when_f_alone_is_quick() {
    let n = 4000;
    let f = visolve::map(n, |x, fx| {
        let mean = x.iter().sum::<f64>() / n as f64;
        (0..n).for_each(|i| fx[i] = 2.0 * x[i] - x[(i + 1) % n] + mean + (i as f64).sin());
    });
    let f = f.with_dense_jacobian(|_, _| panic!("the Jacobian was asked for"));
    assert!(visolve::solve(&Problem::new(f, Bounds::nonnegative(n)).unwrap()).unwrap().is_solved());
}

#[test]
fn newtons_method_takes_over_on_a_stiff_problem_and_runs_repeat() {
    let planted = Planted::mesh(100, 1e4, 0.0);
    let [(first, remarks), (second, _)] =
        [0, 1].map(|_| observed(Auto::new(), &planted.with_jacobian(), |solver| solver));
    planted.check(&first);
    assert!(
        first.method.ends_with(", newton") && remarks.contains("Newton's method costs about"),
        "{first}\n{remarks}"
    );
    assert!(
        first.counts.evaluations < 500 && first.counts == second.counts && first.x == second.x,
        "{first:#}"
    );
}
