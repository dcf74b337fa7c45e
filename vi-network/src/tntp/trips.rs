use std::path::Path;

use rustc_hash::FxHashSet;

use super::source::{Source, quoted};
use super::{FileError, Read};
use crate::demand::Demand;

/// What follows the word `Origin`, if a row begins with it.
fn after_origin(row: &str) -> Option<&str> {
    row.split_at_checked(6)
        .filter(|(word, _)| word.eq_ignore_ascii_case("origin"))
        .map(|(_, rest)| rest.trim_start())
}

/// Reads a trip table.
pub fn read_trips(path: impl AsRef<Path>) -> Read<Demand> {
    let source = Source::open(path.as_ref())?;
    source.check_ending(|row| after_origin(row).is_none())?;
    let (mut trips, mut origin, mut total) = (Vec::new(), None, 0.0);
    let (mut origins, mut destinations) = (FxHashSet::default(), FxHashSet::default());
    for (line, mut row) in source.rows() {
        if let Some(rest) = after_origin(row) {
            let number;
            (number, row) = rest.split_once([' ', '\t']).unwrap_or((rest, ""));
            if !origins.insert(*origin.insert(source.whole((line, number), "the origin")?)) {
                return Err(source.fault(line, format_args!("origin {number} has a second block")));
            }
            destinations.clear();
        }
        for entry in row.split(';').map(str::trim_ascii).filter(|entry| !entry.is_empty()) {
            let origin = origin.ok_or_else(|| {
                source.fault(line, "a row comes before the first `Origin`; is it the trip file?")
            })?;
            let parts = entry.split_once(':').or_else(|| entry.split_once(','));
            let (to, volume) = parts.ok_or_else(|| {
                source.fault(line, format_args!("{} is not `destination : trips`", quoted(entry)))
            })?;
            let (to, volume) = (
                source.whole((line, to.trim_ascii()), "a destination")?,
                source.real((line, volume.trim_ascii()), "a number of trips")?,
            );
            if !(0.0..1e100).contains(&volume) {
                return Err(source.fault(
                    line,
                    format_args!("the demand from {origin} to {to} is {volume}, but must be from 0 to 1e100"),
                ));
            }
            if !destinations.insert(to) {
                return Err(
                    source.fault(line, format_args!("the pair from {origin} to {to} is listed twice"))
                );
            }
            total += volume;
            trips.extend((volume > 0.0).then_some((origin, to, volume)));
        }
    }
    if origin.is_none() {
        return Err(source.fault(None, "the file has no `Origin`"));
    }
    let mut warnings: Vec<FileError> = check_total(&source, total)?.into_iter().collect();
    for name in ["TOLL FACTOR", "DISTANCE FACTOR", "DEMAND MULTIPLIER"] {
        warnings.extend(
            source
                .tag(name)?
                .map(|(line, _)| source.fault(line, format_args!("<{name}> is not used in a trip file"))),
        );
    }
    Ok((Demand::new(trips).map_err(|error| source.fault(None, error))?, warnings))
}

/// Too few trips are the mark of a file that was cut short. Too many only draw a warning.
fn check_total(source: &Source, total: f64) -> Result<Option<FileError>, FileError> {
    let Some((line, text)) = source.tag("TOTAL OD FLOW")? else { return Ok(None) };
    let declared = source.real((line, text), "<TOTAL OD FLOW>")?;
    // The total may be rounded to six digits, or to the decimals that it shows.
    let decimals = text.split_once('.').map_or(0, |(_, decimals)| decimals.len());
    let rounding = (5e-6 * total).max(if text.contains(['e', 'E']) {
        0.0
    } else {
        0.5 * 0.1f64.powi(decimals.min(20) as i32)
    });
    let fault = |cause: &str| {
        source
            .fault(line, format_args!("<TOTAL OD FLOW> is {declared}, but the file has {total} trips{cause}"))
    };
    if total < declared - rounding {
        return Err(fault("; if it is complete, correct or remove the tag"));
    }
    Ok((total > declared + rounding).then(|| fault("")))
}
