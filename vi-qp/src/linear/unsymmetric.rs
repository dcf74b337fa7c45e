use faer::sparse::linalg::lu::{LuRef, NumericLu, SymbolicLu, factorize_symbolic_lu, simplicial};
use faer::{Conj, Par};
use vi_core::Failure;

use super::ordering::Permutation;
use super::{Square, Workspace, as_column};

/// A row this many times longer than the average counts as long.
const LONG_ROW: usize = 4;

/// Sparse LU with partial pivoting.
pub(super) struct Unsymmetric {
    factors: Factors,
    workspace: Workspace,
}

enum Factors {
    /// faer's own choice. It reserves room for any order of pivots, which one long row makes dense.
    General { analysis: Box<SymbolicLu<usize>>, values: Box<NumericLu<usize, f64>> },
    /// For long rows, such as totals and simplices: a symmetric ordering, and only the fill that
    /// occurs. Long rows are scaled down, so that they become pivots only when nothing else will do.
    Bordered {
        columns: Permutation,
        rows: Permutation,
        scales: Vec<f64>,
        values: Box<simplicial::SimplicialLu<usize, f64>>,
    },
}

impl Unsymmetric {
    pub(super) fn analyse(matrix: &Square) -> Result<Self, Failure> {
        let (n, lengths) = (matrix.size(), matrix.row_lengths());
        let factors = if lengths.iter().all(|length| length * n <= LONG_ROW * matrix.entries()) {
            let analysis = factorize_symbolic_lu(matrix.pattern(), Default::default())
                .map_err(|_| Failure::Subproblem)?;
            Factors::General { analysis: Box::new(analysis), values: Box::new(NumericLu::new()) }
        } else {
            let columns = Permutation::minimum_degree(matrix)?;
            let scales = lengths.iter().map(|&length| (length as f64).powi(-2).max(1e-8)).collect();
            Factors::Bordered { columns, rows: Permutation::unset(n), scales, values: Box::default() }
        };
        Ok(Self { factors, workspace: Workspace::default() })
    }

    pub(super) fn factor(&mut self, matrix: &Square, par: Par) -> Result<(), Failure> {
        let outcome = match &mut self.factors {
            Factors::General { analysis, values } => {
                let stack = self
                    .workspace
                    .stack(analysis.factorize_numeric_lu_scratch::<f64>(par, Default::default()));
                analysis.factorize_numeric_lu(values, matrix.view(), par, stack, Default::default()).map(drop)
            }
            Factors::Bordered { columns, rows, scales, values } => {
                let mut scaled = matrix.clone();
                scaled.scale(|i, _| scales[i]);
                let stack = self.workspace.stack(simplicial::factorize_simplicial_numeric_lu_scratch::<
                    usize,
                    f64,
                >(scales.len(), scales.len()));
                simplicial::factorize_simplicial_numeric_lu(
                    &mut rows.forward,
                    &mut rows.inverse,
                    values,
                    scaled.view(),
                    columns.view(),
                    stack,
                )
            }
        };
        outcome.map_err(|_| Failure::Subproblem)
    }

    pub(super) fn solve(&mut self, right: &mut [f64]) {
        match &self.factors {
            Factors::General { analysis, values } => {
                let stack = self.workspace.stack(analysis.solve_in_place_scratch::<f64>(1, Par::Seq));
                LuRef::new_unchecked(analysis, values).solve_in_place_with_conj(
                    Conj::No,
                    as_column(right),
                    Par::Seq,
                    stack,
                );
            }
            Factors::Bordered { columns, rows, scales, values } => {
                right.iter_mut().zip(scales).for_each(|(right, scale)| *right *= scale);
                let stack = self.workspace.stack(simplicial::solve_in_place_scratch::<usize, f64>(
                    right.len(),
                    1,
                    Par::Seq,
                ));
                values.solve_in_place_with_conj(
                    rows.view(),
                    columns.view(),
                    Conj::No,
                    as_column(right),
                    Par::Seq,
                    stack,
                );
            }
        }
    }
}
