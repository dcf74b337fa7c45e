/// A coordinate u for one unknown. It is 0 at the start, and reaches a bound only at infinity.
///
/// Near a bound u is the logarithm of the distance, so a price can fall by many orders of magnitude
/// in a few steps, and the units of the unknown do not matter.
#[derive(Clone, Copy, Debug)]
pub(super) enum Axis {
    Fixed(f64),
    /// The start is `offset` away from the only bound; the offset is negative for an upper one.
    OneSided {
        bound: f64,
        offset: f64,
    },
    /// At the start, the distances to the bounds are in the ratio `odds`.
    Between {
        lower: f64,
        upper: f64,
        odds: f64,
    },
    Free {
        center: f64,
        scale: f64,
    },
    /// The multiplier of an equality, which enters linearly and is its own coordinate.
    Linear,
}

impl Axis {
    /// The axis through `start`. A start on a bound moves inside by about `typical`.
    pub(super) fn new(start: f64, lower: f64, upper: f64, typical: f64) -> Self {
        let room = |distance: f64| if distance > 0.0 { distance } else { typical.min(0.1 * (upper - lower)) };
        match (lower.is_finite(), upper.is_finite()) {
            _ if lower == upper => Self::Fixed(lower),
            (true, true) => Self::Between { lower, upper, odds: room(start - lower) / room(upper - start) },
            (true, false) => Self::OneSided { bound: lower, offset: room(start - lower) },
            (false, true) => Self::OneSided { bound: upper, offset: -room(upper - start) },
            (false, false) => Self::Free { center: start, scale: start.abs().max(typical) },
        }
    }

    /// The unknown at u, and its derivative.
    pub(super) fn at(self, u: f64) -> (f64, f64) {
        match self {
            Self::Fixed(value) => (value, 0.0),
            Self::OneSided { bound, offset } => {
                let offset = offset * (u * offset.signum()).exp();
                (bound + offset, offset.abs())
            }
            Self::Between { lower, upper, odds } => {
                let (odds, width) = (odds * u.exp(), upper - lower);
                let (above, below) = (width / (1.0 + odds.recip()), width / (1.0 + odds));
                (if odds < 1.0 { lower + above } else { upper - below }, above * (below / width))
            }
            Self::Free { center, scale } => (center + scale * u.sinh(), scale * u.cosh()),
            Self::Linear => (u, 1.0),
        }
    }
}
