//! The keys of `model = "equilibrium"`.

use super::Fault;
use super::table::{Entry, Table};
use crate::game::{Game, GameBuilder, Player, Variable};

pub(super) const KEYS: &[&str] =
    &["model", "parameters", "variables", "definitions", "player", "shared", "conditions", "approximation"];

const FORMS: [&str; 3] = ["patriksson", "dafermos", "tseng"];

pub(super) fn parts(root: &Table) -> Result<GameBuilder, Fault> {
    root.allow(KEYS)?;
    let mut game = Game::builder();
    for (key, add) in [
        ("parameters", GameBuilder::parameter as fn(_, String, String) -> _),
        ("definitions", GameBuilder::definition),
        ("shared", GameBuilder::shared),
        ("conditions", GameBuilder::condition),
    ] {
        game = formulas(root, key)?.into_iter().fold(game, |game, (name, formula)| add(game, name, formula));
    }
    for entry in root.require("variables")?.table("a table such as [variables]")?.entries() {
        game = game.variable(variable(entry)?);
    }
    game = root.sections("player", player)?.into_iter().fold(game, GameBuilder::player);
    if let Some(entry) = root.get("approximation") {
        let table = entry.table("a table such as [approximation.dafermos]")?;
        table.allow(&FORMS)?;
        let form = table.one_of(&FORMS)?;
        game.approximation = Some((form, formulas(&table, form)?));
    }
    Ok(game)
}

/// The named formulas under a key. There may be none.
pub(super) fn formulas(table: &Table, key: &'static str) -> Result<Vec<(String, String)>, Fault> {
    let Some(entry) = table.get(key) else { return Ok(Vec::new()) };
    let table = entry.table("a table of names and formulas")?;
    table.entries().map(|entry| Ok((entry.key.to_owned(), entry.formula()?))).collect()
}

fn variable(entry: Entry) -> Result<Variable, Fault> {
    let (table, mut variable) =
        (entry.table("a table such as { lower = 0 }, or {}")?, Variable::new(entry.key));
    table.allow(&["lower", "upper", "start"])?;
    for (key, set) in [
        ("lower", Variable::lower as fn(_, String) -> _),
        ("upper", Variable::upper),
        ("start", Variable::start),
    ] {
        if let Some(entry) = table.get(key) {
            variable = set(variable, entry.formula()?);
        }
    }
    Ok(variable)
}

fn player(table: &Table) -> Result<Player, Fault> {
    table.allow(&["name", "chooses", "maximize", "minimize", "subject_to"])?;
    let (name, sense) = (table.require("name")?.text()?, table.one_of(&["maximize", "minimize"])?);
    let objective = table.require(sense)?.formula()?;
    let player = if sense == "maximize" {
        Player::maximizing(name, objective)
    } else {
        Player::minimizing(name, objective)
    };
    let player = player.chooses(table.require("chooses")?.texts()?);
    Ok(formulas(table, "subject_to")?
        .into_iter()
        .fold(player, |player, (name, text)| player.subject_to(name, text)))
}
