//! The names of a model: its parameters, variables and definitions.

use std::f64::consts::PI;

use rustc_hash::FxHashMap;

use super::GameBuilder;
use crate::check::{ModelError, Place, suggestion};
use crate::formula::{self, Mistake, Reference, Scope, name_length};
use crate::graph::{Builder, Degree, Id};

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Symbol {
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

pub(super) struct Symbols<'a> {
    model: &'a GameBuilder,
    /// Each name, with its node once its formula has been parsed.
    known: FxHashMap<&'a str, (Symbol, Option<Id>)>,
    /// The value of each parameter's node. That of a formula in other parameters is a shift of 0, by which
    /// solutions can be differentiated too.
    pub(super) parameter_values: Vec<f64>,
}

impl<'a> Symbols<'a> {
    pub(super) fn new(model: &'a GameBuilder, builder: &mut Builder) -> Result<Self, ModelError> {
        let parameter_values = vec![0.0; model.parameters.len()];
        let mut symbols = Self { model, known: FxHashMap::default(), parameter_values };
        for (name, symbol) in symbols.all() {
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
        symbols.all().try_for_each(|(name, _)| symbols.resolve(name, builder))?;
        Ok(symbols)
    }

    fn all(&self) -> impl Iterator<Item = (&'a str, Symbol)> + use<'a> {
        let GameBuilder { parameters, variables, definitions, .. } = self.model;
        (parameters.iter().zip(0..).map(|(entry, k)| (entry.0.as_str(), Symbol::Parameter(k))))
            .chain(variables.iter().zip(0..).map(|(entry, k)| (entry.name.as_str(), Symbol::Variable(k))))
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
            (vec![(name, formula::names(self.text(name)))], FxHashMap::from_iter([(name, 0)]));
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
                    path.push((used, formula::names(self.text(used))));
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

    pub(super) fn formula(
        &self,
        text: &str,
        builder: &mut Builder,
        place: impl Fn() -> Place,
    ) -> Result<Id, ModelError> {
        formula::formula(text, builder, self).map_err(|mistake| mistake.at(&place(), text))
    }

    /// A formula that may not depend on the variables.
    pub(super) fn number(
        &self,
        text: &str,
        builder: &mut Builder,
        place: impl Fn() -> Place,
    ) -> Result<Id, ModelError> {
        let node = self.formula(text, builder, &place)?;
        let varies = |name: &str| self.node(name).is_some_and(|id| builder.graph.degree(id) > Degree::Fixed);
        match formula::names(text).find(|(_, name)| varies(name)) {
            Some((offset, name)) => {
                let message = format!("`{name}` varies, and only numbers and parameters may stand here");
                Err(Mistake { offset, message }.at(&place(), text))
            }
            None => Ok(node),
        }
    }

    pub(super) fn node(&self, name: &str) -> Option<Id> {
        self.known.get(name)?.1
    }

    /// The index of a variable, or else what to say of the name.
    pub(super) fn variable(&self, name: &str) -> Result<usize, String> {
        match self.known.get(name) {
            Some((Symbol::Variable(index), _)) => Ok(*index),
            Some((other, _)) => Err(format!("is one of the {}, and no variable", other.table())),
            None => {
                let names: Vec<&str> =
                    self.model.variables.iter().map(|variable| variable.name.as_str()).collect();
                Err(format!("is not a variable{}", suggestion(name, &names)))
            }
        }
    }
}

impl Scope for Symbols<'_> {
    fn find(&self, builder: &mut Builder, Reference { name, .. }: Reference) -> Result<Id, String> {
        match (self.node(name), name) {
            (Some(node), _) => Ok(node),
            (None, "pi") => Ok(builder.constant(PI)),
            (None, "inf") => Ok(builder.constant(f64::INFINITY)),
            (None, "NaN") => Err("NaN is not a number".to_owned()),
            (None, _) => {
                let names: Vec<&str> = self.all().map(|entry| entry.0).collect();
                Err(format!("nothing is named `{name}`{}", suggestion(name, &names)))
            }
        }
    }
}
