//! What the Python package adds: the same problems here and in binding.py, on one thread.
//!
//! `cargo bench --bench python -- PYTHON`, with an interpreter that has the package and scipy.

#[allow(dead_code, reason = "the other benchmarks use the rest")]
mod common;

use std::process::Command;
use std::time::Instant;

use common::number;
use serde_json::json;
use visolve::map::{Affine, Pattern};
use visolve::{Auto, Error, Matrix, Problem, Solver, Triplets, set::Bounds};

const N: usize = 10_000;

/// The stencil of a square grid, with a little convection.
fn stencil(diagonal: f64) -> Result<Matrix, Error> {
    let (side, mut entries) = (N.isqrt(), Triplets::new(N, N));
    for i in 0..N {
        let beside = [
            (i.wrapping_sub(side), -1.0),
            (i.wrapping_sub(1), -1.2),
            (i, diagonal),
            (i + 1, -0.8),
            (i + side, -1.0),
        ];
        beside.into_iter().filter(|entry| entry.0 < N).for_each(|(j, entry)| entries.add(i, j, entry));
    }
    Matrix::sparse(entries.build()?)
}

/// The fastest of some runs, less the time in the user's functions.
fn child(case: &str) -> Result<(), Error> {
    let matrix = stencil(if case == "easy-matrix" { 4.5 } else { 4.01 })?;
    let (n, constant): (_, Vec<f64>) = (N, (0..N).map(|i| (i % 701) as f64 / 701.0 - 0.5).collect());
    let cubic = || {
        visolve::map(n, |x, f| {
            matrix.add_product(x, f);
            (0..n).for_each(|i| f[i] = f[i] + x[i] * x[i] * x[i] + constant[i]);
        })
    };
    let run = |_| {
        let (began, set) = (Instant::now(), Bounds::nonnegative(n));
        let problem = match case {
            "function" => Problem::new(cubic(), set),
            "pattern" => Problem::new(
                cubic().with_pattern(Pattern::new(n, matrix.direct().iter().map(|entry| entry.1))?),
                set,
            ),
            _ => Problem::new(Affine::new(matrix.clone(), constant.clone())?, set),
        };
        let solution = Solver::new(Auto::new()).threads(1).solve(&problem?)?;
        assert!(solution.is_solved(), "{solution}");
        let in_f = if case.ends_with("matrix") { Default::default() } else { solution.times.evaluations };
        Ok(((began.elapsed() - in_f).as_secs_f64(), solution.counts.evaluations))
    };
    let runs = (0..5).map(run).collect::<Result<Vec<(f64, u64)>, Error>>()?;
    println!(
        "{}",
        json!({ "seconds": runs.iter().map(|run| run.0).fold(f64::MAX, f64::min), "evaluations": runs[0].1 })
    );
    Ok(())
}

fn main() -> Result<(), Error> {
    let arguments = common::arguments();
    let python = arguments.first().expect("an interpreter");
    if python == "child" {
        return child(&arguments[1]);
    }
    println!("{:12} {:>11} {:>10} {:>10} {:>10}  ratio", "", "evaluations", "solver", "F", "Python");
    for case in ["function", "pattern", "matrix", "easy-matrix"] {
        let mut binding = Command::new(python);
        binding.args([concat!(env!("CARGO_MANIFEST_DIR"), "/benches/binding.py"), case]);
        let reports = common::medians(&mut [common::child(&[case]), binding], 3);
        let [solver, in_f, whole] = [(0, "seconds"), (1, "in_f"), (1, "seconds")]
            .map(|(side, key)| 1e3 * number(&reports[side], key));
        let counts = format!("{}/{}", reports[0]["evaluations"], reports[1]["evaluations"]);
        println!(
            "{case:12} {counts:>11} {solver:7.1} ms {in_f:7.1} ms {whole:7.1} ms {:6.2}",
            whole / (solver + in_f)
        );
    }
    Ok(())
}
