//! The primal-dual active set method, also known as block principal pivoting.

use vi_core::Failure;
use vi_core::vector::add_scaled;

use super::{BoxVi, Limits};
use crate::linear::Linear;

const MOST_GUESSES: usize = 50;

/// A guess at the active set, improved round by round.
pub(crate) struct Pivoting<'a> {
    vi: &'a BoxVi,
    anchor: &'a [f64],
    /// The bound that each unknown is held at.
    held: Vec<Option<f64>>,
}

pub(crate) struct Round {
    pub(crate) z: Vec<f64>,
    residual: f64,
    /// How many unknowns the next guess treats differently.
    pub(crate) changes: usize,
}

fn bound_passed(vi: &BoxVi, i: usize, z: f64) -> Option<f64> {
    match z {
        z if z <= vi.lower[i] => Some(vi.lower[i]),
        z if z >= vi.upper[i] => Some(vi.upper[i]),
        _ => None,
    }
}

impl<'a> Pivoting<'a> {
    /// The guess that `anchor` suggests. Of many solutions, each round finds one near it.
    pub(crate) fn new(vi: &'a BoxVi, anchor: &'a [f64]) -> Self {
        let value = vi.value(anchor);
        Self { vi, anchor, held: (0..vi.size()).map(|i| bound_passed(vi, i, anchor[i] - value[i])).collect() }
    }

    /// Solves for the free unknowns, then fixes those that left their bounds and frees those that
    /// pull away from theirs.
    pub(crate) fn round(&mut self, linear: &mut Linear) -> Result<Round, Failure> {
        let vi = self.vi;
        // Each round starts from the anchor: a singular guess gives a huge z that must not linger.
        let mut z: Vec<f64> =
            self.held.iter().zip(self.anchor).map(|(held, &anchor)| held.unwrap_or(anchor)).collect();
        linear.factor(&vi.matrix, &self.held.iter().map(Option::is_some).collect::<Vec<bool>>())?;
        let step = linear.solve(&vi.value(&z), 1e-14)?;
        add_scaled(&mut z, -1.0, &step);
        let value = vi.value(&z);

        // Degenerate unknowns would change sides for ever on rounding alone.
        let slack = vi.negligible();
        let mut changes = 0;
        for (i, held) in self.held.iter_mut().enumerate() {
            let next = match *held {
                None if z[i] < vi.lower[i] - slack || z[i] > vi.upper[i] + slack => bound_passed(vi, i, z[i]),
                Some(bound)
                    if (value[i] < -slack && bound < vi.upper[i])
                        || (value[i] > slack && bound > vi.lower[i]) =>
                {
                    None
                }
                stays => stays,
            };
            changes += usize::from(std::mem::replace(held, next) != next);
        }
        Ok(Round { residual: vi.residual(&z, &value), z, changes })
    }
}

/// Solves from the active set that `anchor` suggests. It gives `None` after more than `patience`
/// rounds in a row that do not cut the number of changes by a quarter.
pub(super) fn solve(
    limits: Limits,
    vi: &BoxVi,
    linear: &mut Linear,
    anchor: &[f64],
    patience: usize,
) -> Result<Option<Vec<f64>>, Failure> {
    let mut pivoting = Pivoting::new(vi, anchor);
    let (mut fewest, mut idle) = (usize::MAX, 0);
    for _ in 0..MOST_GUESSES {
        limits()?;
        let Ok(Round { z, residual, changes }) = pivoting.round(linear) else { break };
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
