//! The obstacle problem to a natural residual of 1e-10, against PETSc.
//!
//! `cargo bench --bench obstacle [-- SIDE [PYTHON]]`, where PYTHON is an interpreter that can import
//! petsc4py. Without one, only visolve is timed.

mod common;
#[path = "../tests/families/mod.rs"]
mod families;

use std::process::Command;

use common::{arguments, child, medians, number, print, solve_and_report};

const TOLERANCE: f64 = 1e-10;

fn measure(side: usize, variant: &str, threads: usize) {
    let problem = match variant {
        "shuffled" => {
            let mut place: Vec<usize> = (0..side * side).collect();
            fastrand::Rng::with_seed(1).shuffle(&mut place);
            families::obstacle_with(side, 0.0, |k| place[k])
        }
        "windy" => families::obstacle_with(side, 5.0, |k| k),
        _ => families::obstacle(side),
    };
    solve_and_report(&problem, TOLERANCE, threads);
}

fn main() {
    let arguments = arguments();
    let arguments: Vec<&str> = arguments.iter().map(String::as_str).collect();
    if let ["child", side, variant, threads] = arguments[..] {
        return measure(side.parse().expect("a side"), variant, threads.parse().expect("a thread count"));
    }

    let side = arguments.first().copied().unwrap_or("500");
    let ours = [("plain", "1"), ("plain", "2"), ("shuffled", "1"), ("windy", "1")];
    let mut labels: Vec<String> =
        ours.iter().map(|(variant, threads)| format!("visolve, {variant}, threads {threads}")).collect();
    let mut commands: Vec<Command> =
        ours.iter().map(|(variant, threads)| child(&[side, variant, threads])).collect();
    for (python, linear_solver) in
        arguments.get(1).into_iter().flat_map(|python| ["hypre", "cholmod"].map(|solver| (python, solver)))
    {
        let mut command = Command::new(python);
        command.args([
            concat!(env!("CARGO_MANIFEST_DIR"), "/benches/petsc_obstacle.py"),
            side,
            linear_solver,
        ]);
        command.env("OMP_NUM_THREADS", "1").env("OPENBLAS_NUM_THREADS", "1");
        labels.push(format!("PETSc, {linear_solver}"));
        commands.push(command);
    }

    let reports = medians(&mut commands, 3);
    labels.iter().zip(&reports).for_each(|(label, report)| print(label, report));
    let seconds: Vec<f64> = reports.iter().map(|report| number(report, "seconds")).collect();
    println!("two threads are {:.2} times as fast as one", seconds[0] / seconds[1]);
    if let Some(best) = seconds[ours.len()..].iter().copied().reduce(f64::min) {
        println!("one thread is {:.1} times as fast as PETSc's best", best / seconds[0]);
    }
}
