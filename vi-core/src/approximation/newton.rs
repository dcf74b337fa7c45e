use super::Approximation;
use crate::context::{Context, Point};
use crate::error::{Error, Failure};
use crate::problem::Problem;
use crate::subproblem::{Form, Subproblem, Surrogate};

/// φ(x, y) = F′(y)(x − y): the subproblem is the VI of F's linearization (§6.2).
///
/// It converges quadratically near a regular solution, and from anywhere with a search on a
/// regularized gap if F is strongly monotone and the gap's weight is below twice its modulus.
#[doc = crate::example!("PartialLinearization, approximation::Newton", "PartialLinearization::new(Newton)")]
#[derive(Clone, Copy, Debug, Default)]
pub struct Newton;

impl Approximation for Newton {
    fn name(&self) -> &str {
        "newton"
    }

    fn start(&mut self, _problem: &Problem) -> Result<Form, Error> {
        Ok(Form::Affine)
    }

    fn subproblem<'a>(
        &'a mut self,
        context: &'a Context,
        point: &'a Point,
    ) -> Result<Subproblem<'a>, Failure> {
        Subproblem::new(point, Surrogate::Linear(context.jacobian_on_the_set(point)?))
    }
}
