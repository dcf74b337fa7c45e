//! `visolve solve`.

use std::error::Error;
use std::path::PathBuf;

use crate::command::options::{Changes, warn};
use crate::command::report::Report;
use crate::command::run::Run;
use crate::command::solver::Choice;
use crate::command::{Output, sensitivities, start};
use crate::models::ModelFile;
use crate::study::{Equilibria, Equilibrium, Search};
use crate::{Problem, Solution};

#[derive(clap::Args)]
pub struct Options {
    /// The model file: .toml, .nl, .qps or .mps, perhaps with .gz
    file: PathBuf,
    #[command(flatten)]
    changes: Changes,
    /// Start from an answer that --json printed
    #[arg(long, value_name = "FILE.json")]
    start: Option<PathBuf>,
    /// Add the answer's derivatives in all parameters, or in those named
    #[arg(long, value_name = "NAMES", num_args = 0..=1, require_equals = true, default_missing_value = "")]
    sensitivities: Option<String>,
    #[command(flatten)]
    choice: Choice,
    /// Search for several equilibria, from this many starts
    #[arg(long, value_name = "N", conflicts_with = "verbose")]
    starts: Option<u64>,
    /// The seed of those starts
    #[arg(long, value_name = "N", default_value_t = 0, requires = "starts")]
    seed: u64,
    #[command(flatten)]
    run: Run,
}

/// What `--json` prints for a solution of the file's problem.
pub fn outcome(file: &ModelFile, problem: &Problem, solution: &Solution) -> Result<String, Box<dyn Error>> {
    Ok(Report::new(file, problem, solution)?.json(solution).to_string())
}

pub fn run(options: &Options) -> Result<Output, Box<dyn Error>> {
    let (file, run) = (options.changes.read(&options.file)?, &options.run);
    let (mut problem, tolerance) = (file.model().problem()?, options.choice.tolerance(file.model()));
    if let Some(path) = &options.start {
        problem = problem.with_start(start::read(path, file.model())?)?;
    }
    let parameters =
        options.sensitivities.as_ref().map(|names| sensitivities::chosen(&file, names)).transpose()?;
    let solver = || options.choice.solver(file.model(), run);
    let report = |solution: &Solution| -> Result<Report, Box<dyn Error>> {
        let mut report = Report::new(&file, &problem, solution)?;
        if let Some(parameters) = parameters.as_ref().filter(|_| solution.is_solved()) {
            sensitivities::add_to(&mut report, &file, &problem, solution, parameters)?;
        }
        report.warnings.iter().for_each(warn);
        Ok(report)
    };
    let as_json = |solution: &Solution| report(solution).map(|report| report.json(solution));
    let as_text = |solution: &Solution| report(solution).map(|report| report.text(solution));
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
