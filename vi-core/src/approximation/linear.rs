use std::borrow::Cow;

use super::Approximation;
use crate::context::{Context, Point};
use crate::error::{Error, Failure};
use crate::matrix::Matrix;
use crate::problem::Problem;
use crate::subproblem::{Form, Subproblem, Surrogate};

/// φ(x, y) = A(y)(x − y), for a matrix of your own (§6.2).
///
/// If A is symmetric and positive definite, this is scaled gradient projection (§4.3), and with a
/// search on T it converges for a pseudo-convex T on a bounded set.
///
/// ```
/// # use vi_core as visolve;
/// use visolve::{Matrix, PartialLinearization, Problem, Solver, approximation::Linear, map, set::Bounds};
///
/// let problem = Problem::new(map(1, |x, fx| fx[0] = x[0].exp() - 2.0), Bounds::nonnegative(1))?;
/// let scaled = Linear::new(|y| Ok(Matrix::diagonal(vec![1.5 * y[0].exp()])));
/// assert!(Solver::new(PartialLinearization::new(scaled)).solve(&problem)?.is_solved());
/// # Ok::<(), visolve::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Linear<A>(A);

impl<A: FnMut(&[f64]) -> Result<Matrix, Error>> Linear<A> {
    /// `matrix(y)` is A(y).
    pub fn new(matrix: A) -> Self {
        Self(matrix)
    }
}

impl<A: FnMut(&[f64]) -> Result<Matrix, Error> + Send> Approximation for Linear<A> {
    fn name(&self) -> &str {
        "linearization"
    }

    fn start(&mut self, _problem: &Problem) -> Result<Form, Error> {
        Ok(Form::Affine)
    }

    fn subproblem<'a>(
        &'a mut self,
        _context: &'a Context,
        point: &'a Point,
    ) -> Result<Subproblem<'a>, Failure> {
        let matrix = self.0(&point.x)?;
        matrix.check_finite()?;
        Subproblem::new(point, Surrogate::Linear(Cow::Owned(matrix)))
    }
}
