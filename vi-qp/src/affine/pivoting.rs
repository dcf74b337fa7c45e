//! The primal-dual active set method, also known as block principal pivoting.

use vi_core::vector::add_scaled;
use vi_core::{Context, Failure};

use super::BoxVi;
use crate::linear::Linear;

const MOST_GUESSES: usize = 50;

/// Solves from the active set that `anchor` suggests, or gives `None`.
///
/// Each round solves for the free unknowns, fixes those that leave their bounds and frees those that
/// pull away from theirs. It gives up after more than `patience` rounds in a row that do not cut
/// the number of changes by a quarter.
pub(super) fn solve(
    context: &Context,
    vi: &BoxVi,
    linear: &mut Linear,
    anchor: &[f64],
    patience: usize,
) -> Result<Option<Vec<f64>>, Failure> {
    let bound_passed = |i: usize, z: f64| match z {
        z if z <= vi.lower[i] => Some(vi.lower[i]),
        z if z >= vi.upper[i] => Some(vi.upper[i]),
        _ => None,
    };
    let value = vi.value(anchor);
    let mut held: Vec<Option<f64>> = (0..vi.size()).map(|i| bound_passed(i, anchor[i] - value[i])).collect();
    let (mut fewest, mut idle) = (usize::MAX, 0);
    for _ in 0..MOST_GUESSES {
        context.check_limits()?;
        // Each round starts from the anchor: a singular guess gives a huge z that must not linger.
        let mut z: Vec<f64> = held.iter().zip(anchor).map(|(held, &anchor)| held.unwrap_or(anchor)).collect();
        let fixed: Vec<bool> = held.iter().map(Option::is_some).collect();
        let Ok(step) =
            linear.factor(&vi.matrix, |_| 0.0, &fixed).and_then(|()| linear.solve(&vi.value(&z), 1e-14))
        else {
            return Ok(None);
        };
        add_scaled(&mut z, -1.0, &step);
        let value = vi.value(&z);
        let residual = vi.residual(&z, &value);

        let mut changes = 0;
        for (i, held) in held.iter_mut().enumerate() {
            let next = match *held {
                None => bound_passed(i, z[i]),
                Some(bound)
                    if (value[i] < 0.0 && bound < vi.upper[i]) || (value[i] > 0.0 && bound > vi.lower[i]) =>
                {
                    None
                }
                stays => stays,
            };
            changes += usize::from(std::mem::replace(held, next) != next);
        }
        if residual <= vi.target() || (changes == 0 && vi.is_useful(residual)) {
            return Ok(Some(z));
        }
        idle = if changes <= fewest - fewest.div_ceil(4) { 0 } else { idle + 1 };
        fewest = fewest.min(changes);
        if changes == 0 || idle > patience {
            break;
        }
    }
    Ok(None)
}
