use sprs::CsMat;

use crate::error::Error;

/// Builds a sparse matrix entry by entry. An index out of range is an error of
/// [`build`](Self::build), where `sprs::TriMat` would panic.
#[derive(Clone, Debug)]
pub struct Triplets {
    shape: (usize, usize),
    entries: Vec<(usize, usize, f64)>,
}

impl Triplets {
    /// An empty matrix of this shape.
    pub fn new(rows: usize, columns: usize) -> Self {
        Self { shape: (rows, columns), entries: Vec::new() }
    }

    /// Adds `value` to an entry. Zeros are stored, so that a pattern stays the same as values change.
    pub fn add(&mut self, row: usize, column: usize, value: f64) {
        self.entries.push((row, column, value));
    }

    /// Moves the entries into a dense array by columns, if they take more than a third of the memory that it does.
    pub(crate) fn take_if_crowded(&mut self) -> Option<Vec<f64>> {
        let (rows, columns) = self.shape;
        (9 * self.entries.len() > rows * columns).then(|| {
            let mut by_columns = vec![0.0; rows * columns];
            std::mem::take(&mut self.entries)
                .into_iter()
                .for_each(|(i, j, value)| by_columns[j * rows + i] += value);
            by_columns
        })
    }

    /// The matrix, stored by columns.
    pub fn build(self) -> Result<CsMat<f64>, Error> {
        let (rows, columns) = self.shape;
        let mut ends = vec![0; columns + 1];
        for &(row, column, _) in &self.entries {
            if row >= rows || column >= columns {
                let place = format!("an index of entry ({row}, {column}) of a {rows} × {columns} matrix");
                let value = if row >= rows { row } else { column } as f64;
                return Err(Error::Value { place, value, expected: "within the matrix" });
            }
            ends[column + 1] += 1;
        }
        for column in 0..columns {
            ends[column + 1] += ends[column];
        }
        let mut sorted = vec![(0, 0.0); self.entries.len()];
        for (row, column, value) in self.entries {
            sorted[ends[column]] = (row, value);
            ends[column] += 1;
        }

        let mut starts = vec![0];
        let (mut indices, mut values) = (Vec::with_capacity(sorted.len()), Vec::with_capacity(sorted.len()));
        let mut begin = 0;
        for &end in &ends[..columns] {
            sorted[begin..end].sort_by_key(|entry| entry.0);
            for same in sorted[begin..end].chunk_by(|a, b| a.0 == b.0) {
                indices.push(same[0].0);
                values.push(same.iter().map(|entry| entry.1).sum());
            }
            starts.push(indices.len());
            begin = end;
        }
        Ok(CsMat::new_csc(self.shape, starts, indices, values))
    }
}
