//! The paper's methods and results. docs/paper.md says which test belongs to which.

mod blocks;
mod equivalence;
mod matrix;
mod reference;
mod textbook;
mod theorems;
mod verdicts;

use visolve::models::ModelFile;
use visolve::set::Bounds;
use visolve::{Method, Problem, Solver};

#[track_caller]
fn assert_close(found: &[f64], expected: &[f64], tolerance: f64, what: &str) {
    let close =
        found.len() == expected.len() && found.iter().zip(expected).all(|(a, b)| (a - b).abs() <= tolerance);
    assert!(close, "{what}: {found:?} is not within {tolerance:e} of {expected:?}");
}

/// The start, and up to `count` iterates.
fn iterates(method: impl Method, problem: &Problem, count: u64) -> Vec<Vec<f64>> {
    let mut seen = Vec::new();
    let solver = Solver::new(method).tolerance(0.0).max_iterations(count);
    _ = solver.observer(|progress| seen.push(progress.x.to_vec())).solve(problem).unwrap();
    seen
}

/// A strongly monotone map that mostly rotates. Its solution is the origin.
fn spiral(start: [f64; 2]) -> Problem<'static> {
    let f = visolve::map(2, |x, fx| fx.copy_from_slice(&[x[0] - 3.0 * x[1], 3.0 * x[0] + x[1]]));
    Problem::new(f, Bounds::uniform(2, -1.0, 1.0).unwrap()).unwrap().with_start(start).unwrap()
}

fn model(name: &str) -> ModelFile {
    ModelFile::read(format!("{}/examples/models/{name}.toml", env!("CARGO_MANIFEST_DIR"))).unwrap()
}
