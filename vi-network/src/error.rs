use crate::demand::Trips;

/// Bad input to a network or a traffic problem.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum NetworkError {
    /// A link has a value out of range.
    #[error("link {index} from {from} to {to}: {message}")]
    #[non_exhaustive]
    Link {
        /// The link, counted from 0.
        index: usize,
        /// Its tail.
        from: u64,
        /// Its head.
        to: u64,
        /// What is wrong.
        message: String,
    },
    /// These trips have no route.
    #[error("no route serves {}", listed(.0))]
    Unreachable(Vec<Trips>),
    /// Any other bad input.
    #[error(transparent)]
    Invalid(#[from] vi_core::Error),
}

/// The number of pairs and trips, and the first few pairs.
pub(crate) fn listed(trips: &[Trips]) -> String {
    const SHOWN: usize = 10;
    let pairs: Vec<String> =
        trips.iter().take(SHOWN).map(|trips| format!("{} → {}", trips.origin, trips.destination)).collect();
    let more = if trips.len() > SHOWN { format!(" and {} more", trips.len() - SHOWN) } else { String::new() };
    let total: f64 = trips.iter().map(|trips| trips.volume).sum();
    format!("{total} trips between {} pair(s): {}{more}", trips.len(), pairs.join(", "))
}
