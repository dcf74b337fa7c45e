//! The time that a link takes, as a function of the flows.
//!
//! | Costs | Use |
//! |---|---|
//! | The links' own BPR functions | [`Bpr`], the default |
//! | Any function of the link's flow | [`separable`] |
//! | Any function of all flows | [`interacting`] |
//! | Priority junctions | [`Junctions`] |
//! | A type of your own | the trait [`LinkCosts`] |
//!
//! Flows are totals over the classes, in car equivalents. Costs must be finite at any flows that are
//! not negative, and should not fall as a link's own flow rises.

mod bpr;
mod closures;
mod junctions;
mod marginal;

pub use bpr::Bpr;
pub use closures::{interacting, separable};
pub use junctions::Junctions;
pub(crate) use marginal::Marginal;

/// The links' travel times.
pub trait LinkCosts: Send + Sync {
    /// A link's time when its flow is `own` and the others' are as in `flows`.
    fn cost(&self, link: usize, own: f64, flows: &[f64]) -> f64;

    /// That time and its slope in `own`. Unless overridden, the slope is taken by differences.
    fn cost_and_slope(&self, link: usize, own: f64, flows: &[f64]) -> (f64, f64) {
        let step = 1e-5 * own.max(1e-3);
        let (below, above) = ((own - step).max(0.0), own + step);
        (
            self.cost(link, own, flows),
            (self.cost(link, above, flows) - self.cost(link, below, flows)) / (above - below),
        )
    }

    /// Whether each time depends on the link's own flow alone. `flows` may then be empty.
    fn is_separable(&self) -> bool {
        false
    }

    /// The integral of a separable time from 0 to `flow`, if it is known.
    fn integral(&self, _link: usize, _flow: f64) -> Option<f64> {
        None
    }

    /// The number of links that it was made for, if it knows.
    fn link_count(&self) -> Option<usize> {
        None
    }
}
