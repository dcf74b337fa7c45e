//! Why a `.nl` model was not solved, in the model's names.

use crate::command::options::PATHS_TOLERANCE;
use crate::command::table::printable;
use crate::models::Complementarity;
use crate::{Auto, Diagnosis, Problem, Solution, Solver, Status};

/// The iterations for solving a model without the rows that are only checked.
const PATIENCE: u64 = 100;

/// The diagnosis, with what only the model knows. It is empty for a solution.
pub fn described(diagnosis: &Diagnosis, model: &Complementarity, solution: &Solution) -> String {
    if solution.is_solved() {
        return String::new();
    }
    let lines = |opening: &str, sentences: Vec<String>| -> String {
        sentences.iter().map(|sentence| format!("{opening}{}\n", printable(sentence))).collect()
    };
    let advice = lines("", model.fixed_pair_advice().into_iter().collect());
    let failing = |x: &[f64]| model.failing_extra_rows(x, PATHS_TOLERANCE);

    // The best point is a compromise among all rows, so it cannot show that the extra ones alone are at fault.
    let at_best = failing(&solution.x);
    if !at_best.is_empty()
        && !matches!(solution.status, Status::TimeLimit | Status::Cancelled)
        && let Some(at_fault) = without_extra_rows(model, &solution.x).map(|x| failing(&x))
        && !at_fault.is_empty()
    {
        return advice + &lines("Where the rest of the model is solved, ", at_fault);
    }
    let names = |unknown| {
        model.names(unknown).map(|(column, row)| (printable(&column), printable(&row))).unwrap_or_default()
    };
    advice + &diagnosis.describe(names) + &lines("Not satisfied: ", at_best)
}

/// A solution of the square part of the model, if one is found from this start.
fn without_extra_rows(model: &Complementarity, start: &[f64]) -> Option<Vec<f64>> {
    let whole = model.problem().ok()?;
    let Ok(square) = Problem::new(model, whole.set()) else { return Some(start.to_vec()) };
    let solution = Solver::new(Auto::new())
        .threads(1)
        .tolerance(PATHS_TOLERANCE)
        .max_iterations(PATIENCE)
        .solve_from(&square, start)
        .ok()?;
    solution.is_solved().then_some(solution.x)
}
