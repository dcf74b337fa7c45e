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

    /// Where to try once more if the first run has stalled at x.
    fn second_start(&self, _context: &Context, _x: &[f64]) -> Result<Option<Vec<f64>>, Failure> {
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
        if solution.status == Status::Stalled
            && solution.iterations < self.max_iterations
            && let Ok(Some(start)) = referee.second_start(context, &solution.x)
        {
            self.run_again(context, &mut solution, &start, by_rule)?;
        }
        let mut objection = None;
        let ending = match solution.is_solved() {
            true => self.go_on(context, referee, &mut solution, &mut objection, by_rule),
            false => return Ok(Solution { counts: context.counts(), times: context.times(), ..solution }),
        };
        let (status, remedy) = match ending {
            Ok(status @ (Status::Solved | Status::NotAnEquilibrium)) => (status, String::new()),
            Ok(status) => (status, "The run was cut short.".to_owned()),
            Err(Failure::Invalid(error)) => return Err(error),
            Err(failure) => super::Ending::Failed(failure).explain(&Default::default(), f64::INFINITY, None),
        };
        if status != Status::Solved {
            let objection = objection
                .as_deref()
                .unwrap_or("The first-order conditions hold, but the check of the point was not finished.");
            (solution.status, solution.advice) =
                (status, format!("{objection} {remedy}").trim_end().to_owned());
        }
        Ok(Solution { counts: context.counts(), times: context.times(), ..solution })
    }

    /// Runs from another start, and replaces the solution if that solves the VI. The move counts as an iteration.
    fn run_again(
        &mut self,
        context: &Context,
        solution: &mut Solution,
        start: &[f64],
        by_rule: bool,
    ) -> Result<Status, Error> {
        let (limit, before) = (self.max_iterations, solution.iterations + 1);
        let Some(left) = limit.checked_sub(before) else { return Ok(Status::IterationLimit) };
        (self.max_iterations, self.iterations_before) = (left, before);
        let run = self.run(context, start::first_point(context, start), by_rule);
        (self.max_iterations, self.iterations_before) = (limit, 0);
        let run = run?;
        let (status, iterations) = (run.status, before + run.iterations);
        if run.is_solved() {
            *solution = run;
        }
        solution.iterations = iterations;
        Ok(status)
    }

    fn go_on(
        &mut self,
        context: &Context,
        referee: &dyn Referee,
        solution: &mut Solution,
        objection: &mut Option<String>,
        by_rule: bool,
    ) -> Result<Status, Failure> {
        let (mut attempts, mut failures) = (0.., 0);
        loop {
            *objection = None;
            let Some(reason) = referee.objection(context, &solution.x)? else { return Ok(Status::Solved) };
            context.limits().remark(|| reason.clone());
            *objection = Some(reason);
            loop {
                let next = attempts
                    .next()
                    .filter(|_| failures < MOST_FAILURES)
                    .map(|attempt| referee.next_start(context, &solution.x, attempt));
                let Some(next) = next.transpose()?.flatten() else { return Ok(Status::NotAnEquilibrium) };
                match self.run_again(context, solution, &next, by_rule)? {
                    Status::Solved => break,
                    status @ (Status::TimeLimit | Status::Cancelled | Status::IterationLimit) => {
                        return Ok(status);
                    }
                    _ => failures += 1,
                }
            }
        }
    }
}
