//! The command, run as users run it.

#![cfg(feature = "cli")]

mod ampl;
mod cge;
mod equivalence;
mod forms;
mod games;
mod gzip;
#[cfg(target_os = "linux")]
mod limits;
mod mps;
mod nl;
#[cfg(target_os = "linux")]
mod output;
mod studies;

use std::path::Path;
use std::process::Command;

use serde_json::Value;

/// The exit status, standard output and standard error.
fn visolve(arguments: &[&str]) -> (i32, String, String) {
    let output = Command::new(env!("CARGO_BIN_EXE_visolve"))
        .current_dir(env!("CARGO_MANIFEST_DIR"))
        .args(arguments)
        .output()
        .unwrap();
    (
        output.status.code().unwrap(),
        String::from_utf8(output.stdout).unwrap(),
        String::from_utf8(output.stderr).unwrap(),
    )
}

fn json(file: &str, options: &[&str]) -> (i32, Value) {
    let (status, stdout, stderr) = visolve(&[&["solve", file, "--json"], options].concat());
    (status, serde_json::from_str(&stdout).unwrap_or_else(|_| panic!("{stderr}")))
}

fn written(name: &str, text: impl AsRef<[u8]>) -> String {
    let path = Path::new(env!("CARGO_TARGET_TMPDIR")).join(name);
    std::fs::write(&path, text).unwrap();
    path.to_str().unwrap().to_owned()
}

/// The text of a file that another tool could have written.
fn sample(name: &str) -> String {
    std::fs::read_to_string(format!("{}/tests/command/files/{name}", env!("CARGO_MANIFEST_DIR"))).unwrap()
}

#[track_caller]
fn assert_near(value: &Value, expected: f64, tolerance: f64) {
    assert!((value.as_f64().unwrap() - expected).abs() <= tolerance, "{value} is not {expected}");
}

const NASH5: &str = "examples/models/nash5.toml";

#[test]
fn the_manual_shows_what_the_command_prints() {
    let (status, stdout, stderr) = visolve(&["solve", NASH5]);
    assert_eq!((status, stderr.as_str()), (0, ""));
    let (verdict, tables) = stdout.split_once('\n').unwrap();
    assert!(verdict.starts_with("solved: ") && tables.contains("36.9325"), "{stdout}");
    assert!(include_str!("../../docs/first-steps.md").contains(tables), "{tables}");
}

#[test]
fn every_example_model_solves() {
    let files: Vec<_> =
        std::fs::read_dir(Path::new(env!("CARGO_MANIFEST_DIR")).join("examples/models")).unwrap().collect();
    assert!(files.len() >= 10);
    for file in files {
        let (status, result) = json(file.unwrap().path().to_str().unwrap(), &[]);
        assert!(status == 0 && result["status"] == "solved", "{result}");
    }
}

#[test]
fn json_has_the_documented_keys_and_the_published_values() {
    let keys = |result: &Value| result.as_object().unwrap().keys().cloned().collect::<Vec<_>>().join(" ");
    let run = "status advice method iterations evaluations seconds residual";
    let (_, river) = json("examples/models/river_basin.toml", &[]);
    assert_eq!(keys(&river), format!("{run} sales prices profits limit_prices"));
    assert_near(&river["sales"]["firm1"]["market"], 21.145, 1e-3);
    assert_near(&river["limit_prices"]["station1"], 0.574, 1e-3);
    assert_near(&river["limit_prices"]["station2"], 0.0, 0.0);

    let (_, mathiesen) = json("examples/models/mathiesen.toml", &["--threads", "1", "--tol", "1e-12"]);
    assert_eq!(keys(&mathiesen), format!("{run} prices activity_levels incomes"));
    for (pointer, expected) in [
        ("/prices/good1", 6.0),
        ("/prices/good2", 1.0),
        ("/prices/good3", 5.0),
        ("/activity_levels/activity1", 3.0),
        ("/incomes/consumer1", 20.0),
    ] {
        assert_near(mathiesen.pointer(pointer).unwrap(), expected, 1e-10);
    }
}

#[test]
fn every_listed_method_solves_a_capped_oligopoly() {
    let text =
        include_str!("../../examples/models/nash5.toml").replace("[[firm]]", "[[firm]]\nmax_sales = 100");
    let capped = written("capped.toml", &text);
    for line in visolve(&["methods"]).1.lines().take_while(|line| !line.is_empty()) {
        let name = line.split(' ').next().unwrap();
        let (tolerance, accuracy) = if name == "frank-wolfe" { ("1e-2", 0.2) } else { ("1e-9", 1e-7) };
        let (status, result) = json(&capped, &["--method", name, "--tol", tolerance]);
        assert_eq!(status, 0, "{name}: {result}");
        assert_near(&result["sales"]["firm1"]["market"], 36.932_510_815_735_8, accuracy);
    }
}

#[test]
fn an_unsolved_run_exits_with_1_and_says_so() {
    let (status, result) = json(NASH5, &["--max-iterations", "1"]);
    assert_eq!((status, &result["status"]), (1, &"iteration-limit".into()));
    assert_eq!(json(NASH5, &["--time-limit", "0"]).1["status"], "time-limit");

    // With inelastic demand, a monopolist always gains by selling less.
    let market = "model = 'oligopoly'\n[[market]]\nname = 'm'\ndemand = 'isoelastic'\nscale = 1\n";
    let monopoly =
        written("monopoly.toml", format!("{market}elasticity = 0.5\n[[firm]]\nname = 'f'\nunit_cost = 1"));
    // With no costs and elastic demand, it always gains by selling more, though ever less.
    let costless =
        written("costless.toml", format!("{market}elasticity = 2\n[[firm]]\nname = 'f'\nunit_cost = 0"));
    // At elasticity 1 its marginal revenue is 0, and a high enough price hides its cost in rounding.
    let unit = written("unit.toml", format!("{market}elasticity = 1\n[[firm]]\nname = 'f'\nunit_cost = 1"));
    assert!(visolve(&["solve", &unit]).2.contains("unit.toml:6: `elasticity` in market \"m\" is too low"));
    // Made to sell 10 in two inelastic markets, it meets its first-order conditions at its worst split.
    let second = "[[market]]\nname = 'n'\ndemand = 'isoelastic'\nscale = 1\nelasticity = 0.5";
    let floor = "[[limit]]\nname = 'l'\nuse = { f = -1 }\nat_most = -10";
    let forced = written(
        "forced.toml",
        format!("{market}elasticity = 0.5\n{second}\n[[firm]]\nname = 'f'\nunit_cost = 1\n{floor}"),
    );
    for file in [monopoly, costless, unit, forced] {
        let (status, stdout, _) = visolve(&["solve", &file]);
        assert!(status == 1 && stdout.contains("NOT AN EQUILIBRIUM"), "{stdout}");
    }
}

#[test]
fn a_good_in_tiny_demand_gets_its_true_price() {
    let goods = "model = 'economy'\ngoods = ['ore', 'steel', 'car']\nnumeraire = 'ore'";
    let consumer =
        "[[consumer]]\nname = 'c'\nelasticity = 8\nendowment = { ore = 100 }\nweights = { ore = 1, car = 1 }";
    let smelt = "[[activity]]\nname = 'smelt'\nnet_output = { steel = 1, ore = -100 }";
    let build = "[[activity]]\nname = 'build'\nnet_output = { car = 1, steel = -10 }";
    let (status, result) = json(&written("cars.toml", [goods, consumer, smelt, build].join("\n")), &[]);
    assert_eq!(status, 0, "{result}");
    assert_near(&result["prices"]["car"], 1000.0, 1e-6);
}

#[test]
fn the_log_goes_to_standard_error() {
    let (_, stdout, stderr) = visolve(&["solve", NASH5, "--verbose", "--json"]);
    let iterations = serde_json::from_str::<Value>(&stdout).unwrap()["iterations"].as_u64().unwrap();
    assert_eq!(stderr.lines().filter(|line| line.ends_with("  newton")).count() as u64, iterations + 1);
    assert!(stderr.contains("Jacobians"));
}

#[test]
fn bad_input_exits_with_2() {
    let misspelt = written("misspelt.toml", "model = 'economy'\n\ngods = []");
    let free = written(
        "free.toml",
        "model = 'economy'\ngoods = ['air', 'tea']\nnumeraire = 'air'\n[[consumer]]\nname = 'c'\nendowment = { air = 1, tea = 1 }\nweights = { tea = 1 }",
    );
    let cases: [(&[&str], &str); 6] = [
        (&["solve", &misspelt], "misspelt.toml:3: unknown key `gods` in the model; did you mean `goods`?"),
        (&["solve", &free], "free.toml:3: `numeraire` \"air\" is a free good"),
        (&["solve", "missing.toml"], "missing.toml: cannot be read"),
        (&["solve", NASH5, "--method", "newtn"], "newton"),
        (&["solve", NASH5, "--tol", "-1"], "--tol"),
        (&["solve", NASH5, "--threads", "0"], "--threads"),
    ];
    for (arguments, words) in cases {
        let (status, stdout, stderr) = visolve(arguments);
        assert!(
            status == 2 && stdout.is_empty() && stderr.contains(words),
            "{arguments:?}: {status} {stderr}"
        );
    }
}

#[test]
fn the_models_in_the_manual_solve() {
    let blocks: Vec<&str> = include_str!("../../docs/models.md").split("```toml").skip(1).collect();
    assert_eq!(blocks.len(), 2);
    for block in blocks {
        assert_eq!(json(&written("manual.toml", block.split("```").next().unwrap()), &[]).0, 0);
    }
}

#[test]
fn a_quadratic_program_reports_its_point_or_its_certificate() {
    const PORTFOLIO: &str = "examples/programs/portfolio.qps";
    for method in ["auto", "newton"] {
        let (status, result) = json(PORTFOLIO, &["--method", method]);
        assert_eq!(status, 0, "{result}");
        // No bound is active, so the marginal variances must be the same mix of the two rows.
        let [b, s, v] = ["bonds", "stocks", "ventures"].map(|asset| result["x"][asset].as_f64().unwrap());
        let margins = [0.005 * b + 0.002 * s, 0.002 * b + 0.08 * s + 0.06 * v, 0.06 * s + 0.32 * v];
        for (margin, rate) in margins.into_iter().zip([0.03, 0.10, 0.16]) {
            assert_near(
                &result["row_multipliers"]["budget"],
                margin - rate * result["row_multipliers"]["return"].as_f64().unwrap(),
                1e-12,
            );
        }
        assert_near(&result["objective"], 0.5 * (b * margins[0] + s * margins[1] + v * margins[2]), 1e-14);
        assert!((b + s + v - 1.0).abs() < 1e-12 && (0.03 * b + 0.10 * s + 0.16 * v - 0.08).abs() < 1e-12);
    }

    let greedy = written(
        "greedy.MPS",
        include_str!("../../examples/programs/portfolio.qps").replace("return 0.08", "return 0.15"),
    );
    let (status, result) = json(&greedy, &[]);
    assert_eq!((status, &result["status"]), (1, &"infeasible".into()));
    assert!(
        result["certificate"]["return"].as_f64().unwrap() > 0.0
            && visolve(&["solve", &greedy]).1.contains("Conflicting row")
    );
}

const CAPPED: &str = "examples/models/nash5_capped.toml";

#[test]
fn step_rules_and_truncation_are_options() {
    let iterations = |options: &[&str]| {
        let (status, report) = json(CAPPED, &[&["--method", "newton"], options].concat());
        assert_eq!(status, 0, "{options:?}");
        report["iterations"].as_u64().unwrap()
    };
    for rule in ["unit", "gap", "exact-gap", "primal-gap", "residual", "harker"] {
        assert!(iterations(&["--step", rule]) < 8);
    }
    assert!(
        iterations(&["--step", "0.5"]) > 25 && iterations(&["--inner-steps", "2", "--step", "harker"]) > 25
    );
    for options in [["--step", "unit"], ["--step", "sideways"]] {
        assert_eq!(visolve(&[&["solve", CAPPED], &options[..]].concat()).0, 2);
    }
}

#[test]
fn compare_tabulates_plots_and_says_what_it_skips() {
    let plot = written("compare.svg", "old");
    let (status, stdout, _) =
        visolve(&["compare", NASH5, "--methods", "newton,jacobi,frank-wolfe", "--plot", &plot]);
    assert_eq!(status, 0);
    assert!(
        stdout.contains("order 2.0")
            && stdout.contains("linear 0.59")
            && stdout.contains("Skipped frank-wolfe"),
        "{stdout}"
    );
    let figure = std::fs::read_to_string(&plot).unwrap();
    assert!(figure.starts_with("<svg") && figure.trim_end().ends_with("</svg>") && figure.contains("jacobi"));

    let report: Value = serde_json::from_str(&visolve(&["compare", CAPPED, "--json"]).1).unwrap();
    assert_eq!(report["methods"].as_array().unwrap().len(), visolve::method::NAMED.len());
    for run in report["methods"].as_array().unwrap() {
        let trace = run["trace"]["residual"].as_array().unwrap();
        assert!(
            trace.len() as u64 == run["iterations"].as_u64().unwrap() + 1
                && trace.last() == Some(&run["residual"])
        );
    }
    assert_eq!(visolve(&["compare", NASH5, "--methods", "projection", "--max-iterations", "1"]).0, 1);
    assert_eq!(visolve(&["compare", NASH5, "--methods", "newton", "--plot", "no/such/folder.svg"]).0, 2);
}

#[test]
fn equivalence_lists_conversions_and_can_fail() {
    let (status, stdout, _) = visolve(&["equivalence", NASH5, "--json"]);
    let report: Value = serde_json::from_str(&stdout).unwrap();
    let conversions = report["conversions"].as_array().unwrap();
    assert!(status == 0 && conversions.len() == 36 && report["map"]["symmetric"]["refuted"] == true);
    assert!(conversions.iter().all(|conversion| conversion["max_difference"].as_f64().unwrap() < 1e-9));
    assert_eq!(
        [&conversions[4]["approximation"], &conversions[4]["from"], &conversions[4]["to"]],
        ["projection", "dafermos", "tseng"]
    );
    let (status, stdout, _) = visolve(&["equivalence", NASH5, "--tol", "1e-30"]);
    assert!(status == 1 && stdout.contains("DO NOT AGREE") && stdout.contains("cannot prove"));
}
