//! F and its Jacobian for a model from a `.nl` file.

use vi_core::map::{Derivatives, Jacobian};
use vi_core::{Failure, Map, Matrix, Undefined};

use super::Complementarity;
use super::presolve::Equation;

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
        equation.scale * (nodes[row.nonlinear as usize] + row.constant + linear) + equation.shift
    }

    pub(super) fn values_of(&self, equations: &[Equation], x: &[f64]) -> Vec<f64> {
        let columns = self.columns_at(x);
        let nodes = self.file.graph.evaluate(&columns, &[]);
        equations.iter().map(|equation| self.value_of(equation, &columns, &nodes)).collect()
    }

    pub(super) fn slopes(&self, x: &[f64]) -> Result<Matrix, Failure> {
        self.slopes_of(&self.square.equations, x)
    }

    /// The Jacobian of any equations. Rows or columns of zeros make it square.
    pub(super) fn slopes_of(&self, equations: &[Equation], x: &[f64]) -> Result<Matrix, Failure> {
        let (graph, unknown) =
            (&self.file.graph, |column: usize| self.places[column].map(|place| place as usize));
        let rows = equations.iter().map(|equation| (equation.scale, self.file.rows[equation.row].nonlinear));
        let values = graph.evaluate(&self.columns_at(x), &[]);
        let mut slopes = graph.jacobian(&values, rows, unknown, x.len().max(equations.len()))?;
        for (i, equation) in equations.iter().enumerate() {
            for (column, factor) in self.file.linear(equation.row) {
                unknown(column).into_iter().for_each(|j| slopes.add(i, j, equation.scale * factor));
            }
        }
        Ok(slopes.matrix()?)
    }
}

impl Map for Complementarity {
    fn dimension(&self) -> usize {
        self.square.unknowns.len()
    }

    fn evaluate(&self, x: &[f64], fx: &mut [f64]) -> Result<(), Undefined> {
        let columns = self.columns_at(x);
        let nodes = self.file.graph.evaluate(&columns, &[]);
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
