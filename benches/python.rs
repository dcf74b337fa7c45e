//! What the Python package adds: the same problems here and in binding.py, on one thread.
//! The two take turns, so that each pair of runs meets the same load on the machine.
//!
//! `cargo bench --bench python -- PYTHON`, with an interpreter that has the package and scipy.

#[allow(dead_code, reason = "the other benchmarks use the rest")]
mod common;

use std::io::{BufRead, BufReader, Write};
use std::process::{Command, Stdio};
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::time::Instant;

use common::number;
use visolve::map::{Affine, Pattern};
use visolve::{Auto, Error, Matrix, Problem, Solver, Triplets, set::Bounds};

const N: usize = 10_000;

/// Interpreters differ by a few percent from one process to the next.
const PROCESSES: usize = 7;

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

/// The seconds of a run outside the user's function, and its evaluations.
fn run(case: &str, matrix: &Matrix, constant: &[f64]) -> Result<(f64, u64), Error> {
    let nanoseconds_in_f = AtomicU64::new(0);
    let cubic = || {
        visolve::map(N, |x, f| {
            let began = Instant::now();
            matrix.add_product(x, f);
            (0..N).for_each(|i| f[i] = f[i] + x[i] * x[i] * x[i] + constant[i]);
            nanoseconds_in_f.fetch_add(began.elapsed().as_nanos() as u64, Relaxed);
        })
    };
    let (began, set) = (Instant::now(), Bounds::nonnegative(N));
    let problem = match case {
        "function" => Problem::new(cubic(), set),
        "pattern" => Problem::new(
            cubic().with_pattern(Pattern::new(N, matrix.direct().iter().map(|entry| entry.1))?),
            set,
        ),
        _ => Problem::new(Affine::new(matrix.clone(), constant)?, set),
    };
    let solution = Solver::new(Auto::new()).threads(1).solve(&problem?)?;
    assert!(solution.is_solved(), "{solution}");
    let in_f = 1e-9 * nanoseconds_in_f.load(Relaxed) as f64;
    Ok((began.elapsed().as_secs_f64() - in_f, solution.counts.evaluations))
}

/// For each pair of runs: the solver's seconds in Rust, those in the Python F, Python's in all, and the ratio.
fn pairs(python: &str, case: &str, count: usize) -> Result<Vec<[f64; 4]>, Box<dyn std::error::Error>> {
    let matrix = stencil(if case == "easy-matrix" { 4.5 } else { 4.01 })?;
    let constant: Vec<f64> = (0..N).map(|i| (i % 701) as f64 / 701.0 - 0.5).collect();
    let mut binding = Command::new(python)
        .args([concat!(env!("CARGO_MANIFEST_DIR"), "/benches/binding.py"), case])
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .spawn()?;
    let (mut requests, reports) = binding.stdin.take().zip(binding.stdout.take()).ok_or("no pipes")?;
    let (mut reports, mut pairs) = (BufReader::new(reports).lines(), Vec::new());
    for _ in 0..count {
        writeln!(requests)?;
        let report = serde_json::from_str(&reports.next().ok_or("binding.py has failed")??)?;
        let (solver, evaluations) = run(case, &matrix, &constant)?;
        let (in_f, whole) = (number(&report, "in_f"), number(&report, "seconds"));
        assert_eq!(report["evaluations"], evaluations, "the two sides must do the same work");
        pairs.push([solver, in_f, whole, whole / (solver + in_f)]);
    }
    drop(requests);
    binding.wait()?;
    Ok(pairs)
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let python = common::arguments().pop().ok_or("name an interpreter")?;
    println!("{:12} {:>10} {:>10} {:>10}  ratio, with its quartiles", "", "solver", "F", "Python");
    for (case, count) in [("function", 50), ("easy-matrix", 100), ("matrix", 3), ("pattern", 2)] {
        let mut pairs =
            (0..PROCESSES).map(|_| pairs(&python, case, count)).collect::<Result<Vec<_>, _>>()?.concat();
        let mut quartile = |column: usize, quarters: usize| {
            pairs.sort_by(|a, b| a[column].total_cmp(&b[column]));
            pairs[quarters * PROCESSES * count / 4][column]
        };
        let [solver, in_f, whole] = [0, 1, 2].map(|column| 1e3 * quartile(column, 2));
        let [low, ratio, high] = [1, 2, 3].map(|quarters| quartile(3, quarters));
        println!(
            "{case:12} {solver:7.1} ms {in_f:7.1} ms {whole:7.1} ms {ratio:6.2} ({low:.2} to {high:.2})"
        );
    }
    Ok(())
}
