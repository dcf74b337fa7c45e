use faer::sparse::linalg::cholesky::{
    CholeskySymbolicParams, LdltRef, LltRef, SymbolicCholesky, SymbolicCholeskyRaw, SymmetricOrdering,
    factorize_symbolic_cholesky,
};
use faer::sparse::{SparseColMatRef, SymbolicSparseColMat};
use faer::{Conj, Par, Side};
use vi_core::Failure;

use super::ordering::Permutation;
use super::{Square, Workspace, as_column};

/// Sparse Cholesky or LDLᵀ, on one analysis.
///
/// faer would permute the matrix again for each factorization, which on very sparse ones costs half
/// as much as factoring. So the triangle that it wants is laid out once, and only refilled.
pub(super) struct Symmetric {
    order: Permutation,
    triangle: Triangle,
    analysis: SymbolicCholesky<usize>,
    values: Vec<f64>,
    is_cholesky: bool,
    workspace: Workspace,
}

struct Triangle {
    side: Side,
    pattern: SymbolicSparseColMat<usize>,
    /// Where each entry is in the whole matrix.
    sources: Vec<usize>,
    values: Vec<f64>,
}

impl Triangle {
    fn new(matrix: &Square, order: &Permutation, side: Side) -> Self {
        let (mut starts, mut entries) = (vec![0], Vec::with_capacity(matrix.entries() / 2 + matrix.size()));
        for (column, &j) in order.forward.iter().enumerate() {
            let placed =
                matrix.column(j).zip(matrix.span(j)).map(|((i, _), source)| (order.inverse[i], source));
            entries.extend(
                placed.filter(|&(row, _)| if side == Side::Upper { row <= column } else { row >= column }),
            );
            entries[starts[column]..].sort_unstable();
            starts.push(entries.len());
        }
        let (rows, sources): (Vec<usize>, Vec<usize>) = entries.into_iter().unzip();
        let pattern = SymbolicSparseColMat::new_checked(matrix.size(), matrix.size(), starts, None, rows);
        Self { side, pattern, values: vec![0.0; sources.len()], sources }
    }

    fn filled(&mut self, matrix: &Square) -> SparseColMatRef<'_, usize, f64> {
        self.values.iter_mut().zip(&self.sources).for_each(|(value, &source)| *value = matrix.values[source]);
        SparseColMatRef::new(self.pattern.as_ref(), &self.values)
    }
}

impl Symmetric {
    pub(super) fn analyse(matrix: &Square) -> Result<Self, Failure> {
        let order = Permutation::minimum_degree(matrix)?;
        let mut triangle = Triangle::new(matrix, &order, Side::Upper);
        let analysis = factorize_symbolic_cholesky(
            triangle.pattern.as_ref(),
            Side::Upper,
            SymmetricOrdering::Identity,
            CholeskySymbolicParams::default(),
        )
        .map_err(|_| Failure::Subproblem)?;
        if let SymbolicCholeskyRaw::Supernodal(_) = analysis.raw() {
            triangle = Triangle::new(matrix, &order, Side::Lower);
        }
        Ok(Self {
            order,
            triangle,
            values: vec![0.0; analysis.len_val()],
            analysis,
            is_cholesky: true,
            workspace: Workspace::default(),
        })
    }

    /// Fails unless the matrix is positive definite.
    pub(super) fn cholesky(&mut self, matrix: &Square, par: Par) -> Result<(), Failure> {
        self.is_cholesky = true;
        let (side, stack) = (
            self.triangle.side,
            self.workspace.stack(self.analysis.factorize_numeric_llt_scratch::<f64>(par, Default::default())),
        );
        let factors = self.analysis.factorize_numeric_llt(
            &mut self.values,
            self.triangle.filled(matrix),
            side,
            Default::default(),
            par,
            stack,
            Default::default(),
        );
        factors.map(drop).map_err(|_| Failure::Subproblem)
    }

    /// Exists in any order if the matrix is quasi-definite.
    pub(super) fn ldlt(&mut self, matrix: &Square, par: Par) -> Result<(), Failure> {
        self.is_cholesky = false;
        let (side, stack) = (
            self.triangle.side,
            self.workspace
                .stack(self.analysis.factorize_numeric_ldlt_scratch::<f64>(par, Default::default())),
        );
        let factors = self.analysis.factorize_numeric_ldlt(
            &mut self.values,
            self.triangle.filled(matrix),
            side,
            Default::default(),
            par,
            stack,
            Default::default(),
        );
        factors.map(drop).map_err(|_| Failure::Subproblem)
    }

    pub(super) fn solve(&mut self, right: &mut [f64]) {
        let mut ordered: Vec<f64> = self.order.forward.iter().map(|&i| right[i]).collect();
        let stack = self.workspace.stack(self.analysis.solve_in_place_scratch::<f64>(1, Par::Seq));
        if self.is_cholesky {
            LltRef::new(&self.analysis, &self.values).solve_in_place_with_conj(
                Conj::No,
                as_column(&mut ordered),
                Par::Seq,
                stack,
            );
        } else {
            LdltRef::new(&self.analysis, &self.values).solve_in_place_with_conj(
                Conj::No,
                as_column(&mut ordered),
                Par::Seq,
                stack,
            );
        }
        right.iter_mut().zip(&self.order.inverse).for_each(|(right, &at)| *right = ordered[at]);
    }
}
