//! Whose variables each node depends on, so that the work for one player does not grow with the number of players.

use rustc_hash::{FxHashMap, FxHashSet};

use super::{Builder, Graph, Id, Node, ONE};

/// A sum with more terms than this gets an index of them by owner.
const WIDE: u32 = 16;

/// The others' part of a wide sum is the whole less the owner's part, unless that is this many times as large.
const CANCELLATION: f64 = 100.0;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Owner {
    Nobody,
    One(u32),
    Several,
}

#[derive(Clone, Debug)]
pub(crate) struct Owners {
    of_node: Vec<Owner>,
    wide: FxHashMap<Id, WideSum>,
}

#[derive(Clone, Debug)]
struct WideSum {
    /// The terms with one owner, in the order of those, and then the terms with several.
    terms: Vec<(f64, Id)>,
    owners: Vec<u32>,
}

impl Owners {
    /// `owner` tells whose a variable is. Nodes that the graph gains later cannot be asked about.
    pub(crate) fn new(graph: &Graph, owner: impl Fn(usize) -> Option<usize>) -> Self {
        let (mut of_node, mut wide) = (Vec::<Owner>::with_capacity(graph.nodes.len()), FxHashMap::default());
        for (id, &node) in (0..).zip(&graph.nodes) {
            let mut found = Owner::Nobody;
            graph.for_each_operand(id, |operand| match (found, of_node[operand as usize]) {
                (Owner::One(a), Owner::One(b)) if a != b => found = Owner::Several,
                (_, other) => found = found.max(other),
            });
            match node {
                Node::Variable(index) => {
                    found = owner(index as usize).map_or(Owner::Nobody, |owner| Owner::One(owner as u32))
                }
                Node::Sum(begin, end) if end - begin > WIDE && found == Owner::Several => {
                    let mut terms = graph.terms(begin, end).to_vec();
                    terms.retain(|term| of_node[term.1 as usize] != Owner::Nobody);
                    terms.sort_by_key(|term| of_node[term.1 as usize]);
                    let only_owner = |term: &(f64, Id)| {
                        if let Owner::One(owner) = of_node[term.1 as usize] { Some(owner) } else { None }
                    };
                    wide.insert(id, WideSum { owners: terms.iter().map_while(only_owner).collect(), terms });
                }
                _ => {}
            }
            of_node.push(found);
        }
        Self { of_node, wide }
    }

    /// Those terms of a sum that may depend on the owner's variables. Any other node has none.
    pub(super) fn terms<'a>(
        &'a self,
        graph: &'a Graph,
        id: Id,
        owner: usize,
    ) -> impl Iterator<Item = (f64, Id)> + 'a {
        let parts: [&[(f64, Id)]; 2] = match graph.node(id) {
            Node::Sum(begin, end) => match (end - begin > WIDE).then(|| self.wide.get(&id)).flatten() {
                Some(WideSum { terms, owners }) => {
                    let first = owners.partition_point(|&other| (other as usize) < owner);
                    let count = owners[first..].iter().take_while(|&&other| other as usize == owner).count();
                    [&terms[first..first + count], &terms[owners.len()..]]
                }
                None => [graph.terms(begin, end), &[]],
            },
            _ => [&[], &[]],
        };
        parts.into_iter().flatten().copied()
    }

    /// The nodes under the roots that depend on the owner's variables, in the graph's order.
    pub(super) fn reach(&self, graph: &Graph, roots: impl IntoIterator<Item = Id>, owner: usize) -> Vec<Id> {
        let operands = |id: Id, visit: &mut dyn FnMut(Id)| match graph.node(id) {
            Node::Sum(..) => self.terms(graph, id, owner).for_each(|term| visit(term.1)),
            _ => graph.for_each_operand(id, visit),
        };
        let (mut seen, mut stack) = (FxHashSet::default(), Vec::from_iter(roots));
        while let Some(id) = stack.pop() {
            if [Owner::One(owner as u32), Owner::Several].contains(&self.of_node[id as usize])
                && seen.insert(id)
            {
                operands(id, &mut |operand| stack.push(operand));
            }
        }
        let mut nodes = Vec::from_iter(seen.iter().copied());
        nodes.sort_unstable();
        // The several owners of a node need not include this one.
        nodes.retain(|&id| {
            let mut depends = self.of_node[id as usize] != Owner::Several;
            if !depends {
                operands(id, &mut |operand| depends |= seen.contains(&operand));
            }
            depends || !seen.remove(&id)
        });
        nodes
    }

    /// The roots as a small graph in the owner's variables alone, with all else held at these values.
    /// `place` gives a variable's number there.
    pub(crate) fn restricted(
        &self,
        graph: &Graph,
        values: &[f64],
        roots: &[Id],
        owner: usize,
        place: impl Fn(usize) -> usize,
    ) -> (Builder, Vec<Id>) {
        let (mut builder, mut images) = (Builder::default(), FxHashMap::<Id, Id>::default());
        let image = |images: &FxHashMap<Id, Id>, builder: &mut Builder, id: Id| {
            images.get(&id).copied().unwrap_or_else(|| builder.constant(values[id as usize]))
        };
        for id in self.reach(graph, roots.iter().copied(), owner) {
            let new = match graph.node(id) {
                Node::Variable(index) => builder.variable(place(index as usize)),
                Node::Sum(begin, end) => {
                    let value = |term: &(f64, Id)| term.0 * values[term.1 as usize];
                    let mut terms: Vec<_> =
                        self.terms(graph, id, owner).filter(|term| images.contains_key(&term.1)).collect();
                    let own: f64 = terms.iter().map(value).sum();
                    let mut others = values[id as usize] - own;
                    if !(self.wide.contains_key(&id) && own.abs() <= CANCELLATION * others.abs()) {
                        let all = graph.terms(begin, end).iter();
                        others = all.filter(|term| !images.contains_key(&term.1)).map(value).sum();
                    }
                    terms.iter_mut().for_each(|term| term.1 = images[&term.1]);
                    terms.push((others, ONE));
                    builder.sum(terms)
                }
                _ => builder.rebuilt(graph, id, |builder, operand| image(&images, builder, operand)),
            };
            images.insert(id, new);
        }
        let roots = roots.iter().map(|&root| image(&images, &mut builder, root)).collect();
        (builder, roots)
    }
}
