//! Models whose VI is necessary for an answer but not sufficient, as the first-order conditions of a game are.

use super::{Solution, Solver, Status, start};
use crate::context::Context;
use crate::error::{Error, Failure};

/// After this many runs that end without a solution of the VI, no further start is tried.
const MOST_FAILURES: usize = 3;

/// Examines solutions of the VI before they count as solved. It can refuse a point, and cannot admit one.
#[doc(hidden)]
pub trait Referee: Send + Sync {
    /// Why x is no answer, in sentences, if it is none.
    fn objection(&self, context: &Context, x: &[f64]) -> Result<Option<String>, Failure>;

    /// Where to go on after an objection to x. The attempts are counted from 0, and `None` ends them.
    fn next_start(&self, _context: &Context, _x: &[f64], _attempt: u64) -> Result<Option<Vec<f64>>, Failure> {
        Ok(None)
    }
}

impl Solver<'_> {
    /// The first solution that the referee accepts, or else the last that it refused.
    pub(super) fn refereed(
        &mut self,
        context: &Context,
        referee: &dyn Referee,
        mut solution: Solution,
        by_rule: bool,
    ) -> Result<Solution, Error> {
        if !solution.is_solved() {
            return Ok(solution);
        }
        let (mut objection, limit) = (None, self.max_iterations);
        let ending = self.go_on(context, referee, &mut solution, &mut objection, by_rule);
        (self.max_iterations, self.iterations_before) = (limit, 0);
        let objection = objection.unwrap_or_else(|| {
            "The first-order conditions hold, but the check for better replies was not finished.".to_owned()
        });
        let advice = |remedy: &str| format!("{objection}{remedy}");
        match ending {
            Ok(Status::Solved) => {}
            Ok(Status::NotAnEquilibrium) => {
                (solution.status, solution.advice) = (Status::NotAnEquilibrium, advice(""))
            }
            Ok(status) => (solution.status, solution.advice) = (status, advice(" The run was cut short.")),
            Err(Failure::Invalid(error)) => return Err(error),
            Err(failure) => {
                let (status, remedy) =
                    super::Ending::Failed(failure).explain(&Default::default(), f64::INFINITY, None);
                (solution.status, solution.advice) = (status, advice(&format!(" {remedy}")));
            }
        }
        Ok(Solution { counts: context.counts(), times: context.times(), ..solution })
    }

    fn go_on(
        &mut self,
        context: &Context,
        referee: &dyn Referee,
        solution: &mut Solution,
        objection: &mut Option<String>,
        by_rule: bool,
    ) -> Result<Status, Failure> {
        let (mut attempt, mut failures, limit) = (0, 0, self.max_iterations);
        loop {
            *objection = None;
            let Some(reason) = referee.objection(context, &solution.x)? else { return Ok(Status::Solved) };
            context.limits().remark(|| reason.clone());
            *objection = Some(reason);
            *solution = loop {
                let next = if failures < MOST_FAILURES {
                    referee.next_start(context, &solution.x, attempt)?
                } else {
                    None
                };
                let Some(next) = next else { return Ok(Status::NotAnEquilibrium) };
                // The move to the new start counts as an iteration.
                let Some(left) = limit.checked_sub(solution.iterations + 1) else {
                    return Ok(Status::IterationLimit);
                };
                (self.max_iterations, self.iterations_before, attempt) =
                    (left, solution.iterations + 1, attempt + 1);
                let run = self.run(context, start::first_point(context, &next), by_rule)?;
                solution.iterations += 1 + run.iterations;
                match run.status {
                    Status::Solved => break Solution { iterations: solution.iterations, ..run },
                    Status::TimeLimit | Status::Cancelled | Status::IterationLimit => return Ok(run.status),
                    _ => failures += 1,
                }
            };
        }
    }
}
