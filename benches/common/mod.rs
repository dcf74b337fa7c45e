//! Each measurement runs in a process of its own, so that its peak memory is its own too.

use std::process::Command;
use std::time::Instant;

use serde_json::{Value, json};
use visolve::{Auto, Problem, Solver};

/// The arguments after `--`. Cargo adds `--bench`.
pub fn arguments() -> Vec<String> {
    std::env::args().skip(1).filter(|argument| argument != "--bench").collect()
}

/// A command that runs this benchmark again as `child ARGUMENTS`.
pub fn child(arguments: &[&str]) -> Command {
    let mut command = Command::new(std::env::current_exe().expect("the benchmark's own path"));
    command.arg("child").args(arguments);
    command
}

/// Runs the commands in turn, `rounds` times over, and returns each one's report of median time.
pub fn medians(commands: &mut [Command], rounds: usize) -> Vec<Value> {
    let mut reports: Vec<Vec<Value>> = vec![Vec::new(); commands.len()];
    for _ in 0..rounds {
        for (command, reports) in commands.iter_mut().zip(&mut reports) {
            let output = command.output().expect("the command starts");
            assert!(output.status.success(), "{command:?}: {}", String::from_utf8_lossy(&output.stderr));
            reports.push(serde_json::from_slice(&output.stdout).expect("a report in JSON"));
        }
    }
    let median = |mut reports: Vec<Value>| {
        reports.sort_by(|a, b| number(a, "seconds").total_cmp(&number(b, "seconds")));
        reports.swap_remove(rounds / 2)
    };
    reports.into_iter().map(median).collect()
}

pub fn number(report: &Value, key: &str) -> f64 {
    report[key].as_f64().unwrap_or(f64::NAN)
}

pub fn print(label: &str, report: &Value) {
    let [seconds, megabytes, residual, sum] =
        ["seconds", "megabytes", "residual", "sum"].map(|key| number(report, key));
    println!("{label:<28} {seconds:>8.3} s {megabytes:>7.1} MB   residual {residual:.1e}   sum {sum:.6}");
}

/// Solves by default and prints the child's report, with the time since `began`.
pub fn solve_and_report(problem: &Problem, tolerance: f64, threads: usize, began: Instant) {
    let solution =
        Solver::new(Auto::new()).tolerance(tolerance).threads(threads).solve(problem).expect("valid input");
    let seconds = began.elapsed().as_secs_f64();
    assert!(solution.is_solved(), "{solution}");
    let sum: f64 = solution.x.iter().sum();
    println!(
        "{}",
        json!({ "seconds": seconds, "megabytes": peak_megabytes(), "residual": solution.residual, "sum": sum })
    );
}

/// The process's peak resident memory, where Linux's /proc tells it.
fn peak_megabytes() -> Option<f64> {
    let status = std::fs::read_to_string("/proc/self/status").ok()?;
    let kilobytes: f64 = status
        .lines()
        .find_map(|line| line.strip_prefix("VmHWM:"))?
        .split_whitespace()
        .next()?
        .parse()
        .ok()?;
    Some(kilobytes / 1024.0)
}
