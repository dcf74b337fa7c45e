//! The checker's back ends, which give an exact solution or none.

use super::measure::{point_difference, relative_residual};
use crate::backend::{Backend, solve_within};
use crate::context::Context;
use crate::error::{Error, Failure, unless_final};
use crate::map::Map;
use crate::problem::Problem;
use crate::subproblem::{Form, Subproblem};

/// A subproblem counts as solved at this relative residual.
pub(super) const SOLVED: f64 = 1e-11;

/// Solves a subproblem by the first back end and polishes it by the second, or fails.
pub(super) struct Exactly<'a>(pub(super) Box<dyn Backend + 'a>, pub(super) Box<dyn Backend + 'a>);

impl Backend for Exactly<'_> {
    fn start(&mut self, problem: &Problem, form: Form) -> Result<(), Error> {
        self.0.start(problem, form)
    }

    fn solve(&mut self, context: &Context, subproblem: &Subproblem, x: &mut [f64]) -> Result<(), Failure> {
        let (problem, center) = (context.problem(), &subproblem.center().x);
        let own = Problem::new(subproblem as &dyn Map, problem.set())?;
        match subproblem.form() {
            // This does not trust the map to have the value of F at the center.
            Form::Nonlinear => {
                x.copy_from_slice(center);
                solve_within(context, self.0.as_mut(), &own, x)?
            }
            _ => self.0.solve(context, subproblem, x)?,
        }
        if relative_residual(problem, subproblem, x) > 1e-3 * SOLVED {
            let mut polished = x.to_vec();
            if unless_final(solve_within(context, self.1.as_mut(), &own, &mut polished))?.is_some() {
                x.copy_from_slice(&polished);
            }
        }
        if relative_residual(problem, subproblem, x) <= SOLVED { Ok(()) } else { Err(Failure::Subproblem) }
    }
}

/// The back end of a run, which breaks ties as earlier runs did.
pub(super) struct Following<'a, 'b> {
    pub(super) exactly: Exactly<'a>,
    /// The solution of each subproblem, from the first run that got so far.
    pub(super) solutions: &'b mut Vec<Vec<f64>>,
    pub(super) count: usize,
    pub(super) tolerance: f64,
}

impl Backend for Following<'_, '_> {
    fn start(&mut self, problem: &Problem, form: Form) -> Result<(), Error> {
        self.exactly.start(problem, form)
    }

    fn solve(&mut self, context: &Context, subproblem: &Subproblem, x: &mut [f64]) -> Result<(), Failure> {
        // A retry would change the state of the approximation in one run alone.
        self.exactly.solve(context, subproblem, x).map_err(|_| Failure::Cancelled)?;
        match self.solutions.get(self.count) {
            None => self.solutions.push(x.to_vec()),
            Some(earlier) => {
                let elsewhere = point_difference(earlier, x, &subproblem.center().x) > self.tolerance;
                if elsewhere && relative_residual(context.problem(), subproblem, earlier) <= 2.0 * SOLVED {
                    x.copy_from_slice(earlier);
                }
            }
        }
        self.count += 1;
        Ok(())
    }
}
