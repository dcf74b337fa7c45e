//! From files and options to a traffic problem.

use std::error::Error;
use std::path::{Path, PathBuf};

use crate::command::options::warn;
use crate::network::costs::Junctions;
use crate::network::tntp::{Capacity, read_net, read_trips};
use crate::network::{Class, NetworkError, Traffic};

#[derive(clap::Args)]
#[command(next_help_heading = "Networks")]
pub struct Input {
    /// The time that a unit of toll is worth [default: the file's, or 0]
    #[arg(long, value_name = "X", allow_hyphen_values = true)]
    toll_factor: Option<f64>,
    /// The time that a unit of length is worth [default: the file's, or 0]
    #[arg(long, value_name = "X", allow_hyphen_values = true)]
    distance_factor: Option<f64>,
    /// A further class of users, as TRIPS[,toll=X][,distance=X][,pce=X]
    #[arg(long, value_name = "TRIPS,…", value_parser = class)]
    class: Vec<Further>,
    /// Find the least total cost, and not the user equilibrium
    #[arg(long)]
    system_optimum: bool,
    /// Links of type 0 give way at junctions, and the demand is for this many hours
    #[arg(long, value_name = "HOURS", allow_hyphen_values = true)]
    pub junctions: Option<f64>,
    /// The capacity of all links that give way [default: the file's]
    #[arg(long, value_name = "X", requires = "junctions", allow_hyphen_values = true)]
    give_way_capacity: Option<f64>,
    /// What the capacity column means, where the file has a column of lanes
    #[arg(long, value_name = "per-link|per-lane", value_parser = capacity)]
    capacity: Option<Capacity>,
    /// Leave out trips that have no route, and report them
    #[arg(long)]
    drop_unreachable: bool,
}

#[derive(Clone, Default)]
struct Further {
    trips: PathBuf,
    toll: Option<f64>,
    distance: Option<f64>,
    pce: Option<f64>,
}

fn class(mut text: &str) -> Result<Further, String> {
    let mut class = Further::default();
    while let Some((rest, (key, value))) =
        text.rsplit_once(',').and_then(|(rest, last)| Some((rest, last.split_once('=')?)))
    {
        let setting = match key {
            "toll" => &mut class.toll,
            "distance" => &mut class.distance,
            "pce" => &mut class.pce,
            _ => return Err(format!("{key:?} is not toll, distance or pce")),
        };
        if setting
            .replace(value.parse().map_err(|_| format!("{key} is {value:?}, which is not a number"))?)
            .is_some()
        {
            return Err(format!("{key} is given twice"));
        }
        text = rest;
    }
    Ok(Further { trips: text.into(), ..class })
}

fn capacity(text: &str) -> Result<Capacity, &'static str> {
    match text {
        "per-link" => Ok(Capacity::PerLink),
        "per-lane" => Ok(Capacity::PerLane),
        _ => Err("must be per-link or per-lane"),
    }
}

impl Input {
    /// The trip files of the further classes.
    pub fn paths(&self) -> impl Iterator<Item = &PathBuf> {
        self.class.iter().map(|class| &class.trips)
    }

    pub fn read(&self, net: &Path, trips: &Path) -> Result<Traffic<'static>, Box<dyn Error>> {
        let (file, warnings) = read_net(net, self.capacity)?;
        warnings.iter().for_each(warn);
        let (toll, distance) = (
            self.toll_factor.unwrap_or(file.toll_factor),
            self.distance_factor.unwrap_or(file.distance_factor),
        );
        let classes: Vec<Further> = [Further { trips: trips.into(), ..Further::default() }]
            .into_iter()
            .chain(self.class.clone())
            .collect();
        if let Some(reason) = file.without_tolls.filter(|_| {
            self.junctions.is_some() || classes.iter().any(|class| class.toll.unwrap_or(toll) != 0.0)
        }) {
            return Err(format!("{reason}, so a toll factor or --junctions cannot be used").into());
        }

        let junctions = self
            .junctions
            .map(|hours| Junctions::with_capacity(&file.network, hours, self.give_way_capacity));
        let mut builder = Traffic::builder(file.network);
        for class in classes {
            let (demand, warnings) = read_trips(&class.trips)?;
            warnings.iter().for_each(warn);
            let factors = Class::new(demand)
                .toll_factor(class.toll.unwrap_or(toll))
                .distance_factor(class.distance.unwrap_or(distance));
            builder = builder.class(factors.car_equivalents(class.pce.unwrap_or(1.0)));
        }
        if let Some(junctions) = junctions {
            builder = builder.costs(junctions?);
        }
        if self.system_optimum {
            builder = builder.system_optimum();
        }
        let traffic = builder.drop_unreachable().build()?;
        if !traffic.dropped().is_empty() {
            let unserved = NetworkError::Unreachable(traffic.dropped().to_vec());
            if !self.drop_unreachable {
                return Err(format!("{unserved}; --drop-unreachable leaves them out").into());
            }
            warn(format_args!("{unserved}; they are left out"));
        }
        Ok(traffic)
    }
}
