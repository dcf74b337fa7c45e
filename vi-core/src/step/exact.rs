use argmin::solver::brent::BrentOpt;

use super::brent::brent;
use super::descent::Descent;
use super::{Line, SHORTEST_STEP, StepRule};
use crate::context::{Context, Point};
use crate::error::{Error, Failure};
use crate::merit::Merit;

/// The step that minimizes a merit function on the segment, by Brent's method.
///
/// If the function has several minima there, it finds one that lies below the start. Where rounding
/// hides the decrease, it minimizes the [`Residual`](crate::merit::Residual) instead.
pub struct Exact<M> {
    descent: Descent<M>,
}

impl<M: Merit> Exact<M> {
    /// The rule on this merit function.
    pub fn on(merit: M) -> Self {
        Self { descent: Descent::new(merit) }
    }
}

impl<M: Merit> StepRule for Exact<M> {
    fn start(&mut self, context: &Context, point: &Point) -> Result<(), Error> {
        self.descent.start(context, point)
    }

    fn choose(&mut self, line: &mut Line) -> Result<f64, Failure> {
        let initial = self.descent.begin(line)?.value;
        let mut end = line.back_to_defined(1.0)?;
        while end >= SHORTEST_STEP {
            // Brent's method never tries the end of its interval, where the minimum often is.
            let at_end = self.descent.value(line, end)?;
            let minimizer = BrentOpt::new(0.0, end).set_tolerance(1e-7, 1e-10 * end);
            let inside = brent(minimizer, |length| self.descent.value(line, length))?;
            let (length, value) = if at_end <= inside.1 { (end, at_end) } else { inside };
            if value < initial {
                return Ok(length);
            }
            end *= 0.01;
        }
        Err(Failure::LineSearch)
    }
}
