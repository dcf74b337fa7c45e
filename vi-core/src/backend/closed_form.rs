use super::Backend;
use crate::context::{Context, Point};
use crate::error::{Error, Failure};
use crate::problem::Problem;
use crate::set::ProjectDiagonal;
use crate::subproblem::{Form, Subproblem, Surrogate};

const USER: &str = "this approximation";

/// Solves constant and diagonal subproblems by one call of the set's linear oracle or projection.
#[derive(Clone, Debug, Default)]
pub struct ClosedForm {
    weights: Vec<f64>,
}

impl ClosedForm {
    /// The back end.
    pub fn new() -> Self {
        Self::default()
    }
}

fn diagonal_projection<'a>(problem: &'a Problem) -> Result<&'a dyn ProjectDiagonal, Error> {
    let (needs, remedy) =
        ("a set with a projection in a diagonal norm", "the back end `Nested` needs only a Euclidean one");
    problem.set().diagonal_projection().ok_or(Error::Unsupported { user: USER, needs, remedy })
}

fn not_diagonal() -> Error {
    let (needs, remedy) = ("a constant or diagonal approximation", "the back end `Nested` takes any");
    Error::Unsupported { user: "the closed-form back end", needs, remedy }
}

impl Backend for ClosedForm {
    fn start(&mut self, problem: &Problem, form: Form) -> Result<(), Error> {
        match form {
            Form::Constant => problem.linear_oracle(USER).map(drop),
            Form::Scalar => problem.projection(USER).map(drop),
            Form::Diagonal => diagonal_projection(problem).map(drop),
            _ => Err(not_diagonal()),
        }
    }

    fn solve(
        &mut self,
        context: &Context,
        subproblem: &Subproblem,
        solution: &mut [f64],
    ) -> Result<(), Failure> {
        let (problem, Point { x, f }) = (context.problem(), subproblem.center());
        match (subproblem.surrogate(), subproblem.proximal()) {
            (Surrogate::Zero, 0.0) => {
                solution.copy_from_slice(x);
                problem.linear_oracle(USER)?.minimize(f, solution)
            }
            (Surrogate::Zero, weight) => {
                problem.projection(USER)?.project_step(x, weight.recip(), f, solution)
            }
            (Surrogate::Diagonal(diagonal), weight) => {
                self.weights.clear();
                self.weights.extend(diagonal.iter().map(|entry| entry + weight));
                for i in 0..x.len() {
                    solution[i] = x[i] - f[i] / self.weights[i];
                }
                diagonal_projection(problem)?.project_diagonal(&self.weights, solution)
            }
            _ => Err(not_diagonal().into()),
        }
    }
}
