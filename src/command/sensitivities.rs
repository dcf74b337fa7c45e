//! `--sensitivities`: the derivatives of an answer in the model's parameters.

use std::error::Error;

use serde_json::Value;

use crate::Solution;
use crate::command::options::names;
use crate::command::report::cge::Baseline;
use crate::command::report::{Report, object};
use crate::command::table::Table;
use crate::models::{Model, ModelFile, Sensitivities};
use crate::study::Sensitivity;

/// A table has at most this many parameters side by side.
const WIDEST: usize = 6;
const MOST_DERIVATIVES: usize = 10_000_000;

/// A table shows 0 where the elasticity is below this, since so little is rounding error.
const NEGLIGIBLE: f64 = 1e-9;

/// The step of a difference in a parameter, as a share of its size.
const STEP: f64 = 1e-5;

/// A name, with its value unless that is a formula.
type Parameter = (String, Option<f64>);

/// The derivative in one parameter of each of a report's numbers, if there is one.
type Column = Option<Vec<f64>>;

/// The parameters that were asked for, or else all.
pub fn chosen(file: &ModelFile, list: &str) -> Result<Vec<Parameter>, Box<dyn Error>> {
    let names: Vec<String> = names(list).map(str::to_owned).collect();
    file.check_parameters(&names)?;
    let mut parameters = file.parameters();
    parameters.retain(|parameter| names.is_empty() || names.contains(&parameter.0));
    if parameters.is_empty() {
        return Err("a table of sensitivities needs a TOML model with parameters".into());
    }
    if parameters.len().saturating_mul(file.model().keys().len()) > MOST_DERIVATIVES {
        return Err("there would be more than 10 million sensitivities; name some parameters, as in --sensitivities=a,b".into());
    }
    Ok(parameters)
}

fn values(report: Report) -> Vec<f64> {
    report.numbers().into_iter().map(|number| number.1).collect()
}

/// For a model that has no formulas, the derivatives of F and of the report are differences in the parameter.
fn by_differences(
    file: &ModelFile,
    sensitivity: &mut Sensitivity,
    x: &[f64],
    name: &str,
    value: f64,
) -> Column {
    let (keys, step) = (file.model().keys(), STEP * if value == 0.0 { 1e-2 } else { value.abs() });
    // A value may be out of range, or give the model other unknowns. The difference then has one side.
    let moved = |shift: f64| {
        let moved = file.with_parameters([(name, value + shift)]).ok()?;
        let is_alike = moved.model().keys() == keys && moved.model().problem().ok()?.dimension() == x.len();
        is_alike.then_some((shift, moved))
    };
    let [(down, below), (up, above)] =
        [-step, step].map(|shift| moved(shift).unwrap_or_else(|| (0.0, file.clone())));
    let change =
        sensitivity.change(&below.model().problem().ok()?, &above.model().problem().ok()?, up - down);
    let rates = sensitivity.forward(&change.ok()?).ok()?;
    let at = |file: &ModelFile, shift: f64| {
        let x: Vec<f64> = x.iter().zip(&rates).map(|(x, rate)| x + shift * rate).collect();
        Report::of_point(file, &x).ok().map(values)
    };
    Some(
        at(&above, up)?
            .iter()
            .zip(at(&below, down)?)
            .map(|(above, below)| (above - below) / (up - down))
            .collect(),
    )
}

fn exact<O>(
    found: Sensitivities<O>,
    parameters: &[Parameter],
    report: impl Fn(&O) -> Report,
) -> (Vec<Column>, Option<String>) {
    let column = |(name, _): &Parameter| {
        Some(values(report(&found.by_parameter.iter().find(|entry| entry.0 == name)?.1)))
    };
    (parameters.iter().map(column).collect(), found.warning.clone())
}

fn columns(
    file: &ModelFile,
    solution: &Solution,
    parameters: &[Parameter],
) -> Result<(Vec<Column>, Option<String>), Box<dyn Error>> {
    let is_wanted = |name: &str| parameters.iter().any(|wanted| wanted.0 == name);
    match file.model() {
        Model::Game(game) => {
            return Ok(exact(
                game.sensitivities_to(solution, is_wanted)?,
                parameters,
                Report::of_game_outcome,
            ));
        }
        Model::Cge(model) => {
            let (found, baseline) = (model.sensitivities_to(solution, is_wanted)?, Baseline::new(model));
            let benchmark = baseline.outcome();
            return Ok(exact(found, parameters, |rates| Report::of_cge_outcome(rates, benchmark.as_ref())));
        }
        _ => {}
    }
    let (mut sensitivity, mut columns) = (Sensitivity::new(&file.model().problem()?, solution)?, Vec::new());
    for (name, value) in parameters {
        let value = value.filter(|value| value.is_finite());
        columns
            .push(value.and_then(|value| by_differences(file, &mut sensitivity, &solution.x, name, value)));
    }
    Ok((columns, sensitivity.warning()))
}

/// Adds the derivatives of a solution to its report.
pub fn add_to(
    report: &mut Report,
    file: &ModelFile,
    solution: &Solution,
    parameters: &[Parameter],
) -> Result<(), Box<dyn Error>> {
    let (columns, warning) = columns(file, solution, parameters)?;
    let quantities = Report::of_point(file, &solution.x)?.numbers();
    let tables = parameters.chunks(WIDEST).zip(columns.chunks(WIDEST)).map(|(parameters, columns)| {
        let names: Vec<&str> = parameters.iter().map(|parameter| parameter.0.as_str()).collect();
        let mut table = Table::new(&["Derivative of ↓ in →"], &names);
        for (row, (quantity, value)) in quantities.iter().enumerate() {
            let shown = |((_, size), column): (&Parameter, &Column)| {
                let (derivative, size) =
                    (column.as_ref()?[row], size.filter(|size| size.is_normal()).unwrap_or(1.0));
                Some(if (derivative * size).abs() < NEGLIGIBLE * value.abs() { 0.0 } else { derivative })
            };
            table.add(&[quantity], parameters.iter().zip(columns).map(shown));
        }
        table
    });
    let by_name = |column: &Vec<f64>| {
        object(quantities.iter().map(|quantity| quantity.0.as_str()).zip(column.iter().copied()))
    };
    let derivatives = object(
        parameters
            .iter()
            .map(|parameter| parameter.0.as_str())
            .zip(columns.iter().map(|column| column.as_ref().map(by_name))),
    );
    report.add(tables, "sensitivities", derivatives);
    report.add([], "sensitivity_warning", Value::from(warning.clone()));
    report.warnings.extend(warning);
    Ok(())
}
