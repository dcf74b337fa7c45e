//! A copy of some rows and the same columns of a sparse matrix, for many products.

use vi_core::{Context, Failure, Matrix};

/// Each thread gets at least this many entries of the whole matrix.
const PER_THREAD: usize = 100_000;

/// A row, a column and a value. A loop over these has no branch, unlike one over short rows of uneven length.
type Entry = (u32, u32, f64);

pub(super) struct Block<'a> {
    context: &'a Context<'a>,
    matrix: &'a Matrix,
    /// The place of each variable in the block, or `u32::MAX`.
    places: Vec<u32>,
    /// For each thread a run of rows, by columns. A row's sum has the same order however many there are.
    parts: Vec<Vec<Entry>>,
    rows_in_part: usize,
}

impl<'a> Block<'a> {
    /// Nothing, unless the matrix is sparse and has no low-rank term.
    pub(super) fn of(context: &'a Context<'a>, matrix: &'a Matrix) -> Option<Self> {
        let (n, most) = (matrix.dimension(), matrix.stored_entries() / PER_THREAD);
        let parts = if most > 1 { context.parallel(|threads| threads.min(most)) } else { 1 };
        (matrix.totals().is_none() && crate::cost::is_sparse(matrix) && u32::try_from(n).is_ok())
            .then(|| Self { context, matrix, places: vec![0; n], parts: vec![Vec::new(); parts], rows_in_part: 1 })
    }

    pub(super) fn choose(&mut self, variables: &[usize]) -> Result<(), Failure> {
        self.places.fill(u32::MAX);
        variables.iter().zip(0..).for_each(|(&j, place)| self.places[j] = place);
        self.rows_in_part = variables.len().div_ceil(self.parts.len()).max(1);
        let (places, length, matrix) = (&self.places, self.rows_in_part as u32, self.matrix.direct());
        let starts = matrix.proper_indptr();
        let copy = |(part, entries): (u32, &mut Vec<Entry>)| {
            let mut count = 0;
            for (column, &j) in (0..).zip(variables) {
                let span = starts[j]..starts[j + 1];
                if entries.len() < count + span.len() {
                    entries.resize(count + span.len() + 1024, (0, 0, 0.0));
                }
                for (&i, &value) in matrix.indices()[span.clone()].iter().zip(&matrix.data()[span]) {
                    let row = places[i].wrapping_sub(part * length);
                    entries[count] = (row, column, value);
                    count += usize::from(row < length);
                }
            }
            entries.truncate(count);
            Ok(())
        };
        self.context.each((0..).zip(&mut self.parts).collect(), copy).map(drop)
    }

    pub(super) fn apply(&self, x: &[f64], out: &mut [f64]) -> Result<(), Failure> {
        let multiply = |(entries, out): (&Vec<Entry>, &mut [f64])| {
            out.fill(0.0);
            entries.iter().for_each(|&(i, j, value)| out[i as usize] += value * x[j as usize]);
            Ok(())
        };
        self.context.each(self.parts.iter().zip(out.chunks_mut(self.rows_in_part)).collect(), multiply).map(drop)
    }
}
