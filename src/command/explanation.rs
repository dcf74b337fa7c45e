//! Why a `.nl` model or a game was not solved, and what a game's answer is worth, in the model's names.

use crate::command::options::PATHS_TOLERANCE;
use crate::command::table::printable;
use crate::models::Complementarity;
use crate::models::game::{BestReply, Game};
use crate::{Auto, Diagnosis, Error, Observation, Problem, Solution, Solver, Status};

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

/// A game's diagnosis, and whether its constraints or conditions are proved to conflict.
pub fn described_game(game: &Game, problem: &Problem, solution: &Solution) -> (String, bool) {
    if matches!(solution.status, Status::Solved | Status::NotAnEquilibrium) {
        return (String::new(), false);
    }
    let diagnosis = Diagnosis::new(problem, solution);
    let mut text = diagnosis.describe(|unknown| {
        let (variable, entry) = game.names(unknown);
        (printable(&variable), printable(&entry))
    });
    let is_unbounded = matches!(&diagnosis.observations[..], [Observation::Infeasible(entries)]
        if entries.iter().any(|&unknown| game.is_chosen(unknown)));
    if is_unbounded && solution.status != Status::Unbounded {
        text += "An objective may improve without end. Check its sense, or add a bound.\n";
    }
    (text, diagnosis.is_infeasible() && !is_unbounded)
}

/// The players' best replies, unless the run was told to stop.
pub fn replies<'a>(game: &'a Game, solution: &Solution) -> Result<Vec<BestReply<'a>>, Error> {
    match solution.status {
        Status::TimeLimit | Status::Cancelled => Ok(Vec::new()),
        _ => game.best_replies(solution),
    }
}

/// What is not proved about a solution with these replies.
pub fn caveat(replies: &[BestReply]) -> String {
    match (replies.iter().filter(|reply| !reply.is_convex).count(), replies.len()) {
        (0, _) => String::new(),
        (_, 1) => "The optimum is local: the problem is not proved convex. A search found no better point.\n"
            .to_owned(),
        (count, all) => format!(
            "The equilibrium is local: {count} of {all} players are not proved convex. A search found no better reply.\n"
        ),
    }
}
