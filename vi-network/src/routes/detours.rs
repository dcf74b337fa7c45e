//! The ways in which flow can move between known routes.
//!
//! Two routes of a pair differ in a few links. Many pairs have the same difference, so it is found by
//! the routes' keys and balanced once for all of them.

use std::ops::Range;

use rustc_hash::FxHashMap;

use super::bundle::{Bundle, busiest};
use super::model::Costs;
use crate::flows::Flows;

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

impl Detours {
    /// Joins each route to its pair's busiest and cheapest.
    pub(super) fn new(set: &Flows, bundles: &[Bundle], costs: &Costs) -> Self {
        let (mut found, mut known, mut joined) = (
            Self { list: Vec::new(), terms: Vec::new(), members: Vec::new(), flows: Vec::new() },
            FxHashMap::default(),
            Vec::new(),
        );
        let mut marked = vec![false; set.graph.link_count()];
        for (bundle, &(class, _)) in bundles.iter().zip(set.commodities.iter()) {
            for pair in bundle.paths.chunk_by(|a, b| a.trip == b.trip).filter(|pair| pair.len() > 1) {
                let (first, busiest) = (found.flows.len(), busiest(pair));
                let cheapest =
                    pair.iter().position(|path| path.cheapest).filter(|&cheapest| cheapest != busiest);
                let others = || (0..pair.len()).filter(|&k| k != busiest);
                let to_cheapest = cheapest.into_iter().flat_map(|hub| {
                    others().filter(move |&k| k != hub && pair[k].flow > 0.0).map(move |k| [k, hub])
                });
                for mut routes in others().map(|k| [k, busiest]).chain(to_cheapest) {
                    let difference = pair[routes[0]].key.wrapping_sub(pair[routes[1]].key);
                    if difference > difference.wrapping_neg() {
                        routes.reverse();
                    }
                    let index = *known
                        .entry((class, difference.min(difference.wrapping_neg())))
                        .or_insert_with(|| {
                            found.add(
                                routes.map(|k| bundle.links(&pair[k])),
                                class * marked.len(),
                                costs,
                                &mut marked,
                            )
                        });
                    found.list[index as usize].members.end += 1;
                    joined.push((index, routes.map(|k| (first + k) as u32)));
                }
                found.flows.extend(pair.iter().map(|path| path.flow));
            }
        }

        let mut start = 0;
        for detour in &mut found.list {
            start += std::mem::replace(&mut detour.members, start..start).end;
        }
        found.members = vec![[0; 2]; joined.len()];
        for (index, routes) in joined {
            let end = &mut found.list[index as usize].members.end;
            found.members[*end as usize] = routes;
            *end += 1;
        }
        found
    }

    /// Adds the detour between two routes of the class whose variables begin at `first`.
    fn add(&mut self, [a, b]: [&[u32]; 2], first: usize, costs: &Costs, marked: &mut [bool]) -> u32 {
        let before = a.iter().zip(b).take_while(|(a, b)| a == b).count();
        let after =
            a[before..].iter().rev().zip(b[before..].iter().rev()).take_while(|(a, b)| a == b).count();
        let [a, b] = [a, b].map(|links| &links[before..links.len() - after]);
        let (mut offset, first_term) = (0.0, (first % costs.terms()) as u32);
        let sides = [(a, b, 1.0), (b, a, -1.0)].map(|(own, other, sign)| {
            let begin = self.terms.len() as u32;
            other.iter().for_each(|&link| marked[link as usize] = true);
            for &link in own.iter().filter(|&&link| !marked[link as usize]) {
                offset += sign * costs.offsets[first + link as usize];
                self.terms.push(first_term + link);
            }
            other.iter().for_each(|&link| marked[link as usize] = false);
            begin..self.terms.len() as u32
        });
        self.list.push(Detour { sides, offset, members: 0..0 });
        self.list.len() as u32 - 1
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
