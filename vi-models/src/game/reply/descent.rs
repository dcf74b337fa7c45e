//! Local minimization of a player's loss: spectral projected gradients, within the method of multipliers.
//!
//! A solver for the first-order conditions would not do here, since it is as content with a maximum.

use vi_core::vector::{difference, dot, is_finite, max_norm};

use super::own_problem::{Choice, OwnProblem};

/// Updates of the multipliers.
const MOST_ROUNDS: usize = 10;

/// The first penalty on the scaled constraints, and its growth when their violation falls too slowly.
const FIRST_PENALTY: f64 = 10.0;
const PENALTY_GROWTH: f64 = 10.0;

/// A step must lead below the largest of this many last values, by this share of the predicted decrease.
const MEMORY: usize = 5;
const SUFFICIENT: f64 = 1e-4;
const MOST_CUTS: usize = 25;

/// The first step moves a variable by at most this share of its size, so that it stays near its start.
const FIRST_MOVE: f64 = 0.05;

/// Descent ends once a step moves no variable by more than this share of its size.
const SETTLED: f64 = 1e-9;

/// A variable this many times its first size has run off.
pub(super) const FAR: f64 = 1e9;

/// The loss, plus for each constraint g the term penalty/2 × (g + multiplier/penalty)², or its positive part.
struct Augmented<'a> {
    problem: &'a OwnProblem,
    multipliers: Vec<f64>,
    penalties: Vec<f64>,
}

impl Augmented<'_> {
    /// The multipliers after an update at this choice.
    fn updated<'s>(&'s self, at: &'s Choice) -> impl Iterator<Item = f64> + 's {
        self.problem.rows.iter().enumerate().map(|(k, row)| {
            let multiplier = self.multipliers[k] + self.penalties[k] * at.values[row.excess as usize];
            if multiplier < 0.0 && !row.is_equality { 0.0 } else { multiplier }
        })
    }

    fn value(&self, at: &Choice) -> f64 {
        let terms = self
            .updated(at)
            .zip(&self.penalties)
            .map(|(multiplier, penalty)| 0.5 * multiplier * multiplier / penalty);
        self.problem.loss_at(at) + terms.sum::<f64>()
    }

    fn gradient(&self, at: &Choice) -> Vec<f64> {
        let rows = self.updated(at).zip(self.problem.rows.iter().map(|row| row.excess));
        let mut gradient = self.problem.gradient(at, rows.chain([(1.0, self.problem.loss)]));
        // A slope on a bound may be infinite or undefined. The variable then rests, and other starts move it.
        gradient.iter_mut().filter(|slope| !slope.is_finite()).for_each(|slope| *slope = 0.0);
        gradient
    }

    /// The least point of up to this many steps, in variables that are scaled by `units`.
    fn minimized(&self, start: Choice, units: &[f64], steps: usize) -> Choice {
        let in_units = |vector: &[f64], power: i32| -> Vec<f64> {
            vector
                .iter()
                .zip(units)
                .map(|(entry, unit)| if *unit > 0.0 { entry * unit.powi(power) } else { 0.0 })
                .collect()
        };
        let (mut values, mut gradient) = (vec![self.value(&start)], self.gradient(&start));
        let mut length = FIRST_MOVE / max_norm(&in_units(&gradient, 1));
        let (mut best, mut at) = ((values[0], start.clone()), start);
        for _ in 0..steps {
            let ceiling = values.iter().rev().take(MEMORY).copied().fold(f64::NEG_INFINITY, f64::max);
            let direction = in_units(&gradient, 2);
            let trial = |cuts: usize| {
                let length = length * 0.25f64.powi(cuts as i32);
                let x: Vec<f64> = at.x.iter().zip(&direction).map(|(x, slope)| x - length * slope).collect();
                let trial = is_finite(&x).then(|| self.problem.choice(x))?;
                let (value, step) = (self.value(&trial), difference(&trial.x, &at.x));
                (value <= ceiling + SUFFICIENT * dot(&gradient, &step)).then_some((trial, value, step))
            };
            let Some((next, value, step)) = (0..MOST_CUTS).find_map(trial) else { break };
            let (next_gradient, moved) = (self.gradient(&next), in_units(&step, -1));
            let curvature = dot(&step, &difference(&next_gradient, &gradient));
            let growth = 4.0 * max_norm(&moved) / max_norm(&in_units(&next_gradient, 1));
            length = if curvature > 0.0 { dot(&moved, &moved) / curvature } else { growth.max(2.0 * length) };
            (at, gradient) = (next, next_gradient);
            values.push(value);
            if value < best.0 {
                best = (value, at.clone());
            }
            if max_norm(&moved) <= SETTLED || max_norm(&in_units(&at.x, -1)) > FAR || !value.is_finite() {
                break;
            }
        }
        best.1
    }
}

impl OwnProblem {
    /// The best feasible choice that about this many steps of descent reach from a feasible start.
    pub(super) fn descend(&self, start: Choice, steps: usize) -> Choice {
        let units = self.sizes(&start.x);
        let steepness = |node| {
            let slopes = self
                .gradient(&start, [(1.0, node)])
                .into_iter()
                .zip(&units)
                .map(|(slope, unit)| (slope * unit).abs());
            slopes.filter(|slope| slope.is_normal()).reduce(f64::max).unwrap_or(1.0)
        };
        let scale = if self.rows.is_empty() {
            0.0
        } else {
            steepness(self.loss).max(0.01 * self.loss_at(&start).abs())
        };
        let penalties =
            self.rows.iter().map(|row| FIRST_PENALTY * scale / steepness(row.excess).powi(2)).collect();
        let mut augmented = Augmented { problem: self, multipliers: vec![0.0; self.rows.len()], penalties };
        if self.rows.is_empty() {
            return augmented.minimized(start, &units, steps);
        }
        let (mut best, mut at, mut last_error) = (start.clone(), start, f64::INFINITY);
        for _ in 0..MOST_ROUNDS {
            let reached = augmented.minimized(at.clone(), &units, steps / 4);
            let updated: Vec<f64> = augmented.updated(&reached).collect();
            let changes = difference(&updated, &augmented.multipliers);
            let error: f64 = changes
                .iter()
                .zip(&augmented.penalties)
                .map(|(change, penalty)| change * change / penalty)
                .sum();
            let has_run_off =
                reached.x.iter().zip(&units).any(|(x, unit)| *unit > 0.0 && x.abs() > FAR * unit);
            if let Some(feasible) =
                self.restored(reached.clone()).filter(|found| self.loss_at(found) < self.loss_at(&best))
            {
                best = feasible;
            }
            if error <= 1e-14 * scale {
                break;
            }
            // Outside the feasible set the loss may fall faster than a weak penalty rises.
            if !has_run_off {
                (at, augmented.multipliers) = (reached, updated);
            }
            if has_run_off || error > 0.1 * last_error {
                augmented.penalties.iter_mut().for_each(|penalty| *penalty *= PENALTY_GROWTH);
            }
            last_error = error;
        }
        best
    }
}
