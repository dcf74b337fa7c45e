use std::borrow::Cow;

use super::Approximation;
use crate::context::{Context, Point};
use crate::error::{Error, Failure};
use crate::matrix::Matrix;
use crate::problem::Problem;
use crate::subproblem::{Form, Subproblem, Surrogate};

/// φ(x, y) = ½(F′(y) + F′(y)ᵀ)(x − y): the subproblem is a quadratic program (§6.2).
///
/// With unit steps it converges near a solution at which the skew part of F′ is smaller than the
/// symmetric part, in the sense of (5.3).
#[doc = crate::example!("PartialLinearization, approximation::SymmetrizedNewton", "PartialLinearization::new(SymmetrizedNewton::new())")]
#[derive(Clone, Debug, Default)]
pub struct SymmetrizedNewton {
    frozen: bool,
    matrix: Option<Matrix>,
}

impl SymmetrizedNewton {
    /// With the Jacobian at each iterate.
    pub fn new() -> Self {
        Self::default()
    }

    /// With the Jacobian at the start: the projection method in the norm of its symmetric part.
    pub fn frozen() -> Self {
        Self { frozen: true, matrix: None }
    }
}

impl Approximation for SymmetrizedNewton {
    fn name(&self) -> &str {
        if self.frozen { "g-norm-projection" } else { "symmetrized-newton" }
    }

    fn start(&mut self, _problem: &Problem) -> Result<Form, Error> {
        self.matrix = None;
        Ok(Form::Affine)
    }

    fn subproblem<'a>(
        &'a mut self,
        context: &'a Context,
        point: &'a Point,
    ) -> Result<Subproblem<'a>, Failure> {
        let matrix = match self.matrix.take() {
            Some(matrix) if self.frozen => matrix,
            _ => context.jacobian(point)?.symmetric_part(),
        };
        Subproblem::new(point, Surrogate::Linear(Cow::Borrowed(self.matrix.insert(matrix))))
    }
}
