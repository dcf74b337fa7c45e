use super::{Project, Set};
use crate::error::Failure;

/// The set in ℝⁿ onto which `project` moves its argument, by the shortest Euclidean distance.
///
/// Answers are judged with this projection, so it must be exact.
///
/// ```
/// # use vi_core as visolve;
/// // x₀ = x₁
/// let diagonal = visolve::set::from_projection(2, |x| {
///     let mean = (x[0] + x[1]) / 2.0;
///     x.fill(mean);
/// });
/// ```
pub fn from_projection(n: usize, project: impl Fn(&mut [f64]) + Send + Sync) -> impl Set {
    FromProjection { dimension: n, project }
}

struct FromProjection<P> {
    dimension: usize,
    project: P,
}

impl<P: Fn(&mut [f64]) + Send + Sync> Set for FromProjection<P> {
    fn dimension(&self) -> usize {
        self.dimension
    }

    fn projection(&self) -> Option<&dyn Project> {
        Some(self)
    }
}

impl<P: Fn(&mut [f64])> Project for FromProjection<P> {
    fn project(&self, x: &mut [f64]) -> Result<(), Failure> {
        (self.project)(x);
        Ok(())
    }
}
