//! Instances of partial linearization. Each only picks its three parts.

use vi_core::PartialLinearization;
use vi_core::approximation::{
    Approximation, FrankWolfe, GaussSeidel, Jacobi, LinearizedJacobi, Newton, Order, Original, Projection,
    Proximal, QuasiNewton, Sor, SymmetrizedNewton,
};
use vi_core::backend::{Nested, Simplicial};
use vi_core::merit::Gap;
use vi_core::method::{Asynchronous, FischerBurmeister, Watchdog};
use vi_core::step::{Armijo, Fixed, Harker};

use crate::automatic::Automatic;

type Instance = PartialLinearization<'static>;

/// Any φ with the [`Automatic`] back end and unit steps: successive approximation.
pub fn successive<'a>(approximation: impl Approximation + 'a) -> PartialLinearization<'a> {
    PartialLinearization::new(approximation).backend(Automatic::new())
}

/// Any φ with a non-monotone search on Fukushima's gap, and a proximal term where its step fails.
pub fn safeguarded<'a>(approximation: impl Approximation + 'a) -> PartialLinearization<'a> {
    successive(Proximal::adaptive(approximation)).step(Armijo::on(Gap::regularized(1.0)).non_monotone(5))
}

/// Frank-Wolfe: φ = 0, with Harker's search, which is an exact search on T if F is its gradient.
/// It needs a bounded set.
pub fn frank_wolfe() -> Instance {
    PartialLinearization::new(FrankWolfe).step(Harker)
}

/// The regularized Frank-Wolfe method with Φ = ½c‖x − y‖², and Harker's search. A linear oracle is enough.
pub fn regularized_frank_wolfe(weight: f64) -> Instance {
    successive(Proximal::new(FrankWolfe, weight)).step(Harker).named("regularized-frank-wolfe")
}

/// Simplicial decomposition with Newton's method for the master problem. It needs a bounded set.
pub fn simplicial_decomposition() -> Instance {
    PartialLinearization::new(Original)
        .backend(Simplicial::new(nested_newton()))
        .named("simplicial-decomposition")
}

/// [`simplicial_decomposition`] that keeps at most this many vertices.
pub fn restricted_simplicial_decomposition(vertices: usize) -> Instance {
    let backend = Simplicial::new(nested_newton()).restricted(vertices);
    PartialLinearization::new(Original).backend(backend).named("restricted-simplicial-decomposition")
}

/// The proximal point method with weight c, each subproblem solved by Newton's method.
pub fn proximal_point(weight: f64) -> Instance {
    successive(Proximal::new(Original, weight)).named("proximal-point")
}

/// The projection method with step γ, and an Armijo search on its own gap function.
pub fn projection(step: f64) -> Instance {
    PartialLinearization::new(Projection::new(step)).step(Armijo::on(Gap::new(Projection::new(step))))
}

/// The projection method in the norm of the Jacobian's symmetric part at the start, [`safeguarded`].
/// For a G of your own, see [`Projection::in_norm`].
pub fn g_norm_projection() -> Instance {
    safeguarded(SymmetrizedNewton::frozen())
}

/// Gradient projection scaled by the Jacobian's diagonal, with step γ and Harker's search.
pub fn scaled_gradient_projection(step: f64) -> Instance {
    successive(LinearizedJacobi::with_step(step)).step(Harker).named("scaled-gradient-projection")
}

/// Newton's method, [`safeguarded`].
pub fn newton() -> Instance {
    safeguarded(Newton)
}

/// Newton's full steps, with [`newton`] to fall back on.
pub fn watched_newton() -> Watchdog<Instance, Instance> {
    Watchdog::new(successive(Proximal::adaptive(Newton)), newton())
}

/// Least-squares steps on the Fischer-Burmeister equations. It needs a box.
pub fn fischer_burmeister() -> FischerBurmeister<Automatic> {
    FischerBurmeister::new(Automatic::new())
}

/// Dembo and Tulowitzki's method: Newton's subproblem by at most this many Frank-Wolfe steps, and
/// Harker's search. It needs a bounded set.
pub fn truncated_newton(steps: u64) -> Instance {
    PartialLinearization::new(Newton)
        .backend(Nested::new(frank_wolfe()).steps(steps))
        .step(Harker)
        .named("truncated-newton")
}

/// Broyden's method, [`safeguarded`].
pub fn quasi_newton() -> Instance {
    safeguarded(QuasiNewton::broyden())
}

/// The BFGS method, with Harker's search.
pub fn bfgs() -> Instance {
    successive(QuasiNewton::bfgs()).step(Harker)
}

/// The symmetrized Newton method, [`safeguarded`].
pub fn symmetrized_newton() -> Instance {
    safeguarded(SymmetrizedNewton::new())
}

/// SOR on the lower triangle with relaxation ω, [`safeguarded`].
pub fn sor(relaxation: f64) -> Instance {
    safeguarded(Sor::lower(relaxation))
}

/// SOR on the upper triangle with relaxation ω, [`safeguarded`].
pub fn sor_upper(relaxation: f64) -> Instance {
    safeguarded(Sor::upper(relaxation))
}

/// The linearized Gauss-Seidel method, which is [`sor`] with ω = 1.
pub fn linearized_gauss_seidel() -> Instance {
    sor(1.0)
}

/// The linearized Jacobi method, [`safeguarded`].
pub fn linearized_jacobi() -> Instance {
    safeguarded(LinearizedJacobi::new())
}

/// Jacobi's method with Newton's for each block, [`safeguarded`]. It needs a product set.
pub fn jacobi() -> Instance {
    safeguarded(Jacobi::new())
}

/// The Gauss-Seidel method with Newton's for each block, [`safeguarded`]. It needs a product set.
pub fn gauss_seidel(order: Order) -> Instance {
    safeguarded(GaussSeidel::new(order))
}

/// Jacobi's method run asynchronously, with this delay bound and fixed step. It needs a product set.
pub fn asynchronous_jacobi(delay_bound: u64, step: f64) -> Asynchronous<'static> {
    Asynchronous::new(delay_bound, move || successive(Proximal::adaptive(Original)).step(Fixed(step)))
}

/// Newton's method as a back end. It is given up soon, since it either converges fast or not at all.
pub(crate) fn nested_newton() -> Nested<'static> {
    Nested::new(newton()).patience(20)
}
