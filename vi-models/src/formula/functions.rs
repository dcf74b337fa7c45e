//! The functions that a formula may call.

use crate::check::suggestion;
use crate::graph::operators::{Binary, Unary};
use crate::graph::{Builder, Id};

#[derive(Clone, Copy)]
pub(super) enum Function {
    One(Unary),
    Two(Binary),
    /// Applied along any number of arguments.
    Many(Binary),
}

#[rustfmt::skip]
const FUNCTIONS: [(&str, Function); 22] = {
    use {Function::*, Unary::*};
    [
        ("exp", One(Exp)), ("log", One(Log)), ("ln", One(Log)), ("log10", One(Log10)), ("sqrt", One(Sqrt)),
        ("abs", One(Abs)), ("min", Many(Binary::Min)), ("max", Many(Binary::Max)), ("pow", Two(Binary::Power)),
        ("logistic", One(Logistic)), ("sin", One(Sin)), ("cos", One(Cos)), ("tan", One(Tan)),
        ("asin", One(Asin)), ("acos", One(Acos)), ("atan", One(Atan)), ("sinh", One(Sinh)), ("cosh", One(Cosh)),
        ("tanh", One(Tanh)), ("asinh", One(Asinh)), ("acosh", One(Acosh)), ("atanh", One(Atanh)),
    ]
};

/// The function of this name, or else what to say of it.
pub(super) fn find(name: &str) -> Result<Function, String> {
    let unknown =
        || format!("there is no function `{name}`{}", suggestion(name, &FUNCTIONS.map(|entry| entry.0)));
    FUNCTIONS.iter().find(|entry| entry.0 == name).map(|entry| entry.1).ok_or_else(unknown)
}

impl Function {
    /// Its value, or else how many arguments it takes.
    pub(super) fn apply(self, builder: &mut Builder, arguments: &[Id]) -> Result<Id, &'static str> {
        match (self, arguments) {
            (Self::One(operator), &[a]) => Ok(builder.unary(operator, a)),
            (Self::One(_), _) => Err("one argument"),
            (Self::Two(operator), &[a, b]) => Ok(builder.binary(operator, a, b)),
            (Self::Two(_), _) => Err("two arguments"),
            (Self::Many(operator), [first, rest @ ..]) if !rest.is_empty() => {
                Ok(rest.iter().fold(*first, |left, &right| builder.binary(operator, left, right)))
            }
            (Self::Many(_), _) => Err("two or more arguments"),
        }
    }
}
