use std::sync::OnceLock;

use sprs::CsMat;

use crate::error::Error;
use crate::matrix::{Matrix, Triplets};

/// The entries of a Jacobian that can be nonzero.
///
/// Columns that share no row get the same colour and are differentiated together, so a Jacobian
/// costs a pass per colour: 3 for a tridiagonal matrix of any size. An entry left out of the pattern
/// spoils others; [`check_derivatives`](super::check_derivatives) finds it.
#[derive(Clone, Debug)]
pub struct Pattern {
    entries: CsMat<f64>,
    /// They are found on first use, since a long row makes that slow.
    colours: OnceLock<Vec<Vec<usize>>>,
}

impl Pattern {
    /// From the pairs (i, j) for which Fᵢ depends on xⱼ, in an n × n matrix. Pairs may repeat.
    pub fn new(n: usize, entries: impl IntoIterator<Item = (usize, usize)>) -> Result<Self, Error> {
        let mut triplets = Triplets::new(n, n);
        for (row, column) in entries {
            triplets.add(row, column, 0.0);
        }
        let entries = triplets.build()?;
        Ok(Self { colours: OnceLock::new(), entries })
    }

    /// The size n of the matrix.
    pub fn dimension(&self) -> usize {
        self.entries.rows()
    }

    /// The number of colours.
    pub fn colours(&self) -> usize {
        self.groups().len()
    }

    fn groups(&self) -> &[Vec<usize>] {
        self.colours.get_or_init(|| colour(&self.entries))
    }

    /// The most entries in a row. There are at least as many colours.
    #[doc(hidden)]
    pub fn longest_row(&self) -> usize {
        let mut lengths = vec![0; self.dimension()];
        self.entries.indices().iter().for_each(|&i| lengths[i] += 1);
        lengths.into_iter().max().unwrap_or(0)
    }
}

/// Gives each column, in order, the first colour that no column sharing a row with it has.
fn colour(entries: &CsMat<f64>) -> Vec<Vec<usize>> {
    let mut colours: Vec<Vec<usize>> = Vec::new();
    let mut in_row = vec![Vec::new(); entries.rows()];
    let mut barred_for = vec![usize::MAX; entries.cols()];
    for (j, column) in entries.outer_iterator().enumerate() {
        for &taken in column.indices().iter().flat_map(|&i| &in_row[i]) {
            barred_for[taken] = j;
        }
        let free = (0..colours.len()).find(|&c| barred_for[c] != j).unwrap_or(colours.len());
        if free == colours.len() {
            colours.push(Vec::new());
        }
        colours[free].push(j);
        for &i in column.indices() {
            in_row[i].push(free);
        }
    }
    colours
}

/// Puts a Jacobian together from derivatives along groups of columns.
pub(super) struct Assembly<'a> {
    pattern: Option<&'a Pattern>,
    n: usize,
    entries: Triplets,
    /// All entries by columns, once a matrix with no pattern has turned out to be dense.
    full: Option<Vec<f64>>,
}

impl<'a> Assembly<'a> {
    pub(super) fn new(n: usize, pattern: Option<&'a Pattern>) -> Self {
        Self { pattern, n, entries: Triplets::new(n, n), full: None }
    }

    /// The colours, or each column alone if there is no pattern.
    pub(super) fn groups(&self) -> Vec<Vec<usize>> {
        match self.pattern {
            Some(pattern) => pattern.groups().to_vec(),
            None => (0..self.n).map(|j| vec![j]).collect(),
        }
    }

    /// Fills column j, given the derivative of each row along j's group.
    pub(super) fn set_column(&mut self, j: usize, derivative: impl Fn(usize) -> f64) {
        if let Some(column) = self.pattern.and_then(|pattern| pattern.entries.outer_view(j)) {
            column.indices().iter().for_each(|&i| self.entries.add(i, j, derivative(i)));
        } else if let Some(full) = &mut self.full {
            full[j * self.n..][..self.n].iter_mut().enumerate().for_each(|(i, entry)| *entry = derivative(i));
        } else {
            for (i, value) in (0..self.n).map(derivative).enumerate().filter(|(_, value)| *value != 0.0) {
                self.entries.add(i, j, value);
            }
            self.full = self.entries.take_if_crowded();
        }
    }

    pub(super) fn finish(self) -> Result<Matrix, Error> {
        match self.full {
            Some(full) => Ok(Matrix::from_columns(self.n, full)),
            None => Matrix::sparse(self.entries.build()?),
        }
    }
}
