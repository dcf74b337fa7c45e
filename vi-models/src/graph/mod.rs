//! The expression graph behind formulas and `.nl` files: one flat list of nodes, each after its operands.
//!
//! A [`Builder`] stores equal expressions once, so whatever several formulas share is evaluated and
//! differentiated once. No pass is recursive, so an expression may have any depth.

mod builder;
mod curvature;
mod derivative;
mod homogeneity;
mod jacobian;
pub(crate) mod operators;
mod owners;
mod rounding;
mod tape;

pub(crate) use builder::Builder;
pub(crate) use owners::Owners;
pub(crate) use tape::Tape;

use operators::{Binary, Unary};

/// The place of a node in its graph.
pub(crate) type Id = u32;

/// Every graph begins with these two constants.
pub(crate) const ZERO: Id = 0;
pub(crate) const ONE: Id = 1;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Node {
    Constant(f64),
    Variable(u32),
    Parameter(u32),
    /// A linear combination, by the beginning and the end of its terms in [`Graph::terms`].
    Sum(u32, u32),
    Unary(Unary, Id),
    Binary(Binary, Id, Id),
    If(Id, Id, Id),
}

/// How an expression depends on the variables.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Degree {
    Fixed,
    Affine,
    Quadratic,
    Other,
}

#[derive(Clone, Debug)]
pub(crate) struct Graph {
    nodes: Vec<Node>,
    degrees: Vec<Degree>,
    /// Pairs of a coefficient and a node.
    terms: Vec<(f64, Id)>,
}

impl Default for Graph {
    fn default() -> Self {
        let nodes = vec![Node::Constant(0.0), Node::Constant(1.0)];
        Self { nodes, degrees: vec![Degree::Fixed; 2], terms: Vec::new() }
    }
}

/// A product in the chain rule. A factor of 0 hides an infinite slope, or an undefined one in a branch that is not taken.
fn chained(a: f64, b: f64) -> f64 {
    if a == 0.0 || b == 0.0 { 0.0 } else { a * b }
}

impl Graph {
    /// The number of nodes and terms, to which the cost of a pass is proportional.
    pub(crate) fn size(&self) -> usize {
        self.nodes.len() + self.terms.len()
    }

    pub(crate) fn node(&self, id: Id) -> Node {
        self.nodes[id as usize]
    }

    pub(crate) fn degree(&self, id: Id) -> Degree {
        self.degrees[id as usize]
    }

    /// The value of a node that is a finite constant.
    pub(crate) fn constant(&self, id: Id) -> Option<f64> {
        match self.node(id) {
            Node::Constant(value) if value.is_finite() => Some(value),
            _ => None,
        }
    }

    pub(crate) fn terms(&self, begin: u32, end: u32) -> &[(f64, Id)] {
        &self.terms[begin as usize..end as usize]
    }

    fn for_each_operand(&self, id: Id, mut visit: impl FnMut(Id)) {
        match self.node(id) {
            Node::Constant(_) | Node::Variable(_) | Node::Parameter(_) => {}
            Node::Sum(begin, end) => self.terms(begin, end).iter().for_each(|term| visit(term.1)),
            Node::Unary(_, a) => visit(a),
            Node::Binary(_, a, b) => [a, b].into_iter().for_each(visit),
            Node::If(condition, a, b) => [condition, a, b].into_iter().for_each(visit),
        }
    }

    /// Calls `visit` with each operand and the node's slope in it. Slopes of 0 are reported too, so that a
    /// pattern is the same at every point.
    fn for_each_slope(&self, id: Id, values: &[f64], mut visit: impl FnMut(Id, f64)) {
        let at = |id: Id| values[id as usize];
        match self.node(id) {
            Node::Constant(_) | Node::Variable(_) | Node::Parameter(_) => {}
            Node::Sum(begin, end) => self.terms(begin, end).iter().for_each(|term| visit(term.1, term.0)),
            Node::Unary(operator, a) => visit(a, operator.slope(at(a), at(id))),
            Node::Binary(operator, a, b) => {
                let slopes = operator.slopes(at(a), at(b), at(id));
                visit(a, slopes[0]);
                visit(b, slopes[1]);
            }
            Node::If(condition, a, b) => {
                visit(condition, 0.0);
                visit(a, f64::from(at(condition) != 0.0));
                visit(b, f64::from(at(condition) == 0.0));
            }
        }
    }

    /// For each node, whether one of the roots needs it.
    fn needed_by(&self, roots: impl IntoIterator<Item = Id>) -> Vec<bool> {
        let mut is_needed = vec![false; self.nodes.len()];
        roots.into_iter().for_each(|root| is_needed[root as usize] = true);
        for id in (0..self.nodes.len()).rev() {
            if is_needed[id] {
                self.for_each_operand(id as Id, |operand| is_needed[operand as usize] = true);
            }
        }
        is_needed
    }

    /// The variables that the roots mention.
    pub(crate) fn variables_in(&self, roots: impl IntoIterator<Item = Id>) -> impl Iterator<Item = usize> {
        self.nodes.iter().zip(self.needed_by(roots)).filter_map(|(node, is_needed)| match node {
            Node::Variable(variable) if is_needed => Some(*variable as usize),
            _ => None,
        })
    }

    /// The parameters that the roots mention.
    pub(crate) fn parameters_in(&self, roots: impl IntoIterator<Item = Id>) -> impl Iterator<Item = usize> {
        self.nodes.iter().zip(self.needed_by(roots)).filter_map(|(node, is_needed)| match node {
            Node::Parameter(parameter) if is_needed => Some(*parameter as usize),
            _ => None,
        })
    }

    /// The value of every node. Variables beyond those given are 0.
    pub(crate) fn evaluate(&self, variables: &[f64], parameters: &[f64]) -> Vec<f64> {
        let mut values = vec![0.0; self.nodes.len()];
        for (place, &node) in self.nodes.iter().enumerate() {
            let at = |id: Id| values[id as usize];
            values[place] = match node {
                Node::Constant(value) => value,
                Node::Variable(index) => variables.get(index as usize).copied().unwrap_or(0.0),
                Node::Parameter(index) => parameters[index as usize],
                Node::Sum(begin, end) => self.terms(begin, end).iter().map(|term| term.0 * at(term.1)).sum(),
                Node::Unary(operator, a) => operator.value(at(a)),
                Node::Binary(operator, a, b) => operator.value(at(a), at(b)),
                Node::If(condition, ..) if at(condition).is_nan() => f64::NAN,
                Node::If(condition, a, b) => at(if at(condition) != 0.0 { a } else { b }),
            };
        }
        values
    }

    /// The rate of change of every node when the variables and the parameters move at these rates. Those not
    /// given are 0.
    pub(crate) fn tangents(&self, values: &[f64], variables: &[f64], parameters: &[f64]) -> Vec<f64> {
        let mut rates: Vec<f64> = Vec::with_capacity(self.nodes.len());
        for (id, &node) in (0..).zip(&self.nodes) {
            let mut rate = match node {
                Node::Variable(index) => variables.get(index as usize).copied().unwrap_or(0.0),
                Node::Parameter(index) => parameters.get(index as usize).copied().unwrap_or(0.0),
                _ => 0.0,
            };
            self.for_each_slope(id, values, |operand, slope| rate += chained(slope, rates[operand as usize]));
            rates.push(rate);
        }
        rates
    }

    /// Whether some `abs`, `min` or `max` is at its kink, and leaves it when the nodes change at these rates.
    pub(crate) fn leaves_a_kink(&self, values: &[f64], rates: &[f64]) -> bool {
        let noise = 1e-9 * vi_core::vector::max_norm(rates);
        self.kinks().any(|sides| {
            let ([a, b], [first, second]) =
                (sides.map(|id| values[id as usize]), sides.map(|id| rates[id as usize]));
            (a - b).abs() <= 1e-9 * a.abs().max(b.abs()) && (first - second).abs() > noise
        })
    }

    /// For each `abs`, `min` and `max`, two nodes that are equal at its kink.
    pub(crate) fn kinks(&self) -> impl Iterator<Item = [Id; 2]> {
        self.nodes.iter().filter_map(|node| match *node {
            Node::Unary(Unary::Abs, a) => Some([a, ZERO]),
            Node::Binary(Binary::Min | Binary::Max, a, b) => Some([a, b]),
            _ => None,
        })
    }

    /// The gradient of a linear combination of nodes, in this many variables.
    pub(crate) fn gradient(
        &self,
        values: &[f64],
        combination: impl IntoIterator<Item = (f64, Id)>,
        variables: usize,
    ) -> Vec<f64> {
        let (mut adjoints, mut gradient) = (vec![0.0; self.nodes.len()], vec![0.0; variables]);
        combination.into_iter().for_each(|(weight, id)| adjoints[id as usize] += weight);
        for (id, &node) in self.nodes.iter().enumerate().rev() {
            let adjoint = adjoints[id];
            match node {
                _ if adjoint == 0.0 => {}
                Node::Variable(index) => gradient[index as usize] += adjoint,
                _ => self.for_each_slope(id as Id, values, |operand, slope| {
                    adjoints[operand as usize] += chained(adjoint, slope)
                }),
            }
        }
        gradient
    }

    /// For every node, the size that it would have if no terms of its sums and products cancelled.
    pub(crate) fn magnitudes(&self, values: &[f64]) -> Vec<f64> {
        let mut sizes: Vec<f64> = Vec::with_capacity(self.nodes.len());
        for (&node, value) in self.nodes.iter().zip(values) {
            let of = |id: Id| sizes[id as usize];
            sizes.push(match node {
                Node::Sum(begin, end) => {
                    self.terms(begin, end).iter().map(|term| term.0.abs() * of(term.1)).sum()
                }
                Node::Binary(Binary::Multiply | Binary::Chain, a, b) => chained(of(a), of(b)),
                Node::Binary(Binary::Divide, a, b) => of(a) / values[b as usize].abs(),
                _ => value.abs(),
            });
        }
        sizes
    }

    /// For every node, a first-order bound on its change when each variable is off by this share of itself,
    /// and each operation by some hundred times its rounding error. A node that has the same value among the `others`
    /// has the same error there, and so counts as exact.
    pub(crate) fn uncertainties(&self, values: &[f64], share: f64, others: &[f64]) -> Vec<f64> {
        const ROUNDING: f64 = 1e-13;
        let mut bounds: Vec<f64> = Vec::with_capacity(self.nodes.len());
        for (id, (node, value)) in (0..).zip(self.nodes.iter().zip(values)) {
            let own = value.abs() * if let Node::Variable(_) = node { share } else { ROUNDING };
            let mut inherited = 0.0;
            self.for_each_slope(id, values, |operand, slope| {
                // The slope in a constant exponent is undefined where the base is negative.
                inherited +=
                    Some(slope.abs() * bounds[operand as usize]).filter(|x| x.is_finite()).unwrap_or(0.0)
            });
            bounds.push(if others.get(id as usize) == Some(value) { 0.0 } else { own + inherited });
        }
        bounds
    }
}
