//! Jacobians that are known by their products with vectors.

use std::borrow::Cow;

use super::pattern::Assembly;
use crate::error::Failure;
use crate::matrix::Matrix;

/// A square matrix that is known by its products. All slices have its dimension.
pub trait Operator: Send + Sync {
    /// Writes the product with `direction` to `out`.
    fn apply(&self, direction: &[f64], out: &mut [f64]) -> Result<(), Failure>;

    /// Writes a cheap estimate of the inverse times `residual` to `out`, or returns false if it has none.
    fn precondition(&self, _residual: &[f64], _out: &mut [f64]) -> Result<bool, Failure> {
        Ok(false)
    }
}

/// The Jacobian at a point, in the form that its map gives.
#[non_exhaustive]
#[allow(clippy::large_enum_variant, reason = "there is one at a time, and a box would clutter every use")]
pub enum Linearization<'a> {
    /// Its entries.
    Matrix(Cow<'a, Matrix>),
    /// Its products.
    Operator(Box<dyn Operator + 'a>),
}

impl Linearization<'_> {
    /// The entries of a Jacobian in n variables. Those of an operator take n products.
    pub fn into_matrix(self, n: usize) -> Result<Matrix, Failure> {
        match self {
            Self::Matrix(matrix) => Ok(matrix.into_owned()),
            Self::Operator(operator) => written_out(operator.as_ref(), n),
        }
    }
}

pub(crate) fn written_out(operator: &dyn Operator, n: usize) -> Result<Matrix, Failure> {
    let (mut assembly, mut unit, mut column) = (Assembly::new(n, None), vec![0.0; n], vec![0.0; n]);
    for j in 0..n {
        unit[j] = 1.0;
        operator.apply(&unit, &mut column)?;
        assembly.set_column(j, |i| column[i]);
        unit[j] = 0.0;
    }
    Ok(assembly.finish()?)
}
