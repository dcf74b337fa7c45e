//! Jacobians from Python, which may be matrices or operators.

use std::borrow::Cow;

use pyo3::prelude::*;
use visolve::map::{Jacobian, Linearization, Operator};
use visolve::{Failure, Matrix};

use crate::arrays;
use crate::calls::Callback;

/// The methods of what `jac` has returned.
pub struct Products {
    matvec: Callback,
    precondition: Option<Callback>,
}

impl Operator for Products {
    fn apply(&self, direction: &[f64], out: &mut [f64]) -> Result<(), Failure> {
        self.matvec.vector(&[direction], out);
        Ok(())
    }

    fn precondition(&self, residual: &[f64], out: &mut [f64]) -> Result<bool, Failure> {
        Ok(self.precondition.as_ref().inspect(|precondition| precondition.vector(&[residual], out)).is_some())
    }
}

impl Jacobian for Callback {
    fn jacobian(&self, x: &[f64]) -> Result<Matrix, Failure> {
        self.linearize(x)?.into_matrix(x.len())
    }

    fn linearize(&self, x: &[f64]) -> Result<Linearization<'_>, Failure> {
        Ok(match self.matrix_or_operator(x)? {
            Returned::Matrix(matrix) => Linearization::Matrix(Cow::Owned(*matrix)),
            Returned::Operator(products) => Linearization::Operator(Box::new(products)),
        })
    }
}

pub enum Returned {
    Matrix(Box<Matrix>),
    Operator(Products),
}

impl Callback {
    pub fn matrix_or_operator(&self, x: &[f64]) -> Result<Returned, Failure> {
        let returned = self.call(&[x], |value| {
            let Some(matvec) = value.getattr_opt("matvec")? else {
                return Ok(Returned::Matrix(Box::new(arrays::returned_matrix(value, self.name, x.len())?)));
            };
            if let Some(shape) = value.getattr_opt("shape")? {
                value
                    .py()
                    .import("visolve._arrays")?
                    .call_method1("check_shape", (self.name, shape, (x.len(), x.len())))?;
            }
            let precondition = value.getattr_opt("precondition")?.filter(|function| !function.is_none());
            Ok(Returned::Operator(Products {
                matvec: self.sibling(matvec, "an operator's matvec(v)")?,
                precondition: precondition
                    .map(|function| self.sibling(function, "an operator's precondition(r)"))
                    .transpose()?,
            }))
        });
        returned.ok_or(Failure::Cancelled)
    }
}
