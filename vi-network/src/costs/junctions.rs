use rustc_hash::FxHashMap;
use vi_core::Error;

use super::LinkCosts;
use super::bpr::Curve;
use crate::error::NetworkError;
use crate::network::Network;

/// θ, which rounds the corner of the delay, and b, its slope beyond saturation.
const SHARPNESS: f64 = 0.2;
const STEEPNESS: f64 = 4.0;

/// Codina's priority junctions, for demand over H hours and hourly capacities c.
///
/// A link with priority has its BPR time, with capacity Hc. A link that [gives way](crate::Link::gives_way) has
///
/// t₀ + ln(1 + exp(θb(x − 1)))/θ, with θ = 0.2 and b = 4,
///
/// where x is the sum of v/(Hc) over the link itself and the priority links that enter the same node.
#[derive(Clone, Debug)]
pub struct Junctions(Vec<Approach>);

#[derive(Clone, Debug)]
enum Approach {
    Priority(Curve),
    /// With 1/(Hc) of itself and of each rival.
    GivingWay {
        free: f64,
        per_flow: f64,
        rivals: Vec<(usize, f64)>,
    },
}

impl Junctions {
    /// With the links' own capacities.
    pub fn new(network: &Network, hours: f64) -> Result<Self, NetworkError> {
        Self::with_capacity(network, hours, None)
    }

    /// With one capacity for all links that give way, if it is given.
    pub fn with_capacity(
        network: &Network,
        hours: f64,
        giving_way: Option<f64>,
    ) -> Result<Self, NetworkError> {
        Error::check_positive("the number of hours", hours)?;
        giving_way.map_or(Ok(()), |capacity| {
            Error::check_positive("the capacity of links that give way", capacity)
        })?;
        let links = || network.links().iter().zip(network.ends()).enumerate();
        let mut entering: FxHashMap<u64, Vec<usize>> = FxHashMap::default();
        links()
            .filter(|(_, (link, _))| !link.gives_way && link.is_open())
            .for_each(|(index, (_, ends))| entering.entry(ends.1).or_default().push(index));
        let per_flow = |index: usize, capacity: Option<f64>| {
            let ((from, to), capacity) =
                (network.ends()[index], capacity.unwrap_or(network.links()[index].capacity));
            let message = "the capacity is 0, but must be positive at a priority junction".to_owned();
            (capacity > 0.0).then_some((hours * capacity).recip()).ok_or(NetworkError::Link {
                index,
                from,
                to,
                message,
            })
        };
        let approaches = links().map(|(index, (link, ends))| {
            if !link.gives_way || !link.is_open() {
                return Ok(Approach::Priority(Curve::new(link, hours)));
            }
            let rivals = entering
                .get(&ends.1)
                .into_iter()
                .flatten()
                .map(|&rival| per_flow(rival, None).map(|weight| (rival, weight)));
            Ok(Approach::GivingWay {
                free: link.free_flow_time,
                per_flow: per_flow(index, giving_way)?,
                rivals: rivals.collect::<Result<_, _>>()?,
            })
        });
        approaches.collect::<Result<_, _>>().map(Self)
    }
}

impl LinkCosts for Junctions {
    fn cost(&self, link: usize, own: f64, flows: &[f64]) -> f64 {
        self.cost_and_slope(link, own, flows).0
    }

    fn cost_and_slope(&self, link: usize, own: f64, flows: &[f64]) -> (f64, f64) {
        match &self.0[link] {
            Approach::Priority(curve) => curve.at(own),
            Approach::GivingWay { free, per_flow, rivals } => {
                let saturation =
                    own * per_flow + rivals.iter().map(|&(rival, weight)| flows[rival] * weight).sum::<f64>();
                let exponent = SHARPNESS * STEEPNESS * (saturation - 1.0);
                let delay = exponent.max(0.0) + (-exponent.abs()).exp().ln_1p();
                (free + delay / SHARPNESS, STEEPNESS * per_flow / (1.0 + (-exponent).exp()))
            }
        }
    }

    fn link_count(&self) -> Option<usize> {
        Some(self.0.len())
    }
}
