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
        game = root.formulas(key)?.into_iter().fold(game, |game, (name, formula)| add(game, name, formula));
    }
    for entry in root.require("variables")?.table("a table such as [variables]")?.entries() {
        game = game.variable(variable(entry)?);
    }
    game = root.sections("player", player)?.into_iter().fold(game, GameBuilder::player);
    if let Some(entry) = root.get("approximation") {
        let table = entry.table("a table such as [approximation.dafermos]")?;
        table.allow(&FORMS)?;
        let form = table.one_of(&FORMS)?;
        game.approximation = Some((form, table.formulas(form)?));
    }
    Ok(game)
}

fn variable(entry: Entry) -> Result<Variable, Fault> {
    let table = entry.table("a table such as { lower = 0 }, or {}")?;
    table.allow(&["lower", "upper", "start"])?;
    let variable = table.optional("lower", Entry::formula, Variable::new(entry.key), Variable::lower)?;
    let variable = table.optional("upper", Entry::formula, variable, Variable::upper)?;
    table.optional("start", Entry::formula, variable, Variable::start)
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
    Ok(table
        .formulas("subject_to")?
        .into_iter()
        .fold(player, |player, (name, text)| player.subject_to(name, text)))
}
