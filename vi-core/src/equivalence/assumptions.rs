//! The assumptions of the three frameworks, on samples.

use super::Formulation;
use super::contraction::{Factors, largest_norm};
use super::measure::map_difference;
use crate::context::Context;
use crate::error::Failure;
use crate::map::value;
use crate::problem::Problem;
use crate::sampling::{Finding, Neighbourhood, Survey, Surveyor};

/// The findings on g(x, x) = F(x), on the subproblem's map, and on (5.3).
pub(super) fn examine(
    problem: &Problem,
    form: &Formulation,
    neighbourhoods: &[Neighbourhood],
    tolerance: f64,
) -> Result<(Option<Finding>, Survey, Option<Finding>), Failure> {
    let context = Context::new(problem);
    let (mut identity, mut survey, mut factors) = (None, Survey::default(), Vec::new());
    for near in neighbourhoods {
        let mut surveyor = Surveyor::new(problem, &near.points, survey);
        for (index, y) in near.points.iter().enumerate() {
            let mut fresh = form.started(problem)?;
            let g = match fresh.pose(&context, y) {
                Err(failure) if !failure.is_final() => continue,
                posed => posed?,
            };
            if let Ok(at_center) = value(&g, &y.x) {
                let difference = map_difference(&at_center, &y.f, &near.sizes(index));
                Finding::new(difference > tolerance, difference, &[("x", &y.x)]).raise(&mut identity);
            }
            // Close to a solution the next point is all but the same, so it is not examined as a second x.
            let is_close = near.is_close(index);
            for x in [&y.x[..]].into_iter().chain(near.after(index).take(usize::from(!is_close))) {
                let others = near.after(index).skip(1).take(3);
                let Some(in_x) = surveyor.examine(&g, x, others, Some(&y.x))? else { continue };
                let differentiator = &surveyor.differentiator;
                factors.extend(if is_close {
                    Factors::close(&context, differentiator, form, &g, x, near.scales[index])
                } else {
                    Some(Factors::new(&context, differentiator, form, &in_x, x, &y.x))
                });
            }
        }
        survey = surveyor.found;
    }
    Ok((identity, survey, largest_norm(&factors)))
}
