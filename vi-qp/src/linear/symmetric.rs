use faer::sparse::linalg::cholesky::{
    CholeskySymbolicParams, LdltRef, LltRef, SymbolicCholesky, SymmetricOrdering, factorize_symbolic_cholesky,
};
use faer::{Conj, Par, Side};
use vi_core::Failure;

use super::{ORDERING, Square, Workspace, as_column};

/// Sparse Cholesky or LDLᵀ, on one analysis.
pub(super) struct Symmetric {
    analysis: SymbolicCholesky<usize>,
    values: Vec<f64>,
    is_cholesky: bool,
    workspace: Workspace,
}

impl Symmetric {
    pub(super) fn analyse(matrix: &Square) -> Result<Self, Failure> {
        let parameters = CholeskySymbolicParams { amd_params: ORDERING, ..Default::default() };
        let analysis =
            factorize_symbolic_cholesky(matrix.pattern(), Side::Lower, SymmetricOrdering::Amd, parameters)
                .map_err(|_| Failure::Subproblem)?;
        Ok(Self {
            values: vec![0.0; analysis.len_val()],
            analysis,
            is_cholesky: true,
            workspace: Workspace::default(),
        })
    }

    /// Fails unless the matrix is positive definite.
    pub(super) fn cholesky(&mut self, matrix: &Square, par: Par) -> Result<(), Failure> {
        self.is_cholesky = true;
        let stack =
            self.workspace.stack(self.analysis.factorize_numeric_llt_scratch::<f64>(par, Default::default()));
        let factors = self.analysis.factorize_numeric_llt(
            &mut self.values,
            matrix.view(),
            Side::Lower,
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
        let stack = self
            .workspace
            .stack(self.analysis.factorize_numeric_ldlt_scratch::<f64>(par, Default::default()));
        let factors = self.analysis.factorize_numeric_ldlt(
            &mut self.values,
            matrix.view(),
            Side::Lower,
            Default::default(),
            par,
            stack,
            Default::default(),
        );
        factors.map(drop).map_err(|_| Failure::Subproblem)
    }

    pub(super) fn solve(&mut self, right: &mut [f64]) {
        let stack = self.workspace.stack(self.analysis.solve_in_place_scratch::<f64>(1, Par::Seq));
        if self.is_cholesky {
            LltRef::new(&self.analysis, &self.values).solve_in_place_with_conj(
                Conj::No,
                as_column(right),
                Par::Seq,
                stack,
            );
        } else {
            LdltRef::new(&self.analysis, &self.values).solve_in_place_with_conj(
                Conj::No,
                as_column(right),
                Par::Seq,
                stack,
            );
        }
    }
}
