//! Dafermos' condition (5.3): ‖∇ₓg(x¹, y¹)^(−1/2) ∇_y g(x², y²) ∇ₓg(x³, y³)^(−1/2)‖ < 1.

use faer::Mat;

use super::Formulation;
use crate::context::Context;
use crate::dense;
use crate::error::{Failure, Undefined};
use crate::map::{Map, try_map, value};
use crate::sampling::{Differentiator, Finding, STEP, Slopes};

/// Steps in y are this share of the samples' range. They are long, because g may hold a Jacobian by
/// differences, whose noise they must see past.
const STEP_IN_Y: f64 = 2e-3;

/// Close to a solution, steps are at most this share of the distance from it, so that they blur nothing there.
const CLOSE_STEP: f64 = 2e-2;

/// Such short steps can give noise. A point is left out if the error bound exceeds this share of ∇ₓg and ∇_y g.
const NOISE: f64 = 1e-2;

/// ∇ₓg^(−1/2) and ∇_y g at a pair of points.
pub(super) struct Factors<'a> {
    x: &'a [f64],
    y: &'a [f64],
    /// The variables that the matrices are about.
    free: Vec<usize>,
    root: Option<Mat<f64>>,
    in_y: Option<Mat<f64>>,
}

impl<'a> Factors<'a> {
    /// From a known ∇ₓg.
    pub(super) fn new(
        context: &Context,
        differentiator: &Differentiator,
        form: &Formulation,
        in_x: &Mat<f64>,
        x: &'a [f64],
        y: &'a [f64],
    ) -> Self {
        let root = dense::inverse_root(in_x.as_ref());
        let in_y = slopes_in_y(context, differentiator, form, x, y, STEP_IN_Y).map(|slopes| slopes.values);
        Self { x, y, free: differentiator.free.clone(), root, in_y }
    }

    /// At x = y, for a y at this share of the samples' range from a solution. `g` is the map g(·, y).
    pub(super) fn close(
        context: &Context,
        differentiator: &Differentiator,
        form: &Formulation,
        g: &dyn Map,
        y: &'a [f64],
        scale: f64,
    ) -> Option<Self> {
        let in_x = differentiator.at(g, y, STEP.min(CLOSE_STEP * scale)).ok()?;
        let root = dense::inverse_root(in_x.values.as_ref())?;
        let in_y = slopes_in_y(context, differentiator, form, y, y, STEP_IN_Y.min(CLOSE_STEP * scale))?;
        // Between the two roots ∇ₓg is the identity, whatever the units of the variables.
        let scaled = |matrix: &Mat<f64>| {
            dense::product(dense::product(root.as_ref(), matrix.as_ref()).as_ref(), root.as_ref()).norm_max()
        };
        let is_clear =
            scaled(&in_x.errors) <= NOISE && scaled(&in_y.errors) <= NOISE * scaled(&in_y.values).max(1.0);
        let free = differentiator.free.clone();
        is_clear.then_some(Self { x: y, y, free, root: Some(root), in_y: Some(in_y.values) })
    }
}

fn slopes_in_y(
    context: &Context,
    differentiator: &Differentiator,
    form: &Formulation,
    x: &[f64],
    y: &[f64],
    step: f64,
) -> Option<Slopes> {
    let at = |y: &[f64]| -> Result<Vec<f64>, Failure> {
        Ok(value(&form.started(context.problem())?.pose(context, &context.point(y)?)?, x)?)
    };
    let in_y =
        try_map(y.len(), |y, out| at(y).map(|value| out.copy_from_slice(&value)).map_err(|_| Undefined));
    differentiator.at(&in_y, y, step).ok()
}

/// The three pairs of points in (5.3) are independent, so each sample is tried with itself and with others.
///
/// Where ∇ₓg is not definite the norm is undefined. The other samples can then refute (5.3), but not
/// support it.
pub(super) fn largest_norm(factors: &[Factors]) -> Option<Finding> {
    let mut worst = None;
    for (index, middle) in factors.iter().enumerate() {
        for (before, after) in [(0, 0), (2, 2), (3, 7), (11, 5)] {
            let [first, last] = [before, after].map(|offset| &factors[(index + offset) % factors.len()]);
            if let Some(finding) = norm(first, middle, last) {
                finding.raise(&mut worst);
            }
        }
    }
    worst.filter(|worst| worst.refuted || factors.iter().all(|each| each.root.is_some()))
}

fn norm(first: &Factors, middle: &Factors, last: &Factors) -> Option<Finding> {
    if first.free != middle.free || last.free != middle.free {
        return None;
    }
    let left = dense::product(first.root.as_ref()?.as_ref(), middle.in_y.as_ref()?.as_ref());
    let (norm, _) = dense::norm(dense::product(left.as_ref(), last.root.as_ref()?.as_ref()).as_ref())?;
    let witness = [
        ("x¹", first.x),
        ("y¹", first.y),
        ("x²", middle.x),
        ("y²", middle.y),
        ("x³", last.x),
        ("y³", last.y),
    ];
    Some(Finding::new(norm >= 1.0, norm, &witness))
}
