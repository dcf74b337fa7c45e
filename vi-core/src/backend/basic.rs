use super::{Backend, ClosedForm, Nested};
use crate::context::Context;
use crate::error::{Error, Failure};
use crate::problem::Problem;
use crate::subproblem::{Form, Subproblem};

/// The back end used when none is chosen: [`ClosedForm`] where it applies, and otherwise the
/// default [`Nested`] method.
#[derive(Default)]
pub struct Basic {
    closed_form: ClosedForm,
    nested: Option<Nested<'static>>,
}

impl Backend for Basic {
    fn start(&mut self, problem: &Problem, form: Form) -> Result<(), Error> {
        self.nested = None;
        if form < Form::Diagonal || (form == Form::Diagonal && problem.set().diagonal_projection().is_some())
        {
            return self.closed_form.start(problem, form);
        }
        problem.projection("the default back end")?;
        self.nested.insert(Nested::default()).start(problem, form)
    }

    fn solve(
        &mut self,
        context: &Context,
        subproblem: &Subproblem,
        solution: &mut [f64],
    ) -> Result<(), Failure> {
        match &mut self.nested {
            Some(nested) => nested.solve(context, subproblem, solution),
            None => self.closed_form.solve(context, subproblem, solution),
        }
    }
}
