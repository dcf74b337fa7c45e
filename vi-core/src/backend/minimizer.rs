use argmin::core::{CostFunction, Executor, Gradient, IterState, Solver, State};
use argmin::solver::linesearch::MoreThuenteLineSearch;
use argmin::solver::quasinewton::LBFGS;

use super::Backend;
use crate::context::Context;
use crate::error::{Error, Failure};
use crate::map::value;
use crate::problem::Problem;
use crate::quadrature::{GAUSS, MIDPOINT, integral};
use crate::set::Project;
use crate::subproblem::{Form, Subproblem};
use crate::vector::{add_scaled, distance, dot, length};

const USER: &str = "the minimizer back end";

/// Updates of the multipliers, and iterations of the minimizer for each.
const ROUNDS: usize = 30;
const ITERATIONS: u64 = 500;

/// The reduction of the residual aimed for. Function values cannot resolve much more.
const ACCURACY: f64 = 1e-7;

type Minimize<'a> = dyn FnMut(Penalized, Vec<f64>) -> Option<Vec<f64>> + Send + 'a;

/// Solves smooth subproblems with one of argmin's unconstrained minimizers.
///
/// The subproblem's map must be the gradient of a convex function, and be defined a little outside
/// the set, which may be any set with a projection. The set is enforced by an augmented Lagrangian.
/// Expect a subproblem's residual to fall by 1e-7, not to rounding.
pub struct Minimizer<'a>(Box<Minimize<'a>>);

impl<'a> Minimizer<'a> {
    /// With L-BFGS.
    pub fn lbfgs() -> Self {
        Self::new(|| LBFGS::new(MoreThuenteLineSearch::new(), 10))
    }

    /// With the gradient-based solver of argmin that `build` makes.
    pub fn new<S>(mut build: impl FnMut() -> S + Send + 'a) -> Self
    where
        S: for<'p> Solver<Penalized<'p>, IterState<Vec<f64>, Vec<f64>, (), (), (), f64>>,
    {
        Self(Box::new(move |function, start| {
            let executor =
                Executor::new(function, build()).configure(|state| state.param(start).max_iters(ITERATIONS));
            executor.ctrlc(false).run().ok()?.state.get_best_param().cloned()
        }))
    }
}

/// What a [`Minimizer`] hands to argmin: the subproblem's objective plus ½ρ·dist²(x + shift, X).
///
/// Its argument is the move from an origin, in units that give the function a size near 1. The
/// objective is the integral of the subproblem's map from that origin.
pub struct Penalized<'a> {
    subproblem: &'a Subproblem<'a>,
    projection: &'a dyn Project,
    origin: &'a [f64],
    shift: &'a [f64],
    penalty: f64,
    unit: f64,
}

impl Penalized<'_> {
    fn moved(&self, by: &[f64], share: f64) -> Vec<f64> {
        self.origin.iter().zip(by).map(|(origin, by)| origin + share * self.unit * by).collect()
    }

    /// x + shift − P(x + shift).
    fn outside(&self, x: &[f64]) -> Result<Vec<f64>, Failure> {
        let pull: Vec<f64> = self.shift.iter().map(|shift| -shift).collect();
        let mut outside = vec![0.0; x.len()];
        self.projection.natural_map(x, &pull, &mut outside)?;
        add_scaled(&mut outside, 1.0, self.shift);
        Ok(outside)
    }
}

impl CostFunction for Penalized<'_> {
    type Param = Vec<f64>;
    type Output = f64;

    fn cost(&self, by: &Vec<f64>) -> Result<f64, argmin::core::Error> {
        let rule = if self.subproblem.form() > Form::Affine { GAUSS } else { MIDPOINT };
        let objective =
            integral(rule, 1, |share| Ok(dot(&value(self.subproblem, &self.moved(by, share))?, by)))?;
        let outside = self.outside(&self.moved(by, 1.0))?;
        let beyond_shift: f64 = outside
            .iter()
            .zip(self.shift)
            .map(|(outside, shift)| (outside - shift) * (outside + shift))
            .sum();
        Ok((objective / self.penalty + 0.5 * beyond_shift / self.unit) / self.unit)
    }
}

impl Gradient for Penalized<'_> {
    type Param = Vec<f64>;
    type Gradient = Vec<f64>;

    fn gradient(&self, by: &Vec<f64>) -> Result<Vec<f64>, argmin::core::Error> {
        let x = self.moved(by, 1.0);
        let (value, outside) = (value(self.subproblem, &x)?, self.outside(&x)?);
        Ok(value
            .iter()
            .zip(outside)
            .map(|(value, outside)| (value / self.penalty + outside) / self.unit)
            .collect())
    }
}

impl Backend for Minimizer<'_> {
    fn start(&mut self, problem: &Problem, _form: Form) -> Result<(), Error> {
        problem.projection(USER).map(drop)
    }

    fn solve(
        &mut self,
        context: &Context,
        subproblem: &Subproblem,
        solution: &mut [f64],
    ) -> Result<(), Failure> {
        let (projection, center) = (context.problem().projection(USER)?, subproblem.center());
        // x − P(x − f/ρ), which is in the units of x.
        let natural = |x: &[f64], penalty: f64| -> Result<Vec<f64>, Failure> {
            let (scaled, mut natural) =
                (value(subproblem, x)?.iter().map(|f| f / penalty).collect::<Vec<f64>>(), vec![0.0; x.len()]);
            projection.natural_map(x, &scaled, &mut natural).map(|()| natural)
        };
        let residual =
            |x: &[f64], penalty: f64| natural(x, penalty).map(|natural| length(natural.into_iter()));

        // The penalty is ten times the curvature along the first step.
        let mut x = center.x.clone();
        add_scaled(&mut x, -1.0, &natural(&center.x, 1.0)?);
        let curvature = distance(&value(subproblem, &x)?, &center.f) / distance(&x, &center.x);
        let penalty = if curvature.is_normal() { 10.0 * curvature } else { 1.0 };

        x.copy_from_slice(&center.x);
        solution.copy_from_slice(&x);
        let first = natural(&x, penalty)?;
        let mut shift: Vec<f64> =
            first.iter().zip(&center.f).map(|(natural, f)| natural - f / penalty).collect();
        let initial = length(first.into_iter());
        let mut least = initial;
        for _ in 0..ROUNDS {
            context.check_limits()?;
            if least <= (ACCURACY * initial).max(center.rounding() / penalty.max(1.0)) {
                return Ok(());
            }
            let function =
                || Penalized { subproblem, projection, origin: &x, shift: &shift, penalty, unit: least };
            let by = self.0(function(), vec![0.0; x.len()]).unwrap_or_else(|| vec![0.0; x.len()]);
            let mut next = function().moved(&by, 1.0);
            let next_shift = function().outside(&next)?;
            add_scaled(&mut next, 1.0, &shift);
            projection.project(&mut next)?;
            (x, shift) = (next, next_shift);
            let now = residual(&x, penalty)?;
            if now < least {
                solution.copy_from_slice(&x);
                least = now;
            }
        }
        // So near a solution that function values see nothing, a short projection step still gains.
        if least == initial {
            add_scaled(solution, -1.0, &natural(&center.x, penalty)?);
            projection.project(solution)?;
        }
        Ok(())
    }
}
