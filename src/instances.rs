//! Instances of partial linearization. Each only picks its three parts.

use vi_core::approximation::{FrankWolfe, Newton, Original, Projection, Proximal};
use vi_core::backend::{Backend, Basic, Nested};
use vi_core::merit::Gap;
use vi_core::step::{Armijo, Harker};
use vi_core::{Context, Error, Failure, Form, PartialLinearization, Problem, Subproblem};
use vi_qp::backend::ActiveSet;

/// Frank-Wolfe: φ = 0, with Harker's search, which is an exact search on T if F is its gradient.
/// It needs a bounded set.
pub fn frank_wolfe() -> PartialLinearization<'static> {
    PartialLinearization::new(FrankWolfe).step(Harker)
}

/// The projection method with step γ, and an Armijo search on its own gap function.
pub fn projection(step: f64) -> PartialLinearization<'static> {
    PartialLinearization::new(Projection::new(step)).step(Armijo::on(Gap::new(Projection::new(step))))
}

/// Newton's method, with a proximal term where its step fails and a non-monotone search on the regularized gap.
pub fn newton() -> PartialLinearization<'static> {
    let search = Armijo::on(Gap::regularized(1.0)).non_monotone(5);
    PartialLinearization::new(Proximal::adaptive(Newton))
        .backend(ForSet(Box::new(Basic::default())))
        .step(search)
}

/// The proximal point method with weight c, each subproblem solved by Newton's method.
pub fn proximal_point(weight: f64) -> PartialLinearization<'static> {
    PartialLinearization::new(Proximal::new(Original, weight))
        .backend(Nested::new(newton()))
        .named("proximal-point")
}

/// Linear algebra if the set shows its constraints, and otherwise whatever its projection allows.
struct ForSet(Box<dyn Backend>);

impl Backend for ForSet {
    fn start(&mut self, problem: &Problem, form: Form) -> Result<(), Error> {
        self.0 = if problem.constraints().is_some() {
            Box::new(ActiveSet::new())
        } else {
            Box::new(Basic::default())
        };
        self.0.start(problem, form)
    }

    fn solve(
        &mut self,
        context: &Context,
        subproblem: &Subproblem,
        solution: &mut [f64],
    ) -> Result<(), Failure> {
        self.0.solve(context, subproblem, solution)
    }
}
