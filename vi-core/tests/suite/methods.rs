use vi_core::approximation::{Convex, FrankWolfe, Newton, Original, Projection, Proximal};
use vi_core::map::Affine;
use vi_core::merit::{Gap, Objective, Residual};
use vi_core::method::{Anderson, Extragradient, GoldenRatio};
use vi_core::set::{Ball, Bounds, Simplex, from_projection};
use vi_core::step::{Armijo, Exact, Fixed, Harker};
use vi_core::{Matrix, Method, PartialLinearization, Problem, Solution, Solver, Status, map};

use crate::{assert_close, spiral};

fn run(method: impl Method, problem: &Problem, iterations: u64) -> Solution {
    Solver::new(method).max_iterations(iterations).solve(problem).unwrap()
}

fn first_order() -> [Box<dyn Method>; 4] {
    [
        Box::new(Extragradient::new()),
        Box::new(GoldenRatio::new()),
        Box::new(Anderson::new(Extragradient::new())),
        Box::new(Anderson::new(GoldenRatio::new())),
    ]
}

/// The minimum of a quadratic on a simplex, at (0.5, 0.25, 0.25, 0), where the multiplier is 101.
fn quadratic() -> Problem<'static> {
    let f = Affine::new(Matrix::diagonal(vec![2.0, 4.0, 4.0, 1.0]), [100.0, 100.0, 100.0, 102.0]).unwrap();
    Problem::new(f, Simplex::unit(4).unwrap()).unwrap().with_start([0.0, 0.1, 0.6, 0.3]).unwrap()
}

#[test]
fn every_composition_reaches_full_accuracy() {
    let projection = |step: f64| PartialLinearization::new(Projection::new(step));
    let entropic = Convex::new(
        |x, y| (0..4).map(|i| 3.0 * (x[i] - y[i]).cosh()).sum(),
        |x, y, out| (0..4).for_each(|i| out[i] = 3.0 * (x[i] - y[i]).sinh()),
    );
    let methods = [
        projection(0.2),
        projection(1.0).step(Fixed(0.3)),
        projection(1.0).step(Armijo::on(Objective)),
        projection(1.0).step(Armijo::on(Objective).non_monotone(4)),
        projection(1.0).step(Exact::on(Objective)),
        projection(1.0).step(Armijo::on(Gap::regularized(1.0))),
        projection(1.0).step(Exact::on(Gap::regularized(1.0))),
        projection(0.3).step(Armijo::on(Residual::new())),
        PartialLinearization::new(Projection::diagonal([2.0, 3.0, 5.0, 1.0])),
        PartialLinearization::new(Newton).step(Armijo::on(Gap::primal())),
        PartialLinearization::new(Proximal::new(Newton, 0.5)),
        PartialLinearization::new(Proximal::new(Original, 0.5)),
        PartialLinearization::new(Proximal::new(FrankWolfe, 3.0)).step(Exact::on(Objective)),
        PartialLinearization::new(entropic).step(Armijo::on(Objective)),
    ];
    for (index, method) in methods.into_iter().enumerate() {
        let solution = run(method, &quadratic(), 500);
        assert!(solution.is_solved(), "method {index}: {solution}");
        assert_close(&solution.x, &[0.5, 0.25, 0.25, 0.0], 1e-8);
    }
}

#[test]
fn frank_wolfe_takes_the_textbook_step_and_converges() {
    // From the start, F = (100, 100.4, 102.4, 102.3) and d = (1, −0.1, −0.6, −0.3): t = 2.17/3.57.
    let (method, t) = (|| PartialLinearization::new(FrankWolfe), 2.17 / 3.57);
    for method in [method().step(Exact::on(Objective)), method().step(Harker)] {
        let mut iterates = Vec::new();
        let solution = Solver::new(method)
            .max_iterations(2000)
            .observer(|progress| iterates.push(progress.x.to_vec()))
            .solve(&quadratic())
            .unwrap();
        assert_close(&iterates[1], &[t, 0.1 * (1.0 - t), 0.6 * (1.0 - t), 0.3 * (1.0 - t)], 1e-6);
        assert_close(&solution.x, &[0.5, 0.25, 0.25, 0.0], 2e-3);
    }
}

#[test]
fn an_exact_search_reaches_the_end_of_the_segment() {
    let f = Affine::new(Matrix::diagonal(vec![1.0]), [-5.0]).unwrap();
    let problem = Problem::new(f, Bounds::uniform(1, 0.0, 1.0).unwrap()).unwrap();
    assert_eq!(run(PartialLinearization::new(FrankWolfe).step(Exact::on(Objective)), &problem, 1).x, [1.0]);
}

#[test]
fn a_search_on_the_gap_makes_the_projection_method_converge() {
    let method = || PartialLinearization::new(Projection::new(1.0));
    assert_eq!(run(method(), &spiral(), 1000).status, Status::IterationLimit);
    assert!(run(method().step(Armijo::on(Gap::regularized(1.0))), &spiral(), 1000).is_solved());
}

#[test]
fn a_direction_that_does_not_descend_ends_in_an_honest_status() {
    let problem = spiral().with_start([0.3, 0.1 + 1e-9]).unwrap();
    let solution = run(PartialLinearization::new(FrankWolfe).step(Armijo::on(Gap::primal())), &problem, 1000);
    assert_eq!(solution.status, Status::Stalled);
    assert!(solution.advice.contains("line search"));
}

#[test]
fn only_a_non_monotone_search_lets_the_gap_rise() {
    let rises = |memory: usize| {
        let (problem, mut gaps) = (spiral(), Vec::new());
        let method = PartialLinearization::new(Projection::new(1.0))
            .step(Armijo::on(Gap::regularized(1.0)).non_monotone(memory));
        let record = |progress: &vi_core::Progress| {
            gaps.push(Gap::regularized(1.0).value(&problem, progress.x).unwrap())
        };
        assert!(Solver::new(method).observer(record).solve(&problem).unwrap().is_solved());
        gaps.windows(2).any(|pair| pair[1] > pair[0])
    };
    assert!(rises(5) && !rises(1));
}

#[test]
fn first_order_methods_solve_a_pure_rotation_at_any_scale() {
    for (scale, method) in
        [1e-4, 1.0, 1e6].into_iter().flat_map(|scale| first_order().map(|method| (scale, method)))
    {
        let f = map(2, move |x, fx| fx.copy_from_slice(&[scale * (x[1] - 2.0), -scale * (x[0] - 1.0)]));
        let solution = run(method, &Problem::new(f, Bounds::free(2)).unwrap(), 2000);
        assert!(solution.is_solved(), "scale {scale}: {solution}");
        assert_close(&solution.x, &[1.0, 2.0], 2e-9 / scale);
    }
}

#[test]
fn first_order_methods_need_only_a_projection_and_step_back_from_undefined_points() {
    for method in first_order() {
        let f = map(2, |x, fx| fx.copy_from_slice(&[x[0].ln() + 3.0, x[1].ln() + 1.0]));
        let problem = Problem::new(f, from_projection(2, |x| x[1] = x[1].min(0.25)))
            .unwrap()
            .with_start([30.0, 0.1])
            .unwrap();
        assert_close(&run(method, &problem, 5000).x, &[(-3f64).exp(), 0.25], 1e-8);
    }
    for method in first_order() {
        let problem = Problem::new(
            map(2, |_, fx| fx.copy_from_slice(&[3.0, 4.0])),
            Ball::new([0.0, 0.0], 1.0).unwrap(),
        )
        .unwrap();
        assert_close(&run(method, &problem, 5000).x, &[-0.6, -0.8], 1e-8);
    }
}

#[test]
fn anderson_acceleration_saves_most_evaluations_on_a_stiff_problem() {
    let n = 40;
    let f = map(n, move |x, fx| {
        (0..n).for_each(|i| {
            fx[i] =
                2.0 * x[i] - x.get(i + 1).unwrap_or(&0.0) - x.get(i.wrapping_sub(1)).unwrap_or(&0.0) - 0.01
        })
    });
    let problem = Problem::new(f, Bounds::uniform(n, 0.0, 1.5).unwrap()).unwrap();
    let [extragradient, golden_ratio, fast_extragradient, fast_golden_ratio] = first_order().map(|method| {
        let solution = run(method, &problem, 100_000);
        assert!(solution.is_solved(), "{solution}");
        solution.counts.evaluations
    });
    assert!(3 * fast_extragradient < extragradient && 3 * fast_golden_ratio < golden_ratio);
}
