//! Proofs that an expression is convex on a box, by the rules for composing convex functions and by the
//! Hessian of its quadratic terms.

use vi_core::{Error, Matrix};

use super::operators::{Binary, Unary};
use super::{Builder, Degree, Graph, Id, Node};

/// A Hessian counts as positive semidefinite if growing its diagonal by this share makes it definite.
const ROUNDING: f64 = 1e-12;

/// Up to this many variables, a low-rank term of a Hessian is multiplied out.
const DENSE: usize = 1000;

/// What is known of a node on the box.
#[derive(Clone, Copy)]
struct Shape {
    is_convex: bool,
    is_concave: bool,
    least: f64,
    most: f64,
    /// The variable, if the node is affine in just one, and the slope in it.
    line: Option<(u32, f64)>,
}

impl Shape {
    const UNKNOWN: Self = Self {
        is_convex: false,
        is_concave: false,
        least: f64::NEG_INFINITY,
        most: f64::INFINITY,
        line: None,
    };

    fn affine(least: f64, most: f64) -> Self {
        Self { is_convex: true, is_concave: true, least, most, line: None }
    }

    fn convex_and_not_negative(is_convex: bool) -> Self {
        Self { is_convex, least: 0.0, ..Self::UNKNOWN }
    }

    fn scaled(self, factor: f64) -> Self {
        let (least, most) = (factor * self.least, factor * self.most);
        let line = self.line.map(|(variable, slope)| (variable, factor * slope));
        match factor > 0.0 {
            true => Self { least, most, line, ..self },
            false => Self {
                is_convex: self.is_concave,
                is_concave: self.is_convex,
                least: most,
                most: least,
                line,
            },
        }
    }

    /// A product of two lines in one variable is a parabola, as a price times a quantity is.
    fn times(self, other: Self) -> Self {
        match (self.line, other.line) {
            (Some((a, first)), Some((b, second))) if a == b => {
                Self { is_convex: first * second >= 0.0, is_concave: first * second <= 0.0, ..Self::UNKNOWN }
            }
            _ => Self::UNKNOWN,
        }
    }

    fn plus(self, other: Self) -> Self {
        Self {
            is_convex: self.is_convex && other.is_convex,
            is_concave: self.is_concave && other.is_concave,
            least: self.least + other.least,
            most: self.most + other.most,
            line: match (self.line, other.line) {
                (Some((a, first)), Some((b, second))) => (a == b).then_some((a, first + second)),
                (line, None) if other.is_constant() => line,
                (None, line) if self.is_constant() => line,
                _ => None,
            },
        }
    }

    fn is_constant(self) -> bool {
        self.least == self.most
    }

    /// Whether its magnitude is convex.
    fn has_convex_magnitude(self) -> bool {
        (self.is_convex && (self.is_concave || self.least >= 0.0)) || (self.is_concave && self.most <= 0.0)
    }

    fn power(self, exponent: f64) -> Self {
        // A power that is no whole number is undefined for a negative base.
        let is_positive = self.least >= 0.0 || exponent.fract() != 0.0;
        match exponent {
            1.0.. if exponent % 2.0 == 0.0 => Self::convex_and_not_negative(self.has_convex_magnitude()),
            _ if !is_positive => Self::UNKNOWN,
            1.0.. => Self::convex_and_not_negative(self.is_convex && self.has_convex_magnitude()),
            0.0.. => Self { is_concave: self.is_concave, least: 0.0, ..Self::UNKNOWN },
            _ => Self::convex_and_not_negative(self.is_concave),
        }
    }
}

impl Graph {
    fn shapes(&self, bounds: &[(f64, f64)]) -> Vec<Shape> {
        let mut shapes: Vec<Shape> = Vec::with_capacity(self.nodes.len());
        for &node in &self.nodes {
            let of = |id: Id| shapes[id as usize];
            shapes.push(match node {
                Node::Constant(value) => Shape::affine(value, value),
                Node::Variable(index) => Shape {
                    line: Some((index, 1.0)),
                    ..Shape::affine(bounds[index as usize].0, bounds[index as usize].1)
                },
                Node::Sum(begin, end) => (self.terms(begin, end).iter())
                    .fold(Shape::affine(0.0, 0.0), |sum, term| sum.plus(of(term.1).scaled(term.0))),
                Node::Unary(Unary::Square, a) => of(a).power(2.0),
                Node::Unary(Unary::Sqrt, a) => of(a).power(0.5),
                Node::Unary(Unary::Abs, a) => Shape::convex_and_not_negative(of(a).has_convex_magnitude()),
                Node::Unary(Unary::Exp, a) => Shape::convex_and_not_negative(of(a).is_convex),
                Node::Unary(Unary::Log | Unary::Log10, a) => {
                    Shape { is_concave: of(a).is_concave, ..Shape::UNKNOWN }
                }
                Node::Binary(operator, a, b) => match (operator, self.constant(a), self.constant(b)) {
                    (Binary::Multiply, ..) => of(a).times(of(b)),
                    (Binary::Power, _, Some(exponent)) => of(a).power(exponent),
                    (Binary::Divide, _, Some(divisor)) if divisor != 0.0 => of(a).scaled(divisor.recip()),
                    (Binary::Divide, Some(factor), _) if factor != 0.0 => of(b).power(-1.0).scaled(factor),
                    (Binary::Max, ..) => {
                        let is_convex = of(a).is_convex && of(b).is_convex;
                        Shape { is_convex, least: of(a).least.max(of(b).least), ..Shape::UNKNOWN }
                    }
                    (Binary::Min, ..) => {
                        let is_concave = of(a).is_concave && of(b).is_concave;
                        Shape { is_concave, least: of(a).least.min(of(b).least), ..Shape::UNKNOWN }
                    }
                    _ => Shape::UNKNOWN,
                },
                _ => Shape::UNKNOWN,
            });
        }
        shapes
    }

    /// A node as a linear combination of nodes that are no sums.
    fn expanded(&self, root: Id) -> Vec<(f64, Id)> {
        let (mut coefficients, mut terms) = (vec![0.0; root as usize + 1], Vec::new());
        coefficients[root as usize] = 1.0;
        for id in (0..=root).rev() {
            let outer = coefficients[id as usize];
            match self.node(id) {
                _ if outer == 0.0 || self.degree(id) <= Degree::Affine => {}
                Node::Sum(begin, end) => (self.terms(begin, end).iter())
                    .for_each(|term| coefficients[term.1 as usize] += outer * term.0),
                Node::Binary(Binary::Divide, a, b) if self.constant(b).is_some() => {
                    coefficients[a as usize] += outer / self.constant(b).unwrap_or(1.0)
                }
                _ => terms.push((outer, id)),
            }
        }
        terms
    }
}

impl Builder {
    /// The Hessian of a linear combination at x. It is exactly symmetric unless it has a low-rank term.
    pub(crate) fn hessian(&mut self, combination: &[(f64, Id)], x: &[f64]) -> Result<Matrix, Error> {
        let gradient = self.whole_gradient(combination, x.len());
        let (values, rows) = (self.graph.evaluate(x, &[]), gradient.iter().map(|&id| (0.5, id)));
        let half = self.graph.jacobian(&values, rows, Some, x.len())?.matrix()?;
        let half = match half.totals() {
            Some(_) if x.len() > DENSE => return Ok(half),
            Some((effects, totals)) => half.direct() + &(effects * totals),
            None => half.direct().clone(),
        };
        Matrix::sparse(&half + &half.transpose_view().to_csc())
    }

    /// Whether each root is proved to be convex where the variables are within these bounds. The graph must
    /// have no parameters.
    pub(crate) fn are_convex(&self, roots: &[Id], bounds: &[(f64, f64)]) -> bool {
        let (shapes, origin) = (self.graph.shapes(bounds), vec![0.0; bounds.len()]);
        let is_convex = |term: &(f64, Id)| shapes[term.1 as usize].scaled(term.0).is_convex;
        roots.iter().filter(|&&root| !is_convex(&(1.0, root))).all(|&root| {
            let (quadratic, others): (Vec<_>, Vec<_>) = (self.graph.expanded(root).into_iter())
                .partition(|term| self.graph.degree(term.1) == Degree::Quadratic);
            let in_doubt: Vec<_> = quadratic.iter().copied().filter(|term| !is_convex(term)).collect();
            // The terms in doubt often have a far sparser Hessian than all of them do.
            let is_semidefinite = |terms: &[(f64, Id)]| {
                terms.is_empty()
                    || self.clone().hessian(terms, &origin).is_ok_and(|h| h.is_definite(ROUNDING))
            };
            others.iter().all(is_convex) && (is_semidefinite(&in_doubt) || is_semidefinite(&quadratic))
        })
    }
}
