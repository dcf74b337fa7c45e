//! Proofs that a quadratic program has no solution, read off the direction that its iterates take.
//!
//! In floating point such a proof has errors, and so only covers points up to some size.

use vi_core::Certificate;
use vi_core::vector::{dot, largest, max_norm};

use super::QuadraticProgram;

/// A proof must cover points this many times larger than the data suggest. Feasible programs with
/// far-off solutions would be refused otherwise.
const REACH: f64 = 1e9;

/// What a proof rests on must be this far above the rounding of its terms.
const MARGIN: f64 = 1e-10;

/// Shares of the largest entry below which a direction's entries are dropped as noise, tried in turn.
const NOISE: [f64; 2] = [0.0, 1e-7];

/// The direction with largest entry ±1, without the entries that point out of the bounds or are noise.
fn cleaned(direction: &[f64], lower: &[f64], upper: &[f64], noise: f64) -> Option<Vec<f64>> {
    let allowed = |i: usize| {
        if (if direction[i] > 0.0 { upper[i] } else { lower[i] }).is_finite() { 0.0 } else { direction[i] }
    };
    let size = largest((0..direction.len()).map(allowed));
    size.is_normal().then(|| {
        (0..direction.len())
            .map(|i| allowed(i) / size)
            .map(|entry| if entry.abs() <= noise { 0.0 } else { entry })
            .collect()
    })
}

impl QuadraticProgram {
    /// Farkas' proof from a change in the multipliers, if it is one. `size` is that of the variables.
    pub(super) fn infeasibility(&self, change: &[f64], size: f64) -> Option<Certificate> {
        let (lifting, n) = (&self.lifting, self.linear.len());
        NOISE.into_iter().find_map(|noise| {
            let multipliers = cleaned(change, &lifting.lower[n..], &lifting.upper[n..], noise)?;
            let (mut demanded, mut terms, mut reach) = (0.0, 0.0, size);
            let mut combined = vec![(0.0, 0.0); n];
            for (k, multiplier) in
                multipliers.iter().enumerate().filter(|(_, multiplier)| **multiplier != 0.0)
            {
                let (entries, side) = lifting.row(k);
                (demanded, terms) = (demanded + multiplier * side, terms + (multiplier * side).abs());
                reach = reach.max(
                    side.abs() / largest(entries.clone().map(|entry| entry.1)).max(f64::MIN_POSITIVE.sqrt()),
                );
                entries.for_each(|(j, entry)| {
                    combined[j] =
                        (combined[j].0 + multiplier * entry, combined[j].1 + (multiplier * entry).abs())
                });
            }
            let mut error = 0.0;
            for (j, &(entry, size)) in combined.iter().enumerate().filter(|(_, entry)| entry.0 != 0.0) {
                match if entry > 0.0 { lifting.upper[j] } else { lifting.lower[j] } {
                    bound if bound.is_finite() => {
                        (demanded, terms) = (demanded - entry * bound, terms + (entry * bound).abs())
                    }
                    _ => error += (entry.abs() - 8.0 * f64::EPSILON * size).max(0.0),
                }
            }
            let by_row = lifting.by_row(&multipliers);
            let scale = max_norm(&by_row);
            (demanded > MARGIN * terms + error * REACH * reach && scale > 0.0)
                .then(|| Certificate::Infeasible(by_row.iter().map(|y| y / scale).collect()))
        })
    }

    /// A ray of descent from a change in x, if it is one. It proves the program unbounded if it is feasible.
    pub(super) fn ray(&self, change: &[f64]) -> Option<Certificate> {
        let (lifting, n) = (&self.lifting, self.linear.len());
        NOISE.into_iter().find_map(|noise| {
            let ray = cleaned(change, &lifting.lower[..n], &lifting.upper[..n], noise)?;
            let descent = -dot(&self.linear, &ray);
            let terms: f64 = self.linear.iter().zip(&ray).map(|(linear, ray)| (linear * ray).abs()).sum();
            if descent <= MARGIN * terms {
                return None;
            }
            // Each product with the ray must vanish, relative to its entries and to the descent.
            let allowed = descent / max_norm(&self.linear) / REACH;
            let vanishes = |entries: &mut dyn Iterator<Item = (usize, f64)>, holds: &dyn Fn(f64) -> bool| {
                let (value, size) = entries.fold((0.0, 0.0), |(value, size), (j, entry)| {
                    (value + entry * ray[j], size + (entry * ray[j]).abs())
                });
                holds(value) || f64::abs(value) <= allowed.max(8.0 * f64::EPSILON) * size
            };
            let flat = self
                .quadratic()
                .outer_iterator()
                .all(|column| vanishes(&mut column.iter().map(|(i, &entry)| (i, entry)), &|_| false));
            (flat
                && (0..lifting.multipliers())
                    .all(|k| vanishes(&mut lifting.row(k).0, &|value| lifting.allows(k, value))))
            .then_some(Certificate::Unbounded(ray))
        })
    }
}
