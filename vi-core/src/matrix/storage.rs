//! The entries of a square matrix, compressed by columns or stored in full.

use std::sync::{Arc, OnceLock};

use sprs::CsMat;

use crate::vector::{add_scaled, dot};

/// Below this size the storage makes no difference, and every matrix is compressed.
const SMALLEST_DENSE: usize = 32;

#[derive(Clone, Debug)]
pub(super) enum Storage {
    Sparse(CsMat<f64>),
    Dense(Arc<Dense>),
}

#[derive(Debug)]
pub(super) struct Dense {
    /// The indices 0..n, which all columns share.
    rows: Vec<usize>,
    by_columns: Vec<f64>,
    /// The compressed form, which is built only for code that asks for it.
    compressed: OnceLock<CsMat<f64>>,
}

impl Storage {
    /// Whether storing all n² entries takes less memory than compressing them.
    pub(super) fn is_worth_full(n: usize, nonzeros: usize) -> bool {
        n >= SMALLEST_DENSE && 2 * nonzeros >= n * n
    }

    /// From all n² entries by columns.
    pub(super) fn from_columns(n: usize, by_columns: Vec<f64>) -> Self {
        let nonzeros = by_columns.iter().filter(|&&entry| entry != 0.0).count();
        let dense = Dense::new(n, by_columns);
        if Self::is_worth_full(n, nonzeros) {
            Self::Dense(Arc::new(dense))
        } else {
            Self::Sparse(dense.compress())
        }
    }

    pub(super) fn dimension(&self) -> usize {
        match self {
            Self::Sparse(matrix) => matrix.rows(),
            Self::Dense(dense) => dense.rows.len(),
        }
    }

    pub(super) fn compressed(&self) -> &CsMat<f64> {
        match self {
            Self::Sparse(matrix) => matrix,
            Self::Dense(dense) => dense.compressed.get_or_init(|| dense.compress()),
        }
    }

    pub(super) fn values(&self) -> &[f64] {
        match self {
            Self::Sparse(matrix) => matrix.data(),
            Self::Dense(dense) => &dense.by_columns,
        }
    }

    /// The rows and values that are stored in column j.
    #[inline]
    pub(super) fn column(&self, j: usize) -> (&[usize], &[f64]) {
        match self {
            Self::Sparse(matrix) => {
                let span = matrix.indptr().outer_inds_sz(j);
                (&matrix.indices()[span.clone()], &matrix.data()[span])
            }
            Self::Dense(dense) => (&dense.rows, dense.column(j)),
        }
    }

    /// Each stored entry with its row and column. The zeros of a dense matrix are among them.
    pub(super) fn entries(&self) -> impl Iterator<Item = (usize, usize, f64)> {
        (0..self.dimension()).flat_map(|j| {
            let (rows, values) = self.column(j);
            rows.iter().zip(values).map(move |(&i, &value)| (i, j, value))
        })
    }

    pub(super) fn get(&self, i: usize, j: usize) -> f64 {
        match self {
            Self::Sparse(matrix) => matrix.get(i, j).copied().unwrap_or(0.0),
            Self::Dense(dense) => dense.column(j)[i],
        }
    }

    /// Replaces each stored entry (i, j) by `change(i, j, entry)`.
    pub(super) fn update(&mut self, change: impl Fn(usize, usize, f64) -> f64) {
        match self {
            Self::Sparse(matrix) => matrix.outer_iterator_mut().enumerate().for_each(|(j, mut column)| {
                column.iter_mut().for_each(|(i, entry)| *entry = change(i, j, *entry))
            }),
            Self::Dense(dense) => *self = dense.like(|i, j| change(i, j, dense.column(j)[i])),
        }
    }

    /// The matrix plus shift·I.
    pub(super) fn shifted(&self, shift: f64) -> Self {
        match self {
            Self::Sparse(matrix) => Self::Sparse(matrix + &diagonal(vec![shift; matrix.rows()])),
            Self::Dense(dense) => dense.like(|i, j| dense.column(j)[i] + if i == j { shift } else { 0.0 }),
        }
    }

    pub(super) fn transposed(&self) -> Self {
        match self {
            Self::Sparse(matrix) => Self::Sparse(matrix.transpose_view().to_csc()),
            Self::Dense(dense) => dense.like(|i, j| dense.column(i)[j]),
        }
    }

    /// Adds the product with x to `out`.
    pub(super) fn add_product(&self, x: &[f64], out: &mut [f64]) {
        match self {
            Self::Sparse(matrix) => scatter(matrix, x, out),
            Self::Dense(dense) => (0..dense.rows.len())
                .zip(x)
                .filter(|(_, x)| **x != 0.0)
                .for_each(|(j, &x)| add_scaled(out, x, dense.column(j))),
        }
    }

    /// Adds the product of the transpose with x to `out`.
    pub(super) fn add_transposed_product(&self, x: &[f64], out: &mut [f64]) {
        match self {
            Self::Sparse(matrix) => gather(matrix, x, out),
            Self::Dense(dense) => {
                (0..dense.rows.len()).zip(out).for_each(|(j, out)| *out += dot(dense.column(j), x))
            }
        }
    }
}

impl PartialEq for Storage {
    fn eq(&self, other: &Self) -> bool {
        match (self, other) {
            (Self::Dense(ours), Self::Dense(theirs)) => ours.by_columns == theirs.by_columns,
            _ => self.compressed() == other.compressed(),
        }
    }
}

impl Dense {
    fn new(n: usize, by_columns: Vec<f64>) -> Self {
        Self { rows: (0..n).collect(), by_columns, compressed: OnceLock::new() }
    }

    /// A dense matrix of the same size with these entries.
    fn like(&self, entry: impl Fn(usize, usize) -> f64) -> Storage {
        let n = self.rows.len();
        let mut by_columns = Vec::with_capacity(n * n);
        (0..n).for_each(|j| by_columns.extend((0..n).map(|i| entry(i, j))));
        Storage::Dense(Arc::new(Self::new(n, by_columns)))
    }

    fn column(&self, j: usize) -> &[f64] {
        &self.by_columns[j * self.rows.len()..][..self.rows.len()]
    }

    fn compress(&self) -> CsMat<f64> {
        let (n, mut starts, mut rows, mut values) = (self.rows.len(), vec![0], Vec::new(), Vec::new());
        for j in 0..n {
            for (i, &value) in self.column(j).iter().enumerate().filter(|(_, value)| **value != 0.0) {
                rows.push(i);
                values.push(value);
            }
            starts.push(rows.len());
        }
        CsMat::new_csc((n, n), starts, rows, values)
    }
}

pub(super) fn diagonal(entries: Vec<f64>) -> CsMat<f64> {
    let n = entries.len();
    CsMat::new_csc((n, n), (0..=n).collect(), (0..n).collect(), entries)
}

/// Adds the product of a matrix that is compressed by columns with x to `out`.
pub(super) fn scatter(matrix: &CsMat<f64>, x: &[f64], out: &mut [f64]) {
    // Skipping zeros keeps an infinite entry out of the columns that it does not belong to.
    let (starts, rows, values) = (matrix.proper_indptr(), matrix.indices(), matrix.data());
    for (ends, &x) in starts.windows(2).zip(x).filter(|(_, x)| **x != 0.0) {
        let entries = rows[ends[0]..ends[1]].iter().zip(&values[ends[0]..ends[1]]);
        entries.for_each(|(&i, value)| out[i] += value * x);
    }
}

/// As [`scatter`], for the transpose.
pub(super) fn gather(matrix: &CsMat<f64>, x: &[f64], out: &mut [f64]) {
    for (column, out) in matrix.outer_iterator().zip(out) {
        *out += column.iter().map(|(i, value)| value * x[i]).sum::<f64>();
    }
}
