use std::cell::RefCell;

use argmin::core::{CostFunction, Executor, State};
use argmin::solver::brent::BrentOpt;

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
            let inside = minimize(end, |length| self.descent.value(line, length))?;
            let (length, value) = if at_end <= inside.1 { (end, at_end) } else { inside };
            if value < initial {
                return Ok(length);
            }
            end *= 0.01;
        }
        Err(Failure::LineSearch)
    }
}

struct Cost<F>(RefCell<F>);

impl<F: FnMut(f64) -> Result<f64, Failure>> CostFunction for Cost<F> {
    type Param = f64;
    type Output = f64;

    fn cost(&self, length: &f64) -> Result<f64, argmin::core::Error> {
        // An infinite value would put NaN into the parabola that Brent's method fits.
        Ok(self.0.borrow_mut()(*length)?.min(1e300))
    }
}

/// A minimizer of `function` inside (0, end), and its value.
fn minimize(end: f64, function: impl FnMut(f64) -> Result<f64, Failure>) -> Result<(f64, f64), Failure> {
    let brent = BrentOpt::new(0.0, end).set_tolerance(1e-7, 1e-10 * end);
    let executor = Executor::new(Cost(RefCell::new(function)), brent).configure(|state| state.max_iters(100));
    let state =
        executor.ctrlc(false).run().map_err(|error| error.downcast().unwrap_or(Failure::LineSearch))?.state;
    let length = *state.get_best_param().ok_or(Failure::LineSearch)?;
    Ok((length, state.get_best_cost()))
}
