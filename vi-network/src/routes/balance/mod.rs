//! The master problem: Newton steps on one detour at a time.

mod joint;

use std::ops::Range;

use vi_core::{Context, Failure};

use super::detours::{Detour, Detours};
use crate::link_model::Costs;
use crate::parallel::each;

/// Steps are over-relaxed by this factor, except in the first sweep.
const RELAXATION: f64 = 1.4;

/// At most this many surveys are made, since new routes soon gain more than further balancing does.
const SURVEYS: usize = 40;

/// Every so many surveys end with a step on all detours at once.
const JOINT_PERIOD: usize = 8;

/// After a survey, detours with more than this share of the mean excess are swept, until their excess
/// has fallen to the next share of the total.
const NOTABLE: f64 = 0.1;
const SWEPT: f64 = 0.05;

/// A link's cost is followed along its tangent until its flow strays too far from the point of contact.
#[derive(Clone, Copy)]
struct Tangent {
    cost: f64,
    slope: f64,
    contact: f64,
    moved: f64,
}

impl Tangent {
    fn at(costs: &Costs, term: usize, contact: f64) -> Self {
        let (cost, slope) = costs.term(term, contact);
        Self { cost, slope, contact, moved: 0.0 }
    }

    fn flow(&self) -> f64 {
        self.contact + self.moved
    }

    fn cost(&self) -> f64 {
        self.cost + self.slope * self.moved
    }
}

pub(super) struct Balance<'a> {
    detours: &'a mut Detours,
    costs: &'a Costs<'a>,
    links: Vec<Tangent>,
    /// How far a flow may stray, as a share of itself.
    trust: f64,
    /// By detour, the member to take flow from first.
    cursors: Vec<u32>,
}

fn span(range: &Range<u32>) -> Range<usize> {
    range.start as usize..range.end as usize
}

impl<'a> Balance<'a> {
    pub(super) fn new(detours: &'a mut Detours, costs: &'a Costs, totals: &[f64]) -> Self {
        let tangent = |(term, &total): (usize, &f64)| Tangent::at(costs, term, total);
        let cursors = detours.list.iter().map(|detour| detour.members.start).collect();
        Self { detours, costs, links: totals.iter().enumerate().map(tangent).collect(), trust: 0.0, cursors }
    }

    /// Shifts flow until the detours' excess cost is about `goal` times the `total_cost`.
    pub(super) fn run(&mut self, context: &Context, goal: f64, total_cost: f64) -> Result<(), Failure> {
        // A tangent's error is about the square of this.
        self.trust = goal.sqrt().min(0.05);
        let (mut active, count) = (Vec::new(), self.detours.list.len());
        for round in 0..SURVEYS {
            context.check_limits()?;
            let survey = self.survey();
            let excess: f64 = survey.iter().map(|(lead, flow)| lead * flow).sum();
            if round > 0 && excess <= goal * total_cost {
                break;
            }
            // A detour with little flow can be all that joins others, so each has a turn at first.
            let (least, relaxation) =
                if round == 0 { (0.0, 1.0) } else { (NOTABLE * excess / count as f64, RELAXATION) };
            active.clear();
            active.extend((0..count).filter(|&index| survey[index].0 * survey[index].1 > least));
            // Sweeping may take about as long as a few surveys.
            let mut budget = count / 2 + 2000;
            while budget > 0 {
                budget = budget.saturating_sub(active.len());
                let mut left = 0.0;
                active.retain(|&index| {
                    self.shift(index, relaxation).inspect(|lead| left += lead * survey[index].1).is_some()
                });
                if left <= SWEPT * excess || active.is_empty() {
                    break;
                }
            }
            if round % JOINT_PERIOD == JOINT_PERIOD - 1 {
                self.move_jointly();
            }
        }
        Ok(())
    }

    /// By detour: how much dearer one side is, and how much of its routes' flow is on that side.
    fn survey(&self) -> Vec<(f64, f64)> {
        let Detours { list, terms, members, flows } = &*self.detours;
        let costs: Vec<f64> = self.links.iter().map(Tangent::cost).collect();
        let examine = |detour: &Detour| {
            let [first, second] = detour
                .sides
                .each_ref()
                .map(|side| terms[span(side)].iter().map(|&term| costs[term as usize]).sum::<f64>());
            let lead = first - second + detour.offset;
            (
                lead.abs(),
                members[span(&detour.members)]
                    .iter()
                    .map(|routes| flows[routes[usize::from(lead < 0.0)] as usize])
                    .sum(),
            )
        };
        each(list.chunks(1024).collect(), || (), |(), part| part.iter().map(examine).collect::<Vec<_>>())
            .concat()
    }

    /// A side's cost and slope.
    #[inline]
    fn measure(&self, side: &Range<u32>) -> (f64, f64) {
        let links = self.detours.terms[span(side)].iter().map(|&term| &self.links[term as usize]);
        links.fold((0.0, 0.0), |(cost, slope), link| (cost + link.cost(), slope + link.slope))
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
                    (*link, renewed) = (Tangent::at(self.costs, term as usize, link.flow()), true);
                }
            }
        }
        renewed
    }

    /// Balances a detour, and returns how much dearer one side was, unless no flow can move.
    fn shift(&mut self, index: usize, relaxation: f64) -> Option<f64> {
        let detour = &self.detours.list[index];
        let (sides, members, offset) = (detour.sides.clone(), span(&detour.members), detour.offset);
        let measured = [self.measure(&sides[0]), self.measure(&sides[1])];
        let lead = measured[0].0 - measured[1].0 + offset;
        let dear = usize::from(lead < 0.0);
        let wanted = relaxation * lead.abs() / (measured[0].1 + measured[1].1).max(0.0);
        if lead.is_nan() || lead == 0.0 {
            return None;
        }

        let (cursor, Detours { members: pairs, flows, .. }) = (self.cursors[index] as usize, &*self.detours);
        // Going opposite ways for the two sides keeps the members that were just drained next in turn.
        let next = |&member: &usize| match dear {
            0 => Some(if member + 1 == members.end { members.start } else { member + 1 }),
            _ => Some(if member == members.start { members.end } else { member } - 1),
        };
        let in_turn = std::iter::successors(Some(cursor), next).take(members.len());
        let mut room = 0.0;
        for member in in_turn.clone() {
            room += flows[pairs[member][dear] as usize];
            if room >= wanted {
                break;
            }
        }
        if room == 0.0 {
            return None;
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
        Some(lead.abs())
    }
}
