//! The model files, through the command.

use std::process::Command;

use serde_json::Value;

use crate::formulas::vector;
use crate::{Case, close, data, load, points};

fn solve(name: &str) -> Value {
    let output = Command::new(env!("CARGO_BIN_EXE_visolve"))
        .arg("solve")
        .arg(data(&format!("models/{name}.toml")))
        .arg("--json")
        .output()
        .unwrap();
    assert!(output.status.success(), "{name}: {output:?}");
    let result: Value = serde_json::from_slice(&output.stdout).unwrap();
    assert!(result["status"] == "solved" && result["residual"].as_f64().unwrap() <= 1e-9, "{name}: {result}");
    result
}

/// The numbers under a key, in order.
fn numbers(value: &Value) -> Vec<f64> {
    match value.as_object() {
        Some(object) => object.values().flat_map(numbers).collect(),
        None => vec![value.as_f64().unwrap()],
    }
}

#[test]
#[ignore = "needs the reference data"]
fn oligopoly_files_give_the_listed_solutions() {
    for name in ["nash5", "nash10", "river_basin"] {
        let result = solve(name);
        assert!(
            Case::new(name)
                .is_solved_by(&[numbers(&result["sales"]), numbers(&result["limit_prices"])].concat()),
            "{name}"
        );
    }
    assert!(close(
        &numbers(&solve("cournot_markets")["sales"]),
        &vector(&load("cournot_markets")["cases"][0]["x"]),
        1e-9
    ));
}

#[test]
#[ignore = "needs the reference data"]
fn economy_files_give_the_listed_solutions() {
    for name in ["scarf10", "scarf_unstable"] {
        assert!(
            Case::new(name).is_solved_by(&[numbers(&solve(name)["prices"]), vec![0.0]].concat()),
            "{name}"
        );
    }
    for name in ["mathiesen", "kehoe", "scarf_hansen6", "scarf_hansen14"] {
        let (result, case) = (solve(name), Case::new(name));
        // The listed solutions fix one price at 1.
        let prices = numbers(&result["prices"]);
        let unit = prices[case.upper.iter().position(|&upper| upper == 1.0).unwrap()];
        let rescaled = |values: &[f64]| values.iter().map(|value| value / unit).collect::<Vec<f64>>();
        assert!(
            case.is_solved_by(&[rescaled(&prices), numbers(&result["activity_levels"])].concat()),
            "{name}"
        );
        let incomes = rescaled(&numbers(&result["incomes"]));
        assert!(
            points(&load(name)["solutions"], "incomes").iter().any(|listed| close(&incomes, listed, 1e-7)),
            "{name}"
        );
    }
}
