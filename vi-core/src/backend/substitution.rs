use super::Backend;
use crate::context::Context;
use crate::error::{Error, Failure};
use crate::problem::Problem;
use crate::subproblem::{Form, Subproblem};

const UNSUPPORTED: Error = Error::Unsupported {
    user: "the substitution back end",
    needs: "a triangular matrix with a positive diagonal, on a box",
    remedy: "`ActiveSet` takes any matrix, on any polyhedron",
};

/// Solves a triangular subproblem on a box, such as [`Sor`](crate::approximation::Sor)'s, a variable
/// at a time. The subproblem need not be monotone.
#[derive(Clone, Copy, Debug, Default)]
pub struct Substitution;

impl Substitution {
    /// Whether it can solve this subproblem.
    #[doc(hidden)]
    pub fn applies(problem: &Problem, subproblem: &Subproblem) -> bool {
        problem.is_on_a_box() && is_lower(subproblem).is_some()
    }
}

/// Which triangle the matrix fills, if it fills just one and its diagonal is positive.
fn is_lower(subproblem: &Subproblem) -> Option<bool> {
    let matrix = subproblem.matrix().filter(|matrix| matrix.totals().is_none())?;
    let within = |lower: &bool| {
        (0..matrix.dimension()).all(|j| {
            let (rows, entries) = matrix.stored_column(j);
            rows.iter().zip(entries).all(|(&i, &entry)| i == j || (i > j) == *lower || entry == 0.0)
        })
    };
    let positive =
        |_: &bool| matrix.diagonal_entries().iter().all(|entry| entry + subproblem.proximal() > 0.0);
    [true, false].into_iter().find(within).filter(positive)
}

impl Backend for Substitution {
    fn start(&mut self, problem: &Problem, form: Form) -> Result<(), Error> {
        if problem.is_on_a_box() && form <= Form::Affine { Ok(()) } else { Err(UNSUPPORTED) }
    }

    fn solve(
        &mut self,
        context: &Context,
        subproblem: &Subproblem,
        solution: &mut [f64],
    ) -> Result<(), Failure> {
        let (matrix, lower) = subproblem.matrix().zip(is_lower(subproblem)).ok_or(UNSUPPORTED)?;
        let (center, n) = (subproblem.center(), solution.len());
        let (diagonal, mut value) = (matrix.diagonal_entries(), center.f.clone());
        for j in (0..n).map(|k| if lower { k } else { n - 1 - k }) {
            let (least, most) = context.problem().interval(j);
            solution[j] = (center.x[j] - value[j] / (diagonal[j] + subproblem.proximal())).clamp(least, most);
            for (i, entry) in matrix.direct().outer_view(j).iter().flat_map(|column| column.iter()) {
                value[i] += entry * (solution[j] - center.x[j]);
            }
        }
        Ok(())
    }
}
