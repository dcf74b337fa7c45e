//! The algebra of the cone ‖(w₁, …)‖ ≤ w₀, of which the half-line is the case of one entry.
//!
//! Its product is a ∘ b = (aᵀb, a₀b₁ + b₀a₁), and J = diag(1, −1, …, −1).

#[inline]
fn tail_dot(a: &[f64], b: &[f64]) -> f64 {
    a[1..].iter().zip(&b[1..]).map(|(a, b)| a * b).sum()
}

/// The least eigenvalue, which is positive inside the cone.
#[inline]
pub(super) fn margin(w: &[f64]) -> f64 {
    w[0] - tail_dot(w, w).sqrt()
}

/// wᵀJw.
#[inline]
fn determinant(w: &[f64]) -> f64 {
    let radius = tail_dot(w, w).sqrt();
    (w[0] - radius) * (w[0] + radius)
}

/// The inverse of the longest step from w that stays in the cone, or a number that is not positive if none leaves it.
#[inline]
pub(super) fn inverse_reach(w: &[f64], step: &[f64]) -> f64 {
    if w.len() == 1 {
        return -step[0] / w[0];
    }
    // The step is mapped by the automorphism that takes w to (1, 0, …).
    let root = determinant(w).sqrt();
    let head = (w[0] * step[0] - tail_dot(w, step)) / root;
    let factor = (head + step[0]) / (w[0] + root);
    let squares: f64 = w[1..].iter().zip(&step[1..]).map(|(w, step)| (step - factor * w).powi(2)).sum();
    (squares.sqrt() - head) / root
}

/// Replaces b by a ∘ b.
#[inline]
pub(super) fn multiply(a: &[f64], b: &mut [f64]) {
    let (head, first) = (a[0] * b[0] + tail_dot(a, b), b[0]);
    b.iter_mut().zip(a).for_each(|(b, entry)| *b = a[0] * *b + first * entry);
    b[0] = head;
}

/// Replaces b by the x for which a ∘ x = b.
#[inline]
pub(super) fn divide(a: &[f64], b: &mut [f64]) {
    let head = (a[0] * b[0] - tail_dot(a, b)) / determinant(a);
    b.iter_mut().zip(a).for_each(|(b, entry)| *b = (*b - head * entry) / a[0]);
    b[0] = head;
}

/// Nesterov and Todd's scaling W, for which Wλ = W⁻¹w. Its square is η²(2vvᵀ − J), where vᵀJv = 1.
#[derive(Clone, Copy)]
pub(super) struct Scaling<'a> {
    pub(super) eta: f64,
    pub(super) v: &'a [f64],
}

/// Writes v, and returns η.
#[inline]
pub(super) fn find_scaling(slack: &[f64], dual: &[f64], v: &mut [f64]) -> f64 {
    let (of_slack, of_dual) = (determinant(slack).sqrt(), determinant(dual).sqrt());
    let twice_gamma = (2.0 + 2.0 * (slack[0] * dual[0] + tail_dot(slack, dual)) / of_slack / of_dual).sqrt();
    (1..v.len()).for_each(|i| v[i] = (slack[i] / of_slack - dual[i] / of_dual) / twice_gamma);
    v[0] = (1.0 + tail_dot(v, v)).sqrt();
    (of_slack / of_dual).sqrt()
}

impl Scaling<'_> {
    /// Multiplies x by W if the `power` is 1, and by its inverse if that is −1.
    #[inline]
    pub(super) fn apply(self, power: f64, x: &mut [f64]) {
        let (v, factor) = (self.v, if power > 0.0 { self.eta } else { self.eta.recip() });
        let overlap = tail_dot(v, x);
        let (head, share) = (v[0] * x[0] + power * overlap, power * x[0] + overlap / (1.0 + v[0]));
        x.iter_mut().zip(v).for_each(|(x, v)| *x = factor * (*x + share * v));
        x[0] = factor * head;
    }
}
