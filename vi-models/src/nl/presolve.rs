//! From a file's rows and columns to a square problem.

use std::collections::HashSet;

use super::Names;
use super::segments::{File, Kind};
use super::tape::Node;

/// An entry of F: scale·(a row's value) + shift.
#[derive(Clone, Copy, Debug)]
pub(super) struct Equation {
    pub(super) row: usize,
    pub(super) scale: f64,
    pub(super) shift: f64,
    /// The row that names it.
    pub(super) named: usize,
    /// Whether it must be 0 even where its unknown is at a bound.
    pub(super) is_equality: bool,
}

#[derive(Clone, Debug, Default)]
pub(super) struct Square {
    /// The column of each unknown, and its entry of F. Equalities are not yet matched to theirs.
    pub(super) unknowns: Vec<usize>,
    pub(super) equations: Vec<Equation>,
    /// Each eliminated column, with what gives its value.
    pub(super) eliminated: Vec<(usize, Equation)>,
    /// The values of the columns that do not vary. An eliminated column's is 0.
    pub(super) base: Vec<f64>,
    /// Paired columns that an equality holds at their base. Their pairs must hold too, as by Walras' law.
    pub(super) pinned: HashSet<usize>,
}

fn listed(what: &str, indices: &[usize], name: impl Fn(usize) -> String) -> String {
    let shown: Vec<String> = indices.iter().take(8).map(|&index| name(index)).collect();
    let more = if indices.len() > shown.len() {
        format!(" and {} more", indices.len() - shown.len())
    } else {
        String::new()
    };
    if indices.is_empty() {
        format!("no {what}")
    } else {
        format!("{} {what} ({}{more})", indices.len(), shown.join(", "))
    }
}

fn refuse_optimization(file: &File, names: &Names) -> Result<(), String> {
    if let Some(objective) = file.objective {
        let name = names.row(file.rows.len() + objective);
        return Err(format!(
            "the model has an objective ({name}), and only complementarity problems and equations are solved; state its optimality conditions"
        ));
    }
    if !file.integers.is_empty() {
        return Err(format!(
            "the model has {}, which are not supported",
            listed("integer variable(s)", &file.integers, |column| names.column(column))
        ));
    }
    let is_inequality = |row: &usize| matches!(file.kinds[*row], Kind::Between(lower, upper) if lower != upper && (lower, upper) != (f64::NEG_INFINITY, f64::INFINITY));
    let inequalities: Vec<usize> = (0..file.rows.len()).filter(is_inequality).collect();
    if !inequalities.is_empty() {
        return Err(format!(
            "the model is not square: it has {} that complement no variable",
            listed("inequality row(s)", &inequalities, |row| names.row(row))
        ));
    }
    Ok(())
}

impl File {
    fn linear(&self, row: usize) -> impl Iterator<Item = (usize, f64)> {
        self.terms[self.rows[row].terms.clone()].iter().copied().filter(|term| term.1 != 0.0)
    }

    /// The one column of a linear equality, and its value if that is within its bounds.
    fn sole_value(&self, row: usize) -> Option<(usize, f64)> {
        let mut terms = self.linear(row);
        let (column, factor) =
            terms.next().filter(|_| terms.next().is_none() && self.rows[row].nodes.is_empty())?;
        let (value, (lower, upper)) =
            ((self.equality(row)? - self.rows[row].constant) / factor, self.bounds[column]);
        (value.is_finite() && lower <= value && value <= upper).then_some((column, value))
    }

    fn equality(&self, row: usize) -> Option<f64> {
        if let Kind::Between(lower, upper) = self.kinds[row] {
            (lower == upper).then_some(lower)
        } else {
            None
        }
    }
}

/// How a column is used.
#[derive(Clone, Copy, Default)]
struct Use {
    /// The row that it is complementary to.
    partner: Option<usize>,
    nonlinear: bool,
    /// How many linear parts it is in, and the last equality among them with its coefficient there.
    count: usize,
    equality: Option<(usize, f64)>,
}

fn uses(file: &File, names: &Names) -> Result<Vec<Use>, String> {
    let mut uses = vec![Use::default(); file.bounds.len()];
    for node in &file.tape.nodes {
        if let Node::Column(column) = node {
            uses[*column as usize].nonlinear = true;
        }
    }
    for (row, kind) in file.kinds.iter().enumerate() {
        if let Kind::Paired(column) = *kind
            && let Some(other) = uses[column].partner.replace(row)
        {
            return Err(format!(
                "the model is not square: {} is complementary to both {} and {}",
                names.column(column),
                names.row(other),
                names.row(row)
            ));
        }
        for (column, coefficient) in file.linear(row) {
            uses[column].count += 1;
            uses[column].equality = file.equality(row).map(|_| (row, coefficient)).or(uses[column].equality);
        }
    }
    Ok(uses)
}

pub(super) fn square(file: &File, names: &Names) -> Result<Square, String> {
    refuse_optimization(file, names)?;
    let (uses, is_fixed) =
        (uses(file, names)?, |column: usize| file.bounds[column].0 == file.bounds[column].1);
    let mut square = Square {
        base: file
            .start
            .iter()
            .zip(&file.bounds)
            .map(|(start, (lower, upper))| start.max(*lower).min(*upper))
            .collect(),
        ..Square::default()
    };
    let (mut spent_rows, mut spent_columns) = (vec![false; file.rows.len()], vec![false; uses.len()]);

    for (column, row) in uses.iter().enumerate().filter_map(|(column, used)| Some((column, used.partner?))) {
        let mut equation = Equation { row, scale: 1.0, shift: 0.0, named: row, is_equality: false };
        // Pyomo pairs a variable with a free column, which an equality of its own sets to F.
        let mut terms = file.linear(row);
        if let (true, Some((auxiliary, factor)), None) =
            (file.rows[row].nodes.is_empty(), terms.next(), terms.next())
            && let Use { partner: None, nonlinear: false, count: 2, equality: Some((defining, coefficient)) } =
                uses[auxiliary]
            && file.bounds[auxiliary] == (f64::NEG_INFINITY, f64::INFINITY)
            && !std::mem::replace(&mut spent_rows[defining], true)
        {
            let value = Equation {
                row: defining,
                scale: -coefficient.recip(),
                shift: file.equality(defining).unwrap_or(0.0) / coefficient,
                ..equation
            };
            equation = Equation {
                scale: factor * value.scale,
                shift: factor * value.shift + file.rows[row].constant,
                ..value
            };
            (spent_columns[auxiliary], square.base[auxiliary]) = (true, 0.0);
            square.eliminated.push((auxiliary, value));
        }
        if !is_fixed(column) {
            square.unknowns.push(column);
            square.equations.push(equation);
        }
    }

    let is_loose =
        |column: &usize| uses[*column].partner.is_none() && !spent_columns[*column] && !is_fixed(*column);
    let (mut loose, idle): (Vec<usize>, Vec<usize>) = (0..uses.len())
        .filter(is_loose)
        .partition(|&column| uses[column].nonlinear || uses[column].count > 0);
    let equalities = (0..file.rows.len()).filter(|&row| !spent_rows[row] && file.equality(row).is_some());
    // An equality that holds and has nothing left to vary says nothing.
    let is_empty = |row: &usize| {
        let value = file.rows[*row].constant
            + file.linear(*row).map(|(column, factor)| factor * square.base[column]).sum::<f64>();
        file.rows[*row].nodes.is_empty()
            && file.linear(*row).all(|term| is_fixed(term.0))
            && Some(value) == file.equality(*row)
    };
    let mut equalities: Vec<usize> = equalities.filter(|row| !is_empty(row)).collect();
    // Pyomo writes a fixed variable of a pair, such as a numeraire, as a paired column and one equality too many.
    let mut spare = equalities.len().saturating_sub(loose.len());
    equalities.retain(|&row| {
        let pinned = file.sole_value(row).filter(|&(column, _)| {
            spare > 0 && uses[column].partner.is_some() && !is_fixed(column) && square.pinned.insert(column)
        });
        pinned.inspect(|&(column, value)| (square.base[column], spare) = (value, spare - 1)).is_none()
    });
    // A column that appears nowhere stays at its start, unless an equality needs one.
    loose.extend(idle.into_iter().take(equalities.len().saturating_sub(loose.len())));
    if loose.len() != equalities.len() {
        let (rows, columns) = (
            listed("equality row(s)", &equalities, |row| names.row(row)),
            listed("variable(s)", &loose, |column| names.column(column)),
        );
        return Err(format!(
            "the model is not square: beside its complementary pairs it has {rows} for {columns}"
        ));
    }
    square.unknowns.extend(loose);
    let shifted = |row: usize| Equation {
        row,
        scale: 1.0,
        shift: -file.equality(row).unwrap_or(0.0),
        named: row,
        is_equality: true,
    };
    square.equations.extend(equalities.into_iter().map(shifted));
    Ok(square)
}
