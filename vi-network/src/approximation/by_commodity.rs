use vi_core::approximation::Approximation;
use vi_core::{Context, Error, Failure, Form, Point, Problem, Subproblem, Surrogate};

use super::typical_slope;
use crate::traffic::{Terms, Traffic, totals};

/// A φ for [`Traffic::by_origin`] that is separable by commodity and by link (§4.1).
///
/// With the back end [`Blockwise`](vi_core::backend::Blockwise), each commodity then has a convex flow
/// problem of its own. With a search on T it converges for separable costs.
#[doc = crate::example::example!(
    "backend::Blockwise, network::{Routes, approximation::ByCommodity}, step::Harker",
    "by_origin",
    "PartialLinearization::new(ByCommodity::chen_meyer(&traffic, 2.0))\n    .backend(Blockwise::new(Routes::new))\n    .step(Harker)"
)]
pub struct ByCommodity<'a> {
    traffic: &'a Traffic<'a>,
    /// Chen and Meyer's σ.
    scale: Option<f64>,
    strictness: f64,
    flows: Vec<f64>,
}

impl<'a> ByCommodity<'a> {
    /// Chen and Meyer's scaled function: t(f + σ(x − y)), where f is the link's flow and x and y are the
    /// commodity's. With σ = 1 it is Jacobi's.
    pub fn chen_meyer(traffic: &'a Traffic<'a>, scale: f64) -> Self {
        Self { traffic, scale: Some(scale), strictness: 0.0, flows: Vec::new() }
    }

    /// The function of Larsson, Migdalas and Patriksson: t(x), as if the commodity were alone on the link.
    pub fn larsson_migdalas_patriksson(traffic: &'a Traffic<'a>) -> Self {
        Self { traffic, scale: None, strictness: 0.0, flows: Vec::new() }
    }

    /// Adds this share of a typical link's slope to every link's. A dual method needs that, because
    /// times are flat on empty links and on connectors.
    pub fn strictly_convex(mut self, share: f64) -> Self {
        self.strictness = share;
        self
    }
}

impl Approximation for ByCommodity<'_> {
    fn name(&self) -> &str {
        if self.scale.is_some() { "chen-meyer" } else { "larsson-migdalas-patriksson" }
    }

    fn start(&mut self, problem: &Problem) -> Result<Form, Error> {
        let variables = self.traffic.flows().commodities.len() * self.traffic.network().links().len();
        Error::check_size("the origin-based problem", variables, problem.dimension())?;
        Error::check_positive("Chen and Meyer's scale", self.scale.unwrap_or(1.0))?;
        Error::check(
            self.strictness >= 0.0 && self.strictness.is_finite(),
            "the added slope",
            self.strictness,
            "finite and not negative",
        )?;
        Ok(Form::Nonlinear)
    }

    fn subproblem<'s>(
        &'s mut self,
        _context: &'s Context,
        point: &'s Point,
    ) -> Result<Subproblem<'s>, Failure> {
        let (costs, links) = (self.traffic.costs.as_ref(), self.traffic.network().links().len());
        self.flows = totals(&point.x, links);
        let (flows, scale, count) = (&self.flows, self.scale, point.x.len());
        let term = move |j: usize, own: f64| {
            let flow = scale.map_or(own, |scale| flows[j % links] + scale * (own - point.x[j]));
            let (cost, slope) = costs.cost_and_slope(j % links, flow, flows);
            (cost, slope * scale.unwrap_or(1.0))
        };
        let subproblem =
            Subproblem::new(point, Surrogate::Nonlinear(Box::new(Terms { dimension: count, count, term })))?;
        Ok(subproblem.with_proximal(self.strictness * typical_slope(costs, flows)))
    }
}
