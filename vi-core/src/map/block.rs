//! One block of a map, with the other variables held fixed.

use std::ops::Range;
use std::sync::{Mutex, PoisonError};

use super::{Derivatives, Jacobian, Map};
use crate::error::{Error, Failure, Undefined};
use crate::matrix::Matrix;

/// The map's [own block](Map::block) if it has one, and otherwise one that evaluates all of it.
pub(crate) fn restrict<'a>(map: &'a dyn Map, variables: Range<usize>, rest: &'a [f64]) -> Box<dyn Map + 'a> {
    map.block(variables.clone(), rest)
        .unwrap_or_else(|| Box::new(Restricted { map, variables, rest, scratch: Mutex::default() }))
}

struct Restricted<'a> {
    map: &'a dyn Map,
    variables: Range<usize>,
    rest: &'a [f64],
    /// The whole point and the whole value.
    scratch: Mutex<(Vec<f64>, Vec<f64>)>,
}

impl Restricted<'_> {
    fn at<R>(&self, own: &[f64], work: impl FnOnce(&[f64], &mut [f64]) -> R) -> R {
        let (x, fx) = &mut *self.scratch.lock().unwrap_or_else(PoisonError::into_inner);
        if x.is_empty() {
            (*x, *fx) = (self.rest.to_vec(), self.rest.to_vec());
        }
        x[self.variables.clone()].copy_from_slice(own);
        work(x, fx)
    }
}

impl Map for Restricted<'_> {
    fn dimension(&self) -> usize {
        self.variables.len()
    }

    fn evaluate(&self, own: &[f64], out: &mut [f64]) -> Result<(), Undefined> {
        self.at(own, |x, fx| {
            self.map.evaluate(x, fx).map(|()| out.copy_from_slice(&fx[self.variables.clone()]))
        })
    }

    fn derivatives(&self) -> Derivatives<'_> {
        match self.map.derivatives() {
            Derivatives::Exact(_) | Derivatives::Constant(_) => Derivatives::Exact(self),
            Derivatives::Unknown | Derivatives::Pattern(_) => Derivatives::Unknown,
        }
    }

    fn objective(&self, own: &[f64]) -> Option<f64> {
        self.at(own, |x, _| self.map.objective(x))
    }
}

impl Jacobian for Restricted<'_> {
    fn jacobian(&self, own: &[f64]) -> Result<Matrix, Failure> {
        let block = |whole: &Matrix| {
            Error::check_size("the Jacobian", self.rest.len(), whole.dimension())?;
            Ok(whole.block(self.variables.clone())?)
        };
        match self.map.derivatives() {
            Derivatives::Constant(whole) => block(whole),
            Derivatives::Exact(exact) => block(&self.at(own, |x, _| exact.jacobian(x))?),
            Derivatives::Unknown | Derivatives::Pattern(_) => Err(Failure::Jacobian),
        }
    }
}
