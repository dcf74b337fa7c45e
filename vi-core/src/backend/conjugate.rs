use super::Backend;
use crate::context::{Context, Point};
use crate::error::{Error, Failure};
use crate::problem::Problem;
use crate::subproblem::{Form, Subproblem};
use crate::vector::{difference, dot};

const USER: &str = "the conjugate back end";

/// The new vertex has at least this weight, or the direction could repeat the last one for ever.
const LEAST_WEIGHT: f64 = 1e-3;

/// Conjugate Frank-Wolfe directions, after Mitradjieva and Lindberg.
///
/// The target is the convex combination of the new vertex and the last targets whose direction is
/// conjugate to theirs, with respect to F′. Where there is none, fewer targets are used. It is for φ = 0
/// and F = ∇T, with an exact search such as [`Harker`](crate::step::Harker)'s.
#[doc = crate::example!("PartialLinearization, approximation::FrankWolfe, backend::Conjugate, step::Harker", "PartialLinearization::new(FrankWolfe).backend(Conjugate::double()).step(Harker)")]
#[derive(Clone, Debug)]
pub struct Conjugate {
    memory: usize,
    targets: Vec<Vec<f64>>,
}

impl Conjugate {
    /// Conjugate to the last direction.
    pub fn single() -> Self {
        Self { memory: 1, targets: Vec::new() }
    }

    /// Conjugate to the last two: the biconjugate method.
    pub fn double() -> Self {
        Self { memory: 2, targets: Vec::new() }
    }

    /// The weights of the last targets, for a weight of 1 on the vertex.
    fn weights(&self, context: &Context, center: &Point, vertex: &[f64]) -> Result<Vec<f64>, Failure> {
        let (jacobian, plain) = (context.jacobian(center)?, difference(vertex, &center.x));
        let old: Vec<Vec<f64>> = self.targets.iter().map(|target| difference(target, &center.x)).collect();
        let images: Vec<Vec<f64>> = old.iter().map(|direction| jacobian.product(direction)).collect();
        let (curvature, pull) =
            (|i: usize, j: usize| dot(&images[i], &old[j]), |i: usize| -dot(&images[i], &plain));
        let both = (old.len() == 2).then(|| {
            let (a, b, c) = (curvature(0, 0), curvature(0, 1), curvature(1, 1));
            [c * pull(0) - b * pull(1), a * pull(1) - b * pull(0)]
                .map(|weight| weight / (a * c - b * b))
                .to_vec()
        });
        let usable = |weights: &Vec<f64>| {
            let slope = dot(&center.f, &plain)
                + weights.iter().zip(&old).map(|(weight, old)| weight * dot(&center.f, old)).sum::<f64>();
            weights.iter().all(|weight| (0.0..LEAST_WEIGHT.recip()).contains(weight)) && slope < 0.0
        };
        Ok(both.into_iter().chain([vec![pull(0) / curvature(0, 0)]]).find(usable).unwrap_or_default())
    }
}

impl Backend for Conjugate {
    fn start(&mut self, problem: &Problem, form: Form) -> Result<(), Error> {
        if form != Form::Constant {
            return Err(Error::Unsupported {
                user: USER,
                needs: "the approximation `FrankWolfe`",
                remedy: "`Nested` takes any",
            });
        }
        self.targets.clear();
        problem.linear_oracle(USER).map(drop)
    }

    fn solve(
        &mut self,
        context: &Context,
        subproblem: &Subproblem,
        solution: &mut [f64],
    ) -> Result<(), Failure> {
        let center = subproblem.center();
        solution.copy_from_slice(&center.x);
        context.problem().linear_oracle(USER)?.minimize(&center.f, solution)?;
        let weights =
            if self.targets.is_empty() { Vec::new() } else { self.weights(context, center, solution)? };
        let mut total = 1.0;
        for (target, weight) in self.targets.iter().zip(&weights) {
            total += weight;
            solution.iter_mut().zip(target).for_each(|(x, target)| *x += weight / total * (target - *x));
        }
        self.targets.truncate(weights.len().min(self.memory - 1));
        self.targets.insert(0, solution.to_vec());
        Ok(())
    }
}
