//! Sparse linear algebra for visolve.
//!
//! [`ActiveSet`] is the back end for affine subproblems, such as Newton's, on sets given by bounds
//! and linear rows. [`Homotopy`] is a method on the same sets for maps that are far from monotone.

mod affine;
mod homotopy;
mod lifted;
mod linear;

pub use affine::ActiveSet;
pub use homotopy::Homotopy;
