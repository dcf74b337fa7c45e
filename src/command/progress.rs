//! What standard error shows during a run. A failure to write there must not end the run.

use std::io::{Write, stderr};
use std::time::Duration;

use indicatif::{ProgressBar, ProgressDrawTarget, ProgressStyle};

use crate::{Error, Problem, Solution, Solver};

/// Shorter runs show no bar.
const LONG_RUN: Duration = Duration::from_millis(500);

/// Solves, with a line for each iteration.
pub fn with_log(solver: Solver, problem: &Problem, tolerance: f64) -> Result<Solution, Error> {
    let _ = writeln!(stderr(), "{} variables, tolerance {tolerance:e}", problem.dimension());
    let _ = writeln!(
        stderr(),
        "{:>9} {:>10} {:>10} {:>12} {:>9}  method",
        "iteration",
        "residual",
        "step",
        "evaluations",
        "seconds"
    );
    let mut solver = solver.observer(|progress| {
        let (evaluations, seconds) = (progress.counts.evaluations, progress.elapsed.as_secs_f64());
        progress.remarks.iter().for_each(|remark| _ = writeln!(stderr(), "{remark}"));
        let line = format!(
            "{:>9} {:>10.2e} {:>10.2e} {evaluations:>12} {seconds:>9.3}  {}",
            progress.iteration, progress.residual, progress.step_length, progress.method
        );
        let _ = writeln!(stderr(), "{line}");
    });
    let solution = solver.solve(problem)?;
    let _ = writeln!(stderr(), "{solution:#}");
    Ok(solution)
}

/// Solves, with a bar if standard error is a terminal. It fills with the digits gained toward the tolerance.
pub fn with_bar(solver: Solver, problem: &Problem, tolerance: f64) -> Result<Solution, Error> {
    const LENGTH: u64 = 1000;
    let style = ProgressStyle::with_template("{elapsed:>4} [{bar:24}] {wide_msg}")
        .unwrap_or_else(|_| ProgressStyle::default_bar());
    let bar = ProgressBar::with_draw_target(Some(LENGTH), ProgressDrawTarget::hidden())
        .with_style(style.progress_chars("=> "));
    let (finished, wait) = std::sync::mpsc::channel::<()>();
    let (observed, mut first, mut best) = (bar.clone(), None, f64::INFINITY);
    let mut solver = solver.observer(move |progress| {
        best = best.min(progress.residual);
        let first = *first.get_or_insert(progress.residual.min(f64::MAX));
        observed.set_position(
            (LENGTH as f64 * (first / best).ln() / (first / tolerance.max(f64::EPSILON)).ln()) as u64,
        );
        observed.set_message(format!(
            "residual {best:.1e}, iteration {}, {}",
            progress.iteration, progress.method
        ));
    });
    // A thread reveals the bar, because one iteration of a large model can take longer than the wait.
    let solution = std::thread::scope(|scope| {
        let bar = &bar;
        scope.spawn(move || {
            if wait.recv_timeout(LONG_RUN) == Err(std::sync::mpsc::RecvTimeoutError::Timeout) {
                bar.set_draw_target(ProgressDrawTarget::stderr());
                bar.enable_steady_tick(Duration::from_millis(200));
            }
        });
        let solution = solver.solve(problem);
        drop(finished);
        solution
    });
    bar.finish_and_clear();
    solution
}
