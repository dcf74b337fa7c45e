//! The linear oracle: an LP solver of good_lp's, and the interior point method where that gives no answer.

mod crossover;
mod model;
mod simplex;

use good_lp::{ResolutionError, Solution, SolutionStatus, SolverModel};
use vi_core::set::Constraints;
use vi_core::vector::{dot, is_finite, max_norm};
use vi_core::{Failure, Matrix, Solver, Status};

use crate::program::QuadraticProgram;
use model::{Over, model};

/// A minimizer of a cost, if the LP solver finds one.
type Solve = dyn Fn(&Constraints, &[f64], Over) -> Option<Vec<f64>> + Send + Sync;

pub(super) struct Oracle(Box<Solve>);

impl Default for Oracle {
    fn default() -> Self {
        Self(Box::new(simplex::minimize))
    }
}

impl Oracle {
    pub(super) fn new<S>(solver: S) -> Self
    where
        S: good_lp::Solver + Clone + Send + Sync + 'static,
        S::Model: SolverModel<Error = ResolutionError>,
    {
        Self(Box::new(move |constraints, cost, over| {
            let (model, x) = model(solver.clone(), constraints, cost, over);
            let solution = model.solve().ok()?;
            matches!(solution.status(), SolutionStatus::Optimal)
                .then(|| x.iter().map(|&x| solution.value(x)).collect())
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
            && self.0(constraints, &cost, Over::Directions)
                .is_some_and(|direction| dot(&cost, &direction) < -1e-7)
        {
            return Err(Failure::Unbounded);
        }
        if let Some(found) = self.0(constraints, &cost, Over::Points)
            && is_finite(&found)
        {
            x.copy_from_slice(&found);
            return Ok(());
        }
        // The solver has failed, or its claim that there is no minimum needs a proof.
        let program =
            QuadraticProgram::new(Matrix::diagonal(vec![0.0; x.len()]), &cost[..], constraints.clone())?;
        let found = Solver::new(program.method()).threads(1).solve(&program.problem()?)?;
        x.copy_from_slice(&found.x[..x.len()]);
        match found.status {
            Status::Solved => {
                if let Some(vertex) = crossover::vertex(constraints, &cost, x) {
                    x.copy_from_slice(&vertex);
                }
                Ok(())
            }
            Status::Unbounded => Err(Failure::Unbounded),
            _ => Err(Failure::Subproblem),
        }
    }
}
