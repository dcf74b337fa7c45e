use std::collections::BTreeMap;

use crate::demand::Demand;
use crate::error::NetworkError;
use crate::network::{Link, Network};

/// A made-up city.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct City {
    /// Its roads. The zones are centroids, and have the lowest numbers.
    pub network: Network,
    /// Its trips.
    pub demand: Demand,
    /// Each node's position, in kilometres.
    pub positions: BTreeMap<u64, (f64, f64)>,
}

/// A grid of 3 to 1,000 streets each way, half a kilometre apart, with a zone at every third crossing.
///
/// Every fourth street is an arterial, to which the others give way. Times are in minutes, and trips
/// follow a gravity model that loads the busiest roads beyond capacity.
pub fn city(side: u64, seed: u64) -> Result<City, NetworkError> {
    vi_core::Error::check((3..=1000).contains(&side), "the side of a city", side as f64, "from 3 to 1,000")?;
    let mut random = fastrand::Rng::with_seed(seed);
    let mut around =
        |middle: f64, spread: f64| ((middle + spread * (2.0 * random.f64() - 1.0)) * 100.0).round() / 100.0;
    let crossings = || (0..side).flat_map(|row| (0..side).map(move |column| (row, column)));
    let zones: Vec<(u64, u64)> =
        crossings().filter(|(row, column)| row % 3 == 0 && column % 3 == 0).collect();
    let node = |(row, column): (u64, u64)| zones.len() as u64 + 1 + row * side + column;
    let mut positions: BTreeMap<u64, (f64, f64)> = crossings()
        .map(|at| (node(at), (around(0.5 * at.1 as f64, 0.1), around(0.5 * at.0 as f64, 0.1))))
        .collect();

    let mut links = Vec::new();
    for (zone, &at) in (1..).zip(&zones) {
        let (x, y) = positions[&node(at)];
        positions.insert(zone, (x + 0.125, y + 0.125));
        let connector = Link::new(0.5, 1e5).with_delay(0.0, 4.0);
        links.extend([(zone, node(at), connector), (node(at), zone, connector)]);
    }
    for (row, column) in crossings() {
        for (next, street) in [((row, column + 1), row), ((row + 1, column), column)]
            .into_iter()
            .filter(|(next, _)| next.0.max(next.1) < side)
        {
            let link = match street % 4 {
                1 => Link::new(around(0.55, 0.05), around(1800.0, 200.0).round()),
                _ => Link::new(around(1.0, 0.2), around(700.0, 150.0).round()).giving_way(),
            };
            links.extend(
                [(node((row, column)), node(next)), (node(next), node((row, column)))]
                    .map(|(from, to)| (from, to, link.with_length(0.5))),
            );
        }
    }

    let sizes: Vec<f64> = zones.iter().map(|_| around(1.0, 0.6)).collect();
    let pairs = (0..zones.len()).flat_map(|from| (0..zones.len()).map(move |to| (from, to)));
    let trips = pairs.map(|(from, to)| {
        let blocks = zones[from].0.abs_diff(zones[to].0) + zones[from].1.abs_diff(zones[to].1);
        (
            from as u64 + 1,
            to as u64 + 1,
            (300.0 * sizes[from] * sizes[to] * (-0.2 * blocks as f64).exp()).round(),
        )
    });
    Ok(City {
        network: Network::new(links)?.with_centroids(1..=zones.len() as u64),
        demand: Demand::new(trips)?,
        positions,
    })
}
