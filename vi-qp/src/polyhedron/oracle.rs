//! Linear programs through good_lp.

use good_lp::{
    Expression, ProblemVariables, ResolutionError, Solution, SolutionStatus, SolverModel, Variable,
    WithTimeLimit, variable,
};
use vi_core::set::Constraints;
use vi_core::vector::{dot, is_finite, largest, max_norm};
use vi_core::{Failure, Matrix, Solver, Status};

use crate::program::QuadraticProgram;

/// Minimizes a cost over the set, or if the flag is set over its unbounded directions within a unit box.
type Solve = dyn Fn(&Constraints, &[f64], bool) -> Result<Vec<f64>, ResolutionError> + Send + Sync;

/// microlp can cycle for ever on a degenerate LP. After this long, our interior point method takes over.
const MICROLP_SECONDS: f64 = 0.25;

pub(super) struct Oracle(Box<Solve>);

impl Default for Oracle {
    fn default() -> Self {
        Self::new(|problem| good_lp::microlp(problem).with_time_limit(MICROLP_SECONDS))
    }
}

impl Oracle {
    pub(super) fn new<S>(solver: S) -> Self
    where
        S: good_lp::Solver + Clone + Send + Sync + 'static,
        S::Model: SolverModel<Error = ResolutionError>,
    {
        Self(Box::new(move |constraints, cost, directions| {
            let mut variables = ProblemVariables::new();
            let bound = |bound: f64| {
                if !directions {
                    bound
                } else if bound.is_finite() {
                    0.0
                } else {
                    bound.signum()
                }
            };
            let bounds = constraints.lower().iter().zip(constraints.upper());
            let x: Vec<Variable> = bounds
                .map(|(&lower, &upper)| variables.add(variable().min(bound(lower)).max(bound(upper))))
                .collect();
            let mut model = variables
                .minimise(x.iter().zip(cost).map(|(&x, &cost)| cost * x).sum::<Expression>())
                .using(solver.clone());
            for (terms, lower, upper) in constraints.rows() {
                // LP solvers' tolerances are absolute, so each row is given a largest entry of 1.
                let size = largest(terms.iter().map(|term| term.1));
                let row = || terms.iter().map(|&(j, entry)| entry / size * x[j]).sum::<Expression>();
                let side = |side: f64| (side.is_finite() && size > 0.0).then(|| bound(side) / size);
                match (side(lower), side(upper)) {
                    (Some(lower), Some(upper)) if lower == upper => model = model.with(row().eq(lower)),
                    (lower, upper) => {
                        model = model.with_all(
                            lower
                                .map(|lower| row().geq(lower))
                                .into_iter()
                                .chain(upper.map(|upper| row().leq(upper))),
                        )
                    }
                }
            }
            let solution = model.solve()?;
            match solution.status() {
                SolutionStatus::Optimal => Ok(x.iter().map(|&x| solution.value(x)).collect()),
                _ => Err(ResolutionError::Other("stopped at a limit")),
            }
        }))
    }

    /// Replaces x by a minimizer, to the LP solver's accuracy.
    pub(super) fn minimize(
        &self,
        constraints: &Constraints,
        cost: &[f64],
        x: &mut [f64],
    ) -> Result<(), Failure> {
        let size = max_norm(cost);
        if size == 0.0 || size.is_infinite() {
            return if size == 0.0 { Ok(()) } else { Err(Failure::Undefined) };
        }
        let cost: Vec<f64> = cost.iter().map(|cost| cost / size).collect();
        // Some solvers call an unbounded LP optimal, so that question is put as a bounded LP of its own.
        let may_escape = (0..cost.len()).any(|j| {
            cost[j] != 0.0
                && (if cost[j] > 0.0 { constraints.lower() } else { constraints.upper() })[j].is_infinite()
        });
        if may_escape
            && self.0(constraints, &cost, true).is_ok_and(|direction| dot(&cost, &direction) < -1e-7)
        {
            return Err(Failure::Unbounded);
        }
        if let Ok(found) = self.0(constraints, &cost, false)
            && is_finite(&found)
        {
            x.copy_from_slice(&found);
            return Ok(());
        }
        // The solver has failed, or its claim that there is no minimum needs a proof.
        let program = QuadraticProgram::new(Matrix::diagonal(vec![0.0; x.len()]), cost, constraints.clone())?;
        let found = Solver::new(program.method()).threads(1).solve(&program.problem()?)?;
        x.copy_from_slice(&found.x[..x.len()]);
        match found.status {
            Status::Solved => Ok(()),
            Status::Unbounded => Err(Failure::Unbounded),
            _ => Err(Failure::Subproblem),
        }
    }
}
