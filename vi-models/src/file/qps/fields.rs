//! From a data line to its fields.

use std::ops::Range;

/// The columns of the six fields in the fixed layout, counted from 0.
const COLUMNS: [Range<usize>; 6] = [1..3, 4..12, 14..22, 24..36, 39..47, 49..61];

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Layout {
    /// Fields stand in set columns. Names may hold blanks, and a set's name may be empty.
    Fixed,
    /// Fields are separated by blanks. A set's name may be left out.
    Free,
}

/// What a section's lines look like.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Shape {
    /// A type and a name.
    Row,
    /// A name, and one or two pairs of a name and a number.
    Entries,
    /// The same, where the first name is a set's.
    Set,
    /// A type, a set, a name, and perhaps a number.
    Bound,
}

/// The type, two names, a number, a third name and a second number. Those that are absent are empty.
pub(super) fn split(line: &str, layout: Layout, shape: Shape) -> Result<[&str; 6], String> {
    let fields = match layout {
        Layout::Fixed => {
            fixed(line).ok_or("the line does not fit the fixed columns that the lines before it use")?
        }
        Layout::Free => free(line, shape).ok_or("the line has too many fields")?,
    };
    let filled = fields.map(|field| !field.is_empty());
    let (fits, expected) = match shape {
        Shape::Row => (filled == [true, true, false, false, false, false], "a type and a name"),
        Shape::Bound => {
            (filled[0] && filled[2] && !filled[4] && !filled[5], "a type, a set, a column and a number")
        }
        _ if fields[2] == "'MARKER'" => return Err("integer variables are not supported".to_owned()),
        _ => (
            !filled[0]
                && (filled[1] || shape == Shape::Set)
                && filled[2]
                && filled[3]
                && filled[4] == filled[5],
            "a name, then one or two pairs of a name and a number",
        ),
    };
    if fits { Ok(fields) } else { Err(format!("the line should have {expected}")) }
}

fn fixed(line: &str) -> Option<[&str; 6]> {
    // Columns count characters, which are bytes unless a name has an accent.
    let ascii = line.is_ascii();
    let byte = |column: usize| {
        if ascii {
            column.min(line.len())
        } else {
            line.char_indices().nth(column).map_or(line.len(), |(at, _)| at)
        }
    };
    let cut = |columns: Range<usize>| line[byte(columns.start)..byte(columns.end)].trim_matches(' ');
    let gaps =
        COLUMNS.windows(2).map(|pair| pair[0].end..pair[1].start).chain(std::iter::once(61..usize::MAX));
    (!line.contains('\t') && gaps.map(cut).all(str::is_empty)).then(|| COLUMNS.map(cut))
}

fn free(line: &str, shape: Shape) -> Option<[&str; 6]> {
    let words: Vec<&str> = line.split_ascii_whitespace().take(7).collect();
    let has_value = words
        .first()
        .is_some_and(|kind| !["FR", "MI", "PL", "BV"].contains(&kind.to_ascii_uppercase().as_str()));
    let slots: &[usize] = match shape {
        Shape::Row => &[0, 1],
        Shape::Set if words.len().is_multiple_of(2) => &[2, 3, 4, 5],
        Shape::Entries | Shape::Set => &[1, 2, 3, 4, 5],
        Shape::Bound if words.len() == 2 + usize::from(has_value) => &[0, 2, 3],
        Shape::Bound => &[0, 1, 2, 3],
    };
    let mut fields = [""; 6];
    slots.iter().zip(&words).for_each(|(&slot, word)| fields[slot] = word);
    (words.len() <= slots.len()).then_some(fields)
}

/// A number, perhaps with Fortran's D for its exponent. It may be infinite, but not NaN.
pub(super) fn number(field: &str) -> Result<f64, String> {
    let parsed = field.parse().or_else(|_| field.replace(['D', 'd'], "e").parse());
    let hint = vi_core::file::comma_hint(field);
    parsed
        .ok()
        .filter(|number: &f64| !number.is_nan())
        .ok_or_else(|| format!("`{}` is not a number{hint}", field.escape_debug()))
}
