use super::{
    Constraints, Derivative, Differentiate, LinearOracle, Project, ProjectDiagonal, Set,
    offers_every_operation, onto_interval,
};
use crate::error::{Error, Failure};
use crate::vector::{LANES, largest, largest_by_lanes};

/// The box lower ≤ x ≤ upper. A VI on it is a mixed complementarity problem.
#[derive(Clone, Debug, PartialEq)]
pub struct Bounds(Constraints);

impl Bounds {
    /// Bounds may be infinite. Equal bounds fix a variable.
    pub fn new(lower: impl Into<Vec<f64>>, upper: impl Into<Vec<f64>>) -> Result<Self, Error> {
        Constraints::new(lower, upper).map(Self)
    }

    /// n variables with the same bounds.
    pub fn uniform(n: usize, lower: f64, upper: f64) -> Result<Self, Error> {
        Self::new(vec![lower; n], vec![upper; n])
    }

    /// x ≥ 0.
    pub fn nonnegative(n: usize) -> Self {
        Self(Constraints::nonnegative(n))
    }

    /// All of ℝⁿ, on which a VI is the system of equations F(x) = 0.
    pub fn free(n: usize) -> Self {
        Self(Constraints::free(n))
    }

    fn intervals(&self) -> impl Iterator<Item = (f64, f64)> {
        self.0.lower().iter().copied().zip(self.0.upper().iter().copied())
    }
}

impl Set for Bounds {
    fn dimension(&self) -> usize {
        self.0.lower().len()
    }

    offers_every_operation!();

    fn constraints(&self) -> Option<Constraints> {
        Some(self.0.clone())
    }

    fn row_multipliers(&self, _x: &[f64], _f: &[f64]) -> Option<Vec<f64>> {
        Some(Vec::new())
    }

    /// Each variable is a block. A [`Product`](super::Product) of boxes groups them otherwise.
    fn factors(&self) -> Option<Vec<Box<dyn Set + '_>>> {
        self.intervals()
            .map(|(lower, upper)| Some(Box::new(Self::uniform(1, lower, upper).ok()?) as _))
            .collect()
    }
}

/// `f64::clamp` without its assertion, which costs time and panics on NaN bounds. NaN stays NaN.
#[inline]
fn clamp(value: f64, lower: f64, upper: f64) -> f64 {
    let value = if value < lower { lower } else { value };
    if value > upper { upper } else { value }
}

impl Project for Bounds {
    fn project(&self, x: &mut [f64]) -> Result<(), Failure> {
        for (x, (lower, upper)) in x.iter_mut().zip(self.intervals()) {
            *x = clamp(*x, lower, upper);
        }
        Ok(())
    }

    /// The median of x − upper, f and x − lower, which loses nothing to rounding.
    fn natural_map(&self, x: &[f64], f: &[f64], out: &mut [f64]) -> Result<(), Failure> {
        for (((out, x), &f), (lower, upper)) in out.iter_mut().zip(x).zip(f).zip(self.intervals()) {
            *out = clamp(f, x - upper, x - lower);
        }
        Ok(())
    }

    fn natural_residual(&self, x: &[f64], f: &[f64], _scratch: &mut [f64]) -> Result<f64, Failure> {
        let (lower, upper) = (self.0.lower(), self.0.upper());
        let [xs, fs, lowers, uppers] = [x, f, lower, upper].map(|values| values.as_chunks::<LANES>().0);
        let chunks = xs.iter().zip(fs).zip(lowers).zip(uppers).map(|(((x, f), lower), upper)| {
            std::array::from_fn(|k| clamp(f[k], x[k] - upper[k], x[k] - lower[k]))
        });
        let rest = (LANES * xs.len()..x.len()).map(|j| clamp(f[j], x[j] - upper[j], x[j] - lower[j]));
        Ok(largest_by_lanes(chunks).max(largest(rest)))
    }

    fn project_step(&self, x: &[f64], step: f64, f: &[f64], out: &mut [f64]) -> Result<(), Failure> {
        for (((out, x), f), (lower, upper)) in out.iter_mut().zip(x).zip(f).zip(self.intervals()) {
            *out = clamp(x - step * f, lower, upper);
        }
        Ok(())
    }
}

impl Differentiate for Bounds {
    fn project_smoothly(&self, x: &mut [f64], smoothing: f64) -> Result<(), Failure> {
        x.iter_mut()
            .zip(self.intervals())
            .for_each(|(x, (lower, upper))| *x = onto_interval(*x, lower, upper, smoothing).0);
        Ok(())
    }

    fn differentiate(&self, x: &[f64], smoothing: f64, out: &mut Derivative) -> Result<(), Failure> {
        self.intervals()
            .enumerate()
            .for_each(|(j, (lower, upper))| out.add(j, j, onto_interval(x[j], lower, upper, smoothing).1));
        Ok(())
    }
}

impl ProjectDiagonal for Bounds {
    fn project_diagonal(&self, _weights: &[f64], x: &mut [f64]) -> Result<(), Failure> {
        self.project(x)
    }
}

impl LinearOracle for Bounds {
    fn minimize(&self, cost: &[f64], x: &mut [f64]) -> Result<(), Failure> {
        for ((x, &cost), (lower, upper)) in x.iter_mut().zip(cost).zip(self.intervals()) {
            *x = match cost {
                0.0 => clamp(*x, lower, upper),
                0.0.. => lower,
                _ => upper,
            };
            if x.is_infinite() {
                return Err(Failure::Unbounded);
            }
        }
        Ok(())
    }

    fn contains(&self, x: &[f64]) -> bool {
        x.iter().zip(self.intervals()).all(|(x, (lower, upper))| (lower..=upper).contains(x))
    }
}
