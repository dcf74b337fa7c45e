//! The second look at a point that seems solved.

use crate::context::{Context, Point};
use crate::error::Failure;

/// The residual from a fresh evaluation of F, so that nothing a method has stored can vouch for it.
///
/// The natural residual counts a variable that is pressed against a bound as being on it once it is
/// within the tolerance. That is wrong where F jumps at the bound: near a corner of Scarf's economy,
/// a price of 1e-10 hides an excess supply of 1. So F is also evaluated with such variables put on
/// their bounds, and if that point is far from solved, its residual is the one that counts.
pub(super) fn confirmed_residual(
    context: &Context,
    point: &mut Point,
    tolerance: f64,
) -> Result<f64, Failure> {
    let mut scratch = vec![0.0; point.x.len()];
    let mut recomputed = |x: &[f64]| match context.point(x) {
        Ok(fresh) => Ok((context.residual(&fresh, &mut scratch)?, Some(fresh))),
        Err(Failure::Undefined) => Ok((f64::INFINITY, None)),
        Err(failure) => Err(failure),
    };
    let (residual, fresh) = recomputed(&point.x)?;
    let Some(fresh) = fresh else { return Ok(residual) };
    *point = fresh;

    let firm = tolerance.sqrt().max(tolerance);
    if residual <= tolerance
        && let Some(on_bounds) = settle(context, point, firm)?
    {
        let (there, _) = recomputed(&on_bounds)?;
        if there > firm {
            return Ok(there);
        }
    }
    Ok(residual)
}

/// The point with every variable that is pressed toward a bound by more than `force` put on it, if
/// that changes anything.
fn settle(context: &Context, point: &Point, force: f64) -> Result<Option<Vec<f64>>, Failure> {
    let problem = context.problem();
    let (Some(projection), Some(_), false) =
        (problem.set().projection(), problem.constraints(), problem.has_whole_residual())
    else {
        return Ok(None);
    };
    let on_bound = |j: usize, value: f64| [problem.interval(j).0, problem.interval(j).1].contains(&value);
    let pushed = |relief: &dyn Fn(usize) -> f64| {
        let mut x: Vec<f64> = (0..point.x.len()).map(|j| point.x[j] - point.f[j] + relief(j)).collect();
        projection.project(&mut x).map(|()| x)
    };
    // Under rows, F alone does not tell the force, so see what still reaches its bound when held back.
    let free = pushed(&|_| 0.0)?;
    let arrives = |j: usize| free[j] != point.x[j] && on_bound(j, free[j]);
    if !(0..free.len()).any(arrives) {
        return Ok(None);
    }
    let held = pushed(&|j| if arrives(j) { force.copysign(point.x[j] - free[j]) } else { 0.0 })?;
    let settled: Vec<f64> = (0..free.len())
        .map(|j| if arrives(j) && held[j] == free[j] { free[j] } else { point.x[j] })
        .collect();
    Ok((settled != point.x).then_some(settled))
}
