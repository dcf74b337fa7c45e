use super::{Approximation, Potential};
use crate::context::{Context, Point};
use crate::error::{Error, Failure};
use crate::problem::Problem;
use crate::subproblem::{Form, Model, Subproblem};

/// φ(x, y) = D(x − y)/γ: the subproblem projects y − γD⁻¹F(y) onto the set, in the norm of D (§5.1).
///
/// For a strongly monotone, Lipschitz F it converges with unit steps if γ is small enough, and for
/// any γ with a search on the gap function of the same φ.
#[derive(Clone, Debug)]
pub struct Projection(Metric);

#[derive(Clone, Debug)]
enum Metric {
    Euclidean { step: f64 },
    Diagonal(Vec<f64>),
}

impl Projection {
    /// The Euclidean projection with step γ > 0.
    pub fn new(step: f64) -> Self {
        Self(Metric::Euclidean { step })
    }

    /// The projection with these positive entries of D/γ.
    pub fn diagonal(weights: impl Into<Vec<f64>>) -> Self {
        Self(Metric::Diagonal(weights.into()))
    }

    fn weight(&self, index: usize) -> f64 {
        match &self.0 {
            Metric::Euclidean { step } => step.recip(),
            Metric::Diagonal(weights) => weights[index],
        }
    }
}

impl Approximation for Projection {
    fn name(&self) -> &str {
        "projection"
    }

    fn start(&mut self, problem: &Problem) -> Result<Form, Error> {
        match &self.0 {
            Metric::Euclidean { step } => {
                Error::check_positive("the projection step (1/weight in a gap)", *step).map(|()| Form::Scalar)
            }
            Metric::Diagonal(weights) => {
                Error::check_size("the diagonal of the norm", problem.dimension(), weights.len())?;
                Error::check_each("the diagonal of the norm", weights, "positive and finite", |w| {
                    w > 0.0 && w.is_finite()
                })?;
                Ok(Form::Diagonal)
            }
        }
    }

    fn subproblem<'a>(
        &'a mut self,
        _context: &'a Context,
        point: &'a Point,
    ) -> Result<Subproblem<'a>, Failure> {
        match &self.0 {
            Metric::Euclidean { step } => {
                Ok(Subproblem::new(point, Model::Zero)?.with_proximal(step.recip()))
            }
            Metric::Diagonal(weights) => Subproblem::new(point, Model::Diagonal(weights)),
        }
    }
}

impl Potential for Projection {
    fn divergence(&self, x: &[f64], y: &[f64]) -> (f64, f64) {
        let value = 0.5 * (0..x.len()).map(|i| self.weight(i) * (x[i] - y[i]).powi(2)).sum::<f64>();
        (value, value)
    }

    fn divergence_gradient(&self, x: &[f64], y: &[f64]) -> Vec<f64> {
        (0..x.len()).map(|i| self.weight(i) * (y[i] - x[i])).collect()
    }
}
