//! Orders of elimination that keep factors sparse.

use faer::perm::PermRef;
use faer::sparse::SymbolicSparseColMatRef;
use faer::sparse::linalg::amd;
use vi_core::Failure;

use super::{Fill, Scratch};
use crate::linear::{Square, System};

/// Rows longer than this many times √n are ordered last without a look. faer's default of 10 lets
/// the ordering take quadratic time on the totals of a few large markets.
const DENSE_ROW: f64 = 2.0;

/// The same for the normal equations, whose rows are longer.
const DENSE_NORMAL_ROW: f64 = 4.0;

/// A diagonal entry below this is little more than regularization, and makes an unstable pivot.
const WEAK: f64 = 1e-6;

/// A variable in more constraints than this would fill the normal equations, and is left to the ordering.
const LONG_COLUMN: usize = 100;

pub(super) struct Permutation {
    /// The original index at each place.
    pub(super) forward: Vec<usize>,
    pub(super) inverse: Vec<usize>,
    /// The factor that it leads to, at most.
    pub(super) fill: Fill,
}

impl Permutation {
    /// Room for a permutation that faer will write.
    pub(super) fn unset(n: usize) -> Self {
        Self { forward: vec![0; n], inverse: vec![0; n], fill: Fill::default() }
    }

    /// The approximate minimum degree order of M + Mᵀ.
    pub(super) fn minimum_degree(matrix: &Square) -> Result<Self, Failure> {
        Self::of_pattern(matrix.pattern(), DENSE_ROW)
    }

    fn of_pattern(pattern: SymbolicSparseColMatRef<usize>, dense: f64) -> Result<Self, Failure> {
        let (n, mut scratch) = (pattern.ncols(), Scratch::default());
        let (mut order, stack) = (
            Self::unset(n),
            scratch.stack(amd::order_maybe_unsorted_scratch::<usize>(n, pattern.compute_nnz())),
        );
        let counts = amd::order_maybe_unsorted(
            &mut order.forward,
            &mut order.inverse,
            pattern,
            amd::Control { dense, aggressive: true },
            stack,
        )
        .map_err(|_| Failure::Subproblem)?;
        order.fill = Fill { entries: counts.n_div + n as f64, multiplications: counts.n_mult_subs_ldl };
        Ok(order)
    }

    /// An order for a saddle-point matrix that begins as the normal equations do, with the separable variables.
    ///
    /// An equality that is eliminated before its variables pivots on the regularization alone. That adds huge
    /// terms to their diagonal, in whose rounding the small barrier terms of an interior point method are lost.
    pub(super) fn variables_first(system: &System) -> Result<Self, Failure> {
        let (matrix, n) = (system.base, system.dimension());
        let is_weak: Vec<bool> = system.diagonal_entries().map(|entry| entry.abs() < WEAK).collect();
        let goes_first = |j: usize| {
            let rows = matrix.rows_of(j);
            let is_separable = system.signs[j] > 0.0 && rows.iter().all(|&i| i == j || system.signs[i] < 0.0);
            // One that is in at most two constraints would be among the first in any order.
            is_separable
                && !is_weak[j]
                && rows.len() <= LONG_COLUMN
                && (rows.len() <= 3 || rows.iter().any(|&i| is_weak[i]))
        };
        let is_first: Vec<bool> = (0..n).map(goes_first).collect();
        let (mut forward, rest): (Vec<usize>, Vec<usize>) = (0..n).partition(|&j| is_first[j]);
        if forward.is_empty() {
            return Self::minimum_degree(matrix);
        }

        // The pattern that their elimination leaves.
        let mut place = vec![0; n];
        rest.iter().enumerate().for_each(|(at, &j)| place[j] = at);
        let (mut starts, mut rows, mut seen_in) = (vec![0], Vec::new(), vec![usize::MAX; n]);
        for &j in &rest {
            for neighbour in matrix.rows_of(j) {
                let reached = if is_first[*neighbour] {
                    matrix.rows_of(*neighbour)
                } else {
                    std::slice::from_ref(neighbour)
                };
                let new =
                    reached.iter().filter(|&&i| !is_first[i] && std::mem::replace(&mut seen_in[i], j) != j);
                rows.extend(new.map(|&i| place[i]));
            }
            starts.push(rows.len());
        }
        let pattern =
            SymbolicSparseColMatRef::new_unsorted_checked(rest.len(), rest.len(), &starts, None, &rows);
        let order =
            Self::of_pattern(pattern, DENSE_NORMAL_ROW * (n as f64 / rest.len().max(1) as f64).sqrt())?;
        forward.extend(order.forward.iter().map(|&at| rest[at]));
        forward.iter().enumerate().for_each(|(at, &j)| place[j] = at);
        Ok(Self { forward, inverse: place, fill: order.fill })
    }

    pub(super) fn view(&self) -> PermRef<'_, usize> {
        PermRef::new_checked(&self.forward, &self.inverse, self.forward.len())
    }
}
