//! A type of the user's own for each trait, with only the items that it requires.

use visolve::approximation::Approximation;
use visolve::backend::Backend;
use visolve::merit::{Level, Merit};
use visolve::set::Project;
use visolve::step::{Armijo, Line, StepRule};
use visolve::{
    Context, Error, Failure, Form, Map, Method, PartialLinearization, Point, Problem, Set, Solver,
    Subproblem, Surrogate, Undefined,
};

use super::{Outcome, f, near};

struct Own;

impl Map for Own {
    fn dimension(&self) -> usize {
        2
    }

    fn evaluate(&self, x: &[f64], fx: &mut [f64]) -> Result<(), Undefined> {
        f(x, fx);
        Ok(())
    }
}

impl Set for Own {
    fn dimension(&self) -> usize {
        2
    }

    fn projection(&self) -> Option<&dyn Project> {
        Some(self)
    }
}

impl Project for Own {
    fn project(&self, x: &mut [f64]) -> Result<(), Failure> {
        x.iter_mut().for_each(|x| *x = x.clamp(-1.0, 1.0));
        Ok(())
    }
}

impl Approximation for Own {
    fn name(&self) -> &str {
        "own"
    }

    fn start(&mut self, _: &Problem) -> Result<Form, Error> {
        Ok(Form::Diagonal)
    }

    fn subproblem<'a>(&'a mut self, _: &'a Context, point: &'a Point) -> Result<Subproblem<'a>, Failure> {
        Subproblem::new(point, Surrogate::Diagonal(&[2.0, 2.0]))
    }
}

impl Backend for Own {
    fn start(&mut self, problem: &Problem, _: Form) -> Result<(), Error> {
        problem.projection("my back end").map(drop)
    }

    fn solve(&mut self, _: &Context, subproblem: &Subproblem, x: &mut [f64]) -> Result<(), Failure> {
        let (Surrogate::Diagonal(diagonal), center) = (subproblem.surrogate(), subproblem.center()) else {
            return Err(Failure::Subproblem);
        };
        (0..2).for_each(|i| x[i] = center.x[i] - center.f[i] / diagonal[i]);
        self.project(x)
    }
}

impl StepRule for Own {
    fn choose(&mut self, line: &mut Line) -> Result<f64, Failure> {
        line.at(0.9).map(|_| 0.9)
    }
}

impl Merit for Own {
    fn start(&mut self, _: &Context, _: &Point) -> Result<(), Error> {
        Ok(())
    }

    fn level(&mut self, _: &Context, point: &Point) -> Result<Level, Failure> {
        Ok(Level::new(point.f[0].hypot(point.f[1]), 0.0))
    }
}

impl Method for Own {
    fn name(&self) -> &str {
        "own"
    }

    fn start(&mut self, _: &Context, _: &Point) -> Result<(), Error> {
        Ok(())
    }

    fn iterate(&mut self, context: &Context, point: &mut Point) -> Result<f64, Failure> {
        *point = context.point(&[0, 1].map(|i| point.x[i] - 0.5 * point.f[i]))?;
        Ok(0.5)
    }
}

#[test]
fn own_parts() -> Outcome {
    let parts = || PartialLinearization::new(Own).backend(Own);
    for mut solver in
        [Solver::new(parts().step(Own)), Solver::new(parts().step(Armijo::on(Own))), Solver::new(Own)]
    {
        let solution = solver.solve(&Problem::new(Own, Own)?)?;
        assert!(solution.is_solved() && solution.method == "own");
        near(&solution.x, &[0.0, 0.5]);
    }
    Ok(())
}
