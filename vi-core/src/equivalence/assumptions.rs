//! The assumptions of the three frameworks, on samples.

use faer::Mat;

use super::Formulation;
use super::measure::map_difference;
use crate::context::{Context, Point};
use crate::error::{Failure, Undefined};
use crate::map::{try_map, value};
use crate::problem::Problem;
use crate::sampling::{Finding, Survey, Surveyor, dense};

/// The findings on g(x, x) = F(x), on the subproblem's map, and on (5.3).
pub(super) fn examine(
    problem: &Problem,
    form: &Formulation,
    points: &[Point],
    tolerance: f64,
) -> Result<(Option<Finding>, Survey, Option<Finding>), Failure> {
    let context = Context::new(problem);
    let (mut identity, mut surveyor, mut slopes) = (None, Surveyor::new(problem, points), Vec::new());
    for (index, y) in points.iter().enumerate() {
        let mut fresh = form.started(problem)?;
        let g = match fresh.pose(&context, y) {
            Err(failure) if !failure.is_final() => continue,
            posed => posed?,
        };
        if let Ok(at_center) = value(&g, &y.x) {
            let difference = map_difference(&at_center, &y.f, &y.f);
            Finding::new(difference > tolerance, difference, &[("x", &y.x)]).raise(&mut identity);
        }
        let others = || points.iter().cycle().skip(index + 2).take(3).map(|other| &other.x[..]);
        for x in [&y.x, &points[(index + 1) % points.len()].x] {
            if let Some(in_x) = surveyor.examine(&g, x, others(), Some(&y.x))? {
                slopes.push(Slopes {
                    x,
                    y: &y.x,
                    root: dense::inverse_root(in_x.as_ref()),
                    in_y: slope_in_y(&context, &surveyor, form, x, &y.x),
                });
            }
        }
    }
    Ok((identity, surveyor.found, contraction(&slopes)))
}

/// ∇ₓg^(−1/2) and ∇_y g at a pair of points.
struct Slopes<'a> {
    x: &'a [f64],
    y: &'a [f64],
    root: Option<Mat<f64>>,
    in_y: Option<Mat<f64>>,
}

fn slope_in_y(
    context: &Context,
    surveyor: &Surveyor,
    form: &Formulation,
    x: &[f64],
    y: &[f64],
) -> Option<Mat<f64>> {
    let at = |y: &[f64]| -> Result<Vec<f64>, Failure> {
        Ok(value(&form.started(context.problem())?.pose(context, &context.point(y)?)?, x)?)
    };
    let in_y =
        try_map(y.len(), |y, out| at(y).map(|value| out.copy_from_slice(&value)).map_err(|_| Undefined));
    // The steps are long, because g may hold a Jacobian by differences, whose noise they must see past.
    surveyor.differentiator.at(&in_y, y, 2e-3).ok().map(|slopes| slopes.values)
}

/// The three pairs of points in (5.3) are independent, so each sample is tried with itself and with others.
fn contraction(slopes: &[Slopes]) -> Option<Finding> {
    let mut worst = None;
    for (index, middle) in slopes.iter().enumerate() {
        let Some(in_y) = &middle.in_y else { continue };
        for (before, after) in [(0, 0), (2, 2), (3, 7), (11, 5)] {
            let [first, last] = [before, after].map(|offset| &slopes[(index + offset) % slopes.len()]);
            let left = dense::product(first.root.as_ref()?.as_ref(), in_y.as_ref());
            let (norm, _) =
                dense::norm(dense::product(left.as_ref(), last.root.as_ref()?.as_ref()).as_ref())?;
            let witness = [
                ("x¹", first.x),
                ("y¹", first.y),
                ("x²", middle.x),
                ("y²", middle.y),
                ("x³", last.x),
                ("y³", last.y),
            ];
            Finding::new(norm >= 1.0, norm, &witness).raise(&mut worst);
        }
    }
    worst
}
