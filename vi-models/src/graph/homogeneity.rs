//! Proofs that an expression is homogeneous in some variables, as a real quantity is in prices and incomes.

use super::operators::{Binary, Unary};
use super::{Graph, Id, Node, ZERO};

/// Degrees are sums of exponents, and so have rounding errors.
const ROUNDING: f64 = 1e-12;

impl Graph {
    /// For every node its degree in the variables that are scaled together, or NaN if it is not proved to have one.
    /// A degree holds for all values of the parameters, so it cannot come from one in an exponent.
    pub(crate) fn homogeneity(&self, is_scaled: impl Fn(usize) -> bool) -> Vec<f64> {
        let mut degrees: Vec<f64> = Vec::with_capacity(self.nodes.len());
        let same = |a: f64, b: f64| if (a - b).abs() <= ROUNDING { a } else { f64::NAN };
        for &node in &self.nodes {
            let of = |id: Id| degrees[id as usize];
            degrees.push(match node {
                Node::Constant(_) | Node::Parameter(_) => 0.0,
                Node::Variable(index) => f64::from(is_scaled(index as usize)),
                Node::Sum(begin, end) => {
                    self.terms(begin, end).iter().map(|term| of(term.1)).reduce(same).unwrap_or(0.0)
                }
                Node::Unary(Unary::Abs, a)
                | Node::Binary(Binary::Min | Binary::Max, a, ZERO)
                | Node::Binary(Binary::Min | Binary::Max, ZERO, a) => of(a),
                Node::Unary(Unary::Square, a) => 2.0 * of(a),
                Node::Unary(Unary::Sqrt, a) => 0.5 * of(a),
                Node::Unary(_, a) => same(0.0, of(a)),
                Node::Binary(Binary::Multiply | Binary::Chain, a, b) => of(a) + of(b),
                Node::Binary(Binary::Divide, a, b) => of(a) - of(b),
                Node::Binary(Binary::Min | Binary::Max, a, b) => same(of(a), of(b)),
                Node::Binary(Binary::Power, a, b) if self.constant(b).is_some() => {
                    of(a) * self.constant(b).unwrap_or(0.0)
                }
                Node::Binary(_, a, b) => same(same(0.0, of(a)), of(b)),
                Node::If(..) => f64::NAN,
            });
        }
        degrees
    }
}
