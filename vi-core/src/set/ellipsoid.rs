use std::sync::Arc;

use faer::Mat;

use super::smooth::falling_root;
use super::{Derivative, Differentiate, LinearOracle, Project, Set, offers_a_derivative};
use crate::dense::{spectrum, written_out};
use crate::error::{Error, Failure};
use crate::map::Operator;
use crate::matrix::Matrix;
use crate::vector::{add_scaled, difference, dot, length, max_norm};

/// The ellipsoid (x − center)ᵀQ(x − center) ≤ 1.
///
/// Q is decomposed once as a dense matrix, unless it is diagonal. For a large sparse Q = AᵀA, the preimage of a ball under A is cheaper.
#[derive(Clone, Debug, PartialEq)]
pub struct Ellipsoid {
    center: Vec<f64>,
    /// The eigenvalues of Q.
    curvatures: Vec<f64>,
    axes: Axes,
}

/// The eigenvectors of Q, unless they are the coordinates.
#[derive(Clone, Debug, PartialEq)]
struct Axes(Option<Arc<Mat<f64>>>);

impl Axes {
    fn along(&self, vector: Vec<f64>) -> Vec<f64> {
        let Some(axes) = &self.0 else { return vector };
        (0..vector.len()).map(|j| dot(axes.col_as_slice(j), &vector)).collect()
    }

    fn combined(&self, coordinates: Vec<f64>) -> Vec<f64> {
        let Some(axes) = &self.0 else { return coordinates };
        let mut vector = vec![0.0; coordinates.len()];
        coordinates
            .iter()
            .enumerate()
            .for_each(|(j, &share)| add_scaled(&mut vector, share, axes.col_as_slice(j)));
        vector
    }
}

/// The matrix that multiplies each axis by its factor.
impl Operator for (Axes, Vec<f64>) {
    fn apply(&self, direction: &[f64], out: &mut [f64]) -> Result<(), Failure> {
        let scaled = self
            .0
            .along(direction.to_vec())
            .iter()
            .zip(&self.1)
            .map(|(share, factor)| share * factor)
            .collect();
        out.copy_from_slice(&self.0.combined(scaled));
        Ok(())
    }
}

impl Ellipsoid {
    /// Q must be symmetric and positive definite.
    pub fn new(center: impl Into<Vec<f64>>, q: &Matrix) -> Result<Self, Error> {
        let center = center.into();
        Error::check(!center.is_empty(), "the dimension of an ellipsoid", 0.0, "at least 1")?;
        Error::check_finite("the center of an ellipsoid", &center)?;
        Error::check_size("the matrix of an ellipsoid", center.len(), q.dimension())?;
        q.check_finite()?;
        let is_diagonal =
            q.totals().is_none() && q.direct().iter().all(|(&entry, (i, j))| i == j || entry == 0.0);
        let (curvatures, axes) = match is_diagonal {
            true => (q.diagonal_entries(), None),
            false => {
                let q = written_out(q);
                let asymmetry = (&q - q.transpose()).norm_max() / q.norm_max();
                Error::check(
                    asymmetry <= 1e-8,
                    "the relative asymmetry of the matrix of an ellipsoid",
                    asymmetry,
                    "0",
                )?;
                spectrum(q.as_ref())
                    .map_or((vec![f64::NAN], None), |(values, vectors)| (values, Some(Arc::new(vectors))))
            }
        };
        let least = curvatures.iter().copied().fold(f64::NAN, f64::min);
        let rounding = if is_diagonal { 0.0 } else { 1e-15 * max_norm(&curvatures) };
        Error::check(
            least > rounding,
            "the least eigenvalue of the matrix of an ellipsoid",
            least,
            "positive beyond rounding",
        )?;
        Ok(Self { center, curvatures, axes: Axes(axes) })
    }

    /// The offsets from the center along the axes, and the λ for which the projection divides each by 1 + λq.
    fn offsets(&self, x: &[f64], smoothing: f64) -> (Vec<f64>, f64) {
        let (offsets, square) = (self.axes.along(difference(x, &self.center)), 2.0 * smoothing * smoothing);
        let terms = || offsets.iter().zip(&self.curvatures);
        let level = |multiplier: f64| {
            let (mut total, mut rate) = (square / multiplier, square / multiplier);
            for (offset, q) in terms() {
                let term = q * (offset / (1.0 + multiplier * q)).powi(2);
                (total, rate) = (total + term, rate + 2.0 * term * multiplier * q / (1.0 + multiplier * q));
            }
            (total, -rate / total)
        };
        let multiplier = match length(terms().map(|(offset, q)| offset * q.sqrt())) {
            ..=1.0 if square == 0.0 => 0.0,
            gauge => falling_root(square + (gauge - 1.0).max(0.0) / max_norm(&self.curvatures), level),
        };
        (offsets, multiplier)
    }

    fn place(&self, offsets: Vec<f64>, x: &mut [f64]) {
        x.copy_from_slice(&self.center);
        add_scaled(x, 1.0, &self.axes.combined(offsets));
    }
}

impl Set for Ellipsoid {
    fn dimension(&self) -> usize {
        self.center.len()
    }

    offers_a_derivative!();

    fn linear_oracle(&self) -> Option<&dyn LinearOracle> {
        Some(self)
    }
}

impl Project for Ellipsoid {
    fn project(&self, x: &mut [f64]) -> Result<(), Failure> {
        self.project_smoothly(x, 0.0)
    }
}

impl Differentiate for Ellipsoid {
    fn project_smoothly(&self, x: &mut [f64], smoothing: f64) -> Result<(), Failure> {
        let (offsets, multiplier) = self.offsets(x, smoothing);
        if multiplier != 0.0 {
            self.place(
                offsets
                    .iter()
                    .zip(&self.curvatures)
                    .map(|(offset, q)| offset / (1.0 + multiplier * q))
                    .collect(),
                x,
            );
        }
        Ok(())
    }

    fn differentiate(&self, x: &[f64], smoothing: f64, out: &mut Derivative) -> Result<(), Failure> {
        let (offsets, multiplier) = self.offsets(x, smoothing);
        let factors: Vec<f64> = self.curvatures.iter().map(|q| (1.0 + multiplier * q).recip()).collect();
        let normal: Vec<f64> = (0..x.len()).map(|j| self.curvatures[j] * factors[j] * offsets[j]).collect();
        let shrunk: Vec<f64> = normal.iter().zip(&factors).map(|(normal, factor)| normal * factor).collect();
        let give = if multiplier > 0.0 { (smoothing / multiplier).powi(2) } else { f64::INFINITY };
        match self.axes.0 {
            Some(_) => out.add_operator((self.axes.clone(), factors)),
            None => factors.into_iter().enumerate().for_each(|(j, factor)| out.add(j, j, factor)),
        }
        out.add_rank_one(-(give + dot(&normal, &shrunk)).recip(), &self.axes.combined(shrunk));
        Ok(())
    }
}

impl LinearOracle for Ellipsoid {
    fn minimize(&self, cost: &[f64], x: &mut [f64]) -> Result<(), Failure> {
        let cost = self.axes.along(cost.to_vec());
        let terms = cost.iter().zip(&self.curvatures);
        match length(terms.clone().map(|(cost, q)| cost / q.sqrt())) {
            0.0 => return self.project(x),
            steepness => self.place(terms.map(|(cost, q)| -cost / steepness / q).collect(), x),
        }
        Ok(())
    }
}
