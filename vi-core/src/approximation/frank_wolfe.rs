use super::{Approximation, Potential};
use crate::context::{Context, Point};
use crate::error::{Error, Failure};
use crate::problem::Problem;
use crate::subproblem::{Form, Subproblem, Surrogate};

/// φ = 0: the subproblem minimizes F(y)ᵀx over the set (§3.1).
///
/// With a search on T it converges for a pseudo-convex T on a bounded set, at the rate 1/k. If F is
/// not a gradient, its direction need not descend on any merit function.
#[doc = crate::example!("PartialLinearization, approximation::FrankWolfe, step::Harker", "PartialLinearization::new(FrankWolfe).step(Harker)")]
#[derive(Clone, Copy, Debug, Default)]
pub struct FrankWolfe;

impl Approximation for FrankWolfe {
    fn name(&self) -> &str {
        "frank-wolfe"
    }

    fn start(&mut self, _problem: &Problem) -> Result<Form, Error> {
        Ok(Form::Constant)
    }

    fn subproblem<'a>(
        &'a mut self,
        _context: &'a Context,
        point: &'a Point,
    ) -> Result<Subproblem<'a>, Failure> {
        Subproblem::new(point, Surrogate::Zero)
    }
}

impl Potential for FrankWolfe {
    fn divergence(&self, _x: &[f64], _y: &[f64]) -> (f64, f64) {
        (0.0, 0.0)
    }
}
