//! The routes of one commodity.

use std::ops::Range;

use vi_core::Failure;

use super::links::Links;
use crate::flows::{Commodity, Flows};
use crate::paths::{Metric, Search};
use crate::sum::compensated;

#[derive(Clone, Copy, Debug)]
pub(super) struct Path {
    pub(super) flow: f64,
    /// The sum of its links' random keys. Pairs of routes that differ in the same links differ by the same amount.
    pub(super) key: u64,
    /// Its destination's place in the commodity.
    pub(super) trip: u32,
    start: u32,
    end: u32,
    /// Whether it was its pair's cheapest when last priced.
    pub(super) cheapest: bool,
}

impl Path {
    fn span(&self) -> Range<usize> {
        self.start as usize..self.end as usize
    }
}

/// SplitMix64's output function.
fn key(link: u32) -> u64 {
    let mixed = (u64::from(link) + 1).wrapping_mul(0x9e37_79b9_7f4a_7c15);
    let mixed = (mixed ^ (mixed >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    let mixed = (mixed ^ (mixed >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
    mixed ^ (mixed >> 31)
}

#[derive(Clone, Debug)]
pub(super) struct Bundle {
    /// Ordered by destination.
    pub(super) paths: Vec<Path>,
    /// The links of the paths, and of some that were dropped.
    links: Links,
    /// The last tree of shortest paths.
    tree: Vec<u32>,
}

/// Costs, and the shares of a pair's least cost that decide which routes it keeps.
pub(super) struct Prices<'a> {
    pub(super) metric: &'a Metric,
    pub(super) costs: &'a [f64],
    /// A new route must save this much.
    pub(super) gain: f64,
    /// An unused route may cost this much more.
    pub(super) slack: f64,
}

pub(super) struct Scratch<'a> {
    search: Search<'a>,
    paths: Vec<Path>,
    links: Vec<u32>,
    costs: Vec<f64>,
}

impl<'a> Scratch<'a> {
    pub(super) fn new(set: &'a Flows) -> Self {
        Self { search: Search::new(&set.graph), paths: Vec::new(), links: Vec::new(), costs: Vec::new() }
    }
}

impl Bundle {
    pub(super) fn new(set: &Flows) -> Self {
        Self { paths: Vec::new(), links: Links::new(set.graph.link_count()), tree: Vec::new() }
    }

    #[inline]
    pub(super) fn links(&self, path: &Path) -> impl Iterator<Item = usize> {
        self.links.get(path.span())
    }

    /// Adds the shortest routes and drops useless ones. A pair with no route yet is loaded on its
    /// shortest. Returns the commodity's least total cost.
    pub(super) fn price(
        &mut self,
        set: &Flows,
        commodity: &Commodity,
        prices: &Prices,
        scratch: &mut Scratch,
    ) -> Result<f64, Failure> {
        let Scratch { search, paths, links, costs } = scratch;
        search.run(
            set.oracle.as_deref(),
            prices.metric,
            commodity.origin,
            &commodity.destinations,
            &mut self.tree,
        )?;
        paths.clear();
        links.clear();
        let mut by_pair = self.paths.chunk_by(|a, b| a.trip == b.trip);
        for (trip, (&destination, &volume)) in
            commodity.destinations.iter().zip(&commodity.volumes).enumerate()
        {
            let (known, least) =
                (by_pair.next().unwrap_or_default(), search.cost(prices.metric, destination));
            costs.clear();
            costs.extend(
                known.iter().map(|path| self.links(path).map(|link| prices.costs[link]).sum::<f64>()),
            );
            let best = costs.iter().fold(f64::INFINITY, |best, &cost| if cost < best { cost } else { best });
            let mut fresh = None;
            if best - least > prices.gain * least.abs() {
                let begin = links.len();
                search.append_path(destination, links);
                let key = links[begin..].iter().fold(0, |sum: u64, &link| sum.wrapping_add(key(link)));
                let [start, end] = [begin, links.len()].map(|at| (self.links.len() + at) as u32);
                let flow = if known.is_empty() { volume } else { 0.0 };
                fresh = known.iter().all(|path| path.key != key).then_some(Path {
                    flow,
                    key,
                    trip: trip as u32,
                    start,
                    end,
                    cheapest: true,
                });
            }
            let useful = known
                .iter()
                .zip(&*costs)
                .filter(|(path, cost)| path.flow > 0.0 || **cost - least <= prices.slack * least.abs());
            paths.extend(
                useful
                    .map(|(path, &cost)| Path { cheapest: fresh.is_none() && cost == best, ..*path })
                    .chain(fresh),
            );
        }
        self.store(paths, links);
        let least = commodity.destinations.iter().map(|&node| search.cost(prices.metric, node));
        Ok(compensated(least.zip(&commodity.volumes).map(|(least, volume)| least * volume)))
    }

    /// Takes the new paths, whose links continue into `added`, in little more memory than they need.
    fn store(&mut self, paths: &[Path], added: &[u32]) {
        if self.paths.capacity() < paths.len() || self.paths.capacity() > paths.len() * 3 / 2 {
            self.paths = Vec::with_capacity(paths.len());
        }
        self.paths.clear();
        self.paths.extend_from_slice(paths);
        self.links.append(added);
        let needed: usize = paths.iter().map(|path| path.span().len()).sum();
        if self.links.len() > needed + needed / 4 {
            self.links.keep(paths.iter().map(Path::span), needed);
            let mut end = 0;
            for path in &mut self.paths {
                (path.start, path.end) = (end, end + path.end - path.start);
                end = path.end;
            }
        }
    }

    /// Adds its flows to those of the links.
    pub(super) fn load(&self, flows: &mut [f64]) {
        for path in self.paths.iter().filter(|path| path.flow > 0.0) {
            self.links(path).for_each(|link| flows[link] += path.flow);
        }
    }

    /// Gives each pair's rounding error to its busiest route, so that none builds up.
    pub(super) fn renormalize(&mut self, commodity: &Commodity) {
        for pair in self.paths.chunk_by_mut(|a, b| a.trip == b.trip) {
            let (busiest, volume) = (busiest(pair), commodity.volumes[pair[0].trip as usize]);
            pair[busiest].flow = 0.0;
            pair[busiest].flow = volume - pair.iter().map(|path| path.flow).sum::<f64>();
        }
    }
}

pub(super) fn busiest(pair: &[Path]) -> usize {
    (1..pair.len()).fold(0, |best, next| if pair[next].flow > pair[best].flow { next } else { best })
}
