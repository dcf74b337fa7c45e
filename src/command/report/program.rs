//! The report on a linear or quadratic program.

use serde_json::json;

use super::{Report, object};
use crate::command::table::Table;
use crate::models::NamedProgram;
use crate::{Certificate, QpOutcome};

impl Report {
    pub(super) fn of_program(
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
            return Self { tables: vec![table], fields, ..Self::default() };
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
            preface: "\nNOT OPTIMAL: the tables show the best point found.\n".to_owned(),
            ..Self::default()
        }
    }
}
