//! The rows that a square problem has no place for: inequalities that complement no variable, and
//! equalities beyond the number of unknowns. They do not steer a method, but must hold at a solution.

use vi_core::Failure;
use vi_core::vector::largest;

use super::Complementarity;
use super::presolve::{Equation, listed};
use super::segments::Kind;

/// A row whose value and derivatives near the start are all below this size is magnified to it.
const SMALL_ROW: f64 = 0.1;
const MOST_MAGNIFIED: f64 = 1e10;

const MOST_NAMED: usize = 5;

/// The condition lower ≤ (a row's value) ≤ upper.
#[derive(Clone, Copy, Debug)]
pub(super) struct ExtraRow {
    row: usize,
    lower: f64,
    upper: f64,
    /// The factor of its violation.
    weight: f64,
}

impl ExtraRow {
    fn value(&self) -> Equation {
        Equation { row: self.row, scale: 1.0, shift: 0.0, named: self.row, is_equality: false }
    }

    /// It is infinite where the row is undefined.
    fn violation(&self, value: f64) -> f64 {
        let within = (self.lower..=self.upper).contains(&value);
        if within { 0.0 } else { largest([self.weight * (self.lower - value).max(value - self.upper)]) }
    }
}

impl Complementarity {
    /// Makes these rows extra ones, and sizes them at x.
    pub(super) fn set_extra_rows(&mut self, rows: &[usize], x: &[f64]) -> Result<(), Failure> {
        if rows.is_empty() {
            return Ok(());
        }
        let sides = |&row: &usize| match self.file.kinds[row] {
            Kind::Between(lower, upper) => Some(ExtraRow { row, lower, upper, weight: 1.0 }),
            Kind::Paired(_) => None,
        };
        self.extra = rows.iter().filter_map(sides).collect();
        let equations: Vec<Equation> = self.extra.iter().map(ExtraRow::value).collect();
        let (slopes, values) = (self.slopes_of(&equations, x)?.row_sizes(), self.extra_values(x));
        for ((extra, slope), value) in self.extra.iter_mut().zip(slopes).zip(values) {
            // A row that does not vary may differ from its side by rounding, which must not be magnified.
            if slope > 0.0 {
                extra.weight = (SMALL_ROW / slope.max(extra.violation(value))).clamp(1.0, MOST_MAGNIFIED);
            }
        }
        Ok(())
    }

    fn extra_values(&self, x: &[f64]) -> Vec<f64> {
        if self.extra.is_empty() {
            return Vec::new();
        }
        self.values_of(&self.extra.iter().map(ExtraRow::value).collect::<Vec<_>>(), x)
    }

    /// The largest violation of an extra row at x, or 0 if there is none.
    pub(super) fn extra_violation(&self, x: &[f64]) -> f64 {
        largest(self.extra.iter().zip(self.extra_values(x)).map(|(extra, value)| extra.violation(value)))
    }

    /// Makes the extra rows count in the violations of the square problem. Having no entries of their own, they raise the worst.
    pub(super) fn count_extra_rows(&self, x: &[f64], violations: &mut [f64]) {
        let violation = self.extra_violation(x);
        if violation > 0.0
            && let Some(worst) = violations.iter_mut().max_by(|a, b| a.abs().total_cmp(&b.abs()))
        {
            *worst = largest([*worst, violation]);
        }
    }

    /// A sentence for each of the first few extra rows that are violated at x by more than `tolerance`.
    #[doc(hidden)]
    pub fn failing_extra_rows(&self, x: &[f64], tolerance: f64) -> Vec<String> {
        let sentence = |(extra, value): (&ExtraRow, f64)| {
            let (name, ExtraRow { lower, upper, .. }) = (self.names.row(extra.row), *extra);
            let (demand, side) = if value > upper { ("at most", upper) } else { ("at least", lower) };
            if lower == upper {
                format!(
                    "{name} is {value:.6e}, not {lower:.6e}. The model has more equalities than variables, so \
                     this one should follow from the others."
                )
            } else {
                format!(
                    "{name} is {value:.6e}, but must be {demand} {side:.6e}. An inequality that complements no \
                     variable is only checked; to enforce it, pair it with a multiplier."
                )
            }
        };
        let rows = self.extra.iter().zip(self.extra_values(x));
        let failing = rows.filter(|(extra, value)| extra.violation(*value) > tolerance);
        failing.take(MOST_NAMED).map(sentence).collect()
    }

    /// What to try if a model is not solved that has pairs whose variables Pyomo has fixed.
    ///
    /// Pyomo puts the value in place of such a variable, so that the file knows only the name of its pair.
    #[doc(hidden)]
    pub fn fixed_pair_advice(&self) -> Option<String> {
        let name = |row: usize| {
            let name = self.names.row(row);
            name.strip_suffix(".c").map_or_else(|| name.clone(), str::to_owned)
        };
        (!self.square.fixed_pairs.is_empty()).then(|| {
            format!(
                "The model has {} with a fixed variable, whose condition must still hold. To drop the condition, \
                 bound the variable instead of fixing it: give it equal lower and upper bounds.",
                listed("pair(s)", &self.square.fixed_pairs, name)
            )
        })
    }
}
