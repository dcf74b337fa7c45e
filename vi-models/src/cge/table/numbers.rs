//! Numbers as people and spreadsheets write them.

/// The digits before the decimal mark, if they are plain or in groups of three. Indian groups of two count too.
fn ungrouped(text: &str, other_mark: char) -> Option<String> {
    let groups: Vec<&str> = text.split([other_mark, ' ', '\u{202f}', '\u{2009}', '\'', '’']).collect();
    let is_grouped = match groups[..] {
        [_] => true,
        [first, ref middle @ .., last] => {
            (1..=3).contains(&first.len())
                && !first.starts_with('0')
                && [2, 3].iter().any(|&length| middle.iter().all(|group| group.len() == length))
                && last.len() == 3
        }
        [] => false,
    };
    Some(groups.concat()).filter(|digits| is_grouped && digits.bytes().all(|byte| byte.is_ascii_digit()))
}

/// The number in a cell, with this decimal mark. A dash or a point alone is 0, and parentheses make a number negative.
pub(super) fn parse(text: &str, has_decimal_comma: bool) -> Option<f64> {
    let (decimal, other) = if has_decimal_comma { (',', '.') } else { ('.', ',') };
    let bare = |text: &str| text.trim_matches(['$', '€', '£', '¥', ' ']).replace(['−', '–', '—'], "-");
    let text = bare(text);
    if text == "-" || text == "." {
        return Some(0.0);
    }
    let bracketed = text.strip_prefix('(').and_then(|text| text.strip_suffix(')'));
    let (sign, text) = match bracketed.or(text.strip_prefix('-')).or(text.strip_suffix('-')) {
        Some(text) => (-1.0, bare(text)),
        None => (1.0, bare(text.strip_prefix('+').unwrap_or(&text))),
    };
    let (mantissa, exponent) = text.split_once(['e', 'E']).unwrap_or((&text, "0"));
    let (whole, fraction) = mantissa.split_once(decimal).unwrap_or((mantissa, ""));
    let number: f64 = format!("{}.{fraction}e{exponent}", ungrouped(whole, other)?).parse().ok()?;
    number.is_finite().then_some(sign * number)
}

#[cfg(test)]
mod tests {
    use super::parse;

    #[test]
    fn a_mark_is_read_only_where_it_can_stand() {
        for (text, with_point, with_comma) in [
            ("1,234", Some(1234.0), Some(1.234)),
            ("1,234.5", Some(1234.5), None),
            ("1.234.567,5", None, Some(1_234_567.5)),
            ("12,5", None, Some(12.5)),
            ("0.125", Some(0.125), None),
            ("(1 200)", Some(-1200.0), Some(-1200.0)),
            ("−$1.5e3", Some(-1500.0), None),
            ("12,34,567", Some(1_234_567.0), None),
            ("–", Some(0.0), Some(0.0)),
        ] {
            assert_eq!([parse(text, false), parse(text, true)], [with_point, with_comma], "{text}");
        }
        for text in ["5%", "nan", "inf", "1e999", "1 2", "--1", "n/a", "1.2.3"] {
            assert_eq!([parse(text, false), parse(text, true)], [None; 2], "{text}");
        }
    }
}
