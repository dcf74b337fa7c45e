//! The report on one case of a calibrated economy.

use serde_json::{Value, json};

use super::{Report, object, preface};
use crate::command::table::{Table, printable};
use crate::models::cge::{Cge, Imbalance, Outcome};
use crate::{Auto, Diagnosis, Error, Problem, Solution, Solver, Status};

/// The iterations for solving a benchmark that does not balance.
const PATIENCE: u64 = 500;

/// Each group of results: its JSON key, the heading of its table, and whether a percentage change has a meaning.
pub const GROUPS: [(&str, &str, bool); 7] = [
    ("activity_levels", "Activity level", true),
    ("prices", "Price", true),
    ("incomes", "Income", true),
    ("auxiliaries", "Auxiliary", true),
    ("tax_revenue", "Tax revenue", true),
    ("welfare", "Welfare", true),
    ("equivalent_variation", "Equivalent variation", false),
];

/// One result, with its value at the benchmark and its percentage change from that, where those are known.
#[derive(Clone, Copy)]
pub struct Figure<'a> {
    pub name: &'a str,
    pub value: f64,
    pub benchmark: Option<f64>,
    pub change: Option<f64>,
}

/// The solution that changes are measured from, if the model has one with no scenario.
pub struct Baseline {
    model: Cge,
    x: Option<Vec<f64>>,
}

impl Baseline {
    pub fn new(model: &Cge) -> Self {
        Self::by(model, Solver::new(Auto::new()).threads(1).max_iterations(PATIENCE))
    }

    /// A model keeps what the first solver has found.
    pub fn by(model: &Cge, mut solver: Solver) -> Self {
        let solve = |benchmark: &Cge| {
            solver.solve(&benchmark.problem().ok()?).ok().filter(Solution::is_solved).map(|found| found.x)
        };
        Self { x: model.baseline(solve).map(<[f64]>::to_vec), model: model.benchmark() }
    }

    pub fn outcome(&self) -> Option<Outcome<'_>> {
        self.model.outcome(self.x.as_ref()?).ok()
    }
}

fn groups<'a>(outcome: &Outcome<'a>, benchmark: Option<&Outcome>) -> [Vec<(&'a str, f64)>; 7] {
    let unknown = || outcome.incomes.iter().map(|income| (income.0, f64::NAN)).collect();
    let variations = benchmark.map_or_else(unknown, |benchmark| outcome.equivalent_variations(benchmark));
    let Outcome { activity_levels, prices, incomes, auxiliaries, tax_revenue, welfare, .. } = outcome.clone();
    [activity_levels, prices, incomes, auxiliaries, tax_revenue, welfare, variations]
}

/// The results in the order of [`GROUPS`].
pub fn figures<'a>(outcome: &Outcome<'a>, benchmark: Option<&Outcome>) -> Vec<Vec<Figure<'a>>> {
    let before = benchmark.map(|benchmark| groups(benchmark, Some(benchmark)));
    let group = |(group, results): (usize, Vec<(&'a str, f64)>)| {
        let figure = |(k, (name, value)): (usize, (&'a str, f64))| {
            let benchmark = before.as_ref().map(|before| before[group][k].1);
            let change = benchmark
                .filter(|before| GROUPS[group].2 && *before != 0.0)
                .map(|before| 100.0 * (value - before) / before.abs());
            Figure { name, value, benchmark, change }
        };
        results.into_iter().enumerate().map(figure).collect()
    };
    groups(outcome, benchmark).into_iter().enumerate().map(group).collect()
}

/// A table for each group, with the benchmark and then these cases side by side. One that is not solved has no figures.
pub fn side_by_side(names: &[Vec<Figure>], cases: &[(&str, Option<&[Vec<Figure>]>)]) -> Vec<Table> {
    let table = |(group, &(_, heading, has_changes)): (usize, &(&str, &str, bool))| {
        let count = 1 + usize::from(has_changes);
        let titles = cases.iter().flat_map(|case| [case.0, "%"].into_iter().take(count));
        let mut table = Table::new(&[heading], &Vec::from_iter(["benchmark"].into_iter().chain(titles)));
        for (k, first) in names[group].iter().enumerate() {
            let cells = cases.iter().flat_map(|case| {
                let figure = case.1.map(|figures| figures[group][k]);
                // Smaller changes are only the solver's tolerance.
                let change = figure
                    .and_then(|figure| figure.change)
                    .map(|change| if change.abs() < 1e-7 { 0.0 } else { change });
                [figure.map(|figure| figure.value), change].into_iter().take(count)
            });
            table.add(&[first.name], [first.benchmark].into_iter().chain(cells));
        }
        table
    };
    GROUPS.iter().enumerate().map(table).collect()
}

/// Why a case is not solved, in the model's names.
fn diagnosis(model: &Cge, problem: &Problem, solution: &Solution) -> String {
    match solution.status {
        Status::Solved | Status::NotAnEquilibrium | Status::TimeLimit | Status::Cancelled => String::new(),
        _ => Diagnosis::new(problem, solution).describe(|unknown| model.names(unknown)),
    }
}

pub fn price_level(outcome: &Outcome) -> String {
    format!(
        "The numeraire is {}, and Walras' law holds to {:.1e}.",
        printable(outcome.numeraire),
        outcome.walras_residual
    )
}

impl Report {
    /// The numbers of an outcome, or of its derivative.
    pub fn of_cge_outcome(outcome: &Outcome, benchmark: Option<&Outcome>) -> Self {
        let fields = GROUPS
            .iter()
            .zip(groups(outcome, benchmark))
            .map(|(group, results)| (group.0, object(results.into_iter())));
        Self { fields: fields.collect(), ..Self::default() }
    }

    pub fn of_cge(
        model: &Cge,
        problem: &Problem,
        solution: &Solution,
        baseline: &Baseline,
    ) -> Result<Self, Error> {
        let (outcome, benchmark) = (model.outcome(&solution.x)?, baseline.outcome());
        let (figures, diagnosis) =
            (figures(&outcome, benchmark.as_ref()), diagnosis(model, problem, solution));
        let changes = GROUPS.iter().zip(&figures).filter(|(group, _)| group.2);
        let changes = changes.map(|(group, figures)| {
            (group.0, object(figures.iter().map(|figure| (figure.name, figure.change))))
        });
        let imbalance = |Imbalance { kind, account, amount, entries, .. }: &Imbalance| json!({ "kind": kind, "account": account, "amount": amount, "entries": entries });
        let unsolved = "The model has no solution at its benchmark to measure changes from.";
        let warnings =
            Vec::from_iter((benchmark.is_none() && solution.is_solved()).then(|| unsolved.to_owned()));
        let mut fields = Self::of_cge_outcome(&outcome, benchmark.as_ref()).fields;
        fields.extend([
            ("percent_changes", object(changes)),
            ("numeraire", outcome.numeraire.into()),
            ("walras_residual", outcome.walras_residual.into()),
            ("imbalances", model.imbalances().iter().map(imbalance).collect::<Value>()),
            ("diagnosis", diagnosis.lines().collect()),
            ("warnings", warnings.clone().into()),
        ]);
        let tables = side_by_side(&figures, &[(model.case().0.unwrap_or("solution"), Some(&figures))]);
        let preface = preface(&diagnosis);
        Ok(Self {
            tables,
            fields,
            preface,
            caveat: price_level(&outcome) + "\n",
            diagnosis,
            warnings,
            ..Self::default()
        })
    }
}
