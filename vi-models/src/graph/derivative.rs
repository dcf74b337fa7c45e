//! Symbolic derivatives, by the chain rule from an expression down to its variables.

use std::f64::consts::LOG10_E;

use super::operators::{Binary, Unary};
use super::{Builder, Id, Node, ONE, Owners, ZERO};

/// The slope of `max`, `min` and `abs` is a weight w between 0 and 1 on the first branch. Given an expression
/// e, this returns a w that is 1 where e < 0 and 0 where e > 0.
pub(crate) type Weight<'a> = dyn FnMut(&mut Builder, Id) -> Id + 'a;

impl Builder {
    /// The derivatives of Σ seed × root in the owner's variables, with the seeds held fixed. They come as
    /// pairs of a variable and a node, for the variables that the roots mention.
    pub(crate) fn derivatives(
        &mut self,
        combination: &[(Id, Id)],
        owners: &Owners,
        owner: usize,
        weight: &mut Weight,
    ) -> Vec<(usize, Id)> {
        let nodes = owners.reach(&self.graph, combination.iter().map(|pair| pair.1), owner);
        let place = |id: Id| nodes.binary_search(&id).ok();
        let (mut adjoints, mut derivatives) = (vec![Vec::new(); nodes.len()], Vec::new());
        for &(seed, root) in combination {
            place(root).into_iter().for_each(|place| adjoints[place].push((1.0, seed)));
        }
        for (position, &id) in nodes.iter().enumerate().rev() {
            // A multiple of a node gets no node of its own, which would cost more than the rest of this pass.
            let (factor, adjoint) = match std::mem::take(&mut adjoints[position]) {
                terms if terms.len() == 1 => terms[0],
                terms => (1.0, self.sum(terms)),
            };
            let slopes = match self.graph.node(id) {
                Node::Variable(index) => {
                    derivatives.push((index as usize, self.scaled(factor, adjoint)));
                    continue;
                }
                Node::Sum(..) => {
                    for (coefficient, term) in owners.terms(&self.graph, id, owner) {
                        place(term)
                            .into_iter()
                            .for_each(|place| adjoints[place].push((factor * coefficient, adjoint)));
                    }
                    continue;
                }
                Node::Constant(_) | Node::Parameter(_) => continue,
                Node::Unary(operator, a) => [(a, self.unary_slope(operator, a, id, weight)), (ZERO, ZERO)],
                Node::Binary(operator, a, b) => {
                    let is_wanted = [a, b].map(|operand| place(operand).is_some());
                    let slopes = self.binary_slopes(operator, [a, b], id, is_wanted, weight);
                    [(a, slopes[0]), (b, slopes[1])]
                }
                Node::If(condition, a, b) => {
                    [(a, self.choice(condition, ONE, ZERO)), (b, self.choice(condition, ZERO, ONE))]
                }
            };
            for (operand, slope) in slopes {
                if let Some(place) = place(operand) {
                    let ((outer, adjoint), (inner, slope)) = (self.factored(adjoint), self.factored(slope));
                    adjoints[place]
                        .push((factor * outer * inner, self.binary(Binary::Chain, adjoint, slope)));
                }
            }
        }
        derivatives
    }

    /// The gradient of a linear combination, in this many variables. At a kink it is that of one side.
    pub(crate) fn whole_gradient(&mut self, combination: &[(f64, Id)], variables: usize) -> Vec<Id> {
        let seeded: Vec<_> = combination.iter().map(|term| (self.constant(term.0), term.1)).collect();
        let (owners, mut gradient) = (Owners::new(&self.graph, |_| Some(0)), vec![ZERO; variables]);
        let mut one_side = |builder: &mut Self, side: Id| builder.binary(Binary::AtMost, side, ZERO);
        for (variable, derivative) in self.derivatives(&seeded, &owners, 0, &mut one_side) {
            gradient[variable] = derivative;
        }
        gradient
    }

    fn reciprocal(&mut self, a: Id) -> Id {
        self.binary(Binary::Divide, ONE, a)
    }

    /// 1 + sign × a².
    fn one_and_square(&mut self, sign: f64, a: Id) -> Id {
        let square = self.unary(Unary::Square, a);
        self.sum([(1.0, ONE), (sign, square)])
    }

    fn reciprocal_root(&mut self, a: Id) -> Id {
        let root = self.unary(Unary::Sqrt, a);
        self.reciprocal(root)
    }

    /// Each slope is undefined wherever its function is, so that no stationary point lies outside the domain.
    fn unary_slope(&mut self, operator: Unary, a: Id, value: Id, weight: &mut Weight) -> Id {
        let (factor, slope) = match operator {
            Unary::Negate => (-1.0, ONE),
            Unary::Abs => {
                let side = self.scaled(-1.0, a);
                let weight = weight(self, side);
                (1.0, self.sum([(2.0, weight), (-1.0, ONE)]))
            }
            Unary::Floor | Unary::Ceil | Unary::Not => (0.0, ONE),
            Unary::Square => (2.0, a),
            Unary::Sqrt => (0.5, self.unary(Unary::LogSlope, value)),
            Unary::Exp => (1.0, value),
            Unary::Log => (1.0, self.unary(Unary::LogSlope, a)),
            Unary::Log10 => (LOG10_E, self.unary(Unary::LogSlope, a)),
            Unary::LogSlope => (-1.0, self.unary(Unary::Square, value)),
            Unary::ExpQuotient | Unary::LogQuotient => {
                let shifted = self.sum([(1.0, ONE), (1.0, a)]);
                let (numerator, at_zero) = match operator {
                    Unary::ExpQuotient => (self.unary(Unary::Exp, a), self.constant(0.5)),
                    _ => (self.reciprocal(shifted), self.constant(-0.5)),
                };
                let excess = self.difference(numerator, value);
                let slope = self.binary(Binary::Divide, excess, a);
                (1.0, self.choice(a, slope, at_zero))
            }
            Unary::Logistic => {
                let negated = self.scaled(-1.0, a);
                let complement = self.unary(Unary::Logistic, negated);
                (1.0, self.binary(Binary::Multiply, value, complement))
            }
            Unary::Sin => (1.0, self.unary(Unary::Cos, a)),
            Unary::Cos => (-1.0, self.unary(Unary::Sin, a)),
            Unary::Tan => (1.0, self.one_and_square(1.0, value)),
            Unary::Asin | Unary::Acos => {
                let inner = self.one_and_square(-1.0, a);
                (if operator == Unary::Asin { 1.0 } else { -1.0 }, self.reciprocal_root(inner))
            }
            Unary::Atan | Unary::Atanh => {
                let inner = self.one_and_square(if operator == Unary::Atan { 1.0 } else { -1.0 }, a);
                (1.0, self.unary(Unary::LogSlope, inner))
            }
            Unary::Sinh => (1.0, self.unary(Unary::Cosh, a)),
            Unary::Cosh => (1.0, self.unary(Unary::Sinh, a)),
            Unary::Tanh => {
                let cosh = self.unary(Unary::Cosh, a);
                let secant = self.reciprocal(cosh);
                (1.0, self.unary(Unary::Square, secant))
            }
            Unary::Asinh | Unary::Acosh => {
                let inner =
                    self.unary(if operator == Unary::Asinh { Unary::Cosh } else { Unary::Sinh }, value);
                (1.0, self.reciprocal(inner))
            }
        };
        self.scaled(factor, slope)
    }

    /// A slope that is not wanted may be left at 0.
    fn binary_slopes(
        &mut self,
        operator: Binary,
        [a, b]: [Id; 2],
        value: Id,
        is_wanted: [bool; 2],
        weight: &mut Weight,
    ) -> [Id; 2] {
        let mut slopes = [ZERO; 2];
        match operator {
            Binary::Multiply | Binary::Chain => slopes = [b, a],
            Binary::Divide => {
                slopes[0] = self.reciprocal(b);
                if is_wanted[1] {
                    let quotient = self.binary(Binary::Divide, value, b);
                    slopes[1] = self.scaled(-1.0, quotient);
                }
            }
            Binary::Remainder => {
                let quotient = self.binary(Binary::Quotient, a, b);
                slopes = [ONE, self.scaled(-1.0, quotient)];
            }
            Binary::Power | Binary::SignedPower => {
                let base = if operator == Binary::Power { a } else { self.unary(Unary::Abs, a) };
                if is_wanted[0] {
                    let exponent = self.difference(b, ONE);
                    let power = self.binary(Binary::Power, base, exponent);
                    slopes[0] = self.binary(Binary::Chain, b, power);
                }
                if is_wanted[1] {
                    let logarithm = self.unary(Unary::Log, base);
                    slopes[1] = self.binary(Binary::Chain, value, logarithm);
                }
            }
            Binary::Atan2 => {
                let squares = [a, b].map(|side| (1.0, self.unary(Unary::Square, side)));
                let (radius, negated) = (self.sum(squares), self.scaled(-1.0, a));
                slopes = [b, negated].map(|side| self.binary(Binary::Divide, side, radius));
            }
            Binary::Min | Binary::Max => {
                let side =
                    if operator == Binary::Min { self.difference(a, b) } else { self.difference(b, a) };
                let weight = weight(self, side);
                slopes = [weight, self.difference(ONE, weight)];
            }
            // The builder has made sums of the rest, or they are comparisons and functions that round.
            _ => {}
        }
        slopes
    }
}
