//! The sections of a QPS file, read line by line.

use std::collections::{HashMap, HashSet};

use vi_core::set::Constraints;
use vi_core::{Error, Matrix, Triplets};
use vi_qp::QuadraticProgram;

use super::fields::{Layout, Shape, number, split};
use super::{Fault, NamedProgram};
use crate::check::suggestion;

const SECTIONS: [&str; 11] = [
    "NAME", "OBJSENSE", "ROWS", "COLUMNS", "RHS", "RANGES", "BOUNDS", "QUADOBJ", "QSECTION", "QMATRIX",
    "ENDATA",
];

/// Bounds and right-hand sides from this size on stand for infinity.
const INFINITE: f64 = 1e20;

struct Row<'a> {
    name: &'a str,
    kind: u8,
    terms: Vec<(usize, f64)>,
    side: Option<f64>,
    range: Option<f64>,
    /// Where it was declared or last given a side.
    offset: usize,
}

struct Column<'a> {
    name: &'a str,
    lower: Option<f64>,
    upper: Option<f64>,
    /// Where it was last given a bound.
    offset: usize,
}

#[derive(Default)]
pub(super) struct Reader<'a> {
    maximize: bool,
    rows: Vec<Row<'a>>,
    columns: Vec<Column<'a>>,
    row_index: HashMap<&'a str, usize>,
    column_index: HashMap<&'a str, usize>,
    /// The entries of A that have been given.
    given: HashSet<(usize, usize)>,
    quadratic: HashMap<(usize, usize), f64>,
    /// The name of the one set that each of RHS, RANGES and BOUNDS may have.
    sets: HashMap<&'static str, &'a str>,
    /// Where the quadratic section begins.
    quadratic_offset: usize,
}

fn finite(field: &str) -> Result<f64, String> {
    number(field).and_then(|value| {
        if value.is_finite() { Ok(value) } else { Err(format!("`{field}` must be finite here")) }
    })
}

fn limit(field: &str) -> Result<f64, String> {
    number(field).map(|value| if value.abs() >= INFINITE { value * f64::INFINITY } else { value })
}

fn find(index: &HashMap<&str, usize>, kind: &str, name: &str) -> Result<usize, String> {
    index.get(name).copied().ok_or_else(|| {
        let mut names: Vec<&str> = index.keys().copied().collect();
        names.sort_unstable();
        format!("`{}` is not a {kind}{}", name.escape_debug(), suggestion(name, &names))
    })
}

impl<'a> Reader<'a> {
    pub(super) fn read(text: &'a str, layout: Layout) -> Result<Self, Fault> {
        let (mut reader, mut section, mut offset) = (Self::default(), "NAME", 0);
        for whole in text.split_inclusive('\n') {
            let line = whole.trim_end();
            let outcome = match line.as_bytes().first() {
                None | Some(b'*' | 0x1a) => Ok(()),
                Some(_) if section == "ENDATA" => {
                    Err("there is more after ENDATA, which would be lost".to_owned())
                }
                Some(b' ' | b'\t') => reader.data(section, line, layout, offset),
                Some(_) => reader.header(line, offset).map(|next| section = next),
            };
            outcome.map_err(|message| Fault { offset, message })?;
            offset += whole.len();
        }
        if section == "ENDATA" {
            return Ok(reader);
        }
        Err(Fault {
            offset: text.trim_end().len(),
            message: "the file ends without ENDATA; it may be cut short".to_owned(),
        })
    }

    fn header(&mut self, line: &str, offset: usize) -> Result<&'static str, String> {
        let (word, rest) = line.split_once([' ', '\t']).unwrap_or((line, ""));
        let Some(section) = SECTIONS.into_iter().find(|section| section.eq_ignore_ascii_case(word)) else {
            let word: String = word.chars().take(40).collect();
            return Err(format!(
                "`{}` is not a supported section ({}); data lines begin with a blank",
                word.escape_debug(),
                SECTIONS.join(", ")
            ));
        };
        match (section, rest.trim()) {
            ("OBJSENSE", sense) if !sense.is_empty() => self.sense(sense)?,
            ("QSECTION", row)
                if !row.is_empty() && self.objective().is_none_or(|objective| objective.name != row) =>
            {
                return Err("quadratic constraints are not supported".to_owned());
            }
            ("QUADOBJ" | "QSECTION" | "QMATRIX", _) => self.quadratic_offset = offset,
            _ => {}
        }
        Ok(section)
    }

    fn objective(&self) -> Option<&Row<'a>> {
        self.rows.iter().find(|row| row.kind == b'N')
    }

    fn sense(&mut self, word: &str) -> Result<(), String> {
        self.maximize = match word.to_ascii_uppercase().as_str() {
            "MAX" | "MAXIMIZE" => true,
            "MIN" | "MINIMIZE" => false,
            _ => return Err("the objective's sense must be MIN or MAX".to_owned()),
        };
        Ok(())
    }

    fn data(
        &mut self,
        section: &'static str,
        line: &'a str,
        layout: Layout,
        offset: usize,
    ) -> Result<(), String> {
        let shape = match section {
            "NAME" => return Err("data comes before any section that takes it".to_owned()),
            "OBJSENSE" => return self.sense(line.trim()),
            "ROWS" => Shape::Row,
            "RHS" | "RANGES" => Shape::Set,
            "BOUNDS" => Shape::Bound,
            _ => Shape::Entries,
        };
        let [kind, name, first, first_value, second, second_value] = split(line, layout, shape)?;
        if matches!(shape, Shape::Set | Shape::Bound) && *self.sets.entry(section).or_insert(name) != name {
            return Err(format!(
                "{section} has a second set, `{}`; only one is supported",
                name.escape_debug()
            ));
        }
        let mut pairs =
            [(first, first_value), (second, second_value)].into_iter().filter(|pair| !pair.0.is_empty());
        match section {
            "ROWS" => self.row(kind, name, offset),
            "BOUNDS" => self.bound(kind, first, first_value, offset),
            "COLUMNS" => pairs.try_for_each(|(row, value)| self.entry(name, row, finite(value)?)),
            "RHS" | "RANGES" => {
                pairs.try_for_each(|(row, value)| self.side(section, row, limit(value)?, offset))
            }
            _ => pairs.try_for_each(|(other, value)| self.product(section, name, other, finite(value)?)),
        }
    }

    fn row(&mut self, kind: &str, name: &'a str, offset: usize) -> Result<(), String> {
        let &[kind @ (b'N' | b'E' | b'L' | b'G')] = kind.to_ascii_uppercase().as_bytes() else {
            return Err(format!("a row's type must be N, E, L or G, not `{}`", kind.escape_debug()));
        };
        if self.row_index.insert(name, self.rows.len()).is_some() {
            return Err(format!("row {name:?} is defined twice"));
        }
        self.rows.push(Row { name, kind, terms: Vec::new(), side: None, range: None, offset });
        Ok(())
    }

    fn entry(&mut self, column: &'a str, row: &str, value: f64) -> Result<(), String> {
        let (i, j) = (
            find(&self.row_index, "row", row)?,
            *self.column_index.entry(column).or_insert(self.columns.len()),
        );
        if j == self.columns.len() {
            self.columns.push(Column { name: column, lower: None, upper: None, offset: 0 });
        }
        self.rows[i].terms.push((j, value));
        if self.given.insert((i, j)) {
            Ok(())
        } else {
            Err(format!("column {column:?} has a second entry in row {row:?}"))
        }
    }

    fn side(&mut self, section: &str, name: &str, value: f64, offset: usize) -> Result<(), String> {
        let row = &mut self.rows[find(&self.row_index, "row", name)?];
        row.offset = offset;
        match (if section == "RHS" { &mut row.side } else { &mut row.range }).replace(value) {
            Some(_) => Err(format!("row {name:?} is in {section} twice")),
            None if row.kind == b'N' && value.is_infinite() => {
                Err("the objective's constant must be finite".to_owned())
            }
            None => Ok(()),
        }
    }

    fn bound(&mut self, kind: &str, name: &str, value: &str, offset: usize) -> Result<(), String> {
        let column = &mut self.columns[find(&self.column_index, "column", name)?];
        column.offset = offset;
        let (lower, upper) = match kind.to_ascii_uppercase().as_str() {
            "LO" => (Some(limit(value)?), None),
            "UP" => (None, Some(limit(value)?)),
            "FX" => (Some(limit(value)?), Some(limit(value)?)),
            "FR" => (Some(f64::NEG_INFINITY), Some(f64::INFINITY)),
            "MI" => (Some(f64::NEG_INFINITY), None),
            "PL" => (None, Some(f64::INFINITY)),
            "BV" | "LI" | "UI" | "SC" => {
                return Err("integer and semicontinuous variables are not supported".to_owned());
            }
            _ => {
                return Err(format!(
                    "a bound's type must be LO, UP, FX, FR, MI or PL, not `{}`",
                    kind.escape_debug()
                ));
            }
        };
        for (side, new) in [(&mut column.lower, lower), (&mut column.upper, upper)] {
            if side.zip(new).is_some_and(|(old, new)| old.is_finite() && old != new) {
                return Err(format!("column {name:?} already has another bound on this side"));
            }
            *side = new.or(*side);
        }
        Ok(())
    }

    fn product(&mut self, section: &str, first: &str, second: &str, value: f64) -> Result<(), String> {
        let (i, j) =
            (find(&self.column_index, "column", first)?, find(&self.column_index, "column", second)?);
        let mirrored = (section != "QMATRIX" && i != j).then_some((j, i));
        if [(i, j)].into_iter().chain(mirrored).any(|at| self.quadratic.insert(at, value).is_some()) {
            return Err(format!(
                "the entry of {first:?} and {second:?} is given twice; QUADOBJ takes one triangle, and QMATRIX both"
            ));
        }
        Ok(())
    }

    pub(super) fn finish(self) -> Result<(NamedProgram, Vec<Fault>), Fault> {
        let n = self.columns.len();
        let at = |offset: usize, place: String| {
            move |error: Error| Fault { offset, message: format!("{place}{error}") }
        };
        if n == 0 {
            return Err(Fault { offset: 0, message: "the file has no columns".to_owned() });
        }
        let (mut lower, mut uppers, mut warnings) = (Vec::new(), Vec::new(), Vec::new());
        for &Column { name, lower: given, upper, offset } in &self.columns {
            let upper = upper.unwrap_or(f64::INFINITY);
            // Readers disagree here. Most drop the default lower bound of 0.
            if given.is_none() && upper < 0.0 {
                warnings.push(Fault { offset, message: format!("column {name:?} has a negative upper bound and no lower one, so that is taken as -inf, not 0") });
            }
            let bound = given.unwrap_or(if upper < 0.0 { f64::NEG_INFINITY } else { 0.0 });
            if Constraints::new([bound], [upper]).is_err() {
                return Err(Fault {
                    offset,
                    message: format!("column {name:?} has no value between its bounds {bound} and {upper}"),
                });
            }
            lower.push(bound);
            uppers.push(upper);
        }
        let mut constraints = Constraints::new(lower, uppers).map_err(at(0, String::new()))?;
        let rows = || self.rows.iter().filter(|row| row.kind != b'N');
        for row in rows() {
            let (lower, upper) = row.interval();
            constraints = constraints
                .with_row(row.terms.iter().copied(), lower, upper)
                .map_err(|error| at(row.offset, format!("row {:?}: ", row.name))(error))?;
        }

        let (sign, objective) = (if self.maximize { -1.0 } else { 1.0 }, self.objective());
        let mut linear = vec![0.0; n];
        objective.into_iter().flat_map(|row| &row.terms).for_each(|&(j, value)| linear[j] = sign * value);
        let mut entries = Triplets::new(n, n);
        self.quadratic.iter().for_each(|(&(i, j), value)| entries.add(i, j, sign * value));
        let program = entries
            .build()
            .and_then(Matrix::sparse)
            .and_then(|quadratic| QuadraticProgram::new(quadratic, linear, constraints));
        let program = program
            .map_err(at(self.quadratic_offset, String::new()))?
            .with_constant(-sign * objective.and_then(|row| row.side).unwrap_or(0.0));
        if !program.is_convex() {
            let message = "the objective is slightly nonconvex, so the answer may be only a stationary point"
                .to_owned();
            warnings.push(Fault { offset: self.quadratic_offset, message });
        }
        let columns = self.columns.iter().map(|column| column.name.to_owned()).collect();
        Ok((
            NamedProgram {
                program,
                maximize: self.maximize,
                columns,
                rows: rows().map(|row| row.name.to_owned()).collect(),
            },
            warnings,
        ))
    }
}

impl Row<'_> {
    fn interval(&self) -> (f64, f64) {
        let side = self.side.unwrap_or(0.0);
        match (self.kind, self.range) {
            (b'L', None) => (f64::NEG_INFINITY, side),
            (b'G', None) => (side, f64::INFINITY),
            (_, None) => (side, side),
            (b'L', Some(range)) => (side - range.abs(), side),
            (b'G', Some(range)) => (side, side + range.abs()),
            (_, Some(range)) => (side + range.min(0.0), side + range.max(0.0)),
        }
    }
}
