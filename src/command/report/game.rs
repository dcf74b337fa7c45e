//! The report on a game.

use serde_json::Value;

use super::{Report, object, preface};
use crate::command::explanation::{caveat, described_game, replies};
use crate::command::table::{Table, number, printable};
use crate::models::game::{BestReply, Game, Outcome};
use crate::{Error, Problem, Solution};

fn listed(heading: &str, title: &str, entries: impl Iterator<Item = (impl AsRef<str>, f64)>) -> Table {
    let mut table = Table::new(&[heading], &[title]);
    entries.for_each(|(name, value)| table.add(&[name.as_ref()], [value]));
    table
}

fn players(outcome: &Outcome, replies: &[BestReply]) -> Table {
    let mut table = Table::new(&["Player"], &["Objective", "Gain", "Convex"]);
    for (index, &(name, objective)) in outcome.objectives.iter().enumerate() {
        let checked = replies
            .get(index)
            .map(|reply| [number(reply.gain), if reply.is_convex { "yes" } else { "not proved" }.to_owned()]);
        let checked = checked.unwrap_or_else(|| ["-", "-"].map(str::to_owned));
        table.add_cells([printable(name), number(objective)].into_iter().chain(checked));
    }
    table
}

impl Report {
    /// The numbers of an outcome, or of its derivative.
    pub fn of_game_outcome(outcome: &Outcome) -> Self {
        let fields = vec![
            ("x", object(outcome.variables.iter().copied())),
            ("definitions", object(outcome.definitions.iter().copied())),
            ("objectives", object(outcome.objectives.iter().copied())),
            ("multipliers", object(outcome.multipliers.iter().map(|(name, value)| (name.as_str(), *value)))),
        ];
        Self { fields, ..Self::default() }
    }

    pub(super) fn of_game(game: &Game, problem: &Problem, solution: &Solution) -> Result<Self, Error> {
        let (outcome, replies) = (game.outcome(&solution.x)?, replies(game, solution)?);
        let (diagnosis, is_solved) = (described_game(game, problem, solution).0, solution.is_solved());
        let warnings = if is_solved { game.dropped_row_warnings(&solution.x) } else { Vec::new() };
        let by_player = |entry: fn(&BestReply) -> Value| {
            let names = outcome.objectives.iter().map(|objective| objective.0);
            object(names.enumerate().map(|(index, name)| (name, replies.get(index).map(entry))))
        };
        let gainers = replies.iter().filter(|reply| !reply.choice.is_empty());
        let optimality = if replies.iter().all(|reply| reply.is_convex) { "global" } else { "local" };
        let mut fields = Self::of_game_outcome(&outcome).fields;
        fields.extend([
            ("gains", by_player(|reply| reply.gain.into())),
            (
                "better_replies",
                object(gainers.map(|reply| (reply.player, object(reply.choice.iter().copied())))),
            ),
            ("convex", by_player(|reply| reply.is_convex.into())),
            ("optimality", (is_solved && !replies.is_empty()).then_some(optimality).into()),
            ("diagnosis", diagnosis.lines().collect()),
            ("warnings", warnings.clone().into()),
        ]);
        let tables = vec![
            listed("Variable", "Value", outcome.variables.iter().copied()),
            listed("Definition", "Value", outcome.definitions.iter().copied()),
            players(&outcome, &replies),
            listed("Constraint", "Multiplier", outcome.multipliers.iter().cloned()),
        ];
        let preface = preface(&diagnosis);
        Ok(Self { tables, fields, preface, caveat: caveat(&replies), warnings, ..Self::default() })
    }
}
