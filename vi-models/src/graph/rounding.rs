//! AMPL's functions that round to decimal digits. A tie goes to the even digit, and a fraction of a digit
//! is dropped.

/// No double has a nonzero digit that matters beyond this many places.
const MOST_PLACES: f64 = 340.0;

/// A double is exact to this many significant digits.
const MOST_DIGITS: f64 = 17.0;

/// The nearest number with this many places after the point, or with as many zeros before it if `places` is
/// negative.
pub(super) fn round(x: f64, places: f64) -> f64 {
    if places > -1.0 {
        // Printing rounds the exact value, where multiplying by a power of ten would round twice.
        return format!("{x:.*}", places.min(MOST_PLACES) as usize).parse().unwrap_or(x);
    }
    let unit = 10f64.powi(-places.max(-MOST_PLACES) as i32);
    if unit.is_finite() { (x / unit).round_ties_even() * unit } else { 0.0 }
}

/// As [`round`], but toward zero.
pub(super) fn truncate(x: f64, places: f64) -> f64 {
    let nearest = round(x, places);
    if nearest.abs() <= x.abs() {
        nearest
    } else {
        round(nearest - 10f64.powf(-places.trunc()).copysign(x), places)
    }
}

/// The nearest number with this many significant digits. Fewer than one stand for all of them.
pub(super) fn precision(x: f64, digits: f64) -> f64 {
    if (1.0..MOST_DIGITS).contains(&digits) {
        format!("{x:.*e}", digits as usize - 1).parse().unwrap_or(x)
    } else {
        x
    }
}
