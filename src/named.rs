//! Methods by name.

use vi_core::Method;
use vi_core::method::{Anderson, Extragradient, GoldenRatio};
use vi_qp::Homotopy;

use crate::auto::Auto;
use crate::instances::{frank_wolfe, newton, projection, proximal_point};

/// A method with its default settings.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Named {
    /// Its name, as `--method` takes it.
    pub name: &'static str,
    /// What it is, and when it converges.
    pub summary: &'static str,
    /// Makes it.
    pub build: fn() -> Box<dyn Method>,
}

/// Every method that has a name.
pub const NAMED: &[Named] = &[
    Named {
        name: "auto",
        summary: "picks from what the map and the set offer, with fallbacks and restarts",
        build: || Box::new(Auto::new()),
    },
    Named {
        name: "newton",
        summary: "linearizes F; quadratic convergence near a regular solution",
        build: || Box::new(newton()),
    },
    Named {
        name: "homotopy",
        summary: "follows a path inside the bounds; needs no monotonicity",
        build: || Box::new(Homotopy::new()),
    },
    Named {
        name: "proximal-point",
        summary: "solves a sequence of regularized problems; for monotone F",
        build: || Box::new(proximal_point(1.0)),
    },
    Named {
        name: "projection",
        summary: "projects along F, with a search on the gap; for strongly monotone F",
        build: || Box::new(projection(1.0)),
    },
    Named {
        name: "frank-wolfe",
        summary: "moves toward a vertex; for gradients on bounded sets, to low accuracy",
        build: || Box::new(frank_wolfe()),
    },
    Named {
        name: "extragradient",
        summary: "two projections a step, no derivatives; for pseudo-monotone F",
        build: || Box::new(Extragradient::new()),
    },
    Named {
        name: "golden-ratio",
        summary: "one projection a step, no derivatives; for monotone F",
        build: || Box::new(GoldenRatio::new()),
    },
    Named {
        name: "accelerated-extragradient",
        summary: "extragradient with Anderson acceleration",
        build: || Box::new(Anderson::new(Extragradient::new())),
    },
    Named {
        name: "accelerated-golden-ratio",
        summary: "golden-ratio with Anderson acceleration",
        build: || Box::new(Anderson::new(GoldenRatio::new())),
    },
];

/// The method of this name in [`NAMED`].
pub fn by_name(name: &str) -> Option<Box<dyn Method>> {
    NAMED.iter().find(|named| named.name == name).map(|named| (named.build)())
}
