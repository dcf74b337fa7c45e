//! Seeded random models, solved by default and judged by residuals that share no code with the library.
//!
//! `VISOLVE_MODELS=5000` tries that many of each kind instead of 200.

mod economy;
mod oligopoly;

use fastrand::Rng;

fn uniform(random: &mut Rng, low: f64, high: f64) -> f64 {
    low + (high - low) * random.f64()
}

fn log_uniform(random: &mut Rng, low: f64, high: f64) -> f64 {
    uniform(random, low.ln(), high.ln()).exp()
}

/// The largest magnitude, which is infinite if there is a NaN.
fn worst(violations: impl IntoIterator<Item = f64>) -> f64 {
    violations.into_iter().map(|v| if v.is_nan() { f64::INFINITY } else { v.abs() }).fold(0.0, f64::max)
}

/// Runs `trial` on each seed. It returns the solution and its independent residual.
fn all_solve(trial: impl Fn(&mut Rng) -> (visolve::Solution, f64)) {
    let count = std::env::var("VISOLVE_MODELS").map_or(200, |count| count.parse().unwrap());
    let (mut failures, mut largest, mut fallbacks, mut iterations) = (Vec::new(), 0.0f64, 0, 0);
    for seed in 0..count {
        let (solution, residual) = trial(&mut Rng::with_seed(seed));
        if !(solution.is_solved() && residual <= 1e-9) {
            failures.push(format!("seed {seed}: independent residual {residual:e}; {solution}"));
        }
        largest = largest.max(residual);
        fallbacks += usize::from(solution.method != "newton");
        iterations += solution.iterations;
    }
    println!(
        "{count} models: largest residual {largest:.1e}, {fallbacks} fell back, {iterations} iterations"
    );
    assert!(
        failures.is_empty(),
        "{} failed:\n{}",
        failures.len(),
        failures[..failures.len().min(10)].join("\n")
    );
}
