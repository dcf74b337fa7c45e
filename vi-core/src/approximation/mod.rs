//! The first choice of partial linearization: the map φ(·, y) that stands in for F near y.
//!
//! | Type | φ(x, y) |
//! |---|---|
//! | [`FrankWolfe`] | 0 |
//! | [`Projection`] | G(x − y)/γ |
//! | [`Newton`] | F′(y)(x − y) |
//! | [`SymmetrizedNewton`], [`QuasiNewton`] | A(x − y), with A the symmetric part of F′(y), or an estimate of F′(y) |
//! | [`Sor`], [`LinearizedJacobi`] | A(x − y), with A a triangle or the diagonal of F′(y) |
//! | [`Jacobi`], [`GaussSeidel`] | F, with the other blocks of a product held fixed |
//! | [`Original`] | F(x) |
//! | [`Proximal`] | another φ plus c(x − y) |
//! | [`Linear`] | A(y)(x − y), for an A of your own |
//! | [`Convex`] | ∇ₓΦ(x, y), for a convex Φ of your own |
//! | [`Phi`](crate::equivalence::Phi) | any φ of your own |

mod convex;
mod frank_wolfe;
mod gauss_seidel;
mod jacobi;
mod linear;
mod linearized_jacobi;
mod matrix_free_newton;
mod newton;
mod original;
mod projection;
mod proximal;
mod quasi_newton;
mod sor;
mod symmetrized_newton;

pub use convex::Convex;
pub use frank_wolfe::FrankWolfe;
pub use gauss_seidel::{GaussSeidel, Order};
pub use jacobi::Jacobi;
pub use linear::Linear;
pub use linearized_jacobi::LinearizedJacobi;
pub use matrix_free_newton::MatrixFreeNewton;
pub use newton::Newton;
pub use original::Original;
pub use projection::Projection;
pub use proximal::Proximal;
pub use quasi_newton::QuasiNewton;
pub use sor::Sor;
pub use symmetrized_newton::SymmetrizedNewton;

use crate::context::{Context, Point};
use crate::error::{Error, Failure};
use crate::problem::Problem;
use crate::subproblem::{Form, Subproblem};

/// Poses the subproblem at each iterate. It may keep state from one iterate to the next.
pub trait Approximation: Send {
    /// The name of the method that it gives.
    fn name(&self) -> &str;

    /// Prepares for a run, and tells the form that its subproblems will have.
    fn start(&mut self, problem: &Problem) -> Result<Form, Error>;

    /// The subproblem at `point`.
    fn subproblem<'a>(
        &'a mut self,
        context: &'a Context,
        point: &'a Point,
    ) -> Result<Subproblem<'a>, Failure>;

    /// Hears the step length taken from the last subproblem, or why there was none. Returning
    /// `true` after a failure asks for another try, with a changed subproblem.
    fn adapt(&mut self, _outcome: Result<f64, &Failure>) -> bool {
        false
    }
}

/// An approximation whose φ is the gradient in x of a convex function Φ(x, y). It defines a
/// [gap function](crate::merit::Gap).
pub trait Potential: Approximation {
    /// D(x, y) = Φ(x, y) − Φ(y, y) − ∇ₓΦ(y, y)ᵀ(x − y), and the size of the terms that it is the
    /// difference of, which bounds its rounding error.
    fn divergence(&self, x: &[f64], y: &[f64]) -> (f64, f64);

    /// The gradient of D(x, y) in y. Unless overridden, it is taken by differences.
    fn divergence_gradient(&self, x: &[f64], y: &[f64]) -> Vec<f64> {
        let mut moved = y.to_vec();
        let slope = |j: usize| {
            let step = f64::EPSILON.cbrt() * y[j].abs().max(1e-2);
            let [above, below] = [step, -step].map(|step| {
                moved[j] = y[j] + step;
                let value = self.divergence(x, &moved).0;
                moved[j] = y[j];
                if value.is_finite() { (step, value) } else { (0.0, self.divergence(x, y).0) }
            });
            (above.1 - below.1) / (above.0 - below.0)
        };
        (0..y.len()).map(slope).collect()
    }
}
