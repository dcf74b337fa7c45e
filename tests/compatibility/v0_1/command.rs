use std::process::Command;

use serde_json::Value;

use super::{FILES, near};

const SCRATCH: &str = env!("CARGO_TARGET_TMPDIR");

/// Runs a command line in the folder of the files, with `@` for a folder to write to.
fn run(line: &str, status: i32) -> String {
    let arguments = line.split(' ').map(|word| word.replace('@', SCRATCH));
    let output =
        Command::new(env!("CARGO_BIN_EXE_visolve")).args(arguments).current_dir(FILES).output().unwrap();
    assert_eq!(output.status.code(), Some(status), "{line}: {}", String::from_utf8_lossy(&output.stderr));
    String::from_utf8(output.stdout).unwrap()
}

fn numbers(line: &str, pointers: &[&str]) -> Vec<f64> {
    let result: Value = serde_json::from_str(&run(&format!("{line} --json"), 0)).unwrap();
    pointers.iter().map(|pointer| result.pointer(pointer).and_then(Value::as_f64).expect(pointer)).collect()
}

fn written(name: &str) -> String {
    let path = format!("{SCRATCH}/{name}");
    let text = std::fs::read_to_string(&path).unwrap();
    std::fs::remove_file(path).unwrap();
    text
}

#[test]
fn solve() {
    let settings =
        "--method newton --step gap --tol 1e-10 --threads 1 --max-iterations 99 --time-limit 600 --verbose";
    near(
        &numbers(
            &format!("solve river_basin.toml {settings}"),
            &["/sales/firm1/market", "/limit_prices/station1", "/residual"],
        ),
        &[21.1448, 0.57436, 0.0],
    );
    near(
        &numbers(
            "solve mathiesen.toml",
            &["/prices/good1", "/activity_levels/activity1", "/incomes/consumer1"],
        ),
        &[6.0, 3.0, 20.0],
    );
    near(&[numbers("solve portfolio.qps", &["/x/bonds", "/x/stocks", "/x/ventures"]).iter().sum()], &[1.0]);
    near(&numbers("solve nash5.nl --starts 3 --seed 1", &["/equilibria/0/x/x[0]"]), &[36.9325]);
    assert!(
        numbers("solve mathiesen.toml", &["/iterations", "/evaluations", "/seconds"])
            .iter()
            .all(|&number| number > 0.0)
    );
    assert!(run("solve mathiesen.toml --max-iterations 0 --json", 1).contains("\"iteration-limit\""));
    assert_eq!(run("solve missing.toml", 2), "");
}

#[test]
fn traffic() {
    let braess = "traffic braess_net.tntp braess_trips.tntp --gap 1e-12 --toll-factor 0 --distance-factor 0 --drop-unreachable";
    let files = "--flows @/v0_1.tntp --od-costs @/v0_1_od.csv --routes @/v0_1_routes.csv";
    near(
        &numbers(&format!("{braess} {files}"), &["/gap", "/objective", "/total_cost"]),
        &[0.0, 386.0, 552.0],
    );
    assert!(written("v0_1.tntp").starts_with("From\tTo\tVolume\tCost\n1\t3\t"));
    assert!(written("v0_1_od.csv").starts_with("Class,Origin,Destination,Volume,Cost"));
    assert!(written("v0_1_routes.csv").starts_with("Class,Origin,Destination,Volume,Cost,Nodes,Links"));
    near(&numbers(&format!("{braess} --system-optimum"), &["/total_cost"]), &[498.0]);
}

#[test]
fn compare_and_equivalence() {
    near(
        &numbers(
            "compare mathiesen.toml --methods newton --time-limit 600 --plot @/v0_1.svg",
            &["/methods/0/residual"],
        ),
        &[0.0],
    );
    assert!(written("v0_1.svg").contains("<svg"));
    near(
        &numbers("equivalence river_basin.toml --samples 3 --seed 1", &["/conversions/0/max_difference"]),
        &[0.0],
    );
}

#[test]
fn method_names() {
    let listed = run("methods", 0);
    for name in include_str!("files/methods.txt").lines() {
        assert!(listed.lines().any(|line| line.split(' ').next() == Some(name)), "{name}");
    }
}

#[test]
fn ampl() {
    std::fs::copy(format!("{FILES}/nash5.nl"), format!("{SCRATCH}/v0_1.nl")).unwrap();
    run("@/v0_1 -AMPL convergence_tolerance=1e-9 output=no", 0);
    let answer = written("v0_1.sol");
    assert!(answer.contains("\n36.93251") && answer.ends_with("objno 0 0\n"));
    run("@/v0_1 -AMPL major_iteration_limit=0", 0);
    assert!(written("v0_1.sol").ends_with("objno 0 400\n") && run("-v", 0).contains("visolve "));
}
