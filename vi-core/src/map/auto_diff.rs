use std::borrow::Cow;

use super::dual::{Dual, LANES};
use super::pattern::Assembly;
use super::{Derivatives, Jacobian, Linearization, Map, Operator, Pattern, Scalar};
use crate::error::{Error, Failure, Undefined};
use crate::matrix::Matrix;

/// Without a pattern, a larger Jacobian is offered by its products.
const MOST_COLUMNS: usize = 3000;

/// F written once, for any kind of number.
pub trait Formula: Send + Sync {
    /// Writes F(x) to `fx`, which arrives filled with zeros. NaN marks a point where F is undefined.
    fn evaluate<T: Scalar>(&self, x: &[T], fx: &mut [T]);
}

/// A [`Formula`] with exact derivatives by forward differentiation.
///
/// One pass gives eight columns of the Jacobian, or eight colours of a [`Pattern`]. With no pattern and more
/// than 3,000 variables, the default solver takes only products with the Jacobian, at a pass each.
///
/// ```
/// # use vi_core as visolve;
/// use visolve::map::{AutoDiff, Formula, Scalar, check_derivatives};
///
/// struct Costs;
///
/// impl Formula for Costs {
///     fn evaluate<T: Scalar>(&self, x: &[T], fx: &mut [T]) {
///         fx[0] = x[0].pow(1.5) + x[1] * 2.0 - 3.0;
///         fx[1] = x[1].exp() - x[0];
///     }
/// }
///
/// assert!(check_derivatives(&AutoDiff::new(2, Costs), &[1.0, 2.0])?.error < 1e-8);
/// # Ok::<(), visolve::Failure>(())
/// ```
#[derive(Clone, Debug)]
pub struct AutoDiff<F> {
    dimension: usize,
    formula: F,
    pattern: Option<Pattern>,
}

impl<F: Formula> AutoDiff<F> {
    /// The formula as a map on ℝⁿ.
    pub fn new(n: usize, formula: F) -> Self {
        Self { dimension: n, formula, pattern: None }
    }

    /// Says where the Jacobian can be nonzero, so that its cost does not grow with n².
    pub fn with_pattern(mut self, pattern: Pattern) -> Self {
        self.pattern = Some(pattern);
        self
    }
}

impl<F: Formula> Map for AutoDiff<F> {
    fn dimension(&self) -> usize {
        self.dimension
    }

    fn evaluate(&self, x: &[f64], fx: &mut [f64]) -> Result<(), Undefined> {
        fx.fill(0.0);
        self.formula.evaluate(x, fx);
        Ok(())
    }

    fn derivatives(&self) -> Derivatives<'_> {
        Derivatives::Exact(self)
    }
}

impl<F: Formula> Jacobian for AutoDiff<F> {
    fn jacobian(&self, x: &[f64]) -> Result<Matrix, Failure> {
        let n = self.dimension;
        Error::check_size("the point", n, x.len())?;
        Error::check_size("the sparsity pattern", n, self.pattern.as_ref().map_or(n, Pattern::dimension))?;
        let mut assembly = Assembly::new(n, self.pattern.as_ref());
        let mut input: Vec<Dual> = x.iter().map(|&x| Dual::constant(x)).collect();
        let mut output = input.clone();
        for groups in assembly.groups().chunks(LANES) {
            let seeded =
                || groups.iter().enumerate().flat_map(|(lane, group)| group.iter().map(move |&j| (lane, j)));
            for (lane, j) in seeded() {
                input[j].tangent[lane] = 1.0;
            }
            output.fill(Dual::constant(0.0));
            self.formula.evaluate(&input, &mut output);
            for (lane, j) in seeded() {
                assembly.set_column(j, |i| output[i].tangent[lane]);
                input[j].tangent[lane] = 0.0;
            }
        }
        Ok(assembly.finish()?)
    }

    fn linearize(&self, x: &[f64]) -> Result<Linearization<'_>, Failure> {
        Ok(match self.pattern {
            None if x.len() > MOST_COLUMNS => {
                Linearization::Operator(Box::new(Tangents { formula: &self.formula, x: x.to_vec() }))
            }
            _ => Linearization::Matrix(Cow::Owned(self.jacobian(x)?)),
        })
    }
}

/// The directional derivatives of a formula at x.
struct Tangents<'a, F> {
    formula: &'a F,
    x: Vec<f64>,
}

impl<F: Formula> Operator for Tangents<'_, F> {
    fn apply(&self, direction: &[f64], out: &mut [f64]) -> Result<(), Failure> {
        let mut input: Vec<Dual> = self.x.iter().map(|&x| Dual::constant(x)).collect();
        input.iter_mut().zip(direction).for_each(|(input, &way)| input.tangent[0] = way);
        let mut output = vec![Dual::constant(0.0); input.len()];
        self.formula.evaluate(&input, &mut output);
        out.iter_mut().zip(output).for_each(|(out, output)| *out = output.tangent[0]);
        Ok(())
    }
}
