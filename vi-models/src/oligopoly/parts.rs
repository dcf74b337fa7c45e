//! Markets, firms and shared limits, as a user describes them.

use crate::check::owned;

/// A market, whose price falls with the total Q sold there.
#[derive(Clone, Debug, PartialEq)]
pub struct Market {
    pub(super) name: String,
    pub(super) demand: Demand,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Demand {
    Linear { intercept: f64, slope: f64 },
    Isoelastic { scale: f64, elasticity: f64 },
}

impl Market {
    /// price = intercept − slope·Q.
    pub fn linear(name: impl Into<String>, intercept: f64, slope: f64) -> Self {
        Self { name: name.into(), demand: Demand::Linear { intercept, slope } }
    }

    /// price = (scale/Q)^(1/elasticity).
    pub fn isoelastic(name: impl Into<String>, scale: f64, elasticity: f64) -> Self {
        Self { name: name.into(), demand: Demand::Isoelastic { scale, elasticity } }
    }
}

impl Demand {
    /// The price at a total, with its first and second derivatives.
    pub(super) fn price(self, total: f64) -> [f64; 3] {
        match self {
            Self::Linear { intercept, slope } => [intercept - slope * total, -slope, 0.0],
            Self::Isoelastic { scale, elasticity } => {
                let power = elasticity.recip();
                let price = (scale / total).powf(power);
                let slope = -power * price / total;
                [price, slope, -(power + 1.0) * slope / total]
            }
        }
    }
}

/// A firm. Its marginal cost is unit cost + (cost slope × output)^(1/supply elasticity), where
/// output is the sum of its sales.
#[derive(Clone, Debug, PartialEq)]
pub struct Firm {
    pub(super) name: String,
    pub(super) unit_cost: UnitCost,
    pub(super) cost_slope: f64,
    pub(super) supply_elasticity: f64,
    pub(super) max_sales: f64,
    pub(super) capacity: f64,
}

#[derive(Clone, Debug, PartialEq)]
pub(super) enum UnitCost {
    Everywhere(f64),
    ByMarket(Vec<(String, f64)>),
}

impl Firm {
    /// A firm that sells in every market at this unit cost, with no caps and cost slope 0.
    pub fn new(name: impl Into<String>, unit_cost: f64) -> Self {
        let unit_cost = UnitCost::Everywhere(unit_cost);
        Self {
            name: name.into(),
            unit_cost,
            cost_slope: 0.0,
            supply_elasticity: 1.0,
            max_sales: f64::INFINITY,
            capacity: f64::INFINITY,
        }
    }

    /// A firm that sells only in the named markets, each with its own unit cost.
    pub fn in_markets<N: Into<String>>(
        name: impl Into<String>,
        unit_costs: impl IntoIterator<Item = (N, f64)>,
    ) -> Self {
        Self { unit_cost: UnitCost::ByMarket(owned(unit_costs)), ..Self::new(name, 0.0) }
    }

    /// Sets the cost slope.
    pub fn cost_slope(self, cost_slope: f64) -> Self {
        Self { cost_slope, ..self }
    }

    /// Sets the supply elasticity, which is otherwise 1.
    pub fn supply_elasticity(self, supply_elasticity: f64) -> Self {
        Self { supply_elasticity, ..self }
    }

    /// Caps the sales in each market.
    pub fn max_sales(self, max_sales: f64) -> Self {
        Self { max_sales, ..self }
    }

    /// Caps the output.
    pub fn capacity(self, capacity: f64) -> Self {
        Self { capacity, ..self }
    }

    /// The part of marginal cost that rises with output.
    pub(super) fn rising_cost(&self, output: f64) -> f64 {
        (self.cost_slope * output).powf(self.supply_elasticity.recip())
    }

    /// Its derivative, which is infinite at 0 for a supply elasticity above 1.
    pub(super) fn rising_cost_slope(&self, output: f64) -> f64 {
        let power = self.supply_elasticity.recip();
        if self.cost_slope == 0.0 {
            0.0
        } else {
            power * self.cost_slope * (self.cost_slope * output).powf(power - 1.0)
        }
    }

    /// Its integral from 0.
    pub(super) fn rising_cost_total(&self, output: f64) -> f64 {
        output * self.rising_cost(output) / (1.0 + self.supply_elasticity.recip())
    }
}

/// A constraint that firms share: Σ use × output ≤ `at_most`. All of them face one price for it.
#[derive(Clone, Debug, PartialEq)]
pub struct Limit {
    pub(super) name: String,
    pub(super) uses: Vec<(String, f64)>,
    pub(super) at_most: f64,
}

impl Limit {
    /// `uses` gives, by firm, how much a unit of its output uses.
    pub fn new<N: Into<String>>(
        name: impl Into<String>,
        uses: impl IntoIterator<Item = (N, f64)>,
        at_most: f64,
    ) -> Self {
        Self { name: name.into(), uses: owned(uses), at_most }
    }
}
