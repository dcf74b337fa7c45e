//! The default solver on hard models, its safeguards one by one, and studies of a solution.

mod degenerate;
mod hard;
mod safeguards;
mod square;
mod studies;
mod troubles;

use visolve::set::Bounds;
use visolve::{Problem, Solution};

fn problem<'a>(
    bounds: Bounds,
    start: &[f64],
    f: impl Fn(&[f64], &mut [f64]) + Send + Sync + 'a,
) -> Problem<'a> {
    Problem::new(visolve::map(start.len(), f), bounds).unwrap().with_start(start).unwrap()
}

#[track_caller]
fn assert_close(actual: &[f64], expected: &[f64]) {
    let close = actual.iter().zip(expected).all(|(a, b)| (a - b).abs() <= 1e-6 * b.abs().max(1.0));
    assert!(close && actual.len() == expected.len(), "{actual:?} is not {expected:?}");
}

#[track_caller]
fn assert_solved_at(solution: &Solution, expected: &[f64]) {
    assert!(solution.is_solved(), "{solution}");
    assert_close(&solution.x, expected);
}
