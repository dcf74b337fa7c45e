//! `--set`, `--start`, `--sensitivities` and `sweep`.

use serde_json::Value;

use crate::{NASH5, assert_near, json, visolve, written};

const PERMITS: &str = "examples/games/permit_market.toml";

/// The number under keys with dots between them. A game's variables and definitions have no first key.
fn quantity(answer: &Value, name: &str) -> f64 {
    let at = |root: &Value| name.split('.').fold(root, |value, key| &value[key]).as_f64();
    let multiplier = || answer["multipliers"][name.trim_start_matches("multipliers.")].as_f64();
    [answer, &answer["x"], &answer["definitions"]].into_iter().find_map(at).or_else(multiplier).unwrap()
}

#[test]
fn sensitivities_match_differences_of_solutions() {
    for (file, name, value) in [
        (PERMITS, "cap", 50.0),
        ("examples/games/logit_merger.toml", "alpha", 1.5),
        ("examples/games/power_network.toml", "capacity", 25.0),
        ("examples/games/spatial_price.toml", "tariff", 0.1),
        (NASH5, "market.elasticity", 1.1),
        ("examples/models/river_basin.toml", "station1.use.firm2", 1.25),
        ("examples/models/cournot_markets.toml", "f0.max_sales", 8.0),
        ("examples/models/mathiesen.toml", "consumer1.endowment.good2", 5.0),
    ] {
        let answer = json(file, &["--sensitivities"]).1;
        let moved =
            |shift: f64| json(file, &["--tol", "1e-12", "--set", &format!("{name}={}", value + shift)]).1;
        let (below, above, derivatives) =
            (moved(-1e-4), moved(1e-4), answer["sensitivities"][name].as_object().unwrap());
        assert!(derivatives.len() > 4 && answer["sensitivity_warning"].is_null(), "{answer}");
        for (key, derivative) in derivatives {
            let expected = (quantity(&above, key) - quantity(&below, key)) / 2e-4;
            assert_near(derivative, expected, 1e-5 * expected.abs().max(1.0));
        }
    }
}

#[test]
fn a_kink_in_the_solution_draws_a_warning() {
    let kinked = "model = 'equilibrium'\nparameters.a = 0\nvariables.x.lower = 0\nconditions.x = 'x - a'";
    let (status, _, stderr) = visolve(&["solve", &written("kinked.toml", kinked), "--sensitivities=a"]);
    assert!(status == 0 && stderr.contains("kink in x"), "{stderr}");
}

#[test]
fn an_earlier_answer_is_a_start_that_needs_no_iterations() {
    for file in [
        PERMITS,
        "examples/games/power_network.toml",
        "examples/models/river_basin.toml",
        "examples/models/scarf_hansen14.toml",
        "examples/nl/nash5.nl",
    ] {
        let first = json(file, &["--tol", "1e-11"]).1;
        let (status, again) = json(file, &["--start", &written("earlier.json", first.to_string())]);
        assert!(status == 0 && again["iterations"] == 0 && first["iterations"] != 0, "{again}");
    }
    let (status, _, stderr) =
        visolve(&["solve", PERMITS, "--start", &written("partial.json", r#"{"x": {"q1": 3}}"#)]);
    assert!(status == 0 && stderr.contains("has no value for 5 unknown(s), such as \"x.q2\""), "{stderr}");
}

#[test]
fn a_search_lists_equilibria_and_not_other_stationary_points() {
    // Each wants to match the other, and likes ±1. Both at 0 is stationary, but no best reply.
    let coordination = "model = 'equilibrium'
        variables = { x = {}, y = {} }
        player = [
            { name = 'a', chooses = ['x'], minimize = '(x^2 - 1)^2 + 0.2*(x - y)^2' },
            { name = 'b', chooses = ['y'], minimize = '(y^2 - 1)^2 + 0.2*(x - y)^2' },
        ]";
    let result = json(&written("coordination.toml", coordination), &["--starts", "30"]).1;
    let mut sums: Vec<f64> = result["equilibria"]
        .as_array()
        .unwrap()
        .iter()
        .map(|found| quantity(found, "x.x") + quantity(found, "y"))
        .collect();
    sums.sort_by(f64::total_cmp);
    assert!(sums.len() == 2 && (sums[0] + 2.0).abs() < 1e-7 && (sums[1] - 2.0).abs() < 1e-7, "{sums:?}");
}

#[test]
fn a_sweep_gives_the_answers_of_single_runs() {
    let (csv, plot) = (written("sweep.csv", ""), written("sweep.svg", ""));
    let (status, stdout, _) =
        visolve(&["sweep", PERMITS, "cap=20:100:5", "--set", "tax=1", "--csv", &csv, "--plot", &plot]);
    assert_eq!((status, stdout.as_str()), (0, "5 of 5 values solved\n"));
    let text = std::fs::read_to_string(csv).unwrap();
    let lines: Vec<Vec<&str>> = text.lines().map(|line| line.split(',').collect()).collect();
    assert!(lines.len() == 6 && lines[0][..3] == ["cap", "status", "q1"] && lines[2][0] == "40.0", "{text}");
    for line in &lines[1..] {
        let single = json(PERMITS, &["--set", "tax=1", "--set", &format!("cap={}", line[0])]).1;
        for (name, cell) in lines[0].iter().zip(line).skip(2) {
            assert!((cell.parse::<f64>().unwrap() - quantity(&single, name)).abs() < 1e-6, "{name}: {text}");
        }
    }
    assert!(std::fs::read_to_string(plot).unwrap().contains("objectives.gas"));
}

#[test]
fn a_value_that_fails_leaves_a_gap_in_a_sweep() {
    let (status, stdout, stderr) =
        visolve(&["sweep", NASH5, "firm1.cost_slope=0.2,-1,0.3", "--columns", "prices"]);
    let lines: Vec<&str> = stdout.lines().collect();
    assert!(
        status == 1 && lines[0] == "firm1.cost_slope,status,prices.market" && lines[2] == "-1.0,error,",
        "{stdout}"
    );
    assert!(
        lines[3].starts_with("0.3,solved,") && stderr.contains("at firm1.cost_slope = -1"),
        "{stdout}{stderr}"
    );

    let root = "model = 'equilibrium'\nparameters.a = 0\nvariables.'x[1,2]' = {}\nconditions.'x[1,2]' = 'exp(x[1,2]) - a'";
    let (_, stdout, _) = visolve(&["sweep", &written("root.toml", root), "a=-1,1", "--columns", "x[1,2]"]);
    let lines: Vec<&str> = stdout.lines().collect();
    assert!(
        lines[0] == "a,status,\"x[1,2]\"" && lines[1].ends_with(',') && lines[2].contains("solved"),
        "{stdout}"
    );
}

#[test]
fn bad_studies_are_refused_by_name() {
    let (answer, broken) =
        (written("other.json", r#"{"x": {"z": 1}}"#), written("broken.json", "{\n\"x\": }"));
    for (arguments, words) in [
        (
            &["solve", PERMITS, "--set", "cpa=1"][..],
            "`cpa` is not a parameter that the file states; did you mean `cap`?",
        ),
        (&["solve", PERMITS, "--set", "cap"], "as in tax=0.5"),
        (&["solve", PERMITS, "--set", "cap=nan"], "NaN"),
        (&["solve", "examples/nl/nash5.nl", "--set", "a=1"], "this model has none"),
        (&["solve", "examples/nl/nash5.nl", "--sensitivities"], "needs a TOML model with parameters"),
        (&["solve", PERMITS, "--sensitivities=tx"], "`tax`"),
        (&["solve", PERMITS, "--start", &answer], "has no value for any unknown"),
        (&["solve", PERMITS, "--start", &broken], "broken.json:2:"),
        (&["sweep", PERMITS, "cap=1:2"], "FROM:TO:COUNT"),
        (&["sweep", PERMITS, "cap=1,2", "--columns", "q7"], "\"q7\", which is no quantity"),
        (&["sweep", PERMITS, "cap=1,2", "--csv", PERMITS], "it is also an input"),
    ] {
        let (status, _, stderr) = visolve(arguments);
        assert!(status == 2 && stderr.contains(words), "{arguments:?}: {stderr}");
    }
}
