use std::ops::Range;

use super::Approximation;
use crate::context::{Context, Point};
use crate::error::{Error, Failure};
use crate::problem::Problem;
use crate::subproblem::{BlockSurrogate, Form, Subproblem, Surrogate};

/// Jacobi's method, or diagonalization: block i of φ(x, y) is block i of F, with the other blocks
/// of the product held at y (§4.1, §6.1).
///
/// The blocks are solved in parallel, and the result does not depend on the number of threads. With
/// a search on T it converges for a convex T. With unit steps the blocks must be weakly coupled.
///
/// ```
/// # use vi_core as visolve;
/// use visolve::{PartialLinearization, Problem, Solver, approximation::Jacobi, map, set::Bounds};
///
/// let duopoly = map(2, |q, fx| fx.copy_from_slice(&[2.0 * q[0] + q[1] - 3.0, q[0] + 2.0 * q[1] - 3.0]));
/// let best_replies = PartialLinearization::new(Jacobi::new());
/// let solution = Solver::new(best_replies).solve(&Problem::new(duopoly, Bounds::nonnegative(2))?)?;
/// assert!((solution.x[0] - 1.0).abs() < 1e-8);
/// # Ok::<(), visolve::Error>(())
/// ```
#[derive(Clone, Debug, Default)]
pub struct Jacobi {
    blocks: Vec<Range<usize>>,
}

impl Jacobi {
    /// The approximation.
    pub fn new() -> Self {
        Self::default()
    }
}

impl Approximation for Jacobi {
    fn name(&self) -> &str {
        "jacobi"
    }

    fn start(&mut self, problem: &Problem) -> Result<Form, Error> {
        self.blocks = problem.blocks("jacobi")?.into_iter().map(|block| block.0).collect();
        Ok(Form::Blocks)
    }

    fn subproblem<'a>(
        &'a mut self,
        context: &'a Context,
        point: &'a Point,
    ) -> Result<Subproblem<'a>, Failure> {
        Subproblem::new(
            point,
            Surrogate::Blocks(BlockSurrogate { map: context, blocks: &self.blocks, order: None }),
        )
    }
}
