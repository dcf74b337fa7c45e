use std::ops::Range;

use faer::sparse::{SparseColMatRef, SymbolicSparseColMatRef};

/// A square sparse matrix by columns, with sorted rows and every diagonal entry stored.
#[derive(Clone, Debug, PartialEq)]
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

    #[inline]
    pub(super) fn span(&self, j: usize) -> Range<usize> {
        self.starts[j]..self.starts[j + 1]
    }

    #[inline]
    pub(crate) fn column(&self, j: usize) -> impl ExactSizeIterator<Item = (usize, f64)> {
        self.rows[self.span(j)].iter().copied().zip(self.values[self.span(j)].iter().copied())
    }

    pub(super) fn get(&self, i: usize, j: usize) -> f64 {
        self.rows[self.span(j)].binary_search(&i).map_or(0.0, |at| self.values[self.starts[j] + at])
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

    pub(crate) fn transposed(&self) -> Self {
        let mut starts = vec![0];
        starts.extend(self.row_lengths().into_iter().scan(0, |end, length| {
            *end += length;
            Some(*end)
        }));
        let mut next = starts.clone();
        let (mut rows, mut values, mut diagonal) =
            (vec![0; self.entries()], vec![0.0; self.entries()], vec![0; self.size()]);
        for (j, diagonal) in diagonal.iter_mut().enumerate() {
            *diagonal = next[j];
            for (i, value) in self.column(j) {
                (rows[next[i]], values[next[i]]) = (j, value);
                next[i] += 1;
            }
        }
        Self { starts, rows, values, diagonal }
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

    /// Signs for the rows that make the matrix symmetric, if there are any. They are all 1 for a
    /// symmetric matrix, and −1 on the constraints of a saddle-point matrix.
    pub(super) fn symmetrizing_signs(&self) -> Option<Vec<f64>> {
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
