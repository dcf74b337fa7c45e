use super::Method;
use crate::context::{Context, Point};
use crate::error::{Error, Failure, Undefined};
use crate::map::{Derivatives, Jacobian, Map};
use crate::matrix::Matrix;
use crate::problem::Problem;
use crate::set::Bounds;

/// A variable that would pass a bound by far stops at this share of its distance from it.
const MARGIN: f64 = 0.1;

/// Runs a method that needs a Jacobian with the problem's equalities as equations, whatever bounds their variables have.
///
/// As a complementarity problem, an equality would be satisfied on a bound by having the right sign. That adds false
/// solutions, and ties the method to an arbitrary pairing of equations with variables. Here the method sees those
/// variables as free, and each point that it tries is brought back within the bounds.
#[doc(hidden)]
pub struct AsEquations<M> {
    inner: M,
    /// The box without the bounds of the equalities' variables, if any have one.
    relaxed: Option<Bounds>,
}

impl<M: Method> AsEquations<M> {
    /// Wraps `inner`, which runs on the problem itself if no equality has a bounded variable.
    pub fn new(inner: M) -> Self {
        Self { inner, relaxed: None }
    }
}

/// F at the point within the bounds that stands for a trial point.
struct Confined<'a> {
    context: &'a Context<'a>,
    center: &'a [f64],
}

impl Confined<'_> {
    /// The margin shrinks with the overshoot, so that a solution on a bound is still reached fast.
    fn confine(&self, trial: &[f64]) -> Vec<f64> {
        let confine = |(j, (&x, center)): (usize, (&f64, &f64))| {
            let (lower, upper) = self.context.problem().interval(j);
            match x.clamp(lower, upper) {
                bound if bound == x => x,
                bound => bound + ((x - bound) / (x - center)).min(MARGIN) * (center - bound),
            }
        };
        trial.iter().zip(self.center).enumerate().map(confine).collect()
    }

    fn run<R>(&self, relaxed: &Bounds, work: impl FnOnce(&Context) -> R) -> Result<R, Error> {
        Ok(self.context.restated(&Problem::new(self, relaxed)?, work))
    }
}

impl Map for Confined<'_> {
    fn dimension(&self) -> usize {
        self.center.len()
    }

    fn evaluate(&self, x: &[f64], fx: &mut [f64]) -> Result<(), Undefined> {
        self.context.evaluate(&self.confine(x), fx)
    }

    fn derivatives(&self) -> Derivatives<'_> {
        match self.context.derivatives() {
            Derivatives::Constant(matrix) => Derivatives::Constant(matrix),
            _ => Derivatives::Exact(self),
        }
    }
}

impl Jacobian for Confined<'_> {
    fn jacobian(&self, x: &[f64]) -> Result<Matrix, Failure> {
        let x = self.confine(x);
        Jacobian::jacobian(self.context, &x).and_then(|matrix| {
            if matrix.is_finite() {
                Ok(matrix)
            } else {
                Ok(self.context.jacobian(&self.context.point(&x)?)?.into_owned())
            }
        })
    }
}

impl<M: Method> Method for AsEquations<M> {
    fn name(&self) -> &str {
        self.inner.name()
    }

    fn start(&mut self, context: &Context, point: &Point) -> Result<(), Error> {
        let problem = context.problem();
        let interval = |j: usize| match problem.interval(j) {
            (lower, upper) if lower < upper && problem.is_equality(j) => (f64::NEG_INFINITY, f64::INFINITY),
            interval => interval,
        };
        let (lower, upper): (Vec<f64>, Vec<f64>) = (0..point.x.len()).map(interval).unzip();
        self.relaxed = problem.has_bounded_equalities().then(|| Bounds::new(lower, upper)).transpose()?;
        match &self.relaxed {
            Some(relaxed) => Confined { context, center: &point.x }
                .run(relaxed, |context| self.inner.start(context, point))?,
            None => self.inner.start(context, point),
        }
    }

    fn iterate(&mut self, context: &Context, point: &mut Point) -> Result<f64, Failure> {
        let Some(relaxed) = &self.relaxed else { return self.inner.iterate(context, point) };
        let center = point.x.clone();
        let confined = Confined { context, center: &center };
        let outcome = confined.run(relaxed, |context| self.inner.iterate(context, point))?;
        point.x = confined.confine(&point.x);
        if outcome.is_ok() && point.x == center { Err(Failure::NoProgress) } else { outcome }
    }
}
