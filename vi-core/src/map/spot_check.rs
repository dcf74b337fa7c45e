//! A check of a Jacobian along one direction, which is cheap enough to make after every run.

use super::{DerivativeCheck, Derivatives, Linearization};
use crate::context::{Context, Point};
use crate::error::Failure;
use crate::problem::Problem;
use crate::vector::{difference, max_norm};

/// The check is made about this share of each variable away from x, where a kink is unlikely, and steps by the second share.
const ASIDE: f64 = 1e-3;
const STEP: f64 = 1e-6;

/// A variable counts as having at least this share of the size of the largest.
const LEAST_SIZE: f64 = 1e-3;

/// An error counts if it is this share of the row's terms, and this many times what curvature and noise can explain.
const WRONG: f64 = 1e-3;
const MARGIN: f64 = 100.0;

/// An entry of the map's own Jacobian near x that differences of F refute, and the evaluations that it took to look.
///
/// F is evaluated only within the set: three times, and some 2·log₂ n more to find the column of an error.
#[doc(hidden)]
pub fn wrong_entry(problem: &Problem, x: &[f64]) -> (Option<DerivativeCheck>, u64) {
    let context = Context::new(problem).minding_noise();
    let is_given = matches!(problem.map().derivatives(), Derivatives::Exact(_));
    (is_given.then(|| search(&context, x).ok()).flatten().flatten(), context.counts().evaluations)
}

fn search(context: &Context, x: &[f64]) -> Result<Option<DerivativeCheck>, Failure> {
    let (n, largest) = (x.len(), Some(max_norm(x)).filter(|size| size.is_normal()).unwrap_or(1.0));
    let size = |j: usize| x[j].abs().max(LEAST_SIZE * largest);
    let aside = context.shaken(x, 1, |j| ASIDE * size(j))?;
    let base = context.probe(&if context.problem().is_on_a_box() {
        aside
    } else {
        context.inside(&aside, |j| ASIDE * size(j))?
    })?;
    let jacobian = context.linearize(&base)?;
    let times = |direction: &[f64]| match &jacobian {
        Linearization::Matrix(matrix) => Ok(matrix.product(direction)),
        Linearization::Operator(operator) => {
            let mut out = vec![0.0; n];
            operator.apply(direction, &mut out).map(|()| out)
        }
    };
    // A move of some variables, with what the Jacobian leaves unexplained of the change in F.
    // The signs alternate, so that a simplex lets the move through.
    let unexplained = |variables: std::ops::Range<usize>, side: f64| {
        let step = |j: usize| {
            side * STEP
                * size(j)
                * (1.0 + (0.618_034 * j as f64).fract())
                * f64::from(variables.contains(&j))
                * if j.is_multiple_of(2) { 1.0 } else { -1.0 }
        };
        let Point { x, f } = context.probe(&context.moved(&base.x, step)?)?;
        let way = difference(&x, &base.x);
        Ok::<_, Failure>((difference(&difference(&f, &base.f), &times(&way)?), way))
    };

    // An error in the Jacobian is in proportion to the step. Curvature and noise are not.
    let ((ahead, way), (behind, _)) = (unexplained(0..n, 1.0)?, unexplained(0..n, -0.7)?);
    let terms = match &jacobian {
        Linearization::Matrix(matrix) => matrix.magnitudes(|j| STEP * size(j)),
        Linearization::Operator(_) => vec![max_norm(&times(&way)?); n],
    };
    let excess = |i: usize| {
        let doubt = MARGIN * ((0.7 * ahead[i] + behind[i]).abs() + f64::EPSILON * base.f[i].abs());
        ahead[i].abs() / (WRONG * terms[i] + doubt)
    };
    let suspects = (0..n).filter(|&i| excess(i) > 1.0);
    let Some(row) = suspects.max_by(|&a, &b| excess(a).total_cmp(&excess(b))) else { return Ok(None) };

    let mut columns = 0..n;
    while columns.len() > 1 {
        let middle = columns.start + columns.len() / 2;
        let error = |half| unexplained(half, 1.0).map(|found| found.0[row].abs());
        columns = if error(columns.start..middle)? >= error(middle..columns.end)? {
            columns.start..middle
        } else {
            middle..columns.end
        };
    }
    let (column, (errors, way), (again, _)) =
        (columns.start, unexplained(columns.clone(), 1.0)?, unexplained(columns, -0.3)?);
    let supplied = times(&(0..n).map(|j| f64::from(j == column)).collect::<Vec<f64>>())?[row];
    let estimated = supplied + errors[row] / way[column];
    let error = (supplied - estimated).abs() / supplied.abs().max(estimated.abs()).max(1.0);
    // In a coarse F, such as one in single precision, a short step changes nothing at all.
    let is_resolved = estimated.abs() > WRONG * supplied.abs() || context.noise_near(&base)? == 0.0;
    let is_confirmed = MARGIN * (0.3 * errors[row] + again[row]).abs() < errors[row].abs() && is_resolved;
    Ok(is_confirmed.then_some(DerivativeCheck { row, column, supplied, estimated, error }))
}
