//! Square matrices, as Jacobians and affine maps need them.

mod definite;
mod parts;
mod triplets;

use sprs::CsMat;

pub use triplets::Triplets;

use crate::error::Error;
use crate::vector;

/// A square matrix S + UV, with S, U and V sparse.
///
/// Usually there is only S. The product UV is for maps that depend on a few totals t = Vx, such as
/// the quantity sold in a market: every seller then affects every other, and the matrix would be
/// dense if it were multiplied out. Back ends keep the totals as extra unknowns instead.
///
/// ```
/// # use vi_core as visolve;
/// use visolve::{Matrix, Triplets};
///
/// // I + 11ᵀ, stored in 9 numbers for n = 3, and 3n in general.
/// let (mut own, mut effect, mut total) = (Triplets::new(3, 3), Triplets::new(3, 1), Triplets::new(1, 3));
/// for i in 0..3 {
///     own.add(i, i, 1.0);
///     effect.add(i, 0, 1.0);
///     total.add(0, i, 1.0);
/// }
/// let matrix = Matrix::sparse(own.build()?)?.with_totals(effect.build()?, total.build()?)?;
/// assert_eq!(matrix.column(0), [2.0, 1.0, 1.0]);
/// # Ok::<(), visolve::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
pub struct Matrix {
    direct: CsMat<f64>,
    totals: Option<(CsMat<f64>, CsMat<f64>)>,
}

impl Matrix {
    /// From a square `sprs` matrix, stored by rows or by columns.
    pub fn sparse(matrix: CsMat<f64>) -> Result<Self, Error> {
        Error::check_size("each row of a square matrix", matrix.rows(), matrix.cols())?;
        Ok(Self { direct: matrix.into_csc(), totals: None })
    }

    /// From its rows. Zeros are not stored.
    pub fn dense<R: AsRef<[f64]>>(rows: impl IntoIterator<Item = R>) -> Result<Self, Error> {
        let rows: Vec<R> = rows.into_iter().collect();
        let mut entries = Triplets::new(rows.len(), rows.len());
        for (i, row) in rows.iter().enumerate() {
            Error::check_size("each row of a square matrix", rows.len(), row.as_ref().len())?;
            for (j, &value) in row.as_ref().iter().enumerate().filter(|(_, value)| **value != 0.0) {
                entries.add(i, j, value);
            }
        }
        Self::sparse(entries.build()?)
    }

    /// A diagonal matrix.
    pub fn diagonal(entries: Vec<f64>) -> Self {
        let n = entries.len();
        Self { direct: CsMat::new_csc((n, n), (0..=n).collect(), (0..n).collect(), entries), totals: None }
    }

    /// Sets the product UV: `totals` is the k × n matrix V, and `effects` the n × k matrix U.
    pub fn with_totals(mut self, effects: CsMat<f64>, totals: CsMat<f64>) -> Result<Self, Error> {
        Error::check_size("each column of the effects", self.dimension(), effects.rows())?;
        Error::check_size("each row of the totals", self.dimension(), totals.cols())?;
        Error::check_size("each row of the effects", totals.rows(), effects.cols())?;
        self.totals = Some((effects.into_csc(), totals.into_csc()));
        Ok(self)
    }

    /// The number of rows and of columns.
    pub fn dimension(&self) -> usize {
        self.direct.rows()
    }

    /// S, stored by columns.
    pub fn direct(&self) -> &CsMat<f64> {
        &self.direct
    }

    /// U and V, stored by columns.
    pub fn totals(&self) -> Option<(&CsMat<f64>, &CsMat<f64>)> {
        self.totals.as_ref().map(|(effects, totals)| (effects, totals))
    }

    /// Adds Mx to `out`. Both slices have the matrix's dimension.
    pub fn add_product(&self, x: &[f64], out: &mut [f64]) {
        scatter(&self.direct, x, out);
        if let Some((effects, totals)) = &self.totals {
            let mut sums = vec![0.0; totals.rows()];
            scatter(totals, x, &mut sums);
            scatter(effects, &sums, out);
        }
    }

    /// Adds Mᵀx to `out`. Both slices have the matrix's dimension.
    pub fn add_transposed_product(&self, x: &[f64], out: &mut [f64]) {
        gather(&self.direct, x, out);
        if let Some((effects, totals)) = &self.totals {
            let mut sums = vec![0.0; totals.rows()];
            gather(effects, x, &mut sums);
            gather(totals, &sums, out);
        }
    }

    /// Column `index`, written out in full.
    pub fn column(&self, index: usize) -> Vec<f64> {
        let unit: Vec<f64> = (0..self.dimension()).map(|j| f64::from(j == index)).collect();
        let mut column = vec![0.0; unit.len()];
        self.add_product(&unit, &mut column);
        column
    }

    /// M + shift·I.
    pub(crate) fn shifted(&self, shift: f64) -> Self {
        let identity = Self::diagonal(vec![shift; self.dimension()]).direct;
        Self { direct: &self.direct + &identity, totals: self.totals.clone() }
    }

    /// The matrix in the top left corner of one of the given size, plus `entries`.
    pub(crate) fn enlarged(&self, size: usize, entries: Triplets) -> Result<Self, Error> {
        let copied = |part: &CsMat<f64>, mut into: Triplets| {
            part.iter().for_each(|(&value, (i, j))| into.add(i, j, value));
            into.build()
        };
        let enlarged = Self::sparse(copied(&self.direct, entries)?)?;
        let Some((effects, totals)) = &self.totals else { return Ok(enlarged) };
        enlarged.with_totals(
            copied(effects, Triplets::new(size, effects.cols()))?,
            copied(totals, Triplets::new(totals.rows(), size))?,
        )
    }

    /// Zeroes the entries that are not finite in the columns that `ignored` picks. In U, these are
    /// the entries of totals that only such variables feed.
    pub(crate) fn clear_unless_finite(&mut self, ignored: impl Fn(usize) -> bool) {
        fn clear(part: &mut CsMat<f64>, ignored: impl Fn(usize) -> bool) {
            for (_, mut column) in part.outer_iterator_mut().enumerate().filter(|(j, _)| ignored(*j)) {
                column.map_inplace(|&value| if value.is_finite() { value } else { 0.0 });
            }
        }
        clear(&mut self.direct, &ignored);
        if let Some((effects, totals)) = &mut self.totals {
            let mut constant = vec![true; totals.rows()];
            totals.iter().for_each(|(_, (total, j))| constant[total] &= ignored(j));
            clear(totals, &ignored);
            clear(effects, |total| constant[total]);
        }
    }

    pub(crate) fn is_finite(&self) -> bool {
        self.parts().all(|(_, part)| vector::is_finite(part.data()))
    }

    pub(crate) fn check_finite(&self) -> Result<(), Error> {
        for (name, part) in self.parts() {
            if let Some((&value, (i, j))) = part.iter().find(|(value, _)| !value.is_finite()) {
                return Err(Error::Value {
                    place: format!("entry ({i}, {j}) of {name}"),
                    value,
                    expected: "finite",
                });
            }
        }
        Ok(())
    }

    fn parts(&self) -> impl Iterator<Item = (&'static str, &CsMat<f64>)> {
        let totals = self
            .totals
            .iter()
            .flat_map(|(effects, totals)| [("the effects", effects), ("the totals", totals)]);
        std::iter::once(("the matrix", &self.direct)).chain(totals)
    }
}

fn scatter(matrix: &CsMat<f64>, x: &[f64], out: &mut [f64]) {
    // Skipping zeros keeps an infinite entry out of the columns that it does not belong to.
    for (column, &x) in matrix.outer_iterator().zip(x).filter(|(_, x)| **x != 0.0) {
        for (i, value) in column.iter() {
            out[i] += value * x;
        }
    }
}

fn gather(matrix: &CsMat<f64>, x: &[f64], out: &mut [f64]) {
    for (column, out) in matrix.outer_iterator().zip(out) {
        *out += column.iter().map(|(i, value)| value * x[i]).sum::<f64>();
    }
}
