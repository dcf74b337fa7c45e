//! Symmetry that scaling hides.
//!
//! A positive factor on an entry of F changes no solution on a box, and modellers choose such factors
//! freely: a market may clear in quantities or in prices. The multipliers' rows differ from those of a
//! symmetric matrix by a sign. So the question is whether some weights for the rows make the matrix symmetric.

use super::Square;

/// In an equilibrated matrix, mirrored entries that differ by less than this are equal up to rounding.
/// Refinement takes out what is left of the difference.
const ROUNDING: f64 = 1e-10;

/// Weights may differ by this factor at most. In a convection problem they grow exponentially along the
/// flow, and such units would hide the residual at one end.
const WIDEST_SPREAD: f64 = 1e12;

/// Weights w for which diag(w)·M is symmetric, if there are any. The first unknown of each connected part has weight 1.
pub(super) fn symmetrizing_weights(matrix: &Square) -> Option<Vec<f64>> {
    if !matrix.is_dense() && is_plainly_symmetric(matrix) {
        return Some(vec![1.0; matrix.size()]);
    }
    let (mut weights, mut pending) = (vec![0.0; matrix.size()], Vec::new());
    for root in 0..matrix.size() {
        if weights[root] != 0.0 {
            continue;
        }
        weights[root] = 1.0;
        pending.push(root);
        let (mut least, mut most) = (1.0, 1.0);
        while let Some(j) = pending.pop() {
            for (i, entry) in matrix.column(j).filter(|&(i, entry)| i != j && entry != 0.0) {
                let mirrored = matrix.get(j, i);
                if weights[i] != 0.0 {
                    let error = weights[i] * entry - weights[j] * mirrored;
                    if error * error > ROUNDING * ROUNDING * f64::abs(weights[i] * weights[j]) {
                        return None;
                    }
                } else if let Some(ratio) = ratio(mirrored, entry) {
                    weights[i] = weights[j] * ratio;
                    (least, most) = (weights[i].abs().min(least), weights[i].abs().max(most));
                    if most > WIDEST_SPREAD * least {
                        return None;
                    }
                    pending.push(i);
                }
            }
        }
    }
    Some(weights)
}

impl Square {
    /// Whether it is symmetric as it is in its first unknowns, and as a whole once the signs of some later rows are changed.
    pub(crate) fn is_symmetric_in(&self, unknowns: usize) -> bool {
        let is_plain = |(j, weight): (usize, f64)| weight == 1.0 || (weight == -1.0 && j >= unknowns);
        symmetrizing_weights(self).is_some_and(|weights| weights.into_iter().enumerate().all(is_plain))
    }
}

/// Whether the entries above and below the diagonal have the same sum of 64-bit hashes. That reads the matrix in order,
/// where looking up mirror images would miss the cache.
fn is_plainly_symmetric(matrix: &Square) -> bool {
    let mix = |bits: u64| {
        let product = u128::from(bits) * 0x9e37_79b9_7f4a_7c15;
        product as u64 ^ (product >> 64) as u64
    };
    let mut balance = 0_u64;
    for j in 0..matrix.size() {
        for (i, entry) in matrix.column(j) {
            let hash = mix(mix(mix(((i.min(j) as u64) << 32) ^ i.max(j) as u64) ^ entry.to_bits()));
            balance = balance.wrapping_add(hash.wrapping_mul(i.cmp(&j) as u64));
        }
    }
    balance == 0
}

/// The ratio of two mirrored entries, unless both are mere rounding errors. It is 0 if only the first is 0.
fn ratio(mirrored: f64, entry: f64) -> Option<f64> {
    let larger = mirrored.abs().max(entry.abs());
    if (mirrored.abs() - entry.abs()).abs() <= ROUNDING * larger {
        Some((mirrored / entry).signum())
    } else {
        (larger > ROUNDING).then_some(mirrored / entry)
    }
}
