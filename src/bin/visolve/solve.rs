//! `visolve solve`.

use std::error::Error;
use std::path::PathBuf;
use std::time::Duration;

use visolve::backend::Nested;
use visolve::merit::{Gap, Residual};
use visolve::method::{Named, frank_wolfe};
use visolve::models::Model;
use visolve::step::{Armijo, Exact, Fixed, Harker};
use visolve::{Method, Solver};

use crate::options::{method_name, not_negative, read_model, seconds, threads};
use crate::report::Report;
use crate::{Output, progress};

#[derive(clap::Args)]
pub struct Options {
    /// The model file: .toml, .qps or .mps
    file: PathBuf,
    /// The method; `visolve methods` describes them
    #[arg(long, value_name = "NAME", default_value = "auto", value_parser = method_name(), hide_possible_values = true)]
    method: String,
    /// Another step rule for the method: unit, a fixed length, gap, exact-gap, primal-gap, residual or harker
    #[arg(long, value_name = "RULE", value_parser = step)]
    step: Option<Step>,
    /// Truncate the method's subproblems after this many Frank-Wolfe steps
    #[arg(long, value_name = "K")]
    inner_steps: Option<u64>,
    /// The residual at which the model counts as solved
    #[arg(long, value_name = "X", default_value = "1e-9", value_parser = not_negative, allow_hyphen_values = true)]
    tol: f64,
    /// Stop after this many iterations
    #[arg(long, value_name = "N", default_value_t = 100_000)]
    max_iterations: u64,
    /// Stop after this many seconds
    #[arg(long, value_name = "SECONDS", value_parser = seconds, allow_hyphen_values = true)]
    time_limit: Option<Duration>,
    /// The most threads to use [default: one per core]
    #[arg(long, value_name = "N", value_parser = threads)]
    threads: Option<usize>,
    /// Print one JSON object instead of tables
    #[arg(long)]
    json: bool,
    /// Log each iteration to standard error
    #[arg(long)]
    verbose: bool,
}

#[derive(Clone, Copy)]
enum Step {
    Fixed(f64),
    Gap,
    ExactGap,
    PrimalGap,
    Residual,
    Harker,
}

fn step(text: &str) -> Result<Step, &'static str> {
    Ok(match text {
        "unit" => Step::Fixed(1.0),
        "gap" => Step::Gap,
        "exact-gap" => Step::ExactGap,
        "primal-gap" => Step::PrimalGap,
        "residual" => Step::Residual,
        "harker" => Step::Harker,
        length => Step::Fixed(
            length
                .parse()
                .map_err(|_| "must be unit, a length, gap, exact-gap, primal-gap, residual or harker")?,
        ),
    })
}

fn method(options: &Options) -> Result<Box<dyn Method>, Box<dyn Error>> {
    let named = Named::find(&options.method).ok_or("unknown method")?;
    if options.step.is_none() && options.inner_steps.is_none() {
        return Ok(named.build());
    }
    let refusal = format!(
        "--step and --inner-steps need a --method that is partial linearization, and {} is not",
        named.name
    );
    let mut method = named.instance().ok_or(refusal)?;
    if let Some(steps) = options.inner_steps {
        method = method.backend(Nested::new(frank_wolfe()).steps(steps));
    }
    Ok(Box::new(match options.step {
        None => method,
        Some(Step::Fixed(length)) => method.step(Fixed(length)),
        Some(Step::Gap) => method.step(Armijo::on(Gap::regularized(1.0))),
        Some(Step::ExactGap) => method.step(Exact::on(Gap::regularized(1.0))),
        Some(Step::PrimalGap) => method.step(Armijo::on(Gap::primal())),
        Some(Step::Residual) => method.step(Armijo::on(Residual::new())),
        Some(Step::Harker) => method.step(Harker),
    }))
}

pub fn run(options: &Options) -> Result<Output, Box<dyn Error>> {
    let (method, file, tolerance) = (method(options)?, read_model(&options.file)?, options.tol);
    let problem = file.model().problem()?;
    let solver = match file.model() {
        Model::Program(program) if options.method == "auto" => Solver::new(program.program.method()),
        _ => Solver::new(method),
    };
    let solver = solver
        .tolerance(tolerance)
        .max_iterations(options.max_iterations)
        .time_limit(options.time_limit.unwrap_or(Duration::MAX))
        .threads(options.threads.unwrap_or(0));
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
