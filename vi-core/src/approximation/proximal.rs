use super::Approximation;
use crate::context::{Context, Point};
use crate::error::{Error, Failure};
use crate::problem::Problem;
use crate::subproblem::{Form, Subproblem};
use crate::vector::max_norm;

/// Adds the proximal term c(x − y) to another φ (§3.1).
///
/// The term makes a monotone subproblem strongly monotone, so that it has one solution, and keeps
/// that solution near y.
#[doc = crate::example!("PartialLinearization, approximation::{Newton, Proximal}", "PartialLinearization::new(Proximal::new(Newton, 0.1))")]
#[derive(Clone, Debug)]
pub struct Proximal<A> {
    inner: A,
    weight: Weight,
}

#[derive(Clone, Copy, Debug)]
enum Weight {
    Fixed(f64),
    /// c is 0 at level 0, and grows tenfold with each further level.
    Adaptive {
        level: i32,
    },
}

/// Beyond this level the subproblem is little more than a short projection step.
const HIGHEST_LEVEL: i32 = 5;

impl<A: Approximation> Proximal<A> {
    /// With the weight c > 0.
    pub fn new(inner: A, weight: f64) -> Self {
        Self { inner, weight: Weight::Fixed(weight) }
    }

    /// With c = 0 until a subproblem or a line search fails. The step is then tried again with a
    /// growing c, which full steps bring back to 0. The weight is in proportion to the residual, so
    /// it does not slow Newton's method near a solution, even a singular one.
    pub fn adaptive(inner: A) -> Self {
        Self { inner, weight: Weight::Adaptive { level: 0 } }
    }
}

impl<A: Approximation> Approximation for Proximal<A> {
    fn name(&self) -> &str {
        self.inner.name()
    }

    fn start(&mut self, problem: &Problem) -> Result<Form, Error> {
        let form = self.inner.start(problem)?;
        match &mut self.weight {
            Weight::Fixed(weight) => Error::check_positive("the proximal weight", *weight)?,
            Weight::Adaptive { level } => *level = 0,
        }
        Ok(form.max(Form::Scalar))
    }

    fn subproblem<'a>(
        &'a mut self,
        context: &'a Context,
        point: &'a Point,
    ) -> Result<Subproblem<'a>, Failure> {
        let weight = match self.weight {
            Weight::Fixed(weight) => weight,
            Weight::Adaptive { level: 0 } => 0.0,
            Weight::Adaptive { level } => {
                let mut scratch = vec![0.0; point.x.len()];
                let push = match context.problem().set().projection() {
                    Some(projection) => projection.natural_residual(&point.x, &point.f, &mut scratch)?,
                    None => max_norm(&point.f),
                };
                // With this weight alone, the step would be about as long as x itself.
                let unit = push / max_norm(&point.x).max(1.0);
                unit * 10f64.powi(level - 2)
            }
        };
        Ok(self.inner.subproblem(context, point)?.with_proximal(weight))
    }

    fn adapt(&mut self, outcome: Result<f64, &Failure>) -> bool {
        let inner_retries = self.inner.adapt(outcome);
        let Weight::Adaptive { level } = &mut self.weight else { return inner_retries };
        match outcome {
            Ok(1.0) => *level = (*level - 1).max(0),
            Err(Failure::Subproblem | Failure::LineSearch | Failure::Unbounded)
                if *level < HIGHEST_LEVEL && !inner_retries =>
            {
                *level += 1;
                return true;
            }
            _ => {}
        }
        inner_retries
    }
}
