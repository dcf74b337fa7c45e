//! The keys of each kind of model file.

use super::table::{Entry, Table};
use super::{Fault, Model, cge, game};
use crate::economy::{Activity, Consumer, Economy};
use crate::oligopoly::{Firm, Limit, Market, Oligopoly};

const OLIGOPOLY_KEYS: &[&str] = &["model", "market", "firm", "limit"];
const ECONOMY_KEYS: &[&str] = &["model", "goods", "numeraire", "consumer", "activity"];

/// The value of `model`.
pub(super) fn kind<'a>(root: &Table<'a>) -> Result<&'a str, Fault> {
    // A misspelt `model` should be named as such, not reported as missing.
    if root.get("model").is_none() {
        let mut keys = [OLIGOPOLY_KEYS, ECONOMY_KEYS, game::KEYS, cge::KEYS].concat();
        keys.sort_unstable();
        keys.dedup();
        root.allow(&keys)?;
    }
    root.require("model")?.choice(&["oligopoly", "economy", "equilibrium", "cge"])
}

/// A model of any kind but `cge`, which may need a second file.
pub(super) fn model(root: &Table, kind: &str, text: &str) -> Result<Model, Fault> {
    let model = if kind == "equilibrium" {
        game::parts(root)?.build().map(|game| Model::Game(Box::new(game)))
    } else if kind == "oligopoly" {
        root.allow(OLIGOPOLY_KEYS)?;
        Oligopoly::new(
            root.sections("market", market)?,
            root.sections("firm", firm)?,
            root.sections("limit", limit)?,
        )
        .map(Model::Oligopoly)
    } else {
        root.allow(ECONOMY_KEYS)?;
        let economy = Economy::new(
            root.require("goods")?.texts()?,
            root.sections("consumer", consumer)?,
            root.sections("activity", activity)?,
        );
        match root.get("numeraire").map(Entry::text).transpose()? {
            Some(good) => economy.and_then(|economy| economy.with_numeraire(good)),
            None => economy,
        }
        .map(Model::Economy)
    };
    model.map_err(|error| root.locate(&error, text))
}

fn market(table: &Table) -> Result<Market, Fault> {
    table.allow(&["name", "demand", "intercept", "slope", "scale", "elasticity"])?;
    let name = table.require("name")?.text()?;
    if table.require("demand")?.choice(&["linear", "isoelastic"])? == "linear" {
        table.allow(&["name", "demand", "intercept", "slope"])?;
        Ok(Market::linear(name, table.require("intercept")?.number()?, table.require("slope")?.number()?))
    } else {
        table.allow(&["name", "demand", "scale", "elasticity"])?;
        Ok(Market::isoelastic(
            name,
            table.require("scale")?.number()?,
            table.require("elasticity")?.number()?,
        ))
    }
}

fn firm(table: &Table) -> Result<Firm, Fault> {
    table.allow(&["name", "unit_cost", "cost_slope", "supply_elasticity", "max_sales", "capacity"])?;
    let (name, cost) = (table.require("name")?.text()?, table.require("unit_cost")?);
    let firm = if cost.is_table() {
        Firm::in_markets(name, cost.numbers()?)
    } else {
        Firm::new(name, cost.number()?)
    };
    let firm = table.optional("cost_slope", Entry::number, firm, Firm::cost_slope)?;
    let firm = table.optional("supply_elasticity", Entry::number, firm, Firm::supply_elasticity)?;
    let firm = table.optional("max_sales", Entry::number, firm, Firm::max_sales)?;
    table.optional("capacity", Entry::number, firm, Firm::capacity)
}

fn limit(table: &Table) -> Result<Limit, Fault> {
    table.allow(&["name", "use", "at_most"])?;
    Ok(Limit::new(
        table.require("name")?.text()?,
        table.require("use")?.numbers()?,
        table.require("at_most")?.number()?,
    ))
}

fn consumer(table: &Table) -> Result<Consumer, Fault> {
    table.allow(&["name", "endowment", "weights", "elasticity"])?;
    let endowment = table.get("endowment").map(Entry::numbers).transpose()?.unwrap_or_default();
    let consumer = Consumer::new(table.require("name")?.text()?)
        .endowment(endowment)
        .weights(table.require("weights")?.numbers()?);
    table.optional("elasticity", Entry::number, consumer, Consumer::elasticity)
}

fn activity(table: &Table) -> Result<Activity, Fault> {
    table.allow(&["name", "net_output"])?;
    Ok(Activity::new(table.require("name")?.text()?, table.require("net_output")?.numbers()?))
}
