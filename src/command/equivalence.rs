//! `visolve equivalence`.

use std::error::Error;
use std::path::PathBuf;

use serde_json::{Value, json};

use crate::backend::Automatic;
use crate::command::Output;
use crate::command::options::{not_negative, read_model};
use crate::equivalence::{Checker, Conversion, Formulation, Report, built_in};
use crate::sampling::{Finding, Sampler, Survey};
use crate::{Failure, Problem};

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

/// What the checker found on F and on each method.
pub struct Findings {
    survey: Survey,
    reports: Vec<Report>,
    tolerance: f64,
}

impl Findings {
    /// For one method, or else for each that is built in.
    pub fn new(
        problem: &Problem,
        method: Option<Formulation>,
        sampler: &Sampler,
        tolerance: f64,
    ) -> Result<Self, Failure> {
        let n = problem.dimension();
        crate::Error::check(
            n <= LARGEST || method.is_some(),
            "the number of variables",
            n as f64,
            "at most 1000 for the built-in approximations",
        )?;
        let checker = Checker::with_sampler(problem, Automatic::exact, sampler)?.tolerance(tolerance);
        let reports = match method {
            Some(method) => vec![checker.check(method)?],
            None => built_in(problem).into_iter().map(|phi| checker.check(phi)).collect::<Result<_, _>>()?,
        };
        Ok(Self { survey: sampler.survey(problem)?, reports, tolerance })
    }

    fn agree(&self) -> bool {
        self.reports.iter().all(Report::agrees)
    }

    /// As the command prints them.
    pub fn text(&self) -> String {
        let Self { survey, reports, tolerance } = self;
        let verdict = if self.agree() {
            "agree for every approximation"
        } else {
            "DO NOT AGREE for some approximations"
        };
        let each: String = reports.iter().map(|report| format!("\n{report}")).collect();
        format!("Theorem 5.7: the three forms {verdict}, to {tolerance:e}.\n{CAVEAT}\n\nF\n{survey}{each}")
    }

    /// As it prints them with `--json`.
    pub fn json(&self) -> String {
        format!("{:#}\n", as_json(&self.survey, &self.reports, self.agree()))
    }
}

pub fn run(options: &Options) -> Result<Output, Box<dyn Error>> {
    let file = read_model(&options.file)?;
    let sampler = Sampler::new().count(options.samples).seed(options.seed).radius(options.radius);
    let findings = Findings::new(&file.model().problem()?, None, &sampler, options.tol)?;
    Ok(Output::new(if options.json { findings.json() } else { findings.text() }, findings.agree()))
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
