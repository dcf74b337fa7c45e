use super::LinkCosts;
use crate::network::{Link, Network};

/// The Bureau of Public Roads' function t₀(1 + b(v/c)^p), with each link's own t₀, b, c and p.
#[derive(Clone, Debug)]
pub struct Bpr(Vec<Curve>);

/// free + delay·(v·per_flow)^power.
#[derive(Clone, Copy, Debug)]
pub(super) struct Curve {
    free: f64,
    delay: f64,
    per_flow: f64,
    power: f64,
}

impl Curve {
    /// With the link's capacity multiplied by `hours`.
    pub(super) fn new(link: &Link, hours: f64) -> Self {
        let free = if link.is_open() { link.free_flow_time } else { 0.0 };
        match link.can_congest() {
            true => Self {
                free,
                delay: free * link.b,
                per_flow: (hours * link.capacity).recip(),
                power: link.power,
            },
            false => Self {
                free: if link.power == 0.0 { free * (1.0 + link.b) } else { free },
                delay: 0.0,
                per_flow: 0.0,
                power: 1.0,
            },
        }
    }

    #[inline]
    pub(super) fn at(&self, flow: f64) -> (f64, f64) {
        let load = flow.max(0.0) * self.per_flow;
        let lower_power = match self.power {
            4.0 => load * load * load,
            1.0 => 1.0,
            // The slope at 0 is infinite, and Newton's steps could not leave it.
            power @ ..1.0 => {
                return (
                    self.free + self.delay * load.powf(power),
                    self.delay * power * self.per_flow * load.max(1e-12).powf(power - 1.0),
                );
            }
            power => load.powf(power - 1.0),
        };
        (self.free + self.delay * lower_power * load, self.delay * lower_power * self.power * self.per_flow)
    }
}

impl Bpr {
    /// The functions of a network's links.
    pub fn new(network: &Network) -> Self {
        Self(network.links().iter().map(|link| Curve::new(link, 1.0)).collect())
    }
}

impl LinkCosts for Bpr {
    fn cost(&self, link: usize, own: f64, _flows: &[f64]) -> f64 {
        self.0[link].at(own).0
    }

    fn cost_and_slope(&self, link: usize, own: f64, _flows: &[f64]) -> (f64, f64) {
        self.0[link].at(own)
    }

    fn is_separable(&self) -> bool {
        true
    }

    fn integral(&self, link: usize, flow: f64) -> Option<f64> {
        let Curve { free, power, .. } = self.0[link];
        Some(flow * (free + (self.0[link].at(flow).0 - free) / (power + 1.0)))
    }

    fn link_count(&self) -> Option<usize> {
        Some(self.0.len())
    }
}
