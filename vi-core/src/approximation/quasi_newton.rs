use std::borrow::Cow;

use super::Approximation;
use crate::context::{Context, Point};
use crate::error::{Error, Failure};
use crate::matrix::Matrix;
use crate::problem::Problem;
use crate::subproblem::{Form, Subproblem, Surrogate};
use crate::vector::{difference, dot, length};

/// After this many updates the estimate starts afresh, since each adds dense vectors to it.
const MEMORY: usize = 20;

/// φ(x, y) = A(x − y), where A estimates F′ from the last moves s and the changes d of F (§6.2).
///
/// It converges superlinearly near a regular solution. The estimate starts afresh after 20 updates,
/// and whenever a subproblem or a search fails.
#[doc = crate::example!("PartialLinearization, approximation::QuasiNewton", "PartialLinearization::new(QuasiNewton::broyden())")]
#[derive(Clone, Debug)]
pub struct QuasiNewton {
    symmetric: bool,
    estimate: Option<Matrix>,
    updates: usize,
    last: Point,
    /// The last ‖d‖/‖s‖.
    steepness: f64,
}

impl QuasiNewton {
    /// Broyden's update A + (d − As)sᵀ/sᵀs, from the Jacobian.
    pub fn broyden() -> Self {
        Self { symmetric: false, estimate: None, updates: 0, last: Point::default(), steepness: 1.0 }
    }

    /// The BFGS update A + ddᵀ/dᵀs − AssᵀA/sᵀAs, from the identity, for F = ∇T. It needs no
    /// derivatives and keeps A positive definite, by leaving out moves with dᵀs ≤ 0.
    pub fn bfgs() -> Self {
        Self { symmetric: true, ..Self::broyden() }
    }

    fn update(&mut self, estimate: Matrix, point: &Point) -> Matrix {
        let size = length(difference(&point.x, &self.last.x).into_iter());
        if !size.is_normal() {
            return estimate;
        }
        let over =
            |vector: &[f64], divisor: f64| vector.iter().map(|entry| entry / divisor).collect::<Vec<f64>>();
        let (moved, change) = (
            over(&difference(&point.x, &self.last.x), size),
            over(&difference(&point.f, &self.last.f), size),
        );
        let expected = estimate.product(&moved);
        self.updates += 1;
        if !self.symmetric {
            return estimate.updated(&difference(&change, &expected), &moved);
        }
        let (curvature, steepness) = (dot(&change, &moved), length(change.iter().copied()));
        if curvature <= 1e-8 * steepness {
            return estimate;
        }
        self.steepness = steepness;
        estimate
            .updated(&over(&change, curvature), &change)
            .updated(&over(&expected, -dot(&expected, &moved)), &expected)
    }
}

impl Approximation for QuasiNewton {
    fn name(&self) -> &str {
        if self.symmetric { "bfgs" } else { "quasi-newton" }
    }

    fn start(&mut self, _problem: &Problem) -> Result<Form, Error> {
        *self = Self { symmetric: self.symmetric, ..Self::broyden() };
        Ok(Form::Affine)
    }

    fn subproblem<'a>(
        &'a mut self,
        context: &'a Context,
        point: &'a Point,
    ) -> Result<Subproblem<'a>, Failure> {
        let kept = self.estimate.take().filter(|_| self.updates < MEMORY);
        let estimate = match kept.map(|estimate| self.update(estimate, point)).filter(Matrix::is_finite) {
            Some(estimate) => estimate,
            None => {
                self.updates = 0;
                match self.symmetric {
                    true => Matrix::diagonal(vec![self.steepness; point.x.len()]),
                    false => context.jacobian(point)?.into_owned(),
                }
            }
        };
        self.last.clone_from(point);
        Subproblem::new(point, Surrogate::Linear(Cow::Borrowed(self.estimate.insert(estimate))))
    }

    fn adapt(&mut self, outcome: Result<f64, &Failure>) -> bool {
        let stale = outcome.is_err() && std::mem::take(&mut self.updates) > 0;
        if stale {
            self.estimate = None;
        }
        stale
    }
}
