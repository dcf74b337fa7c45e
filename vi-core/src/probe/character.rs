//! Whether F looks like a gradient, like a game, or not monotone at all, and whether its Jacobian is sparse.

use crate::context::{Context, Point};
use crate::error::Failure;
use crate::vector::{add_scaled, difference, dot, max_norm};

/// The probes start from the mean of this many points, which lie this share of the size of x away.
const CORNERS: u64 = 3;
const INSIDE: f64 = 1e-3;

/// They move by this share of the size of x.
const STEP: f64 = 1e-6;

/// F counts as a gradient below the first asymmetry, and as mostly skew above the second.
const GRADIENT: f64 = 0.02;
const SKEW: f64 = 1.9;

/// The cosine of a skew map is 0, up to errors that stay below this.
const DAMPING: f64 = 3e-4;

/// A cosine counts as positive if it is this many times what chance would give.
const SIGNIFICANT: f64 = 3.0;

/// This many variables are moved to see how many entries of F they reach. A sparse column has at most so many.
const SAMPLED: usize = 16;
const SPARSE: usize = 30;

/// What the Jacobian near a point appears to be. It is only a guide to choosing a method.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Character {
    /// It is nearly symmetric, with a positive trace.
    Gradient,
    /// It is nearly skew, as that of a zero-sum game is.
    Skew,
    /// The same, with a small positive trace that damps the rotation.
    Damped,
    /// It has a positive trace, as a monotone one does.
    Mixed,
    /// It does not look monotone, or the probes have failed.
    #[default]
    Irregular,
}

impl Context<'_> {
    /// For a random move a, and b along Ja, the asymmetry 1 − aᵀJb/bᵀJa is about 2‖K‖²/(‖S‖² + ‖K‖²), with S and K the
    /// symmetric and skew parts of J. The cosine between a and Ja has the sign of the trace. In many variables both
    /// are near their means.
    #[doc(hidden)]
    pub fn character(&self, point: &Point) -> Result<Character, Failure> {
        let size = size_of(point);
        let mut mean = vec![0.0; point.x.len()];
        for seed in 1..=CORNERS {
            add_scaled(&mut mean, (CORNERS as f64).recip(), &self.shaken(&point.x, seed, |_| INSIDE * size)?);
        }
        self.project(&mut mean)?;
        let base = self.probe(&mean)?;
        let change = |x: Vec<f64>| {
            let there = self.probe(&x)?;
            Ok::<_, Failure>((difference(&there.x, &base.x), difference(&there.f, &base.f)))
        };
        let along = |direction: &[f64]| {
            let factor = STEP * size / max_norm(direction).max(f64::MIN_POSITIVE.sqrt());
            change(self.moved(&base.x, |j| factor * direction[j])?)
        };
        let asymmetry = |(a, image_of_a): &(Vec<f64>, Vec<f64>)| {
            let (b, image_of_b) = along(image_of_a)?;
            Ok::<_, Failure>((1.0 - dot(a, &image_of_b) / dot(&b, image_of_a)).abs())
        };
        let random = change(self.shaken(&base.x, 0, |_| STEP * size)?)?;
        let cosine =
            dot(&random.0, &random.1) / dot(&random.0, &random.0).sqrt() / dot(&random.1, &random.1).sqrt();
        let is_positive = cosine * (mean.len() as f64).sqrt() > SIGNIFICANT;
        Ok(match asymmetry(&random)? {
            SKEW.. if cosine > DAMPING => Character::Damped,
            SKEW.. => Character::Skew,
            _ if !is_positive => Character::Irregular,
            // A random move misses a skew part of low rank, such as that of an aggregate, which F itself is apt to meet.
            ..GRADIENT => match asymmetry(&along(&base.f)?)? {
                GRADIENT.. => Character::Mixed,
                _ => Character::Gradient,
            },
            _ => Character::Mixed,
        })
    }

    /// Whether moving a few variables changes only a few entries of F. It takes two evaluations.
    #[doc(hidden)]
    pub fn looks_sparse(&self, point: &Point) -> Result<bool, Failure> {
        let (n, length) = (point.x.len(), INSIDE * size_of(point));
        let (base, random) =
            (self.probe(&self.shaken(&point.x, 1, |_| length)?)?, &mut fastrand::Rng::with_seed(0));
        let mut moved = base.x.clone();
        for j in (0..SAMPLED).map(|_| random.usize(..n)) {
            moved[j] += self.problem().inward(j, moved[j], length);
        }
        self.project(&mut moved)?;
        let has_moved = |(a, b): (&f64, &f64)| (a - b).abs() > STEP * length;
        let count = moved
            .iter()
            .zip(&base.x)
            .filter(|&pair| has_moved(pair))
            .count()
            .clamp(SAMPLED, SAMPLED.max(n / SPARSE / 4));
        Ok(self.probe(&moved)?.f.iter().zip(&base.f).filter(|(a, b)| a != b).count() <= SPARSE * count)
    }
}

fn size_of(point: &Point) -> f64 {
    Some(max_norm(&point.x)).filter(|&size| size > 0.0).unwrap_or(1.0)
}
