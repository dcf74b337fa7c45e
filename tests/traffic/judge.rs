//! Gaps and balances, computed with petgraph and none of the library's own paths or costs.

use std::collections::HashMap;

use visolve::network::{Demand, Link, Network};
use visolve::petgraph::algo::dijkstra;
use visolve::petgraph::visit::{EdgeFiltered, EdgeRef};

pub fn bpr(link: &Link, flow: f64) -> f64 {
    link.free_flow_time
        * (1.0 + if link.b == 0.0 { 0.0 } else { link.b * (flow / link.capacity).powf(link.power) })
}

pub fn bpr_costs(network: &Network, flows: &[f64], distance_factor: f64) -> Vec<f64> {
    network
        .links()
        .iter()
        .zip(flows)
        .map(|(link, &flow)| bpr(link, flow) + distance_factor * link.length)
        .collect()
}

pub fn junction_costs(network: &Network, flows: &[f64], hours: f64, capacity: Option<f64>) -> Vec<f64> {
    let (links, ends) = (network.links(), network.ends());
    let cost = |a: usize| {
        if !links[a].gives_way {
            return bpr(&links[a], flows[a] / hours);
        }
        let own = capacity.unwrap_or(links[a].capacity);
        let rivals = (0..links.len()).filter(|&b| !links[b].gives_way && ends[b].1 == ends[a].1);
        let x = (flows[a] + rivals.map(|b| own / links[b].capacity * flows[b]).sum::<f64>()) / (hours * own);
        links[a].free_flow_time + 5.0 * (1.0 + (0.8 * (x - 1.0)).exp()).ln()
    };
    (0..links.len()).map(cost).collect()
}

/// Each pair's least cost.
pub fn least_costs(network: &Network, demand: &Demand, costs: &[f64]) -> Vec<f64> {
    let graph = network.to_graph();
    let index: HashMap<u64, _> = graph.node_indices().map(|node| (graph[node], node)).collect();
    let from_one = |trips: &[visolve::network::Trips]| {
        let origin = index[&trips[0].origin];
        let allowed = EdgeFiltered::from_fn(&graph, |edge| {
            edge.source() == origin || !network.is_centroid(graph[edge.source()])
        });
        let distances = dijkstra(&allowed, origin, None, |edge| costs[edge.id().index()]);
        trips.iter().map(|trips| distances[&index[&trips.destination]]).collect::<Vec<f64>>()
    };
    demand.trips().chunk_by(|a, b| a.origin == b.origin).flat_map(from_one).collect()
}

/// A sum by halves, whose rounding error grows only with the logarithm of the count.
fn sum(terms: &[f64]) -> f64 {
    if terms.len() < 4 {
        terms.iter().sum()
    } else {
        sum(&terms[..terms.len() / 2]) + sum(&terms[terms.len() / 2..])
    }
}

/// The relative gap. It asserts that the flows balance at every node and pass through no centroid.
#[track_caller]
pub fn gap(network: &Network, demand: &Demand, flows: &[f64], costs: &[f64]) -> f64 {
    let mut surplus: HashMap<(u64, bool), f64> = HashMap::new();
    let mut send = |from: u64, to: u64, amount: f64| {
        *surplus.entry((from, false)).or_default() -= amount;
        *surplus.entry((to, network.is_centroid(to))).or_default() += amount;
    };
    network.ends().iter().zip(flows).for_each(|(&(from, to), &flow)| send(from, to, flow));
    demand.trips().iter().for_each(|trips| send(trips.origin, trips.destination, -trips.volume));
    let total: f64 = demand.trips().iter().map(|trips| trips.volume).sum();
    assert!(
        flows.iter().all(|&flow| flow >= 0.0)
            && surplus.values().all(|surplus| surplus.abs() <= 1e-12 * total)
    );

    let least: Vec<f64> = least_costs(network, demand, costs)
        .iter()
        .zip(demand.trips())
        .map(|(cost, trips)| cost * trips.volume)
        .collect();
    let spent: Vec<f64> =
        flows.iter().zip(costs).filter(|(flow, _)| **flow > 0.0).map(|(flow, cost)| flow * cost).collect();
    if sum(&spent) == 0.0 { 0.0 } else { (1.0 - sum(&least) / sum(&spent)).abs() }
}

/// The network with other capacities, some links doubled and all shuffled, and a heavier demand.
pub fn disturbed(network: &Network, demand: &Demand, seed: u64) -> (Network, Demand) {
    let (mut random, mut links) = (fastrand::Rng::with_seed(seed), Vec::new());
    for (&(from, to), &(mut link)) in network.ends().iter().zip(network.links()) {
        link.capacity *= 0.6 + 0.8 * random.f64();
        links.extend(vec![(from, to, link); 1 + usize::from(random.u8(..20) == 0)]);
    }
    random.shuffle(&mut links);
    let centroids =
        network.ends().iter().flat_map(|&(from, to)| [from, to]).filter(|&node| network.is_centroid(node));
    let heavier = demand
        .trips()
        .iter()
        .map(|trips| (trips.origin, trips.destination, trips.volume * (1.0 + random.f64())));
    (Network::new(links).unwrap().with_centroids(centroids), Demand::new(heavier).unwrap())
}
