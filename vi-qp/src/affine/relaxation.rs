//! Projected successive over-relaxation (SOR) for an affine VI on a box.
//!
//! On a symmetric positive definite matrix, and on many that are nearly so, the best ω gives a digit
//! in about √κ sweeps, κ being the condition number. A sweep costs one product with the matrix.

use faer::Par;
use vi_core::vector::max_norm;
use vi_core::{Failure, Limits};

use super::BoxVi;
use super::sweep::Coloured;

/// Changes this many times larger than the smallest so far mean divergence.
const BLOWUP: f64 = 1e3;

/// How much the estimate of the least eigenvalue may rise from one look to the next.
const FORGETTING: f64 = 1.2;

/// How many looks in a row must find the rate too slow.
const PATIENCE: usize = 3;

/// A dense problem gets a sweep for every so many unknowns, which costs about as much as one factorization. They must
/// cut the residual to this share.
const DENSE_SWEEPS: usize = 30;
const CONVERGING: f64 = 0.5;

pub(super) enum Relaxation {
    Solved(Vec<f64>),
    /// The solution looks out of reach within the budget. This is the point reached.
    Stopped(Vec<f64>),
}

/// Relaxes with at most `budget` sweeps.
pub(super) fn solve(limits: &Limits, vi: &BoxVi, par: Par, budget: f64) -> Result<Relaxation, Failure> {
    let Some(system) = Coloured::new(vi) else { return Ok(Relaxation::Stopped(vec![0.0; vi.size()])) };
    let root = (vi.size() as f64).sqrt();
    let (mut omega, mut least, mut sweeps, mut smallest) = (1.0, 1.0, 0.0, f64::INFINITY);
    let (mut last_change, mut slow_windows) = (f64::INFINITY, 0);
    let mut before = system.values();
    loop {
        // It takes some 1/(2 − ω) sweeps for the slowest error to stand out.
        let window = f64::ceil(4.0 + 1.0 / (2.0 - omega));
        let mut change = 0.0;
        for _ in 0..window as usize {
            limits.check()?;
            change = system.sweep(omega, par);
            smallest = smallest.min(change);
            if change.is_nan() || change > BLOWUP * smallest {
                return Ok(Relaxation::Stopped(vec![0.0; vi.size()]));
            }
        }
        sweeps += window;

        // The largest residual is at most the length of a sweep's change, and mostly far below it.
        let now = system.values();
        let target = vi.iterative_target(max_norm(&now));
        if change <= target * root {
            let z = system.in_original_order(&now);
            if vi.residual(&z, &vi.value(&z)) <= target {
                return Ok(Relaxation::Solved(z));
            }
        }

        // The best ω is 2/(1 + √(λ(2 − λ))), with λ the least eigenvalue on the free unknowns when the
        // diagonal is 1. At that ω the slowest error has a Rayleigh quotient of about 2λ, because the
        // colours are out of step. Other errors only raise it, but λ itself rises as bounds take hold.
        let quotient = system.rayleigh_quotient(&before, &now);
        let settled = quotient.is_nan() || quotient <= 0.0 || quotient >= 1.5 * least || least == 1.0;
        if quotient > 0.0 {
            least = (0.5 * quotient).min(FORGETTING * least).min(1.0);
            omega = 2.0 / (1.0 + (least * (2.0 - least)).sqrt());
        }

        // No ω gives a better rate than ω − 1. The rate seen counts only once ω has settled.
        let too_slow =
            |rate: f64| rate >= 1.0 || sweeps + ((target / change).ln() / rate.ln()).max(0.0) > budget;
        slow_windows = if settled && too_slow((change / last_change).powf(window.recip())) {
            slow_windows + 1
        } else {
            0
        };
        if too_slow(omega - 1.0) || slow_windows == PATIENCE {
            return Ok(Relaxation::Stopped(system.in_original_order(&now)));
        }
        last_change = change;
        before = now;
    }
}

/// A point that shows the active set of a dense problem, by projected Gauss-Seidel sweeps, unless they do not converge.
pub(super) fn guess_densely(limits: &Limits, vi: &BoxVi) -> Result<Option<Vec<f64>>, Failure> {
    let (matrix, n) = (vi.matrix(), vi.size());
    if !(0..n).all(|j| matrix.diagonal(j) > 0.0) {
        return Ok(None);
    }
    let (mut z, mut value) = (vec![0.0; n], vi.constant.clone());
    for _ in 0..n / DENSE_SWEEPS {
        limits.check()?;
        let mut changes = 0;
        for j in 0..n {
            let (lower, upper) = (vi.lower[j], vi.upper[j]);
            let next = (z[j] - value[j] / matrix.diagonal(j)).max(lower).min(upper);
            changes += usize::from((lower < next && next < upper) != (lower < z[j] && z[j] < upper));
            matrix.add_column(j, next - std::mem::replace(&mut z[j], next), &mut value);
        }
        if changes == 0 || vi.residual(&z, &value) > BLOWUP * vi.initial {
            break;
        }
    }
    Ok((vi.residual(&z, &value) < CONVERGING * vi.initial).then_some(z))
}
