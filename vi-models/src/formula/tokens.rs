//! The words of a formula.

use super::{Mistake, Relation};

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Token<'a> {
    Number(f64),
    Name(&'a str),
    /// One of `+ - * / ^ ( ) ,`.
    Sign(char),
    Relation(Relation),
    End,
}

/// The length of the name that the text begins with: letters, digits and `_`, and perhaps an index in brackets.
pub(crate) fn name_length(text: &str) -> usize {
    if !text.starts_with(|first: char| first.is_alphabetic() || first == '_') {
        return 0;
    }
    let word = text.find(|letter: char| !letter.is_alphanumeric() && letter != '_').unwrap_or(text.len());
    let index = text[word..].strip_prefix('[').and_then(|rest| {
        rest.find(|letter: char| "[]".contains(letter) || letter.is_control())
            .filter(|&end| rest[end..].starts_with(']'))
    });
    word + index.map_or(0, |length| length + 2)
}

fn number_length(text: &str) -> usize {
    let digits = |from: usize, also: &[u8]| {
        from + text.as_bytes()[from..]
            .iter()
            .take_while(|byte| byte.is_ascii_digit() || also.contains(byte))
            .count()
    };
    let mantissa = digits(0, b".");
    match text.as_bytes()[mantissa..] {
        [b'e' | b'E', b'+' | b'-', b'0'..=b'9', ..] | [b'e' | b'E', b'0'..=b'9', ..] => {
            digits(mantissa + 2, b"")
        }
        _ => mantissa,
    }
}

/// The first token from this byte on, with the bytes at which it begins and ends.
pub(super) fn next(text: &str, from: usize) -> Result<(Token<'_>, usize, usize), Mistake> {
    let rest = text[from..].trim_start();
    let (begin, mut letters) = (text.len() - rest.len(), rest.chars());
    let mistake = |message: String| Err(Mistake { offset: begin, message });
    let Some(first) = letters.next() else { return Ok((Token::End, text.trim_end().len(), begin)) };
    let (token, length) = match (first, letters.next()) {
        ('0'..='9', _) | ('.', Some('0'..='9')) => {
            let word = &rest[..number_length(rest)];
            match word.parse::<f64>() {
                Ok(value) if value.is_finite() => (Token::Number(value), word.len()),
                Ok(_) => return mistake("this number is too large".to_owned()),
                Err(_) => return mistake("this number has more than one decimal point".to_owned()),
            }
        }
        ('*', Some('*')) => (Token::Sign('^'), 2),
        ('+' | '-' | '*' | '/' | '^' | '(' | ')' | ',', _) => (Token::Sign(first), 1),
        ('−', _) => (Token::Sign('-'), first.len_utf8()),
        ('×' | '·', _) => (Token::Sign('*'), first.len_utf8()),
        ('<', Some('=')) => (Token::Relation(Relation::AtMost), 2),
        ('>', Some('=')) => (Token::Relation(Relation::AtLeast), 2),
        ('=', Some('=')) => (Token::Relation(Relation::Equal), 2),
        ('≤', _) => (Token::Relation(Relation::AtMost), first.len_utf8()),
        ('≥', _) => (Token::Relation(Relation::AtLeast), first.len_utf8()),
        ('<' | '>' | '=', _) => return mistake("a constraint is written with `<=`, `>=` or `==`".to_owned()),
        _ => match name_length(rest) {
            0 => {
                return mistake(format!(
                    "`{}` has no meaning in a formula",
                    if "\"'".contains(first) { first.to_string() } else { first.escape_debug().to_string() }
                ));
            }
            length => (Token::Name(&rest[..length]), length),
        },
    };
    Ok((token, begin, begin + length))
}
