//! The search for a player's best choice: directions of negative curvature, samples near and far, and descent
//! from the most promising of them.

use fastrand::Rng;
use vi_core::set::{Project, PsdCone};
use vi_core::vector::{add_scaled, difference, is_finite, max_norm};

use super::own_problem::{Choice, OwnProblem};

/// Up to this many free variables, the Hessian's eigenvalues are computed.
const LARGEST_HESSIAN: usize = 300;

/// The weight that keeps a direction of negative curvature along the constraints that bind.
const ALONG_CONSTRAINTS: f64 = 1e6;

/// Samples lie from 10⁻ᵏ to 10ᵏ times a variable's size away, for this k.
const DECADES: f64 = 4.0;

/// The samples for a player with one variable, and those for each further one.
const SAMPLES: (usize, usize) = (400, 100);
const MOST_DESCENTS: usize = 10;

/// The single moves that are tried for each variable.
const MOVES: usize = 100;

/// Descent starts just beyond this many kinks, where a flat loss may begin to fall.
const MOST_KINKS: usize = 8;

/// Gains that differ by less than this share count as the same.
const SAME_GAIN: f64 = 1e-6;

/// The steps of a descent, and of the last one, from the best choice.
const STEPS: usize = 60;
const LAST_STEPS: usize = 600;

impl OwnProblem {
    /// The second-order test: a direction along which the Lagrangian bends down while the constraints and bounds
    /// that have a price keep binding. It is in the units of the variables.
    fn negative_curvature(&self, units: &[f64]) -> Option<Vec<f64>> {
        let x = &self.present.x;
        let is_held = |j: usize| {
            (x[j] <= self.bounds[j].0 && self.slopes[j] > 0.0)
                || (x[j] >= self.bounds[j].1 && self.slopes[j] < 0.0)
        };
        let free: Vec<usize> = (0..x.len()).filter(|&j| units[j] > 0.0 && !is_held(j)).collect();
        let cone = PsdCone::new(free.len()).ok().filter(|_| free.len() <= LARGEST_HESSIAN)?;
        let lagrangian: Vec<_> =
            self.rows.iter().map(|row| (row.multiplier, row.excess)).chain([(1.0, self.loss)]).collect();
        let hessian = self.builder.clone().hessian(&lagrangian, x).ok()?;
        let mut negated = Vec::with_capacity(free.len() * free.len());
        for &j in &free {
            let column = hessian.column(j);
            negated.extend(free.iter().map(|&i| -column[i] * units[i] * units[j]));
        }
        let size = Some(max_norm(&negated)).filter(|size| size.is_normal())?;
        for row in self.rows.iter().filter(|row| row.is_equality || row.multiplier > 0.0) {
            let gradient = self.gradient(&self.present, [(1.0, row.excess)]);
            let normal: Vec<f64> = free.iter().map(|&j| gradient[j] * units[j]).collect();
            let weight = Some(ALONG_CONSTRAINTS * size / max_norm(&normal).powi(2))
                .filter(|weight| weight.is_finite());
            for (column, entry) in negated.chunks_mut(free.len()).zip(&normal) {
                add_scaled(column, -weight.unwrap_or(0.0) * entry, &normal);
            }
        }
        // What is left of the negated matrix has the eigenvectors of negative curvature alone.
        cone.project(&mut negated).ok()?;
        let column = negated.chunks(free.len()).max_by(|a, b| max_norm(a).total_cmp(&max_norm(b)))?;
        let (mut direction, length) = (vec![0.0; x.len()], max_norm(column));
        free.iter().zip(column).for_each(|(&j, entry)| direction[j] = units[j] * entry / length);
        (length > 1e-9 * size).then_some(direction)
    }

    /// A random choice. It differs from another in `only` one variable, or else in one or many, and each of those lies on a
    /// bound, anywhere between its bounds, or at a random multiple of its size from where it is.
    fn sample(&self, from: &[f64], only: Option<usize>, units: &[f64], random: &mut Rng) -> Vec<f64> {
        let (mut x, k) = (from.to_vec(), units.len());
        let (moved, share) = match random.u8(..3) {
            _ if only.is_some() => (only, 0.0),
            0 => (Some(random.usize(..k)), 0.0),
            1 => (Some(random.usize(..k)), 0.5),
            _ => (None, 1.0),
        };
        // Half of the samples keep within ten times the size. A unit of 1 serves where the size is misleading.
        let decades = (2.0 * random.f64() - 1.0) * if random.bool() { 1.0 } else { DECADES };
        let (kind, has_own_units) = (random.u8(..8), random.u8(..4) > 0);
        for (j, (x, &(lower, upper))) in x.iter_mut().zip(&self.bounds).enumerate() {
            if moved != Some(j) && random.f64() >= share {
                continue;
            }
            let radius = 10f64.powf(decades) * if has_own_units { units[j] } else { 1.0 };
            let nearby = *x + radius * (2.0 * random.f64() - 1.0);
            let drawn = match kind {
                0 if random.bool() => lower,
                0 => upper,
                1..4 => lower + random.f64() * (upper - lower),
                4 => *x * 10f64.powf(decades * random.f64()),
                _ => nearby,
            };
            *x = if drawn.is_finite() { drawn } else { nearby };
            // Beyond a bound it is reflected, or too many samples would lie on the bound.
            *x = if *x < lower {
                lower + (lower - *x)
            } else if *x > upper {
                upper - (*x - upper)
            } else {
                *x
            };
        }
        x
    }

    /// Feasible samples to descend from: the best, and then the best of those that lie apart from all before.
    fn promising(&self, units: &[f64], passes: usize, random: &mut Rng) -> Vec<Choice> {
        let (count, end) = (SAMPLES.0 + SAMPLES.1 * (units.len() - 1), self.passes.get() + passes);
        let mut samples: Vec<(f64, Vec<f64>)> = (0..count)
            .take_while(|_| self.passes.get() < end)
            .filter_map(|_| self.restored(self.choice(self.sample(&self.present.x, None, units, random))))
            .map(|choice| (self.loss_at(&choice), choice.x))
            .collect();
        samples.sort_by(|a, b| a.0.total_cmp(&b.0));
        let mut starts: Vec<Vec<f64>> = Vec::new();
        let are_apart = |a: &[f64], b: &[f64]| {
            let is_apart = |j: usize| {
                (a[j] - b[j]).abs()
                    > 0.2 * a[j].abs().max(b[j].abs()).max(units[j]).min(self.bounds[j].1 - self.bounds[j].0)
            };
            (0..a.len()).any(is_apart)
        };
        // A sample that is better than its neighbours lies in a valley of its own, however high.
        for (rank, (_, x)) in samples.iter().enumerate() {
            if starts.len() < MOST_DESCENTS && samples[..rank].iter().all(|better| are_apart(&better.1, x)) {
                starts.push(x.clone());
            }
        }
        starts.into_iter().map(|x| self.choice(x)).collect()
    }

    /// Changes one variable at a time, or shifts one's amount to another, and keeps each change that helps. So the gains
    /// in many separate markets add up, and one plant takes the place of another.
    fn by_single_moves(&self, mut best: Choice, units: &[f64], passes: usize, random: &mut Rng) -> Choice {
        let (k, end) = (units.len(), self.passes.get() + passes);
        for j in (0..k).cycle().take(MOVES * k).take_while(|_| self.passes.get() < end) {
            let mut x = self.sample(&best.x, Some(j), units, random);
            if random.bool() {
                let other = random.usize(..k);
                let amount = (best.x[j] - self.bounds[j].0).min(self.bounds[other].1 - best.x[other]);
                x.clone_from(&best.x);
                x[j] -= amount;
                x[other] += amount;
            }
            let moved = (is_finite(&x) && x != best.x).then(|| self.restored(self.choice(x))).flatten();
            best = moved.filter(|moved| self.loss_at(moved) < self.loss_at(&best)).unwrap_or(best);
        }
        best
    }

    /// Whether one choice with its score is better than another. Of two that gain about the same the nearer is, or
    /// replies would drift along a periodic or flat loss.
    fn prefers(&self, one: (f64, &Choice), other: (f64, &Choice)) -> bool {
        let distance = |choice: &Choice| max_norm(&difference(&choice.x, &self.present.x));
        match (one.0 - other.0).abs() < SAME_GAIN * (self.loss_at(&self.present) - one.0.max(other.0)) {
            true => distance(one.1) < distance(other.1),
            false => one.0 < other.0,
        }
    }

    /// The feasible choice with the least `score` that about this many passes over the graph find.
    pub(super) fn search(&self, passes: usize, seed: u64, score: impl Fn(&Choice) -> f64) -> Option<Choice> {
        let (units, mut random) = (self.sizes(&self.present.x), Rng::with_seed(seed));
        if units.is_empty() {
            return None;
        }
        let mut starts = Vec::new();
        if let Some(direction) = self.negative_curvature(&units) {
            for length in [0.1, -0.1, 1e-3, -1e-3] {
                let mut x = self.present.x.clone();
                add_scaled(&mut x, length, &direction);
                starts.extend(self.restored(self.choice(x)));
            }
        }
        starts.extend(self.restored(self.present.clone()));
        let kinks = self.builder.graph.kinks().take(MOST_KINKS);
        starts.extend(kinks.filter_map(|sides| self.across(sides, 1e-6)));
        let always = starts.len() + 2;
        starts.extend(self.promising(&units, passes / 3, &mut random));
        let mut best: Option<(f64, Choice)> = None;
        for (rank, start) in starts.into_iter().enumerate() {
            let reached =
                (rank < always || self.passes.get() < passes).then(|| self.descend(start.clone(), STEPS));
            for choice in reached.into_iter().chain([start]) {
                let score = score(&choice);
                if best
                    .as_ref()
                    .map_or(score < f64::INFINITY, |best| self.prefers((score, &choice), (best.0, &best.1)))
                {
                    best = Some((score, choice));
                }
            }
        }
        let (mut least, mut best) = best?;
        let mut keep_if_better = |best: &mut Choice, other: Choice| {
            if score(&other) < least {
                (least, *best) = (score(&other), other);
            }
        };
        if units.len() > 1 {
            let moved = self.by_single_moves(best.clone(), &units, passes / 3, &mut random);
            keep_if_better(&mut best, moved);
        }
        if self.loss_at(&best) < self.loss_at(&self.present) {
            let polished = self.descend(best.clone(), LAST_STEPS.min(passes));
            keep_if_better(&mut best, polished);
        }
        Some(best)
    }
}
