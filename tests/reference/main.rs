//! Checks against reference problems with verified answers, which are kept outside the repository.
//!
//! `cargo test --test reference -- --ignored` runs them. They read `problems/`, `models/` and `data/` from the
//! folder in `VISOLVE_DATA`, or else from `../shared`, and fail if it is missing.

#[path = "../families/mod.rs"]
mod families;
mod formulas;
#[path = "../traffic/judge.rs"]
mod judge;
mod lcp;
mod models;
mod networks;
mod nl;
mod on_sets;
mod programs;
mod scalable;
mod studies;

use std::path::PathBuf;

use formulas::{Reference, vector};
use serde_json::Value;
use visolve::map::{AutoDiff, Formula};
use visolve::set::Bounds;
use visolve::{Auto, Map, Problem, Solver};

const PROBLEMS: [&str; 19] = [
    "nash5",
    "nash5_harker",
    "nash10",
    "transport",
    "river_basin",
    "mathiesen",
    "scarf_unstable",
    "scarf10",
    "scarf_hansen6",
    "scarf_hansen14",
    "kehoe",
    "kojima_shindo",
    "josephy",
    "billups",
    "dafermos",
    "bertsekas_gafni",
    "bertsekas_gafni_heavy",
    "taji_arctan",
    "fukushima_ellipsoid",
];

fn data(file: &str) -> PathBuf {
    std::env::var_os("VISOLVE_DATA")
        .map_or_else(|| PathBuf::from(env!("CARGO_MANIFEST_DIR")).join("../shared"), PathBuf::from)
        .join(file)
}

fn load(name: &str) -> Value {
    let path = data(&format!("problems/{name}.json"));
    serde_json::from_str(
        &std::fs::read_to_string(&path).unwrap_or_else(|error| panic!("{}: {error}", path.display())),
    )
    .unwrap()
}

fn points(list: &Value, key: &str) -> Vec<Vec<f64>> {
    list.as_array().unwrap().iter().map(|entry| vector(&entry[key])).collect()
}

fn close(a: &[f64], b: &[f64], tolerance: f64) -> bool {
    a.len() == b.len() && a.iter().zip(b).all(|(a, b)| (a - b).abs() <= tolerance * b.abs().max(1.0))
}

struct Case {
    formula: Reference,
    lower: Vec<f64>,
    upper: Vec<f64>,
    starts: Vec<Vec<f64>>,
    solutions: Vec<Vec<f64>>,
}

impl Case {
    fn new(name: &'static str) -> Self {
        let file = load(name);
        let bounds = |key: &str, missing: f64| {
            file[key].as_array().unwrap().iter().map(|bound| bound.as_f64().unwrap_or(missing)).collect()
        };
        Self {
            formula: Reference { name, parameters: file["parameters"].clone() },
            lower: bounds("lower", f64::NEG_INFINITY),
            upper: bounds("upper", f64::INFINITY),
            starts: points(&file["starts"], "x"),
            solutions: points(&file["solutions"], "x"),
        }
    }

    fn automatic(&self) -> impl Map + use<> {
        AutoDiff::new(
            self.lower.len(),
            Reference { name: self.formula.name, parameters: self.formula.parameters.clone() },
        )
    }

    fn is_solved_by(&self, x: &[f64]) -> bool {
        let mut f = vec![0.0; x.len()];
        self.formula.evaluate(x, &mut f);
        let holds =
            (0..x.len()).all(|i| f[i].clamp(x[i] - self.upper[i], x[i] - self.lower[i]).abs() <= 1e-9);
        // Shipments in `transport` are not unique, but its price differences are.
        let margins = |x: &[f64]| x[6..].iter().map(|price| price - x[6]).collect::<Vec<f64>>();
        let agrees = |listed: &Vec<f64>| {
            if self.formula.name == "transport" {
                close(&margins(x), &margins(listed), 1e-7)
            } else {
                close(x, listed, 1e-6)
            }
        };
        holds && self.solutions.iter().any(agrees)
    }

    /// What went wrong from each start.
    fn failures(&self, map: impl Map, starts: &[Vec<f64>]) -> Vec<String> {
        let problem = Problem::new(map, Bounds::new(&self.lower[..], &self.upper[..]).unwrap()).unwrap();
        let (mut failures, mut evaluations) = (Vec::new(), Vec::new());
        for start in starts {
            let solution = Solver::new(Auto::new()).solve_from(&problem, start).unwrap();
            evaluations.push(solution.counts.evaluations);
            if !(solution.is_solved() && self.is_solved_by(&solution.x)) {
                failures
                    .push(format!("{} from {start:?}: {solution} at {:?}", self.formula.name, solution.x));
            }
        }
        println!("{}: evaluations {:?}", self.formula.name, &evaluations[..evaluations.len().min(12)]);
        failures
    }
}

fn none_fail(failures: impl Fn(Case) -> Vec<String>) {
    let failures: Vec<String> = PROBLEMS.into_iter().map(Case::new).flat_map(failures).collect();
    assert!(
        failures.is_empty(),
        "{} failed:\n{}",
        failures.len(),
        failures[..failures.len().min(12)].join("\n")
    );
}

#[test]
#[ignore = "needs the reference data"]
fn every_problem_solves_from_every_start() {
    none_fail(|case| case.failures(case.automatic(), &case.starts));
}

#[test]
#[ignore = "needs the reference data"]
fn every_problem_solves_without_derivatives() {
    none_fail(|case| {
        case.failures(visolve::map(case.lower.len(), |x, f| case.formula.evaluate(x, f)), &case.starts)
    });
}

#[test]
#[ignore = "needs the reference data"]
fn every_problem_solves_from_the_origin_and_from_random_starts() {
    none_fail(|case| {
        let (n, mut random) = (case.lower.len(), fastrand::Rng::with_seed(1));
        let mut entry = move || if random.u8(..5) == 0 { 0.0 } else { 10f64.powf(6.0 * random.f64() - 3.0) };
        let starts: Vec<Vec<f64>> =
            (0..40).map(|k| (0..n).map(|_| if k == 0 { 0.0 } else { entry() }).collect()).collect();
        case.failures(case.automatic(), &starts)
    });
}
