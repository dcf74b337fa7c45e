//! The three forms, each with its own definition of the subproblem.

use std::sync::Arc;

use super::source::{Shifted, Source};
use crate::approximation::Approximation;
use crate::context::{Context, Point};
use crate::error::{Error, Failure};
use crate::map::value;
use crate::problem::Problem;
use crate::subproblem::{Form, Subproblem, Surrogate};
use crate::vector::{difference, max_norm};

/// Defines a form from its name in reports and the form that converts to it.
macro_rules! form {
    ($(#[$doc:meta])* $Form:ident, $name:literal, from $Earlier:ident) => {
        $(#[$doc])*
        #[derive(Clone)]
        pub struct $Form<'a> {
            name: String,
            pub(super) source: Source<'a>,
        }

        impl<'a> $Form<'a> {
            /// `function(x, y, out)` writes the map's value to `out`, which arrives filled with zeros.
            pub fn new(function: impl Fn(&[f64], &[f64], &mut [f64]) + Send + Sync + 'a) -> Self {
                Self { name: $name.to_owned(), source: Source::Closure(Arc::new(function)) }
            }

            /// Sets the name in reports. Conversions keep it.
            pub fn named(mut self, name: impl Into<String>) -> Self {
                self.name = name.into();
                self
            }

            /// The map's value at x and y.
            pub fn value(&self, problem: &Problem, x: &[f64], y: &[f64]) -> Result<Vec<f64>, Failure> {
                let (mut source, context) = (self.source.clone(), Context::new(problem));
                problem.check_point("the point x", x)?;
                source.start(problem)?;
                Ok(value(&source.at(&context, &context.point(y)?)?, x)?)
            }
        }

        impl<'a> From<$Earlier<'a>> for $Form<'a> {
            fn from(earlier: $Earlier<'a>) -> Self {
                Self { name: earlier.name.clone(), source: Source::Converted(Box::new(earlier.into())) }
            }
        }

        impl<'a> From<$Form<'a>> for Formulation<'a> {
            fn from(form: $Form<'a>) -> Self {
                Self::$Form(form)
            }
        }

        impl Approximation for $Form<'_> {
            fn name(&self) -> &str {
                &self.name
            }

            fn start(&mut self, problem: &Problem) -> Result<Form, Error> {
                match &mut self.source {
                    Source::Approximation(approximation) => approximation.start(problem),
                    source => source.start(problem).map(|()| Form::Nonlinear),
                }
            }

            fn subproblem<'s>(&'s mut self, context: &'s Context, point: &'s Point) -> Result<Subproblem<'s>, Failure> {
                self.pose(context, point).and_then(|subproblem| Self::vouch(subproblem))
            }

            fn adapt(&mut self, outcome: Result<f64, &Failure>) -> bool {
                self.source.adapt(outcome)
            }
        }
    };
}

form! {
    /// Patriksson's φ(x, y): any map that is monotone in x (§5.4).
    ///
    /// ```
    /// # use vi_core as visolve;
    /// use visolve::{PartialLinearization, Problem, Solver, equivalence::Phi, map, set::Bounds};
    ///
    /// let problem = Problem::new(map(1, |x, fx| fx[0] = x[0].exp() + 0.1 * x[0] - 1.0), Bounds::free(1))?;
    /// let steep_part = Phi::new(|x, _, out| out[0] = x[0].exp());
    /// assert!(Solver::new(PartialLinearization::new(steep_part)).solve_from(&problem, &[2.0])?.is_solved());
    /// # Ok::<(), visolve::Error>(())
    /// ```
    Phi, "partial-linearization", from Tseng
}

form! {
    /// Dafermos' g(x, y), with g(x, x) = F(x). A run that finds otherwise ends in an error.
    ///
    /// With unit steps it converges if ∇ₓg is symmetric positive definite and (5.3) holds.
    Dafermos, "dafermos", from Phi
}

form! {
    /// Tseng's φ(x, y), with φ(x, x) = 0: nonlinear proximal descent, or the regularized Frank-Wolfe
    /// method (§3.1). A run that finds φ(x, x) ≠ 0 ends in an error.
    Tseng, "tseng", from Dafermos
}

impl<'a> Phi<'a> {
    /// The φ of an approximation.
    pub fn of(approximation: impl Approximation + Clone + Sync + 'a) -> Self {
        Self { name: approximation.name().to_owned(), source: Source::Approximation(Box::new(approximation)) }
    }

    fn pose<'s>(&'s mut self, context: &'s Context, y: &'s Point) -> Result<Subproblem<'s>, Failure> {
        match &mut self.source {
            Source::Approximation(approximation) => approximation.subproblem(context, y),
            source => Subproblem::new(y, Surrogate::Nonlinear(source.at(context, y)?)),
        }
    }

    fn vouch(subproblem: Subproblem) -> Result<Subproblem, Failure> {
        Ok(subproblem)
    }
}

impl Dafermos<'_> {
    fn pose<'s>(&'s mut self, context: &'s Context, y: &'s Point) -> Result<Subproblem<'s>, Failure> {
        Subproblem::of_map(y, self.source.at(context, y)?)
    }

    fn vouch(subproblem: Subproblem) -> Result<Subproblem, Failure> {
        matches_at_center(subproblem, "g(x, x) − F(x)")
    }
}

impl Tseng<'_> {
    fn pose<'s>(&'s mut self, context: &'s Context, y: &'s Point) -> Result<Subproblem<'s>, Failure> {
        Subproblem::of_map(y, Shifted(self.source.at(context, y)?, y.f.clone()))
    }

    fn vouch(subproblem: Subproblem) -> Result<Subproblem, Failure> {
        matches_at_center(subproblem, "Tseng's φ(x, x)")
    }
}

/// A subproblem that differs from F at its center has other fixed points than the solutions.
fn matches_at_center<'a>(subproblem: Subproblem<'a>, what: &str) -> Result<Subproblem<'a>, Failure> {
    let Point { x, f } = subproblem.center();
    let excess = difference(&value(&subproblem, x)?, f);
    // Near a solution F is the small difference of terms whose size is unknown.
    let rounding = 1e-6 * max_norm(f).max(max_norm(x)).max(1.0);
    Error::check_each(what, &excess, "0", |excess| excess.abs() <= rounding)?;
    Ok(subproblem)
}

/// A method in any of the three forms.
#[derive(Clone)]
pub enum Formulation<'a> {
    /// Patriksson's.
    Phi(Phi<'a>),
    /// Dafermos'.
    Dafermos(Dafermos<'a>),
    /// Tseng's.
    Tseng(Tseng<'a>),
}

impl<'a> Formulation<'a> {
    /// `partial-linearization`, `dafermos` or `tseng`.
    pub fn framework(&self) -> &'static str {
        match self {
            Self::Phi(_) => "partial-linearization",
            Self::Dafermos(_) => "dafermos",
            Self::Tseng(_) => "tseng",
        }
    }

    /// The same method in the next form of the cycle φ → g → Tseng's φ → φ.
    pub fn converted(self) -> Self {
        match self {
            Self::Phi(phi) => Dafermos::from(phi).into(),
            Self::Dafermos(g) => Tseng::from(g).into(),
            Self::Tseng(phi) => Phi::from(phi).into(),
        }
    }

    /// A copy that has seen no other point, so that its φ depends on x and y alone.
    pub(super) fn started(&self, problem: &Problem) -> Result<Self, Error> {
        let mut fresh = self.clone();
        fresh.start(problem).map(|_| fresh)
    }

    pub(super) fn source(&mut self) -> &mut Source<'a> {
        match self {
            Self::Phi(Phi { source, .. })
            | Self::Dafermos(Dafermos { source, .. })
            | Self::Tseng(Tseng { source, .. }) => source,
        }
    }

    /// The subproblem by this form's definition, whether or not the form keeps its promise at the center.
    pub(super) fn pose<'s>(
        &'s mut self,
        context: &'s Context,
        y: &'s Point,
    ) -> Result<Subproblem<'s>, Failure> {
        match self {
            Self::Phi(phi) => phi.pose(context, y),
            Self::Dafermos(g) => g.pose(context, y),
            Self::Tseng(phi) => phi.pose(context, y),
        }
    }

    fn approximation(&mut self) -> &mut dyn Approximation {
        match self {
            Self::Phi(phi) => phi,
            Self::Dafermos(g) => g,
            Self::Tseng(phi) => phi,
        }
    }
}

impl Approximation for Formulation<'_> {
    fn name(&self) -> &str {
        match self {
            Self::Phi(Phi { name, .. })
            | Self::Dafermos(Dafermos { name, .. })
            | Self::Tseng(Tseng { name, .. }) => name,
        }
    }

    fn start(&mut self, problem: &Problem) -> Result<Form, Error> {
        self.approximation().start(problem)
    }

    fn subproblem<'a>(
        &'a mut self,
        context: &'a Context,
        point: &'a Point,
    ) -> Result<Subproblem<'a>, Failure> {
        self.approximation().subproblem(context, point)
    }

    fn adapt(&mut self, outcome: Result<f64, &Failure>) -> bool {
        self.approximation().adapt(outcome)
    }
}
