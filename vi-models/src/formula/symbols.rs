//! The names of a model: its parameters, variables and definitions.

use std::f64::consts::PI;

use rustc_hash::FxHashMap;

use super::{Mistake, Reference, Scope, name_length};
use crate::check::{ModelError, Place, suggestion};
use crate::graph::{Builder, Degree, Id};

#[derive(Clone, Copy, PartialEq)]
enum Symbol {
    Parameter(usize),
    Variable(usize),
    Definition(usize),
}

impl Symbol {
    fn table(self) -> &'static str {
        match self {
            Self::Parameter(_) => "parameters",
            Self::Variable(_) => "variables",
            Self::Definition(_) => "definitions",
        }
    }
}

/// Pairs of a name and a formula.
pub(crate) type Named = Vec<(String, String)>;

/// The names as a model states them.
#[derive(Default)]
pub(crate) struct Stated<'a> {
    pub(crate) parameters: &'a [(String, String)],
    pub(crate) variables: Vec<&'a str>,
    pub(crate) definitions: &'a [(String, String)],
    /// What gives the cells of a table of accounts.
    pub(crate) cells: Option<&'a dyn Scope>,
}

pub(crate) struct Symbols<'a> {
    model: Stated<'a>,
    /// Each name, with its node once its formula has been parsed.
    known: FxHashMap<&'a str, (Symbol, Option<Id>)>,
    /// The value of each parameter's node. That of a formula in other parameters is a shift of 0, by which
    /// solutions can be differentiated too.
    pub(crate) parameter_values: Vec<f64>,
}

impl<'a> Symbols<'a> {
    pub(crate) fn new(model: Stated<'a>, builder: &mut Builder) -> Result<Self, ModelError> {
        let parameter_values = vec![0.0; model.parameters.len()];
        let mut symbols = Self { model, known: FxHashMap::default(), parameter_values };
        let all: Vec<_> = symbols.all().collect();
        for &(name, symbol) in &all {
            let place = || Place::top(symbol.table()).key(name);
            if name.is_empty() || name_length(name) < name.len() {
                return Err(place().error(
                    "is no name that a formula can use: a name has letters, digits and `_`, begins with no digit, and \
                     may end in an index such as [1,2]",
                ));
            }
            let node =
                if let Symbol::Variable(index) = symbol { Some(builder.variable(index)) } else { None };
            if let Some((first, _)) = symbols.known.insert(name, (symbol, node)) {
                return Err(place().error(format_args!("is already one of the {}", first.table())));
            }
        }
        all.into_iter().try_for_each(|(name, _)| symbols.resolve(name, builder))?;
        Ok(symbols)
    }

    fn all(&self) -> impl Iterator<Item = (&'a str, Symbol)> {
        let Stated { parameters, ref variables, definitions, .. } = self.model;
        (parameters.iter().zip(0..).map(|(entry, k)| (entry.0.as_str(), Symbol::Parameter(k))))
            .chain(variables.iter().zip(0..).map(|(entry, k)| (*entry, Symbol::Variable(k))))
            .chain(definitions.iter().zip(0..).map(|(entry, k)| (entry.0.as_str(), Symbol::Definition(k))))
    }

    fn text(&self, name: &str) -> &'a str {
        match self.known[name].0 {
            Symbol::Parameter(index) => &self.model.parameters[index].1,
            Symbol::Definition(index) => &self.model.definitions[index].1,
            Symbol::Variable(_) => "",
        }
    }

    fn place(&self, name: &str) -> Place {
        Place::top(self.known[name].0.table()).key(name)
    }

    /// Parses a name's formula after those that it uses. A chain of definitions may have any length.
    fn resolve(&mut self, name: &'a str, builder: &mut Builder) -> Result<(), ModelError> {
        if self.known[name].1.is_some() {
            return Ok(());
        }
        let (mut path, mut depths) =
            (vec![(name, super::names(self.text(name)))], FxHashMap::from_iter([(name, 0)]));
        while let Some((name, uses)) = path.last_mut() {
            let name = *name;
            match uses.find(|(_, used)| matches!(self.known.get(used), Some((_, None)))) {
                Some((offset, used)) => {
                    if let Some(depth) = depths.insert(used, path.len()) {
                        let mut circle: Vec<&str> =
                            path[depth..].iter().map(|step| step.0).chain([used]).collect();
                        if circle.len() > 10 {
                            circle.splice(5..circle.len() - 4, ["…"]);
                        }
                        let message = format!("the definitions go round in a circle: {}", circle.join(" → "));
                        return Err(Mistake { offset, message }.at(&self.place(name), self.text(name)));
                    }
                    path.push((used, super::names(self.text(used))));
                }
                None => {
                    let node = self.parse(name, builder)?;
                    self.known.entry(name).and_modify(|entry| entry.1 = Some(node));
                    path.pop();
                }
            }
        }
        Ok(())
    }

    fn parse(&mut self, name: &str, builder: &mut Builder) -> Result<Id, ModelError> {
        let Symbol::Parameter(index) = self.known[name].0 else {
            return self.formula(self.text(name), builder, || self.place(name));
        };
        let (node, own) =
            (self.number(self.text(name), builder, || self.place(name))?, builder.parameter(index));
        Ok(match builder.graph.constant(node) {
            Some(value) => {
                self.parameter_values[index] = value;
                own
            }
            None => builder.sum([(1.0, node), (1.0, own)]),
        })
    }

    pub(crate) fn formula(
        &self,
        text: &str,
        builder: &mut Builder,
        place: impl Fn() -> Place,
    ) -> Result<Id, ModelError> {
        super::formula(text, builder, self).map_err(|mistake| mistake.at(&place(), text))
    }

    /// A formula that may not depend on the variables.
    pub(crate) fn number(
        &self,
        text: &str,
        builder: &mut Builder,
        place: impl Fn() -> Place,
    ) -> Result<Id, ModelError> {
        let node = self.formula(text, builder, &place)?;
        let varies = |name: &str| self.node(name).is_some_and(|id| builder.graph.degree(id) > Degree::Fixed);
        match super::names(text).find(|(_, name)| varies(name)) {
            Some((offset, name)) => {
                let message = format!("`{name}` varies, and only numbers and parameters may stand here");
                Err(Mistake { offset, message }.at(&place(), text))
            }
            None => Ok(node),
        }
    }

    pub(crate) fn node(&self, name: &str) -> Option<Id> {
        self.known.get(name)?.1
    }

    /// The index of a variable, or else what to say of the name.
    pub(crate) fn variable(&self, name: &str) -> Result<usize, String> {
        match self.known.get(name) {
            Some((Symbol::Variable(index), _)) => Ok(*index),
            Some((other, _)) => Err(format!("is one of the {}, and no variable", other.table())),
            None => Err(format!("is not a variable{}", suggestion(name, &self.model.variables))),
        }
    }
}

/// The node of a name that every formula knows, or else the nearest of the model's names.
pub(crate) fn built_in<'a>(
    builder: &mut Builder,
    name: &str,
    names: impl Iterator<Item = &'a str>,
) -> Result<Id, String> {
    match name {
        "pi" => Ok(builder.constant(PI)),
        "inf" => Ok(builder.constant(f64::INFINITY)),
        "NaN" => Err("NaN is not a number".to_owned()),
        _ => Err(format!("nothing is named `{name}`{}", suggestion(name, &Vec::from_iter(names)))),
    }
}

impl Scope for Symbols<'_> {
    fn find(&self, builder: &mut Builder, reference: Reference) -> Result<Id, String> {
        match (self.node(reference.name), self.model.cells) {
            (Some(node), _) => Ok(node),
            (None, Some(cells)) if reference.name.starts_with(super::CELL) => cells.find(builder, reference),
            (None, _) => built_in(builder, reference.name, self.all().map(|entry| entry.0)),
        }
    }
}
