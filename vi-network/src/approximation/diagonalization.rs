use vi_core::approximation::{Approximation, Potential};
use vi_core::quadrature::{GAUSS, integral};
use vi_core::vector::{difference, distance, length};
use vi_core::{Context, Error, Failure, Form, Point, Problem, Set, Subproblem, Surrogate};

use super::typical_slope;
use crate::traffic::{Terms, Traffic, totals};

/// Damping is reviewed after this many iterations.
const WINDOW: usize = 6;

/// Each link's time as a function of its own flow, with the other links' flows fixed (§6.1).
///
/// The subproblem is a separable traffic problem. With unit steps it converges if a link's own flow
/// matters more than the others' do. Classes are not fixed against each other, since that needs no help.
#[doc = crate::example::example!(
    "network::{Routes, approximation::Diagonalization}",
    "problem",
    "PartialLinearization::new(Diagonalization::new(&traffic).damped()).backend(Routes::new())"
)]
pub struct Diagonalization<'a> {
    traffic: &'a Traffic<'a>,
    shape: Shape,
    damping: Option<Damping>,
    /// The links' flows at the center, and the slopes of the lines.
    flows: Vec<f64>,
    slopes: Vec<f64>,
}

#[derive(Clone, Copy, PartialEq)]
enum Shape {
    Curve,
    Tangent,
    Fixed { step: f64 },
}

#[derive(Default)]
struct Damping {
    weight: f64,
    /// How far the flows moved in each iteration since the weight last changed.
    moves: Vec<f64>,
}

impl<'a> Diagonalization<'a> {
    /// With the times as they are.
    pub fn new(traffic: &'a Traffic<'a>) -> Self {
        Self { traffic, shape: Shape::Curve, damping: None, flows: Vec::new(), slopes: Vec::new() }
    }

    /// With their tangents: the linearized Jacobi method (§6.2).
    pub fn linearized(traffic: &'a Traffic<'a>) -> Self {
        Self { shape: Shape::Tangent, ..Self::new(traffic) }
    }

    /// With lines of fixed slopes G/γ: the projection method (§5.1). G has the slopes at the start, each
    /// raised to that of a typical link.
    pub fn projection(traffic: &'a Traffic<'a>, step: f64) -> Self {
        Self { shape: Shape::Fixed { step }, ..Self::new(traffic) }
    }

    /// Adds a proximal term, which is 0 until the moves stop shrinking and doubles each time that they do.
    pub fn damped(mut self) -> Self {
        self.damping = Some(Damping::default());
        self
    }

    fn review_damping(&mut self, flows: &[f64]) {
        let (Some(Damping { weight, moves }), costs) = (&mut self.damping, &self.traffic.costs) else {
            return;
        };
        if self.flows.is_empty() {
            return;
        }
        moves.push(distance(flows, &self.flows));
        let [.., earlier, later] =
            moves.chunks_exact(WINDOW).map(|window| window.iter().sum()).collect::<Vec<f64>>()[..]
        else {
            return;
        };
        if moves.len() % WINDOW == 0 && later > 0.98 * earlier {
            // The part of the last change in costs that φ did not see.
            let unseen = flows
                .iter()
                .enumerate()
                .map(|(link, &own)| costs.cost(link, own, flows) - costs.cost(link, own, &self.flows));
            *weight = (2.0 * *weight)
                .max(0.25 * length(unseen) / length(difference(flows, &self.flows).into_iter()));
            moves.clear();
        }
    }
}

impl Approximation for Diagonalization<'_> {
    fn name(&self) -> &str {
        match self.shape {
            Shape::Curve => "diagonalization",
            Shape::Tangent => "linearized-jacobi",
            Shape::Fixed { .. } => "projection",
        }
    }

    fn start(&mut self, problem: &Problem) -> Result<Form, Error> {
        Error::check_size(
            "the problem in link flows",
            self.traffic.flows().dimension(),
            problem.dimension(),
        )?;
        if let Shape::Fixed { step } = self.shape {
            Error::check_positive("the projection step", step)?;
        }
        (self.flows, self.slopes, self.damping) =
            (Vec::new(), Vec::new(), self.damping.take().map(|_| Damping::default()));
        Ok(Form::Nonlinear)
    }

    fn subproblem<'s>(
        &'s mut self,
        _context: &'s Context,
        point: &'s Point,
    ) -> Result<Subproblem<'s>, Failure> {
        let (costs, count) = (self.traffic.costs.as_ref(), self.traffic.network().links().len());
        let flows = totals(&point.x, count);
        self.review_damping(&flows);
        let slopes = flows.iter().enumerate().map(|(link, &own)| costs.cost_and_slope(link, own, &flows).1);
        match self.shape {
            Shape::Tangent => self.slopes = slopes.collect(),
            Shape::Fixed { step } if self.slopes.is_empty() => {
                let typical = typical_slope(costs, &flows);
                self.slopes = slopes.map(|slope| slope.max(typical) / step).collect();
            }
            _ => {}
        }
        self.flows = flows;
        let (flows, slopes, weight) =
            (&self.flows, &self.slopes, self.damping.as_ref().map_or(0.0, |damping| damping.weight));
        let term = move |link: usize, own: f64| {
            let (cost, slope) = slopes.get(link).map_or_else(
                || costs.cost_and_slope(link, own, flows),
                |&slope| (slope * (own - flows[link]), slope),
            );
            (cost + weight * (own - flows[link]), slope + weight)
        };
        Subproblem::new(
            point,
            Surrogate::Nonlinear(Box::new(Terms { dimension: point.x.len(), count, term })),
        )
    }
}

/// Undamped, it gives a gap function. That of [`new`](Diagonalization::new) suits a search best: its subproblems
/// have no negative costs, and so no cycle that would truncate them.
impl Potential for Diagonalization<'_> {
    fn divergence(&self, x: &[f64], y: &[f64]) -> (f64, f64) {
        let links = self.traffic.network().links().len();
        let (x, y) = (totals(x, links), totals(y, links));
        let of_link = |link: usize| {
            let rise = |flow: f64| match self.slopes.get(link) {
                Some(slope) => slope * (flow - y[link]),
                None => self.traffic.costs.cost(link, flow, &y) - self.traffic.costs.cost(link, y[link], &y),
            };
            let along = integral(GAUSS, 2, |share| Ok(rise(y[link] + share * (x[link] - y[link]))));
            (x[link] - y[link]) * along.unwrap_or(f64::NAN)
        };
        let value = (0..links).map(of_link).sum();
        (value, value)
    }
}
