//! Quadratic programs against PIQP and Clarabel, on one thread, set-up included.
//!
//! `cargo bench --bench qp -- FOLDER [PYTHON]`, where FOLDER has QPS files and their index.csv, and
//! PYTHON is an interpreter that can import piqp, clarabel and scipy.

#[allow(dead_code, reason = "this benchmark needs no child processes")]
mod common;
#[path = "../tests/families/mod.rs"]
mod families;

use std::path::Path;
use std::process::Command;
use std::time::{Duration, Instant};

use families::programs::{judge, listed, passes};
use serde_json::{Value, json};
use visolve::{Matrix, QuadraticProgram, Solver};

/// A failure counts as this many seconds, and the geometric mean is shifted by this many.
const LIMIT: f64 = 10.0;
const SHIFT: f64 = 0.01;
const ROUNDS: usize = 3;

fn ours(read: &QuadraticProgram) -> Value {
    let mut fastest = f64::INFINITY;
    let mut run = || {
        let (quadratic, linear, constraints) =
            (read.quadratic().clone(), read.linear().to_vec(), read.constraints().clone());
        let began = Instant::now();
        let program = QuadraticProgram::new(Matrix::sparse(quadratic).unwrap(), linear, constraints)
            .unwrap()
            .with_constant(read.constant());
        let solution = Solver::new(program.method())
            .threads(1)
            .time_limit(Duration::from_secs_f64(LIMIT))
            .solve(&program.problem().unwrap())
            .unwrap();
        let outcome = program.outcome(&solution.x).unwrap();
        fastest = fastest.min(began.elapsed().as_secs_f64());
        json!({ "solved": solution.is_solved(), "seconds": fastest, "x": outcome.x, "y": outcome.rows, "z": outcome.bounds })
    };
    (0..ROUNDS).map(|_| run()).last().unwrap()
}

fn peers(python: &str, program: &QuadraticProgram) -> Vec<Value> {
    let constraints = program.constraints();
    let rows = || constraints.rows();
    let data = json!({
        "p": program.quadratic().iter().map(|(value, (i, j))| (i, j, value)).collect::<Vec<_>>(),
        "a": rows().enumerate().flat_map(|(i, row)| row.0.iter().map(move |(j, value)| (i, j, value))).collect::<Vec<_>>(),
        "q": program.linear(),
        "l": rows().map(|row| row.1).collect::<Vec<_>>(),
        "u": rows().map(|row| row.2).collect::<Vec<_>>(),
        "lb": constraints.lower(),
        "ub": constraints.upper(),
    });
    let path = Path::new(env!("CARGO_TARGET_TMPDIR")).join("program.json");
    std::fs::write(&path, data.to_string()).unwrap();
    let mut command = Command::new(python);
    command
        .arg(concat!(env!("CARGO_MANIFEST_DIR"), "/benches/qp_peers.py"))
        .arg(path)
        .arg(ROUNDS.to_string());
    let output = command.env("OMP_NUM_THREADS", "1").env("OPENBLAS_NUM_THREADS", "1").output().unwrap();
    serde_json::from_slice(&output.stdout)
        .unwrap_or_else(|_| panic!("{}", String::from_utf8_lossy(&output.stderr)))
}

fn main() {
    let arguments = common::arguments();
    let Some(folder) = arguments.first() else {
        return eprintln!("give a folder of QPS files with an index.csv");
    };
    let mut table: Vec<Vec<Option<f64>>> = Vec::new();
    println!("{:<10} {:>10} {:>10} {:>10}   (ms)", "", "visolve", "piqp", "clarabel");
    for (name, program, optimum) in listed(Path::new(folder)) {
        let reports = [ours(&program)]
            .into_iter()
            .chain(arguments.get(1).into_iter().flat_map(|python| peers(python, &program)));
        let seconds = |report: Value| {
            let [x, y, z] = ["x", "y", "z"].map(|key| {
                report[key]
                    .as_array()
                    .unwrap()
                    .iter()
                    .map(|v| v.as_f64().unwrap_or(f64::NAN))
                    .collect::<Vec<f64>>()
            });
            let right = report["solved"] == true && passes(judge(&program, &x, &y, &z), optimum);
            Some(common::number(&report, "seconds")).filter(|&seconds| right && seconds <= LIMIT)
        };
        table.push(reports.map(seconds).collect());
        let cells: String = table[table.len() - 1]
            .iter()
            .map(|time| {
                time.map_or_else(|| format!(" {:>10}", "failed"), |time| format!(" {:>10.2}", 1e3 * time))
            })
            .collect();
        println!("{name:<10}{cells}");
    }

    let mean = |rows: &[&Vec<Option<f64>>], solver: usize| {
        1e3 * ((rows.iter().map(|row| (row[solver].unwrap_or(LIMIT) + SHIFT).ln()).sum::<f64>()
            / rows.len() as f64)
            .exp()
            - SHIFT)
    };
    let (all, common): (Vec<_>, Vec<_>) =
        (table.iter().collect(), table.iter().filter(|row| row.iter().all(Option::is_some)).collect());
    for (solver, name) in ["visolve", "piqp", "clarabel"].into_iter().enumerate().take(table[0].len()) {
        let solved = table.iter().filter(|row| row[solver].is_some()).count();
        println!(
            "{name:<10} {solved} of {} solved, mean {:.1} ms; {:.1} ms on the {} that all solve",
            all.len(),
            mean(&all, solver),
            mean(&common, solver),
            common.len()
        );
    }
}
