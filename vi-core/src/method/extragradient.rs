use super::{HALVINGS, LONGEST_STEP, Method, cautious_step, projected_step};
use crate::context::{Context, Point};
use crate::error::{Error, Failure};
use crate::vector::distance;

/// The largest γ·L accepted, L being F's steepness between x and y. Convergence needs it below 1.
const LIMIT: f64 = 0.9;

/// The γ·L aimed for. On a rotation, 1/√2 contracts fastest.
const AIM: f64 = 0.7;

/// Korpelevich's extragradient method, with Khobotov's adaptive step.
///
/// y = P(x − γF(x)), then x⁺ = P(x − γF(y)), where γ‖F(x) − F(y)‖ ≤ 0.9‖x − y‖. It converges for a
/// pseudo-monotone, locally Lipschitz F, at two evaluations an iteration.
#[doc = crate::example!("method::Extragradient", "Extragradient::new()")]
#[derive(Clone, Debug, Default)]
pub struct Extragradient {
    step: f64,
    probe: Point,
    next: Point,
}

impl Extragradient {
    /// The method.
    pub fn new() -> Self {
        Self::default()
    }
}

impl Method for Extragradient {
    fn name(&self) -> &str {
        "extragradient"
    }

    fn start(&mut self, context: &Context, point: &Point) -> Result<(), Error> {
        *self = Self { step: cautious_step(point), probe: point.clone(), next: point.clone() };
        context.problem().projection("extragradient").map(drop)
    }

    fn iterate(&mut self, context: &Context, point: &mut Point) -> Result<f64, Failure> {
        for _ in 0..HALVINGS {
            let step = self.step;
            self.step = 0.5 * step;
            if !projected_step(context, &point.x, step, &point.f, &mut self.probe)? {
                continue;
            }
            let steepness = match distance(&point.x, &self.probe.x) {
                0.0 => 0.0,
                moved => distance(&point.f, &self.probe.f) / moved,
            };
            if step * steepness <= LIMIT
                && projected_step(context, &point.x, step, &self.probe.f, &mut self.next)?
            {
                self.step = (AIM / steepness).min(1.5 * step).min(LONGEST_STEP);
                std::mem::swap(point, &mut self.next);
                return Ok(step);
            }
        }
        Err(Failure::NoProgress)
    }
}
