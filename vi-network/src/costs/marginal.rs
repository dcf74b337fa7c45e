use super::LinkCosts;

/// t + v·t′, whose equilibrium is the system optimum of separable times t.
pub(crate) struct Marginal<C>(pub(crate) C);

impl<'a, C: std::ops::Deref<Target = dyn LinkCosts + 'a> + Send + Sync> LinkCosts for Marginal<C> {
    fn cost(&self, link: usize, own: f64, flows: &[f64]) -> f64 {
        let (time, slope) = self.0.cost_and_slope(link, own, flows);
        time + own.max(0.0) * slope
    }

    fn is_separable(&self) -> bool {
        true
    }

    fn integral(&self, link: usize, flow: f64) -> Option<f64> {
        Some(flow * self.0.cost(link, flow, &[]))
    }
}
