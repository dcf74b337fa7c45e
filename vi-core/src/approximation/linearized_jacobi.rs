use super::Approximation;
use crate::context::{Context, Point};
use crate::error::{Error, Failure};
use crate::matrix::Matrix;
use crate::problem::Problem;
use crate::subproblem::{Form, Subproblem, Surrogate};

/// φ(x, y) = D(y)(x − y)/γ, with D the diagonal of F′ (§6.2). For F = ∇T this is scaled gradient
/// projection (§4.3).
///
/// With unit steps and γ = 1 it converges near a solution at which F′ is diagonally dominant. An entry
/// of D that is not positive, such as a multiplier's, is replaced by the mean of those that are.
#[doc = crate::example!("PartialLinearization, approximation::LinearizedJacobi", "PartialLinearization::new(LinearizedJacobi::new())")]
#[derive(Clone, Debug)]
pub struct LinearizedJacobi {
    step: f64,
    diagonal: Vec<f64>,
}

impl LinearizedJacobi {
    /// With γ = 1.
    pub fn new() -> Self {
        Self::with_step(1.0)
    }

    /// With γ > 0.
    pub fn with_step(step: f64) -> Self {
        Self { step, diagonal: Vec::new() }
    }
}

impl Default for LinearizedJacobi {
    fn default() -> Self {
        Self::new()
    }
}

/// The diagonal of a Jacobian, made positive and divided by `step`.
pub(super) fn positive_diagonal(jacobian: &Matrix, step: f64) -> Vec<f64> {
    let (entries, usable) = (jacobian.diagonal_entries(), |entry: &f64| *entry > 0.0 && entry.is_normal());
    let count = entries.iter().copied().filter(usable).count();
    let mean = if count == 0 {
        1.0
    } else {
        entries.iter().copied().filter(usable).map(|entry| entry / count as f64).sum()
    };
    entries.iter().map(|entry| if usable(entry) { entry / step } else { mean / step }).collect()
}

impl Approximation for LinearizedJacobi {
    fn name(&self) -> &str {
        "linearized-jacobi"
    }

    fn start(&mut self, _problem: &Problem) -> Result<Form, Error> {
        Error::check_positive("the step of the linearized Jacobi method", self.step).map(|()| Form::Diagonal)
    }

    fn subproblem<'a>(
        &'a mut self,
        context: &'a Context,
        point: &'a Point,
    ) -> Result<Subproblem<'a>, Failure> {
        self.diagonal = positive_diagonal(&*context.jacobian(point)?, self.step);
        Subproblem::new(point, Surrogate::Diagonal(&self.diagonal))
    }
}
