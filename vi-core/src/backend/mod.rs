//! The second choice of partial linearization: who solves the subproblem.
//!
//! The back ends here need no linear algebra. The crate `vi-qp` has those for affine subproblems.

mod basic;
mod closed_form;
mod minimizer;
mod nested;

pub use basic::Basic;
pub use closed_form::ClosedForm;
pub use minimizer::{Minimizer, Penalized};
pub use nested::Nested;

use crate::context::Context;
use crate::error::{Error, Failure};
use crate::problem::Problem;
use crate::subproblem::{Form, Subproblem};

/// Solves subproblems. It may keep state, such as a factorization, from one to the next.
pub trait Backend: Send {
    /// Prepares for a run, or says that it cannot solve subproblems of this form on this set.
    fn start(&mut self, problem: &Problem, form: Form) -> Result<(), Error>;

    /// Writes a solution of the subproblem, a point of the problem's set, to `solution`.
    fn solve(
        &mut self,
        context: &Context,
        subproblem: &Subproblem,
        solution: &mut [f64],
    ) -> Result<(), Failure>;
}
