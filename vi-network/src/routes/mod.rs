//! Column generation on routes: the back end of the default method.

mod balance;
mod bundle;
mod detours;
mod links;
mod pool;
mod view;

use std::sync::Arc;

use vi_core::backend::{Backend, solve_within};
use vi_core::vector::{difference, max_norm};
use vi_core::{Context, Error, Failure, Form, Map, Point, Problem, Subproblem};

use crate::flows::{Flows, relative_gap};
use crate::link_model::{Costs, UNSUPPORTED};
use crate::traffic::{Assignment, Traffic, totals};
use balance::Balance;
use detours::Detours;
use pool::Pool;

/// A subproblem that has not reached its accuracy after this many rounds is left as it is.
const MOST_ROUNDS: usize = 50;

/// Gaps below this are rounding.
const LEAST_GAP: f64 = 1e-16;

/// A route that is in use.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Route {
    /// The class of its users.
    pub class: usize,
    /// Where it starts.
    pub origin: u64,
    /// Where it ends.
    pub destination: u64,
    /// Its flow, in the class's vehicles.
    pub flow: f64,
    /// Its links in order, counted from 0.
    pub links: Vec<usize>,
}

/// Solves subproblems on [`Flows`] by keeping routes for each pair of origin and destination.
///
/// A round adds each pair's shortest route, and then balances the known routes by Newton steps. The φ
/// must be diagonal or [separable](vi_core::map::Separable). The result does not depend on the number
/// of threads.
///
/// Link flows are often unique where route flows are not. These use few routes, and are not the
/// proportional ones.
#[doc = crate::example::example!(
    "approximation::Original, network::Routes",
    "problem",
    "PartialLinearization::new(Original).backend(Routes::new())"
)]
#[derive(Default)]
pub struct Routes<'a> {
    pool: Option<Pool>,
    /// Whether the pool is for the run about to start, and whether it is to outlive runs.
    proposed: bool,
    warm: bool,
    accuracy: Option<f64>,
    master: Option<Box<dyn Backend + 'a>>,
    /// The costs at which the routes were last renewed, unless flows have moved since.
    priced: Vec<f64>,
    /// The commodities' least total costs then, and the routes' gap.
    least: Vec<f64>,
    gap: Option<f64>,
}

fn flows<'a>(problem: &'a Problem) -> Result<&'a Flows, Error> {
    Flows::of(problem).ok_or(UNSUPPORTED)
}

impl<'a> Routes<'a> {
    /// With one round for each subproblem.
    pub fn new() -> Self {
        Self::default()
    }

    /// Goes on until the subproblem's gap is this share of what it is at the center, or a cycle of negative cost truncates it.
    pub fn accuracy(mut self, factor: f64) -> Self {
        self.accuracy = Some(factor);
        self
    }

    /// Starts each run on the same set from the routes of the last.
    pub fn warm(mut self) -> Self {
        self.warm = true;
        self
    }

    /// Balances the routes by another back end, which gets [the VI in route flows](Self::problem). Any φ will then do.
    pub fn master(mut self, master: impl Backend + 'a) -> Self {
        self.master = Some(Box::new(master));
        self
    }

    /// The route-flow view: the VI of the known routes' costs, on a simplex for each pair.
    /// It starts from their flows, and is `None` before a run.
    pub fn problem<'s>(&'s self, traffic: &'s Traffic) -> Option<Problem<'s>> {
        self.pool_of(traffic.flows())?.problem(traffic.by_class()).ok()
    }

    /// The routes in use, if they add up to the assignment's flows. After a line search they may not.
    pub fn used(&self, traffic: &Traffic, assignment: &Assignment) -> Option<Vec<Route>> {
        let (Pool { set, bundles, flows }, x) = (self.pool_of(traffic.flows())?, &assignment.solution.x);
        if x.len() != flows.len() || max_norm(&difference(x, flows)) > 1e-12 * max_norm(x) {
            return None;
        }
        let routes = bundles.iter().zip(set.commodities.iter()).flat_map(|(bundle, (class, commodity))| {
            bundle.paths.iter().filter(|path| path.flow > 0.0).map(|path| Route {
                class: *class,
                origin: set.graph.number(commodity.origin),
                destination: set.graph.number(commodity.destinations[path.trip as usize]),
                flow: path.flow / traffic.car_equivalents[*class],
                links: bundle.links(path).collect(),
            })
        });
        Some(routes.collect())
    }

    fn pool_of(&self, set: &Flows) -> Option<&Pool> {
        self.pool.as_ref().filter(|pool| Arc::ptr_eq(&pool.set.commodities, &set.commodities))
    }

    /// Takes the pool out, having loaded it at these costs if there was none for this set.
    fn take_pool(
        &mut self,
        context: &Context,
        costs: impl FnMut(&[f64]) -> Result<Vec<f64>, Failure>,
    ) -> Result<Pool, Failure> {
        let set = flows(context.problem())?;
        if self.pool_of(set).is_none() {
            (self.pool, self.priced, self.gap) = (None, Vec::new(), None);
        }
        self.pool.take().map_or_else(|| Pool::load(set.clone(), context, costs), Ok)
    }

    /// Renews the routes, and returns the gap of the flows x.
    fn price(&mut self, pool: &mut Pool, x: &[f64], costs: &[f64]) -> Result<f64, Failure> {
        if self.priced != costs {
            self.least = pool.price(costs, self.gap.unwrap_or(0.1))?;
            self.priced = costs.to_vec();
        }
        Ok(*self.gap.insert(relative_gap(x, costs, self.least.iter().copied()).abs()))
    }

    fn balance(
        &mut self,
        context: &Context,
        pool: &mut Pool,
        subproblem: &Subproblem,
        gap: f64,
    ) -> Result<(), Failure> {
        let total_cost: f64 =
            pool.flows.iter().zip(&self.priced).map(|(flow, cost)| (flow * cost).abs()).sum();
        self.priced.clear();
        let outcome = if let Some(master) = &mut self.master {
            let problem = pool.problem(subproblem)?;
            let mut flows = problem.start().unwrap_or_default().to_vec();
            solve_within(context, master.as_mut(), &problem, &mut flows)?;
            drop(problem);
            pool.bundles
                .iter_mut()
                .flat_map(|bundle| &mut bundle.paths)
                .zip(flows)
                .for_each(|(path, flow)| path.flow = flow);
            Ok(())
        } else {
            let costs = Costs::new(subproblem, pool.set.graph.link_count())?;
            let mut detours = Detours::new(&pool.set, &pool.bundles, &costs);
            // Aiming ever further ahead makes the last rounds superlinear.
            let goal =
                (gap * (10.0 * gap.sqrt()).min(0.005)).max(0.1 * context.tolerance().min(gap)).max(LEAST_GAP);
            let outcome = Balance::new(&mut detours, &costs, &totals(&pool.flows, costs.terms()))
                .run(context, goal, total_cost);
            detours.write(&mut pool.bundles);
            outcome
        };
        pool.reload();
        outcome
    }

    fn rounds(&mut self, context: &Context, pool: &mut Pool, subproblem: &Subproblem) -> Result<(), Failure> {
        let center = subproblem.center();
        let first = self.price(pool, &center.x, &center.f)?;
        self.balance(context, pool, subproblem, first)?;
        if pool.flows == center.x {
            // New routes were judged by the last gap, and may have saved too little for that.
            self.price(pool, &center.x, &center.f)?;
            self.balance(context, pool, subproblem, first)?;
        }
        let Some(accuracy) = self.accuracy else { return Ok(()) };
        for _ in 1..MOST_ROUNDS {
            let x = pool.flows.clone();
            match self.price(pool, &x, &value(subproblem, &x)?) {
                Ok(gap) if gap > (accuracy * first).max(10.0 * LEAST_GAP) => {
                    self.balance(context, pool, subproblem, gap)?
                }
                Ok(_) | Err(Failure::Unbounded) => break,
                Err(failure) => return Err(failure),
            }
        }
        Ok(())
    }
}

fn value(map: &dyn Map, x: &[f64]) -> Result<Vec<f64>, Failure> {
    let mut value = vec![0.0; x.len()];
    Ok(map.evaluate(x, &mut value).map(|()| value)?)
}

impl Backend for Routes<'_> {
    fn start(&mut self, problem: &Problem, _form: Form) -> Result<(), Error> {
        let accuracy = self.accuracy.unwrap_or(0.5);
        Error::check(
            accuracy > 0.0 && accuracy < 1.0,
            "the accuracy of the route back end",
            accuracy,
            "between 0 and 1",
        )?;
        self.pool.take_if(|_| !self.warm && !self.proposed);
        self.proposed = false;
        flows(problem).map(drop)
    }

    fn solve(
        &mut self,
        context: &Context,
        subproblem: &Subproblem,
        solution: &mut [f64],
    ) -> Result<(), Failure> {
        let mut pool = self.take_pool(context, |_| Ok(subproblem.center().f.clone()))?;
        let outcome = self.rounds(context, &mut pool, subproblem);
        solution.copy_from_slice(&self.pool.insert(pool).flows);
        outcome
    }

    fn propose_start(&mut self, context: &Context) -> Result<Option<Vec<f64>>, Failure> {
        self.pool.take_if(|_| !self.warm);
        self.proposed = true;
        let pool = self.take_pool(context, |x| Ok(context.point(x)?.f))?;
        Ok(Some(self.pool.insert(pool).flows.clone()))
    }

    fn estimate_gap(&mut self, context: &Context, point: &Point) -> Result<Option<f64>, Failure> {
        let mut pool = self.take_pool(context, |_| Ok(point.f.clone()))?;
        let gap = self.price(&mut pool, &point.x, &point.f);
        self.pool = Some(pool);
        gap.map(Some)
    }
}
