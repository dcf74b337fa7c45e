//! The interior point method as a solver of subproblems: when to hand over to pivoting, and when to give up.

use vi_core::{Failure, Limits, unless_final};

use super::{BoxVi, InteriorPoint, Pivoting};
use crate::linear::Refiner;

/// Pivoting is first tried when this share of the first gap and residuals is left, and again each time that has
/// fallen by the second factor.
const HANDOVER: (f64, f64) = (1e-5, 1e-3);

/// It also waits until at most this share of the unknowns change sides from one iteration to the next.
const SETTLED: f64 = 0.002;

/// The method gives up after this many iterations in a row that halve neither the gap and infeasibility nor the residual.
const PATIENCE: usize = 20;

/// With a matrix that is not monotone nothing promises a solution, and a better linearization is cheaper than waiting.
const PATIENCE_IF_NOT_MONOTONE: usize = 3;

/// Below this share of the first gap, only a fall in the residual counts as progress.
const EXHAUSTED: f64 = 1e-24;

/// A step shorter than this is a reason to ask whether the matrix is monotone.
const SHORT_STEP: f64 = 0.5;

const MOST_ITERATIONS: usize = 200;

/// Follows the central path until the active set shows, and finishes by pivoting.
pub(crate) fn interior(limits: &Limits, vi: &BoxVi, refiner: &mut Refiner) -> Result<Vec<f64>, Failure> {
    let mut method = InteriorPoint::new(vi, refiner)?.anchored();
    let (mut best, mut least) = (Vec::new(), f64::INFINITY);
    let (mut guess, mut handover) = (Vec::new(), HANDOVER.0);
    let (mut marks, mut idle, mut patience) = ([f64::INFINITY; 2], 0, PATIENCE);
    for _ in 0..MOST_ITERATIONS {
        limits.check()?;
        let Some(length) = unless_final(method.iterate(vi, refiner))? else { break };
        let residual = vi.residual(method.point(), &vi.value(method.point()));
        if residual < least {
            (best, least) = (method.point().to_vec(), residual);
        }

        let last_guess = std::mem::replace(&mut guess, method.active_set(vi));
        let changes = guess.iter().zip(&last_guess).filter(|(now, before)| now != before).count();
        let is_settled = changes as f64 <= SETTLED * vi.size() as f64;
        let is_finished = residual <= vi.target();
        if is_finished || method.remaining() <= handover * if is_settled { 1.0 } else { HANDOVER.1 } {
            handover = HANDOVER.1 * method.remaining();
            if let Some(step) =
                Pivoting::from_guess(vi, method.point(), guess.clone()).solve(limits, refiner, 1)?
            {
                return Ok(step);
            }
        }

        idle += 1;
        for (mark, measure) in marks.iter_mut().zip([method.remaining().max(EXHAUSTED), residual]) {
            if measure < 0.5 * *mark {
                (*mark, idle) = (measure, 0);
            }
        }
        if length < SHORT_STEP && patience == PATIENCE && method.has_met_negative_curvature(vi) {
            patience = PATIENCE_IF_NOT_MONOTONE;
        }
        if is_finished
            || idle >= patience
            || (idle >= PATIENCE_IF_NOT_MONOTONE && method.remaining() <= EXHAUSTED)
        {
            break;
        }
    }
    // Where the solution is degenerate and badly determined, no active set may settle.
    if least.is_finite() && vi.is_useful(least) {
        super::polished(limits, vi, refiner, best)
    } else {
        Err(Failure::Subproblem)
    }
}
