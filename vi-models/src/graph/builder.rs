//! Building a graph, with constants folded and equal expressions stored once.

use std::hash::{Hash, Hasher};
use std::mem::discriminant;

use rustc_hash::{FxHashMap, FxHasher};

use super::operators::{Binary, Unary};
use super::{Degree, Graph, Id, Node, ONE, ZERO};

/// A sum with more varying terms than this keeps them apart from its fixed ones. Formulas that differ only
/// in those, as the margins of firms in one market do, then share the long part.
const LONG_SUM: usize = 8;

#[derive(Clone, Debug, Default)]
pub(crate) struct Builder {
    pub(crate) graph: Graph,
    /// Nodes by their hash. Of two that collide, the later is not shared.
    known: FxHashMap<u64, Id>,
}

fn hash_of(item: impl Hash) -> u64 {
    let mut hasher = FxHasher::default();
    item.hash(&mut hasher);
    hasher.finish()
}

impl Builder {
    fn push(&mut self, hash: u64, node: Node, degree: Degree) -> Id {
        let id = self.graph.nodes.len() as Id;
        self.graph.nodes.push(node);
        self.graph.degrees.push(degree);
        self.known.entry(hash).or_insert(id);
        id
    }

    /// Any node but a sum.
    fn shared(&mut self, node: Node, degree: Degree) -> Id {
        let contents = match node {
            Node::Constant(value) => [value.to_bits() as u32, (value.to_bits() >> 32) as u32, 0],
            Node::Variable(index) | Node::Parameter(index) => [index, 0, 0],
            Node::Sum(begin, end) => [begin, end, 0],
            Node::Unary(operator, a) => [operator as u32, a, 0],
            Node::Binary(operator, a, b) => [operator as u32, a, b],
            Node::If(condition, a, b) => [condition, a, b],
        };
        let hash = hash_of((discriminant(&node), contents));
        match self.known.get(&hash) {
            Some(&id) if self.graph.node(id) == node => id,
            _ => self.push(hash, node, degree),
        }
    }

    pub(crate) fn constant(&mut self, value: f64) -> Id {
        match value {
            0.0 => ZERO,
            1.0 => ONE,
            _ => self.shared(Node::Constant(value), Degree::Fixed),
        }
    }

    pub(crate) fn variable(&mut self, index: usize) -> Id {
        self.shared(Node::Variable(index as u32), Degree::Affine)
    }

    pub(crate) fn parameter(&mut self, index: usize) -> Id {
        self.shared(Node::Parameter(index as u32), Degree::Fixed)
    }

    /// A node as a multiple of another. A constant is a multiple of [`ONE`].
    pub(super) fn factored(&self, id: Id) -> (f64, Id) {
        match self.graph.node(id) {
            Node::Constant(value) if value.is_finite() => (value, ONE),
            Node::Sum(begin, end) if end == begin + 1 => self.graph.terms[begin as usize],
            _ => (1.0, id),
        }
    }

    /// The linear combination of these pairs of a coefficient and a node.
    pub(crate) fn sum(&mut self, terms: impl Into<Vec<(f64, Id)>>) -> Id {
        let mut terms: Vec<(f64, Id)> = terms.into();
        for term in &mut terms {
            let (factor, id) = self.factored(term.1);
            *term = (term.0 * factor, id);
        }
        terms.sort_by_key(|term| term.1);
        terms.dedup_by(|later, first| {
            let is_same = later.1 == first.1;
            first.0 += if is_same { later.0 } else { 0.0 };
            is_same
        });
        terms.retain(|term| term.0 != 0.0);
        let varying = terms.iter().filter(|term| self.graph.degree(term.1) > Degree::Fixed).count();
        match terms[..] {
            [] => ZERO,
            [(value, ONE)] => self.constant(value),
            [(1.0, id)] => id,
            _ if (LONG_SUM + 1..terms.len()).contains(&varying) => {
                let (mut fixed, long): (Vec<_>, Vec<_>) =
                    terms.iter().partition(|term| self.graph.degree(term.1) == Degree::Fixed);
                fixed.push((1.0, self.shared_sum(&long)));
                self.shared_sum(&fixed)
            }
            _ => self.shared_sum(&terms),
        }
    }

    fn shared_sum(&mut self, terms: &[(f64, Id)]) -> Id {
        let hash = terms.iter().fold(0, |hash, term| hash_of((hash, term.0.to_bits(), term.1)));
        if let Some(&id) = self.known.get(&hash)
            && let Node::Sum(begin, end) = self.graph.node(id)
            && self.graph.terms(begin, end) == terms
        {
            return id;
        }
        let degree = terms.iter().map(|term| self.graph.degree(term.1)).max().unwrap_or(Degree::Fixed);
        let begin = self.graph.terms.len() as u32;
        self.graph.terms.extend_from_slice(terms);
        self.push(hash, Node::Sum(begin, self.graph.terms.len() as u32), degree)
    }

    pub(crate) fn scaled(&mut self, factor: f64, id: Id) -> Id {
        if factor == 1.0 { id } else { self.sum([(factor, id)]) }
    }

    pub(crate) fn difference(&mut self, a: Id, b: Id) -> Id {
        self.sum([(1.0, a), (-1.0, b)])
    }

    pub(crate) fn unary(&mut self, operator: Unary, a: Id) -> Id {
        let folded = self.graph.constant(a).map(|a| operator.value(a)).filter(|value| value.is_finite());
        let degree = match (operator, self.graph.degree(a), folded) {
            (.., Some(value)) => return self.constant(value),
            (Unary::Negate, ..) => return self.scaled(-1.0, a),
            (_, Degree::Fixed, _) => Degree::Fixed,
            (Unary::Square, Degree::Affine, _) => Degree::Quadratic,
            _ => Degree::Other,
        };
        self.shared(Node::Unary(operator, a), degree)
    }

    pub(crate) fn binary(&mut self, operator: Binary, a: Id, b: Id) -> Id {
        let constants = (self.graph.constant(a), self.graph.constant(b));
        if let (Some(a), Some(b)) = constants
            && operator.value(a, b).is_finite()
        {
            return self.constant(operator.value(a, b));
        }
        let degree = match (operator, self.graph.degree(a), self.graph.degree(b)) {
            (Binary::Add, ..) => return self.sum([(1.0, a), (1.0, b)]),
            (Binary::Subtract, ..) => return self.difference(a, b),
            (Binary::Multiply | Binary::Chain, ..) => return self.product(operator, a, b),
            (Binary::Excess, ..) => {
                let excess = self.difference(a, b);
                return self.binary(Binary::Max, excess, ZERO);
            }
            (Binary::Power, ..) if b == ONE => return a,
            (Binary::Power, ..) if constants.1 == Some(2.0) => return self.unary(Unary::Square, a),
            (Binary::Divide, degree, Degree::Fixed) | (_, degree @ Degree::Fixed, Degree::Fixed) => degree,
            _ => Degree::Other,
        };
        self.shared(Node::Binary(operator, a, b), degree)
    }

    /// Constant factors are taken out, so that the rest can be shared.
    fn product(&mut self, operator: Binary, a: Id, b: Id) -> Id {
        let ((first, a), (second, b)) = (self.factored(a), self.factored(b));
        let degree = match (self.graph.degree(a), self.graph.degree(b)) {
            (Degree::Fixed, degree) | (degree, Degree::Fixed) => degree,
            (Degree::Affine, Degree::Affine) => Degree::Quadratic,
            _ => Degree::Other,
        };
        let rest = match (a, b) {
            (ONE, other) | (other, ONE) => other,
            _ if a == b => self.unary(Unary::Square, a),
            _ if operator == Binary::Chain => self.shared(Node::Binary(operator, a, b), degree),
            _ => self.shared(Node::Binary(operator, a.min(b), a.max(b)), degree),
        };
        self.scaled(first * second, rest)
    }

    /// `a` where the condition is not 0, and otherwise `b`.
    pub(crate) fn choice(&mut self, condition: Id, a: Id, b: Id) -> Id {
        if let Some(value) = self.graph.constant(condition) {
            return if value != 0.0 { a } else { b };
        }
        let is_fixed = [condition, a, b].iter().all(|&id| self.graph.degree(id) == Degree::Fixed);
        self.shared(Node::If(condition, a, b), if is_fixed { Degree::Fixed } else { Degree::Other })
    }

    /// A node of another graph, with each operand replaced by its image in this one.
    pub(super) fn rebuilt(&mut self, source: &Graph, id: Id, image: impl Fn(&mut Self, Id) -> Id) -> Id {
        match source.node(id) {
            Node::Constant(value) => self.constant(value),
            Node::Variable(index) => self.variable(index as usize),
            Node::Parameter(index) => self.parameter(index as usize),
            Node::Sum(begin, end) => {
                let terms: Vec<_> =
                    source.terms(begin, end).iter().map(|term| (term.0, image(self, term.1))).collect();
                self.sum(terms)
            }
            Node::Unary(operator, a) => {
                let a = image(self, a);
                self.unary(operator, a)
            }
            Node::Binary(operator, a, b) => {
                let (a, b) = (image(self, a), image(self, b));
                self.binary(operator, a, b)
            }
            Node::If(condition, a, b) => {
                let [condition, a, b] = [condition, a, b].map(|id| image(self, id));
                self.choice(condition, a, b)
            }
        }
    }

    /// Copies another graph with its variables replaced, and returns the image of each node.
    pub(crate) fn copy(&mut self, source: &Graph, variable: impl Fn(&mut Self, usize) -> Id) -> Vec<Id> {
        let mut images: Vec<Id> = Vec::with_capacity(source.nodes.len());
        for (id, &node) in (0..).zip(&source.nodes) {
            images.push(match node {
                Node::Variable(index) => variable(self, index as usize),
                _ => self.rebuilt(source, id, |_, operand| images[operand as usize]),
            });
        }
        images
    }
}
