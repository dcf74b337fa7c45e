//! vi-core through its public interface.

mod derivatives;
mod driver;
mod gaps;
mod input;
mod methods;
mod sets;

use proptest::test_runner::{Config, RngSeed};
use vi_core::Problem;
use vi_core::set::Bounds;

fn seeded() -> Config {
    Config { cases: 300, rng_seed: RngSeed::Fixed(1992), failure_persistence: None, ..Config::default() }
}

#[track_caller]
fn assert_close(found: &[f64], expected: &[f64], tolerance: f64) {
    let close =
        found.len() == expected.len() && found.iter().zip(expected).all(|(a, b)| (a - b).abs() <= tolerance);
    assert!(close, "{found:?} is not within {tolerance:e} of {expected:?}");
}

/// A strongly monotone map that mostly rotates. Its solution is the origin.
fn spiral() -> Problem<'static> {
    let f = vi_core::map(2, |x, fx| fx.copy_from_slice(&[x[0] - 3.0 * x[1], 3.0 * x[0] + x[1]]));
    Problem::new(f, Bounds::uniform(2, -1.0, 1.0).unwrap()).unwrap().with_start([0.9, 0.4]).unwrap()
}
