use super::{
    Constraints, Derivative, Differentiate, LinearOracle, Project, ProjectDiagonal, Set,
    offers_every_operation,
};
use crate::error::{Error, Failure};
use crate::vector::{add_scaled, dot, largest, length, max_norm};

/// The half-space normalᵀx ≤ offset.
#[derive(Clone, Debug, PartialEq)]
pub struct HalfSpace {
    /// Of length 1.
    normal: Vec<f64>,
    offset: f64,
    /// The length of the normal as given, by which both are divided.
    size: f64,
}

impl HalfSpace {
    /// The normal points out of the set and must not be zero.
    pub fn new(normal: impl Into<Vec<f64>>, offset: f64) -> Result<Self, Error> {
        let normal = normal.into();
        Error::check_finite("the normal of a half-space", &normal)?;
        let size = length(normal.iter().copied());
        if size == 0.0 && offset < 0.0 {
            return Err(Error::EmptySet { reason: format!("a half-space asks for 0 ≤ {offset}") });
        }
        Error::check_positive("the length of a half-space's normal", size)?;
        Error::check((offset / size).is_finite(), "the offset of a half-space", offset, "finite")?;
        Ok(Self { normal: normal.iter().map(|entry| entry / size).collect(), offset: offset / size, size })
    }

    fn excess(&self, x: &[f64]) -> f64 {
        dot(&self.normal, x) - self.offset
    }
}

impl Set for HalfSpace {
    fn dimension(&self) -> usize {
        self.normal.len()
    }

    offers_every_operation!();

    fn constraints(&self) -> Option<Constraints> {
        let terms =
            self.normal.iter().map(|entry| entry * self.size).enumerate().filter(|term| term.1 != 0.0);
        Constraints::free(self.dimension()).with_row(terms, f64::NEG_INFINITY, self.offset * self.size).ok()
    }

    fn row_multipliers(&self, x: &[f64], f: &[f64]) -> Option<Vec<f64>> {
        Some(vec![(dot(&self.normal, f) - self.excess(x)).min(0.0) / self.size])
    }
}

impl Project for HalfSpace {
    fn project(&self, x: &mut [f64]) -> Result<(), Failure> {
        add_scaled(x, -self.excess(x).max(0.0), &self.normal);
        Ok(())
    }
}

impl Differentiate for HalfSpace {
    fn differentiate(&self, x: &[f64], _smoothing: f64, out: &mut Derivative) -> Result<(), Failure> {
        out.add_identity(1.0);
        out.add_rank_one(-f64::from(self.excess(x) > 0.0), &self.normal);
        Ok(())
    }
}

impl ProjectDiagonal for HalfSpace {
    fn project_diagonal(&self, weights: &[f64], x: &mut [f64]) -> Result<(), Failure> {
        let give: f64 =
            self.normal.iter().zip(weights).map(|(normal, weight)| normal * normal / weight).sum();
        let multiplier = self.excess(x).max(0.0) / give;
        for ((x, normal), weight) in x.iter_mut().zip(&self.normal).zip(weights) {
            *x -= multiplier * normal / weight;
        }
        Ok(())
    }
}

impl LinearOracle for HalfSpace {
    /// There is a minimum only if the cost is zero or, to rounding, points against the normal.
    fn minimize(&self, cost: &[f64], x: &mut [f64]) -> Result<(), Failure> {
        let along = dot(cost, &self.normal);
        let across = largest(cost.iter().zip(&self.normal).map(|(cost, normal)| cost - along * normal));
        if along > 0.0 || across > 16.0 * f64::EPSILON * max_norm(cost) {
            return Err(Failure::Unbounded);
        }
        if along == 0.0 {
            return self.project(x);
        }
        add_scaled(x, -self.excess(x), &self.normal);
        Ok(())
    }

    fn contains(&self, x: &[f64]) -> bool {
        self.excess(x) <= 0.0
    }
}
