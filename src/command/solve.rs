//! `visolve solve`.

use std::error::Error;
use std::path::PathBuf;

use crate::command::Output;
use crate::command::options::{default_tolerance, method_name, not_negative, read_model};
use crate::command::report::Report;
use crate::command::run::Run;
use crate::merit::Gap;
use crate::method::Named;
use crate::models::{Model, ModelFile};
use crate::study::{Equilibria, Equilibrium, Search};
use crate::{Diagnosis, Problem, Solution, Solver};

#[derive(clap::Args)]
pub struct Options {
    /// The model file: .toml, .nl, .qps or .mps, perhaps with .gz
    file: PathBuf,
    /// The method; `visolve methods` describes them
    #[arg(long, value_name = "NAME", default_value = "auto", value_parser = method_name(), hide_possible_values = true)]
    method: String,
    /// The residual at which the model counts as solved [default: 1e-9, and 1e-6 for .nl]
    #[arg(long, value_name = "X", value_parser = not_negative, allow_hyphen_values = true)]
    tol: Option<f64>,
    /// Hold the natural residual against the tolerance as it is, whatever the units
    #[arg(long)]
    absolute: bool,
    /// Search for several equilibria, from this many starts
    #[arg(long, value_name = "N", conflicts_with = "verbose")]
    starts: Option<u64>,
    /// The seed of those starts
    #[arg(long, value_name = "N", default_value_t = 0, requires = "starts")]
    seed: u64,
    #[command(flatten)]
    run: Run,
}

fn report(file: &ModelFile, problem: &Problem, solution: &Solution) -> Result<Report, Box<dyn Error>> {
    Ok(match file.model() {
        Model::Oligopoly(oligopoly) => Report::of_oligopoly(&oligopoly.outcome(&solution.x)?),
        Model::Program(program) => {
            Report::of_program(program, &program.outcome(&solution.x)?, solution.certificate.as_ref())
        }
        Model::Complementarity(model) => {
            Report::of_complementarity(model, solution, &Diagnosis::new(problem, solution))
        }
        Model::Economy(economy) => {
            if solution.is_solved() {
                economy.check_numeraire(&solution.x).map_err(|error| file.locate(&error))?;
            }
            Report::of_economy(&economy.outcome(&solution.x)?)
        }
        _ => return Err("this kind of model has no report".into()),
    })
}

/// What `--json` prints for a solution of the file's problem.
pub fn outcome(file: &ModelFile, problem: &Problem, solution: &Solution) -> Result<String, Box<dyn Error>> {
    Ok(report(file, problem, solution)?.json(solution).to_string())
}

pub fn run(options: &Options) -> Result<Output, Box<dyn Error>> {
    let (named, file, run) =
        (Named::find(&options.method).ok_or("unknown method")?, read_model(&options.file)?, &options.run);
    let (problem, tolerance) =
        (file.model().problem()?, options.tol.unwrap_or(default_tolerance(file.model())));
    let chosen = || match file.model() {
        _ if run.changes_the_method() => {
            run.changed(named.instance(), || Gap::regularized(1.0)).map(Solver::new)
        }
        Model::Program(program) if named.name == "auto" => Ok(Solver::new(program.program.method())),
        _ => Ok(Solver::new(named.build())),
    };
    let solver = || chosen().map(|solver| solver.absolute(options.absolute));
    let as_json = |solution: &Solution| report(&file, &problem, solution).map(|report| report.json(solution));
    let as_text = |solution: &Solution| report(&file, &problem, solution).map(|report| report.text(solution));
    let Some(starts) = options.starts else {
        let solution = run.solve(solver()?, &problem, tolerance)?;
        let text = if run.json { format!("{:#}\n", as_json(&solution)?) } else { as_text(&solution)? };
        return Ok(Output::new(text, solution.is_solved()));
    };

    let search = Search::new(starts).seed(options.seed).threads(run.threads.unwrap_or(0));
    let Equilibria { first, distinct, .. } =
        search.run_with(&problem, || solver().map(|solver| run.limited(solver, tolerance)))?;
    let text = if run.json {
        let counted = |Equilibrium { solution, starts: count, .. }: &Equilibrium| {
            as_json(solution).map(|mut fields| {
                fields["starts"] = (*count).into();
                fields
            })
        };
        let mut fields = as_json(distinct.first().map_or(&first, |found| &found.solution))?;
        fields["equilibria"] = distinct.iter().map(counted).collect::<Result<_, _>>()?;
        format!("{fields:#}\n")
    } else if distinct.is_empty() {
        as_text(&first)?
    } else {
        let titled = |(index, Equilibrium { solution, starts: count, .. }): (usize, &Equilibrium)| {
            as_text(solution).map(|text| {
                format!(
                    "Equilibrium {} of {}, from {count} of {starts} starts\n{text}",
                    index + 1,
                    distinct.len()
                )
            })
        };
        distinct.iter().enumerate().map(titled).collect::<Result<Vec<_>, _>>()?.join("\n")
    };
    Ok(Output::new(text, !distinct.is_empty()))
}
