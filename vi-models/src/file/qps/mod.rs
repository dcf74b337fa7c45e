//! Quadratic and linear programs in the QPS and MPS formats, fixed or free.

mod fields;
mod sections;

use vi_core::Error;
use vi_qp::{QpOutcome, QuadraticProgram};

use super::Fault;
use fields::Layout;
use sections::Reader;

/// A quadratic program with the names from its file.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct NamedProgram {
    /// The program. If the file maximizes, this minimizes the negative.
    pub program: QuadraticProgram,
    /// Whether the file maximizes.
    pub maximize: bool,
    /// The names of the variables.
    pub columns: Vec<String>,
    /// The names of the constraints.
    pub rows: Vec<String>,
}

impl NamedProgram {
    /// Reads a point of the program's problem, with the objective and the multipliers in the file's sense.
    pub fn outcome(&self, unknowns: &[f64]) -> Result<QpOutcome, Error> {
        let mut outcome = self.program.outcome(unknowns)?;
        if self.maximize {
            outcome
                .rows
                .iter_mut()
                .chain(&mut outcome.bounds)
                .chain([&mut outcome.objective])
                .for_each(|value| *value = 0.0 - *value);
        }
        Ok(outcome)
    }
}

/// The program, with warnings.
///
/// Nothing in a file says which layout it has. The fixed one is strict about where blanks must be, so
/// it is tried first. If neither fits, the fault reported is that of the one that got further.
pub(super) fn parse(text: &str) -> Result<(NamedProgram, Vec<Fault>), Fault> {
    let reader = Reader::read(text, Layout::Fixed).or_else(|fixed| {
        Reader::read(text, Layout::Free).map_err(|free| if fixed.offset > free.offset { fixed } else { free })
    })?;
    reader.finish()
}
