//! The trait that the driver runs, and the methods that are not partial linearization.
//!
//! [`Extragradient`] and [`GoldenRatio`] need only values of F and a projection. They ask for no
//! Lipschitz constant and do not allocate once started; nor does [`Anderson`], which speeds them up.
//! [`Asynchronous`] runs another method on each block of a product, without waiting for the slowest.

mod anderson;
mod asynchronous;
mod extragradient;
mod golden_ratio;

pub use anderson::Anderson;
pub use asynchronous::{Asynchronous, Update};
pub use extragradient::Extragradient;
pub use golden_ratio::GoldenRatio;

use crate::context::{Context, Point};
use crate::error::{Error, Failure};
use crate::vector::max_norm;

/// One iteration of an algorithm. Stopping, limits and the verdict are the [`Solver`](crate::Solver)'s.
pub trait Method: Send {
    /// The name in logs and reports. A method that switches between others gives the one at work.
    fn name(&self) -> &str;

    /// Prepares for a run from `point`, or says what the problem lacks.
    fn start(&mut self, context: &Context, point: &Point) -> Result<(), Error>;

    /// Replaces `point` by the next iterate, and returns the step length for the log.
    ///
    /// The point must stay in the set and keep its true value of F, after a failure too.
    fn iterate(&mut self, context: &Context, point: &mut Point) -> Result<f64, Failure>;
}

macro_rules! forward_method {
    ($Pointer:ty) => {
        impl<M: Method + ?Sized> Method for $Pointer {
            fn name(&self) -> &str {
                (**self).name()
            }

            fn start(&mut self, context: &Context, point: &Point) -> Result<(), Error> {
                (**self).start(context, point)
            }

            fn iterate(&mut self, context: &Context, point: &mut Point) -> Result<f64, Failure> {
                (**self).iterate(context, point)
            }
        }
    };
}
forward_method!(&mut M);
forward_method!(Box<M>);

/// How often a first-order method halves its step before it gives up.
const HALVINGS: usize = 200;

/// Keeps a step finite where F is constant and nothing else bounds it.
const LONGEST_STEP: f64 = 1e150;

/// A first step that moves the point by a hundredth of its size at most.
fn cautious_step(point: &Point) -> f64 {
    (1e-2 * max_norm(&point.x).max(1.0) / max_norm(&point.f)).min(LONGEST_STEP)
}

/// Sets `to` to P(from − step·direction) with its value of F, and tells whether F is defined there.
fn projected_step(
    context: &Context,
    from: &[f64],
    step: f64,
    direction: &[f64],
    to: &mut Point,
) -> Result<bool, Failure> {
    context.problem().projection("a first-order method")?.project_step(from, step, direction, &mut to.x)?;
    Ok(context.evaluate(&to.x, &mut to.f).is_ok())
}
