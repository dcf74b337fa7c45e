use std::ops::Range;

use faer::sparse::{SparseColMatRef, SymbolicSparseColMatRef};
use sprs::CsMat;
use vi_core::vector::add_scaled;

/// A matrix with this share of nonzero entries is stored in full and factored by dense kernels.
const DENSE_SHARE: f64 = 0.25;

/// A square matrix by columns, with sorted rows and every diagonal entry stored.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Square {
    starts: Vec<usize>,
    /// The row of each entry. In a dense matrix it is the indices 0..n, which all columns share.
    rows: Vec<usize>,
    pub(super) values: Vec<f64>,
    /// Where each diagonal entry is in `values`.
    diagonal: Vec<usize>,
    is_dense: bool,
}

impl Square {
    pub(super) const EMPTY: &Self = &Self {
        starts: Vec::new(),
        rows: Vec::new(),
        values: Vec::new(),
        diagonal: Vec::new(),
        is_dense: false,
    };

    /// A matrix with no columns yet, which will have this size and about this many entries.
    pub(crate) fn with_capacity(size: usize, entries: usize) -> Self {
        let is_dense = entries as f64 >= DENSE_SHARE * (size as f64).powi(2);
        Self {
            starts: vec![0],
            rows: if is_dense { (0..size).collect() } else { Vec::with_capacity(entries) },
            values: Vec::with_capacity(if is_dense { size * size } else { entries }),
            diagonal: Vec::with_capacity(size),
            is_dense,
        }
    }

    /// Appends a column from its entries in order of row, adding `shift` to its diagonal entry.
    pub(crate) fn push_column(&mut self, entries: impl Iterator<Item = (usize, f64)>, shift: f64) {
        let (j, begin) = (self.size(), self.values.len());
        let at = if self.is_dense {
            self.values.resize(begin + self.rows.len(), 0.0);
            entries.for_each(|(row, value)| self.values[begin + row] = value);
            begin + j
        } else {
            entries.for_each(|(row, value)| {
                self.rows.push(row);
                self.values.push(value);
            });
            let at = begin + self.rows[begin..].partition_point(|&row| row < j);
            if self.rows.get(at) != Some(&j) {
                self.rows.insert(at, j);
                self.values.insert(at, 0.0);
            }
            at
        };
        self.values[at] += shift;
        self.diagonal.push(at);
        self.starts.push(self.values.len());
    }

    pub(crate) fn size(&self) -> usize {
        self.diagonal.len()
    }

    pub(crate) fn entries(&self) -> usize {
        self.values.len()
    }

    pub(crate) fn is_dense(&self) -> bool {
        self.is_dense
    }

    /// Where column j is in `values`.
    #[inline]
    pub(super) fn span(&self, j: usize) -> Range<usize> {
        self.starts[j]..self.starts[j + 1]
    }

    #[inline]
    pub(crate) fn rows_of(&self, j: usize) -> &[usize] {
        if self.is_dense { &self.rows } else { &self.rows[self.span(j)] }
    }

    #[inline]
    pub(crate) fn column(&self, j: usize) -> impl ExactSizeIterator<Item = (usize, f64)> {
        self.rows_of(j).iter().copied().zip(self.values[self.span(j)].iter().copied())
    }

    pub(super) fn get(&self, i: usize, j: usize) -> f64 {
        let at = if self.is_dense { Ok(i) } else { self.rows_of(j).binary_search(&i) };
        at.map_or(0.0, |at| self.values[self.starts[j] + at])
    }

    #[inline]
    pub(crate) fn diagonal(&self, j: usize) -> f64 {
        self.values[self.diagonal[j]]
    }

    pub(super) fn diagonal_entries(&self) -> impl Iterator<Item = f64> {
        self.diagonal.iter().map(|&at| self.values[at])
    }

    pub(crate) fn diagonal_mut(&mut self, j: usize) -> &mut f64 {
        &mut self.values[self.diagonal[j]]
    }

    /// Multiplies each entry (i, j) by `factor(i, j)`.
    pub(crate) fn scale(&mut self, factor: impl Fn(usize, usize) -> f64) {
        for j in 0..self.size() {
            let span = self.span(j);
            let rows = if self.is_dense { &self.rows } else { &self.rows[span.clone()] };
            self.values[span].iter_mut().zip(rows).for_each(|(value, &i)| *value *= factor(i, j));
        }
    }

    /// Adds `factor` times column j to `out`.
    #[inline]
    pub(crate) fn add_column(&self, j: usize, factor: f64, out: &mut [f64]) {
        match factor {
            0.0 => {}
            _ if self.is_dense => add_scaled(out, factor, &self.values[self.span(j)]),
            _ => self.column(j).for_each(|(i, value)| out[i] += value * factor),
        }
    }

    /// Adds factor·Mx to `out`.
    pub(crate) fn add_product(&self, factor: f64, x: &[f64], out: &mut [f64]) {
        if self.is_dense {
            return x.iter().enumerate().for_each(|(j, x)| self.add_column(j, factor * x, out));
        }
        for (ends, x) in self.starts.windows(2).zip(x).filter(|(_, x)| **x != 0.0) {
            let entries = self.rows[ends[0]..ends[1]].iter().zip(&self.values[ends[0]..ends[1]]);
            entries.for_each(|(&i, value)| out[i] += value * (factor * x));
        }
    }

    /// Drops stored zeros, and entries that are mere rounding beside their diagonal, since they would fill the factors.
    /// Those in the pattern of the `last` matrix stay, so that its analysis still holds.
    pub(crate) fn pruned(self, last: Option<&Self>) -> Self {
        let last = last.filter(|last| last.size() == self.size() && !last.is_dense);
        if self.is_dense || last.is_some_and(|last| last.has_pattern_of(&self)) {
            return self;
        }
        let roots: Vec<f64> =
            self.diagonal_entries().map(|entry| (0.5 * f64::EPSILON * entry.abs()).sqrt()).collect();
        // Most entries are kept on the strength of this bound, without a look at a distant row.
        let largest = vi_core::vector::max_norm(&roots);
        let is_dropped = |i: usize, j: usize, entry: f64| {
            let is_negligible = |entry: f64| entry.abs() <= roots[i] * roots[j];
            // A large mirror image shows that the two rows are in different units.
            entry.abs() <= largest * roots[j]
                && is_negligible(entry)
                && i != j
                && (entry == 0.0 || is_negligible(self.get(j, i)))
                && last.is_none_or(|last| last.rows_of(j).binary_search(&i).is_err())
        };
        if !(0..self.size()).any(|j| self.column(j).any(|(i, entry)| is_dropped(i, j, entry))) {
            return self;
        }
        let mut pruned = Self::with_capacity(self.size(), self.entries());
        (0..self.size()).for_each(|j| {
            pruned.push_column(self.column(j).filter(|&(i, entry)| !is_dropped(i, j, entry)), 0.0)
        });
        pruned
    }

    /// The transpose, which is never dense.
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
        Self { starts, rows, values, diagonal, is_dense: false }
    }

    pub(crate) fn into_compressed(self) -> CsMat<f64> {
        let (n, rows) = (self.size(), if self.is_dense { self.rows.repeat(self.size()) } else { self.rows });
        CsMat::new_csc((n, n), self.starts, rows, self.values)
    }

    pub(super) fn has_pattern_of(&self, other: &Self) -> bool {
        self.starts == other.starts && self.rows == other.rows
    }

    /// The pattern of a matrix that is not dense.
    pub(super) fn pattern(&self) -> SymbolicSparseColMatRef<'_, usize> {
        SymbolicSparseColMatRef::new_checked(self.size(), self.size(), &self.starts, None, &self.rows)
    }

    pub(super) fn view(&self) -> SparseColMatRef<'_, usize, f64> {
        SparseColMatRef::new(self.pattern(), &self.values)
    }

    pub(super) fn row_lengths(&self) -> Vec<usize> {
        let mut lengths = vec![0; self.size()];
        (0..self.size()).flat_map(|j| self.rows_of(j)).for_each(|&i| lengths[i] += 1);
        lengths
    }
}
