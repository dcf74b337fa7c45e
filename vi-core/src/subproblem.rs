//! The subproblem that an approximation poses and a back end solves.

use std::borrow::Cow;

use crate::context::Point;
use crate::error::{Error, Failure, Undefined};
use crate::map::{Derivatives, Jacobian, Map, evaluate_finite};
use crate::matrix::Matrix;

/// The map φ(·, y) that stands in for F near a point y.
#[non_exhaustive]
#[allow(clippy::large_enum_variant, reason = "there is one at a time, and a box would clutter every use")]
pub enum Model<'a> {
    /// φ = 0.
    Zero,
    /// φ(x, y) = D(x − y), with this positive diagonal.
    Diagonal(&'a [f64]),
    /// φ(x, y) = A(x − y).
    Linear(Cow<'a, Matrix>),
    /// Any φ(·, y), which should be monotone.
    Nonlinear(Box<dyn Map + 'a>),
}

/// The shape of a subproblem's map, from simplest to most general. It decides what a back end needs.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub enum Form {
    /// Constant: the subproblem minimizes a linear function.
    Constant,
    /// A multiple of the identity: a Euclidean projection.
    Scalar,
    /// Diagonal: a projection in a diagonal norm.
    Diagonal,
    /// An affine VI.
    Affine,
    /// A general VI.
    Nonlinear,
}

/// The VI on the problem's set of the map x ↦ F(y) + φ(x, y) − φ(y, y) + c(x − y) (§5.4).
///
/// Its center y solves it exactly when y solves the problem (Theorem 5.8). It is itself a [`Map`].
pub struct Subproblem<'a> {
    center: &'a Point,
    model: Model<'a>,
    proximal: f64,
    /// φ(y, y) of a nonlinear model.
    at_center: Vec<f64>,
}

impl<'a> Subproblem<'a> {
    /// The subproblem at `center`, with c = 0.
    pub fn new(center: &'a Point, model: Model<'a>) -> Result<Self, Failure> {
        let n = center.x.len();
        let mut at_center = Vec::new();
        match &model {
            Model::Zero => {}
            Model::Diagonal(diagonal) => Error::check_size("the diagonal of φ", n, diagonal.len())?,
            Model::Linear(matrix) => Error::check_size("the matrix of φ", n, matrix.dimension())?,
            Model::Nonlinear(phi) => {
                Error::check_size("φ", n, phi.dimension())?;
                at_center.resize(n, 0.0);
                evaluate_finite(phi.as_ref(), &center.x, &mut at_center)?;
            }
        }
        Ok(Self { center, model, proximal: 0.0, at_center })
    }

    /// Adds `weight` to c.
    pub fn with_proximal(mut self, weight: f64) -> Self {
        self.proximal += weight;
        self
    }

    /// y and F(y).
    pub fn center(&self) -> &'a Point {
        self.center
    }

    /// φ(·, y).
    pub fn model(&self) -> &Model<'a> {
        &self.model
    }

    /// The weight c of the proximal term.
    pub fn proximal(&self) -> f64 {
        self.proximal
    }

    /// The shape of the map.
    pub fn form(&self) -> Form {
        match self.model {
            Model::Zero if self.proximal == 0.0 => Form::Constant,
            Model::Zero => Form::Scalar,
            Model::Diagonal(_) => Form::Diagonal,
            Model::Linear(_) => Form::Affine,
            Model::Nonlinear(_) => Form::Nonlinear,
        }
    }

    /// The matrix of φ, without the proximal term, unless φ is nonlinear.
    pub fn matrix(&self) -> Option<Cow<'_, Matrix>> {
        match &self.model {
            Model::Zero => Some(Cow::Owned(Matrix::diagonal(vec![0.0; self.dimension()]))),
            Model::Diagonal(diagonal) => Some(Cow::Owned(Matrix::diagonal(diagonal.to_vec()))),
            Model::Linear(matrix) => Some(Cow::Borrowed(matrix)),
            Model::Nonlinear(phi) => match phi.derivatives() {
                Derivatives::Constant(matrix) => Some(Cow::Borrowed(matrix)),
                _ => None,
            },
        }
    }
}

impl Map for Subproblem<'_> {
    fn dimension(&self) -> usize {
        self.center.x.len()
    }

    fn evaluate(&self, x: &[f64], out: &mut [f64]) -> Result<(), Undefined> {
        let Point { x: y, f } = self.center;
        out.fill(0.0);
        match &self.model {
            Model::Zero => {}
            Model::Diagonal(diagonal) => (0..x.len()).for_each(|i| out[i] = diagonal[i] * (x[i] - y[i])),
            Model::Linear(matrix) => {
                let step: Vec<f64> = x.iter().zip(y).map(|(x, y)| x - y).collect();
                matrix.add_product(&step, out);
            }
            Model::Nonlinear(phi) => {
                phi.evaluate(x, out)?;
                out.iter_mut().zip(&self.at_center).for_each(|(out, at_center)| *out -= at_center);
            }
        }
        for i in 0..x.len() {
            out[i] += f[i] + self.proximal * (x[i] - y[i]);
        }
        Ok(())
    }

    fn derivatives(&self) -> Derivatives<'_> {
        match &self.model {
            Model::Nonlinear(phi) if matches!(phi.derivatives(), Derivatives::Unknown) => {
                Derivatives::Unknown
            }
            _ => Derivatives::Exact(self),
        }
    }
}

impl Jacobian for Subproblem<'_> {
    fn jacobian(&self, x: &[f64]) -> Result<Matrix, Failure> {
        let Model::Nonlinear(phi) = &self.model else {
            return self.matrix().map(|matrix| matrix.shifted(self.proximal)).ok_or(Failure::Jacobian);
        };
        let differences = |pattern| {
            let mut value = vec![0.0; x.len()];
            evaluate_finite(phi.as_ref(), x, &mut value)?;
            crate::map::differences::jacobian(phi.as_ref(), pattern, x, &value, |_, step| step)
        };
        let matrix = match phi.derivatives() {
            Derivatives::Constant(matrix) => Cow::Borrowed(matrix),
            Derivatives::Exact(exact) => Cow::Owned(exact.jacobian(x)?),
            Derivatives::Pattern(pattern) => Cow::Owned(differences(Some(pattern))?),
            Derivatives::Unknown => Cow::Owned(differences(None)?),
        };
        Ok(matrix.shifted(self.proximal))
    }
}
