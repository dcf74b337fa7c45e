//! Matrices made from a matrix: its diagonal, triangles, blocks, symmetric part and updates.

use std::ops::Range;

use sprs::CsMat;

use super::{Matrix, Storage, Triplets};
use crate::error::Error;
use crate::vector::dot;

impl Matrix {
    /// Mx.
    pub fn product(&self, x: &[f64]) -> Vec<f64> {
        let mut product = vec![0.0; x.len()];
        self.add_product(x, &mut product);
        product
    }

    /// xᵀMx.
    pub fn quadratic_form(&self, x: &[f64]) -> f64 {
        dot(x, &self.product(x))
    }

    /// The entries Mⱼⱼ.
    pub fn diagonal_entries(&self) -> Vec<f64> {
        let mut entries: Vec<f64> = (0..self.dimension()).map(|j| self.direct.get(j, j)).collect();
        if let Some((effects, totals)) = &self.totals {
            totals
                .iter()
                .for_each(|(share, (total, j))| entries[j] += effects.get(j, total).unwrap_or(&0.0) * share);
        }
        entries
    }

    /// The size of each row's largest entry. For totals it is an estimate.
    #[doc(hidden)]
    pub fn row_sizes(&self) -> Vec<f64> {
        let largest_in_rows = |part: &CsMat<f64>, weight: &dyn Fn(usize) -> f64, sizes: &mut Vec<f64>| {
            part.iter().for_each(|(entry, (i, j))| sizes[i] = sizes[i].max(entry.abs() * weight(j)));
        };
        let mut sizes = vec![0.0; self.dimension()];
        self.direct.entries().for_each(|(i, _, entry)| sizes[i] = f64::max(sizes[i], entry.abs()));
        if let Some((effects, totals)) = &self.totals {
            let mut of_totals = vec![0.0; totals.rows()];
            largest_in_rows(totals, &|_| 1.0, &mut of_totals);
            largest_in_rows(effects, &|total| of_totals[total], &mut sizes);
        }
        sizes
    }

    /// For each row, Σⱼ |Mᵢⱼ|·size(j), with a product of totals counted term by term.
    #[doc(hidden)]
    pub fn magnitudes(&self, size: impl Fn(usize) -> f64) -> Vec<f64> {
        let add = |part: &CsMat<f64>, size: &dyn Fn(usize) -> f64, sums: &mut [f64]| {
            for (j, column) in part.outer_iterator().enumerate() {
                let size = size(j);
                column.iter().for_each(|(i, entry)| sums[i] += entry.abs() * size);
            }
        };
        let mut sums = vec![0.0; self.dimension()];
        for j in 0..self.dimension() {
            let ((rows, entries), size) = (self.direct.column(j), size(j));
            let nonzeros = rows.iter().zip(entries).filter(|(_, entry)| **entry != 0.0);
            nonzeros.for_each(|(&i, entry)| sums[i] += entry.abs() * size);
        }
        if let Some((effects, totals)) = &self.totals {
            let mut of_totals = vec![0.0; totals.rows()];
            add(totals, &size, &mut of_totals);
            add(effects, &|total| of_totals[total].min(f64::MAX), &mut sums);
        }
        sums
    }

    /// Mᵀ.
    pub fn transposed(&self) -> Self {
        let transposed = |part: &CsMat<f64>| part.transpose_view().to_csc();
        Self {
            direct: self.direct.transposed(),
            totals: self.totals.as_ref().map(|(effects, totals)| (transposed(totals), transposed(effects))),
        }
    }

    #[doc(hidden)]
    pub fn with_rows_scaled(mut self, factors: &[f64]) -> Self {
        self.direct.update(|i, _, entry| entry * factors[i]);
        for mut column in self.totals.iter_mut().flat_map(|(effects, _)| effects.outer_iterator_mut()) {
            column.iter_mut().for_each(|(i, entry)| *entry *= factors[i]);
        }
        self
    }

    pub(crate) fn with_columns_scaled(mut self, factors: &[f64]) -> Self {
        self.direct.update(|_, j, entry| entry * factors[j]);
        let columns = self.totals.iter_mut().flat_map(|(_, totals)| totals.outer_iterator_mut());
        columns.zip(factors).for_each(|(mut column, factor)| column.map_inplace(|entry| entry * factor));
        self
    }

    /// How many terms it takes to write the matrix without totals.
    pub(crate) fn entries_multiplied_out(&self) -> usize {
        let through = |(effects, totals): &(CsMat<f64>, CsMat<f64>)| {
            totals.indices().iter().map(|&total| effects.indptr().nnz_in_outer_sz(total)).sum()
        };
        self.stored_entries() + self.totals.as_ref().map_or(0, through)
    }

    /// factor·M.
    pub(crate) fn scaled(&self, factor: f64) -> Self {
        self.clone().with_rows_scaled(&vec![factor; self.dimension()])
    }

    /// The entries (i, j) that `keep` picks, multiplied out, with `diagonal` added.
    pub(crate) fn entries_where(
        &self,
        keep: impl Fn(usize, usize) -> bool,
        diagonal: &[f64],
    ) -> Result<Self, Error> {
        let mut kept = Triplets::new(self.dimension(), self.dimension());
        let mut add = |i: usize, j: usize, value: f64| {
            if keep(i, j) {
                kept.add(i, j, value);
            }
        };
        self.direct().iter().for_each(|(&value, (i, j))| add(i, j, value));
        if let Some((effects, totals)) = &self.totals {
            for (share, (total, j)) in totals.iter() {
                effects
                    .outer_view(total)
                    .iter()
                    .flat_map(|column| column.iter())
                    .for_each(|(i, effect)| add(i, j, effect * share));
            }
        }
        diagonal.iter().enumerate().for_each(|(j, &value)| kept.add(j, j, value));
        Self::sparse(kept.build()?)
    }

    /// The square block of these rows and columns.
    pub(crate) fn block(&self, range: Range<usize>) -> Result<Self, Error> {
        let cut = |part: &CsMat<f64>, rows: Range<usize>, columns: Range<usize>| {
            let mut entries = Triplets::new(rows.len(), columns.len());
            for (j, column) in part.slice_outer(columns).outer_iterator().enumerate() {
                column
                    .iter()
                    .filter(|(i, _)| rows.contains(i))
                    .for_each(|(i, &value)| entries.add(i - rows.start, j, value));
            }
            entries.build()
        };
        let block = Self::sparse(cut(self.direct(), range.clone(), range.clone())?)?;
        let Some((effects, totals)) = &self.totals else { return Ok(block) };
        block.with_totals(
            cut(effects, range.clone(), 0..totals.rows())?,
            cut(totals, 0..totals.rows(), range)?,
        )
    }

    /// ½(M + Mᵀ), which has twice the totals.
    pub(crate) fn symmetric_part(&self) -> Self {
        let mirror = self.transposed();
        let mut sum = self.clone();
        match &mut sum.direct {
            Storage::Sparse(direct) => *direct = &*direct + mirror.direct(),
            dense => dense.update(|i, j, entry| entry + mirror.direct.get(i, j)),
        }
        match mirror.totals {
            Some((effects, totals)) => sum.with_more_totals(effects, totals),
            None => sum,
        }
        .scaled(0.5)
    }

    /// M + uvᵀ, as one more total.
    pub(crate) fn updated(self, u: &[f64], v: &[f64]) -> Self {
        let n = self.dimension();
        let column = |entries: &[f64]| CsMat::new_csc((n, 1), vec![0, n], (0..n).collect(), entries.to_vec());
        self.with_more_totals(column(u), column(v).transpose_into().into_csc())
    }

    fn with_more_totals(self, effects: CsMat<f64>, totals: CsMat<f64>) -> Self {
        let joined = match self.totals {
            Some((old_effects, old_totals)) => (
                sprs::hstack(&[old_effects.view(), effects.view()]).into_csc(),
                sprs::vstack(&[old_totals.view(), totals.view()]).into_csc(),
            ),
            None => (effects, totals),
        };
        Self { direct: self.direct, totals: Some(joined) }
    }
}
