//! The equilibrium conditions of an oligopoly: F, its Jacobian, and the residual.

use vi_core::map::{Derivatives, Jacobian};
use vi_core::vector::largest;
use vi_core::{Failure, Map, Matrix, Triplets, Undefined};

use super::parts::Demand;
use super::{Oligopoly, Row};
use crate::units::scaled;

pub(super) struct Totals {
    /// By firm.
    pub(super) output: Vec<f64>,
    /// By market.
    pub(super) sold: Vec<f64>,
    /// By market, with two derivatives.
    pub(super) price: Vec<[f64; 3]>,
}

impl Row {
    pub(super) fn used(&self, output: &[f64]) -> f64 {
        self.uses.iter().fold(0.0, |sum, &(firm, rate)| sum + rate * output[firm])
    }
}

impl Oligopoly {
    pub(super) fn totals(&self, x: &[f64]) -> Totals {
        let (mut output, mut sold) = (vec![0.0; self.firms.len()], vec![0.0; self.markets.len()]);
        for (sale, quantity) in self.sales.iter().zip(x) {
            output[sale.firm] += quantity;
            sold[sale.market] += quantity;
        }
        let price =
            self.markets.iter().zip(&sold).map(|(market, &total)| market.demand.price(total)).collect();
        Totals { output, sold, price }
    }

    /// What one more unit of output costs each firm beyond its unit cost, `term` applied to each part.
    fn marginal_costs(&self, x: &[f64], output: &[f64], term: impl Fn(f64) -> f64) -> Vec<f64> {
        let mut costs: Vec<f64> =
            self.firms.iter().zip(output).map(|(firm, &output)| firm.rising_cost(output)).collect();
        for (row, price) in self.rows.iter().zip(&x[self.sales.len()..]) {
            row.uses.iter().for_each(|&(firm, rate)| costs[firm] += term(rate * price));
        }
        costs
    }

    /// The natural residual with each condition [scaled] by the size of its terms. A market's
    /// `typical` total stands in for its actual one as that goes to 0.
    pub(super) fn residual(&self, x: &[f64], f: &[f64], typical: &[f64]) -> f64 {
        let Totals { output, sold, price } = self.totals(x);
        let costs = self.marginal_costs(x, &output, f64::abs);
        // By firm, the smallest sum of money and the smallest quantity that matter to it.
        let (mut money, mut quantity) =
            (vec![f64::INFINITY; self.firms.len()], vec![f64::INFINITY; self.firms.len()]);
        let sales = largest(self.sales.iter().enumerate().map(|(k, sale)| {
            let [price, slope, curvature] = price[sale.market];
            let total = sold[sale.market];
            let size = sale.unit_cost.abs() + costs[sale.firm] + price.abs() + (slope * total).abs();
            // An isoelastic market is never empty at an equilibrium, so there the actual total counts.
            let total = if curvature == 0.0 { total.max(typical[sale.market].min(1.0)) } else { total };
            money[sale.firm] = money[sale.firm].min(size);
            quantity[sale.firm] = quantity[sale.firm].min(total);
            let to_cap =
                if sale.most.is_finite() { scaled(x[k] - sale.most, total) } else { f64::NEG_INFINITY };
            scaled(f[k], size).min(scaled(x[k], total)).max(to_cap)
        }));
        let rows = largest(self.rows.iter().zip(self.sales.len()..).map(|(row, k)| {
            let size = row
                .uses
                .iter()
                .map(|&(firm, rate)| rate.abs() * output[firm].max(1e-3 * quantity[firm]))
                .sum::<f64>();
            let price_size =
                row.uses.iter().map(|&(firm, rate)| money[firm] / rate.abs()).fold(f64::MAX, f64::min);
            scaled(f[k], size + row.at_most.abs()).min(scaled(x[k], price_size.min(1.0)))
        }));
        sales.max(rows).max(self.overreach(x, &sold))
    }

    /// How far the shares in isoelastic markets are from those that the first-order conditions can vouch for.
    ///
    /// Marginal revenue is price × (1 − share/elasticity). Beyond a share equal to the elasticity it is
    /// negative and profit need not be concave, so a subsidized firm could be at its worst reply. And
    /// if every seller has that very share, the conditions hold ever better as the price runs off.
    fn overreach(&self, x: &[f64], sold: &[f64]) -> f64 {
        const CLOSE: f64 = 1e-8;
        let mut shares = vec![(f64::INFINITY, 0.0); self.markets.len()];
        for (sale, quantity) in self.sales.iter().zip(x) {
            let (share, (least, most)) = (quantity / sold[sale.market], shares[sale.market]);
            if share > CLOSE {
                shares[sale.market] = (share.min(least), share.max(most));
            }
        }
        largest(self.markets.iter().zip(shares).map(|(market, (least, most))| match market.demand {
            Demand::Isoelastic { elasticity, .. } if least >= elasticity - CLOSE => 1.0,
            Demand::Isoelastic { elasticity, .. } => (most - elasticity).max(0.0),
            Demand::Linear { .. } => 0.0,
        }))
    }
}

impl Map for Oligopoly {
    fn dimension(&self) -> usize {
        self.sales.len() + self.rows.len()
    }

    fn evaluate(&self, x: &[f64], fx: &mut [f64]) -> Result<(), Undefined> {
        let Totals { output, price, .. } = self.totals(x);
        let costs = self.marginal_costs(x, &output, |cost| cost);
        let (losses, slacks) = fx.split_at_mut(self.sales.len());
        for ((loss, sale), quantity) in losses.iter_mut().zip(&self.sales).zip(x) {
            let [price, slope, _] = price[sale.market];
            *loss = sale.unit_cost + costs[sale.firm] - price - quantity * slope;
        }
        for (slack, row) in slacks.iter_mut().zip(&self.rows) {
            *slack = row.at_most - row.used(&output);
        }
        Ok(())
    }

    fn derivatives(&self) -> Derivatives<'_> {
        Derivatives::Exact(self)
    }
}

impl Jacobian for Oligopoly {
    /// The totals are the firms' outputs, the markets' sales, and, if there are constraints, what
    /// each firm pays for them per unit.
    fn jacobian(&self, x: &[f64]) -> Result<Matrix, Failure> {
        let Totals { output, price, .. } = self.totals(x);
        let (n, firms) = (self.dimension(), self.firms.len());
        let (market_totals, charges) = (firms, firms + self.markets.len());
        let count = charges + if self.rows.is_empty() { 0 } else { firms };
        let (mut direct, mut effects, mut totals) =
            (Triplets::new(n, n), Triplets::new(n, count), Triplets::new(count, n));

        let cost_slopes: Vec<f64> =
            self.firms.iter().zip(&output).map(|(firm, &output)| firm.rising_cost_slope(output)).collect();
        for (k, sale) in self.sales.iter().enumerate() {
            let [_, slope, curvature] = price[sale.market];
            direct.add(k, k, -slope);
            totals.add(sale.firm, k, 1.0);
            effects.add(k, sale.firm, cost_slopes[sale.firm]);
            totals.add(market_totals + sale.market, k, 1.0);
            effects.add(k, market_totals + sale.market, -slope - x[k] * curvature);
            if !self.rows.is_empty() {
                effects.add(k, charges + sale.firm, 1.0);
            }
        }
        for (row, k) in self.rows.iter().zip(self.sales.len()..) {
            for &(firm, rate) in &row.uses {
                totals.add(charges + firm, k, rate);
                effects.add(k, firm, -rate);
            }
        }
        Ok(Matrix::sparse(direct.build()?)?.with_totals(effects.build()?, totals.build()?)?)
    }
}
