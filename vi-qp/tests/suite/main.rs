//! vi-qp through its public interface.

mod conformance;
mod lemke;
mod oracle;
mod polyhedron;
mod programs;

use fastrand::Rng;
use vi_core::set::Constraints;

const INF: f64 = f64::INFINITY;

fn signed(random: &mut Rng) -> f64 {
    2.0 * random.f64() - 1.0
}

/// A polyhedron, a point of it, and a force that holds the point there: Aᵀ·multipliers plus the bounds' part.
struct Planted {
    constraints: Constraints,
    x: Vec<f64>,
    force: Vec<f64>,
}

/// Bounds for a value, and a multiplier that suits them. Some are active with a multiplier of 0.
fn sides(random: &mut Rng, value: f64, unit: f64) -> (f64, f64, f64) {
    let (room, price) =
        (unit * (0.1 + random.f64()), if random.u8(..4) == 0 { 0.0 } else { random.f64() / unit });
    match random.u8(..12) {
        0..=2 => (value, INF, price),
        3 => (-INF, value, -price),
        4 => (value, value + room, price),
        5 => (value, value, signed(random) / unit),
        6 | 7 => (value - room, value + room, 0.0),
        8 | 9 => (value - room, INF, 0.0),
        _ => (-INF, INF, 0.0),
    }
}

/// Variable j has size `units[j]`, and rows have sizes up to `spread` times off 1. Some rows repeat the last.
fn plant(random: &mut Rng, units: &[f64], rows: usize, spread: f64) -> Planted {
    let n = units.len();
    let x: Vec<f64> = units.iter().map(|unit| unit * signed(random)).collect();
    let bounds: Vec<(f64, f64, f64)> =
        x.iter().zip(units).map(|(&x, &unit)| sides(random, x, unit)).collect();
    let mut force: Vec<f64> = bounds.iter().map(|side| side.2).collect();
    let mut constraints = Constraints::new(
        bounds.iter().map(|side| side.0).collect::<Vec<_>>(),
        bounds.iter().map(|side| side.1).collect::<Vec<_>>(),
    )
    .unwrap();
    let mut terms: Vec<(usize, f64)> = Vec::new();
    let mut unit = 1.0;
    for _ in 0..rows {
        if terms.is_empty() || random.u8(..6) > 0 {
            let first = random.usize(..n);
            unit = spread.powf(signed(random));
            terms = (0..n.min(4))
                .map(|k| (first + k * k) % n)
                .map(|j| (j, unit * signed(random) / units[j]))
                .collect();
        }
        let (lower, upper, multiplier) =
            sides(random, terms.iter().map(|&(j, entry)| entry * x[j]).sum(), unit);
        terms.iter().for_each(|&(j, entry)| force[j] += entry * multiplier);
        constraints = constraints.with_row(terms.iter().copied(), lower, upper).unwrap();
    }
    Planted { constraints, x, force }
}

/// The largest violation of a bound or row, relative to its terms.
fn violation(constraints: &Constraints, x: &[f64]) -> f64 {
    let rows = constraints.rows().map(|(terms, lower, upper)| {
        let (value, size) = terms.iter().fold((0.0, 1e-300), |(value, size), &(j, entry)| {
            (value + entry * x[j], size + (entry * x[j]).abs())
        });
        (value - value.clamp(lower, upper)) / size
    });
    vi_core::vector::largest(
        rows.chain((0..x.len()).map(|j| x[j] - x[j].clamp(constraints.lower()[j], constraints.upper()[j]))),
    )
}
