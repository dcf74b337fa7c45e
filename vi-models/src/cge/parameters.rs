//! The values of a model's parameters, some of which may be formulas in others.

use super::parts::CgeBuilder;
use crate::check::{ModelError, Place};
use crate::formula::{Stated, Symbols};
use crate::graph::{Builder, Graph, Id};

#[derive(Debug)]
pub(super) struct Parameters {
    graph: Graph,
    roots: Vec<Id>,
    nodes: Vec<f64>,
}

impl Parameters {
    /// With other formulas for some. Of two for one parameter, the later holds.
    pub(super) fn new(
        stated: &CgeBuilder,
        changes: impl IntoIterator<Item = (usize, String)>,
    ) -> Result<Self, ModelError> {
        let (mut formulas, mut builder) = (stated.parameters.clone(), Builder::default());
        changes.into_iter().for_each(|(index, formula)| formulas[index].1 = formula);
        let symbols = Symbols::new(
            Stated { parameters: &formulas, cells: Some(stated), ..Stated::default() },
            &mut builder,
        )?;
        let roots = formulas.iter().filter_map(|parameter| symbols.node(&parameter.0)).collect();
        let parameters = Self {
            nodes: builder.graph.evaluate(&[], &symbols.parameter_values),
            graph: builder.graph,
            roots,
        };
        match parameters.values().iter().position(|value| !value.is_finite()) {
            Some(index) => {
                Err(Place::top("parameters").key(&formulas[index].0).error("is not a finite number"))
            }
            None => Ok(parameters),
        }
    }

    pub(super) fn values(&self) -> Vec<f64> {
        self.roots.iter().map(|&root| self.nodes[root as usize]).collect()
    }

    /// The derivative of each in one of them.
    pub(super) fn derivatives(&self, index: usize) -> Vec<f64> {
        let direction: Vec<f64> = (0..=index).map(|other| f64::from(other == index)).collect();
        let rates = self.graph.tangents(&self.nodes, &[], &direction);
        self.roots.iter().map(|&root| rates[root as usize]).collect()
    }
}
