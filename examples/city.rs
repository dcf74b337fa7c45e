//! Cars and lorries in a made-up city. With a folder as its argument, it also writes the city as TNTP files.

use std::error::Error;
use std::path::PathBuf;

use visolve::network::{Class, Demand, Traffic, city, tntp};

fn main() -> Result<(), Box<dyn Error>> {
    let city = city(13, 1)?;
    if let Some(folder) = std::env::args_os().nth(1).map(PathBuf::from) {
        std::fs::write(
            folder.join("city_net.tntp"),
            tntp::write_net(&city.network).ok_or("the zones are not first")?,
        )?;
        std::fs::write(folder.join("city_trips.tntp"), tntp::write_trips(&city.demand))?;
        std::fs::write(folder.join("city_node.tntp"), tntp::write_positions(&city.positions))?;
    }

    let freight = Demand::new(
        city.demand.trips().iter().map(|trips| (trips.origin, trips.destination, 0.1 * trips.volume)),
    )?;
    let lorries = Class::new(freight).car_equivalents(2.5).distance_factor(1.0);
    let builder = || {
        Traffic::builder(city.network.clone()).class(Class::new(city.demand.clone())).class(lorries.clone())
    };
    let (selfish, planned) = (builder().build()?.solve()?, builder().system_optimum().build()?.solve()?);
    println!("{}\n{}", selfish.solution, planned.solution);
    println!("The price of anarchy is {:.4}.", selfish.total_cost / planned.total_cost);
    assert!(
        selfish.solution.is_solved()
            && planned.solution.is_solved()
            && planned.total_cost < selfish.total_cost
    );
    Ok(())
}
