//! What several commands take.

use std::error::Error;
use std::fmt::Display;
use std::io::Write;
use std::path::Path;
use std::time::Duration;

use clap::builder::PossibleValuesParser;

use crate::method::NAMED;
use crate::models::{Model, ModelFile};

pub const PATHS_TOLERANCE: f64 = 1e-6;

pub fn method_name() -> PossibleValuesParser {
    PossibleValuesParser::new(NAMED.iter().map(|named| named.name))
}

pub fn not_negative(text: &str) -> Result<f64, &'static str> {
    text.parse()
        .ok()
        .filter(|number: &f64| number.is_finite() && *number >= 0.0)
        .ok_or("must be a finite number, 0 or more")
}

pub fn seconds(text: &str) -> Result<Duration, &'static str> {
    not_negative(text).map(|seconds| Duration::try_from_secs_f64(seconds).unwrap_or(Duration::MAX))
}

pub fn threads(text: &str) -> Result<usize, &'static str> {
    text.parse()
        .ok()
        .filter(|count| (1..=1024).contains(count))
        .ok_or("must be a whole number from 1 to 1024")
}

/// PATH's for the models that are written for PATH, whose rows may have any size.
pub fn default_tolerance(model: &Model) -> f64 {
    if let Model::Complementarity(_) = model { PATHS_TOLERANCE } else { crate::DEFAULT_TOLERANCE }
}

pub fn warn(warning: impl Display) {
    let _ = writeln!(std::io::stderr(), "warning: {warning}");
}

/// Reads a model, and prints its warnings.
pub fn read_model(path: &Path) -> Result<ModelFile, Box<dyn Error>> {
    let file = ModelFile::read(path)?;
    file.warnings().iter().for_each(warn);
    Ok(file)
}
