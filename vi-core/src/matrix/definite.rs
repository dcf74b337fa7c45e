//! Symmetry and definiteness.

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::sparse::linalg::cholesky::{SymmetricOrdering, factorize_symbolic_cholesky};
use faer::sparse::{SparseColMatRef, SymbolicSparseColMatRef};
use faer::{Par, Side};
use sprs::CsMat;

use super::Matrix;
use crate::error::Error;

impl Matrix {
    /// Whether it has no totals and is symmetric to rounding.
    pub fn is_symmetric(&self) -> bool {
        let mirrored = |(i, j, value): (usize, usize, f64)| {
            i == j || (self.direct.get(j, i) - value).abs() <= 1e-14 * value.abs()
        };
        self.totals.is_none() && self.direct.entries().all(mirrored)
    }

    /// Whether it [is symmetric](Self::is_symmetric), and positive definite once its diagonal has
    /// grown by this share. If the share is positive, rows of zeros count as definite.
    #[doc(hidden)]
    pub fn is_definite(&self, share: f64) -> bool {
        if !self.is_finite() || !self.is_symmetric() {
            return false;
        }
        let (mut growth, mut dominant) = (Vec::with_capacity(self.dimension()), true);
        for (j, column) in self.direct().outer_iterator().enumerate() {
            let others: f64 = column.iter().filter(|entry| entry.0 != j).map(|entry| entry.1.abs()).sum();
            let diagonal = column.get(j).copied().unwrap_or(0.0);
            growth.push(if others == 0.0 && diagonal == 0.0 { share } else { share * diagonal });
            dominant &= diagonal + growth[j] > others;
        }
        dominant || has_cholesky_factor(&(self.direct() + Self::diagonal(growth).direct()))
    }

    /// Fails unless it defines a norm on a space of this dimension.
    #[doc(hidden)]
    pub fn check_norm(&self, dimension: usize) -> Result<(), Error> {
        Error::check_size("the matrix of the norm", dimension, self.dimension())?;
        let (needs, remedy) =
            ("a symmetric positive definite matrix with no totals", "give both of its triangles");
        self.is_definite(0.0).then_some(()).ok_or(Error::Unsupported {
            user: "projection in a norm",
            needs,
            remedy,
        })
    }
}

fn has_cholesky_factor(matrix: &CsMat<f64>) -> bool {
    let (n, starts) = (matrix.rows(), matrix.proper_indptr());
    let pattern = SymbolicSparseColMatRef::new_checked(n, n, &starts, None, matrix.indices());
    let Ok(analysis) =
        factorize_symbolic_cholesky(pattern, Side::Upper, SymmetricOrdering::Amd, Default::default())
    else {
        return false;
    };
    let mut workspace =
        MemBuffer::new(analysis.factorize_numeric_llt_scratch::<f64>(Par::Seq, Default::default()));
    let (mut factor, matrix) = (vec![0.0; analysis.len_val()], SparseColMatRef::new(pattern, matrix.data()));
    let stack = MemStack::new(&mut workspace);
    analysis
        .factorize_numeric_llt(
            &mut factor,
            matrix,
            Side::Upper,
            Default::default(),
            Par::Seq,
            stack,
            Default::default(),
        )
        .is_ok()
}
