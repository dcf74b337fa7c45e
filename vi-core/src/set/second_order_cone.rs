use super::smooth::{falling_root, parts};
use super::{Derivative, Differentiate, Project, Round, Set, offers_a_derivative, with_scratch};
use crate::error::{Error, Failure};
use crate::vector::length;

/// The cone ‖(x₁, …, xₙ₋₁)‖₂ ≤ slope·x₀. With a coefficient of friction as its slope, it is Coulomb's.
#[derive(Clone, Debug, PartialEq)]
pub struct SecondOrderCone {
    dimension: usize,
    slope: f64,
}

/// A smoothed projection in the plane of the axis and the point.
struct Section {
    height: f64,
    /// The factor by which the entries after the first shrink.
    shrinkage: f64,
    /// The derivative in the plane is a sum of I and of hhᵀ for the edges h = (1, ±slope), with these weights.
    weights: [f64; 3],
}

impl SecondOrderCone {
    /// The cone in n ≥ 1 variables, with a positive slope.
    pub fn new(n: usize, slope: f64) -> Result<Self, Error> {
        Error::check(n > 0, "the dimension of a cone", 0.0, "at least 1")?;
        Error::check_positive("the slope of a cone", slope)?;
        Error::check((1e-50..1e50).contains(&slope), "the slope of a cone", slope, "between 1e-50 and 1e50")?;
        Ok(Self { dimension: n, slope })
    }

    #[inline]
    fn section(&self, height: f64, radius: f64, smoothing: f64) -> Section {
        let k = self.slope;
        if smoothing * smoothing > 0.0 {
            return self.smoothed_section(height, radius, smoothing);
        }
        match (height + k * radius) / (1.0 + k * k) {
            _ if radius <= k * height => Section { height, shrinkage: 1.0, weights: [1.0, 0.0, 0.0] },
            ..=0.0 => Section { height: 0.0, shrinkage: 0.0, weights: [0.0; 3] },
            height => {
                Section { height, shrinkage: k * height / radius, weights: [0.0, (1.0 + k * k).recip(), 0.0] }
            }
        }
    }

    /// With the barrier −ln Δ for Δ = k²x₀² − r², and λ = 2μ²/Δ, the conditions are r = radius/(1 + λ) and
    /// (1 − λk²)x₀ = height. They leave one equation in λ.
    fn smoothed_section(&self, height: f64, radius: f64, smoothing: f64) -> Section {
        let (k, square) = (self.slope, smoothing * smoothing);
        let place = |multiplier: f64| {
            let (r, gap) = (radius / (1.0 + multiplier), 2.0 * square / multiplier);
            (r, gap, (r * r + gap).sqrt() / k)
        };
        let balance = |multiplier: f64| {
            let (r, gap, x) = place(multiplier);
            let rate = -(r * r * multiplier / (1.0 + multiplier) + 0.5 * gap) / (r * r + gap);
            let (up, down) = (x + (-height).max(0.0), multiplier * k * k * x + height.max(0.0));
            (up / down, rate * x / up - (1.0 + rate) * multiplier * k * k * x / down)
        };
        // Smoothing along and across the nearer edge is exact for a slope of 1, and otherwise gives a guess.
        let cosine = (1.0 + k * k).sqrt().recip();
        let [along, across] =
            [height + k * radius, k * height - radius].map(|z| parts(cosine * z, smoothing).0);
        let kx = k * cosine * (along + k * across);
        let inside = kx.min(across / cosine);
        let guess = 2.0 * square / (inside * (2.0 * kx - inside));
        let multiplier = falling_root(if k == 1.0 { square / along / across } else { guess }, balance);

        let (r, _, x) = place(multiplier);
        let [near, far] =
            [0.5 * multiplier * (k * x + r) / smoothing, smoothing / (k * x + r)].map(|push| push * push);
        let determinant = 1.0 + (near + far) * (1.0 + k * k) + (k * multiplier).powi(2);
        Section {
            height: x,
            shrinkage: (1.0 + multiplier).recip(),
            weights: [1.0, near, far].map(|weight| weight / determinant),
        }
    }
}

impl Set for SecondOrderCone {
    fn dimension(&self) -> usize {
        self.dimension
    }

    offers_a_derivative!();

    fn as_round(&self) -> Option<Round<'_>> {
        Some(Round::Cone { slope: self.slope })
    }
}

impl Project for SecondOrderCone {
    fn project(&self, x: &mut [f64]) -> Result<(), Failure> {
        self.project_smoothly(x, 0.0)
    }
}

impl Differentiate for SecondOrderCone {
    #[inline]
    fn project_smoothly(&self, x: &mut [f64], smoothing: f64) -> Result<(), Failure> {
        let Section { height, shrinkage, .. } = self.section(x[0], length(x[1..].iter().copied()), smoothing);
        x[0] = height;
        x[1..].iter_mut().for_each(|x| *x *= shrinkage);
        Ok(())
    }

    fn differentiate(&self, x: &[f64], smoothing: f64, out: &mut Derivative) -> Result<(), Failure> {
        let radius = length(x[1..].iter().copied());
        let Section { shrinkage, weights: [plain, near, far], .. } = self.section(x[0], radius, smoothing);
        out.add_identity(shrinkage);
        out.add(0, 0, plain - shrinkage);
        with_scratch(x.len(), |u| {
            for (weight, height, width) in
                [(plain - shrinkage, 0.0, 1.0), (near, 1.0, self.slope), (far, 1.0, -self.slope)]
            {
                u.iter_mut()
                    .zip(x)
                    .for_each(|(u, x)| *u = if radius > 0.0 { width * (x / radius) } else { 0.0 });
                u[0] = height;
                out.add_rank_one(weight, u);
            }
        });
        Ok(())
    }
}
