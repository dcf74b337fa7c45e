//! Objectives that have nothing to choose between.

use vi_core::Matrix;

use super::segments::File;
use super::{Complementarity, Names};

/// The symmetric part must stay definite if its diagonal shrinks by this share, so that rounding does not
/// decide.
const MARGIN: f64 = 1e-8;

/// Why a model with an objective is refused, if it has one.
pub(super) fn refusal(file: &File, names: &Names) -> Option<String> {
    let name = names.row(file.rows.len() + file.objective?);
    Some(format!(
        "the model has an objective ({name}), and only complementarity problems and equations are solved; \
         remove the objective if it does not matter, or state its optimality conditions"
    ))
}

impl Complementarity {
    /// Whether it is proved that the objective has the same value at every solution.
    ///
    /// An affine F whose Jacobian has a positive definite symmetric part has at most one solution. The
    /// objective must also be free of the columns that are in no row.
    pub(super) fn objective_is_irrelevant(&self) -> bool {
        let mut is_determined: Vec<bool> = (self.file.bounds.iter().zip(&self.places))
            .map(|((lower, upper), place)| lower == upper || place.is_some())
            .collect();
        self.square.eliminated.iter().for_each(|&(column, _)| is_determined[column] = true);
        let is_strongly_monotone = |jacobian: &Matrix| {
            let doubled = Matrix::sparse(jacobian.direct() + jacobian.transposed().direct());
            doubled.is_ok_and(|doubled| doubled.is_definite(-MARGIN))
        };
        self.file.objective_columns.iter().all(|&column| is_determined[column])
            && self.constant.as_ref().is_some_and(is_strongly_monotone)
    }
}
