//! The noise in F, from a table of differences along a short line (after Moré and Wild).

use super::{quantile, unless_final};
use crate::context::{Context, Point};
use crate::error::Failure;
use crate::vector::{is_finite, max_norm};

/// Ten equally spaced values give six fourth differences.
const POINTS: usize = 10;

/// The spacings to try, as shares of each variable. At the first, the fourth differences of a smooth
/// map are below rounding. The others are for a map that is too coarse or too noisy to change over it.
const SPACINGS: [f64; 3] = [1e-5, 3e-4, 1e-2];

/// The median size of a fourth difference of independent normal errors, in their standard deviations.
const MEDIAN_DIFFERENCE: f64 = 5.6;

/// Up to this relative size, noise is the rounding of `f64`.
const ROUNDING: f64 = 1e-12;

/// The part of F that changes irregularly with x, or from call to call.
#[derive(Clone, Debug)]
pub(crate) struct Noise {
    /// The standard deviation of each entry.
    pub(crate) deviations: Vec<f64>,
    /// The size of the noise relative to the terms of F, in a typical entry that has any.
    pub(crate) level: f64,
}

impl Noise {
    pub(crate) fn none(n: usize) -> Self {
        Self { deviations: vec![0.0; n], level: 0.0 }
    }

    /// The noise near a point, where the entries of F have terms of at least the `known` sizes. It is 0
    /// if F cannot be probed there.
    pub(crate) fn at(context: &Context, point: &Point, known: &[f64]) -> Result<Self, Failure> {
        let (n, is_origin) = (point.x.len(), max_norm(&point.x) == 0.0);
        let mut noise = Self::none(n);
        for spacing in SPACINGS {
            let span = spacing * POINTS as f64;
            let length = |j: usize| span * if is_origin { 1.0 } else { point.x[j].abs() };
            let Some(table) = unless_final(tabulate(context, point, length))? else { break };
            let values = |i: usize| -> [f64; POINTS] { std::array::from_fn(|k| table[k][i]) };
            let change = |i: usize| (table[POINTS - 1][i] - table[0][i]).abs();
            let deviations: Vec<f64> = (0..n).map(|i| deviation(values(i))).collect();
            let terms = |i: usize| (change(i) / span + point.f[i].abs()).max(known[i]);
            let level = quantile((0..n).map(|i| deviations[i] / terms(i)), 0.5).unwrap_or(0.0);

            // Six differences are few, so the entries that show noise also vouch for one another.
            let typical = quantile(deviations.iter().copied(), 0.5).unwrap_or(0.0);
            let pooled =
                |i: usize| deviations[i].max((level * terms(i)).max(typical).min(10.0 * deviations[i]));
            noise = Self { deviations: (0..n).map(pooled).collect(), level };

            let is_resolved = |&i: &usize| {
                change(i) > 10.0 * deviations[i] && values(i).windows(2).all(|pair| pair[0] != pair[1])
            };
            let changing = (0..n).filter(|&i| values(i).iter().any(|&value| value != point.f[i])).count();
            if 2 * (0..n).filter(is_resolved).count() > changing {
                break;
            }
        }
        Ok(noise)
    }

    /// Whether there is more noise than the rounding of `f64` explains.
    pub(crate) fn exceeds_rounding(&self) -> bool {
        self.level > ROUNDING
    }
}

/// F at equally spaced points on a line that leads away from `point`.
fn tabulate(
    context: &Context,
    point: &Point,
    length: impl Fn(usize) -> f64,
) -> Result<Vec<Vec<f64>>, Failure> {
    let end = context.shaken(&point.x, 0, length)?;
    let value = |k: usize| {
        let share = k as f64 / POINTS as f64;
        let between = |(&x, &end): (&f64, &f64)| (x + share * (end - x)).clamp(x.min(end), x.max(end));
        context.point(&point.x.iter().zip(&end).map(between).collect::<Vec<f64>>()).map(|point| point.f)
    };
    if !is_finite(&end) {
        return Err(Failure::Undefined);
    }
    (1..=POINTS).map(value).collect()
}

/// The standard deviation of the noise in equally spaced values.
///
/// The differences of noise keep changing sign, unlike those of a singularity. A kink spoils only three of them.
fn deviation(mut values: [f64; POINTS]) -> f64 {
    for order in 1..=4 {
        (0..POINTS - order).for_each(|k| values[k] = values[k + 1] - values[k]);
    }
    let differences = &mut values[..POINTS - 4];
    if differences.windows(2).filter(|pair| (pair[0] < 0.0) != (pair[1] < 0.0)).count() < 2 {
        return 0.0;
    }
    differences.iter_mut().for_each(|difference| *difference = difference.abs());
    differences.sort_by(f64::total_cmp);
    differences[2] / MEDIAN_DIFFERENCE
}
