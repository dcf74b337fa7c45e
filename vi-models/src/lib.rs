//! Economic models as variational inequalities, and their files.
//!
//! An [`Oligopoly`] or an [`Economy`] is built in code or [read](ModelFile::read) from TOML. Its
//! `problem` goes to any solver, and its `outcome` reads the solution in economic terms. A
//! [`NamedProgram`] is read from QPS, and a [`Complementarity`] problem from AMPL's `.nl`.

mod check;
pub mod economy;
mod file;
mod nl;
pub mod oligopoly;

pub use check::ModelError;
pub use economy::Economy;
pub use file::{Model, ModelFile, NamedProgram};
pub use nl::Complementarity;
pub use oligopoly::Oligopoly;
#[doc(inline)]
pub use vi_core::file::FileError;
