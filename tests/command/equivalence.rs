//! `visolve equivalence`: its verdicts, its record of the settings and its figure.

use serde_json::{Value, json};

use crate::{assert_near, visolve, written};

const RIVER_BASIN: &str = "examples/models/river_basin.toml";

#[test]
fn the_headline_counts_the_verdicts() {
    let (status, stdout, _) = visolve(&["equivalence", RIVER_BASIN, "--json"]);
    let report: Value = serde_json::from_str(&stdout).unwrap();
    let conversions = report["conversions"].as_array().unwrap();
    for conversion in conversions {
        assert_eq!(conversion["verdict"], if conversion["solved"] == 0 { "maps-only" } else { "agree" });
    }
    let (total, unsolved) =
        (conversions.len(), conversions.iter().filter(|each| each["solved"] == 0).count());
    assert!(status == 0 && report["agree"] == true && (1..total).contains(&unsolved));
    assert_eq!(
        report["verdicts"],
        json!({ "agree": total - unsolved, "maps-only": unsolved, "disagree": 0 })
    );

    let (_, text, _) = visolve(&["equivalence", RIVER_BASIN]);
    let counts = format!("{} agree, {unsolved} maps-only, 0 disagree", total - unsolved);
    assert_eq!(text.lines().next().unwrap(), format!("Theorem 5.7 in {total} conversions: {counts}."));
}

#[test]
fn the_json_has_what_it_takes_to_repeat_the_check() {
    let line = format!("equivalence {RIVER_BASIN} --json --samples 4 --seed 7 --radius 0.5 --tol 1e-8");
    let run = || visolve(&line.split(' ').collect::<Vec<_>>()).1;
    let (stdout, again) = (run(), run());
    let report: Value = serde_json::from_str(&stdout).unwrap();
    assert_eq!(
        ["samples", "seed", "radius", "tolerance", "version"].map(|key| report[key].clone()),
        [json!(4), json!(7), json!(0.5), json!(1e-8), json!(env!("CARGO_PKG_VERSION"))]
    );
    assert_near(&report["solution"][0], 21.1448, 1e-3);
    assert_eq!(stdout, again);
}

#[test]
fn the_figure_has_two_panels_for_each_approximation() {
    let path = written("equivalence.svg", "");
    let (status, stdout, _) =
        visolve(&["equivalence", RIVER_BASIN, "--samples", "4", "--json", "--plot", &path]);
    let (report, figure) =
        (serde_json::from_str::<Value>(&stdout).unwrap(), std::fs::read_to_string(path).unwrap());
    let names = report["assumptions"].as_object().unwrap();
    assert!(status == 0 && names.keys().all(|name| figure.contains(&format!("\n{name}: "))));
    assert_eq!(
        ["\nresidual\n", "\nrelative difference\n"].map(|label| figure.matches(label).count()),
        [names.len(); 2]
    );
    // Each compared iterate has a mark in both panels.
    let compared: u64 =
        report["conversions"].as_array().unwrap().iter().map(|each| each["iterates"].as_u64().unwrap()).sum();
    assert!(compared > 0 && figure.matches("<circle").count() as u64 > 2 * compared);

    let model = written("equivalence.toml", include_str!("../../examples/models/river_basin.toml"));
    let (status, _, stderr) = visolve(&["equivalence", &model, "--plot", &model]);
    assert!(status == 2 && stderr.contains("also an input"), "{stderr}");
    let (status, stdout, stderr) =
        visolve(&["equivalence", &model, "--samples", "2", "--plot", "no/such/folder.svg"]);
    assert!(status == 2 && stdout.starts_with("Theorem 5.7") && stderr.contains("cannot write"), "{stderr}");
}
