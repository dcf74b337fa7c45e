//! The ways in which flow can move between known routes.
//!
//! Two routes of a pair differ in a few links. Many pairs have the same difference, so it is found by
//! the routes' keys and balanced once for all of them.

use std::ops::Range;

use rustc_hash::FxHashMap;

use super::bundle::{Bundle, Path, busiest};
use crate::flows::Flows;
use crate::link_model::Costs;
use crate::parallel::each;

/// The links that only the first, and only the second, of some pairs of routes use.
pub(super) struct Detour {
    /// Stretches of [`Detours::terms`].
    pub(super) sides: [Range<u32>; 2],
    /// How much more the first side costs, apart from its terms.
    pub(super) offset: f64,
    /// A stretch of [`Detours::members`].
    pub(super) members: Range<u32>,
}

pub(super) struct Detours {
    pub(super) list: Vec<Detour>,
    pub(super) terms: Vec<u32>,
    /// Pairs of routes, as places in `flows`.
    pub(super) members: Vec<[u32; 2]>,
    /// The flows of the routes of all pairs that have several.
    pub(super) flows: Vec<f64>,
}

/// Two routes of a pair, and the class's first variable.
struct Example<'a> {
    bundle: &'a Bundle,
    routes: [&'a Path; 2],
    first: usize,
}

/// The pairs of routes that are joined: each route to its pair's busiest, and if used to its cheapest.
fn joined(pair: &[Path]) -> impl Iterator<Item = [usize; 2]> {
    let busiest = busiest(pair);
    let cheapest = pair.iter().position(|path| path.cheapest).filter(|&cheapest| cheapest != busiest);
    let others = move || (0..pair.len()).filter(move |&k| k != busiest);
    let to_cheapest = cheapest.into_iter().flat_map(move |hub| {
        others().filter(move |&k| k != hub && pair[k].flow > 0.0).map(move |k| [k, hub])
    });
    others().map(move |k| [k, busiest]).chain(to_cheapest)
}

impl Example<'_> {
    /// Appends the terms of both sides. Returns their ends, and the offset.
    fn write(
        &self,
        costs: &Costs,
        (marked, links): &mut (Vec<bool>, [Vec<usize>; 2]),
        terms: &mut Vec<u32>,
    ) -> ([u32; 2], f64) {
        for (links, route) in links.iter_mut().zip(self.routes) {
            links.clear();
            self.bundle.links(route).for_each(|link| links.push(link));
        }
        let (mut offset, first_term, [a, b]) = (0.0, self.first % costs.terms(), &*links);
        let ends = [(a, b, 1.0), (b, a, -1.0)].map(|(own, other, sign)| {
            other.iter().for_each(|&link| marked[link] = true);
            for &link in own.iter().filter(|&&link| !marked[link]) {
                offset += sign * costs.offsets[self.first + link];
                terms.push((first_term + link) as u32);
            }
            other.iter().for_each(|&link| marked[link] = false);
            terms.len() as u32
        });
        (ends, offset)
    }
}

impl Detours {
    pub(super) fn new(set: &Flows, bundles: &[Bundle], costs: &Costs) -> Self {
        let (mut known, mut examples, mut counts) = (FxHashMap::default(), Vec::new(), Vec::new());
        let (mut memberships, mut flows, links) = (Vec::new(), Vec::new(), set.graph.link_count());
        for (bundle, &(class, _)) in bundles.iter().zip(set.commodities.iter()) {
            for pair in bundle.paths.chunk_by(|a, b| a.trip == b.trip).filter(|pair| pair.len() > 1) {
                for mut routes in joined(pair) {
                    let difference = pair[routes[0]].key.wrapping_sub(pair[routes[1]].key);
                    if difference > difference.wrapping_neg() {
                        routes.reverse();
                    }
                    let index = *known
                        .entry((class, difference.min(difference.wrapping_neg())))
                        .or_insert_with(|| {
                            examples.push(Example {
                                bundle,
                                routes: routes.map(|k| &pair[k]),
                                first: class * links,
                            });
                            counts.push(0);
                            counts.len() as u32 - 1
                        });
                    counts[index as usize] += 1;
                    memberships.push((index, routes.map(|k| (flows.len() + k) as u32)));
                }
                flows.extend(pair.iter().map(|path| path.flow));
            }
        }

        let scratch = || (vec![false; links], Default::default());
        let parts = each(examples.chunks(512).collect(), scratch, |scratch, examples| {
            let mut terms = Vec::new();
            (
                examples.iter().map(|example| example.write(costs, scratch, &mut terms)).collect::<Vec<_>>(),
                terms,
            )
        });
        let (mut list, mut terms) = (
            Vec::with_capacity(counts.len()),
            Vec::with_capacity(parts.iter().map(|part| part.1.len()).sum()),
        );
        let mut start = 0;
        for (written, own_terms) in parts {
            let (base, mut begin) = (terms.len() as u32, 0);
            for ([middle, end], offset) in written {
                let (sides, count) =
                    ([base + begin..base + middle, base + middle..base + end], counts[list.len()]);
                list.push(Detour { sides, offset, members: start..start });
                (begin, start) = (end, start + count);
            }
            terms.extend(own_terms);
        }

        let mut members = vec![[0; 2]; memberships.len()];
        for (index, routes) in memberships {
            let end = &mut list[index as usize].members.end;
            members[*end as usize] = routes;
            *end += 1;
        }
        Self { list, terms, members, flows }
    }

    /// Hands the flows back to the routes.
    pub(super) fn write(&self, bundles: &mut [Bundle]) {
        let pairs = bundles.iter_mut().flat_map(|bundle| bundle.paths.chunk_by_mut(|a, b| a.trip == b.trip));
        pairs
            .filter(|pair| pair.len() > 1)
            .flatten()
            .zip(&self.flows)
            .for_each(|(path, &flow)| path.flow = flow);
    }
}
