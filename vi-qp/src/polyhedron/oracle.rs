//! Linear programs through good_lp.

use good_lp::{Expression, ProblemVariables, ResolutionError, Solution, SolverModel, Variable, variable};
use vi_core::Failure;
use vi_core::set::Constraints;
use vi_core::vector::{dot, is_finite, largest, max_norm};

/// Minimizes a cost over the set, or if the flag is set over its unbounded directions within a unit box.
type Solve = dyn Fn(&Constraints, &[f64], bool) -> Result<Vec<f64>, ResolutionError> + Send + Sync;

pub(super) struct Oracle(Box<Solve>);

impl Default for Oracle {
    fn default() -> Self {
        Self::new(good_lp::microlp)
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
            model.solve().map(|solution| x.iter().map(|&x| solution.value(x)).collect())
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
        match self.0(constraints, &cost, false) {
            Ok(found) if is_finite(&found) => {
                x.copy_from_slice(&found);
                Ok(())
            }
            Err(ResolutionError::Unbounded) => Err(Failure::Unbounded),
            _ => Err(Failure::Subproblem),
        }
    }
}
