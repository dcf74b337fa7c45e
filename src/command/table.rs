//! Tables of numbers for people.

use std::fmt;

use unicode_width::UnicodeWidthStr;

/// Significant digits shown. JSON has them all.
const DIGITS: i32 = 6;

/// Rows of names, aligned left, followed by numbers, aligned right.
pub struct Table {
    rows: Vec<Vec<String>>,
    name_columns: usize,
}

impl Table {
    pub fn new(names: &[&str], numbers: &[&str]) -> Self {
        Self {
            rows: vec![names.iter().chain(numbers).copied().map(printable).collect()],
            name_columns: names.len(),
        }
    }

    /// A number that does not apply is `None`.
    pub fn add<N: Into<Option<f64>>>(&mut self, names: &[&str], numbers: impl IntoIterator<Item = N>) {
        let numbers = numbers.into_iter().map(|value| value.into().map_or_else(|| "-".to_owned(), number));
        self.add_cells(names.iter().copied().map(printable).chain(numbers));
    }

    pub fn add_cells(&mut self, cells: impl IntoIterator<Item = String>) {
        self.rows.push(cells.into_iter().collect());
    }
}

/// A blank line and the table, or nothing if it has no rows.
impl fmt::Display for Table {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if self.rows.len() == 1 {
            return Ok(());
        }
        let width = |column: usize| self.rows.iter().map(|row| row[column].width()).max().unwrap_or(0);
        let widths: Vec<usize> = (0..self.rows[0].len()).map(width).collect();
        writeln!(f)?;
        for row in &self.rows {
            let aligned = row.iter().zip(&widths).enumerate().map(|(column, (cell, width))| {
                let padding = " ".repeat(width - cell.width());
                if column < self.name_columns {
                    format!("{cell}{padding}")
                } else {
                    format!("{padding}{cell}")
                }
            });
            writeln!(f, "{}", aligned.collect::<Vec<_>>().join("   "))?;
        }
        Ok(())
    }
}

/// A name with its control characters escaped, so that it cannot disturb the terminal.
pub fn printable(name: &str) -> String {
    name.chars().map(|c| if c.is_control() { c.escape_debug().to_string() } else { c.to_string() }).collect()
}

pub fn number(value: f64) -> String {
    match value.abs() {
        0.0 => "0".to_owned(),
        size if (1e-4..1e12).contains(&size) => {
            // A value that rounds up to a power of 10 has one digit more before the point.
            let before_point = (size * (1.0 + 5e-7)).log10().floor() as i32 + 1;
            format!("{value:.*}", (DIGITS - before_point).max(0) as usize)
        }
        size if size.is_finite() => format!("{value:.*e}", DIGITS as usize - 1),
        _ => "undefined".to_owned(),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn numbers_have_six_digits() {
        let shown = [36.932_510_8, 0.999_999_999, -0.0, 1_234_567.8, 2.5e-13, f64::NAN].map(number);
        assert_eq!(shown, ["36.9325", "1.00000", "0", "1234568", "2.50000e-13", "undefined"]);
    }

    #[test]
    fn columns_line_up_by_display_width() {
        let mut table = Table::new(&["Firm"], &["Output"]);
        table.add(&["Müller"], [Some(1.0)]);
        table.add(&["東京\n"], [None]);
        assert_eq!(table.to_string(), "\nFirm      Output\nMüller   1.00000\n東京\\n         -\n");
    }
}
