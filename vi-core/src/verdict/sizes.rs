//! The sizes against which conditions are held: those of the variables, and of the terms of F.

use std::borrow::Cow;

use super::gauge::{Gauge, Scale};
use crate::context::{Context, DEFAULT_TOLERANCE, Point};
use crate::error::Failure;
use crate::map::Derivatives;
use crate::matrix::Matrix;
use crate::probe::{Noise, Response, WIDE, unless_final};
use crate::problem::Problem;
use crate::vector::max_norm;

/// Beyond a few terms of size 10⁶, `f64` cannot resolve a sum to the default tolerance.
pub(super) const LARGE: f64 = 4e6;

/// Far larger terms are resolved to this many times that share of their size, which is 1e-14.
const ROOM: f64 = 40.0;

/// The relative error that long sums and projections can leave.
const LONG_SUMS: f64 = 1e-12;

/// An entry of F within this many standard deviations of its noise is as small as it can be made.
pub(super) const DEVIATIONS: f64 = 30.0;

/// Up to this many variables, a Jacobian costs little even if the method has no use for one.
pub(super) const SMALL: usize = 30;

/// Terms are sized by this many pairs of probes.
const PAIRS: u64 = 3;

/// The effect of the largest variable's size is found by moves of this share of it.
const NARROW: f64 = 1e-4;

/// Variables may be in the same units if giving all of them the largest one's size multiplies the
/// largest term by no more than this.
const SAME_UNITS: f64 = 1e4;

/// Sizes form one range as long as this many decades in a row are not empty.
const GAP: usize = 2;

/// A range that spans this many decades goes on to 0, as the tail of a solution that decays does.
const TAIL: usize = 9;

/// Where a set ties variables together, the rounding of one entry of F reaches the others. So an entry
/// counts as large as the largest if it is within this factor of it, and is raised by this factor otherwise.
const TIED: f64 = 1e3;

/// No entry counts as less than this share of the largest that it is tied to. Projections in a more uneven norm are inaccurate.
const MOST_UNEVEN: f64 = 1e-8;

/// What is known of the sizes near a point.
pub(super) struct Sizes<'a> {
    /// The map's own Jacobian, where it is at hand. Otherwise F is probed.
    pub(super) jacobian: Option<Cow<'a, Matrix>>,
    /// For each entry of F, |Fᵢ| + Σⱼ |∂Fᵢ/∂xⱼ|·|xⱼ|. It changes with the units as Fᵢ does.
    pub(super) terms: Vec<f64>,
    /// The same, or the more that wide probes have shown on one side. It serves the first test only.
    pub(super) generous_terms: Vec<f64>,
    /// The same sum with every variable as large as the largest.
    common_terms: Vec<f64>,
    /// The largest of the terms as first found, if the variables may all be in the same units.
    largest_in_common: Option<f64>,
    /// The least size of a variable that counts as large as the largest.
    least_pooled: f64,
}

impl<'a> Sizes<'a> {
    pub(super) fn at(context: &Context<'a>, point: &Point) -> Result<Self, Failure> {
        let (n, largest) = (point.x.len(), max_norm(&point.x));
        let jacobian = match has_jacobian(context) {
            true => unless_final(context.jacobian(point))?,
            false => None,
        };
        let (slopes, common_terms) = match &jacobian {
            Some(matrix) => (matrix.magnitudes(|j| point.x[j].abs()), matrix.magnitudes(|_| largest)),
            None => (
                context.terms(point, |j| point.x[j].abs(), PAIRS)?,
                context.response(point, |_| largest, NARROW, 1)?.either_way,
            ),
        };
        let terms: Vec<f64> = (0..n).map(|i| (slopes[i] + point.f[i].abs()).min(f64::MAX)).collect();
        let generous_terms = terms.clone();
        let largest_in_common =
            Some(max_norm(&terms)).filter(|most| max_norm(&common_terms) <= SAME_UNITS * most);
        let least_pooled = largest_in_common.map_or(f64::INFINITY, |_| end_of_range(&point.x, largest));
        Ok(Self { jacobian, terms, generous_terms, common_terms, largest_in_common, least_pooled })
    }

    /// Adds what wide probes show to the derivatives, which vanish at a multiple root. That never loosens the natural residual.
    pub(super) fn widen(&mut self, context: &Context, point: &Point) -> Result<(), Failure> {
        let seen = wide(context, point)?.either_way;
        self.generous_terms.iter_mut().zip(seen).for_each(|(term, seen)| *term = term.max(seen.min(1.0)));
        Ok(())
    }

    fn raise(&mut self, i: usize, size: f64) {
        (self.terms[i], self.generous_terms[i]) = (self.terms[i].max(size), self.generous_terms[i].max(size));
    }

    /// Counts the constants that cancel within an entry of F, which no derivative shows.
    ///
    /// They keep an entry whose variables are near 0 from ever being small against its other terms. They
    /// show as noise. Or the entry ignores a change of 1% in x, and yet changes sign within the rounding error of x or of the start.
    pub(super) fn add_hidden(
        &mut self,
        context: &Context,
        point: &Point,
        start: &Point,
        noise: &Noise,
    ) -> Result<(), Failure> {
        const SHARE: f64 = 1e-13;
        const LAST_DIGITS: f64 = 1e-15;
        let n = point.x.len();
        let response = wide(context, point)?.both_ways;
        let (size, most) =
            (max_norm(&point.x).max(max_norm(&start.x)), max_norm(&self.terms).max(max_norm(&start.f)));
        for i in 0..n {
            let plausible = self.common_terms[i].max(start.f[i].abs()).min(most);
            self.raise(i, plausible.min(noise.deviations[i] / noise.level.max(f64::EPSILON)));
            if point.f[i].abs() <= DEVIATIONS * noise.deviations[i] {
                self.generous_terms[i] = self.generous_terms[i].max(response[i]);
            }
        }
        if noise.is_rounding {
            // Far from the origin, the last digits of x can matter more than a wide move suggests. At a jump they matter as much.
            let steep = context.response(point, |j| point.x[j].abs(), LAST_DIGITS, PAIRS)?.either_way;
            (0..n)
                .filter(|&i| {
                    (point.f[i].abs()..1e-3 * WIDE * response[i]).contains(&(LAST_DIGITS * steep[i]))
                })
                .for_each(|i| self.raise(i, steep[i]));
        }
        for side in [SHARE, -SHARE] {
            let step = |j: usize| side * size * (1.0 + (0.618_034 * j as f64).fract());
            let probe = context.moved(&point.x, step).and_then(|x| context.point(&x));
            let Some(probe) = unless_final(probe)? else { continue };
            let term = |i: usize| (probe.f[i] - point.f[i]).abs() / SHARE;
            if (0..n).all(|i| term(i) <= SAME_UNITS * most) {
                for i in (0..n)
                    .filter(|&i| response[i] == 0.0 && probe.f[i] / point.f[i] < 0.0 && point.f[i] != 0.0)
                {
                    self.raise(i, term(i).min(most));
                }
            }
        }
        Ok(())
    }

    pub(super) fn is_pooled(&self, value: f64) -> bool {
        value.abs() >= self.least_pooled
    }

    /// The size of each variable, and of the terms of each entry of F.
    ///
    /// Among many variables in the same units some are small by chance, or lie in a tail, and no method
    /// finds those to more digits than the others. They count as large as the largest.
    fn pooled(&self, problem: &Problem, point: &Point, terms: &[f64]) -> (Vec<f64>, Vec<f64>) {
        let (largest, most) = (max_norm(&point.x), self.largest_in_common.unwrap_or(0.0));
        let size = |j: usize| match (point.x[j].abs(), self.common_terms[j]) {
            (own, _) if !self.is_pooled(own) => (own, terms[j]),
            // An entry is excused only for what its variable is small by. One that is flat as well is no tail.
            (own, common) => {
                let length =
                    if SAME_UNITS * common >= most { largest } else { largest.min(SAME_UNITS * own) };
                (length, terms[j].max(common.min(most).min(terms[j] * (length / own))))
            }
        };
        let (mut lengths, mut forces): (Vec<f64>, Vec<f64>) = (0..point.x.len()).map(size).unzip();
        if !problem.is_on_a_box() {
            lengths.iter_mut().zip(&point.x).enumerate().for_each(|(j, (length, x))| {
                *length = if problem.groups().ties(j) { x.abs() } else { *length }
            });
            problem.groups().share_largest(&mut lengths);
            even_out(problem, point, &mut forces);
        }
        (lengths, forces)
    }

    /// The measure of the first test.
    ///
    /// A run at its `floor` has shown that rounding keeps it from the last digits of large terms. They are then
    /// held to their rounding error, as long as that is within the tolerance relative to their size.
    pub(super) fn scale(&self, context: &Context, point: &Point, floor: Option<&Noise>) -> Scale {
        let (problem, tolerance) = (context.problem(), context.tolerance());
        let unit = |size: f64, deviation: f64| {
            let error = match floor {
                None => 0.0,
                Some(_) if unit(size.max(deviation / f64::EPSILON), tolerance) > 1.0 => {
                    (LONG_SUMS * size).max(DEVIATIONS * deviation)
                }
                Some(_) => DEVIATIONS * f64::EPSILON * size,
            };
            unit(size, tolerance).max(size.min(error / tolerance.max(DEFAULT_TOLERANCE)))
        };
        let rounding =
            |i: usize| floor.filter(|noise| noise.is_rounding).map_or(0.0, |noise| noise.deviations[i]);
        let of_terms = |terms: &[f64]| (0..terms.len()).map(|i| unit(terms[i], rounding(i))).collect();
        let (lengths, forces) = self.pooled(problem, point, &self.generous_terms);
        Scale {
            gauge: Gauge::new(
                problem,
                lengths.into_iter().map(|size| unit(size, 0.0)).collect(),
                of_terms(&forces),
            ),
            of_requirements: if problem.has_requirements() {
                of_terms(&self.generous_terms)
            } else {
                Vec::new()
            },
        }
    }

    /// The gauge that is wholly relative, in which corrections are measured.
    pub(super) fn relative(&self, problem: &Problem, point: &Point) -> Gauge {
        let (mut lengths, forces) = self.pooled(problem, point, &self.terms);
        if self.largest_in_common.is_some() {
            let largest = max_norm(&point.x);
            (0..lengths.len()).filter(|&j| !problem.groups().ties(j)).for_each(|j| lengths[j] = largest);
        }
        Gauge::new(problem, lengths, forces)
    }
}

fn wide(context: &Context, point: &Point) -> Result<Response, Failure> {
    context.response(point, |j| point.x[j].abs(), WIDE, PAIRS)
}

/// Whether the sizes come from the map's own Jacobian. That of a large map is used only if the method uses it too.
pub(super) fn has_jacobian(context: &Context) -> bool {
    match context.problem().map().derivatives() {
        Derivatives::Constant(_) => true,
        Derivatives::Exact(_) => context.problem().dimension() <= SMALL || context.counts().jacobians > 0,
        _ => false,
    }
}

/// What a violation is divided by, in a condition whose terms have this size.
///
/// From size 1 to a few million it is 1, as in the natural residual. Below, it is the size, or a problem in
/// tiny units would be solved everywhere. Above, it grows with the size, or one in huge units would be
/// solved nowhere. A looser tolerance is within reach of larger terms, so the middle range grows with it.
pub fn unit(size: f64, tolerance: f64) -> f64 {
    let excess = size / LARGE / (tolerance / DEFAULT_TOLERANCE).max(1.0);
    size.min(1.0).max(excess * excess.min(ROOM)).max(0f64.next_up())
}

/// The least size that the variables reach from the largest without a gap.
fn end_of_range(x: &[f64], largest: f64) -> f64 {
    let limits: [f64; TAIL] = std::array::from_fn(|decade| largest * 0.1f64.powi(decade as i32 + 1));
    let mut filled = [false; TAIL + 1];
    x.iter().for_each(|x| filled[limits.iter().filter(|&&limit| x.abs() < limit).count()] = true);
    filled[..TAIL].windows(GAP).position(|decades| !decades.contains(&true)).map_or(0.0, |gap| limits[gap])
}

/// Brings the sizes of the entries of F closer together within each group of tied variables.
fn even_out(problem: &Problem, point: &Point, forces: &mut [f64]) {
    // A variable that sits on a bound may be held there by any force, which says nothing of the others.
    let is_off_bounds = |j: usize| ![problem.interval(j).0, problem.interval(j).1].contains(&point.x[j]);
    let mut moving: Vec<f64> =
        (0..forces.len()).map(|j| if is_off_bounds(j) { forces[j] } else { 0.0 }).collect();
    let mut least_held: Vec<f64> =
        forces.iter().map(|&force| if force > 0.0 { -force } else { f64::MIN }).collect();
    problem.groups().share_largest(&mut moving);
    problem.groups().share_largest(&mut least_held);
    for j in (0..forces.len()).filter(|&j| problem.groups().ties(j)) {
        let most = [moving[j], -least_held[j]]
            .into_iter()
            .find(|size| (f64::MIN_POSITIVE..f64::MAX).contains(size))
            .unwrap_or(1.0);
        forces[j] = (TIED * forces[j]).clamp(MOST_UNEVEN * most, most);
    }
}
