//! What evaluations of F near a point reveal: how steep its entries are, and how noisy.
//!
//! Every probe stays in the set and is seeded, so that a run repeats exactly.

mod character;
mod noise;

use fastrand::Rng;

pub use character::Character;
pub(crate) use noise::Noise;

use crate::context::{Context, Point};
use crate::error::{Failure, unless_final};
use crate::vector::{largest, max_norm};

/// The shares of their sizes by which probes move the variables.
pub(crate) const WIDE: f64 = 1e-2;
const SLIGHT: f64 = 1e-10;

/// A probe at which F is undefined is shortened by this factor, up to [`RETRIES`] times.
const SHORTER: f64 = 1e-2;
const RETRIES: i32 = 3;

impl Context<'_> {
    /// The point of the set that is nearest to x + step.
    pub(crate) fn moved(&self, x: &[f64], step: impl FnMut(usize) -> f64) -> Result<Vec<f64>, Failure> {
        let mut moved: Vec<f64> = x.iter().zip((0..x.len()).map(step)).map(|(x, step)| x + step).collect();
        self.project(&mut moved).map(|()| moved)
    }

    /// F at the point of the set that is nearest to x + step, or nothing if that probe fails.
    pub(crate) fn probe_moved(
        &self,
        x: &[f64],
        step: impl FnMut(usize) -> f64,
    ) -> Result<Option<Point>, Failure> {
        unless_final(self.moved(x, step).and_then(|x| self.probe(&x)))
    }

    /// Projects x, and again if it was so far from the set that rounding has left it outside.
    pub(crate) fn project(&self, x: &mut [f64]) -> Result<(), Failure> {
        let (projection, size) = (self.problem().projection("a point of the set")?, max_norm(x));
        projection.project(x)?;
        if size > 1e3 * max_norm(x) { projection.project(x) } else { Ok(()) }
    }

    /// Moves each variable by about `length(j)`, to a random side unless its bounds leave room on only one.
    pub(crate) fn shaken(
        &self,
        x: &[f64],
        seed: u64,
        length: impl Fn(usize) -> f64,
    ) -> Result<Vec<f64>, Failure> {
        let mut random = Rng::with_seed(seed);
        let mut step = |j: usize| {
            // Unequal lengths keep terms of equal size from cancelling.
            let (draw, (lower, upper)) = (random.f64() - 0.5, self.problem().interval(j));
            let step = length(j) * (0.7f64.copysign(draw) + 1.4 * draw);
            let (above, below) = (upper - x[j], x[j] - lower);
            if above.min(below) >= step.abs() { step } else { step.copysign(above - below) }
        };
        let mut moved: Vec<f64> = (0..x.len()).map(|j| x[j] + step(j)).collect();
        if let Some((weights, set)) =
            self.proportional(&length).zip(self.problem().set().diagonal_projection())
        {
            let mut trial = moved.clone();
            if unless_final(set.project_diagonal(&weights, &mut trial))?.is_some() {
                return Ok(trial);
            }
        }
        self.project(&mut moved).map(|()| moved)
    }

    /// The weights of a norm in which a projection corrects each move in proportion to its length, if the
    /// lengths differ widely. The Euclidean projection would move a price of 1e-9 as far as the others.
    fn proportional(&self, length: impl Fn(usize) -> f64) -> Option<Vec<f64>> {
        let problem = self.problem();
        let tied = || (0..problem.dimension()).filter(|&j| problem.groups().ties(j)).map(|j| length(j).abs());
        let longest = if problem.is_on_a_box() { 0.0 } else { largest(tied()) };
        // A projection by linear algebra is inaccurate in a very uneven norm.
        let least = if problem.set().has_memory() { 1e-6 } else { 1e-30 };
        let weight = |j: usize| (length(j).abs() / longest).clamp(least, 1.0).recip();
        (longest > 0.0 && tied().any(|length| length > 0.0 && length < 1e-2 * longest))
            .then(|| (0..problem.dimension()).map(weight).collect())
    }

    /// About Σⱼ |∂Fᵢ/∂xⱼ|·size(j) for each entry of F, as the lesser of its responses to a wide and a slight
    /// move. Curvature inflates the first, and noise the second.
    pub(crate) fn terms(
        &self,
        point: &Point,
        size: impl Fn(usize) -> f64,
        pairs: u64,
    ) -> Result<Vec<f64>, Failure> {
        let wide = self.response(point, &size, WIDE, pairs)?.both_ways;
        let slight = self.response(point, &size, SLIGHT, pairs / 2 + 1)?.either_way;
        // An F in single precision does not respond to the slight move at all.
        Ok(wide
            .into_iter()
            .zip(slight)
            .map(|(wide, slight)| if slight > 0.0 { slight.min(wide) } else { wide })
            .collect())
    }

    /// The response of F to `pairs` of opposite moves, in which each variable goes `share` of its size.
    pub(crate) fn response(
        &self,
        point: &Point,
        size: impl Fn(usize) -> f64,
        share: f64,
        pairs: u64,
    ) -> Result<Response, Failure> {
        let n = point.x.len();
        let mut response = Response { either_way: vec![0.0; n], both_ways: vec![0.0; n] };
        let slopes = |seed: u64, side: f64| {
            for share in (0..=RETRIES).map(|retry| share * SHORTER.powi(retry)) {
                let probe =
                    self.shaken(&point.x, seed, |j| side * share * size(j)).and_then(|x| self.probe(&x));
                if let Some(Point { mut f, .. }) = unless_final(probe)? {
                    f.iter_mut()
                        .zip(&point.f)
                        .for_each(|(f, before)| *f = ((*f - before).abs() / share).min(f64::MAX));
                    return Ok(Some(f));
                }
            }
            Ok::<_, Failure>(None)
        };
        for seed in (0..pairs).filter(|_| (0..n).any(|j| size(j) > 0.0)) {
            let (ahead, behind) = (slopes(seed, 1.0)?, slopes(seed, -1.0)?);
            if let Some((ahead, behind)) =
                ahead.as_ref().or(behind.as_ref()).zip(behind.as_ref().or(ahead.as_ref()))
            {
                for i in 0..n {
                    response.either_way[i] = response.either_way[i].max(ahead[i].max(behind[i]));
                    response.both_ways[i] = response.both_ways[i].max(ahead[i].min(behind[i]));
                }
            }
        }
        Ok(response)
    }
}

/// Estimates of Σⱼ |∂Fᵢ/∂xⱼ|·size(j) for each entry of F. One of many terms comes out smaller than
/// that sum, as the length of a vector does.
pub(crate) struct Response {
    /// By the steeper side, which sees past a kink.
    pub(crate) either_way: Vec<f64>,
    /// By the flatter side, which an exponential cannot inflate.
    pub(crate) both_ways: Vec<f64>,
}

/// The value below which this share of the positive, finite values lie.
pub(crate) fn quantile(values: impl IntoIterator<Item = f64>, share: f64) -> Option<f64> {
    let mut values: Vec<f64> = values.into_iter().filter(|&value| value > 0.0 && value.is_finite()).collect();
    let place = ((share * values.len() as f64) as usize).min(values.len().checked_sub(1)?);
    Some(*values.select_nth_unstable_by(place, f64::total_cmp).1)
}
