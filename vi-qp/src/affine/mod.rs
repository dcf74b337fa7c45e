//! Affine VIs on bounds and rows: four algorithms, and the policy that picks among them.

mod box_vi;
mod interior_point;
mod lemke;
mod pivoting;
mod relaxation;
mod sweep;
mod workspace;

use vi_core::Failure;

use crate::linear::Linear;
pub(crate) use box_vi::BoxVi;
pub(crate) use interior_point::InteriorPoint;
pub(crate) use pivoting::Pivoting;
use relaxation::Relaxation;
pub(crate) use workspace::Workspace;

/// Fails when a long computation is to stop.
pub(crate) type Limits<'a> = &'a (dyn Fn() -> Result<(), Failure> + Sync);

/// Finds the step that solves a box VI, whose matrix `Linear` has loaded.
pub(crate) type Algorithm = fn(Limits, &BoxVi, &mut Linear) -> Result<Vec<f64>, Failure>;

/// From this many unknowns, a factorization costs enough to plan around.
const LARGE: usize = 500;

/// The sweeps that a cold start may spend, per square root of the size. A sparse factorization costs
/// the more sweeps the larger it is, and the interior point method needs some twenty.
const SWEEPS: f64 = 8.0;

/// The interior point's gaps, relative to the square of the first residual, at which to try for the
/// exact active set.
const HANDOVERS: [f64; 5] = [1e-7, 1e-11, 1e-15, 1e-20, 1e-25];
const INTERIOR_ITERATIONS: usize = 100;

/// The weight of the pull toward the center, per unit of that relative gap.
const PULL: f64 = 1e-2;

/// This many steps in a row shorter than this mean that there is no solution within reach.
const STUCK: (usize, f64) = (5, 1e-3);

fn patience(vi: &BoxVi) -> usize {
    if vi.size() >= LARGE { 2 } else { 4 }
}

fn if_useful(vi: &BoxVi, step: Vec<f64>) -> Option<Vec<f64>> {
    vi.is_useful(vi.residual(&step, &vi.value(&step))).then_some(step)
}

/// Pivoting if the center is near, and otherwise the cheapest cold start that works.
pub(crate) fn adaptive(limits: Limits, vi: &BoxVi, linear: &mut Linear) -> Result<Vec<f64>, Failure> {
    let near = if vi.size() >= LARGE && vi.is_cold() {
        match relaxation::solve(limits, vi, linear.par, SWEEPS * (vi.size() as f64).sqrt())? {
            Relaxation::Solved(step) => return Ok(step),
            Relaxation::Stopped(step) => if_useful(vi, step),
        }
    } else {
        Some(vec![0.0; vi.size()])
    };
    if let Some(anchor) = near
        && let Some(step) = pivoting::solve(limits, vi, linear, &anchor, patience(vi))?
    {
        return Ok(step);
    }
    match interior(limits, vi, linear) {
        Err(Failure::Subproblem) if vi.size() < LARGE => complementary(limits, vi, linear, 20 * vi.size()),
        outcome => outcome,
    }
}

/// The interior point method, finished by pivoting.
pub(crate) fn interior(limits: Limits, vi: &BoxVi, linear: &mut Linear) -> Result<Vec<f64>, Failure> {
    let mut interior = InteriorPoint::new(vi, linear)?;
    let (mut handovers, mut short_steps) = (&HANDOVERS[..], 0);
    for left in (0..INTERIOR_ITERATIONS).rev() {
        limits()?;
        let length = interior.iterate(vi, linear, PULL * (interior.gap() / vi.initial / vi.initial).min(1.0));
        short_steps =
            if length.as_ref().is_ok_and(|&length| length >= STUCK.1) { 0 } else { short_steps + 1 };
        let ended = length.is_err() || short_steps == STUCK.0 || left == 0;
        let passed =
            handovers.iter().take_while(|&&gap| interior.gap() <= gap * vi.initial * vi.initial).count();
        if (ended || passed > 0)
            && let Some(step) = pivoting::solve(limits, vi, linear, interior.point(), patience(vi))?
        {
            return Ok(step);
        }
        handovers = &handovers[passed..];
        if ended || handovers.is_empty() {
            break;
        }
    }
    // Where the solution is degenerate and badly determined, no active set may settle.
    if_useful(vi, interior.point().to_vec()).ok_or(Failure::Subproblem)
}

/// Lemke's method, with the tableau's rounding errors taken out by pivoting.
pub(crate) fn complementary(
    limits: Limits,
    vi: &BoxVi,
    linear: &mut Linear,
    most_pivots: usize,
) -> Result<Vec<f64>, Failure> {
    let step = lemke::solve(limits, vi, most_pivots)?.ok_or(Failure::Subproblem)?;
    polished(limits, vi, linear, step)
}

/// The exact solution near an approximate one, or else that one if it is good enough.
pub(crate) fn polished(
    limits: Limits,
    vi: &BoxVi,
    linear: &mut Linear,
    step: Vec<f64>,
) -> Result<Vec<f64>, Failure> {
    pivoting::solve(limits, vi, linear, &step, 1)?.or_else(|| if_useful(vi, step)).ok_or(Failure::Subproblem)
}

/// Projected SOR alone.
pub(crate) fn relaxed(limits: Limits, vi: &BoxVi, linear: &mut Linear) -> Result<Vec<f64>, Failure> {
    match relaxation::solve(limits, vi, linear.par, 1e6)? {
        Relaxation::Solved(step) => Ok(step),
        Relaxation::Stopped(step) => if_useful(vi, step).ok_or(Failure::Subproblem),
    }
}
