//! Mehrotra's starting point: least-squares estimates, shifted well inside the bounds.

use vi_core::Failure;
use vi_core::vector::{add_scaled, max_norm};

use super::newton::{Iterate, Sides};
use crate::affine::BoxVi;
use crate::linear::Refiner;

/// The estimates are only a start, and need no more accuracy than this.
const ACCURACY: f64 = 1e-4;

/// An estimate below this share of the other is rounding error, and tells nothing of its scale.
const NEGLIGIBLE: f64 = 1e-8;

/// The first shift is this many times the worst violation, and at least a share of the estimate's size.
const SHIFT: f64 = 1.5;
const LEAST_SHIFT: f64 = 1e-3;

/// A bound this many times further off than the estimate is large counts as if it were no further.
const DISTANT: f64 = 1e3;

/// No product starts above this many times that of a typical pair.
const LARGEST_PRODUCT: f64 = 10.0;

pub(super) fn starting_point(vi: &BoxVi, sides: &Sides, refiner: &mut Refiner) -> Result<Iterate, Failure> {
    let mut z: Vec<f64> = (0..vi.size()).map(|i| f64::clamp(0.0, vi.lower[i], vi.upper[i])).collect();
    if sides.list.is_empty() {
        return Ok(Iterate { z, slacks: Vec::new(), duals: Vec::new() });
    }
    let (variables, mut barrier) = (vi.variables, vec![0.0; vi.size()]);
    sides.list.iter().for_each(|side| barrier[side.unknown] = 1.0);
    refiner.factor_with(&barrier, &sides.fixed, refiner.new_regularization())?;

    // With 1 in place of each barrier term, the solution for a residual is the least change in z and the least
    // duals that remove it. The rows and the costs get a solve each, so that neither takes its scale from the other.
    let (primal, dual) = (0..variables, variables..vi.size());
    let mut duals = vec![0.0; vi.size()];
    for (equations, moved) in [(dual.clone(), primal.clone()), (primal.clone(), dual.clone())] {
        let mut residual = vi.value(&z);
        residual[moved.clone()].fill(0.0);
        let solution = refiner.solve(&residual, ACCURACY)?;
        add_scaled(&mut z[moved.clone()], -1.0, &solution[moved]);
        duals[equations.clone()].copy_from_slice(&solution[equations]);
    }
    let sizes = [(&primal, &dual), (&dual, &primal)]
        .map(|(own, other)| max_norm(&z[own.clone()]).max(max_norm(&duals[other.clone()])));
    let largest = sizes[0].max(sizes[1]).max(vi.initial).max(f64::MIN_POSITIVE.sqrt());
    let sizes = sizes.map(|size| if size > NEGLIGIBLE * largest { size } else { largest });

    // Each pair is a primal and a dual quantity. For the bound of a multiplier, the dual is the slack of its row.
    let in_order =
        |k: usize, [first, second]: [f64; 2]| if k < sides.split { [first, second] } else { [second, first] };
    let estimates = sides
        .list
        .iter()
        .map(|side| [z[side.unknown] - side.bound, duals[side.unknown]].map(|value| side.sign * value));
    let mut pairs: Vec<[f64; 2]> = estimates.enumerate().map(|(k, pair)| in_order(k, pair)).collect();
    let shifts =
        [0, 1].map(|k| pairs.iter().map(|pair| -SHIFT * pair[k]).fold(LEAST_SHIFT * sizes[k], f64::max));
    pairs.iter_mut().for_each(|pair| *pair = [pair[0] + shifts[0], pair[1] + shifts[1]]);

    // The second shift balances the products.
    let capped = || pairs.iter().map(|&[primal, dual]| [primal.min(DISTANT * sizes[0]), dual]);
    let gap: f64 = capped().map(|[primal, dual]| primal * dual).sum();
    let shifts = [1, 0].map(|other| 0.5 * gap / capped().map(|pair| pair[other]).sum::<f64>());
    let centered = |(k, pair): (usize, &[f64; 2])| {
        let primal = pair[0] + shifts[0];
        let dual = (pair[1] + shifts[1]) * (LARGEST_PRODUCT * shifts[0] / primal).min(1.0);
        <(f64, f64)>::from(in_order(k, [primal, dual]))
    };
    let (slacks, duals) = pairs.iter().enumerate().map(centered).unzip();
    Ok(Iterate { z, slacks, duals })
}

/// Shifts the slacks and duals of an iterate by the size that it has reached.
pub(super) fn recenter(sides: &Sides, point: &mut Iterate) {
    let sizes = point.sizes(sides);
    for (k, (slack, dual)) in point.slacks.iter_mut().zip(&mut point.duals).enumerate() {
        let own = usize::from(k >= sides.split);
        *slack += sizes[own];
        *dual += sizes[1 - own] * (LARGEST_PRODUCT * sizes[own] / *slack).min(1.0);
    }
}
