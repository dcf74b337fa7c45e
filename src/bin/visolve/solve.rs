//! `visolve solve`.

use std::error::Error;
use std::path::PathBuf;

use visolve::Solver;
use visolve::merit::Gap;
use visolve::method::Named;
use visolve::models::Model;

use crate::Output;
use crate::options::{method_name, not_negative, read_model};
use crate::report::Report;
use crate::run::Run;

#[derive(clap::Args)]
pub struct Options {
    /// The model file: .toml, .qps or .mps
    file: PathBuf,
    /// The method; `visolve methods` describes them
    #[arg(long, value_name = "NAME", default_value = "auto", value_parser = method_name(), hide_possible_values = true)]
    method: String,
    /// The residual at which the model counts as solved
    #[arg(long, value_name = "X", default_value = "1e-9", value_parser = not_negative, allow_hyphen_values = true)]
    tol: f64,
    #[command(flatten)]
    run: Run,
}

pub fn run(options: &Options) -> Result<Output, Box<dyn Error>> {
    let (named, file) = (Named::find(&options.method).ok_or("unknown method")?, read_model(&options.file)?);
    let solver = match file.model() {
        _ if options.run.changes_the_method() => {
            Solver::new(options.run.changed(named.instance(), || Gap::regularized(1.0))?)
        }
        Model::Program(program) if named.name == "auto" => Solver::new(program.program.method()),
        _ => Solver::new(named.build()),
    };
    let solution = options.run.solve(solver, &file.model().problem()?, options.tol)?;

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
    let text = if options.run.json { report.json(&solution) } else { report.text(&solution) };
    Ok(Output::new(text, solution.is_solved()))
}
