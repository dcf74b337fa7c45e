//! Mehrotra's predictor-corrector method for an affine VI on a box.
//!
//! Its iteration count hardly grows with the size of the problem. Each system is regularized, which
//! amounts to a proximal term around the iterate: dependent rows and flat directions need no care.

use vi_core::Failure;
use vi_core::vector::{add_scaled, is_finite, max_norm};

use super::BoxVi;
use crate::linear::{Linear, Refined};

/// The regularization to begin with, and the least that it is lowered to.
const FIRST_SHIFT: f64 = 1e-10;
const SMALLEST_SHIFT: f64 = 1e-16;

/// A direction may leave this share of the present infeasibility, or of its equivalent in gap.
const INEXACTNESS: f64 = 0.1;

/// A direction this many times less accurate than that, or than rounding, shows unstable factors.
const INSTABILITY: f64 = 1e3;
const ROUNDING: f64 = 1e-14;

/// The share of the way to the boundary that a step goes.
const BOUNDARY_SHARE: f64 = 0.995;

/// One finite bound.
struct Side {
    unknown: usize,
    /// 1 for a lower bound and −1 for an upper one.
    sign: f64,
    bound: f64,
    /// The distance to the bound that z is being led to.
    slack: f64,
    dual: f64,
}

/// A change in z, and in each side's slack and dual.
struct Direction {
    z: Vec<f64>,
    sides: Vec<(f64, f64)>,
}

/// Step lengths for the variables with the rows' slacks, and for all multipliers.
#[derive(Clone, Copy)]
struct Lengths {
    primal: f64,
    dual: f64,
}

impl Lengths {
    fn shorter(self) -> f64 {
        self.primal.min(self.dual)
    }
}

pub(crate) struct InteriorPoint {
    z: Vec<f64>,
    sides: Vec<Side>,
    fixed: Vec<bool>,
    variables: usize,
    shift: f64,
}

impl InteriorPoint {
    /// Starts from the solution with each bound replaced by a unit spring, moved well inside.
    pub(crate) fn new(vi: &BoxVi, linear: &mut Linear) -> Result<Self, Failure> {
        let fixed: Vec<bool> = (0..vi.size()).map(|i| vi.lower[i] == vi.upper[i]).collect();
        let mut z: Vec<f64> = (0..vi.size()).map(|i| f64::clamp(0.0, vi.lower[i], vi.upper[i])).collect();
        let mut sides = Vec::new();
        for unknown in (0..vi.size()).filter(|&i| !fixed[i]) {
            let finite = [(1.0, vi.lower[unknown]), (-1.0, vi.upper[unknown])]
                .into_iter()
                .filter(|side| side.1.is_finite());
            sides.extend(finite.map(|(sign, bound)| Side { unknown, sign, bound, slack: 0.0, dual: 0.0 }));
        }

        let mut springs = vec![0.0; z.len()];
        sides.iter().for_each(|side| springs[side.unknown] = 1.0);
        linear.factor_with(&vi.matrix, |i| springs[i], &fixed, FIRST_SHIFT)?;
        let step = linear.solve(&vi.value(&z), 1e-4)?;
        z.iter_mut().zip(&step).for_each(|(z, step)| *z -= step);
        for side in &mut sides {
            (side.slack, side.dual) =
                (side.sign * (z[side.unknown] - side.bound), side.sign * step[side.unknown]);
        }

        // Mehrotra's shifts, on the two sides of each product.
        let variables = vi.variables;
        let reach = max_norm(&step).max(vi.initial).max(f64::MIN_POSITIVE.sqrt());
        let mut pairs: Vec<[f64; 2]> = sides
            .iter()
            .map(
                |side| {
                    if side.unknown < variables { [side.slack, side.dual] } else { [side.dual, side.slack] }
                },
            )
            .collect();
        let lifts = [0, 1].map(|k| pairs.iter().map(|pair| -1.5 * pair[k]).fold(1e-3 * reach, f64::max));
        pairs.iter_mut().for_each(|pair| *pair = [pair[0] + lifts[0], pair[1] + lifts[1]]);
        let near = |pair: &[f64; 2]| pair[0].min(1e3 * reach);
        let products: f64 = pairs.iter().map(|pair| near(pair) * pair[1]).sum();
        let lifts = [
            0.5 * products / pairs.iter().map(|pair| pair[1]).sum::<f64>(),
            0.5 * products / pairs.iter().map(near).sum::<f64>(),
        ];
        for (side, pair) in sides.iter_mut().zip(pairs) {
            let primal = pair[0] + lifts[0];
            // A distant bound gets a small multiplier, or it alone would make up the gap.
            let dual = (pair[1] + lifts[1]) * (10.0 * lifts[0] / primal).min(1.0);
            (side.slack, side.dual) = if side.unknown < variables { (primal, dual) } else { (dual, primal) };
        }
        Ok(Self { z, sides, fixed, variables, shift: FIRST_SHIFT })
    }

    /// The iterate, which may lie a little outside the bounds.
    pub(crate) fn point(&self) -> &[f64] {
        &self.z
    }

    /// The sum of slack × dual.
    pub(crate) fn total_gap(&self) -> f64 {
        self.sides.iter().map(|side| side.slack * side.dual).sum()
    }

    /// Their mean.
    pub(super) fn gap(&self) -> f64 {
        self.total_gap() / self.sides.len().max(1) as f64
    }

    /// One iteration. Returns the step length.
    ///
    /// Where the solutions or their multipliers are unbounded, the barrier pushes z ever further out.
    /// A `pull`·z added to the map, fading with the gap, holds it near the center.
    pub(crate) fn iterate(&mut self, vi: &BoxVi, linear: &mut Linear, pull: f64) -> Result<f64, Failure> {
        let mut value = vi.value(&self.z);
        add_scaled(&mut value, pull, &self.z);
        let (mut barrier, mut imbalance) = (vec![pull; value.len()], value.clone());
        for side in &self.sides {
            barrier[side.unknown] += side.dual / side.slack;
            imbalance[side.unknown] -= side.sign * side.dual;
        }
        // The equations need hold only as well as the rest has progressed.
        imbalance.iter_mut().zip(&self.fixed).for_each(|(imbalance, &fixed)| *imbalance *= f64::from(!fixed));
        let (gap, blocks) = (self.gap(), [0..self.variables, self.variables..value.len()]);
        let tolerated = blocks.clone().map(|block| match max_norm(&self.z[block.clone()]) {
            0.0 => f64::INFINITY,
            size => INEXACTNESS * max_norm(&imbalance[block]).max(gap / size),
        });
        let apart = linear.is_symmetric_in(self.variables);

        linear.factor_with(&vi.matrix, |i| barrier[i], &self.fixed, self.shift)?;
        let corrector = loop {
            let aims = self.aims(linear, &value, apart);
            let right = self.right_side(&value, &aims);
            let target =
                tolerated[0].min(tolerated[1]).min(1e-2 * max_norm(&right)).max(ROUNDING * max_norm(&right));
            let Refined { solution, error, bias } = linear.refined(&right, target);
            // Too small a shift makes the factors unstable, and too large a one holds the steps back.
            if error <= (INSTABILITY * target).max(2.0 * bias) || linear.stabilize().is_err() {
                let held_back = (0..2).any(|k| {
                    linear.shift() * max_norm(&solution[blocks[k].clone()])
                        > tolerated[k].max(ROUNDING * max_norm(&self.z))
                });
                self.shift =
                    if held_back { (0.01 * linear.shift()).max(SMALLEST_SHIFT) } else { linear.shift() };
                break self.direction(solution, &aims);
            }
        };

        let lengths = self.longest_steps(&corrector, BOUNDARY_SHARE, apart);
        let moved: Vec<(f64, f64)> = self.moved(&corrector, lengths).collect();
        if !is_finite(&corrector.z)
            || !moved.iter().all(|(slack, dual)| slack.is_normal() && dual.is_normal())
        {
            return Err(Failure::Subproblem);
        }
        self.sides.iter_mut().zip(moved).for_each(|(side, moved)| (side.slack, side.dual) = moved);
        for (i, (z, change)) in self.z.iter_mut().zip(&corrector.z).enumerate() {
            *z += change * if i < self.variables { lengths.primal } else { lengths.dual };
        }
        Ok(lengths.shorter())
    }

    /// What each side's slack × dual should aim for, judged by a predictor that aims for 0.
    fn aims(&self, linear: &mut Linear, value: &[f64], apart: bool) -> Vec<f64> {
        let zeros = vec![0.0; self.sides.len()];
        if zeros.is_empty() {
            return zeros;
        }
        let predictor = self.direction(linear.rough(&self.right_side(value, &zeros)), &zeros);
        let lengths = self.longest_steps(&predictor, 1.0, apart);
        let products: f64 = self.moved(&predictor, lengths).map(|(slack, dual)| slack * dual).sum();
        let aim = self.gap() * (products / self.total_gap()).powi(3).min(1.0);
        // After a short predictor, its second-order term overshoots by far unless it is damped.
        let damping = (lengths.shorter() / 0.1).min(1.0).powi(2);
        predictor.sides.iter().map(|(slack, dual)| aim - damping * slack * dual).collect()
    }

    /// How far a side's slack is from the true distance to its bound.
    fn lag(&self, side: &Side) -> f64 {
        side.sign * (self.z[side.unknown] - side.bound) - side.slack
    }

    /// For Newton's direction toward Mz + q = Σ sign·dual, with true slacks and slack × dual = aim.
    fn right_side(&self, value: &[f64], aims: &[f64]) -> Vec<f64> {
        let mut right: Vec<f64> =
            value.iter().zip(&self.fixed).map(|(value, &fixed)| if fixed { 0.0 } else { -value }).collect();
        self.sides.iter().zip(aims).for_each(|(side, aim)| {
            right[side.unknown] += side.sign * (aim - side.dual * self.lag(side)) / side.slack
        });
        right
    }

    /// That direction, from its part in z.
    fn direction(&self, z: Vec<f64>, aims: &[f64]) -> Direction {
        let change = |(side, aim): (&Side, &f64)| {
            let slack = side.sign * z[side.unknown] + self.lag(side);
            (slack, (aim - side.dual * slack) / side.slack - side.dual)
        };
        Direction { sides: self.sides.iter().zip(aims).map(change).collect(), z }
    }

    /// Each side's slack and dual after a step. A multiplier's slack is itself, and its dual is the row's slack.
    fn moved<'a>(
        &'a self,
        direction: &'a Direction,
        Lengths { primal, dual }: Lengths,
    ) -> impl Iterator<Item = (f64, f64)> + 'a {
        self.sides.iter().zip(&direction.sides).map(move |(side, change)| {
            let (of_slack, of_dual) =
                if side.unknown < self.variables { (primal, dual) } else { (dual, primal) };
            (side.slack + of_slack * change.0, side.dual + of_dual * change.1)
        })
    }

    /// This share of the way to the boundary, up to 1. The two lengths differ only if they may be `apart`.
    fn longest_steps(&self, direction: &Direction, share: f64, apart: bool) -> Lengths {
        let (mut primal, mut dual) = (share, share);
        for (side, change) in self.sides.iter().zip(&direction.sides) {
            let (of_slack, of_dual) = if side.unknown < self.variables {
                (&mut primal, &mut dual)
            } else {
                (&mut dual, &mut primal)
            };
            *of_slack = (-change.0 / side.slack).max(*of_slack);
            *of_dual = (-change.1 / side.dual).max(*of_dual);
        }
        let (primal, dual) = if apart { (primal, dual) } else { (primal.max(dual), primal.max(dual)) };
        Lengths { primal: share / primal, dual: share / dual }
    }
}
