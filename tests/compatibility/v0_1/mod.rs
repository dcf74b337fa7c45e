#[cfg(feature = "cli")]
mod command;
mod extending;
mod models;
mod solving;

type Outcome = Result<(), Box<dyn std::error::Error>>;

const FILES: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/compatibility/v0_1/files");

#[track_caller]
fn near(found: &[f64], expected: &[f64]) {
    let close = |(a, b): (&f64, &f64)| (a - b).abs() <= 1e-4 * b.abs().max(1.0);
    assert!(
        found.len() == expected.len() && found.iter().zip(expected).all(close),
        "{found:?} is not {expected:?}"
    );
}

/// A gradient whose root is (0, 0.5).
fn f(x: &[f64], fx: &mut [f64]) {
    fx.copy_from_slice(&[x[0].exp() + 0.2 * x[1] - 1.1, 0.2 * x[0] + 2.0 * x[1] - 1.0]);
}

fn problem() -> visolve::Problem<'static> {
    visolve::Problem::new(visolve::map(2, f), visolve::set::Bounds::uniform(2, -1.0, 1.0).unwrap()).unwrap()
}
