//! A copy of some rows and the same columns of a sparse matrix, for many products.
//!
//! Sharing these products among threads was measured to be slower, since each vector then moves between their caches.

use vi_core::Matrix;

/// The place of a variable that is not in the block.
const OUTSIDE: u32 = u32::MAX;

pub(super) struct Block<'a> {
    matrix: &'a Matrix,
    places: Vec<u32>,
    /// Rows, columns and values. A loop over these has no branch, unlike one over short columns of uneven length.
    entries: Vec<(u32, u32, f64)>,
    count: usize,
}

impl<'a> Block<'a> {
    /// Nothing, unless the matrix is sparse and has no low-rank term.
    pub(super) fn of(matrix: &'a Matrix) -> Option<Self> {
        let n = matrix.dimension();
        (matrix.totals().is_none() && crate::cost::is_sparse(matrix) && n < OUTSIDE as usize).then(|| Self {
            matrix,
            places: vec![OUTSIDE; n],
            entries: Vec::new(),
            count: 0,
        })
    }

    pub(super) fn choose(&mut self, variables: &[usize]) {
        self.places.fill(OUTSIDE);
        variables.iter().zip(0..).for_each(|(&j, place)| self.places[j] = place);
        let (matrix, mut count) = (self.matrix.direct(), 0);
        let starts = matrix.proper_indptr();
        for (column, &j) in (0..).zip(variables) {
            let span = starts[j]..starts[j + 1];
            if self.entries.len() < count + span.len() {
                self.entries.resize(count + span.len() + 1024, (0, 0, 0.0));
            }
            for (&i, &value) in matrix.indices()[span.clone()].iter().zip(&matrix.data()[span]) {
                self.entries[count] = (self.places[i], column, value);
                count += usize::from(self.places[i] != OUTSIDE);
            }
        }
        self.count = count;
    }

    pub(super) fn apply(&self, x: &[f64], out: &mut [f64]) {
        out.fill(0.0);
        self.entries[..self.count].iter().for_each(|&(i, j, value)| out[i as usize] += value * x[j as usize]);
    }
}
