//! Consumers and activities, as a user describes them.

use crate::check::owned;

/// A consumer with CES preferences, who spends the value of an endowment.
///
/// With weights a, elasticity σ and income I, demand for good j is I·aⱼpⱼ^(−σ) / Σ aₖpₖ^(1−σ).
#[derive(Clone, Debug, PartialEq)]
pub struct Consumer {
    pub(super) name: String,
    pub(super) endowment: Vec<(String, f64)>,
    pub(super) weights: Vec<(String, f64)>,
    pub(super) elasticity: f64,
}

impl Consumer {
    /// A Cobb-Douglas consumer who owns and wants nothing yet.
    pub fn new(name: impl Into<String>) -> Self {
        Self { name: name.into(), endowment: Vec::new(), weights: Vec::new(), elasticity: 1.0 }
    }

    /// Sets what the consumer owns, by good.
    pub fn endowment<N: Into<String>>(self, amounts: impl IntoIterator<Item = (N, f64)>) -> Self {
        Self { endowment: owned(amounts), ..self }
    }

    /// Sets the weights, by good.
    pub fn weights<N: Into<String>>(self, weights: impl IntoIterator<Item = (N, f64)>) -> Self {
        Self { weights: owned(weights), ..self }
    }

    /// Sets the elasticity of substitution: 1 is Cobb-Douglas and 0 is Leontief.
    pub fn elasticity(self, elasticity: f64) -> Self {
        Self { elasticity, ..self }
    }
}

/// A way to produce with constant returns.
#[derive(Clone, Debug, PartialEq)]
pub struct Activity {
    pub(super) name: String,
    pub(super) net_output: Vec<(String, f64)>,
}

impl Activity {
    /// From the net output of each good at level 1. Inputs are negative.
    pub fn new<N: Into<String>>(
        name: impl Into<String>,
        net_output: impl IntoIterator<Item = (N, f64)>,
    ) -> Self {
        Self { name: name.into(), net_output: owned(net_output) }
    }
}
