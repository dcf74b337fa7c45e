//! Assumptions put to the test at sample points.
//!
//! Samples can refute a condition, and then give a witness. They cannot prove it.
//!
//! ```
//! # use vi_core as visolve;
//! use visolve::{Problem, map, sampling::Sampler, set::Bounds};
//!
//! let f = map(2, |x, fx| fx.copy_from_slice(&[x[0] - 3.0 * x[1], 3.0 * x[0] + x[1]]));
//! let survey = Sampler::new().survey(&Problem::new(f, Bounds::uniform(2, -1.0, 1.0)?)?)?;
//! assert!(survey.monotone.is_some_and(|modulus| !modulus.refuted && (modulus.value - 1.0).abs() < 1e-6));
//! assert!((survey.lipschitz.unwrap().value - 10f64.sqrt()).abs() < 1e-6);
//! assert!(survey.symmetric.unwrap().refuted);
//! # Ok::<(), visolve::Failure>(())
//! ```

mod draw;
mod finding;
mod neighbourhood;
mod points;
mod slopes;
mod survey;

pub use finding::Finding;
pub(crate) use neighbourhood::Neighbourhood;
pub use points::Sampler;
pub(crate) use slopes::{Differentiator, STEP, Slopes};
pub use survey::Survey;
pub(crate) use survey::Surveyor;
