//! `visolve solve`.

use std::error::Error;
use std::io::Write;
use std::path::PathBuf;
use std::time::Duration;

use clap::builder::PossibleValuesParser;
use visolve::method::{NAMED, by_name};
use visolve::models::{Model, ModelFile};
use visolve::{DEFAULT_TOLERANCE, Solver};

use crate::report::Report;
use crate::{Output, progress};

#[derive(clap::Args)]
pub struct Options {
    /// The model file: .toml, .qps or .mps
    file: PathBuf,
    /// The method; `visolve methods` describes them
    #[arg(long, value_name = "NAME", default_value = "auto", hide_possible_values = true)]
    #[arg(value_parser = PossibleValuesParser::new(NAMED.iter().map(|named| named.name)))]
    method: String,
    /// The residual at which the model counts as solved [default: 1e-9]
    #[arg(long, value_name = "X", value_parser = not_negative, allow_hyphen_values = true)]
    tol: Option<f64>,
    /// Stop after this many iterations [default: 100000]
    #[arg(long, value_name = "N")]
    max_iterations: Option<u64>,
    /// Stop after this many seconds
    #[arg(long, value_name = "SECONDS", value_parser = not_negative, allow_hyphen_values = true)]
    time_limit: Option<f64>,
    /// The most threads to use [default: one per core]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=1024))]
    threads: Option<u16>,
    /// Print one JSON object instead of tables
    #[arg(long)]
    json: bool,
    /// Log each iteration to standard error
    #[arg(long)]
    verbose: bool,
}

fn not_negative(text: &str) -> Result<f64, &'static str> {
    text.parse()
        .ok()
        .filter(|number: &f64| number.is_finite() && *number >= 0.0)
        .ok_or("must be a finite number, 0 or more")
}

pub fn run(options: &Options) -> Result<Output, Box<dyn Error>> {
    let file = ModelFile::read(&options.file)?;
    for warning in file.warnings() {
        let _ = writeln!(std::io::stderr(), "warning: {warning}");
    }
    let problem = file.model().problem()?;

    let tolerance = options.tol.unwrap_or(DEFAULT_TOLERANCE);
    let solver = match file.model() {
        Model::Program(program) if options.method == "auto" => Solver::new(program.program.method()),
        _ => Solver::new(by_name(&options.method).ok_or("unknown method")?),
    };
    let mut solver = solver.tolerance(tolerance).threads(options.threads.map_or(0, usize::from));
    if let Some(limit) = options.max_iterations {
        solver = solver.max_iterations(limit);
    }
    if let Some(seconds) = options.time_limit {
        solver = solver.time_limit(Duration::try_from_secs_f64(seconds).unwrap_or(Duration::MAX));
    }
    let solution = if options.verbose {
        progress::with_log(solver, &problem, tolerance)
    } else {
        progress::with_bar(solver, &problem, tolerance)
    }?;

    let report = match file.model() {
        Model::Oligopoly(oligopoly) => Report::of_oligopoly(&oligopoly.outcome(&solution.x)?),
        Model::Program(program) => {
            Report::of_program(program, &program.outcome(&solution.x)?, solution.certificate.as_ref())
        }
        Model::Economy(economy) => {
            if solution.is_solved() {
                economy.check_numeraire(&solution.x).map_err(|error| file.locate(&error))?;
            }
            Report::of_economy(&economy.outcome(&solution.x)?)
        }
    };
    Ok(Output {
        text: if options.json { report.json(&solution) } else { report.text(&solution) },
        success: solution.is_solved(),
    })
}
