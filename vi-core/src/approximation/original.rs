use super::Approximation;
use crate::context::{Context, Point};
use crate::error::{Error, Failure};
use crate::problem::Problem;
use crate::subproblem::{Form, Subproblem};

/// φ(x, y) = F(x): nothing is linearized.
///
/// Inside [`Proximal`](super::Proximal) this is the proximal point method, which converges for any
/// monotone F that has a solution.
#[doc = crate::example!("PartialLinearization, approximation::{Original, Proximal}", "PartialLinearization::new(Proximal::new(Original, 1.0))")]
#[derive(Clone, Copy, Debug, Default)]
pub struct Original;

impl Approximation for Original {
    fn name(&self) -> &str {
        "original"
    }

    fn start(&mut self, _problem: &Problem) -> Result<Form, Error> {
        Ok(Form::Nonlinear)
    }

    fn subproblem<'a>(
        &'a mut self,
        context: &'a Context,
        point: &'a Point,
    ) -> Result<Subproblem<'a>, Failure> {
        Subproblem::of_map(point, context)
    }
}
