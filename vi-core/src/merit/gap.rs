use super::{Level, Merit};
use crate::approximation::{Convex, FrankWolfe, Potential, Projection};
use crate::backend::{Backend, Basic};
use crate::context::{Context, Point};
use crate::error::{Error, Failure};
use crate::problem::Problem;
use crate::subproblem::Surrogate;
use crate::vector::{add_scaled, is_finite};

/// The generalized gap function of a convex Φ (§5.3):
///
/// G̃(y) = sup over x in X of Φ(y, y) − Φ(x, y) + (F(y) − ∇ₓΦ(y, y))ᵀ(y − x).
///
/// It is nonnegative on X and zero exactly at solutions (Theorem 5.5). The supremum is reached at the
/// solution of the subproblem of φ = ∇ₓΦ, which a back end finds.
///
/// ```
/// # use vi_core as visolve;
/// use visolve::{Problem, map, merit::Gap, set::Bounds};
///
/// let problem = Problem::new(map(1, |x, fx| fx[0] = x[0] - 1.0), Bounds::uniform(1, 0.0, 4.0)?)?;
/// assert_eq!(Gap::primal().value(&problem, &[3.0])?, 6.0);
/// assert_eq!(Gap::regularized(1.0).value(&problem, &[3.0])?, 2.0);
/// assert_eq!(Gap::regularized(1.0).value(&problem, &[1.0])?, 0.0);
/// # Ok::<(), visolve::Failure>(())
/// ```
pub struct Gap<'a> {
    potential: Box<dyn Potential + 'a>,
    backend: Box<dyn Backend + 'a>,
    maximizer: Vec<f64>,
}

impl<'a> Gap<'a> {
    /// The gap of any Φ.
    pub fn new(potential: impl Potential + 'a) -> Self {
        Self { potential: Box::new(potential), backend: Box::new(Basic::default()), maximizer: Vec::new() }
    }

    /// The primal gap, Φ = 0. On an unbounded set it can be infinite.
    pub fn primal() -> Self {
        Self::new(FrankWolfe)
    }

    /// Fukushima's gap, Φ(x, y) = ½·weight·‖x − y‖². It is as smooth as F.
    /// For a diagonal norm, pass [`Projection::diagonal`] to [`new`](Self::new).
    pub fn regularized(weight: f64) -> Self {
        Self::new(Projection::new(weight.recip()))
    }

    /// Auchmuty's gap, for a convex Φ(x) that does not depend on y, given with its gradient.
    pub fn auchmuty(
        value: impl Fn(&[f64]) -> f64 + Send + Sync + 'a,
        gradient: impl Fn(&[f64], &mut [f64]) + Send + Sync + 'a,
    ) -> Self {
        Self::new(Convex::new(move |x, _| value(x), move |x, _, out| gradient(x, out)))
    }

    /// Sets who finds the supremum.
    pub fn backend(mut self, backend: impl Backend + 'a) -> Self {
        self.backend = Box::new(backend);
        self
    }

    /// G̃(y), which is ∞ where the supremum is.
    pub fn value(&mut self, problem: &Problem, y: &[f64]) -> Result<f64, Failure> {
        let context = Context::new(problem);
        let point = self.start_at(&context, y)?;
        Ok(self.level(&context, &point)?.value)
    }

    /// ∇G̃(y) = F(y) + F′(y)ᵀ(y − x̄) − ∇_y D(x̄, y), with x̄ the maximizer and D the
    /// [divergence](Potential::divergence) of Φ.
    ///
    /// G̃ has a gradient wherever the maximizer is unique, so everywhere if Φ is strictly convex. At
    /// a kink this returns the gradient of one of the pieces that meet there. Where G̃ is infinite
    /// it fails with [`Failure::Unbounded`].
    pub fn gradient(&mut self, problem: &Problem, y: &[f64]) -> Result<Vec<f64>, Failure> {
        let context = Context::new(problem);
        let point = self.start_at(&context, y)?;
        self.maximize(&context, &point)?;
        let offset: Vec<f64> = y.iter().zip(&self.maximizer).map(|(y, x)| y - x).collect();
        let mut gradient = point.f.clone();
        context.jacobian(&point)?.add_transposed_product(&offset, &mut gradient);
        add_scaled(&mut gradient, -1.0, &self.potential.divergence_gradient(&self.maximizer, y));
        if is_finite(&gradient) { Ok(gradient) } else { Err(Failure::Undefined) }
    }

    fn start_at(&mut self, context: &Context, y: &[f64]) -> Result<Point, Failure> {
        context.problem().check_point("the point", y)?;
        let point = context.point(y)?;
        self.start(context, &point)?;
        Ok(point)
    }

    /// Finds the maximizer, and returns F(y)ᵀ(y − x̄) with the size of the terms in it.
    fn maximize(&mut self, context: &Context, point: &Point) -> Result<(f64, f64), Failure> {
        let subproblem = self.potential.subproblem(context, point)?;
        self.backend.solve(context, &subproblem, &mut self.maximizer)?;
        // A projection computes x̄ from y − F/c, so x̄ is only as accurate as that is small.
        let reach = |i: usize| match (subproblem.surrogate(), subproblem.proximal()) {
            (Surrogate::Diagonal(diagonal), weight) => point.f[i].abs() / (diagonal[i] + weight),
            (_, 0.0) => 0.0,
            (_, weight) => point.f[i].abs() / weight,
        };
        let is_box = context.problem().is_on_a_box();
        let (mut sum, mut size) = (0.0, 0.0);
        for (i, (&y, &x)) in point.x.iter().zip(&self.maximizer).enumerate().filter(|(_, (y, x))| y != x) {
            sum += point.f[i] * (y - x);
            size += point.f[i].abs() * (y.abs() + x.abs() + if is_box { 0.0 } else { reach(i) });
        }
        Ok((sum, size))
    }
}

impl Merit for Gap<'_> {
    fn start(&mut self, context: &Context, point: &Point) -> Result<(), Error> {
        self.maximizer.resize(point.x.len(), 0.0);
        let form = self.potential.start(context.problem())?;
        self.backend.start(context.problem(), form)
    }

    fn level(&mut self, context: &Context, point: &Point) -> Result<Level, Failure> {
        let (linear, linear_size) = match self.maximize(context, point) {
            Err(Failure::Unbounded) => return Ok(Level { value: f64::INFINITY, rounding: 0.0 }),
            result => result?,
        };
        let (divergence, size) = self.potential.divergence(&self.maximizer, &point.x);
        let (value, rounding) = (linear - divergence, f64::EPSILON * (linear_size + size));
        match value {
            _ if value.is_nan() => Err(Failure::Undefined),
            // Outside X the gap can be truly negative, and that must show.
            ..0.0 if value >= -16.0 * rounding => Ok(Level { value: 0.0, rounding }),
            _ => Ok(Level { value, rounding }),
        }
    }
}
