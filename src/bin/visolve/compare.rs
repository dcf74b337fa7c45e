//! `visolve compare`.

use std::error::Error;
use std::path::PathBuf;
use std::time::Duration;

use serde_json::{Value, json};
use visolve::compare::{Comparison, Results, Run};
use visolve::method::by_name;

use crate::options::{method_name, not_negative, read_model, seconds, threads};
use crate::table::Table;
use crate::{Output, file};

#[derive(clap::Args)]
pub struct Options {
    /// The model file: .toml, .qps or .mps
    file: PathBuf,
    /// The methods, separated by commas [default: all that apply]
    #[arg(long, value_name = "NAMES", value_delimiter = ',', value_parser = method_name(), hide_possible_values = true)]
    methods: Vec<String>,
    /// Draw the residual against iterations and against time
    #[arg(long, value_name = "FILE.svg")]
    plot: Option<PathBuf>,
    /// The residual at which the model counts as solved
    #[arg(long, value_name = "X", default_value = "1e-9", value_parser = not_negative, allow_hyphen_values = true)]
    tol: f64,
    /// Stop each method after this many iterations
    #[arg(long, value_name = "N", default_value_t = 10_000)]
    max_iterations: u64,
    /// Stop each method after this many seconds
    #[arg(long, value_name = "SECONDS", default_value = "2", value_parser = seconds, allow_hyphen_values = true)]
    time_limit: Duration,
    /// The most threads to use [default: one per core]
    #[arg(long, value_name = "N", value_parser = threads)]
    threads: Option<usize>,
    /// Print one JSON object, with the traces, instead of a table
    #[arg(long)]
    json: bool,
}

pub fn run(options: &Options) -> Result<Output, Box<dyn Error>> {
    let file = read_model(&options.file)?;
    let mut comparison = if options.methods.is_empty() { Comparison::of_all() } else { Comparison::new() };
    for name in &options.methods {
        comparison = comparison.with(name, by_name(name).ok_or("unknown method")?);
    }
    let results = comparison
        .tolerance(options.tol)
        .max_iterations(options.max_iterations)
        .time_limit(options.time_limit)
        .threads(options.threads.unwrap_or(0))
        .run(&file.model().problem()?)?;
    if let Some(path) = &options.plot {
        file::write_whole(path, &results.svg())?;
    }
    let text = if options.json { format!("{:#}\n", as_json(&results)) } else { as_text(&results) };
    Ok(Output { text, success: results.runs.iter().any(|run| run.solution.is_solved()) })
}

fn as_text(results: &Results) -> String {
    let mut table = Table::new(
        &["Method", "Status"],
        &["Iterations", "Evaluations", "Jacobians", "Seconds", "Residual", "Observed rate"],
    );
    for Run { name, solution, rate, .. } in &results.runs {
        let counts = [solution.iterations, solution.counts.evaluations, solution.counts.jacobians]
            .map(|count| count.to_string());
        let figures = [
            format!("{:.6}", solution.times.total.as_secs_f64()),
            format!("{:.1e}", solution.residual),
            rate.to_string(),
        ];
        table.add_cells([name.clone(), solution.status.to_string()].into_iter().chain(counts).chain(figures));
    }
    let skipped: String =
        results.skipped.iter().map(|(name, reason)| format!("Skipped {name}: {reason}\n")).collect();
    format!("{table}{}{skipped}", if skipped.is_empty() { "" } else { "\n" }).trim_start().to_owned()
}

fn as_json(results: &Results) -> Value {
    let run = |Run { name, solution, trace, rate, .. }: &Run| {
        json!({
            "method": name,
            "status": solution.status.to_string(),
            "iterations": solution.iterations,
            "evaluations": solution.counts.evaluations,
            "jacobians": solution.counts.jacobians,
            "seconds": solution.times.total.as_secs_f64(),
            "residual": solution.residual,
            "rate": rate.to_string(),
            "trace": {
                "residual": trace.iter().map(|sample| sample.residual).collect::<Value>(),
                "evaluations": trace.iter().map(|sample| sample.evaluations).collect::<Value>(),
                "seconds": trace.iter().map(|sample| sample.seconds).collect::<Value>(),
            },
        })
    };
    let skipped = results.skipped.iter().map(|(name, reason)| json!({ "method": name, "reason": reason }));
    json!({ "methods": results.runs.iter().map(run).collect::<Value>(), "skipped": skipped.collect::<Value>() })
}
