use super::{Gap, Level, Merit};
use crate::context::{Context, Point};
use crate::error::{Error, Failure};
use crate::problem::Problem;

/// The function T of which F is the gradient. The map must [offer it](crate::Map::objective).
#[derive(Clone, Copy, Debug, Default)]
pub struct Objective;

impl Objective {
    /// Frank-Wolfe's bound on the least value of a convex T: T(x) less the primal gap at x (§3.1).
    /// It is −∞ where that gap is infinite.
    pub fn lower_bound(problem: &Problem, x: &[f64]) -> Result<f64, Failure> {
        let (gap, context) = (Gap::primal().value(problem, x)?, Context::new(problem));
        Ok(value(&context, &context.point(x)?)? - gap)
    }
}

fn value(context: &Context, point: &Point) -> Result<f64, Error> {
    context.problem().map().objective(&point.x).ok_or(Error::Unsupported {
        user: "a line search on T",
        needs: "a map with an objective",
        remedy: "give it one with `with_objective`, or search on a `Gap`",
    })
}

impl Merit for Objective {
    fn start(&mut self, context: &Context, point: &Point) -> Result<(), Error> {
        value(context, point).map(drop)
    }

    fn level(&mut self, context: &Context, point: &Point) -> Result<Level, Failure> {
        let value = value(context, point)?;
        // T may be the small difference of terms as large as xᵢ² or xᵢFᵢ.
        let terms: f64 = point.x.iter().zip(&point.f).map(|(x, f)| x.abs() * (x.abs() + f.abs())).sum();
        Ok(Level { value, rounding: f64::EPSILON * (value.abs() + terms) })
    }

    fn promise(&self, _value: f64, point: &Point, target: &[f64]) -> f64 {
        (0..target.len()).map(|i| point.f[i] * (point.x[i] - target[i])).sum()
    }
}
