//! The φ that need a network.
//!
//! | Type | View | φ on a link |
//! |---|---|---|
//! | [`Diagonalization`] | Link flows | Its time with the other links' flows fixed, or a line in place of that |
//! | [`ByCommodity`] | Origin-based | A function of one commodity's flow |

mod by_commodity;
mod diagonalization;

pub use by_commodity::ByCommodity;
pub use diagonalization::Diagonalization;

use crate::costs::LinkCosts;

/// The slope of a typical link: the mean of the links' slopes, weighted by their flows.
fn typical_slope(costs: &dyn LinkCosts, flows: &[f64]) -> f64 {
    let weighted: f64 =
        flows.iter().enumerate().map(|(link, &flow)| flow * costs.cost_and_slope(link, flow, flows).1).sum();
    Some(weighted / flows.iter().sum::<f64>())
        .filter(|slope| *slope > 0.0 && slope.is_finite())
        .unwrap_or(1.0)
}
