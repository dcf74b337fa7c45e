use super::{Backend, Blockwise, ClosedForm, Nested};
use crate::context::Context;
use crate::error::{Error, Failure};
use crate::problem::Problem;
use crate::subproblem::{Form, Subproblem};

/// The back end used when none is chosen: [`ClosedForm`] where it applies, [`Blockwise`] for
/// Jacobi and Gauss-Seidel, and otherwise the default [`Nested`] method.
pub struct Basic(Box<dyn Backend>);

impl Default for Basic {
    fn default() -> Self {
        Self(Box::new(ClosedForm::new()))
    }
}

impl Backend for Basic {
    fn start(&mut self, problem: &Problem, form: Form) -> Result<(), Error> {
        self.0 = match form {
            Form::Constant | Form::Scalar => Box::new(ClosedForm::new()),
            Form::Diagonal if problem.set().diagonal_projection().is_some() => Box::new(ClosedForm::new()),
            Form::Blocks => Box::new(Blockwise::new(Self::default)),
            _ => problem.projection("the default back end").map(|_| Box::new(Nested::default()))?,
        };
        self.0.start(problem, form)
    }

    fn solve(
        &mut self,
        context: &Context,
        subproblem: &Subproblem,
        solution: &mut [f64],
    ) -> Result<(), Failure> {
        self.0.solve(context, subproblem, solution)
    }
}
