//! The third choice of partial linearization: how far to go from x toward the subproblem's solution x̄.
//!
//! | Rule | Step |
//! |---|---|
//! | [`Unit`], [`Fixed`] | 1, or a given length |
//! | [`Armijo`] | the first of 1, ½, ¼, … that lowers a merit function enough; monotone or not |
//! | [`Exact`] | the minimizer of a merit function on the segment |
//! | [`Harker`] | the solution of the VI on the segment |
//!
//! No step is longer than 1, so iterates stay in the set. Every rule steps back from points where F is undefined.

mod armijo;
mod brent;
mod descent;
mod exact;
mod fixed;
mod harker;
mod line;

pub use armijo::Armijo;
pub use exact::Exact;
pub use fixed::{Fixed, Unit, asynchronous_bound, synchronous_bound};
pub use harker::Harker;
pub use line::Line;

use crate::context::{Context, Point};
use crate::error::{Error, Failure};

/// Chooses step lengths. It may keep state from one iteration to the next.
pub trait StepRule: Send {
    /// Prepares for a run from `point`, or says what the problem lacks.
    fn start(&mut self, _context: &Context, _point: &Point) -> Result<(), Error> {
        Ok(())
    }

    /// A step length in (0, 1] at which F is defined.
    fn choose(&mut self, line: &mut Line) -> Result<f64, Failure>;
}

/// Searches give up below this step length.
const SHORTEST_STEP: f64 = 1e-12;
