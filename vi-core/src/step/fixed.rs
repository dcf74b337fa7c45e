use super::{Line, StepRule};
use crate::context::{Context, Point};
use crate::error::{Error, Failure};

/// The full step to x̄: successive approximation, with no line search.
#[derive(Clone, Copy, Debug, Default)]
pub struct Unit;

impl StepRule for Unit {
    fn choose(&mut self, line: &mut Line) -> Result<f64, Failure> {
        line.back_to_defined(1.0)
    }
}

/// The same step length, in (0, 1], every time.
#[derive(Clone, Copy, Debug)]
pub struct Fixed(pub f64);

impl StepRule for Fixed {
    fn start(&mut self, _context: &Context, _point: &Point) -> Result<(), Error> {
        Error::check(self.0 > 0.0 && self.0 <= 1.0, "the fixed step length", self.0, "above 0 and at most 1")
    }

    fn choose(&mut self, line: &mut Line) -> Result<f64, Failure> {
        line.back_to_defined(self.0)
    }
}

/// Theorem 4.1's bound on a [`Fixed`] step when all blocks move together: min(1, 2m/K).
///
/// Any shorter step converges, if F is the gradient of a pseudo-convex function and has the Lipschitz
/// constant K, and Φ is strongly convex with modulus m. The paper leaves out the cap at 1, without
/// which the iterate can leave the set.
pub fn synchronous_bound(modulus: f64, lipschitz: f64) -> Result<f64, Error> {
    bound(modulus, lipschitz, 0.5)
}

/// Theorem 4.1's bound for an [`Asynchronous`](crate::method::Asynchronous) run in n variables with
/// delay bound B: min(1, m/(K(½ + (n + 1)B))). See [`synchronous_bound`] for m and K.
pub fn asynchronous_bound(
    modulus: f64,
    lipschitz: f64,
    dimension: usize,
    delay_bound: u64,
) -> Result<f64, Error> {
    Error::check(delay_bound > 0, "the delay bound", 0.0, "at least 1")?;
    bound(modulus, lipschitz, 0.5 + (dimension as f64 + 1.0) * delay_bound as f64)
}

fn bound(modulus: f64, lipschitz: f64, margin: f64) -> Result<f64, Error> {
    Error::check_positive("the modulus of Φ", modulus)?;
    Error::check(
        lipschitz >= 0.0 && lipschitz.is_finite(),
        "the Lipschitz constant",
        lipschitz,
        "finite and not negative",
    )?;
    Ok((modulus / (lipschitz.abs() * margin)).min(1.0))
}
