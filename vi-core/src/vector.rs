//! The few operations on `f64` slices that methods share. None of them hides a NaN.

/// From this length it pays to choose vector instructions at run time.
const LONG: usize = 256;

/// Runs a loop, which must be inlined, in the widest vector instructions that the processor has.
#[inline(always)]
fn vectorized<R>(work: impl FnMut() -> R) -> R {
    struct Inlined<F>(F);

    impl<R, F: FnMut() -> R> pulp::WithSimd for Inlined<F> {
        type Output = R;

        #[inline(always)]
        fn with_simd<S: pulp::Simd>(mut self, _: S) -> R {
            self.0()
        }
    }
    pulp::Arch::new().dispatch(Inlined(work))
}

/// Several sums at once, each over a function of the entries that slices of one length have at an index.
///
/// It uses the widest vector instructions that the processor has. The order of the additions is the same on any.
#[inline(always)]
#[allow(clippy::needless_range_loop, reason = "the index is into the inner slices")]
pub fn sums<const N: usize, const K: usize>(
    slices: [&[f64]; N],
    terms: impl Fn([f64; N]) -> [f64; K],
) -> [f64; K] {
    const WIDTH: usize = 8;
    if slices[0].len() < 4 * WIDTH {
        let mut totals = [0.0; K];
        for i in 0..slices[0].len() {
            let terms = terms(std::array::from_fn(|k| slices[k][i]));
            (0..K).for_each(|k| totals[k] += terms[k]);
        }
        return totals;
    }
    vectorized(
        #[inline(always)]
        || {
            let (n, mut totals) = (slices[0].len(), [[0.0; WIDTH]; K]);
            let chunks = {
                let mut chunks: [&[[f64; WIDTH]]; N] = [&[]; N];
                for k in 0..N {
                    chunks[k] = &slices[k].as_chunks().0[..n / WIDTH];
                }
                chunks
            };
            for chunk in 0..n / WIDTH {
                for lane in 0..WIDTH {
                    let terms = terms(std::array::from_fn(|k| chunks[k][chunk][lane]));
                    (0..K).for_each(|k| totals[k][lane] += terms[k]);
                }
            }
            for i in n - n % WIDTH..n {
                let terms = terms(std::array::from_fn(|k| slices[k][i]));
                (0..K).for_each(|k| totals[k][0] += terms[k]);
            }
            totals.map(|lanes| lanes.iter().sum())
        },
    )
}

/// aᵀb.
pub fn dot(a: &[f64], b: &[f64]) -> f64 {
    if a.len() >= LONG && b.len() == a.len() {
        return sums([a, b], |[a, b]| [a * b])[0];
    }
    // Four partial sums let the compiler use vector instructions.
    let (a_chunks, a_rest) = a.as_chunks::<4>();
    let (b_chunks, b_rest) = b.as_chunks::<4>();
    let mut sums = [0.0; 4];
    for (a, b) in a_chunks.iter().zip(b_chunks) {
        for lane in 0..4 {
            sums[lane] += a[lane] * b[lane];
        }
    }
    sums.iter().sum::<f64>() + a_rest.iter().zip(b_rest).map(|(a, b)| a * b).sum::<f64>()
}

/// The largest magnitude among `values`: 0 if there are none, and ∞ if one is NaN.
pub fn largest(values: impl IntoIterator<Item = f64>) -> f64 {
    // The bits of magnitudes are ordered as the numbers are, with NaN above ∞.
    let bits = values.into_iter().map(|value| value.abs().to_bits()).max().unwrap_or(0);
    f64::from_bits(bits.min(f64::INFINITY.to_bits()))
}

/// How many entries [`largest_by_lanes`] takes at a time.
pub(crate) const LANES: usize = 4;

/// As [`largest`], but in vector instructions.
pub(crate) fn largest_by_lanes(chunks: impl Iterator<Item = [f64; LANES]>) -> f64 {
    // A comparison drops a NaN, but a sum keeps it.
    let (mut tops, mut sums) = ([0.0; LANES], [0.0; LANES]);
    for chunk in chunks {
        for lane in 0..LANES {
            let size = chunk[lane].abs();
            tops[lane] = if size > tops[lane] { size } else { tops[lane] };
            sums[lane] += size;
        }
    }
    if sums.iter().any(|sum: &f64| sum.is_nan()) { f64::INFINITY } else { largest(tops) }
}

/// ‖a‖∞, which is ∞ if an entry is NaN.
pub fn max_norm(a: &[f64]) -> f64 {
    let (chunks, rest) = a.as_chunks();
    largest_by_lanes(chunks.iter().copied()).max(largest(rest.iter().copied()))
}

/// a − b.
pub fn difference(a: &[f64], b: &[f64]) -> Vec<f64> {
    a.iter().zip(b).map(|(a, b)| a - b).collect()
}

/// ‖a − b‖₂.
pub fn distance(a: &[f64], b: &[f64]) -> f64 {
    length(a.iter().zip(b).map(|(a, b)| a - b))
}

/// The Euclidean norm of `values`, safe from overflow and underflow.
pub fn length(values: impl Iterator<Item = f64> + Clone) -> f64 {
    let squares: f64 = values.clone().map(|value| value * value).sum();
    if squares > 1e-280 && squares.is_finite() {
        return squares.sqrt();
    }
    let scale = largest(values.clone());
    if scale == 0.0 || scale.is_infinite() {
        return scale;
    }
    scale * values.map(|value| (value / scale).powi(2)).sum::<f64>().sqrt()
}

/// Whether no entry is infinite or NaN.
pub fn is_finite(a: &[f64]) -> bool {
    // Zero times an infinity is NaN, which a sum keeps. Eight sums run in vector instructions.
    let (chunks, rest) = a.as_chunks::<8>();
    let mut sums = [0.0; 8];
    for chunk in chunks {
        (0..8).for_each(|lane| sums[lane] += 0.0 * chunk[lane]);
    }
    sums.iter().chain(rest).all(|value: &f64| value.is_finite())
}

/// y ← y + factor·x.
pub fn add_scaled(y: &mut [f64], factor: f64, x: &[f64]) {
    if y.len() < LONG {
        return y.iter_mut().zip(x).for_each(|(y, x)| *y += factor * x);
    }
    vectorized(
        #[inline(always)]
        || y.iter_mut().zip(x).for_each(|(y, x)| *y += factor * x),
    );
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn norms_do_not_hide_nan() {
        assert_eq!(max_norm(&[1.0, f64::NAN, 2.0]), f64::INFINITY);
        assert_eq!(max_norm(&[1.0, f64::NAN, 2.0, 3.0, 4.0]), f64::INFINITY);
        assert_eq!(distance(&[f64::NAN], &[0.0]), f64::INFINITY);
    }

    #[test]
    fn length_survives_extreme_scales() {
        for scale in [1e-200, 1.0, 1e200] {
            let found = length([3.0 * scale, -4.0 * scale].into_iter());
            assert!((found / scale - 5.0).abs() < 1e-15);
        }
    }
}
