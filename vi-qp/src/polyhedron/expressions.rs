use std::collections::HashMap;

use good_lp::{Constraint, IntoAffineExpression, ProblemVariables};
use vi_core::Error;
use vi_core::set::Constraints;

use super::Polyhedron;

impl Polyhedron {
    /// The set of good_lp variables, in the order they were added, under good_lp constraints.
    ///
    /// Each constraint becomes a row. good_lp turns `a >= b` into `b - a <= 0`, so the multiplier of
    /// an inequality is never positive.
    ///
    /// ```
    /// # mod visolve { pub use vi_core::*; pub mod set { pub use {vi_core::set::*, vi_qp::Polyhedron}; } }
    /// use good_lp::{constraint, variables};
    /// use visolve::set::Polyhedron;
    ///
    /// variables! { model: 0 <= bread; 0 <= wine <= 2; }
    /// let set = Polyhedron::from_expressions(&model, [constraint!(bread + 3 * wine == 10)])?;
    /// assert!((set.feasible_point()[0] - 4.0).abs() < 1e-12);
    /// # Ok::<(), visolve::Error>(())
    /// ```
    pub fn from_expressions(
        variables: &ProblemVariables,
        constraints: impl IntoIterator<Item = Constraint>,
    ) -> Result<Self, Error> {
        let unsupported = |needs, remedy| Error::Unsupported { user: "a polyhedron", needs, remedy };
        let (mut index, mut lower, mut upper) = (HashMap::new(), Vec::new(), Vec::new());
        for (variable, definition) in variables.iter_variables_with_def() {
            if definition.is_integer() {
                return Err(unsupported("continuous variables", "declare none as integer or binary"));
            }
            index.insert(variable, lower.len());
            lower.push(definition.get_min());
            upper.push(definition.get_max());
        }
        let mut all = Constraints::new(lower, upper)?;
        for constraint in constraints {
            let expression = constraint.expression();
            let terms: Option<Vec<(usize, f64)>> = expression
                .linear_coefficients()
                .map(|(variable, entry)| Some((*index.get(&variable)?, entry)))
                .collect();
            let mut terms = terms.ok_or(unsupported(
                "constraints on its own variables",
                "take them all from one `ProblemVariables`",
            ))?;
            terms.sort_by_key(|term| term.0);
            let side = -expression.constant();
            all =
                all.with_row(terms, if constraint.is_equality() { side } else { f64::NEG_INFINITY }, side)?;
        }
        Self::new(all)
    }
}
