//! The derivative of a projection, by central differences.
//!
//! A point just outside the set is near the kink at its boundary, which a difference would straddle. That is the rule when F is
//! ill-conditioned. So the differences are taken k times as far out along the normal. That multiplies the curvature w in each
//! eigenvalue 1/(1 + w) by k, which is then undone.

use faer::{Mat, MatRef};

use super::derivative::written_out;
use super::{Project, Set};
use crate::dense::{product, spectrum};
use crate::error::{Error, Failure};
use crate::map::Operator;
use crate::vector::{difference, max_norm};

/// The step and the least distance from the set, as shares of the point's size.
const STEP: f64 = 1e-6;
const CLEARANCE: f64 = 1e-3;

/// A shorter distance is only the rounding of the projection.
const ROUNDING: f64 = 1e-14;

/// An eigenvalue that is this near to 0 or to 1 is taken to be that.
const RESOLUTION: f64 = 1e-8;

#[doc(hidden)]
pub struct Differences<'a> {
    set: &'a dyn Set,
    x: Vec<f64>,
    step: f64,
}

fn projection(set: &dyn Set) -> Result<&dyn Project, Error> {
    let (user, needs) = ("the derivative of a projection", "a set with a projection");
    set.projection().ok_or(Error::Unsupported { user, needs, remedy: "implement `Project`" })
}

/// The projection of x, the way from there to x, and a size for both.
fn split(set: &dyn Set, x: &[f64]) -> Result<(Vec<f64>, Vec<f64>, f64), Failure> {
    let mut nearest = x.to_vec();
    projection(set)?.project(&mut nearest)?;
    let size = Some(max_norm(x).max(max_norm(&nearest))).filter(|size| size.is_normal()).unwrap_or(1.0);
    let normal = difference(x, &nearest);
    Ok((nearest, normal, size))
}

impl<'a> Differences<'a> {
    /// Products at x itself. Near the boundary their step is shortened, as far as rounding allows.
    pub fn at(set: &'a dyn Set, x: &[f64]) -> Result<Self, Failure> {
        let (_, normal, size) = split(set, x)?;
        let step = (0.1 * max_norm(&normal)).clamp(CLEARANCE * STEP * size, STEP * size);
        Ok(Self { set, x: x.to_vec(), step })
    }

    /// All entries by columns.
    pub(super) fn entries(set: &'a dyn Set, x: &[f64]) -> Result<Vec<f64>, Failure> {
        let (n, (nearest, normal, size)) = (x.len(), split(set, x)?);
        let distance = max_norm(&normal);
        if distance == 0.0 {
            return Ok((0..n * n).map(|at| f64::from(at % (n + 1) == 0)).collect());
        }
        let k = if distance > ROUNDING * size { (CLEARANCE * size / distance).max(1.0) } else { 1.0 };
        let x = nearest.iter().zip(normal).map(|(nearest, normal)| nearest + k * normal).collect();
        let entries = written_out(&Self { set, x, step: STEP * size }, n)?;
        let (values, vectors) =
            spectrum(MatRef::from_column_major_slice(&entries, n, n)).ok_or(Failure::Subproblem)?;
        let undone = |d: f64| match d {
            ..RESOLUTION => 0.0,
            _ if d > 1.0 - RESOLUTION => 1.0,
            _ => k * d / (k * d + 1.0 - d),
        };
        let scaled = Mat::from_fn(n, n, |i, j| vectors[(i, j)] * undone(values[j]));
        let matrix = product(scaled.as_ref(), vectors.transpose());
        Ok((0..n).flat_map(|j| matrix.col_as_slice(j).iter().copied()).collect())
    }
}

impl Operator for Differences<'_> {
    fn apply(&self, direction: &[f64], out: &mut [f64]) -> Result<(), Failure> {
        let factor = self.step / max_norm(direction);
        out.fill(0.0);
        for side in [factor, -factor].into_iter().filter(|side| side.is_finite()) {
            let mut moved: Vec<f64> = self.x.iter().zip(direction).map(|(x, way)| x + side * way).collect();
            projection(self.set)?.project(&mut moved)?;
            out.iter_mut().zip(moved).for_each(|(out, moved)| *out += side.signum() * moved);
        }
        out.iter_mut().for_each(|out| *out *= 0.5 / factor);
        Ok(())
    }
}
