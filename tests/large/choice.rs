//! What the default solver chooses, and what it says of that.

use visolve::set::Bounds;
use visolve::{Auto, Problem};

use crate::planted::{Planted, observed};

#[test]
fn the_first_method_suits_the_map() {
    let cases = [
        (Planted::graph(5000, 0.3, 1.0), "looks like a gradient", "accelerated-gradient"),
        (Planted::graph(5000, 1.0, -1.0), "neither", "newton-krylov"),
        (Planted::graph(5000, 0.1, -1.0), "mostly skew", "extragradient"),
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

#[test]
fn a_shift_that_diffusion_hardly_resists_is_not_overlooked() {
    // The rows sum to 1e-10, so a point that is off by a constant has a residual within the tolerance.
    let (n, random) = (2000, &mut fastrand::Rng::with_seed(0));
    let edges = (0..4 * n).map(|k| (k / 4, random.usize(..n)));
    let diffusion = edges.flat_map(|(i, j)| [(i, i, 1.0), (j, j, 1.0), (i, j, -1.0), (j, i, -1.0)]);
    let entries = diffusion.chain((0..n).map(|i| (i, i, 1e-10))).collect();
    let planted = Planted::new(entries, &(0..n).map(|_| 0.6 + 0.3 * random.f64()).collect::<Vec<f64>>(), 0.0);
    let (matrix, constant) = (planted.matrix(), &planted.constant);
    let f = || {
        visolve::map(n, |x, fx| {
            fx.copy_from_slice(constant);
            matrix.add_product(x, fx)
        })
    };
    let solve = |f| {
        let solver = visolve::Solver::new(Auto::new()).max_iterations(60);
        let solution = { solver }.solve(&Problem::new(f, Bounds::free(n)).unwrap()).unwrap();
        (solution.is_solved(), (solution.x[0] - planted.answer[0]).abs() < 1e-4)
    };
    assert_eq!(solve(f().with_jacobian(|_| Ok(matrix.clone()))), (true, true));
    assert_ne!(solve(f()), (true, false));
}

#[test]
fn a_pattern_with_a_full_row_is_not_coloured_for_an_easy_problem() {
    let n = 300_000;
    let f = visolve::map(n, |x, fx| {
        (0..n).for_each(|i| fx[i] = x[i] - 1.0);
        fx[0] += x.iter().sum::<f64>() / n as f64 - 1.0;
    });
    let arrow = visolve::map::Pattern::new(n, (0..n).flat_map(|j| [(0, j), (j, j)])).unwrap();
    let solution =
        visolve::solve(&Problem::new(f.with_pattern(arrow), Bounds::nonnegative(n)).unwrap()).unwrap();
    assert!(
        solution.is_solved() && solution.counts.jacobians == 0 && (solution.x[0] - 1.0).abs() < 1e-8,
        "{solution}"
    );
}
