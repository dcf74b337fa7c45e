//! Functions that a line search lowers: the [`Objective`] T, a [`Gap`] G̃, or the [`Residual`].

mod gap;
mod objective;
mod residual;

pub use gap::Gap;
pub use objective::Objective;
pub use residual::Residual;

use crate::context::{Context, Point};
use crate::error::{Error, Failure};

/// A function whose minimizers on the set solve the problem.
pub trait Merit: Send {
    /// Prepares for a run from `point`, or says what the problem lacks.
    fn start(&mut self, context: &Context, point: &Point) -> Result<(), Error>;

    /// The function at `point`.
    fn level(&mut self, context: &Context, point: &Point) -> Result<Level, Failure>;

    /// The decrease to hope for from a full step to `target`. A function that is zero at solutions
    /// hopes for its whole `value`.
    fn promise(&self, value: f64, _point: &Point, _target: &[f64]) -> f64 {
        value
    }
}

/// A value of a merit function.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Level {
    /// The value, which may be ∞.
    pub value: f64,
    /// An estimate of its rounding error.
    pub rounding: f64,
}

impl Level {
    /// A value and its rounding error.
    pub fn new(value: f64, rounding: f64) -> Self {
        Self { value, rounding }
    }
}
