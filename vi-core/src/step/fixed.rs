use super::{Line, StepRule};
use crate::context::{Context, Point};
use crate::error::{Error, Failure};

/// The full step to x̄: successive approximation, with no line search.
#[derive(Clone, Copy, Debug, Default)]
pub struct Unit;

impl StepRule for Unit {
    fn choose(&mut self, line: &mut Line) -> Result<f64, Failure> {
        line.back_to_defined(1.0)
    }
}

/// The same step length, in (0, 1], every time.
#[derive(Clone, Copy, Debug)]
pub struct Fixed(pub f64);

impl StepRule for Fixed {
    fn start(&mut self, _context: &Context, _point: &Point) -> Result<(), Error> {
        Error::check(self.0 > 0.0 && self.0 <= 1.0, "the fixed step length", self.0, "above 0 and at most 1")
    }

    fn choose(&mut self, line: &mut Line) -> Result<f64, Failure> {
        line.back_to_defined(self.0)
    }
}
