use std::ops::Range;

use petgraph::algo::kosaraju_scc;
use petgraph::graph::{DiGraph, NodeIndex};
use petgraph::visit::{Dfs, Reversed, VisitMap, Walker};
use rustc_hash::FxHashMap;

use crate::network::Network;

/// A network in compact form: nodes are counted from 0, and arcs are sorted by tail.
///
/// A centroid is two nodes, one that links leave and one that they enter, so no path can pass through
/// it. Closed links have no arc.
#[derive(Clone, Debug)]
pub struct Graph {
    /// Each arc's tail and head.
    pub(super) ends: Vec<(u32, u32)>,
    /// The link of each arc.
    pub(crate) link: Vec<u32>,
    first_arc: Vec<u32>,
    link_count: usize,
    /// By number, and by whether it is the entered half of a centroid.
    nodes: FxHashMap<(u64, bool), u32>,
    numbers: Vec<u64>,
}

impl Graph {
    pub(crate) fn new(network: &Network) -> Self {
        let (mut nodes, mut numbers) = (FxHashMap::default(), Vec::new());
        let mut node = |number: u64, entered: bool| {
            *nodes.entry((number, entered && network.is_centroid(number))).or_insert_with(|| {
                numbers.push(number);
                numbers.len() as u32 - 1
            })
        };
        let open =
            network.ends().iter().zip(network.links()).zip(0..).filter(|((_, link), _)| link.is_open());
        let mut arcs: Vec<((u32, u32), u32)> =
            open.map(|((&(from, to), _), index)| ((node(from, false), node(to, true)), index)).collect();
        arcs.sort_by_key(|arc| arc.0.0);
        let (ends, link): (Vec<(u32, u32)>, Vec<u32>) = arcs.into_iter().unzip();
        let first_arc = (0..=numbers.len() as u32)
            .map(|node| ends.partition_point(|ends| ends.0 < node) as u32)
            .collect();
        Self { ends, link, first_arc, link_count: network.links().len(), nodes, numbers }
    }

    /// The number of nodes.
    pub fn node_count(&self) -> usize {
        self.numbers.len()
    }

    /// Each arc's tail and head.
    pub fn arcs(&self) -> impl ExactSizeIterator<Item = (usize, usize)> + Clone {
        self.ends.iter().map(|&(tail, head)| (tail as usize, head as usize))
    }

    /// The arcs that leave a node.
    pub fn arcs_from(&self, node: usize) -> Range<usize> {
        self.first_arc[node] as usize..self.first_arc[node + 1] as usize
    }

    pub(crate) fn link_count(&self) -> usize {
        self.link_count
    }

    pub(crate) fn number(&self, node: u32) -> u64 {
        self.numbers[node as usize]
    }

    /// The node at which routes from or to this number start or end, if it has a link that they can use.
    pub(crate) fn node(&self, network: &Network, number: u64, entered: bool) -> Option<u32> {
        self.nodes.get(&(number, entered && network.is_centroid(number))).copied()
    }

    pub(crate) fn to_petgraph<W>(&self, weight: impl Fn(usize) -> W) -> DiGraph<(), W> {
        let mut graph = DiGraph::with_capacity(self.node_count() + 1, self.ends.len());
        (0..self.node_count()).for_each(|_| _ = graph.add_node(()));
        self.ends
            .iter()
            .enumerate()
            .for_each(|(arc, &(tail, head))| _ = graph.add_edge(tail.into(), head.into(), weight(arc)));
        graph
    }

    /// Tells whether there is a path between two nodes. It is quick if calls with one origin come together.
    pub(crate) fn reachability(&self) -> impl FnMut(u32, u32) -> bool {
        let graph = self.to_petgraph(|_| ());
        let visited = |nodes: &mut dyn Iterator<Item = NodeIndex>| {
            let mut visited = vec![false; self.node_count()];
            nodes.for_each(|node| visited[node.index()] = true);
            visited
        };
        // Most pairs are joined through the largest strong component, which spares a search for each origin.
        let hub = kosaraju_scc(&graph).into_iter().max_by_key(Vec::len).map(|component| component[0]);
        let from_hub = visited(&mut hub.into_iter().flat_map(|hub| Dfs::new(&graph, hub).iter(&graph)));
        let to_hub = visited(
            &mut hub.into_iter().flat_map(|hub| Dfs::new(Reversed(&graph), hub).iter(Reversed(&graph))),
        );
        let (mut search, mut searched) = (Dfs::empty(&graph), None);
        move |origin, destination| {
            if to_hub[origin as usize] && from_hub[destination as usize] {
                return true;
            }
            if searched.replace(origin) != Some(origin) {
                search.reset(&graph);
                search.move_to(origin.into());
                while search.next(&graph).is_some() {}
            }
            search.discovered.is_visited(&NodeIndex::<u32>::from(destination))
        }
    }
}
