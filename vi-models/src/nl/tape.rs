//! Expressions as one flat list of nodes, each after its operands.

use std::ops::Range;

use super::operators::{Binary, Operator, Unary};
use super::tokens::{Fault, Tokens};

#[derive(Clone, Copy, Debug)]
pub(super) enum Node {
    Constant(f64),
    Column(u32),
    /// A defined variable, by its place in [`Tape::defined`].
    Defined(u32),
    Unary(Unary, u32),
    Binary(Binary, u32, u32),
    If(u32, u32, u32),
}

#[derive(Clone, Debug, Default)]
pub(super) struct Tape {
    pub(super) nodes: Vec<Node>,
    /// The nodes of each defined variable, in the order of the file. An expression's value is its last node's.
    pub(super) defined: Vec<Range<usize>>,
}

/// An operator that waits for operands.
struct Pending {
    operator: Operator,
    missing: usize,
    operands: [Option<u32>; 2],
}

impl Tape {
    pub(super) fn push(&mut self, node: Node) -> u32 {
        self.nodes.push(node);
        self.nodes.len() as u32 - 1
    }

    /// Reads an expression in prefix form, to any depth, and returns its last node. `variable` reads a reference.
    pub(super) fn read(
        &mut self,
        tokens: &mut Tokens,
        variable: impl Fn(&mut Tokens) -> Result<Node, Fault>,
    ) -> Result<u32, Fault> {
        let mut stack: Vec<Pending> = Vec::new();
        loop {
            let leaf = match tokens.needed_letter()? {
                b'n' => Node::Constant(tokens.bound()?),
                b'l' => Node::Constant(tokens.integer()? as f64),
                b's' => Node::Constant(tokens.short()? as f64),
                b'v' => variable(tokens)?,
                b'o' => {
                    stack.push(pending(tokens)?);
                    continue;
                }
                b'f' | b'h' => return Err(tokens.fault("imported functions and strings are not supported")),
                other => return Err(tokens.unexpected(&char::from(other).to_string(), "an expression")),
            };
            tokens.end_line()?;
            let mut last = self.push(leaf);
            loop {
                let Some(top) = stack.last_mut() else { return Ok(last) };
                top.missing -= 1;
                last = match (top.operator, top.operands) {
                    (Operator::Unary(operator), _) => self.push(Node::Unary(operator, last)),
                    (Operator::Binary(operator) | Operator::List(operator), [Some(first), _]) => {
                        self.push(Node::Binary(operator, first, last))
                    }
                    (Operator::If, [Some(condition), Some(then)]) => {
                        self.push(Node::If(condition, then, last))
                    }
                    _ => last,
                };
                if top.missing > 0 {
                    top.operands[usize::from(matches!(top.operator, Operator::If) && top.missing == 1)] =
                        Some(last);
                    break;
                }
                stack.pop();
            }
        }
    }

    /// The value of every node.
    pub(super) fn evaluate(&self, columns: &[f64]) -> Vec<f64> {
        let mut values: Vec<f64> = Vec::with_capacity(self.nodes.len());
        for &node in &self.nodes {
            let at = |node: u32| values[node as usize];
            values.push(match node {
                Node::Constant(value) => value,
                Node::Column(column) => columns[column as usize],
                Node::Defined(index) => values[self.defined[index as usize].end - 1],
                Node::Unary(operator, x) => operator.value(at(x)),
                Node::Binary(operator, a, b) => operator.value(at(a), at(b)),
                Node::If(condition, ..) if at(condition).is_nan() => f64::NAN,
                Node::If(condition, then, otherwise) => {
                    at(if at(condition) != 0.0 { then } else { otherwise })
                }
            });
        }
        values
    }

    /// Calls `leaf` with each column and defined variable in an expression, and the expression's slope in it.
    /// Slopes of 0 are reported too, so that the pattern is the same at every point.
    pub(super) fn differentiate(
        &self,
        nodes: Range<usize>,
        values: &[f64],
        adjoints: &mut Vec<f64>,
        mut leaf: impl FnMut(Node, f64),
    ) {
        adjoints.clear();
        adjoints.resize(nodes.len(), 0.0);
        adjoints.last_mut().into_iter().for_each(|root| *root = 1.0);
        for index in nodes.clone().rev() {
            let (adjoint, at) = (adjoints[index - nodes.start], |node: u32| values[node as usize]);
            let mut pass = |node: u32, slope: f64| adjoints[node as usize - nodes.start] = adjoint * slope;
            match self.nodes[index] {
                node @ (Node::Column(_) | Node::Defined(_)) => leaf(node, adjoint),
                // A branch that is not taken may be undefined, and a factor of 0 may meet an infinite slope.
                _ if adjoint == 0.0 => {}
                Node::Constant(_) => {}
                Node::Unary(operator, x) => pass(x, operator.slope(at(x), values[index])),
                Node::Binary(operator, a, b) => [a, b]
                    .into_iter()
                    .zip(operator.slopes(at(a), at(b), values[index]))
                    .for_each(|(node, slope)| pass(node, slope)),
                Node::If(condition, then, otherwise) => {
                    pass(if at(condition) != 0.0 { then } else { otherwise }, 1.0)
                }
            }
        }
    }
}

fn pending(tokens: &mut Tokens) -> Result<Pending, Fault> {
    let code = tokens.integer()?;
    let operator = Operator::from_code(code).ok_or_else(|| tokens.fault(Operator::refusal(code)))?;
    tokens.end_line()?;
    let missing = match operator {
        Operator::Unary(_) => 1,
        Operator::Binary(_) => 2,
        Operator::If => 3,
        Operator::List(_) => {
            let count = Some(tokens.count()?)
                .filter(|&count| count > 0)
                .ok_or_else(|| tokens.fault("a list is empty"))?;
            tokens.end_line().map(|()| count)?
        }
    };
    Ok(Pending { operator, missing, operands: [None; 2] })
}
