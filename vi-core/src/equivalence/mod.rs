//! Theorem 5.7: three ways to write a method, which pose the same subproblems.
//!
//! | Type | Asks that | The subproblem at y is the VI of |
//! |---|---|---|
//! | [`Phi`] | φ(·, y) is monotone | φ(x, y) + F(y) − φ(y, y) |
//! | [`Dafermos`] | g(x, x) = F(x), and ∇ₓg is symmetric positive definite | g(x, y) |
//! | [`Tseng`] | φ(x, x) = 0, and φ(·, y) is monotone | φ(x, y) + F(y) |
//!
//! Each is an [`Approximation`](crate::approximation::Approximation). The three inclusions of the
//! proof are `Phi::from(tseng)`, `Dafermos::from(phi)` and `Tseng::from(dafermos)`. They carry over the
//! subproblem and not the assumptions, so a [`Checker`] reports on both.
//!
//! ```
//! # use vi_core as visolve;
//! use visolve::equivalence::{Checker, Dafermos};
//! use visolve::{Problem, backend::Nested, map, set::Bounds};
//!
//! let f = map(2, |x, fx| fx.copy_from_slice(&[2.0 * x[0] + x[1] - 1.0, 3.0 * x[1] - 1.0]));
//! let g = Dafermos::new(|x, y, out| out.copy_from_slice(&[2.0 * x[0] + y[1] - 1.0, 3.0 * x[1] - 1.0]));
//! let problem = Problem::new(f, Bounds::nonnegative(2))?;
//! let report = Checker::new(&problem, || Nested::default().accuracy(1e-15))?.check(g)?;
//! assert!(report.agrees());
//! assert!((report.contraction.unwrap().value - 6f64.sqrt().recip()).abs() < 1e-5);
//! # Ok::<(), visolve::Failure>(())
//! ```

mod assumptions;
mod checker;
mod contraction;
mod exactly;
mod forms;
mod measure;
mod report;
mod runs;
mod source;
mod verdict;

pub use checker::Checker;
pub use forms::{Dafermos, Formulation, Phi, Tseng};
pub use report::{Conversion, Refuted, Report};
pub use verdict::Verdict;
