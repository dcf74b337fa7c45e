//! A problem restated in other units, for methods whose safeguards assume sizes near 1.

mod set;
mod survey;

use std::borrow::Cow;
use std::sync::Arc;

use crate::context::{Context, Point};
use crate::error::{Error, Failure, Undefined};
use crate::map::{Derivatives, Jacobian, Linearization, Map, Operator};
use crate::matrix::Matrix;
use crate::problem::Problem;
use crate::set::{Bounds, Constraints, Set};
use set::ScaledSet;

/// The change to y = x/u and G(y) = F(x)/w. It keeps the solutions if u and w are each the same
/// within every group of variables that the set ties together.
///
/// All units are powers of 2, so that x and F are recovered exactly.
pub(crate) struct Units {
    of_x: Vec<f64>,
    of_f: Vec<f64>,
    constraints: Option<Arc<Constraints>>,
    /// The set in the new units, if it is a box.
    bounds: Option<Bounds>,
    /// The Jacobian in the new units, if it is constant.
    constant: Option<Matrix>,
}

/// The nearest power of 2, or 1 for a size that tells nothing.
fn power_of_two(size: f64) -> f64 {
    if size.is_normal() { size.log2().round().clamp(-400.0, 400.0).exp2() } else { 1.0 }
}

impl Units {
    /// The units nearest to these sizes.
    pub(crate) fn new(problem: &Problem, mut of_x: Vec<f64>, mut of_f: Vec<f64>) -> Result<Self, Error> {
        for sizes in [&mut of_x, &mut of_f] {
            problem.groups().share_largest(sizes);
            sizes.iter_mut().for_each(|size| *size = power_of_two(*size));
        }
        let constraints =
            problem.constraints().map(|constraints| set::constraints(constraints, &of_x)).transpose()?;
        let bounds = constraints.as_ref().filter(|_| problem.is_on_a_box());
        let bounds = bounds.map(|bounds| Bounds::new(bounds.lower(), bounds.upper())).transpose()?;
        let mut units = Self { of_x, of_f, constraints: constraints.map(Arc::new), bounds, constant: None };
        if let Derivatives::Constant(matrix) = problem.map().derivatives() {
            units.constant = Some(units.of_matrix(matrix.clone()));
        }
        Ok(units)
    }

    fn of_matrix(&self, matrix: Matrix) -> Matrix {
        let factors: Vec<f64> = self.of_f.iter().map(|unit| unit.recip()).collect();
        matrix.with_rows_scaled(&factors).with_columns_scaled(&self.of_x)
    }

    /// Writes `point` to `scaled` in the new units.
    pub(crate) fn convert(&self, point: &Point, scaled: &mut Point) {
        scaled.x.clone_from(&point.x);
        scaled.f.clone_from(&point.f);
        scaled.x.iter_mut().zip(&self.of_x).for_each(|(x, unit)| *x /= unit);
        scaled.f.iter_mut().zip(&self.of_f).for_each(|(f, unit)| *f /= unit);
    }

    /// Writes `scaled` to `point` in the problem's own units.
    pub(crate) fn restore(&self, scaled: &Point, point: &mut Point) {
        point.copy_from(scaled);
        point.x.iter_mut().zip(&self.of_x).for_each(|(x, unit)| *x *= unit);
        point.f.iter_mut().zip(&self.of_f).for_each(|(f, unit)| *f *= unit);
    }

    /// Does `work` on the problem in the new units.
    pub(crate) fn run<R>(&self, context: &Context, work: impl FnOnce(&Context) -> R) -> R {
        let scaled = ScaledSet { set: context.problem().set(), units: self };
        let set: &dyn Set = self.bounds.as_ref().map_or(&scaled, |bounds| bounds);
        context.restated(
            &context.problem().restated(ScaledMap { context, units: self }, set, self.constraints.clone()),
            work,
        )
    }

    fn original(&self, y: &[f64]) -> Vec<f64> {
        y.iter().zip(&self.of_x).map(|(y, unit)| y * unit).collect()
    }
}

struct ScaledMap<'a> {
    context: &'a Context<'a>,
    units: &'a Units,
}

impl Map for ScaledMap<'_> {
    fn dimension(&self) -> usize {
        self.units.of_x.len()
    }

    fn evaluate(&self, y: &[f64], fx: &mut [f64]) -> Result<(), Undefined> {
        self.context.evaluate(&self.units.original(y), fx)?;
        fx.iter_mut().zip(&self.units.of_f).for_each(|(f, unit)| *f /= unit);
        Ok(())
    }

    fn probe(&self, y: &[f64], fx: &mut [f64]) -> Result<(), Undefined> {
        let found = self.context.probe(&self.units.original(y)).map_err(|_| Undefined)?;
        (0..y.len()).for_each(|i| fx[i] = found.f[i] / self.units.of_f[i]);
        Ok(())
    }

    fn derivatives(&self) -> Derivatives<'_> {
        match (&self.units.constant, self.context.derivatives()) {
            (Some(matrix), _) => Derivatives::Constant(matrix),
            (None, Derivatives::Exact(_)) => Derivatives::Exact(self),
            (None, differences) => differences,
        }
    }
}

impl Jacobian for ScaledMap<'_> {
    fn jacobian(&self, y: &[f64]) -> Result<Matrix, Failure> {
        let matrix = Jacobian::jacobian(self.context, &self.units.original(y))?;
        Error::check_size("the Jacobian", y.len(), matrix.dimension())?;
        Ok(self.units.of_matrix(matrix))
    }

    fn linearize(&self, y: &[f64]) -> Result<Linearization<'_>, Failure> {
        let units = self.units;
        Ok(match Jacobian::linearize(self.context, &units.original(y))? {
            Linearization::Matrix(matrix) => {
                Linearization::Matrix(Cow::Owned(units.of_matrix(matrix.into_owned())))
            }
            Linearization::Operator(inner) => {
                Linearization::Operator(Box::new(ScaledOperator { inner, units }))
            }
        })
    }
}

struct ScaledOperator<'a> {
    inner: Box<dyn Operator + 'a>,
    units: &'a Units,
}

impl Operator for ScaledOperator<'_> {
    fn apply(&self, direction: &[f64], out: &mut [f64]) -> Result<(), Failure> {
        self.inner.apply(&self.units.original(direction), out)?;
        out.iter_mut().zip(&self.units.of_f).for_each(|(out, unit)| *out /= unit);
        Ok(())
    }

    fn precondition(&self, residual: &[f64], out: &mut [f64]) -> Result<bool, Failure> {
        let residual: Vec<f64> =
            residual.iter().zip(&self.units.of_f).map(|(entry, unit)| entry * unit).collect();
        let has_one = self.inner.precondition(&residual, out)?;
        out.iter_mut().zip(&self.units.of_x).for_each(|(out, unit)| *out /= unit);
        Ok(has_one)
    }
}
