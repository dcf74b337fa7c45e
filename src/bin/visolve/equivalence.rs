//! `visolve equivalence`.

use std::error::Error;
use std::path::PathBuf;

use serde_json::{Value, json};
use visolve::backend::Automatic;
use visolve::equivalence::{Checker, Conversion, Report, built_in};
use visolve::sampling::{Finding, Sampler, Survey};

use crate::Output;
use crate::options::{not_negative, read_model};

const CAVEAT: &str = "Samples can refute a condition. They cannot prove it.";

/// Some of the φ take time and memory in the square of the dimension.
const LARGEST: usize = 1000;

#[derive(clap::Args)]
pub struct Options {
    /// The model file: .toml, .nl, .qps or .mps
    file: PathBuf,
    /// The number of sample points
    #[arg(long, value_name = "N", default_value_t = 20)]
    samples: usize,
    /// The seed of the sample points
    #[arg(long, value_name = "N", default_value_t = 0)]
    seed: u64,
    /// How far unbounded variables stray from the start, as a multiple of their size
    #[arg(long, value_name = "X", default_value = "1", value_parser = not_negative, allow_hyphen_values = true)]
    radius: f64,
    /// The relative difference beyond which two forms disagree
    #[arg(long, value_name = "X", default_value = "1e-9", value_parser = not_negative, allow_hyphen_values = true)]
    tol: f64,
    /// Print one JSON object instead of text
    #[arg(long)]
    json: bool,
}

pub fn run(options: &Options) -> Result<Output, Box<dyn Error>> {
    let file = read_model(&options.file)?;
    let problem = file.model().problem()?;
    if problem.dimension() > LARGEST {
        let (path, n) = (options.file.display(), problem.dimension());
        return Err(
            format!("{path}: the model has {n} variables, and equivalence takes at most {LARGEST}").into()
        );
    }
    let sampler = Sampler::new().count(options.samples).seed(options.seed).radius(options.radius);
    let checker = Checker::with_sampler(&problem, Automatic::exact, &sampler)?.tolerance(options.tol);
    let reports =
        built_in(&problem).into_iter().map(|phi| checker.check(phi)).collect::<Result<Vec<_>, _>>()?;
    let (survey, success) = (sampler.survey(&problem)?, reports.iter().all(Report::agrees));
    let text = if options.json {
        format!("{:#}\n", as_json(&survey, &reports, success))
    } else {
        let verdict =
            if success { "agree for every approximation" } else { "DO NOT AGREE for some approximations" };
        let each: String = reports.iter().map(|report| format!("\n{report}")).collect();
        format!(
            "Theorem 5.7: the three forms {verdict}, to {:e}.\n{CAVEAT}\n\nF\n{survey}{each}",
            options.tol
        )
    };
    Ok(Output::new(text, success))
}

fn finding(finding: Option<&Finding>) -> Value {
    finding.map_or(Value::Null, |Finding { refuted, value, witness, .. }| {
        let witness =
            refuted.then(|| witness.iter().map(|(name, point)| (*name, point.clone())).collect::<Value>());
        json!({ "refuted": refuted, "value": value, "witness": witness })
    })
}

fn conditions(survey: &Survey) -> Value {
    json!({
        "monotone": finding(survey.monotone.as_ref()),
        "symmetric": finding(survey.symmetric.as_ref()),
        "definite": finding(survey.definite.as_ref()),
        "lipschitz": survey.lipschitz.as_ref().map(|lipschitz| lipschitz.value),
    })
}

fn as_json(survey: &Survey, reports: &[Report], agree: bool) -> Value {
    let conversion = |name: &str, conversion: &Conversion| {
        let Conversion { from, to, solved, iterates, .. } = conversion;
        let max_difference = conversion.max_difference();
        let mut fields = json!({
            "approximation": name, "from": from, "to": to, "max_difference": max_difference, "solved": solved, "iterates": iterates,
        });
        conversion.findings().into_iter().for_each(|(key, found)| fields[key] = finding(found));
        fields
    };
    let assumptions = |report: &Report| {
        let mut fields = conditions(&report.assumptions);
        fields["identity"] = finding(report.identity.as_ref());
        fields["contraction"] = finding(report.contraction.as_ref());
        (report.name.clone(), fields)
    };
    let conversions = reports
        .iter()
        .flat_map(|report| report.conversions.iter().map(|each| conversion(&report.name, each)));
    json!({
        "agree": agree,
        "caveat": CAVEAT,
        "conversions": conversions.collect::<Value>(),
        "assumptions": reports.iter().map(assumptions).collect::<Value>(),
        "map": conditions(survey),
    })
}
