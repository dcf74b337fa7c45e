//! Entries of F that tend to 0 without reaching it, as e⁻ˣ and 1 − tanh x do.
//!
//! Far enough out they pass any test of size, and in the end they round to 0. What tells them from
//! a root is what lies ahead of the point, or the way in which they reached 0.

use crate::context::{Context, Point};
use crate::error::Failure;
use crate::probe::unless_final;
use crate::vector::max_norm;

/// Multiples of the correction. A root of multiplicity up to 16 lies well before the second.
const NEAR: f64 = 4.0;
const FAR: f64 = 32.0;

/// Below this share of its terms, a change in an entry of F may be rounding.
const ROUNDING: f64 = 1e-13;

/// An entry that is exactly 0 is suspect if its terms have fallen to this share of its earlier value.
const COLLAPSED: f64 = 1e-10;

/// Values below this size have lost their digits to underflow.
const UNDERFLOW: f64 = 1e-290;

/// Variables that have all shrunk by this factor, to below its square, make products within F underflow.
const VANISHING: f64 = 1e-50;

/// The edge of a region in which an entry is 0 is found to this share of the way there, and compared
/// with the point that lies [`BEFORE_THE_EDGE`] of the way back.
const AT_THE_EDGE: f64 = 1e-7;
const BEFORE_THE_EDGE: f64 = 1e-3;
const MOST_BISECTIONS: usize = 80;
const MOST_EDGES: usize = 3;

/// Entries of F that were seen to fade along a step.
pub(super) struct Fade {
    entries: Vec<usize>,
    step: Vec<f64>,
}

fn ahead(context: &Context, point: &Point, step: &[f64], times: f64) -> Result<Option<Point>, Failure> {
    unless_final(context.moved(&point.x, |j| times * step[j]).and_then(|x| context.point(&x)))
}

impl Fade {
    /// The entries that go on falling, with the same sign, far beyond the root that a correction predicts.
    pub(super) fn along(
        context: &Context,
        point: &Point,
        terms: &[f64],
        step: Vec<f64>,
    ) -> Result<Option<Self>, Failure> {
        let Some(near) = ahead(context, point, &step, NEAR)? else { return Ok(None) };
        let falls = |&i: &usize| {
            let ratio = near.f[i] / point.f[i];
            ratio > 0.0
                && ratio < 0.5
                && point.f[i].abs() > 100.0 * ROUNDING.max(context.noise_level()) * terms[i]
        };
        let mut entries: Vec<usize> = (0..terms.len()).filter(falls).collect();
        if entries.is_empty() {
            return Ok(None);
        }
        let Some(far) = ahead(context, point, &step, FAR)? else { return Ok(None) };
        entries.retain(|&i| far.f[i].abs() <= 0.5 * near.f[i].abs() + ROUNDING * terms[i]);
        Ok((!entries.is_empty()).then_some(Self { entries, step }))
    }

    /// Whether one of these entries still fails to rise beyond a later point, as it would beyond a root.
    pub(super) fn persists(&self, context: &Context, point: &Point, terms: &[f64]) -> Result<bool, Failure> {
        let stays = |far: Point| {
            let is_free = |i: usize| far.x[i] != point.x[i] || self.step[i] == 0.0;
            self.entries
                .iter()
                .any(|&i| is_free(i) && far.f[i].abs() <= point.f[i].abs() + ROUNDING * terms[i])
        };
        Ok(ahead(context, point, &self.step, FAR)?.is_some_and(stays))
    }
}

/// The entries whose terms have become small since the start without cancelling, and which go on falling
/// if x goes on as it came, or shrinks toward 0.
pub(super) fn falling(
    context: &Context,
    point: &Point,
    terms: &[f64],
    start: &Point,
) -> Result<Vec<usize>, Failure> {
    const SMALL: f64 = 1e-4;
    let is_small = |&i: &usize| point.f[i].abs() > SMALL * terms[i] && terms[i] < SMALL * start.f[i].abs();
    let mut suspects: Vec<usize> = (0..terms.len()).filter(is_small).collect();
    if suspects.is_empty() {
        return Ok(suspects);
    }
    let has_shrunk = |j: usize| point.x[j].abs() < SMALL * start.x[j].abs();
    let step = |j: usize| if has_shrunk(j) { -0.9 * point.x[j] } else { 9.0 * (point.x[j] - start.x[j]) };
    let shrinking = |j: usize| if has_shrunk(j) { step(j) } else { 0.0 };
    let mut further = Vec::new();
    for step in [&step as &dyn Fn(usize) -> f64, &shrinking] {
        further.extend(unless_final(context.moved(&point.x, step).and_then(|x| context.point(&x)))?);
    }
    suspects.retain(|&i| further.iter().any(|there| (0.0..0.5).contains(&(there.f[i] / point.f[i]))));
    Ok(suspects)
}

/// The entries of F that are 0 at the point only because they have faded below what `f64` can hold.
///
/// Each is followed from the start, or from the origin if it is 0 at the start too.
pub(super) fn vanished(
    context: &Context,
    point: &Point,
    terms: &[f64],
    start: &Point,
) -> Result<Vec<usize>, Failure> {
    if (0f64.next_up()..VANISHING * max_norm(&start.x).min(VANISHING)).contains(&max_norm(&point.x)) {
        return Ok((0..terms.len()).collect());
    }
    let zeros = || (0..terms.len()).filter(|&i| point.f[i] == 0.0);
    let found = vanished_since(context, point, terms, start, zeros().collect())?;
    let always: Vec<usize> = zeros().filter(|&i| start.f[i] == 0.0).collect();
    if !found.is_empty() || always.is_empty() {
        return Ok(found);
    }
    let origin = context.moved(&point.x, |j| -point.x[j]).and_then(|x| context.point(&x));
    unless_final(origin)?.map_or(Ok(found), |origin| vanished_since(context, point, terms, &origin, always))
}

fn vanished_since(
    context: &Context,
    point: &Point,
    terms: &[f64],
    earlier: &Point,
    mut suspects: Vec<usize>,
) -> Result<Vec<usize>, Failure> {
    // An entry that keeps its variable on a bound is right whether it is small or 0.
    let holds_on_bound = |i: usize| {
        let (lower, upper) = context.problem().interval(i);
        point.x[i] == if earlier.f[i] > 0.0 { lower } else { upper }
    };
    suspects.retain(|&i| terms[i] < COLLAPSED * earlier.f[i].abs() && !holds_on_bound(i));
    let on_the_way = |share: f64| {
        let x = context.moved(&earlier.x, |j| share * (point.x[j] - earlier.x[j]));
        unless_final(x.and_then(|x| context.point(&x)))
    };
    for _ in 0..MOST_EDGES {
        if suspects.is_empty() {
            break;
        }
        let (mut before, mut after, mut edge) = (0.0, 1.0, earlier.f.clone());
        for _ in 0..MOST_BISECTIONS {
            if after - before <= AT_THE_EDGE * after {
                break;
            }
            let middle = 0.5 * (before + after);
            match on_the_way(middle)? {
                Some(there) if suspects.iter().all(|&i| there.f[i] == 0.0) => after = middle,
                Some(there) => (before, edge) = (middle, there.f),
                None => before = middle,
            }
        }
        let Some(back) = on_the_way((1.0 - BEFORE_THE_EDGE) * before)? else { break };
        // Toward a root an entry falls by a large factor over the last stretch, and at a jump it is not small.
        let has_faded = |&i: &usize| {
            let last = edge[i].abs();
            last > 0.0
                && last < COLLAPSED * earlier.f[i].abs()
                && (last < UNDERFLOW || last > 0.1 * back.f[i].abs())
        };
        let faded: Vec<usize> = suspects.iter().copied().filter(has_faded).collect();
        if !faded.is_empty() {
            return Ok(faded);
        }
        suspects.retain(|&i| edge[i] == 0.0);
    }
    Ok(Vec::new())
}
