//! The report on a square `.nl` model.

use super::{Report, object};
use crate::command::explanation::described;
use crate::command::table::Table;
use crate::models::Complementarity;
use crate::{Diagnosis, Solution};

impl Report {
    pub(super) fn of_complementarity(
        model: &Complementarity,
        solution: &Solution,
        diagnosis: &Diagnosis,
    ) -> Self {
        let (names, values): (Vec<String>, _) = (model.column_names().collect(), model.columns(&solution.x));
        let diagnosis = described(diagnosis, model, solution);
        let warnings =
            if solution.is_solved() { model.dropped_row_warnings(&solution.x) } else { Vec::new() };
        let mut table = Table::new(&["Variable"], &["Value"]);
        names.iter().zip(&values).for_each(|(name, &value)| table.add(&[name], [value]));
        let fields = vec![
            ("x", object(names.iter().map(String::as_str).zip(values))),
            ("diagnosis", diagnosis.lines().collect()),
            ("warnings", warnings.clone().into()),
        ];
        let preface = format!("\n{diagnosis}\nNOT A SOLUTION: the table shows the best point found.\n");
        Self { tables: vec![table], fields, preface, warnings, ..Self::default() }
    }
}
