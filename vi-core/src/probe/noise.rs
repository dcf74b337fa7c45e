//! The noise in F, from a table of differences along a short line (after Moré and Wild).

use super::quantile;
use crate::context::{Context, Point};
use crate::error::{Failure, unless_final};
use crate::vector::{is_finite, largest, max_norm};

/// Ten equally spaced values give six fourth differences.
const POINTS: usize = 10;

/// With up to this many entries, one line can miss the noise by chance, so three are taken.
const FEW: usize = 3;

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
    /// Whether the rounding of `f64` explains it.
    pub(crate) is_rounding: bool,
}

impl Noise {
    pub(crate) fn none(n: usize) -> Self {
        Self { deviations: vec![0.0; n], level: 0.0, is_rounding: true }
    }

    /// The noise near a point, where the entries of F have terms of at least the `known` sizes. It is 0
    /// if F cannot be probed there.
    pub(crate) fn at(context: &Context, point: &Point, known: &[f64]) -> Result<Self, Failure> {
        let (n, is_origin) = (point.x.len(), max_norm(&point.x) == 0.0);
        let mut noise = Self::none(n);
        for spacing in SPACINGS {
            let span = spacing * POINTS as f64;
            let length = |j: usize| span * if is_origin { 1.0 } else { point.x[j].abs() };
            let lines = (0..if n <= FEW { 3 } else { 1 }).map(|seed| tabulate(context, point, seed, length));
            let Some(tables) = unless_final(lines.collect::<Result<Vec<_>, _>>())? else { break };
            let table = &tables[0];
            let values = |i: usize| -> [f64; POINTS] { std::array::from_fn(|k| table[k][i]) };
            let change = |i: usize| (table[POINTS - 1][i] - table[0][i]).abs();
            let mut deviations: Vec<f64> = (0..n)
                .map(|i| largest(tables.iter().map(|table| deviation(std::array::from_fn(|k| table[k][i])))))
                .collect();
            // Where the line leads to far larger values, their rounding says nothing of the point.
            for i in (0..n).filter(|&i| known[i] > 0.0 && change(i) > 100.0 * span * known[i]) {
                deviations[i] *= f64::from(deviations[i] > ROUNDING * change(i));
            }
            let terms = |i: usize| (change(i) / span + point.f[i].abs()).max(known[i]);
            let level = quantile((0..n).map(|i| deviations[i] / terms(i)), 0.5).unwrap_or(0.0);

            // Six differences are few, so the entries that show noise also vouch for one another.
            let typical = quantile(deviations.iter().copied(), 0.5).unwrap_or(0.0);
            let pooled =
                |i: usize| deviations[i].max((level * terms(i)).max(typical).min(10.0 * deviations[i]));
            noise = Self { deviations: (0..n).map(pooled).collect(), level, is_rounding: level <= ROUNDING };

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

    /// As [`at`](Self::at), for the end of a run from `start`.
    ///
    /// A smooth map can look rough far out, where it saturates. True noise is there at the start too.
    pub(crate) fn since(
        context: &Context,
        start: &Point,
        point: &Point,
        known: &[f64],
    ) -> Result<Self, Failure> {
        let (here, n) = (Self::at(context, point, known)?, point.x.len());
        if here.is_rounding {
            return Ok(here);
        }
        let elsewhere = match max_norm(&start.x) {
            0.0 => context.probe_moved(&start.x, |j| 1e-2 * point.x[j])?,
            _ => None,
        };
        let there = Self::at(context, elsewhere.as_ref().unwrap_or(start), &vec![0.0; n])?;
        Ok(match there.is_rounding {
            false => here,
            true if max_norm(&here.deviations) <= 100.0 * max_norm(&there.deviations) => {
                Self { is_rounding: true, ..here }
            }
            true => Self::none(n),
        })
    }
}

/// F at equally spaced points on a line that leads away from `point`.
fn tabulate(
    context: &Context,
    point: &Point,
    seed: u64,
    length: impl Fn(usize) -> f64,
) -> Result<Vec<Vec<f64>>, Failure> {
    let end = context.shaken(&point.x, seed, length)?;
    let value = |k: usize| {
        let share = k as f64 / POINTS as f64;
        let between = |(&x, &end): (&f64, &f64)| (x + share * (end - x)).clamp(x.min(end), x.max(end));
        context.probe(&point.x.iter().zip(&end).map(between).collect::<Vec<f64>>()).map(|point| point.f)
    };
    if !is_finite(&end) {
        return Err(Failure::Undefined);
    }
    (1..=POINTS).map(value).collect()
}

/// The standard deviation of the noise in equally spaced values.
///
/// The differences of noise keep changing sign, unlike those of a singularity. A kink spoils only three of
/// them.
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
