//! Points so far out that the problem's data are lost in the rounding of its terms.
//!
//! F(x, y) = (x − y − 1, y − x) has no root, but at x = y = 10¹⁶ each entry is as near to 0 as its terms allow.
//! What tells such a point from a large solution is that nothing holds it in place along the way that it came.

use crate::context::Point;
use crate::vector::max_norm;

/// Terms that have not outgrown F at the start by this factor still show the data. Excess demand, for instance, is
/// flat along the whole way from tiny prices to normalized ones.
const OUTGROWN: f64 = 100.0;

/// The way from the start is flat if at both ends F is below this share of its terms at the point.
const FLAT: f64 = 1e-5;

/// The point is loose if its errors could move it by this share of the way.
const LOOSE: f64 = 0.01;

/// A skew map never resists a move, so errors below this share of F at the ends count as none.
const RESOLVED: f64 = 1e-8;

/// Whether a point, whose entries have these `terms` and are off by these `errors`, has only run off from the start.
///
/// Each entry counts by how far its variable has moved, so that the sums are free of units.
pub(super) fn has_run_off(
    start: &Point,
    point: &Point,
    terms: &[f64],
    errors: impl Iterator<Item = f64>,
) -> bool {
    let (mut whole, mut moved, mut net, mut resistance, mut held, mut uncertainty) =
        (0.0, 0.0, 0.0, 0.0, 0.0, 0.0);
    for (i, error) in errors.enumerate() {
        let (way, error) = (point.x[i] - start.x[i], error.abs().max(f64::EPSILON * terms[i]));
        whole += point.x[i].abs() * terms[i];
        moved += way.abs() * terms[i];
        net += way.abs() * (point.f[i].abs() + start.f[i].abs());
        resistance += way * (point.f[i] - start.f[i]);
        // What is left of F beyond its error presses on a constraint.
        held += way.abs() * (point.f[i].abs() - 2.0 * error).max(0.0);
        uncertainty += way.abs() * error;
    }
    max_norm(terms) > OUTGROWN * max_norm(&start.f)
        && moved > 0.5 * whole
        && net < FLAT * moved
        && uncertainty > (LOOSE * (resistance.abs() + held)).max(RESOLVED * net)
}
