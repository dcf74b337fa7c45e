use super::Method;
use crate::context::{Context, Point};
use crate::error::{Error, Failure, Undefined};
use crate::map::{Derivatives, Jacobian, Map};
use crate::matrix::Matrix;
use crate::problem::Problem;

/// Runs a method on F with each row divided by the size of its slopes at the start.
///
/// On a box that changes no solution, and keeps the steepest rows from ruling merit functions and
/// proximal terms. On other sets the method runs on F as it is.
#[doc = crate::example!("method::{Equilibrated, GoldenRatio}", "Equilibrated::new(GoldenRatio::new())")]
pub struct Equilibrated<M> {
    inner: M,
    /// Powers of 2, so that F is recovered exactly.
    factors: Vec<f64>,
    scaled: Point,
}

struct Scaled<'a>(&'a Context<'a>, &'a [f64]);

impl Map for Scaled<'_> {
    fn dimension(&self) -> usize {
        self.1.len()
    }

    fn evaluate(&self, x: &[f64], fx: &mut [f64]) -> Result<(), Undefined> {
        self.0.evaluate(x, fx).map(|()| fx.iter_mut().zip(self.1).for_each(|(f, factor)| *f *= factor))
    }

    fn derivatives(&self) -> Derivatives<'_> {
        match self.0.derivatives() {
            Derivatives::Exact(_) | Derivatives::Constant(_) => Derivatives::Exact(self),
            differences => differences,
        }
    }
}

impl Jacobian for Scaled<'_> {
    fn jacobian(&self, x: &[f64]) -> Result<Matrix, Failure> {
        let matrix = match self.0.derivatives() {
            Derivatives::Constant(matrix) => matrix.clone(),
            _ => Jacobian::jacobian(self.0, x)?,
        };
        Error::check_size("the Jacobian", x.len(), matrix.dimension())?;
        Ok(matrix.with_rows_scaled(self.1))
    }
}

impl<M: Method> Equilibrated<M> {
    /// Wraps `inner`, at the price of one Jacobian.
    pub fn new(inner: M) -> Self {
        Self { inner, factors: Vec::new(), scaled: Point::default() }
    }

    fn on_scaled<R>(
        &mut self,
        context: &Context,
        point: &Point,
        work: impl FnOnce(&mut M, &Context, &mut Point) -> R,
    ) -> Result<R, Error> {
        self.scaled.clone_from(point);
        if self.factors.is_empty() {
            return Ok(work(&mut self.inner, context, &mut self.scaled));
        }
        self.scaled.f.iter_mut().zip(&self.factors).for_each(|(f, factor)| *f *= factor);
        let problem = Problem::new(Scaled(context, &self.factors), context.problem().set())?;
        let outcome = work(&mut self.inner, &context.nested(&problem), &mut self.scaled);
        self.scaled.f.iter_mut().zip(&self.factors).for_each(|(f, factor)| *f /= factor);
        Ok(outcome)
    }
}

impl<M: Method> Method for Equilibrated<M> {
    fn name(&self) -> &str {
        self.inner.name()
    }

    fn start(&mut self, context: &Context, point: &Point) -> Result<(), Error> {
        let slopes = context.problem().is_on_a_box().then(|| context.jacobian(point).ok()).flatten();
        // Where a row is flat, its value over the reach of x tells its size.
        let reach = crate::vector::max_norm(&point.x).max(1.0);
        let sizes = slopes
            .iter()
            .flat_map(|slopes| slopes.row_sizes())
            .zip(&point.f)
            .map(|(slope, f)| slope.max(0.1 * f.abs() / reach));
        self.factors = sizes
            .map(|size| if size > 0.0 { (-size.log2().round().clamp(-300.0, 300.0)).exp2() } else { 1.0 })
            .collect();
        self.on_scaled(context, point, |inner, context, point| inner.start(context, point))?
    }

    fn iterate(&mut self, context: &Context, point: &mut Point) -> Result<f64, Failure> {
        let outcome =
            self.on_scaled(context, point, |inner, context, point| inner.iterate(context, point))?;
        point.copy_from(&self.scaled);
        outcome
    }
}
