use std::borrow::Cow;
use std::fmt;

use super::{Derivatives, Map, differences, evaluate_finite};
use crate::error::{Error, Failure};

/// The entry of a Jacobian that differs most from finite differences.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct DerivativeCheck {
    /// The entry's row i, in ∂Fᵢ/∂xⱼ.
    pub row: usize,
    /// The entry's column j.
    pub column: usize,
    /// What the map says.
    pub supplied: f64,
    /// What differences say.
    pub estimated: f64,
    /// Their difference, relative to the larger of the two and 1. Above 1e-4 or so, the entry is wrong.
    pub error: f64,
}

impl fmt::Display for DerivativeCheck {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { row, column, supplied, estimated, error } = self;
        write!(
            f,
            "worst entry ∂F[{row}]/∂x[{column}]: supplied {supplied:e}, differences give {estimated:e} (error {error:.1e})"
        )
    }
}

/// Holds a map's Jacobian, or its sparsity pattern, against central differences at x.
///
/// Every entry is compared, the missing ones too, at a cost of 2n evaluations. At the edge of F's
/// domain the differences are one-sided.
pub fn check_derivatives(map: &dyn Map, x: &[f64]) -> Result<DerivativeCheck, Failure> {
    let n = map.dimension();
    Error::check_size("the point", n, x.len())?;
    Error::check_finite("the point", x)?;
    let mut fx = vec![0.0; n];
    evaluate_finite(map, x, &mut fx)?;
    let matrix = match map.derivatives() {
        Derivatives::Exact(exact) => Cow::Owned(exact.jacobian(x)?),
        Derivatives::Constant(matrix) => Cow::Borrowed(matrix),
        Derivatives::Pattern(pattern) => {
            Error::check_size("the sparsity pattern", n, pattern.dimension())?;
            Cow::Owned(differences::jacobian(map, Some(pattern), x, &fx, |j| differences::step(x[j]))?)
        }
        Derivatives::Unknown => {
            let (user, needs) = ("the derivative checker", "a Jacobian or a sparsity pattern to check");
            return Err(Error::Unsupported { user, needs, remedy: "give the map one" }.into());
        }
    };
    Error::check_size("the Jacobian", n, matrix.dimension())?;

    let mut worst = DerivativeCheck { error: -1.0, ..DerivativeCheck::default() };
    for column in 0..n {
        let step = f64::EPSILON.cbrt() * x[column].abs().max(1e-2);
        let [(above, f_above), (below, f_below)] = [step, -step].map(|step| {
            let (mut moved, mut f_moved) = (x.to_vec(), vec![0.0; n]);
            moved[column] += step;
            match evaluate_finite(map, &moved, &mut f_moved) {
                Ok(()) => (moved[column], f_moved),
                Err(_) => (x[column], fx.clone()),
            }
        });
        if above == below {
            return Err(Failure::Undefined);
        }
        for (row, supplied) in matrix.column(column).into_iter().enumerate() {
            let estimated = (f_above[row] - f_below[row]) / (above - below);
            let error = (supplied - estimated).abs() / supplied.abs().max(estimated.abs()).max(1.0);
            let error = if error.is_nan() { f64::INFINITY } else { error };
            if error > worst.error {
                worst = DerivativeCheck { row, column, supplied, estimated, error };
            }
        }
    }
    Ok(worst)
}
