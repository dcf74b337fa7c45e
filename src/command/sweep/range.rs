//! The values that a parameter runs through.

const MOST_VALUES: usize = 100_000;
const FORM: &str = "must be NAME=FROM:TO:COUNT or NAME=A,B,C with finite numbers, as in tax=0:10:21";

#[derive(Clone)]
pub struct Range {
    pub name: String,
    pub values: Vec<f64>,
}

pub fn parse(text: &str) -> Result<Range, &'static str> {
    let (name, values) = text.rsplit_once('=').ok_or(FORM)?;
    let number = |text: &str| text.trim().parse().ok().filter(|value: &f64| value.is_finite()).ok_or(FORM);
    let values = match values.split(':').collect::<Vec<_>>()[..] {
        [list] => list.split(',').map(number).collect::<Result<_, _>>()?,
        [from, to, count] => {
            let count = count.trim().parse().ok().filter(|count| (2..=MOST_VALUES).contains(count));
            spaced(number(from)?, number(to)?, count.ok_or("must end in a count of values from 2 to 100000")?)
        }
        _ => return Err(FORM),
    };
    Ok(Range { name: name.trim().to_owned(), values })
}

/// Evenly spaced values. Those within rounding of a short decimal are that decimal.
fn spaced(from: f64, to: f64, count: usize) -> Vec<f64> {
    let value = |k: usize| {
        let share = k as f64 / (count - 1) as f64;
        let value = (1.0 - share) * from + share * to;
        let is_near = |short: &f64| (short - value).abs() <= 4.0 * f64::EPSILON * from.abs().max(to.abs());
        let short = [0.0, format!("{value:.9e}").parse().unwrap_or(value)].into_iter().find(is_near);
        short.filter(|_| 0 < k && k < count - 1).unwrap_or(value)
    };
    (0..count).map(value).collect()
}
