//! The first test on a set that has no projection, where the residual is the primal gap.

use super::sizes::unit;
use crate::context::{Context, Point};
use crate::error::{Failure, unless_final};
use crate::vector::largest;

/// F is probed at this share of the way to the oracle's point.
const SHARE: f64 = 1e-2;

/// The gap at a point, with its unit from the size of the terms in F(x)ᵀ(x − y). A gap that the set
/// defines in its own way is taken as it is.
pub(super) fn with_unit(context: &Context, point: &Point) -> Result<(f64, f64), Failure> {
    let (Point { x, f }, mut vertex) = (point, point.x.clone());
    let gap = context.residual(point, &mut vertex)?;
    if gap == 0.0 || gap.is_infinite() {
        return Ok((gap, 1.0));
    }
    vertex.copy_from_slice(x);
    context.problem().linear_oracle("the residual")?.minimize(f, &mut vertex)?;
    let way = |j: usize| vertex[j] - x[j];
    let primal = largest([(0..x.len()).map(|j| f[j] * way(j)).sum()]);
    let inside: Vec<f64> = (0..x.len()).map(|j| x[j] + SHARE * way(j)).collect();
    let probe = unless_final(context.probe(&inside))?.unwrap_or_else(|| point.clone());
    let term = |j: usize| (f[j].abs() + (probe.f[j] - f[j]).abs() / SHARE) * x[j].abs().max(way(j).abs());
    let size: f64 = (0..x.len()).map(term).sum();
    let is_primal = (gap - primal).abs() <= 1e-3 * gap + 100.0 * f64::EPSILON * size;
    Ok((gap, if is_primal { unit(size, context.tolerance()) } else { 1.0 }))
}
