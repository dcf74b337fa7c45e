//! Jacobians by one-sided finite differences.

use super::pattern::{Assembly, Pattern};
use super::{Map, evaluate_finite};
use crate::error::Failure;
use crate::matrix::Matrix;

/// Variables smaller than this are stepped as if they were this large.
const SMALLEST_SCALE: f64 = 1e-2;

/// The step for a variable at this value, if F has no noise beyond rounding.
pub(crate) fn step(value: f64) -> f64 {
    f64::EPSILON.sqrt() * value.abs().max(SMALLEST_SCALE)
}

/// The Jacobian of `map` at x, where it has the value `fx`.
///
/// Variable j is moved by `step(j)`. Where F is undefined on that side the other is tried, column by
/// column if need be.
pub(crate) fn jacobian(
    map: &dyn Map,
    pattern: Option<&Pattern>,
    x: &[f64],
    fx: &[f64],
    step: impl Fn(usize) -> f64,
) -> Result<Matrix, Failure> {
    let mut assembly = Assembly::new(x.len(), pattern);
    let (mut moved, mut f_moved) = (x.to_vec(), vec![0.0; x.len()]);
    let mut pending = assembly.groups();
    while let Some(group) = pending.pop() {
        let defined = [1.0, -1.0].into_iter().any(|side| {
            for &j in &group {
                moved[j] = x[j] + side * step(j);
            }
            evaluate_finite(map, &moved, &mut f_moved).is_ok()
        });
        if !defined && group.len() == 1 {
            return Err(Failure::Jacobian);
        }
        for &j in &group {
            let step = moved[j] - x[j];
            if defined {
                assembly.set_column(j, |i| if step == 0.0 { 0.0 } else { (f_moved[i] - fx[i]) / step });
            } else {
                pending.push(vec![j]);
            }
            moved[j] = x[j];
        }
    }
    Ok(assembly.finish()?)
}
