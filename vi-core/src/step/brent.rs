//! The bridge to argmin's solvers in one variable.

use std::cell::RefCell;

use argmin::core::{CostFunction, Executor, IterState, Solver, State};

use crate::error::Failure;

pub(super) struct Cost<F>(RefCell<F>);

impl<F: FnMut(f64) -> Result<f64, Failure>> CostFunction for Cost<F> {
    type Param = f64;
    type Output = f64;

    fn cost(&self, length: &f64) -> Result<f64, argmin::core::Error> {
        // An infinite value would put NaN into the parabola that Brent's methods fit.
        Ok(self.0.borrow_mut()(*length)?.clamp(-1e300, 1e300))
    }
}

/// Runs `solver` on `function`, and returns its best step length with the cost there.
pub(super) fn brent<F, S>(solver: S, function: F) -> Result<(f64, f64), Failure>
where
    F: FnMut(f64) -> Result<f64, Failure>,
    S: Solver<Cost<F>, IterState<f64, (), (), (), (), f64>>,
{
    let executor =
        Executor::new(Cost(RefCell::new(function)), solver).configure(|state| state.max_iters(100));
    let state =
        executor.ctrlc(false).run().map_err(|error| error.downcast().unwrap_or(Failure::LineSearch))?.state;
    Ok((*state.get_best_param().ok_or(Failure::LineSearch)?, state.get_best_cost()))
}
