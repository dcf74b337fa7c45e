use vi_core::Error;

/// The trips from one node to another.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Trips {
    /// Where they start.
    pub origin: u64,
    /// Where they end.
    pub destination: u64,
    /// How many there are.
    pub volume: f64,
}

/// A table of trips.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Demand(Vec<Trips>);

impl Demand {
    /// From origins, destinations and volumes. The volumes of a repeated pair are added. Trips that
    /// end where they start load no link, and are left out.
    pub fn new(trips: impl IntoIterator<Item = (u64, u64, f64)>) -> Result<Self, Error> {
        let mut table = Vec::new();
        for (origin, destination, volume) in trips {
            if !(0.0..1e100).contains(&volume) {
                let place = format!("the demand from {origin} to {destination}");
                return Err(Error::Value { place, value: volume, expected: "from 0 to 1e100" });
            }
            table.extend((volume > 0.0 && origin != destination).then_some(Trips {
                origin,
                destination,
                volume,
            }));
        }
        table.sort_by_key(|trips| (trips.origin, trips.destination));
        table.dedup_by(|later, first| {
            let same = (later.origin, later.destination) == (first.origin, first.destination);
            first.volume += if same { later.volume } else { 0.0 };
            same
        });
        table.shrink_to_fit();
        Ok(Self(table))
    }

    /// The pairs that have trips, ordered by origin and destination.
    pub fn trips(&self) -> &[Trips] {
        &self.0
    }
}

/// Users who share a demand and a view of costs.
#[derive(Clone, Debug, PartialEq)]
pub struct Class {
    pub(crate) demand: Demand,
    pub(crate) toll_factor: f64,
    pub(crate) distance_factor: f64,
    pub(crate) car_equivalents: f64,
}

impl Class {
    /// Cars that mind only time.
    pub fn new(demand: Demand) -> Self {
        Self { demand, toll_factor: 0.0, distance_factor: 0.0, car_equivalents: 1.0 }
    }

    /// Sets the time that a unit of toll is worth.
    pub fn toll_factor(self, toll_factor: f64) -> Self {
        Self { toll_factor, ..self }
    }

    /// Sets the time that a unit of length is worth.
    pub fn distance_factor(self, distance_factor: f64) -> Self {
        Self { distance_factor, ..self }
    }

    /// Sets how many cars one of its vehicles counts for in congestion.
    pub fn car_equivalents(self, car_equivalents: f64) -> Self {
        Self { car_equivalents, ..self }
    }
}
