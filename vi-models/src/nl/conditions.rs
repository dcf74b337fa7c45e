//! F and its Jacobian for a model from a `.nl` file.

use vi_core::map::{Derivatives, Jacobian};
use vi_core::{Error, Failure, Map, Matrix, Triplets, Undefined};

use super::Complementarity;
use super::presolve::Equation;
use super::tape::Node;

/// A defined variable stays a total of the Jacobian if multiplying it out would add this many entries.
const WORTH_A_TOTAL: usize = 2000;

/// Nested defined variables can make a small file stand for a Jacobian that fills the memory.
const MOST_SLOPES: usize = 50_000_000;

/// Slopes by unknown. Those from n on are in the totals.
type Gradient = Vec<(usize, f64)>;

fn merged(mut gradient: Gradient) -> Gradient {
    gradient.sort_by_key(|entry| entry.0);
    gradient
        .chunk_by(|a, b| a.0 == b.0)
        .map(|same| (same[0].0, same.iter().map(|entry| entry.1).sum()))
        .collect()
}

/// A slope of 0 hides an infinite one.
fn chained(outer: f64, inner: &Gradient) -> impl Iterator<Item = (usize, f64)> {
    inner.iter().map(move |&(unknown, slope)| (unknown, if outer == 0.0 { 0.0 } else { outer * slope }))
}

impl Complementarity {
    /// All columns but the eliminated ones.
    pub(super) fn columns_at(&self, x: &[f64]) -> Vec<f64> {
        let mut columns = self.square.base.clone();
        self.square.unknowns.iter().zip(x).for_each(|(&column, &x)| columns[column] = x);
        columns
    }

    pub(super) fn value_of(&self, equation: &Equation, columns: &[f64], nodes: &[f64]) -> f64 {
        let row = &self.file.rows[equation.row];
        let linear: f64 =
            self.file.terms[row.terms.clone()].iter().map(|&(column, factor)| factor * columns[column]).sum();
        equation.scale * (nodes[row.nodes.clone()].last().unwrap_or(&row.constant) + linear) + equation.shift
    }

    pub(super) fn values_of(&self, equations: &[Equation], x: &[f64]) -> Vec<f64> {
        let columns = self.columns_at(x);
        let nodes = self.file.tape.evaluate(&columns);
        equations.iter().map(|equation| self.value_of(equation, &columns, &nodes)).collect()
    }

    pub(super) fn slopes(&self, x: &[f64]) -> Result<Matrix, Failure> {
        self.slopes_of(&self.square.equations, x)
    }

    /// The Jacobian of any equations. Rows or columns of zeros make it square.
    pub(super) fn slopes_of(&self, equations: &[Equation], x: &[f64]) -> Result<Matrix, Failure> {
        let (tape, n) = (&self.file.tape, x.len().max(equations.len()));
        let (values, mut adjoints, mut references) =
            (tape.evaluate(&self.columns_at(x)), Vec::new(), vec![0; tape.defined.len()]);
        for node in &tape.nodes {
            if let Node::Defined(index) = node {
                references[*index as usize] += 1;
            }
        }
        let mut count = 0;
        let mut gradient_of = |nodes, defined: &[Gradient], gradient: &mut Gradient| {
            tape.differentiate(nodes, &values, &mut adjoints, |leaf, slope| match leaf {
                Node::Column(column) => {
                    gradient.extend(self.places[column as usize].map(|unknown| (unknown as usize, slope)))
                }
                Node::Defined(index) if count <= MOST_SLOPES => {
                    count += defined[index as usize].len();
                    gradient.extend(chained(slope, &defined[index as usize]))
                }
                _ => {}
            });
            Error::check(
                count <= MOST_SLOPES,
                "the number of slopes through defined variables so far",
                count as f64,
                "at most 50 million; make some of them variables with equations",
            )
        };

        let (mut defined, mut totals) = (Vec::new(), Vec::<Gradient>::new());
        for (nodes, references) in tape.defined.iter().zip(references) {
            let mut gradient = Vec::new();
            gradient_of(nodes.clone(), &defined, &mut gradient)?;
            gradient = merged(gradient);
            // A total cannot be made of other totals.
            if gradient.len().min(references) > 8
                && gradient.len() * references > WORTH_A_TOTAL
                && gradient.iter().all(|entry| entry.0 < n)
            {
                totals.push(std::mem::replace(&mut gradient, vec![(n + totals.len(), 1.0)]));
            }
            defined.push(gradient);
        }

        let (mut direct, mut effects, mut gradient) =
            (Triplets::new(n, n), Triplets::new(n, totals.len()), Vec::new());
        for (i, equation) in equations.iter().enumerate() {
            let row = &self.file.rows[equation.row];
            let linear = self.file.terms[row.terms.clone()].iter().filter(|term| term.1 != 0.0);
            gradient
                .extend(linear.filter_map(|&(column, factor)| Some((self.places[column]? as usize, factor))));
            gradient_of(row.nodes.clone(), &defined, &mut gradient)?;
            for (j, slope) in gradient.drain(..) {
                if j < n {
                    direct.add(i, j, equation.scale * slope)
                } else {
                    effects.add(i, j - n, equation.scale * slope)
                }
            }
        }
        let matrix = Matrix::sparse(direct.build()?)?;
        if totals.is_empty() {
            return Ok(matrix);
        }
        let mut sums = Triplets::new(totals.len(), n);
        totals
            .iter()
            .enumerate()
            .for_each(|(total, gradient)| gradient.iter().for_each(|&(j, slope)| sums.add(total, j, slope)));
        Ok(matrix.with_totals(effects.build()?, sums.build()?)?)
    }
}

impl Map for Complementarity {
    fn dimension(&self) -> usize {
        self.square.unknowns.len()
    }

    fn evaluate(&self, x: &[f64], fx: &mut [f64]) -> Result<(), Undefined> {
        let columns = self.columns_at(x);
        let nodes = self.file.tape.evaluate(&columns);
        fx.iter_mut()
            .zip(&self.square.equations)
            .for_each(|(f, equation)| *f = self.value_of(equation, &columns, &nodes));
        Ok(())
    }

    fn derivatives(&self) -> Derivatives<'_> {
        self.constant.as_ref().map_or(Derivatives::Exact(self), Derivatives::Constant)
    }
}

impl Jacobian for Complementarity {
    fn jacobian(&self, x: &[f64]) -> Result<Matrix, Failure> {
        self.slopes(x)
    }
}
