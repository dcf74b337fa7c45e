//! Which iterative method a large sparse problem on a box gets before any factorization.

use faer::Par;
use vi_core::{Failure, Limits};

use super::relaxation::{self, Relaxation};
use super::{BoxVi, FACTORIZATIONS, multilevel};
use crate::linear::Fill;
use crate::multigrid::Ordering;

/// Below this size the set-up of multigrid costs as much as factoring.
const SMALLEST: usize = 2000;

/// Multigrid costs about this many sweeps of projected SOR, which is therefore tried first with that budget.
const SWEEPS: f64 = 400.0;

/// SOR is not tried on a graph deeper than this, unless the diagonal exceeds the rest of its column by this share.
const DEEP: usize = 200;
const MARGIN: f64 = 0.01;

/// The entries off the diagonal may sum to this many times the diagonal. Gauss-Seidel converges on any definite
/// symmetric matrix, and those of elasticity and plates stay below the second figure.
const DOMINANCE: (f64, f64) = (1.05, 4.0);

/// This share of the rows may be exceptions, such as those at a boundary.
const EXCEPTIONS: f64 = 0.1;

/// Whether the diagonal is positive, and large enough in most rows or in most columns for relaxation to work.
pub(crate) fn is_dominant<C: Iterator<Item = (usize, f64)>>(
    n: usize,
    column: impl Fn(usize) -> C,
    is_symmetric: bool,
) -> bool {
    let (mut diagonal, mut rows, mut columns) = (vec![0.0; n], vec![0.0; n], vec![0.0; n]);
    for j in 0..n {
        for (i, entry) in column(j) {
            diagonal[j] = if i == j { entry } else { diagonal[j] };
            columns[j] += entry.abs();
            if !is_symmetric {
                rows[i] += entry.abs();
            }
        }
    }
    let most = 1.0 + if is_symmetric { DOMINANCE.1 } else { DOMINANCE.0 };
    let holds = |sums: &[f64]| {
        sums.iter().zip(&diagonal).filter(|&(sum, diagonal)| *sum > most * diagonal).count() as f64
            <= EXCEPTIONS * n as f64
    };
    diagonal.iter().all(|&entry| entry > 0.0) && (holds(&columns) || (!is_symmetric && holds(&rows)))
}

/// Whether multigrid can be set up at all: on a box, with a sparse matrix and a positive diagonal.
pub(super) fn admits_multigrid(vi: &BoxVi) -> bool {
    let matrix = vi.matrix();
    vi.variables == vi.size()
        && u32::try_from(matrix.entries()).is_ok()
        && (0..vi.size()).all(|j| matrix.diagonal(j) > 0.0)
}

pub(super) fn applies(vi: &BoxVi) -> bool {
    let (scaled, n) = (&vi.scaled, vi.size());
    let unscaled = |j: usize| {
        vi.matrix().column(j).map(move |(i, entry)| (i, entry / (scaled.rows[i] * scaled.columns[j])))
    };
    n >= SMALLEST
        && !vi.matrix().is_dense()
        && admits_multigrid(vi)
        && (scaled.is_symmetric_in(n) || is_dominant(n, unscaled, false))
}

/// Whether most of a sample of columns have a diagonal entry that exceeds the rest by the [`MARGIN`].
fn is_well_conditioned(vi: &BoxVi) -> bool {
    let (matrix, units) = (vi.matrix(), vi.units());
    let has_margin = |&j: &usize| {
        let sum: f64 = matrix.column(j).map(|(i, entry)| entry.abs() / units[i]).sum();
        sum < (2.0 - MARGIN) * matrix.diagonal(j) / units[j]
    };
    let sample = (0..vi.size()).step_by((vi.size() / 1000) | 1);
    sample.clone().filter(has_margin).count() as f64 > (1.0 - EXCEPTIONS) * sample.count() as f64
}

/// Projected SOR if that promises to be cheaper, and then multigrid as long as it is cheaper than factoring.
pub(super) fn solve(limits: &Limits, vi: &BoxVi, par: Par) -> Result<Relaxation, Failure> {
    let ordering = Ordering::new(vi.matrix());
    if (ordering.depth <= DEEP || is_well_conditioned(vi))
        && let solved @ Relaxation::Solved(_) = relaxation::solve(limits, vi, par, SWEEPS)?
    {
        limits.remark(|| "Projected SOR solved the subproblem, whose matrix is well conditioned.".to_owned());
        return Ok(solved);
    }
    let price = || {
        let is_symmetric = vi.scaled.is_symmetric_in(vi.size());
        Ok(FACTORIZATIONS * Fill::of(limits, vi.matrix())?.price(limits, is_symmetric))
    };
    multilevel::solve(limits, vi, &ordering, par, &price)
}
