use std::fmt;

/// How the least residual so far fell toward the end of a run. It is an observation, not a proof.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Rate {
    /// The run is too short to tell, or the residual had stopped falling.
    Unknown,
    /// One iteration took off seven digits or more, beyond what the earlier ones promised.
    Finite,
    /// r⁺ ≈ C·r^order, with an order above 1.
    Superlinear(f64),
    /// r⁺ ≈ factor·r.
    Linear(f64),
    /// r ≈ C/k^power in iteration k.
    Sublinear(f64),
}

impl Rate {
    /// The rate of a sequence of residuals, the first being that of the start.
    pub fn of(residuals: &[f64]) -> Self {
        let mut least = f64::MAX;
        let logs: Vec<f64> = residuals
            .iter()
            .map(|&residual| {
                least = least.min(residual);
                least.max(1e-300).ln()
            })
            .collect();
        let last = logs.len().saturating_sub(1);
        let fall = |from: usize, to: usize| logs[from] - logs[to];
        let digits = |count: f64| count * std::f64::consts::LN_10;
        if last >= 1
            && fall(last - 1, last) >= digits(7.0)
            && (last == 1 || fall(last - 1, last) > 3.0 * fall(last - 2, last - 1))
        {
            return Self::Finite;
        }
        if last < 3 || fall(last / 2, last) < 0.01 {
            return Self::Unknown;
        }
        // Rounding may have cut the last fall short, so the one before it gets a look too.
        let order = |end: usize| {
            let [earlier, middle, latest] = [end - 2, end - 1, end].map(|k| fall(k.max(1) - 1, k));
            (latest > digits(2.0) && middle > digits(0.5) && latest > 1.2 * middle && middle > 1.2 * earlier)
                .then(|| latest / middle)
        };
        if let Some(order) = order(last).into_iter().chain(order(last - 1)).reduce(f64::max) {
            return Self::Superlinear(order);
        }
        // From the second quarter to the second half, a linear rate doubles its fall and a power keeps it.
        let (early, late) = (fall(last / 4, last / 2), fall(last / 2, last));
        if last >= 100 && late < 1.4 * early && late < digits(1.0) {
            Self::Sublinear(late / (last as f64 / (last / 2) as f64).ln())
        } else {
            Self::Linear((-late / (last - last / 2) as f64).exp())
        }
    }
}

/// Such as `order 2.0`, `linear 0.53` or `1/k^1.0`.
impl fmt::Display for Rate {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&match *self {
            Self::Unknown => "-".to_owned(),
            Self::Finite => "finite".to_owned(),
            Self::Superlinear(order) => format!("order {order:.1}"),
            Self::Linear(factor @ ..0.01) => format!("linear {factor:.0e}"),
            Self::Linear(factor) => {
                format!("linear {factor:.*}", (1.0 - (1.0 - factor).log10()).ceil().clamp(2.0, 9.0) as usize)
            }
            Self::Sublinear(power) => format!("1/k^{power:.1}"),
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn known_sequences_get_their_rates() {
        let rate = |count: i32, term: fn(i32) -> f64| {
            Rate::of(&(0..count).map(term).collect::<Vec<f64>>()).to_string()
        };
        assert_eq!(rate(7, |k| 0.6f64.powi(1 << k)), "order 2.0");
        assert_eq!(rate(40, |k| 0.5f64.powi(k)), "linear 0.50");
        assert_eq!(rate(5, |k| 1e-3f64.powi(k)), "linear 1e-3");
        assert_eq!(rate(1000, |k| 0.999f64.powi(k)), "linear 0.9990");
        assert_eq!(rate(1000, |k| 1.0 / f64::from(k + 1)), "1/k^1.0");
        assert_eq!(rate(5, |k| if k < 4 { 1.0 / f64::from(k + 1) } else { 0.0 }), "finite");
        assert_eq!([rate(50, |_| 1.0), rate(1, |_| f64::INFINITY), rate(0, |_| 1.0)], ["-"; 3]);
    }
}
