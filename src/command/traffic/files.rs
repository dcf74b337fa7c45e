//! The files that `visolve traffic` writes.

use std::collections::BTreeMap;
use std::error::Error;
use std::path::{Path, PathBuf};

use crate::command::file::{check_distinct, write_whole};
use crate::network::tntp::{FileError, read_positions, write_flows};
use crate::network::{Assignment, Route, Routes, Traffic, congestion_map};

#[derive(clap::Args)]
#[command(next_help_heading = "Output files")]
pub struct Files {
    /// Write the links' flows and costs: as CSV if the name ends in .csv, and otherwise as TNTP
    #[arg(long, value_name = "FILE")]
    flows: Option<PathBuf>,
    /// Write each pair's trips and least cost, as CSV
    #[arg(long, value_name = "FILE")]
    od_costs: Option<PathBuf>,
    /// Write the routes in use, as CSV
    #[arg(long, value_name = "FILE")]
    routes: Option<PathBuf>,
    /// Draw the network, coloured by congestion
    #[arg(long, value_name = "FILE.svg", requires = "nodes")]
    map: Option<PathBuf>,
    /// The node file, with the positions for --map
    #[arg(long, value_name = "FILE", requires = "map")]
    nodes: Option<PathBuf>,
}

type Positions = BTreeMap<u64, (f64, f64)>;

fn csv(title: String, rows: impl Iterator<Item = String>) -> String {
    [title].into_iter().chain(rows).map(|row| row + "\n").collect()
}

fn link_table(traffic: &Traffic, assignment: &Assignment) -> String {
    let Assignment { flows, class_flows, class_costs, .. } = assignment;
    let classes = || (0..class_flows.len()).filter(|_| class_flows.len() > 1);
    let rows = traffic.network().ends().iter().enumerate().map(|(link, (from, to))| {
        let by_class: String = classes()
            .map(|class| format!(",{:?},{:?}", class_flows[class][link], class_costs[class][link]))
            .collect();
        format!("{from},{to},{:?},{:?}{by_class}", flows[link], class_costs[0][link])
    });
    csv(
        format!(
            "From,To,Volume,Cost{}",
            classes().map(|class| format!(",Volume{0},Cost{0}", class + 1)).collect::<String>()
        ),
        rows,
    )
}

fn route_table(traffic: &Traffic, assignment: &Assignment, routes: &[Route]) -> String {
    let rows = routes.iter().map(|Route { class, origin, destination, flow, links, .. }| {
        let cost: f64 = links.iter().map(|&link| assignment.class_costs[*class][link]).sum();
        let nodes: String =
            links.iter().map(|&link| format!(" {}", traffic.network().ends()[link].1)).collect();
        let links: Vec<String> = links.iter().map(|link| (link + 1).to_string()).collect();
        format!("{},{origin},{destination},{flow:?},{cost:?},{origin}{nodes},{}", class + 1, links.join(" "))
    });
    csv("Class,Origin,Destination,Volume,Cost,Nodes,Links".to_owned(), rows)
}

impl Files {
    pub fn check_distinct<'a>(&'a self, inputs: impl Iterator<Item = &'a PathBuf>) -> Result<(), String> {
        check_distinct(
            inputs.chain(&self.nodes),
            [&self.flows, &self.od_costs, &self.routes, &self.map].into_iter().flatten(),
        )
    }

    /// Reads the node file before the run, so that a fault in it costs no time.
    pub fn positions(&self, traffic: &Traffic) -> Result<Positions, FileError> {
        let Some(path) = &self.nodes else { return Ok(Positions::new()) };
        let positions = read_positions(path)?;
        match traffic
            .network()
            .ends()
            .iter()
            .flat_map(|&(from, to)| [from, to])
            .find(|node| !positions.contains_key(node))
        {
            Some(node) => Err(FileError::new(path, None, format!("node {node} has no position"))),
            None => Ok(positions),
        }
    }

    /// Writes all that it can, and returns what it could not.
    pub fn write(
        &self,
        traffic: &Traffic,
        assignment: &Assignment,
        routes: &Routes,
        positions: &Positions,
        hours: f64,
    ) -> Vec<String> {
        type Contents<'a> = &'a dyn Fn(&Path) -> Result<String, Box<dyn Error>>;
        let files: [(&Option<PathBuf>, Contents); 4] = [
            (&self.flows, &|path| match path
                .extension()
                .is_some_and(|ending| ending.eq_ignore_ascii_case("csv"))
            {
                true => Ok(link_table(traffic, assignment)),
                false => Ok(write_flows(traffic.network(), &assignment.flows, &assignment.class_costs[0])),
            }),
            (&self.od_costs, &|_| {
                let rows = traffic.least_costs(assignment)?.into_iter();
                let rows = rows.map(|crate::network::LeastCost { class, trips, cost, .. }| {
                    format!(
                        "{},{},{},{:?},{cost:?}",
                        class + 1,
                        trips.origin,
                        trips.destination,
                        trips.volume
                    )
                });
                Ok(csv("Class,Origin,Destination,Volume,Cost".to_owned(), rows))
            }),
            (&self.routes, &|_| {
                let used = routes
                    .used(traffic, assignment)
                    .ok_or("the method has no routes for these flows; the default has, once it is solved")?;
                Ok(route_table(traffic, assignment, &used))
            }),
            (&self.map, &|_| Ok(congestion_map(traffic.network(), assignment, positions, hours)?)),
        ];
        let failure = |(path, contents): (&Option<PathBuf>, Contents)| {
            let path = path.as_deref()?;
            contents(path)
                .map_err(|cause| format!("cannot write {}: {cause}", path.display()))
                .and_then(|text| write_whole(path, &text))
                .err()
        };
        files.into_iter().filter_map(failure).collect()
    }
}
