//! A step on many detours at once.
//!
//! Where detours share a link that is far steeper than their others, each can move only as far as the
//! rest make room on it. Conjugate gradients find the joint move that leaves that link alone.

use vi_core::vector::{add_scaled, dot};

use super::{Balance, Tangent, span};
use crate::routes::detours::Detour;

const ITERATIONS: usize = 30;

/// A detour that can move either way.
struct Free<'a> {
    detour: &'a Detour,
    /// Its routes' flow on each side.
    rooms: [f64; 2],
    slope: f64,
}

impl Balance<'_> {
    /// The change in each link's flow if each detour moves so much from its first side to its second.
    fn link_changes(&self, free: &[Free], moves: &[f64]) -> Vec<f64> {
        let mut changes = vec![0.0; self.links.len()];
        for (free, &moved) in free.iter().zip(moves).filter(|(_, moved)| **moved != 0.0) {
            for (side, change) in free.detour.sides.iter().zip([-moved, moved]) {
                self.detours.terms[span(side)].iter().for_each(|&term| changes[term as usize] += change);
            }
        }
        changes
    }

    /// Moves that lower the tangents' objective. One that reaches the end of its room stays there.
    fn conjugate_moves(&self, free: &[Free], mut leads: Vec<f64>) -> Vec<f64> {
        let (mut moves, mut direction, mut last) =
            (vec![0.0; free.len()], vec![0.0; free.len()], f64::INFINITY);
        let mut scales: Vec<f64> = free.iter().map(|free| free.slope.recip()).collect();
        let mut first = 0.0;
        for _ in 0..ITERATIONS {
            let size: f64 = leads.iter().zip(&scales).map(|(lead, scale)| lead * lead * scale).sum();
            first = size.max(first);
            if size <= 1e-20 * first {
                break;
            }
            (0..free.len()).for_each(|k| direction[k] = scales[k] * leads[k] + size / last * direction[k]);
            let mut rises = self.link_changes(free, &direction);
            rises.iter_mut().zip(&self.links).for_each(|(rise, link)| *rise *= link.slope);
            let rise =
                |side| self.detours.terms[span(side)].iter().map(|&term| rises[term as usize]).sum::<f64>();
            let falls: Vec<f64> =
                free.iter().map(|free| rise(&free.detour.sides[1]) - rise(&free.detour.sides[0])).collect();

            let reach = |k: usize| {
                (if direction[k] > 0.0 { free[k].rooms[0] - moves[k] } else { free[k].rooms[1] + moves[k] })
                    / direction[k].abs()
            };
            let best = size / dot(&direction, &falls).max(0.0);
            let length = (0..free.len()).map(reach).fold(best, f64::min).max(0.0);
            if !length.is_finite() {
                break;
            }
            last = if length < best { f64::INFINITY } else { size };
            (0..free.len())
                .filter(|&k| length < best && reach(k) <= 2.0 * length)
                .for_each(|k| scales[k] = 0.0);
            add_scaled(&mut moves, length, &direction);
            add_scaled(&mut leads, -length, &falls);
        }
        moves
    }

    pub(super) fn move_jointly(&mut self) {
        let (detours, mut leads, mut free) = (&*self.detours, Vec::new(), Vec::new());
        for detour in &detours.list {
            let rooms = [0, 1].map(|side| {
                detours.members[span(&detour.members)]
                    .iter()
                    .map(|routes| detours.flows[routes[side] as usize])
                    .sum::<f64>()
            });
            if rooms[0] > 0.0 && rooms[1] > 0.0 {
                let [first, second] = detour.sides.each_ref().map(|side| self.measure(side));
                let (lead, slope) = (first.0 - second.0 + detour.offset, first.1 + second.1);
                if lead.abs() < slope * rooms[0].min(rooms[1]) {
                    leads.push(lead);
                    free.push(Free { detour, rooms, slope });
                }
            }
        }
        let moves = self.conjugate_moves(&free, leads.clone());

        // Each detour's routes give in proportion to their flows. A route may belong to several.
        let mut route_changes = vec![0.0; detours.flows.len()];
        for (free, &moved) in free.iter().zip(&moves) {
            let from = usize::from(moved < 0.0);
            for routes in &detours.members[span(&free.detour.members)] {
                let given = detours.flows[routes[from] as usize] * (moved.abs() / free.rooms[from]);
                route_changes[routes[from] as usize] -= given;
                route_changes[routes[1 - from] as usize] += given;
            }
        }
        let limits = detours
            .flows
            .iter()
            .zip(&route_changes)
            .filter(|(_, change)| **change < 0.0)
            .map(|(flow, change)| -flow / change);
        let (changes, gain, mut share) =
            (self.link_changes(&free, &moves), dot(&leads, &moves), limits.fold(1.0, f64::min));

        // The true costs may rise faster than their tangents.
        let after = |term: usize, share: f64| {
            Tangent::at(self.costs, term, self.links[term].flow() + share * changes[term])
        };
        let changed: Vec<usize> = (0..changes.len()).filter(|&term| changes[term] != 0.0).collect();
        for _ in 0..20 {
            let rise: f64 = changed
                .iter()
                .map(|&term| changes[term] * (after(term, share).cost - self.links[term].cost()))
                .sum();
            if rise <= 1.5 * gain {
                let renewed: Vec<Tangent> = changed.iter().map(|&term| after(term, share)).collect();
                changed.iter().zip(renewed).for_each(|(&term, tangent)| self.links[term] = tangent);
                self.detours
                    .flows
                    .iter_mut()
                    .zip(route_changes)
                    .for_each(|(flow, change)| *flow = (*flow + share * change).max(0.0));
                return;
            }
            share *= 0.5;
        }
    }
}
