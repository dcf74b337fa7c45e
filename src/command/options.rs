//! What several commands take.

use std::error::Error;
use std::fmt::Display;
use std::io::Write;
use std::path::Path;
use std::time::Duration;

use clap::builder::{PossibleValuesParser, TypedValueParser};

use crate::method::{NAMED, Named};
use crate::models::{Model, ModelFile};

pub const PATHS_TOLERANCE: f64 = 1e-6;

pub fn method_name() -> impl TypedValueParser<Value = Named> {
    let names = PossibleValuesParser::new(NAMED.iter().map(|named| named.name));
    names.try_map(|name| Named::find(&name).ok_or("is not a method"))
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

/// Values for a model's parameters, and a scenario.
#[derive(clap::Args)]
pub struct Changes {
    /// Give a parameter another value; may be repeated
    #[arg(long, value_name = "NAME=VALUE", value_parser = assignment)]
    pub set: Vec<(String, f64)>,
    /// Take one scenario of a cge model
    #[arg(long, value_name = "NAME")]
    pub scenario: Option<String>,
}

fn assignment(text: &str) -> Result<(String, f64), &'static str> {
    let (name, value) = text.rsplit_once('=').ok_or("must be a name, `=` and a number, as in tax=0.5")?;
    Ok((name.trim().to_owned(), value.trim().parse().map_err(|_| "must end in a number, as in tax=0.5")?))
}

impl Changes {
    /// Reads a model with these values, and prints its warnings.
    pub fn read(&self, path: &Path) -> Result<ModelFile, Box<dyn Error>> {
        let mut file = ModelFile::read(path)?;
        if !self.set.is_empty() {
            file = file.with_parameters(self.set.iter().cloned())?;
        }
        if let Some(name) = &self.scenario {
            file = file.with_scenario(name)?;
        }
        file.warnings().iter().for_each(warn);
        Ok(file)
    }
}

/// The names in a list with commas. A comma within an index, as in `q[1,2]`, is part of its name.
pub fn names(list: &str) -> impl Iterator<Item = &str> {
    let mut is_in_index = false;
    let parts = list.split(move |letter: char| {
        is_in_index = letter == '[' || (is_in_index && letter != ']');
        letter == ',' && !is_in_index
    });
    parts.map(str::trim).filter(|name| !name.is_empty())
}
