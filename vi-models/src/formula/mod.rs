//! Formulas, which are parsed into the expression graph and never run as code.
//!
//! ```text
//! sum     = product {("+" | "-") product}
//! product = signed {("*" | "/") signed}
//! signed  = ("+" | "-") signed | operand ["^" signed]
//! operand = number | name | name "(" sum {"," sum} ")" | "(" sum ")"
//! ```

mod functions;
mod symbols;
mod tokens;

pub(crate) use symbols::{Named, Stated, Symbols, built_in};
use tokens::name_length;

use crate::check::{ModelError, Place};
use crate::graph::operators::Binary;
use crate::graph::{Builder, Id};
use tokens::Token;

/// The parser is recursive, so this bounds its stack.
const DEEPEST: usize = 200;
const LONGEST: usize = 10_000_000;

/// How the name of a cell in a table of accounts begins.
pub(crate) const CELL: &str = "table[";

/// A message shows this many characters on each side of a mistake.
const CONTEXT: usize = 40;

#[derive(Clone, Copy, Debug, PartialEq)]
enum Relation {
    AtMost,
    AtLeast,
    Equal,
}

/// A mistake at a byte of a formula.
pub(crate) struct Mistake {
    pub(crate) offset: usize,
    pub(crate) message: String,
}

impl Mistake {
    /// The error at this place of a model, with the formula and a caret under the mistake.
    pub(crate) fn at(self, place: &Place, formula: &str) -> ModelError {
        let (before, after) = formula.split_at(self.offset);
        let shown = |letters: &mut dyn Iterator<Item = char>| -> Vec<char> {
            let mut line = letters.take_while(|&letter| letter != '\n');
            let mut shown: Vec<char> = line
                .by_ref()
                .take(CONTEXT)
                .map(|letter| if letter.is_control() { ' ' } else { letter })
                .collect();
            shown.extend(line.next().filter(|_| shown.len() == CONTEXT).map(|_| '…'));
            shown
        };
        let (left, right) = (shown(&mut before.chars().rev()), shown(&mut after.chars()));
        let line: String = left.iter().rev().chain(&right).collect();
        let (message, indent) = (self.message, " ".repeat(left.len()));
        let mut error = place.error(format_args!("has a mistake: {message}\n    {line}\n    {indent}^"));
        error.characters_before = before.chars().filter(|letter| !letter.is_whitespace()).count();
        error
    }
}

/// A name in a formula, and how it is used.
#[derive(Clone, Copy)]
pub(crate) struct Reference<'a> {
    pub(crate) name: &'a str,
    /// Whether it stands within `previous(…)`.
    pub(crate) is_previous: bool,
    /// Whether it is the argument of `F(…)`.
    pub(crate) is_entry: bool,
}

/// What the names in a formula stand for.
pub(crate) trait Scope {
    /// The node of a name, or else what is wrong with it.
    fn find(&self, builder: &mut Builder, reference: Reference) -> Result<Id, String>;

    /// Whether `previous(…)` and `F(…)` have a meaning.
    fn has_iterates(&self) -> bool {
        false
    }
}

struct Parser<'a> {
    text: &'a str,
    token: Token<'a>,
    /// The bytes at which that token begins and ends.
    begin: usize,
    end: usize,
    depth: usize,
    is_previous: bool,
    builder: &'a mut Builder,
    scope: &'a dyn Scope,
}

pub(crate) fn formula(text: &str, builder: &mut Builder, scope: &dyn Scope) -> Result<Id, Mistake> {
    let mut parser = Parser::new(text, builder, scope)?;
    let value = parser.sum()?;
    match parser.token {
        Token::Relation(_) => {
            Err(parser.mistake("this is a formula and not a constraint, so it has no `<=`, `>=` or `==`"))
        }
        _ => parser.expect(Token::End).map(|()| value),
    }
}

/// A constraint as a node that must be at most 0, and whether it must be 0.
pub(crate) fn constraint(
    text: &str,
    builder: &mut Builder,
    scope: &dyn Scope,
) -> Result<(Id, bool), Mistake> {
    let mut parser = Parser::new(text, builder, scope)?;
    let left = parser.sum()?;
    let Token::Relation(relation) = parser.token else {
        parser.expect(Token::End)?;
        return Err(parser.mistake("a constraint needs `<=`, `>=` or `==`, and a second formula"));
    };
    parser.advance()?;
    let right = parser.sum()?;
    if let Token::Relation(_) = parser.token {
        return Err(parser.mistake("a constraint has two sides; write this as two constraints"));
    }
    parser.expect(Token::End)?;
    let (less, more) = if relation == Relation::AtLeast { (right, left) } else { (left, right) };
    Ok((builder.difference(less, more), relation == Relation::Equal))
}

/// The names in a formula that are not those of functions, each with its byte, up to the first bad token.
pub(crate) fn names(text: &str) -> impl Iterator<Item = (usize, &str)> {
    let tokens = std::iter::successors(tokens::next(text, 0).ok(), |&(token, _, end)| {
        tokens::next(text, end).ok().filter(|_| token != Token::End)
    });
    tokens.filter_map(|(token, begin, end)| match token {
        Token::Name(name) if !text[end..].trim_start().starts_with('(') => Some((begin, name)),
        _ => None,
    })
}

impl<'a> Parser<'a> {
    fn new(text: &'a str, builder: &'a mut Builder, scope: &'a dyn Scope) -> Result<Self, Mistake> {
        if text.len() > LONGEST {
            let message = "the formula is longer than 10 million bytes; split it into definitions".to_owned();
            return Err(Mistake { offset: 0, message });
        }
        let (token, begin, end) = tokens::next(text, 0)?;
        Ok(Self { text, token, begin, end, depth: 0, is_previous: false, builder, scope })
    }

    fn mistake(&self, message: impl Into<String>) -> Mistake {
        Mistake { offset: self.begin, message: message.into() }
    }

    fn advance(&mut self) -> Result<(), Mistake> {
        (self.token, self.begin, self.end) = tokens::next(self.text, self.end)?;
        Ok(())
    }

    /// Passes one of these signs, if it is next.
    fn take(&mut self, signs: &[char]) -> Result<Option<char>, Mistake> {
        match self.token {
            Token::Sign(sign) if signs.contains(&sign) => self.advance().map(|()| Some(sign)),
            _ => Ok(None),
        }
    }

    /// Passes the end or the `)` that must follow a whole formula.
    fn expect(&mut self, expected: Token) -> Result<(), Mistake> {
        Err(self.mistake(match self.token {
            token if token == expected => return self.advance(),
            Token::Sign(')') => "this `)` has no `(`",
            Token::Sign(',') => {
                "a comma parts only the arguments of a function; numbers have a decimal point"
            }
            Token::End | Token::Relation(_) => "a `)` is missing",
            _ => "an operator is missing; a product is written with `*`",
        }))
    }

    fn sum(&mut self) -> Result<Id, Mistake> {
        let first = self.product()?;
        let mut terms = Vec::new();
        while let Some(sign) = self.take(&['+', '-'])? {
            terms.push((if sign == '+' { 1.0 } else { -1.0 }, self.product()?));
        }
        if terms.is_empty() {
            return Ok(first);
        }
        terms.push((1.0, first));
        Ok(self.builder.sum(terms))
    }

    fn product(&mut self) -> Result<Id, Mistake> {
        let mut product = self.signed()?;
        while let Some(sign) = self.take(&['*', '/'])? {
            let (operator, factor) =
                (if sign == '*' { Binary::Multiply } else { Binary::Divide }, self.signed()?);
            product = self.builder.binary(operator, product, factor);
        }
        Ok(product)
    }

    fn signed(&mut self) -> Result<Id, Mistake> {
        self.depth += 1;
        if self.depth > DEEPEST {
            return Err(self.mistake("the formula is nested more than 200 deep; split it into definitions"));
        }
        let value = if let Some(sign) = self.take(&['+', '-'])? {
            let value = self.signed()?;
            self.builder.scaled(if sign == '+' { 1.0 } else { -1.0 }, value)
        } else {
            let base = self.operand()?;
            match self.take(&['^'])? {
                Some(_) => {
                    self.signed().map(|exponent| self.builder.binary(Binary::Power, base, exponent))?
                }
                None => base,
            }
        };
        self.depth -= 1;
        Ok(value)
    }

    fn operand(&mut self) -> Result<Id, Mistake> {
        let offset = self.begin;
        match self.token {
            Token::Number(value) => self.advance().map(|()| self.builder.constant(value)),
            Token::Name(name) => {
                self.advance()?;
                match self.take(&['('])? {
                    Some(_) => self.call(name, offset),
                    None => self.named(name, offset, false),
                }
            }
            Token::Sign('(') => {
                self.advance()?;
                let value = self.sum()?;
                self.expect(Token::Sign(')')).map(|()| value)
            }
            _ => Err(self.mistake("a number, a name or `(` is missing")),
        }
    }

    fn named(&mut self, name: &str, offset: usize, is_entry: bool) -> Result<Id, Mistake> {
        let reference = Reference { name, is_previous: self.is_previous, is_entry };
        self.scope.find(self.builder, reference).map_err(|message| Mistake { offset, message })
    }

    /// A function, whose `(` has been passed.
    fn call(&mut self, name: &str, offset: usize) -> Result<Id, Mistake> {
        let value = match (name, self.token) {
            ("F", Token::Name(variable)) if self.scope.has_iterates() => {
                let entry = self.named(variable, self.begin, true)?;
                self.advance().map(|()| entry)?
            }
            ("F", _) if self.scope.has_iterates() => {
                return Err(self.mistake("`F` takes the name of a variable"));
            }
            ("previous", _) if self.scope.has_iterates() => {
                let outer = std::mem::replace(&mut self.is_previous, true);
                let value = self.sum()?;
                self.is_previous = outer;
                value
            }
            _ => {
                let function =
                    functions::find(name).map_err(|message| match self.named(name, offset, false) {
                        Ok(_) => Mistake {
                            offset,
                            message: format!("`{name}` is no function; a product is written with `*`"),
                        },
                        Err(_) => Mistake { offset, message },
                    })?;
                let mut arguments = vec![self.sum()?];
                while self.take(&[','])?.is_some() {
                    arguments.push(self.sum()?);
                }
                self.expect(Token::Sign(')'))?;
                let applied = function.apply(self.builder, &arguments);
                return applied
                    .map_err(|takes| Mistake { offset, message: format!("`{name}` takes {takes}") });
            }
        };
        self.expect(Token::Sign(')')).map(|()| value)
    }
}
