use super::Backend;
use crate::context::Context;
use crate::driver::Solver;
use crate::error::{Error, Failure};
use crate::method::{Anderson, GoldenRatio, Method};
use crate::problem::Problem;
use crate::subproblem::{Form, Subproblem};

/// The inner method gets this many iterations.
const ITERATIONS: u64 = 10_000;

/// A run that ends early is still of use if it has cut the residual by this factor (Lemma 3.1).
const USEFUL_REDUCTION: f64 = 0.5;

/// Solves any subproblem by running another method on it.
pub struct Nested<'a> {
    solver: Solver<'a>,
    accuracy: f64,
}

impl<'a> Nested<'a> {
    /// Runs `method` until the subproblem's residual is 1e-6 times what it is at the center.
    pub fn new(method: impl Method + 'a) -> Self {
        Self { solver: Solver::new(method).max_iterations(ITERATIONS), accuracy: 1e-6 }
    }

    /// Sets that factor.
    pub fn accuracy(mut self, factor: f64) -> Self {
        self.accuracy = factor;
        self
    }
}

/// The accelerated golden ratio method, which needs only a projection.
impl Default for Nested<'_> {
    fn default() -> Self {
        Self::new(Anderson::new(GoldenRatio::new()))
    }
}

impl Backend for Nested<'_> {
    fn start(&mut self, _problem: &Problem, _form: Form) -> Result<(), Error> {
        Error::check(
            self.accuracy > 0.0 && self.accuracy < 1.0,
            "the accuracy of a nested method",
            self.accuracy,
            "between 0 and 1",
        )
    }

    fn solve(
        &mut self,
        context: &Context,
        subproblem: &Subproblem,
        solution: &mut [f64],
    ) -> Result<(), Failure> {
        let (inner, center) = (Problem::new(subproblem, context.problem().set())?, subproblem.center());
        let initial = inner.residual_at(&center.x, &center.f, solution)?;
        let tolerance = (self.accuracy * initial).max(center.rounding()).min(USEFUL_REDUCTION * initial);
        let found = self.solver.run(&inner, &center.x, tolerance.min(f64::MAX), context.resources.clone())?;
        context.check_limits()?;
        if found.residual > (USEFUL_REDUCTION * initial).max(100.0 * center.rounding()) {
            return Err(Failure::Subproblem);
        }
        solution.copy_from_slice(&found.x);
        Ok(())
    }
}
