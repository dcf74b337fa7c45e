use std::ops::Range;

use faer::sparse::{SparseColMatRef, SymbolicSparseColMatRef};

/// A square sparse matrix by columns, with sorted rows and every diagonal entry stored.
#[derive(Clone, Debug)]
pub(crate) struct Square {
    starts: Vec<usize>,
    rows: Vec<usize>,
    pub(super) values: Vec<f64>,
    /// Where each diagonal entry is in `values`.
    diagonal: Vec<usize>,
}

impl Square {
    pub(crate) fn with_capacity(entries: usize) -> Self {
        Self {
            starts: vec![0],
            rows: Vec::with_capacity(entries),
            values: Vec::with_capacity(entries),
            diagonal: Vec::new(),
        }
    }

    /// Appends a column from its entries in order of row, adding `shift` to its diagonal entry.
    pub(crate) fn push_column(&mut self, entries: impl Iterator<Item = (usize, f64)>, shift: f64) {
        let (j, begin) = (self.size(), self.rows.len());
        for (row, value) in entries {
            self.rows.push(row);
            self.values.push(value);
        }
        let at = begin + self.rows[begin..].partition_point(|&row| row < j);
        if self.rows.get(at) != Some(&j) {
            self.rows.insert(at, j);
            self.values.insert(at, 0.0);
        }
        self.values[at] += shift;
        self.diagonal.push(at);
        self.starts.push(self.rows.len());
    }

    pub(crate) fn size(&self) -> usize {
        self.diagonal.len()
    }

    pub(crate) fn entries(&self) -> usize {
        self.rows.len()
    }

    fn span(&self, j: usize) -> Range<usize> {
        self.starts[j]..self.starts[j + 1]
    }

    pub(crate) fn column(&self, j: usize) -> impl ExactSizeIterator<Item = (usize, f64)> {
        self.rows[self.span(j)].iter().copied().zip(self.values[self.span(j)].iter().copied())
    }

    pub(crate) fn diagonal(&self, j: usize) -> f64 {
        self.values[self.diagonal[j]]
    }

    pub(crate) fn diagonal_mut(&mut self, j: usize) -> &mut f64 {
        &mut self.values[self.diagonal[j]]
    }

    /// Multiplies each entry (i, j) by `factor(i, j)`.
    pub(crate) fn scale(&mut self, factor: impl Fn(usize, usize) -> f64) {
        for j in 0..self.size() {
            let span = self.span(j);
            for (value, &i) in self.values[span.clone()].iter_mut().zip(&self.rows[span]) {
                *value *= factor(i, j);
            }
        }
    }

    /// Adds factor·Mx to `out`.
    pub(crate) fn add_product(&self, factor: f64, x: &[f64], out: &mut [f64]) {
        for (j, x) in x.iter().enumerate().filter(|(_, x)| **x != 0.0) {
            self.column(j).for_each(|(i, value)| out[i] += value * (factor * x));
        }
    }

    pub(super) fn has_pattern_of(&self, other: &Self) -> bool {
        self.starts == other.starts && self.rows == other.rows
    }

    pub(super) fn pattern(&self) -> SymbolicSparseColMatRef<'_, usize> {
        SymbolicSparseColMatRef::new_checked(self.size(), self.size(), &self.starts, None, &self.rows)
    }

    pub(super) fn view(&self) -> SparseColMatRef<'_, usize, f64> {
        SparseColMatRef::new(self.pattern(), &self.values)
    }

    pub(super) fn row_lengths(&self) -> Vec<usize> {
        let mut lengths = vec![0; self.size()];
        self.rows.iter().for_each(|&i| lengths[i] += 1);
        lengths
    }

    /// Scales rows and columns until each has its largest entry near 1 (Ruiz), and returns their
    /// factors. These are powers of 2, so nothing is rounded and a symmetric matrix stays symmetric.
    pub(crate) fn equilibrate(&mut self) -> (Vec<f64>, Vec<f64>) {
        let n = self.size();
        let (mut rows, mut columns) = (vec![1.0; n], vec![1.0; n]);
        let (mut by_row, mut by_column) = (vec![0.0; n], vec![0.0; n]);
        for _ in 0..12 {
            by_row.fill(0.0);
            for (j, in_column) in by_column.iter_mut().enumerate() {
                *in_column = 0.0;
                for (i, value) in self.column(j) {
                    by_row[i] = value.abs().max(by_row[i]);
                    *in_column = value.abs().max(*in_column);
                }
            }
            by_row.iter_mut().chain(&mut by_column).for_each(|largest| *largest = inverse_root(*largest));
            if by_row.iter().chain(&by_column).all(|&factor| factor == 1.0) {
                break;
            }
            self.scale(|i, j| by_row[i] * by_column[j]);
            (0..n).for_each(|i| (rows[i], columns[i]) = (rows[i] * by_row[i], columns[i] * by_column[i]));
        }
        (rows, columns)
    }

    /// Signs for the rows that make the matrix symmetric, if there are any. They are all 1 for a
    /// symmetric matrix, and −1 on the constraints of a saddle-point matrix.
    pub(crate) fn symmetrizing_signs(&self) -> Option<Vec<f64>> {
        // Walking the columns in order meets each column's mirrored entries in order too.
        let mut next = self.starts.clone();
        let mut mirrored = Vec::with_capacity(self.entries());
        for j in 0..self.size() {
            for (i, value) in self.column(j) {
                let at = next[i];
                if at == self.starts[i + 1]
                    || self.rows[at] != j
                    || (self.values[at].abs() - value.abs()).abs() > 1e-14 * value.abs()
                {
                    return None;
                }
                next[i] += 1;
                mirrored.push((self.values[at] < 0.0) == (value < 0.0));
            }
        }
        if mirrored.iter().all(|&same| same) {
            return Some(vec![1.0; self.size()]);
        }
        let mut signs = vec![0.0; self.size()];
        let mut pending = Vec::new();
        for root in 0..self.size() {
            if signs[root] == 0.0 {
                signs[root] = 1.0;
                pending.push(root);
            }
            while let Some(j) = pending.pop() {
                for at in self.span(j).filter(|&at| self.values[at] != 0.0) {
                    let (i, sign) = (self.rows[at], if mirrored[at] { signs[j] } else { -signs[j] });
                    if signs[i] == 0.0 {
                        signs[i] = sign;
                        pending.push(i);
                    } else if signs[i] != sign {
                        return None;
                    }
                }
            }
        }
        Some(signs)
    }
}

/// A power of 2 near 1/√size, and 1 for a size between ½ and 4, or 0.
fn inverse_root(size: f64) -> f64 {
    let exponent = (size.to_bits() >> 52) as i64 - 1023;
    if size.is_normal() { f64::from_bits(((1023 - exponent / 2) as u64) << 52) } else { 1.0 }
}
