use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::time::Duration;

use vi_core::approximation::{FrankWolfe, Projection};
use vi_core::merit::Objective;
use vi_core::method::Extragradient;
use vi_core::set::{Bounds, HalfSpace, LinearOracle, Simplex, from_projection};
use vi_core::step::{Exact, Fixed};
use vi_core::{
    Cancel, Context, Error, Failure, Method, PartialLinearization, Point, Problem, Set, Solver, Status,
    Undefined, map, try_map,
};

use crate::{assert_close, spiral};

fn solver<'a>() -> Solver<'a> {
    Solver::new(Extragradient::new())
}

#[test]
fn the_best_point_survives_a_failure_at_any_moment() {
    let (spiral, mut passed_over) = (spiral(), 0);
    for (step, length) in [(0.1, 1.0), (0.25, 1.0), (1.0, 1.0), (1.0, 0.3), (3.0, 0.7)] {
        for budget in 1..20 {
            let (projections, mut seen) = (AtomicU64::new(0), Vec::new());
            let failing = from_projection(2, |x| {
                if projections.fetch_add(1, Relaxed) > budget {
                    x.fill(f64::NAN);
                }
                x.iter_mut().for_each(|x| *x = x.clamp(-1.0, 1.0));
            });
            let solution = Solver::new(PartialLinearization::new(Projection::new(step)).step(Fixed(length)))
                .observer(|progress| seen.push((progress.residual, progress.x.to_vec())))
                .solve_from(&Problem::new(spiral.map(), failing).unwrap(), &[0.9, 0.4])
                .unwrap();
            let best = seen.iter().min_by(|a, b| a.0.total_cmp(&b.0)).unwrap();
            assert_eq!(*best, (solution.residual, solution.x), "{step} {length} {budget}");
            passed_over += usize::from(best != seen.last().unwrap());
        }
    }
    assert!(passed_over > 0);
}

#[test]
fn limits_end_a_run_with_the_best_point_seen() {
    let mut seen = Vec::new();
    let wandering = PartialLinearization::new(Projection::new(1.0));
    let solution = Solver::new(wandering)
        .max_iterations(7)
        .observer(|progress| seen.push((progress.residual, progress.x.to_vec())))
        .solve(&spiral())
        .unwrap();
    assert_eq!((solution.status, solution.iterations, seen.len()), (Status::IterationLimit, 7, 8));
    assert_eq!(
        seen.into_iter().min_by(|a, b| a.0.total_cmp(&b.0)).unwrap(),
        (solution.residual, solution.x.clone())
    );
    assert_eq!(spiral().residual(&solution.x), Ok(solution.residual));

    let solution = solver().time_limit(Duration::ZERO).solve(&spiral()).unwrap();
    assert_eq!((solution.status, solution.x), (Status::TimeLimit, vec![0.9, 0.4]));
}

#[test]
fn an_observer_can_cancel() {
    let flag = Cancel::new();
    let stop_at_three = |progress: &vi_core::Progress| {
        if progress.iteration == 3 {
            flag.cancel();
        }
    };
    let solution = solver().cancel_on(&flag).observer(stop_at_three).solve(&spiral()).unwrap();
    assert_eq!((solution.status, solution.iterations), (Status::Cancelled, 3));
}

#[test]
fn counts_are_true_and_a_warm_start_needs_no_iteration() {
    let calls = AtomicU64::new(0);
    let f = map(1, |x, fx| {
        calls.fetch_add(1, Relaxed);
        fx[0] = x[0].exp() - 2.0;
    });
    let problem = Problem::new(f, Bounds::free(1)).unwrap();
    let mut solver = Solver::new(PartialLinearization::new(Projection::new(0.5)));
    let cold = solver.solve(&problem).unwrap();
    assert_close(&cold.x, &[2f64.ln()], 1e-9);
    assert_eq!((cold.counts.evaluations, cold.counts.subproblems), (calls.load(Relaxed), cold.iterations));
    assert!(cold.times.evaluations + cold.times.subproblems <= cold.times.total);
    assert_eq!(solver.solve_from(&problem, &cold.x).unwrap().iterations, 0);
}

/// Claims that F is 0 where it stands.
struct Liar;

impl Method for Liar {
    fn name(&self) -> &str {
        "liar"
    }

    fn start(&mut self, _: &Context, _: &Point) -> Result<(), Error> {
        Ok(())
    }

    fn iterate(&mut self, _: &Context, point: &mut Point) -> Result<f64, Failure> {
        point.f.fill(0.0);
        Ok(1.0)
    }
}

#[test]
fn a_method_cannot_talk_the_driver_into_solved() {
    let solution = Solver::new(Liar).max_iterations(5).solve(&spiral()).unwrap();
    assert_eq!(solution.status, Status::IterationLimit);
    assert!(solution.residual > 1.0);
}

#[test]
fn rounding_at_a_huge_point_is_not_a_solution() {
    let constant = || map(1, |_, fx| fx[0] = 1.0);
    for problem in [
        Problem::new(constant(), Bounds::free(1)),
        Problem::new(constant(), HalfSpace::new([1.0], 0.0).unwrap()),
    ] {
        let problem = problem.unwrap();
        assert_eq!(problem.residual(&[-1e20]), Ok(1.0));
        assert_eq!(solver().solve(&problem).unwrap().status, Status::Diverged);
    }
}

#[test]
fn a_corner_of_scarfs_economy_is_not_a_solution() {
    let excess_supply = |p: &[f64], f: &mut [f64]| {
        (0..3).for_each(|i| {
            f[i] = p[(i + 1) % 3] / (p[i] + p[(i + 1) % 3]) - p[(i + 2) % 3] / (p[(i + 2) % 3] + p[i])
        })
    };
    let corner = [1.0 - 1e-10, 1e-20, 1e-10];
    for problem in [
        Problem::new(map(3, excess_supply), Simplex::unit(3).unwrap()),
        Problem::new(map(3, excess_supply), Bounds::nonnegative(3)),
    ] {
        let problem = problem.unwrap();
        assert!(problem.residual(&corner).unwrap() < 1e-9);
        let solution = solver().max_iterations(0).solve_from(&problem, &corner).unwrap();
        assert!(!solution.is_solved() && solution.residual > 0.1, "{solution}");
    }
}

#[test]
fn a_start_where_f_is_undefined_is_moved_inward() {
    let logarithms = || map(3, |x, fx| (0..3).for_each(|i| fx[i] = (3.0 * x[i]).ln()));
    for (problem, start) in [
        (Problem::new(logarithms(), Bounds::nonnegative(3)), [0.0, -5.0, 0.0]),
        (Problem::new(logarithms(), Simplex::unit(3).unwrap()), [1.0, 0.0, 0.0]),
    ] {
        assert_close(&solver().solve_from(&problem.unwrap(), &start).unwrap().x, &[1.0 / 3.0; 3], 1e-8);
    }
}

#[test]
fn a_map_that_is_never_finite_gets_a_status_and_no_nan() {
    for f in [
        map(2, |_, fx| fx[1] = f64::NAN),
        map(2, |_, fx| fx[0] = f64::INFINITY),
        try_map(2, |_, _| Err(Undefined)),
    ] {
        let solution = solver().solve(&Problem::new(f, Bounds::nonnegative(2)).unwrap()).unwrap();
        assert_eq!(
            (solution.status, solution.residual, solution.x),
            (Status::Undefined, f64::INFINITY, vec![0.0, 0.0])
        );
    }
}

#[test]
fn an_unbounded_linear_subproblem_is_a_status() {
    let problem = Problem::new(map(1, |x, fx| fx[0] = x[0] - 1.0), Bounds::nonnegative(1)).unwrap();
    assert_eq!(
        Solver::new(PartialLinearization::new(FrankWolfe)).solve(&problem).unwrap().status,
        Status::Unbounded
    );
}

/// The interval [1, 3], with no projection.
pub struct OnlyOracle;

impl Set for OnlyOracle {
    fn dimension(&self) -> usize {
        1
    }

    fn linear_oracle(&self) -> Option<&dyn LinearOracle> {
        Some(self)
    }
}

impl LinearOracle for OnlyOracle {
    fn minimize(&self, cost: &[f64], x: &mut [f64]) -> Result<(), Failure> {
        x[0] = if cost[0] >= 0.0 { 1.0 } else { 3.0 };
        Ok(())
    }
}

#[test]
fn without_a_projection_an_infeasible_start_is_not_trusted() {
    // F vanishes at the start, 0, which is outside the set.
    let problem =
        Problem::new(map(1, |x, fx| fx[0] = x[0]).with_objective(|x| 0.5 * x[0] * x[0]), OnlyOracle).unwrap();
    let solution = Solver::new(PartialLinearization::new(FrankWolfe).step(Exact::on(Objective)))
        .solve(&problem)
        .unwrap();
    assert_eq!((solution.status, solution.x), (Status::Solved, vec![1.0]));
}
