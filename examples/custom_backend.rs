//! A back end of your own: coordinate descent for affine subproblems on a box.

use visolve::approximation::Newton;
use visolve::backend::Backend;
use visolve::set::Bounds;
use visolve::{Context, Error, Failure, Form, Map, PartialLinearization, Problem, Solver, Subproblem};

/// Solves for one variable at a time, for a fixed number of sweeps.
struct CoordinateDescent {
    sweeps: usize,
}

const UNSUPPORTED: Error = Error::Unsupported {
    user: "coordinate descent",
    needs: "an affine subproblem on a box",
    remedy: "use `Nested`",
};

impl Backend for CoordinateDescent {
    fn start(&mut self, problem: &Problem, form: Form) -> Result<(), Error> {
        let is_box = problem.constraints().is_some_and(|constraints| constraints.rows().len() == 0);
        if is_box && form <= Form::Affine { Ok(()) } else { Err(UNSUPPORTED) }
    }

    fn solve(&mut self, context: &Context, subproblem: &Subproblem, x: &mut [f64]) -> Result<(), Failure> {
        let (bounds, matrix) = context.problem().constraints().zip(subproblem.matrix()).ok_or(UNSUPPORTED)?;
        let mut value = vec![0.0; x.len()];
        x.copy_from_slice(&subproblem.center().x);
        for j in (0..x.len()).cycle().take(self.sweeps * x.len()) {
            subproblem.evaluate(x, &mut value)?;
            let slope = matrix.column(j)[j] + subproblem.proximal();
            x[j] = (x[j] - value[j] / slope).clamp(bounds.lower()[j], bounds.upper()[j]);
        }
        Ok(())
    }
}

fn main() -> Result<(), Error> {
    let f = visolve::map(3, |x, fx| {
        fx[0] = x[0].exp() + 0.5 * x[1] - 3.0;
        fx[1] = 0.2 * x[0] + 2.0 * x[1] + 0.3 * x[2] - 1.0;
        fx[2] = x[1] + x[2] + 1.0;
    });
    let method = PartialLinearization::new(Newton).backend(CoordinateDescent { sweeps: 5 });
    let solution = Solver::new(method).solve(&Problem::new(f, Bounds::nonnegative(3))?)?;
    println!("{solution}\nx = {:.6?}", solution.x);
    assert!(solution.is_solved());
    Ok(())
}
