//! Node and flow files, and writing.

use std::collections::BTreeMap;
use std::path::Path;

use super::FileError;
use super::source::{Source, fields};
use crate::demand::Demand;
use crate::network::Network;

/// The line and fields of each row that has at least this many, after a title if there is one.
fn table<'s>(source: &'s Source, width: usize) -> Result<Vec<(usize, Vec<&'s str>)>, FileError> {
    let is_title =
        |index: usize, row: &str| index == 0 && !row.starts_with(|letter: char| letter.is_ascii_digit());
    let rows = source.rows().enumerate().filter(|(index, (_, row))| !is_title(*index, row)).map(
        |(_, (line, row))| {
            let fields: Vec<&str> = fields(row).collect();
            if fields.len() < width {
                return Err(source.fault(
                    line,
                    format_args!("the row has {} fields, where {width} are expected", fields.len()),
                ));
            }
            Ok((line, fields))
        },
    );
    rows.collect()
}

fn finite(source: &Source, line: usize, field: &str, what: &str) -> Result<f64, FileError> {
    Some(source.real((line, field), what)?)
        .filter(|value| value.abs() < 1e100)
        .ok_or_else(|| source.fault(line, format_args!("{what} must be below 1e100 in size")))
}

/// Reads a node file: each node's X and Y.
pub fn read_positions(path: impl AsRef<Path>) -> Result<BTreeMap<u64, (f64, f64)>, FileError> {
    let (source, mut positions) = (Source::open(path.as_ref())?, BTreeMap::new());
    for (line, row) in table(&source, 3)? {
        let (node, at) = (
            source.whole((line, row[0]), "the node")?,
            (finite(&source, line, row[1], "X")?, finite(&source, line, row[2], "Y")?),
        );
        if positions.insert(node, at).is_some_and(|earlier| earlier != at) {
            return Err(source.fault(line, format_args!("node {node} is listed twice")));
        }
    }
    Ok(positions)
}

/// Reads the volumes of a flow file, whose rows must follow the network's links.
pub fn read_flows(path: impl AsRef<Path>, network: &Network) -> Result<Vec<f64>, FileError> {
    let source = Source::open(path.as_ref())?;
    let rows = table(&source, 3)?;
    if rows.len() != network.links().len() {
        return Err(source.fault(
            None,
            format_args!("the file has {} links, and the network {}", rows.len(), network.links().len()),
        ));
    }
    let volumes = rows.into_iter().zip(network.ends()).map(|((line, row), &(from, to))| {
        if (source.whole((line, row[0]), "the tail")?, source.whole((line, row[1]), "the head")?)
            != (from, to)
        {
            return Err(source.fault(line, format_args!("the network has the link from {from} to {to} here")));
        }
        finite(&source, line, row[2], "the volume")
    });
    volumes.collect()
}

/// A flow file, at full precision.
pub fn write_flows(network: &Network, flows: &[f64], costs: &[f64]) -> String {
    let rows = network
        .ends()
        .iter()
        .zip(flows)
        .zip(costs)
        .map(|(((from, to), flow), cost)| format!("{from}\t{to}\t{flow:?}\t{cost:?}\n"));
    ["From\tTo\tVolume\tCost\n".to_owned()].into_iter().chain(rows).collect()
}

/// A node file.
pub fn write_positions(positions: &BTreeMap<u64, (f64, f64)>) -> String {
    ["Node\tX\tY\t;\n".to_owned()]
        .into_iter()
        .chain(positions.iter().map(|(node, (x, y))| format!("{node}\t{x}\t{y}\t;\n")))
        .collect()
}

/// A network file, or `None` unless the centroids are the nodes with the lowest numbers.
pub fn write_net(network: &Network) -> Option<String> {
    let nodes: std::collections::BTreeSet<u64> =
        network.ends().iter().flat_map(|&(from, to)| [from, to]).collect();
    let zones = nodes.iter().rfind(|&&node| network.is_centroid(node)).copied();
    if zones.is_some_and(|last| {
        last == 0 || last == u64::MAX || nodes.range(..last).any(|&node| !network.is_centroid(node))
    }) {
        return None;
    }
    let (first, count, links) = (zones.map_or(1, |last| last + 1), nodes.len(), network.links().len());
    let zones = zones.unwrap_or(count as u64);
    let tags = format!(
        "<NUMBER OF ZONES> {zones}\n<NUMBER OF NODES> {count}\n<FIRST THRU NODE> {first}\n<NUMBER OF LINKS> {links}\n<END OF METADATA>\n"
    );
    let rows = network.ends().iter().zip(network.links()).map(|((from, to), link)| {
        let values = [
            link.capacity,
            link.length,
            link.free_flow_time,
            link.b,
            link.power,
            0.0,
            link.toll,
            f64::from(!link.gives_way),
        ];
        format!("\t{from}\t{to}\t{}\t;\n", values.map(|value| value.to_string()).join("\t"))
    });
    Some(
        [
            tags,
            "\n~\ttail\thead\tcapacity\tlength\tfree_flow_time\tb\tpower\tspeed\ttoll\ttype\t;\n".to_owned(),
        ]
        .into_iter()
        .chain(rows)
        .collect(),
    )
}

/// A trip file.
pub fn write_trips(demand: &Demand) -> String {
    let zones = demand.trips().iter().map(|trips| trips.origin.max(trips.destination)).max().unwrap_or(0);
    let total: f64 = demand.trips().iter().map(|trips| trips.volume).sum();
    let mut text = format!("<NUMBER OF ZONES> {zones}\n<TOTAL OD FLOW> {total}\n<END OF METADATA>\n");
    for from_one in demand.trips().chunk_by(|a, b| a.origin == b.origin) {
        text += &format!("\nOrigin {}\n", from_one[0].origin);
        for row in from_one.chunks(8) {
            text.extend(
                row.iter()
                    .map(|trips| format!(" {} : {};", trips.destination, trips.volume))
                    .chain(["\n".to_owned()]),
            );
        }
    }
    text
}
