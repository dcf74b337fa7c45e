use super::{Backend, Blockwise, ClosedForm, Nested};
use crate::approximation::FrankWolfe;
use crate::context::Context;
use crate::error::{Error, Failure};
use crate::partial_linearization::PartialLinearization;
use crate::problem::Problem;
use crate::step::Harker;
use crate::subproblem::{Form, Subproblem};

/// The back end used when none is chosen: [`ClosedForm`] where it applies, [`Blockwise`] for
/// Jacobi and Gauss-Seidel, and otherwise the default [`Nested`] method. On a set with no projection
/// that is Frank-Wolfe's, truncated at a falling error, so a gap function is then only bounded from below.
pub struct Basic(Box<dyn Backend>);

impl Default for Basic {
    fn default() -> Self {
        Self(Box::new(ClosedForm::new()))
    }
}

impl Backend for Basic {
    fn start(&mut self, problem: &Problem, form: Form) -> Result<(), Error> {
        self.0 = match form {
            Form::Constant => Box::new(ClosedForm::new()),
            Form::Blocks => Box::new(Blockwise::new(Self::default)),
            _ if problem.set().projection().is_none() => {
                let frank_wolfe = PartialLinearization::new(FrankWolfe).step(Harker);
                Box::new(Nested::new(frank_wolfe).falling_error(0.1).steps(100))
            }
            Form::Scalar => Box::new(ClosedForm::new()),
            Form::Diagonal if problem.set().diagonal_projection().is_some() => Box::new(ClosedForm::new()),
            _ => Box::new(Nested::default()),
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
