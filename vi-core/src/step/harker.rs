use argmin::solver::brent::BrentRoot;

use super::brent::brent;
use super::{Line, StepRule};
use crate::error::Failure;

/// Harker's search, on the inequality itself: the t with F(x + td)ᵀd = 0, or 1 if that is negative
/// all the way.
///
/// This solves the VI on the segment. If F is the gradient of a convex T, it is an exact search on T
/// that does not need T. For other maps nothing is proved, but it works when F is nearly symmetric.
#[derive(Clone, Copy, Debug, Default)]
pub struct Harker;

impl StepRule for Harker {
    fn choose(&mut self, line: &mut Line) -> Result<f64, Failure> {
        let (origin, target) = (line.origin(), line.target());
        let slope = |f: &[f64]| (0..f.len()).map(|i| f[i] * (target[i] - origin.x[i])).sum::<f64>();
        let initial = slope(&origin.f);
        if initial >= 0.0 {
            return Err(Failure::LineSearch);
        }
        let end = line.back_to_defined(1.0)?;
        let last = slope(&line.at(end)?.f);
        if last <= 0.0 {
            return Ok(end);
        }
        let along = |length: f64| match length {
            0.0 => Ok(initial),
            _ if length == end => Ok(last),
            _ => Ok(slope(&line.at(length)?.f)),
        };
        let (length, _) = brent(BrentRoot::new(0.0, end, 1e-14), along)?;
        if length > 0.0 { Ok(length) } else { Err(Failure::LineSearch) }
    }
}
