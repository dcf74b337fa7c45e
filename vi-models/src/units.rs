//! The units in which models measure how far a condition is from holding.

/// From this size on, `f64` cannot resolve a sum to the default tolerance with room to spare.
const LARGE: f64 = 1e6;

/// A violation of a condition whose terms have the given total size, in the units of the residual.
///
/// For sizes from 1 to 10⁶ it is the violation itself, as in the natural residual. Below 1 it is
/// relative to the size, or a model in tiny units would count as solved everywhere. Above 10⁶ it is
/// relative to size/10⁶, or a model in huge units could be solved nowhere.
pub(crate) fn scaled(violation: f64, size: f64) -> f64 {
    if violation == 0.0 { 0.0 } else { violation / size.min(1.0).max(size / LARGE) }
}
