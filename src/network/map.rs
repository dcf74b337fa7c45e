//! A network drawn with its congestion.

use std::collections::BTreeMap;

use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};
use vi_core::Error;
use vi_network::{Assignment, Network};

use crate::compare::plot::{FONT, drawing};

/// The largest ratio of flow to capacity in each band, with its label and colour. Darker is worse.
const BANDS: [(f64, &str, RGBColor); 6] = [
    (0.0, "unused", RGBColor(215, 215, 215)),
    (0.5, "to 0.5", RGBColor(116, 173, 209)),
    (0.8, "to 0.8", RGBColor(250, 204, 92)),
    (1.0, "to 1", RGBColor(245, 135, 50)),
    (1.5, "to 1.5", RGBColor(215, 40, 35)),
    (f64::INFINITY, "over 1.5", RGBColor(95, 0, 45)),
];

/// The drawing's longer side, in units fine enough that rounding to them does not show.
const SIDE: f64 = 8000.0;
const MARGIN: f64 = 200.0;
const LEGEND_HEIGHT: u32 = 400;

/// A map in SVG. A link's colour shows its flow as a share of its capacity over so many hours, and
/// its width shows the flow. Each direction is drawn to its right. It needs the feature `plot`.
pub fn congestion_map(
    network: &Network,
    assignment: &Assignment,
    positions: &BTreeMap<u64, (f64, f64)>,
    hours: f64,
) -> Result<String, Error> {
    Error::check_size("the assignment", network.links().len(), assignment.flows.len())?;
    let position = |node: u64| {
        let missing = || Error::Value {
            place: "the number of a node with no position".to_owned(),
            value: node as f64,
            expected: "in the node file",
        };
        positions.get(&node).copied().filter(|at| (at.0 + at.1).is_finite()).ok_or_else(missing)
    };
    let ends = network
        .ends()
        .iter()
        .map(|&(from, to)| Ok([position(from)?, position(to)?]))
        .collect::<Result<Vec<_>, Error>>()?;
    let range = |axis: fn(&(f64, f64)) -> f64| {
        ends.iter()
            .flatten()
            .map(axis)
            .fold((f64::MAX, f64::MIN), |(low, high), next| (next.min(low), next.max(high)))
    };
    let ((left, right), (bottom, top)) = (range(|at| at.0), range(|at| at.1));
    let scale = SIDE / (right - left).max(top - bottom).max(1e-100);
    let (indent, height) =
        (MARGIN + 0.5 * (SIDE - scale * (right - left)), (scale * (top - bottom) + 2.0 * MARGIN) as u32);

    let busiest = assignment.flows.iter().copied().fold(f64::MIN_POSITIVE, f64::max);
    let widest = (0.2 * SIDE / (ends.len() as f64).sqrt()).clamp(12.0, 70.0);
    let mut lines: Vec<_> = ends
        .iter()
        .zip(network.links())
        .zip(&assignment.flows)
        .map(|((ends, link), &flow)| {
            let band = BANDS
                .iter()
                .position(|band| flow <= band.0 * hours * link.capacity)
                .unwrap_or(BANDS.len() - 1);
            let width = widest * (0.15 + 0.85 * (flow / busiest).max(0.0).sqrt());
            let [from, to] = ends.map(|(x, y)| (indent + scale * (x - left), MARGIN + scale * (top - y)));
            let aside = 0.55 * width / (to.0 - from.0).hypot(to.1 - from.1).max(1.0);
            (
                band,
                width.round() as u32,
                [from, to].map(|(x, y)| {
                    ((x - aside * (to.1 - from.1)) as i32, (y + aside * (to.0 - from.0)) as i32)
                }),
            )
        })
        .collect();
    lines.sort_by_key(|line| line.0);

    let size = ((SIDE + 2.0 * MARGIN) as u32, height + LEGEND_HEIGHT);
    let text = drawing(size, |area| {
        lines.iter().try_for_each(|&(band, width, points)| {
            area.draw(&PathElement::new(points, BANDS[band].2.stroke_width(width)))
        })?;
        let (font, level) =
            (TextStyle::from((FONT, 180)).pos(Pos::new(HPos::Left, VPos::Center)), height as i32 + 150);
        area.draw(&Text::new("flow / capacity", (MARGIN as i32, level), &font))?;
        for ((_, label, colour), at) in BANDS.into_iter().zip((1600..).step_by(1100)) {
            area.draw(&PathElement::new([(at, level), (at + 250, level)], colour.stroke_width(70)))?;
            area.draw(&Text::new(label, (at + 310, level), &font))?;
        }
        Ok(())
    });
    // The view box keeps the fine units, and the picture is shown at an eighth of them.
    let dimensions = |part: u32| format!(r#"width="{}" height="{}""#, size.0 / part, size.1 / part);
    Ok(text.replacen(&dimensions(1), &dimensions(8), 1))
}
