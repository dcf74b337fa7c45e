//! A model's outcome, as tables and as JSON.

use serde_json::{Value, json};

use crate::command::explanation::described;
use crate::command::table::Table;
use crate::models::{Complementarity, NamedProgram, economy, oligopoly};
use crate::{Certificate, Diagnosis, QpOutcome, Solution};

/// With more markets than this, sales are listed a line each, not as a grid.
const WIDEST_GRID: usize = 8;

const NO_EQUILIBRIUM: &str = "\nNOT AN EQUILIBRIUM: the tables show the best point found.\n";

pub struct Report {
    tables: Vec<Table>,
    fields: Vec<(&'static str, Value)>,
    /// What stands above the tables of a run that did not solve.
    warning: String,
}

fn object<'a, V: Into<Value>>(entries: impl Iterator<Item = (&'a str, V)>) -> Value {
    Value::Object(entries.map(|(name, value)| (name.to_owned(), value.into())).collect())
}

impl Report {
    pub fn of_oligopoly(outcome: &oligopoly::Outcome) -> Self {
        let oligopoly::Outcome { markets, firms, limits, .. } = outcome;
        let mut by_market = Table::new(&["Market"], &["Price", "Sold"]);
        markets.iter().for_each(|market| by_market.add(&[market.name], [market.price, market.sold]));
        let mut by_firm = Table::new(&["Firm"], &["Sales", "Revenue", "Cost", "Profit"]);
        firms
            .iter()
            .for_each(|firm| by_firm.add(&[firm.name], [firm.output, firm.revenue, firm.cost, firm.profit]));
        let mut by_limit = Table::new(&["Limit"], &["Used", "At most", "Price"]);
        limits.iter().for_each(|limit| by_limit.add(&[limit.name], [limit.used, limit.at_most, limit.price]));
        let fields = vec![
            ("sales", object(firms.iter().map(|firm| (firm.name, object(firm.sales.iter().copied()))))),
            ("prices", object(markets.iter().map(|market| (market.name, market.price)))),
            ("profits", object(firms.iter().map(|firm| (firm.name, firm.profit)))),
            ("limit_prices", object(limits.iter().map(|limit| (limit.name, limit.price)))),
        ];
        let sales = (markets.len() > 1).then(|| sales_table(outcome));
        Self {
            tables: [by_market, by_firm].into_iter().chain(sales).chain([by_limit]).collect(),
            fields,
            warning: NO_EQUILIBRIUM.to_owned(),
        }
    }

    pub fn of_economy(outcome: &economy::Outcome) -> Self {
        let economy::Outcome { goods, activities, consumers, .. } = outcome;
        let mut by_good = Table::new(&["Good"], &["Price", "Supply", "Demand"]);
        goods.iter().for_each(|good| by_good.add(&[good.name], [good.price, good.supply, good.demand]));
        let mut by_activity = Table::new(&["Activity"], &["Level", "Unit profit if idle"]);
        for activity in activities {
            by_activity.add(
                &[activity.name],
                [Some(activity.level), (activity.level == 0.0).then_some(activity.unit_profit)],
            );
        }
        let mut by_consumer = Table::new(&["Consumer"], &["Income"]);
        consumers.iter().for_each(|consumer| by_consumer.add(&[consumer.name], [consumer.income]));
        let fields = vec![
            ("prices", object(goods.iter().map(|good| (good.name, good.price)))),
            ("activity_levels", object(activities.iter().map(|activity| (activity.name, activity.level)))),
            ("incomes", object(consumers.iter().map(|consumer| (consumer.name, consumer.income)))),
        ];
        Self { tables: vec![by_good, by_activity, by_consumer], fields, warning: NO_EQUILIBRIUM.to_owned() }
    }

    pub fn of_program(
        program: &NamedProgram,
        outcome: &QpOutcome,
        certificate: Option<&Certificate>,
    ) -> Self {
        let by_name = |names: &[String], values: &[f64]| {
            object(names.iter().map(String::as_str).zip(values.iter().copied()))
        };
        let mut fields = vec![
            ("objective", json!(outcome.objective)),
            ("x", by_name(&program.columns, &outcome.x)),
            ("row_multipliers", by_name(&program.rows, &outcome.rows)),
            ("bound_multipliers", by_name(&program.columns, &outcome.bounds)),
        ];
        let proof = match certificate {
            Some(Certificate::Infeasible(weights)) => {
                Some((Table::new(&["Conflicting row"], &["Weight"]), &program.rows, weights))
            }
            Some(Certificate::Unbounded(ray)) => {
                Some((Table::new(&["Unbounded variable"], &["Direction"]), &program.columns, ray))
            }
            _ => None,
        };
        if let Some((mut table, names, values)) = proof {
            names
                .iter()
                .zip(values)
                .filter(|(_, value)| value.abs() > 1e-9)
                .for_each(|(name, &value)| table.add(&[name], [value]));
            fields.push(("certificate", by_name(names, values)));
            return Self { tables: vec![table], fields, warning: String::new() };
        }

        let mut objective = Table::new(&[], &["Objective"]);
        objective.add(&[], [outcome.objective]);
        let mut by_column = Table::new(&["Variable"], &["Value", "Reduced cost"]);
        (0..outcome.x.len())
            .for_each(|j| by_column.add(&[&program.columns[j]], [outcome.x[j], outcome.bounds[j]]));
        let mut by_row = Table::new(&["Row"], &["Value", "Multiplier"]);
        for (i, (terms, _, _)) in program.program.constraints().rows().enumerate() {
            by_row.add(
                &[&program.rows[i]],
                [terms.iter().map(|&(j, entry)| entry * outcome.x[j]).sum(), outcome.rows[i]],
            );
        }
        Self {
            tables: vec![objective, by_column, by_row],
            fields,
            warning: "\nNOT OPTIMAL: the tables show the best point found.\n".to_owned(),
        }
    }

    pub fn of_complementarity(model: &Complementarity, solution: &Solution, diagnosis: &Diagnosis) -> Self {
        let (names, values, diagnosis): (Vec<String>, _, _) = (
            model.column_names().collect(),
            model.columns(&solution.x),
            described(diagnosis, model, solution),
        );
        let mut table = Table::new(&["Variable"], &["Value"]);
        names.iter().zip(&values).for_each(|(name, &value)| table.add(&[name], [value]));
        let fields = vec![
            ("x", object(names.iter().map(String::as_str).zip(values))),
            ("diagnosis", diagnosis.lines().collect()),
        ];
        Self {
            tables: vec![table],
            fields,
            warning: format!("\n{diagnosis}\nNOT A SOLUTION: the table shows the best point found.\n"),
        }
    }

    pub fn text(&self, solution: &Solution) -> String {
        let warning = if solution.is_solved() { "" } else { &self.warning };
        format!("{solution}\n{warning}{}", self.tables.iter().map(Table::to_string).collect::<String>())
    }

    pub fn json(self, solution: &Solution) -> Value {
        run_as_json(solution, self.fields)
    }
}

/// What every run reports, and then `fields`. Numbers that are not finite become `null`.
pub fn run_as_json(solution: &Solution, fields: impl IntoIterator<Item = (&'static str, Value)>) -> Value {
    let run = [
        ("status", json!(solution.status.to_string())),
        ("advice", json!(solution.advice)),
        ("method", json!(solution.method)),
        ("iterations", json!(solution.iterations)),
        ("evaluations", json!(solution.counts.evaluations)),
        ("seconds", json!(solution.times.total.as_secs_f64())),
        ("residual", json!(solution.residual)),
    ];
    object(run.into_iter().chain(fields))
}

fn sales_table(outcome: &oligopoly::Outcome) -> Table {
    let markets: Vec<&str> = outcome.markets.iter().map(|market| market.name).collect();
    let grid = markets.len() <= WIDEST_GRID;
    let mut table = if grid {
        Table::new(&["Sales by market"], &markets)
    } else {
        Table::new(&["Firm", "Market"], &["Sales"])
    };
    for firm in &outcome.firms {
        if grid {
            table.add(
                &[firm.name],
                markets
                    .iter()
                    .map(|market| firm.sales.iter().find(|sale| sale.0 == *market).map(|sale| sale.1)),
            );
        } else {
            firm.sales.iter().for_each(|&(market, quantity)| table.add(&[firm.name, market], [quantity]));
        }
    }
    table
}
