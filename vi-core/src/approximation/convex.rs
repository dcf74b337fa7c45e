use super::{Approximation, Potential};
use crate::context::{Context, Point};
use crate::error::{Error, Failure};
use crate::map::map;
use crate::problem::Problem;
use crate::subproblem::{Form, Subproblem, Surrogate};

/// φ = ∇ₓΦ for any Φ(x, y) that is convex and differentiable in x (§3.1).
///
/// With a search on T it converges for a pseudo-convex T on a bounded set (Theorem 3.2).
///
/// ```
/// # use vi_core as visolve;
/// use visolve::approximation::Convex;
///
/// // Φ(x, y) = cosh(x − y) in one variable.
/// let potential = Convex::new(|x, y| (x[0] - y[0]).cosh(), |x, y, out| out[0] = (x[0] - y[0]).sinh());
/// let gap = visolve::merit::Gap::new(potential);
/// ```
#[derive(Clone, Debug)]
pub struct Convex<V, G> {
    value: V,
    gradient: G,
}

impl<V, G> Convex<V, G>
where
    V: Fn(&[f64], &[f64]) -> f64,
    G: Fn(&[f64], &[f64], &mut [f64]),
{
    /// `value(x, y)` is Φ(x, y), and `gradient(x, y, out)` writes ∇ₓΦ(x, y) to `out`.
    pub fn new(value: V, gradient: G) -> Self {
        Self { value, gradient }
    }
}

impl<V: Send + Sync, G: Fn(&[f64], &[f64], &mut [f64]) + Send + Sync> Approximation for Convex<V, G> {
    fn name(&self) -> &str {
        "partial-linearization"
    }

    fn start(&mut self, _problem: &Problem) -> Result<Form, Error> {
        Ok(Form::Nonlinear)
    }

    fn subproblem<'a>(
        &'a mut self,
        _context: &'a Context,
        point: &'a Point,
    ) -> Result<Subproblem<'a>, Failure> {
        let phi = map(point.x.len(), |x, out| (self.gradient)(x, &point.x, out));
        Subproblem::new(point, Surrogate::Nonlinear(Box::new(phi)))
    }
}

impl<V, G> Potential for Convex<V, G>
where
    V: Fn(&[f64], &[f64]) -> f64 + Send + Sync,
    G: Fn(&[f64], &[f64], &mut [f64]) + Send + Sync,
{
    fn divergence(&self, x: &[f64], y: &[f64]) -> (f64, f64) {
        let mut gradient = vec![0.0; y.len()];
        (self.gradient)(y, y, &mut gradient);
        let tangent: f64 = (0..x.len()).map(|i| gradient[i] * (x[i] - y[i])).sum();
        let (at_x, at_y) = ((self.value)(x, y), (self.value)(y, y));
        (at_x - at_y - tangent, at_x.abs() + at_y.abs() + tangent.abs())
    }
}
