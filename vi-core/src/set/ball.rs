use super::{
    Derivative, Differentiate, LinearOracle, Project, ProjectDiagonal, Round, Set, offers_every_operation,
    onto_interval, with_scratch,
};
use crate::error::{Error, Failure};
use crate::vector::{distance, length};

/// The Euclidean ball ‖x − center‖₂ ≤ radius.
#[derive(Clone, Debug, PartialEq)]
pub struct Ball {
    center: Vec<f64>,
    radius: f64,
}

impl Ball {
    /// The radius may be 0.
    pub fn new(center: impl Into<Vec<f64>>, radius: f64) -> Result<Self, Error> {
        let center = center.into();
        Error::check_finite("the center of a ball", &center)?;
        Error::check(radius.is_finite(), "the radius of a ball", radius, "finite")?;
        if radius < 0.0 {
            return Err(Error::EmptySet { reason: format!("a ball has radius {radius}") });
        }
        Ok(Self { center, radius })
    }

    /// How a smoothed projection shrinks moves across the radius and along it, and the distance of x from the center.
    fn factors(&self, x: &[f64], smoothing: f64) -> (f64, f64, f64) {
        let away = distance(x, &self.center);
        let (nearer, slope) = onto_interval(away, -self.radius, self.radius, smoothing);
        (if away > 1e-6 * self.radius { nearer / away } else { slope }, slope, away)
    }
}

impl Set for Ball {
    fn dimension(&self) -> usize {
        self.center.len()
    }

    offers_every_operation!();

    fn as_round(&self) -> Option<Round<'_>> {
        Some(Round::Ball { center: &self.center, radius: self.radius })
    }
}

impl Project for Ball {
    fn project(&self, x: &mut [f64]) -> Result<(), Failure> {
        let away = distance(x, &self.center);
        if away > self.radius {
            for (x, center) in x.iter_mut().zip(&self.center) {
                *x = center + (*x - center) / away * self.radius;
            }
        }
        Ok(())
    }
}

impl Differentiate for Ball {
    /// The distance from the center is smoothed as on the interval from −radius to radius.
    fn project_smoothly(&self, x: &mut [f64], smoothing: f64) -> Result<(), Failure> {
        if smoothing == 0.0 {
            return self.project(x);
        }
        let (shrinkage, ..) = self.factors(x, smoothing);
        x.iter_mut().zip(&self.center).for_each(|(x, center)| *x = center + shrinkage * (*x - center));
        Ok(())
    }

    fn differentiate(&self, x: &[f64], smoothing: f64, out: &mut Derivative) -> Result<(), Failure> {
        let (shrinkage, slope, away) = self.factors(x, smoothing);
        out.add_identity(shrinkage);
        with_scratch(x.len(), |normal| {
            (0..x.len()).filter(|_| away > 0.0).for_each(|j| normal[j] = (x[j] - self.center[j]) / away);
            out.add_rank_one(slope - shrinkage, normal);
        });
        Ok(())
    }
}

impl ProjectDiagonal for Ball {
    /// The offsets from the center shrink by wᵢ/(wᵢ + λ). The reciprocal of their length is concave
    /// and nearly linear in λ, so Newton's method on it rises to the root from 0.
    fn project_diagonal(&self, weights: &[f64], x: &mut [f64]) -> Result<(), Failure> {
        if self.radius == 0.0 || self.contains(x) {
            return self.project(x);
        }
        let mut multiplier = 0.0;
        for _ in 0..100 {
            let offsets =
                (0..x.len()).map(|i| (x[i] - self.center[i]) * (weights[i] / (weights[i] + multiplier)));
            let away = length(offsets.clone());
            let slope: f64 =
                offsets.zip(weights).map(|(offset, w)| (offset / away).powi(2) / (w + multiplier)).sum();
            let rise = (away / self.radius - 1.0) / slope;
            if rise <= f64::EPSILON * multiplier {
                break;
            }
            multiplier += rise;
        }
        for ((x, center), weight) in x.iter_mut().zip(&self.center).zip(weights) {
            *x = center + (*x - center) * (weight / (weight + multiplier));
        }
        Ok(())
    }
}

impl LinearOracle for Ball {
    fn minimize(&self, cost: &[f64], x: &mut [f64]) -> Result<(), Failure> {
        let steepness = length(cost.iter().copied());
        if steepness == 0.0 {
            return self.project(x);
        }
        for ((x, center), cost) in x.iter_mut().zip(&self.center).zip(cost) {
            *x = center - cost / steepness * self.radius;
        }
        Ok(())
    }

    fn contains(&self, x: &[f64]) -> bool {
        distance(x, &self.center) <= self.radius
    }
}
