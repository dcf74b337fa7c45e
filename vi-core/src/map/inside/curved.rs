//! Finite differences that stay inside a set which is known by its projection.

use super::Need;
use crate::context::{Context, Point};
use crate::error::{Failure, Undefined, unless_final};
use crate::map::{Pattern, differences, try_map};
use crate::matrix::Matrix;
use crate::vector::add_scaled;

/// The differences are taken from the mean of the projections of this many pairs of opposite points, each so many steps away.
const PAIRS: u64 = 4;
const DEPTH: f64 = 1e3;

impl Context<'_> {
    /// A point near x that lies inside the set, as far as that has an inside, by some share of the `lengths`.
    pub(crate) fn inside(&self, x: &[f64], lengths: impl Fn(usize) -> f64) -> Result<Vec<f64>, Failure> {
        let mut shift = vec![0.0; x.len()];
        for (seed, side) in (0..PAIRS).flat_map(|seed| [(seed, 1.0), (seed, -1.0)]) {
            let mut random = fastrand::Rng::with_seed(seed);
            let pushed: Vec<f64> =
                (0..x.len()).map(|j| x[j] + side * lengths(j) * (2.0 * random.f64() - 1.0)).collect();
            add_scaled(&mut shift, 1.0, &crate::vector::difference(&self.moved(&pushed, |_| 0.0)?, &pushed));
        }
        self.moved(x, |j| shift[j] / (2 * PAIRS) as f64)
    }
}

/// Where the set is flat, each step is projected back onto it. The columns are then right along the set, which is all that Newton's
/// method needs. The steps of a pattern cannot be treated so.
pub(super) fn jacobian(
    context: &Context,
    pattern: Option<&Pattern>,
    point: &Point,
    steps: &[f64],
    need: Need,
) -> Result<Matrix, Failure> {
    let base = unless_final(context.inside(&point.x, |j| DEPTH * steps[j]).and_then(|x| context.point(&x)))?;
    let Point { x, f } = base.as_ref().unwrap_or(point);
    if need != Need::Tangent || pattern.is_some() {
        return differences::jacobian(context, pattern, x, f, |j| steps[j]);
    }
    let within =
        try_map(x.len(), |x, fx| context.evaluate(&context.moved(x, |_| 0.0).map_err(|_| Undefined)?, fx));
    differences::jacobian(&within, None, x, f, |j| steps[j])
}
