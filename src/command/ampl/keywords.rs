//! The options of the AMPL protocol as pairs of a keyword and a value.

#[derive(PartialEq)]
pub enum Token {
    Word(String),
    Equals,
}

const QUOTES: [char; 2] = ['"', '\''];

/// The text split at white space and around `=`, except within quotes.
pub fn of_text(text: &str) -> Vec<Token> {
    let (mut tokens, mut rest) = (Vec::new(), text.trim_start());
    while let Some(first) = rest.chars().next() {
        let (word, after) = if first == '=' {
            (None, &rest[1..])
        } else if QUOTES.contains(&first) {
            let (quoted, after) = rest[1..].split_once(first).unwrap_or((&rest[1..], ""));
            (Some(quoted), after)
        } else {
            let end = rest.find(|letter: char| letter.is_whitespace() || letter == '=').unwrap_or(rest.len());
            (Some(&rest[..end]), &rest[end..])
        };
        tokens.push(word.map_or(Token::Equals, |word| Token::Word(word.to_owned())));
        rest = after.trim_start();
    }
    tokens
}

/// One argument of the command line. All after its first `=` is one value, which JuMP quotes and Pyomo does
/// not.
pub fn of_argument(argument: &str) -> Vec<Token> {
    let Some((key, value)) = unquoted(argument).split_once('=') else { return of_text(argument) };
    let mut tokens = of_text(key);
    tokens.push(Token::Equals);
    tokens.extend((!value.trim().is_empty()).then(|| Token::Word(unquoted(value).to_owned())));
    tokens
}

fn unquoted(text: &str) -> &str {
    let text = text.trim();
    QUOTES.into_iter().find_map(|quote| text.strip_prefix(quote)?.strip_suffix(quote)).unwrap_or(text)
}

/// Each keyword, in full if it is `known` and else in lower case, with its value. That is empty if it has none.
///
/// A value may follow its keyword without `=`. A word is no value if `=` follows it, or if it stands
/// without `=` and is one of the `known` keywords.
pub fn pairs(mut tokens: &[Token], known: fn(&str) -> Option<&'static str>) -> Vec<(String, String)> {
    use Token::{Equals, Word};
    let mut pairs = Vec::new();
    while let Some((first, after)) = tokens.split_first() {
        let (value, rest) = match after {
            _ if *first == Equals => ("", after),
            [Word(_), Equals, ..] | [Equals, Word(_), Equals, ..] => ("", after),
            [Equals, Word(value), rest @ ..] => (value.as_str(), rest),
            [Word(value), rest @ ..] if known(value).is_none() => (value.as_str(), rest),
            _ => ("", after),
        };
        if let Word(key) = first {
            pairs.push((known(key).map_or_else(|| key.to_lowercase(), str::to_owned), value.to_owned()));
        }
        tokens = rest;
    }
    pairs
}
