use super::{Level, Merit};
use crate::context::{Context, Point};
use crate::error::{Error, Failure};
use crate::vector::length;

/// The Euclidean length of x − P(x − F(x)), or the problem's residual on a set with no projection.
///
/// It is not smooth, but it stays accurate down to rounding, where T and G̃ have long gone flat.
#[derive(Clone, Debug, Default)]
pub struct Residual {
    natural: Vec<f64>,
}

impl Residual {
    /// The merit function.
    pub fn new() -> Self {
        Self::default()
    }
}

impl Merit for Residual {
    fn start(&mut self, _context: &Context, point: &Point) -> Result<(), Error> {
        self.natural.resize(point.x.len(), 0.0);
        Ok(())
    }

    fn level(&mut self, context: &Context, point: &Point) -> Result<Level, Failure> {
        let value = match context.problem().set().projection() {
            Some(projection) => {
                projection.natural_map(&point.x, &point.f, &mut self.natural)?;
                length(self.natural.iter().copied())
            }
            None => context.residual(point, &mut self.natural)?,
        };
        Ok(Level { value, rounding: 0.0 })
    }
}
