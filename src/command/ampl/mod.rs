//! `visolve STUB -AMPL [key=value …]`, by which AMPL, Pyomo and JuMP call a solver.

mod keywords;

use std::error::Error;
use std::ffi::OsString;
use std::path::PathBuf;
use std::time::Duration;

use vi_core::file::{plain_or_gz, without_gz};

use crate::command::explanation::described;
use crate::command::interrupt::INTERRUPT;
use crate::command::options::{PATHS_TOLERANCE, not_negative, read_model, seconds, threads, warn};
use crate::command::{Output, file, progress};
use crate::method::Named;
use crate::models::{Complementarity, Model};
use crate::{Diagnosis, Solver, Status};

/// The result codes. Clients read any below 200 as solved, and Pyomo raises an error at 500.
const SOLVED: u16 = 0;
const INFEASIBLE: u16 = 200;
const NOT_SOLVED: u16 = 400;

const KEYWORDS: [&str; 6] =
    ["convergence_tolerance", "major_iteration_limit", "time_limit", "threads", "method", "output"];

struct Settings {
    method: Named,
    tolerance: f64,
    iterations: u64,
    time_limit: Duration,
    threads: usize,
    output: bool,
}

impl Settings {
    fn set(&mut self, key: &str, value: &str) -> Result<(), String> {
        match key {
            "convergence_tolerance" => self.tolerance = not_negative(value)?,
            "major_iteration_limit" => self.iterations = not_negative(value)? as u64,
            "time_limit" => self.time_limit = seconds(value)?,
            "threads" => self.threads = threads(value)?,
            "method" => self.method = Named::find(value).ok_or("must be one of `visolve methods`")?,
            "output" => {
                self.output = match value.to_lowercase().as_str() {
                    "yes" | "true" | "1" | "" => true,
                    "no" | "false" | "0" => false,
                    _ => return Err("must be yes or no".to_owned()),
                }
            }
            _ => warn(format_args!("the option {key:?} is not known, and is ignored")),
        }
        Ok(())
    }

    /// From the environment and then the command line, where `key=value` and `key value` both serve.
    fn read(arguments: &[OsString]) -> Result<Self, String> {
        let method = Named::find("auto").ok_or("there is no default method")?;
        let mut settings = Self {
            method,
            tolerance: PATHS_TOLERANCE,
            iterations: 100_000,
            time_limit: Duration::MAX,
            threads: 0,
            output: false,
        };
        let environment = ["path_options", "pathampl_options", "visolve_options"]
            .into_iter()
            .filter_map(std::env::var_os)
            .map(|text| keywords::of_text(&text.to_string_lossy()));
        let given = arguments.iter().flat_map(|argument| keywords::of_argument(&argument.to_string_lossy()));
        let mut pairs: Vec<(String, String)> = Vec::new();
        for pair in
            environment.chain([given.collect()]).flat_map(|tokens| keywords::pairs(&tokens, &KEYWORDS))
        {
            // Pyomo gives each option twice.
            pairs.retain(|earlier| earlier.0 != pair.0);
            pairs.push(pair);
        }
        for (key, value) in pairs {
            settings
                .set(&key, &value)
                .map_err(|cause| format!("the option {key} is {value:?}, but {cause}"))?;
        }
        Ok(settings)
    }
}

/// The unknowns, the message and the result code.
fn solve(model: &Complementarity, settings: &Settings) -> Result<(Vec<f64>, String, u16), crate::Error> {
    let problem = match model.problem() {
        Err(empty @ crate::Error::EmptySet { .. }) => {
            return Ok((Vec::new(), empty.to_string(), INFEASIBLE));
        }
        problem => problem?,
    };
    let solver = Solver::new(settings.method.build())
        .tolerance(settings.tolerance)
        .max_iterations(settings.iterations);
    let mut solver = solver.time_limit(settings.time_limit).threads(settings.threads).cancel_on(&INTERRUPT);
    let solution = if settings.output {
        progress::with_log(solver, &problem, settings.tolerance)
    } else {
        solver.solve(&problem)
    }?;
    let diagnosis = Diagnosis::new(&problem, &solution);
    let code = match solution.status {
        Status::Solved => SOLVED,
        _ if diagnosis.is_infeasible() => INFEASIBLE,
        _ => NOT_SOLVED,
    };
    let verdict = if code == INFEASIBLE { Status::Infeasible.to_string() } else { solution.to_string() };
    let message = format!("{verdict}\n{}", described(&diagnosis, model, &solution));
    Ok((solution.x, message, code))
}

/// The arguments are those after the program's name, without `-AMPL`.
pub fn run(arguments: &[OsString]) -> Result<Output, Box<dyn Error>> {
    let (stub, options) = arguments.split_first().ok_or("-AMPL needs the stub of a .nl file")?;
    let mut path = PathBuf::from(stub);
    if !without_gz(&path).extension().is_some_and(|ending| ending.eq_ignore_ascii_case("nl")) {
        path.add_extension("nl");
    }
    let path = plain_or_gz(&path).unwrap_or(path);
    // A client must not take the answer to an earlier model for this one's.
    let answer = without_gz(&path).with_extension("sol");
    _ = std::fs::remove_file(&answer);

    let (settings, file) = (Settings::read(options)?, read_model(&path)?);
    let Model::Complementarity(model) = file.model() else { return Err("-AMPL needs a .nl file".into()) };
    let (x, message, code) = solve(model, &settings)?;
    let message = format!("visolve {}: {}\n", env!("CARGO_PKG_VERSION"), message.trim_end());
    file::write_whole(&answer, &model.solution_file(&x, &message, code))?;
    // The answer is in the file, so a closed standard output is no failure.
    _ = Output::new(message, true).print();
    Ok(Output::new(String::new(), true))
}
