//! Mehrotra's predictor-corrector method for an affine VI on a box.
//!
//! Its iteration count hardly grows with the size of the problem. It is not run to the end, where
//! its systems grow ill-conditioned, but only until the active set can be read off.

use vi_core::vector::{add_scaled, max_norm};
use vi_core::{Context, Failure};

use super::BoxVi;
use crate::linear::Linear;

const MOST_ITERATIONS: usize = 100;

/// The share of the way to the boundary that a step goes.
const BOUNDARY_SHARE: f64 = 0.995;

/// This many steps in a row shorter than this mean that there is no solution within reach.
const STUCK: (usize, f64) = (5, 1e-3);

/// How far inside the bounds to start, relative to the first residual. The solution can be much
/// further off than the residual says, and a start that is too near costs far more than one too far.
const MARGIN: f64 = 1e3;

/// The weight of a proximal term that fades with the gap.
const PULL: f64 = 1e-2;

/// One finite bound.
struct Side {
    unknown: usize,
    /// 1 for a lower bound and −1 for an upper one.
    sign: f64,
    slack: f64,
    dual: f64,
}

/// A change in z, and in each side's dual. The slacks follow z.
struct Direction {
    z: Vec<f64>,
    duals: Vec<f64>,
}

pub(super) struct InteriorPoint<'a> {
    vi: &'a BoxVi,
    z: Vec<f64>,
    sides: Vec<Side>,
    fixed: Vec<bool>,
    iterations: usize,
}

impl<'a> InteriorPoint<'a> {
    pub(super) fn new(vi: &'a BoxVi) -> Self {
        let margin = MARGIN * vi.initial.max(f64::MIN_POSITIVE);
        let inside = |i: usize| {
            let margin = margin.min(0.5 * (vi.upper[i] - vi.lower[i]));
            f64::max(0.0, vi.lower[i] + margin).min(vi.upper[i] - margin)
        };
        let z: Vec<f64> = (0..vi.size()).map(inside).collect();
        let fixed: Vec<bool> = (0..vi.size()).map(|i| z[i] <= vi.lower[i] || z[i] >= vi.upper[i]).collect();
        let value = vi.value(&z);
        let typical = vi.initial + value.iter().map(|value| value.abs()).sum::<f64>() / value.len() as f64;
        let mut sides = Vec::new();
        for unknown in (0..vi.size()).filter(|&i| !fixed[i]) {
            for (sign, bound) in [(1.0, vi.lower[unknown]), (-1.0, vi.upper[unknown])] {
                let slack = sign * (z[unknown] - bound);
                if slack.is_finite() {
                    // A distant bound gets a small dual, or it alone would make up the gap.
                    let dual = (typical + (sign * value[unknown]).max(0.0)) * (margin / slack).min(1.0);
                    sides.push(Side { unknown, sign, slack, dual });
                }
            }
        }
        Self { vi, z, sides, fixed, iterations: 0 }
    }

    pub(super) fn point(&self) -> &[f64] {
        &self.z
    }

    /// The mean of slack × dual.
    fn gap(&self) -> f64 {
        self.sides.iter().map(|side| side.slack * side.dual).sum::<f64>() / self.sides.len() as f64
    }

    /// Iterates until the gap is down to `gap`, and tells whether it got there.
    pub(super) fn advance(
        &mut self,
        context: &Context,
        linear: &mut Linear,
        gap: f64,
    ) -> Result<bool, Failure> {
        let mut short_steps = 0;
        while !self.sides.is_empty() && self.iterations < MOST_ITERATIONS && short_steps < STUCK.0 {
            context.check_limits()?;
            self.iterations += 1;
            let Ok(length) = self.iterate(linear) else { break };
            short_steps = if length < STUCK.1 { short_steps + 1 } else { 0 };
            if self.gap() <= gap {
                return Ok(true);
            }
        }
        Ok(false)
    }

    fn iterate(&mut self, linear: &mut Linear) -> Result<f64, Failure> {
        // Where the solutions are unbounded, the barrier alone would push z ever further out.
        let gap = self.gap();
        let pull = PULL * (gap / self.vi.initial / self.vi.initial).min(1.0);
        let mut barrier = vec![pull; self.z.len()];
        self.sides.iter().for_each(|side| barrier[side.unknown] += side.dual / side.slack);
        linear.factor(&self.vi.matrix, |i| barrier[i], &self.fixed)?;
        let mut value = self.vi.value(&self.z);
        add_scaled(&mut value, pull, &self.z);

        let predictor = self.direction(linear, &value, &vec![0.0; self.sides.len()])?;
        let length = self.longest_step(&predictor).min(1.0);
        let changes = || {
            self.sides
                .iter()
                .zip(&predictor.duals)
                .map(|(side, dual)| (side, side.sign * predictor.z[side.unknown], dual))
        };
        let products: f64 = changes()
            .map(|(side, slack, dual)| (side.slack + length * slack) * (side.dual + length * dual))
            .sum();
        let aim = gap * (products / self.sides.len() as f64 / gap).powi(3).min(1.0);
        // After a short predictor, its second-order term overshoots by far unless it is damped.
        let damping = (length / 0.1).min(1.0).powi(2);
        let aims: Vec<f64> = changes().map(|(_, slack, dual)| aim - damping * slack * dual).collect();

        let corrector = self.direction(linear, &value, &aims)?;
        let length = (BOUNDARY_SHARE * self.longest_step(&corrector)).min(1.0);
        if max_norm(&corrector.duals).is_infinite() {
            return Err(Failure::Subproblem);
        }
        add_scaled(&mut self.z, length, &corrector.z);
        for (side, dual) in self.sides.iter_mut().zip(&corrector.duals) {
            side.slack += length * side.sign * corrector.z[side.unknown];
            side.dual += length * dual;
        }
        Ok(length)
    }

    /// Newton's direction toward Mz + q = Σ sign·dual, with slack × dual = aim on each side.
    fn direction(&self, linear: &mut Linear, value: &[f64], aims: &[f64]) -> Result<Direction, Failure> {
        let mut right: Vec<f64> = value.iter().map(|value| -value).collect();
        self.sides
            .iter()
            .zip(aims)
            .for_each(|(side, aim)| right[side.unknown] += side.sign * aim / side.slack);
        let z = linear.solve(&right, 1e-11)?;
        let dual = |(side, aim): (&Side, &f64)| {
            (aim - side.dual * side.sign * z[side.unknown]) / side.slack - side.dual
        };
        Ok(Direction { duals: self.sides.iter().zip(aims).map(dual).collect(), z })
    }

    fn longest_step(&self, direction: &Direction) -> f64 {
        let shrinkage = |(side, dual): (&Side, &f64)| {
            f64::max(-side.sign * direction.z[side.unknown] / side.slack, -dual / side.dual)
        };
        self.sides.iter().zip(&direction.duals).map(shrinkage).fold(0.0, f64::max).recip()
    }
}
