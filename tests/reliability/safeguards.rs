//! Each safeguard on a problem where the method fails, or is slow, without it.

use visolve::approximation::Newton;
use visolve::backend::ActiveSet;
use visolve::method::{Equilibrated, Extragradient, Homotopy, Watchdog, fischer_burmeister, newton};
use visolve::set::Bounds;
use visolve::{Method, PartialLinearization, Problem, Solution, Solver};

use crate::{assert_solved_at, problem};

fn run(method: impl Method, problem: &Problem) -> Solution {
    Solver::new(method).max_iterations(300).solve(problem).unwrap()
}

fn full_steps() -> impl Method {
    PartialLinearization::new(Newton).backend(ActiveSet::new())
}

#[test]
fn the_watchdog_returns_from_steps_that_diverge() {
    let arctangent = problem(Bounds::free(1), &[3.0], |x, f| f[0] = x[0].atan());
    assert!(!run(full_steps(), &arctangent).is_solved());
    assert_solved_at(&run(Watchdog::new(full_steps(), newton()), &arctangent), &[0.0]);
}

#[test]
fn the_watchdog_lets_the_residual_rise() {
    let valley = problem(Bounds::free(2), &[-1.2, 1.0], |x, f| {
        f.copy_from_slice(&[x[0] - 1.0, 100.0 * (x[1] - x[0] * x[0])])
    });
    let watched = run(Watchdog::new(full_steps(), newton()), &valley);
    assert_solved_at(&watched, &[1.0; 2]);
    assert!(watched.iterations <= 3 && run(newton(), &valley).iterations > 3, "{watched}");
}

#[test]
fn scaling_evens_out_the_rows() {
    let uneven = problem(Bounds::nonnegative(2), &[0.0; 2], |x, f| {
        f.copy_from_slice(&[1e3 * (x[0] - 1.0), 1e-2 * (x[1] - 2.0)])
    });
    assert!(!run(Extragradient::new(), &uneven).is_solved());
    assert_solved_at(&run(Equilibrated::new(Extragradient::new()), &uneven), &[1.0, 2.0]);
}

#[test]
fn fischer_burmeister_steps_where_the_linearization_has_no_solution() {
    let bent = problem(Bounds::nonnegative(2), &[1.0, 0.0], |x, f| {
        f.copy_from_slice(&[x[0] - 3.0, x[0] * x[0] * x[1] - 2.0 * x[1] - 7.0])
    });
    assert!(!run(full_steps(), &bent).is_solved());
    assert_solved_at(&run(fischer_burmeister(), &bent), &[3.0, 1.0]);
}

#[test]
fn the_homotopy_leaves_a_local_minimum_of_the_merit_function() {
    let billups = problem(Bounds::nonnegative(1), &[0.0], |x, f| f[0] = (x[0] - 1.0).powi(2) - 1.01);
    assert!(!run(fischer_burmeister(), &billups).is_solved());
    assert!((run(Homotopy::new(), &billups).x[0] - 1.0 - 1.01f64.sqrt()).abs() < 1e-4);
    assert_solved_at(&visolve::solve(&billups).unwrap(), &[1.0 + 1.01f64.sqrt()]);
}

#[test]
fn restarts_leave_a_plateau() {
    let plateau = problem(Bounds::free(1), &[0.0], |x, f| f[0] = 1.0 + (2.0 - x[0]).min(0.0));
    assert!(!run(newton(), &plateau).is_solved() && !run(Homotopy::new(), &plateau).is_solved());
    assert_solved_at(&visolve::solve(&plateau).unwrap(), &[3.0]);
}

#[test]
fn there_is_a_way_in_from_an_undefined_start() {
    let narrow = problem(Bounds::free(2), &[0.0; 2], |x, f| {
        f.copy_from_slice(&[(x[0] - 5.0).ln(), (-x[1] - 3.0).sqrt() - 1.0])
    });
    assert_solved_at(&visolve::solve(&narrow).unwrap(), &[6.0, -4.0]);
}
