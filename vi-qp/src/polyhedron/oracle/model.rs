//! A linear program as a model of good_lp.

use good_lp::{Expression, ProblemVariables, Solver, SolverModel, Variable, variable};
use vi_core::set::Constraints;
use vi_core::vector::largest;

/// What a cost is minimized over.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Over {
    /// The points of the set.
    Points,
    /// The directions in which the set is unbounded, within a unit box.
    Directions,
}

/// The solver's model of the program, and its variables in the order of the set's.
pub(super) fn model<S: Solver>(
    solver: S,
    constraints: &Constraints,
    cost: &[f64],
    over: Over,
) -> (S::Model, Vec<Variable>) {
    let mut variables = ProblemVariables::new();
    let bound = |bound: f64| match over {
        Over::Points => bound,
        Over::Directions if bound.is_finite() => 0.0,
        Over::Directions => bound.signum(),
    };
    let bounds = constraints.lower().iter().zip(constraints.upper());
    let x: Vec<Variable> = bounds
        .map(|(&lower, &upper)| variables.add(variable().min(bound(lower)).max(bound(upper))))
        .collect();
    let mut model =
        variables.minimise(x.iter().zip(cost).map(|(&x, &cost)| cost * x).sum::<Expression>()).using(solver);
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
    (model, x)
}
