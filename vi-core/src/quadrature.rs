//! Integrals over [0, 1], for the potential of a map along a segment.

use crate::error::Failure;

/// The one node and weight that are exact for an affine function.
pub(crate) const MIDPOINT: &[(f64, f64)] = &[(0.5, 1.0)];

/// Four Gauss-Legendre nodes with their weights, which are exact to the seventh degree.
pub const GAUSS: &[(f64, f64)] = &[
    (0.069_431_844_202_973_7, 0.173_927_422_568_726_9),
    (0.330_009_478_207_571_9, 0.326_072_577_431_273_1),
    (0.669_990_521_792_428_1, 0.326_072_577_431_273_1),
    (0.930_568_155_797_026_3, 0.173_927_422_568_726_9),
];

/// The integral by `rule` on each of several equal panels.
pub fn integral(
    rule: &[(f64, f64)],
    panels: u32,
    function: impl Fn(f64) -> Result<f64, Failure>,
) -> Result<f64, Failure> {
    let width = f64::from(panels).recip();
    let nodes = (0..panels)
        .flat_map(|panel| rule.iter().map(move |&(node, weight)| (f64::from(panel) + node, weight)));
    nodes.map(|(node, weight)| Ok(weight * width * function(node * width)?)).sum()
}
