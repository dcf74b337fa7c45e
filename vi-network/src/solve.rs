//! The default method for traffic.

use vi_core::approximation::Original;
use vi_core::{Error, PartialLinearization, Solver};

use crate::approximation::Diagonalization;
use crate::routes::Routes;
use crate::traffic::{Assignment, Traffic};

impl Traffic<'_> {
    /// The default method for [`problem`](Self::problem): one round of `routes` an iteration, on the
    /// costs themselves if they are separable and otherwise on their [`Diagonalization`].
    pub fn method<'s>(&'s self, routes: &'s mut Routes) -> PartialLinearization<'s> {
        match self.is_separable() {
            true => PartialLinearization::new(Original).named("routes"),
            false => PartialLinearization::new(Diagonalization::new(self).damped()),
        }
        .backend(routes)
    }

    /// Solves by the default method, to a relative gap of 1e-9.
    pub fn solve(&self) -> Result<Assignment, Error> {
        let mut routes = Routes::new();
        let solution = Solver::new(self.method(&mut routes)).solve(&self.problem()?)?;
        self.assignment(solution)
    }
}
