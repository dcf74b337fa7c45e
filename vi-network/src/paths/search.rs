//! Dijkstra's algorithm, from cold or from the tree that slightly different costs gave.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use vi_core::{Error, Failure};

use super::{Graph, Metric, NONE, ShortestPaths};

/// The shortest paths from one origin to its destinations, and the space to find them in.
pub(crate) struct Search<'a> {
    graph: &'a Graph,
    origin: u32,
    distance: Vec<f64>,
    last_arc: Vec<u32>,
    /// Every node but the origin that has a distance.
    reached: Vec<u32>,
    marked: Vec<bool>,
    /// The leading half of a distance's bits, and a node. A node is scanned again if that rounding mattered.
    heap: BinaryHeap<Reverse<u64>>,
}

const NODE_BITS: u64 = u32::MAX as u64;

impl<'a> Search<'a> {
    pub(crate) fn new(graph: &'a Graph) -> Self {
        let n = graph.node_count();
        let (distance, last_arc) = (vec![f64::INFINITY; n], vec![NONE; n]);
        Self {
            graph,
            origin: 0,
            distance,
            last_arc,
            reached: Vec::new(),
            marked: vec![false; n],
            heap: BinaryHeap::new(),
        }
    }

    /// Finds the paths. `tree` is empty or holds an earlier answer for this origin, and is replaced by
    /// this one: the arcs of a tree that reaches the destinations, each after the arc before it.
    pub(crate) fn run(
        &mut self,
        oracle: Option<&dyn ShortestPaths>,
        metric: &Metric,
        origin: u32,
        destinations: &[u32],
        tree: &mut Vec<u32>,
    ) -> Result<(), Failure> {
        self.distance.fill(f64::INFINITY);
        self.reached.clear();
        self.heap.clear();
        (self.origin, self.distance[origin as usize], self.last_arc[origin as usize]) = (origin, 0.0, NONE);
        match oracle {
            Some(oracle) => self.consult(oracle, metric, destinations, tree)?,
            None if tree.is_empty() => {
                self.heap.push(Reverse(u64::from(origin)));
                self.settle(metric, destinations);
                self.write_tree(destinations, tree);
            }
            None => {
                self.label(metric, tree);
                if self.find_shortcuts(metric, destinations) {
                    self.reached.splice(0..0, tree.iter().map(|&arc| self.graph.ends[arc as usize].1));
                    self.settle(metric, destinations);
                    self.write_tree(destinations, tree);
                }
            }
        }
        // Destinations are known to be reachable, so only an overflow can leave one out.
        if self.radius(destinations).is_finite() { Ok(()) } else { Err(Failure::Undefined) }
    }

    /// The cost of the path to a destination.
    pub(crate) fn cost(&self, metric: &Metric, destination: u32) -> f64 {
        metric.unshifted(self.distance[destination as usize], self.origin, destination)
    }

    /// Appends the links of the path to a destination.
    pub(crate) fn append_path(&self, destination: u32, links: &mut Vec<u32>) {
        let (begin, mut node) = (links.len(), destination);
        while node != self.origin {
            let arc = self.last_arc[node as usize] as usize;
            links.push(self.graph.link[arc]);
            node = self.graph.ends[arc].0;
        }
        links[begin..].reverse();
    }

    /// Adds the flows that carry `volumes` to `destinations` along the tree. This spends the distances.
    pub(crate) fn load(&mut self, tree: &[u32], destinations: &[u32], volumes: &[f64], flows: &mut [f64]) {
        let passing = &mut self.distance;
        passing.fill(0.0);
        destinations.iter().zip(volumes).for_each(|(&node, &volume)| passing[node as usize] = volume);
        for &arc in tree.iter().rev() {
            let (tail, head) = self.graph.ends[arc as usize];
            flows[self.graph.link[arc as usize] as usize] += passing[head as usize];
            passing[tail as usize] += passing[head as usize];
        }
    }

    fn radius(&self, destinations: &[u32]) -> f64 {
        destinations
            .iter()
            .map(|&node| self.distance[node as usize])
            .fold(0.0, |most, next| if next > most { next } else { most })
    }

    fn label(&mut self, metric: &Metric, tree: &[u32]) {
        for &arc in tree {
            let (tail, head) = self.graph.ends[arc as usize];
            self.distance[head as usize] = self.distance[tail as usize] + metric.costs[arc as usize];
            self.last_arc[head as usize] = arc;
        }
    }

    #[inline]
    fn improve(&mut self, node: u32, distance: f64, arc: usize) {
        if self.distance[node as usize] == f64::INFINITY {
            self.reached.push(node);
        }
        (self.distance[node as usize], self.last_arc[node as usize]) = (distance, arc as u32);
        self.heap.push(Reverse(distance.to_bits() & !NODE_BITS | u64::from(node)));
    }

    /// Tries every arc against the labels. One that ends beyond the farthest destination cannot help.
    fn find_shortcuts(&mut self, metric: &Metric, destinations: &[u32]) -> bool {
        let radius = self.radius(destinations);
        for (arc, (&(tail, head), cost)) in self.graph.ends.iter().zip(&metric.costs).enumerate() {
            let (through, known) = (self.distance[tail as usize] + cost, self.distance[head as usize]);
            if through < if known < radius { known } else { radius } {
                self.improve(head, through, arc);
            }
        }
        !self.heap.is_empty()
    }

    fn settle(&mut self, metric: &Metric, destinations: &[u32]) {
        // No destination before this one is further away than the nodes being scanned.
        let mut open = 0;
        while let Some(Reverse(key)) = self.heap.pop() {
            let (node, level) = ((key & NODE_BITS) as usize, key & !NODE_BITS);
            while destinations.get(open).is_some_and(|&next| self.distance[next as usize].to_bits() <= level)
            {
                open += 1;
            }
            if open == destinations.len() {
                break;
            }
            let here = self.distance[node];
            if here.to_bits() < level {
                continue;
            }
            for arc in self.graph.arcs_from(node) {
                let (head, through) = (self.graph.ends[arc].1, here + metric.costs[arc]);
                if through < self.distance[head as usize] {
                    self.improve(head, through, arc);
                }
            }
        }
    }

    /// Orders the last arcs of the nodes that are no further than the destinations.
    fn write_tree(&mut self, destinations: &[u32], tree: &mut Vec<u32>) {
        let radius = self.radius(destinations);
        self.marked.fill(false);
        self.marked[self.origin as usize] = true;
        tree.clear();
        tree.reserve_exact(self.reached.len());
        for mut node in self.reached.iter().copied().filter(|&node| self.distance[node as usize] <= radius) {
            let begin = tree.len();
            while !std::mem::replace(&mut self.marked[node as usize], true) {
                tree.push(self.last_arc[node as usize]);
                node = self.graph.ends[self.last_arc[node as usize] as usize].0;
            }
            if tree.len() > begin + 1 {
                tree[begin..].reverse();
            }
        }
    }

    /// Takes the tree from a user's algorithm, keeping only what hangs from the origin.
    fn consult(
        &mut self,
        oracle: &dyn ShortestPaths,
        metric: &Metric,
        destinations: &[u32],
        tree: &mut Vec<u32>,
    ) -> Result<(), Error> {
        let (graph, mut last_arc) = (self.graph, vec![None; self.distance.len()]);
        oracle.tree(graph, &metric.costs, self.origin as usize, &mut last_arc);
        last_arc[self.origin as usize] = None;
        tree.clear();
        let mut pending = vec![self.origin as usize];
        while let Some(node) = pending.pop() {
            for arc in graph.arcs_from(node).filter(|&arc| last_arc[graph.ends[arc].1 as usize] == Some(arc))
            {
                tree.push(arc as u32);
                pending.push(graph.ends[arc].1 as usize);
            }
        }
        self.label(metric, tree);
        let (needs, remedy) = ("a tree of shortest paths to every destination", "check your `ShortestPaths`");
        let is_right = self.radius(destinations).is_finite() && !self.has_shortcut(metric);
        is_right.then_some(()).ok_or(Error::Unsupported { user: "a set of flows", needs, remedy })
    }

    fn has_shortcut(&self, metric: &Metric) -> bool {
        self.graph
            .arcs()
            .zip(&metric.costs)
            .any(|((tail, head), cost)| (self.distance[tail] + cost) * (1.0 + 1e-14) < self.distance[head])
    }
}
