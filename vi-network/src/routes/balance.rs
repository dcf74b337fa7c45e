//! The master problem: Newton steps on one detour at a time.

use std::ops::Range;

use vi_core::{Context, Failure};

use super::detours::Detours;
use super::model::Costs;

pub(super) fn tune(name: &str, default: f64) -> f64 {
    std::env::var(name).map_or(default, |v| v.parse().unwrap())
}

/// A link's cost is followed along its tangent until its flow strays too far from the point of contact.
#[derive(Clone, Copy)]
struct Tangent {
    cost: f64,
    slope: f64,
    contact: f64,
    moved: f64,
}

pub(super) struct Balance<'a> {
    detours: &'a mut Detours,
    costs: &'a Costs<'a>,
    links: Vec<Tangent>,
    /// How far a flow may stray, as a share of itself.
    trust: f64,
    /// By detour, the member to take flow from first.
    cursors: Vec<u32>,
    omega: f64,
}

fn span(range: &Range<u32>) -> Range<usize> {
    range.start as usize..range.end as usize
}

impl<'a> Balance<'a> {
    pub(super) fn new(detours: &'a mut Detours, costs: &'a Costs, totals: &[f64]) -> Self {
        let tangent = |(index, &contact): (usize, &f64)| {
            let (cost, slope) = costs.term(index, contact);
            Tangent { cost, slope, contact, moved: 0.0 }
        };
        let cursors = detours.list.iter().map(|detour| detour.members.start).collect();
        Self {
            detours,
            costs,
            links: totals.iter().enumerate().map(tangent).collect(),
            trust: 0.0,
            cursors,
            omega: 1.0,
        }
    }

    /// Shifts flow until the detours' excess cost is about `goal` times the `total_cost`.
    pub(super) fn run(&mut self, context: &Context, goal: f64, total_cost: f64) -> Result<(), Failure> {
        self.trust = (tune("TRUST", 1.0) * goal.sqrt()).min(0.05);
        let (mut active, enough) = (Vec::new(), goal * total_cost);
        let negligible = tune("NEG", 0.3) * enough / self.detours.list.len() as f64;
        let (inner, omega) = (tune("INNER", 8.0) as usize, tune("OMEGA", 1.0));
        let (mut work, mut rounds, mut last) = (0, 0, 0.0);
        for _ in 0..tune("ROUNDS", 100.0) as usize {
            context.check_limits()?;
            active.clear();
            let mut excess = 0.0;
            rounds += 1;
            for index in 0..self.detours.list.len() {
                let own = self.shift(index, negligible);
                excess += own;
                if own > negligible {
                    active.push(index);
                }
            }
            work += self.detours.list.len();
            last = excess;
            if excess <= enough {
                break;
            }
            self.omega = omega;
            for _ in 0..inner {
                work += active.len();
                if active.iter().map(|&index| self.shift(index, 0.0)).sum::<f64>() <= 0.5 * enough {
                    break;
                }
            }
        }
        if tune("LOG", 0.0) > 0.0 {
            eprintln!(
                "      detours {} terms {} members {} active {} rounds {rounds} work {work} left {:.1e}",
                self.detours.list.len(),
                self.detours.terms.len(),
                self.detours.members.len(),
                active.len(),
                last / total_cost
            );
        }
        Ok(())
    }

    /// A side's cost, slope and least flow.
    #[inline]
    fn measure(&self, side: &Range<u32>) -> (f64, f64, f64) {
        self.detours.terms[span(side)].iter().fold((0.0, 0.0, f64::MAX), |(cost, slope, least), &term| {
            let link = &self.links[term as usize];
            let flow = link.contact + link.moved;
            (
                cost + link.cost + link.slope * link.moved,
                slope + link.slope,
                if flow < least { flow } else { least },
            )
        })
    }

    /// Moves flow off one side and onto the other. Tells whether some tangent had to be renewed.
    #[inline]
    fn transfer(&mut self, [from, to]: [&Range<u32>; 2], amount: f64) -> bool {
        let mut renewed = false;
        for (side, change) in [(from, -amount), (to, amount)] {
            for &term in &self.detours.terms[span(side)] {
                let link = &mut self.links[term as usize];
                link.moved += change;
                if link.moved.abs() > self.trust * link.contact {
                    let contact = link.contact + link.moved;
                    let (cost, slope) = self.costs.term(term as usize, contact);
                    (*link, renewed) = (Tangent { cost, slope, contact, moved: 0.0 }, true);
                }
            }
        }
        renewed
    }

    /// Balances a detour unless its excess cost is negligible, and returns that cost.
    fn shift(&mut self, index: usize, negligible: f64) -> f64 {
        let detour = &self.detours.list[index];
        let (sides, members, offset) = (detour.sides.clone(), span(&detour.members), detour.offset);
        let measured = [self.measure(&sides[0]), self.measure(&sides[1])];
        let lead = measured[0].0 - measured[1].0 + offset;
        let dear = usize::from(lead < 0.0);
        let (excess, wanted) = (
            lead.abs() * measured[dear].2,
            self.omega * lead.abs() / (measured[0].1 + measured[1].1).max(0.0),
        );
        if excess.is_nan() || excess <= negligible {
            return 0.0;
        }

        let (cursor, Detours { members: pairs, flows, .. }) = (self.cursors[index] as usize, &*self.detours);
        let in_turn = (cursor..members.end).chain(members.start..cursor);
        let mut room = 0.0;
        for member in in_turn.clone() {
            room += flows[pairs[member][dear] as usize];
            if room >= wanted {
                break;
            }
        }
        if room == 0.0 {
            return 0.0;
        }
        let (mut amount, way) = (wanted.min(room), [&sides[dear], &sides[1 - dear]]);
        if self.transfer(way, amount) {
            // Newton's step from an empty link can go much too far.
            for _ in 0..60 {
                let beyond = (self.measure(&sides[0]).0 - self.measure(&sides[1]).0 + offset) / -lead;
                if beyond <= 0.9 {
                    break;
                }
                let back = amount * (1.0 - (1.0 + beyond).recip().max(0.25));
                self.transfer(way, -back);
                amount -= back;
            }
        }

        let Detours { members: pairs, flows, .. } = &mut *self.detours;
        let everything = amount == room && room < wanted;
        for member in in_turn {
            let [from, to] = [dear, 1 - dear].map(|side| pairs[member][side] as usize);
            let taken = if everything { flows[from] } else { flows[from].min(amount) };
            flows[from] -= taken;
            flows[to] += taken;
            amount -= taken;
            if amount <= 0.0 && !everything {
                self.cursors[index] = member as u32;
                break;
            }
        }
        excess
    }
}
