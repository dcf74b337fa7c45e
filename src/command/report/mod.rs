//! A model's outcome, as tables and as JSON.

pub mod cge;
mod complementarity;
mod economy;
mod game;
mod oligopoly;
mod program;

use std::error::Error;

use serde_json::{Value, json};

use crate::command::table::Table;
use crate::models::{Model, ModelFile};
use crate::{Diagnosis, Problem, Solution};

const NO_EQUILIBRIUM: &str = "\nNOT AN EQUILIBRIUM: the tables show the best point found.\n";

#[derive(Default)]
pub struct Report {
    tables: Vec<Table>,
    fields: Vec<(&'static str, Value)>,
    /// What stands above the tables of a run that did not solve, and of one that did.
    preface: String,
    caveat: String,
    /// Why a case of a calibrated economy is not solved, for the list of its scenarios.
    pub diagnosis: String,
    /// The tables of a study of the solution.
    pub additions: Vec<Table>,
    /// Doubts about a solution.
    pub warnings: Vec<String>,
}

/// The preface to a point that is no equilibrium, with any diagnosis first.
fn preface(diagnosis: &str) -> String {
    format!("{}{diagnosis}{NO_EQUILIBRIUM}", if diagnosis.is_empty() { "" } else { "\n" })
}

pub fn object<'a, V: Into<Value>>(entries: impl Iterator<Item = (&'a str, V)>) -> Value {
    Value::Object(entries.map(|(name, value)| (name.to_owned(), value.into())).collect())
}

fn flatten(name: String, value: &Value, numbers: &mut Vec<(String, f64)>) {
    match value {
        Value::Object(entries) => entries.iter().for_each(|(key, value)| {
            flatten(if name.is_empty() { key.clone() } else { format!("{name}.{key}") }, value, numbers)
        }),
        _ => numbers.push((name, value.as_f64().unwrap_or(f64::NAN))),
    }
}

impl Report {
    /// For a run on the file's problem.
    pub fn new(file: &ModelFile, problem: &Problem, solution: &Solution) -> Result<Self, Box<dyn Error>> {
        Ok(match file.model() {
            Model::Program(program) => {
                Self::of_program(program, &program.outcome(&solution.x)?, solution.certificate.as_ref())
            }
            Model::Complementarity(model) => {
                Self::of_complementarity(model, solution, &Diagnosis::new(problem, solution))
            }
            Model::Game(game) => Self::of_game(game, problem, solution)?,
            Model::Cge(model) => Self::of_cge(model, problem, solution, &cge::Baseline::new(model))?,
            Model::Economy(economy) if solution.is_solved() => {
                economy.check_numeraire(&solution.x).map_err(|error| file.locate(&error))?;
                Self::of_point(file, &solution.x)?
            }
            _ => Self::of_point(file, &solution.x)?,
        })
    }

    /// The numbers at any point of a model that has parameters.
    pub fn of_point(file: &ModelFile, x: &[f64]) -> Result<Self, Box<dyn Error>> {
        Ok(match file.model() {
            Model::Oligopoly(oligopoly) => Self::of_oligopoly(&oligopoly.outcome(x)?),
            Model::Economy(economy) => Self::of_economy(&economy.outcome(x)?),
            Model::Game(game) => Self::of_game_outcome(&game.outcome(x)?),
            Model::Cge(model) => {
                Self::of_cge_outcome(&model.outcome(x)?, cge::Baseline::new(model).outcome().as_ref())
            }
            _ => return Err("this kind of model has no report".into()),
        })
    }

    /// The numbers of a [point](Self::of_point), each named by its keys, as in `prices.wheat`. A game's variables
    /// and definitions have their own names.
    pub fn numbers(&self) -> Vec<(String, f64)> {
        let mut numbers = Vec::new();
        for (key, value) in &self.fields {
            flatten(
                if ["x", "definitions"].contains(key) { "" } else { key }.to_owned(),
                value,
                &mut numbers,
            );
        }
        numbers
    }

    pub fn add(&mut self, tables: impl IntoIterator<Item = Table>, key: &'static str, value: Value) {
        self.additions.extend(tables);
        self.fields.push((key, value));
    }

    pub fn text(&self, solution: &Solution) -> String {
        let preface = if solution.is_solved() { &self.caveat } else { &self.preface };
        format!(
            "{solution}\n{preface}{}",
            self.tables.iter().chain(&self.additions).map(Table::to_string).collect::<String>()
        )
    }

    pub fn json(self, solution: &Solution) -> Value {
        run_as_json(solution, self.fields)
    }
}

/// What every run reports, and then `fields`. Numbers that are not finite become `null`.
pub fn run_as_json(solution: &Solution, fields: impl IntoIterator<Item = (&'static str, Value)>) -> Value {
    let run = [
        ("status", json!(solution.status.to_string())),
        ("advice", json!(solution.advice)),
        ("method", json!(solution.method)),
        ("iterations", json!(solution.iterations)),
        ("evaluations", json!(solution.counts.evaluations)),
        ("seconds", json!(solution.times.total.as_secs_f64())),
        ("residual", json!(solution.residual)),
    ];
    object(run.into_iter().chain(fields))
}
