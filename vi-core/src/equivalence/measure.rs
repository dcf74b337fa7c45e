//! Differences, residuals and gap values, each free of the problem's units.

use crate::error::Failure;
use crate::map::value;
use crate::problem::Problem;
use crate::quadrature::{GAUSS, integral};
use crate::subproblem::Subproblem;
use crate::vector::{add_scaled, difference, dot, largest, max_norm};

pub(super) fn ratio(difference: f64, size: f64) -> f64 {
    if difference == 0.0 { 0.0 } else { largest([difference / size]) }
}

/// Each entry is relative to its own size, unless that is so small that cancellation may have made it.
pub(super) fn map_difference(a: &[f64], b: &[f64], f: &[f64]) -> f64 {
    let floor = 1e-3 * largest([a, b, f].map(max_norm));
    largest((0..a.len()).map(|i| ratio(a[i] - b[i], largest([a[i], b[i], f[i], floor]))))
}

pub(super) fn point_difference(a: &[f64], b: &[f64], y: &[f64]) -> f64 {
    ratio(max_norm(&difference(a, b)), largest([a, b, y].map(max_norm)))
}

/// The residual of x in a subproblem, with its map and its points each scaled to size 1.
pub(super) fn relative_residual(problem: &Problem, subproblem: &Subproblem, x: &[f64]) -> f64 {
    let residual = || -> Result<f64, Failure> {
        let (f, center) = (value(subproblem, x)?, subproblem.center());
        let [points, values] =
            [[x, &center.x], [&f, &center.f]].map(|pair| largest(pair.map(max_norm)).max(f64::MIN_POSITIVE));
        let scaled: Vec<f64> = f.iter().map(|f| f / values * points).collect();
        let mut other = x.to_vec();
        if let Some(projection) = problem.set().projection() {
            return Ok(ratio(projection.natural_residual(x, &scaled, &mut other)?, points));
        }
        problem.linear_oracle("the checker")?.minimize(&scaled, &mut other)?;
        Ok(ratio(dot(&scaled, &difference(x, &other)), points * points))
    };
    residual().unwrap_or(f64::INFINITY)
}

/// Whether the subproblem's solution x tells anything of the form that posed it.
///
/// It does not if x is the center, because a center that solves the problem solves the subproblem of every
/// φ. Nor does it if the map jumps at x: then its signs at a corner of the set may fit by chance.
pub(super) fn is_telling(subproblem: &Subproblem, x: &[f64]) -> bool {
    /// A map that changes by `JUMP` of its size within `NUDGE` of the size of the points is not continuous.
    const NUDGE: f64 = 1e-13;
    const JUMP: f64 = 1e-4;

    let center = subproblem.center();
    let apart = point_difference(x, &center.x, x);
    let Ok(at_x) = value(subproblem, x) else { return false };
    let jumps = |nudge: f64| {
        let mut nearby = x.to_vec();
        add_scaled(&mut nearby, nudge / apart, &difference(&center.x, x));
        let size = max_norm(&at_x).max(max_norm(&center.f));
        value(subproblem, &nearby).is_ok_and(|nearby| max_norm(&difference(&nearby, &at_x)) > JUMP * size)
    };
    apart > 10.0 * NUDGE && !jumps(NUDGE) && !jumps(0.5 * NUDGE)
}

/// G̃(y), as the integral of the subproblem's map from its solution x back to y.
pub(super) fn gap(subproblem: &Subproblem, x: &[f64]) -> Result<f64, Failure> {
    let back = difference(&subproblem.center().x, x);
    integral(GAUSS, 8, |share| {
        let mut between = x.to_vec();
        add_scaled(&mut between, share, &back);
        Ok(dot(&value(subproblem, &between)?, &back))
    })
}
