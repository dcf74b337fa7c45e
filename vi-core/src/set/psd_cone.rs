use faer::{Mat, MatRef};

use super::smooth::{parts, slope};
use super::{Derivative, Differentiate, Project, Set, offers_a_derivative};
use crate::dense::{product, spectrum};
use crate::error::{Error, Failure};
use crate::map::Operator;

/// The symmetric positive semidefinite matrices. The variables are all side² entries, row after row.
///
/// A projection takes an eigendecomposition.
#[derive(Clone, Debug, PartialEq)]
pub struct PsdCone {
    side: usize,
}

impl PsdCone {
    /// The matrices with `side` ≥ 1 rows.
    pub fn new(side: usize) -> Result<Self, Error> {
        Error::check(
            (1..1 << 15).contains(&side),
            "the side of a semidefinite cone",
            side as f64,
            "from 1 to 32,767",
        )?;
        Ok(Self { side })
    }

    fn decomposed(&self, x: &[f64]) -> Result<(Vec<f64>, Mat<f64>), Failure> {
        spectrum(MatRef::from_column_major_slice(x, self.side, self.side)).ok_or(Failure::Subproblem)
    }
}

fn write_symmetric_part(matrix: &Mat<f64>, out: &mut [f64]) {
    for (j, column) in out.chunks_mut(matrix.nrows()).enumerate() {
        column.iter_mut().enumerate().for_each(|(i, out)| *out = 0.5 * (matrix[(i, j)] + matrix[(j, i)]));
    }
}

impl Set for PsdCone {
    fn dimension(&self) -> usize {
        self.side * self.side
    }

    offers_a_derivative!();
}

impl Project for PsdCone {
    fn project(&self, x: &mut [f64]) -> Result<(), Failure> {
        self.project_smoothly(x, 0.0)
    }
}

impl Differentiate for PsdCone {
    fn project_smoothly(&self, x: &mut [f64], smoothing: f64) -> Result<(), Failure> {
        let (values, mut vectors) = self.decomposed(x)?;
        let first = values.partition_point(|&value| parts(value, smoothing).0 == 0.0);
        for (j, &value) in values.iter().enumerate().skip(first) {
            let root = parts(value, smoothing).0.sqrt();
            vectors.col_as_slice_mut(j).iter_mut().for_each(|entry| *entry *= root);
        }
        let factor = vectors.subcols(first, self.side - first);
        write_symmetric_part(&product(factor, factor.transpose()), x);
        Ok(())
    }

    fn differentiate(&self, x: &[f64], smoothing: f64, out: &mut Derivative) -> Result<(), Failure> {
        let (values, vectors) = self.decomposed(x)?;
        let parts: Vec<(f64, f64)> = values.iter().map(|&value| parts(value, smoothing)).collect();
        let ratios = Mat::from_fn(self.side, self.side, |i, j| {
            slope((parts[i].0 + parts[j].0, parts[i].1 + parts[j].1))
        });
        out.add_operator(Spectral { vectors, ratios });
        Ok(())
    }
}

/// H ↦ Q(Ω ∘ QᵀHQ)Qᵀ, where Ω has the divided differences of the function that is applied to the eigenvalues.
struct Spectral {
    vectors: Mat<f64>,
    ratios: Mat<f64>,
}

impl Operator for Spectral {
    fn apply(&self, direction: &[f64], out: &mut [f64]) -> Result<(), Failure> {
        let (q, side) = (self.vectors.as_ref(), self.vectors.nrows());
        let mut inner = product(
            q.transpose(),
            product(MatRef::from_column_major_slice(direction, side, side), q).as_ref(),
        );
        faer::zip!(&mut inner, &self.ratios).for_each(|faer::unzip!(entry, ratio)| *entry *= *ratio);
        write_symmetric_part(&product(product(q, inner.as_ref()).as_ref(), q.transpose()), out);
        Ok(())
    }
}
