//! The set of link flows that carry a demand.

use std::any::Any;
use std::sync::{Arc, Mutex, PoisonError};

use vi_core::set::{Constraints, LinearOracle};
use vi_core::vector::{largest, max_norm};
use vi_core::{Failure, Problem, Set};

use crate::parallel::accumulate;
use crate::paths::{Graph, Metric, Search, ShortestPaths};
use crate::sum::compensated;

/// Below this many arcs in all searches together, a second thread costs more than it saves.
const PARALLEL_WORK: usize = 50_000;

/// The trips of one class from one origin, in car equivalents.
#[derive(Debug)]
pub(crate) struct Commodity {
    pub(crate) origin: u32,
    pub(crate) destinations: Vec<u32>,
    pub(crate) volumes: Vec<f64>,
}

/// The link flows that carry a demand, from [`Traffic::flows`](crate::Traffic::flows).
///
/// The variables are the first class's flows on all links, then the second's, and so on, in car
/// equivalents. The linear oracle is all-or-nothing loading on shortest paths, in parallel over origins.
/// Flows may also circle, so a cycle of negative cost makes it [unbounded](Failure::Unbounded).
///
/// A problem on this set is judged by the relative gap, 1 − (least total cost)/(total cost), or by a
/// node's imbalance as a share of all trips if that is larger.
pub struct Flows {
    pub(crate) graph: Arc<Graph>,
    /// Each commodity with its class.
    pub(crate) commodities: Arc<[(usize, Arc<Commodity>)]>,
    pub(crate) classes: usize,
    pub(crate) oracle: Option<Arc<dyn ShortestPaths>>,
    /// The costs of the last gap and their loading, which Frank-Wolfe asks for next.
    last: Mutex<(Vec<f64>, Vec<f64>)>,
}

impl Clone for Flows {
    fn clone(&self) -> Self {
        Self::new(self.graph.clone(), self.commodities.clone(), self.classes, self.oracle.clone())
    }
}

impl Flows {
    pub(crate) fn new(
        graph: Arc<Graph>,
        commodities: Arc<[(usize, Arc<Commodity>)]>,
        classes: usize,
        oracle: Option<Arc<dyn ShortestPaths>>,
    ) -> Self {
        Self { graph, commodities, classes, oracle, last: Mutex::default() }
    }

    /// A problem's set, if it is one of flows.
    pub(crate) fn of<'a>(problem: &'a Problem) -> Option<&'a Self> {
        problem.set().as_any()?.downcast_ref()
    }

    /// The set of each commodity, which is one class's trips from one origin, with that class.
    pub fn by_commodity(&self) -> impl Iterator<Item = (usize, Self)> {
        self.commodities.iter().map(|(class, commodity)| {
            (
                *class,
                Self::new(self.graph.clone(), Arc::new([(0, commodity.clone())]), 1, self.oracle.clone()),
            )
        })
    }

    pub(crate) fn metrics(&self, costs: &[f64]) -> Result<Vec<Metric>, Failure> {
        costs.chunks(self.graph.link_count()).map(|costs| Metric::new(&self.graph, costs)).collect()
    }

    /// The all-or-nothing flows, and each commodity's least cost to each of its destinations.
    pub(crate) fn shortest(&self, costs: &[f64]) -> Result<(Vec<f64>, Vec<Vec<f64>>), Failure> {
        let (metrics, links) = (self.metrics(costs)?, self.graph.link_count());
        let scratch = || (Search::new(&self.graph), Vec::new());
        let (flows, least) = accumulate(
            &self.commodities,
            costs.len(),
            scratch,
            |(search, tree), (class, commodity), flows| {
                let Commodity { origin, destinations, volumes } = &**commodity;
                tree.clear();
                search.run(self.oracle.as_deref(), &metrics[*class], *origin, destinations, tree)?;
                let least = destinations.iter().map(|&node| search.cost(&metrics[*class], node)).collect();
                search.load(tree, destinations, volumes, &mut flows[class * links..]);
                Ok(least)
            },
        );
        Ok((flows, least.into_iter().collect::<Result<_, Failure>>()?))
    }

    /// For each class, what each node must send out beyond what it takes in.
    fn supplies(&self) -> Vec<Vec<f64>> {
        let mut supplies = vec![vec![0.0; self.graph.node_count()]; self.classes];
        for (class, commodity) in self.commodities.iter() {
            supplies[*class][commodity.origin as usize] += compensated(commodity.volumes.iter().copied());
            commodity
                .destinations
                .iter()
                .zip(&commodity.volumes)
                .for_each(|(&node, volume)| supplies[*class][node as usize] -= volume);
        }
        supplies
    }

    /// The largest negative flow, flow on a closed link or imbalance at a node, as a share of all trips.
    pub(crate) fn imbalance(&self, x: &[f64]) -> f64 {
        let of_class = |(mut unsent, x): (Vec<f64>, &[f64])| {
            let mut astray = x.to_vec();
            for ((tail, head), &link) in self.graph.arcs().zip(&self.graph.link) {
                let flow = std::mem::replace(&mut astray[link as usize], x[link as usize].min(0.0));
                unsent[tail] -= flow;
                unsent[head] += flow;
            }
            max_norm(&unsent).max(max_norm(&astray))
        };
        let trips: f64 = self.commodities.iter().flat_map(|(_, commodity)| &commodity.volumes).sum();
        share(
            largest(self.supplies().into_iter().zip(x.chunks(self.graph.link_count())).map(of_class)),
            trips,
        )
    }
}

fn share(part: f64, whole: f64) -> f64 {
    if part == 0.0 { 0.0 } else { part / whole }
}

/// The relative gap of flows x at these costs, from the least total cost of each commodity.
pub(crate) fn relative_gap(x: &[f64], costs: &[f64], least: impl IntoIterator<Item = f64>) -> f64 {
    let spent = x.iter().zip(costs).map(|(flow, cost)| flow * cost);
    share(compensated(spent.clone().chain(least.into_iter().map(|least| -least))), spent.map(f64::abs).sum())
}

impl Set for Flows {
    fn dimension(&self) -> usize {
        self.classes * self.graph.link_count()
    }

    fn linear_oracle(&self) -> Option<&dyn LinearOracle> {
        Some(self)
    }

    /// Conservation of flow describes the set only if it has a single commodity.
    fn constraints(&self) -> Option<Constraints> {
        if self.commodities.len() != 1 || self.classes != 1 {
            return None;
        }
        let (mut upper, mut rows) = (vec![0.0; self.dimension()], vec![Vec::new(); self.graph.node_count()]);
        for ((tail, head), &link) in
            self.graph.arcs().zip(&self.graph.link).filter(|((tail, head), _)| tail != head)
        {
            upper[link as usize] = f64::INFINITY;
            rows[tail].push((link as usize, 1.0));
            rows[head].push((link as usize, -1.0));
        }
        // The origin's row follows from the others.
        let needed = rows
            .into_iter()
            .zip(self.supplies().remove(0))
            .filter(|(terms, supply)| !terms.is_empty() && *supply <= 0.0);
        needed
            .into_iter()
            .try_fold(Constraints::new(vec![0.0; upper.len()], upper).ok()?, |all, (terms, supply)| {
                all.with_row(terms, supply, supply)
            })
            .ok()
    }

    fn is_parallel(&self) -> bool {
        self.commodities.len() * self.graph.link_count() >= PARALLEL_WORK
    }

    fn as_any(&self) -> Option<&dyn Any> {
        Some(self)
    }
}

impl LinearOracle for Flows {
    fn minimize(&self, cost: &[f64], x: &mut [f64]) -> Result<(), Failure> {
        let (last_cost, loading) =
            std::mem::take(&mut *self.last.lock().unwrap_or_else(PoisonError::into_inner));
        x.copy_from_slice(&if last_cost == cost { loading } else { self.shortest(cost)?.0 });
        Ok(())
    }

    /// With several commodities, balanced flows may still take the wrong people to a destination.
    fn contains(&self, x: &[f64]) -> bool {
        self.commodities.len() <= 1 && self.imbalance(x) <= 1e-14
    }

    fn has_relative_gap(&self) -> bool {
        true
    }

    fn gap(&self, x: &[f64], f: &[f64], _scratch: &mut [f64]) -> Result<f64, Failure> {
        let (loading, least) = self.shortest(f)?;
        *self.last.lock().unwrap_or_else(PoisonError::into_inner) = (f.to_vec(), loading);
        let by_pair = self
            .commodities
            .iter()
            .zip(&least)
            .flat_map(|((_, commodity), least)| commodity.volumes.iter().zip(least));
        Ok(largest([relative_gap(x, f, by_pair.map(|(volume, least)| volume * least)), self.imbalance(x)]))
    }
}
