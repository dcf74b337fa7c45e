//! Small dense matrices, on one thread.

use faer::diag::Diag;
use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::evd::{
    ComputeEigenvectors, SelfAdjointEvdParams, self_adjoint_evd, self_adjoint_evd_scratch,
};
use faer::linalg::matmul::matmul;
use faer::{Accum, Mat, MatRef, Par};

use crate::matrix::Matrix;

pub(crate) fn written_out(matrix: &Matrix) -> Mat<f64> {
    let columns: Vec<Vec<f64>> = (0..matrix.dimension()).map(|j| matrix.column(j)).collect();
    Mat::from_fn(columns.len(), columns.len(), |i, j| columns[j][i])
}

pub(crate) fn product(a: MatRef<f64>, b: MatRef<f64>) -> Mat<f64> {
    let mut product = Mat::zeros(a.nrows(), b.ncols());
    matmul(&mut product, Accum::Replace, a, b, 1.0, Par::Seq);
    product
}

/// The eigenvalues of a matrix's symmetric part in rising order, with the eigenvectors as columns.
pub(crate) fn spectrum(matrix: MatRef<f64>) -> Option<(Vec<f64>, Mat<f64>)> {
    let (n, scale) = (matrix.nrows(), matrix.norm_max().max(f64::MIN_POSITIVE));
    if n == 0 || !matrix.is_all_finite() {
        return None;
    }
    let symmetric = Mat::from_fn(n, n, |i, j| 0.5 * (matrix[(i, j)] / scale + matrix[(j, i)] / scale));
    let (mut values, mut vectors) = (Diag::zeros(n), Mat::zeros(n, n));
    // Dividing and conquering pays on far smaller matrices than faer begins with.
    let parameters = SelfAdjointEvdParams { recursion_threshold: 24, ..faer::Auto::<f64>::auto() };
    let mut workspace = MemBuffer::new(self_adjoint_evd_scratch::<f64>(
        n,
        ComputeEigenvectors::Yes,
        Par::Seq,
        parameters.into(),
    ));
    let stack = MemStack::new(&mut workspace);
    self_adjoint_evd(
        symmetric.as_ref(),
        values.as_mut(),
        Some(vectors.as_mut()),
        Par::Seq,
        stack,
        parameters.into(),
    )
    .ok()?;
    Some((values.column_vector().iter().map(|value| scale * value).collect(), vectors))
}

/// The Euclidean operator norm, and a column of length 1 at which it is reached.
pub(crate) fn norm(matrix: MatRef<f64>) -> Option<(f64, Mat<f64>)> {
    let (squares, vectors) = spectrum(product(matrix.transpose(), matrix).as_ref())?;
    Some((squares.last()?.max(0.0).sqrt(), vectors.subcols(squares.len() - 1, 1).to_owned()))
}

/// S^(−1/2) for the symmetric part S of a matrix, if that is positive definite.
pub(crate) fn inverse_root(matrix: MatRef<f64>) -> Option<Mat<f64>> {
    let (values, vectors) =
        spectrum(matrix).filter(|(values, _)| values[0] > 1e-13 * values[values.len() - 1])?;
    let scaled = Mat::from_fn(values.len(), values.len(), |i, j| vectors[(i, j)] / values[j].sqrt());
    Some(product(scaled.as_ref(), vectors.transpose()))
}
