//! The runs of the three forms as a figure, with a pair of panels for each method.

use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};

use super::Findings;
use crate::compare::plot::{Area, COLOURS, Drawn, FONT, drawing, power_of_ten};
use crate::equivalence::{Conversion, Report};

const WIDTH: u32 = 1800;
const COLUMNS: usize = 2;
const HEAD_HEIGHT: u32 = 190;
const ROW_HEIGHT: u32 = 320;
const TITLE_HEIGHT: u32 = 40;

/// Logarithmic axes have no place for 0, so smaller values are drawn at this one.
const FLOOR: f64 = 1e-18;

/// The radius of the mark and the width of the line for each form. Where curves coincide, all three show.
const SIZES: [(i32, u32); 3] = [(9, 7), (6, 4), (3, 1)];

/// For each of the three forms or conversions, the iterations and the logarithms of the values.
type Curves = Vec<Vec<(f64, f64)>>;

fn colour(index: usize) -> RGBColor {
    [COLOURS[6], COLOURS[2], COLOURS[0]][index]
}

fn font(size: i32, side: HPos) -> TextStyle<'static> {
    TextStyle::from((FONT, size)).pos(Pos::new(side, VPos::Center))
}

/// The curves of values that begin at iteration `first`.
fn curves(report: &Report, first: usize, values: fn(&Conversion) -> &[f64]) -> Curves {
    let curve = |conversion| {
        let points = values(conversion).iter().zip(first..).filter(|(value, _)| value.is_finite());
        points.map(|(value, iteration)| (iteration as f64, value.max(FLOOR).log10())).collect()
    };
    report.conversions.iter().map(curve).collect()
}

/// Whole exponents that span the values, at most six of them.
fn ticks(values: impl Iterator<Item = f64> + Clone) -> Vec<f64> {
    let low = values.clone().reduce(f64::min).unwrap_or(0.0).floor();
    let high = values.reduce(f64::max).unwrap_or(0.0).ceil().max(low + 1.0);
    let stride = ((high - low) / 5.0).ceil();
    (0..=((high - low) / stride).ceil() as i32).map(|k| low + f64::from(k) * stride).collect()
}

/// Draws curves up to iteration `last`. With a tolerance they are differences, and it is drawn too.
fn panel(area: &Area, curves: &Curves, last: usize, label: &str, tolerance: Option<f64>) -> Drawn {
    let limit = tolerance.map(|tolerance| tolerance.max(FLOOR).log10());
    let always_shown = limit.into_iter().flat_map(|limit| [FLOOR.log10(), limit + 1.0]);
    let ys = ticks(curves.iter().flatten().map(|point| point.1).chain(always_shown));
    let margin = 0.06 * (ys[ys.len() - 1] - ys[0]);
    let (left, right, bottom, top) = (-0.5, last as f64 + 0.5, ys[0] - margin, ys[ys.len() - 1] + margin);
    let mut chart = ChartBuilder::on(area)
        .margin(10)
        .x_label_area_size(56)
        .y_label_area_size(92)
        .build_cartesian_2d(left..right, bottom..top)?;
    chart
        .configure_mesh()
        .disable_mesh()
        .x_labels(0)
        .y_labels(0)
        .x_desc("iteration")
        .y_desc(label)
        .axis_desc_style((FONT, 22))
        .draw()?;

    let (canvas, grid) = (chart.plotting_area(), RGBColor(225, 225, 225));
    for k in (0..=last).step_by(if last > 5 { 2 } else { 1 }) {
        canvas.draw(&PathElement::new([(k as f64, bottom), (k as f64, top)], grid))?;
        let number = Text::new(k.to_string(), (0, 18), font(22, HPos::Center));
        canvas.draw(&(EmptyElement::at((k as f64, bottom)) + number))?;
    }
    for y in ys {
        canvas.draw(&PathElement::new([(left, y), (right, y)], grid))?;
        power_of_ten(canvas, y, (left, y), (-30, 0))?;
    }
    canvas.draw(&Rectangle::new([(left, bottom), (right, top)], BLACK))?;
    if let Some(limit) = limit {
        canvas.draw(&PathElement::new([(left, limit), (right, limit)], COLOURS[3].stroke_width(2)))?;
        let name = Text::new("tolerance", (-8, -12), font(20, HPos::Right).color(&COLOURS[3]));
        canvas.draw(&(EmptyElement::at((right, limit)) + name))?;
    }
    if curves.iter().all(Vec::is_empty) {
        let place = (0.5 * (left + right), 0.75 * bottom + 0.25 * top);
        canvas.draw(&Text::new("no iterates", place, font(22, HPos::Center)))?;
    }
    for (index, (points, (radius, width))) in curves.iter().zip(SIZES).enumerate() {
        canvas.draw(&PathElement::new(&points[..], colour(index).stroke_width(width)))?;
        points
            .iter()
            .try_for_each(|&point| canvas.draw(&Circle::new(point, radius, colour(index).filled())))?;
    }
    Ok(())
}

impl Findings {
    /// A figure in SVG: for each method, the residuals of its three runs and the differences of their iterates.
    pub(super) fn svg(&self) -> String {
        let rows = self.reports.len().div_ceil(COLUMNS);
        drawing((WIDTH, HEAD_HEIGHT + ROW_HEIGHT * rows as u32), |figure| {
            let (head, body) = figure.split_vertically(HEAD_HEIGHT);
            self.head(&head)?;
            for (cell, report) in body.split_evenly((rows, COLUMNS)).iter().zip(&self.reports) {
                self.method(cell, report)?;
            }
            Ok(())
        })
    }

    /// The headline, the settings and the legend.
    fn head(&self, area: &Area) -> Drawn {
        area.draw(&Text::new(self.headline(), (30, 32), font(34, HPos::Left)))?;
        let note = format!("{} Runs take half steps. A value of 0 is drawn at {FLOOR:e}.", self.provenance());
        area.draw(&Text::new(note, (30, 72), font(24, HPos::Left)))?;
        let conversions = self.reports.first().map_or(&[][..], |report| &report.conversions);
        for (row, title) in
            [(116, "Residual of the run in the form:"), (154, "Difference of the iterates in:")]
        {
            area.draw(&Text::new(title, (30, row), font(24, HPos::Left)))?;
        }
        for (index, (Conversion { from, to, .. }, (radius, width))) in
            conversions.iter().zip(SIZES).enumerate()
        {
            for (row, name) in [(116, from.to_string()), (154, format!("{from} → {to}"))] {
                let line = PathElement::new([(-22, 0), (22, 0)], colour(index).stroke_width(width));
                let mark = Circle::new((0, 0), radius, colour(index).filled());
                let at = EmptyElement::at((440 + 440 * index as i32, row));
                area.draw(&(at + line + mark + Text::new(name, (32, 0), font(24, HPos::Left))))?;
            }
        }
        Ok(())
    }

    fn method(&self, cell: &Area, report: &Report) -> Drawn {
        let (title, panels) = cell.split_vertically(TITLE_HEIGHT);
        title.draw(&Text::new(
            format!("{}: {}", report.name, report.verdict()),
            (102, 28),
            font(28, HPos::Left),
        ))?;
        let (left, right) = panels.split_horizontally(WIDTH / COLUMNS as u32 / 2);
        let longest = report.conversions.iter().map(|conversion| conversion.run_residuals.len()).max();
        let last = longest.unwrap_or(0).max(2) - 1;
        panel(&left, &curves(report, 0, |conversion| &conversion.run_residuals), last, "residual", None)?;
        let differences = curves(report, 1, |conversion| &conversion.run_differences);
        panel(&right, &differences, last, "relative difference", Some(self.settings.tolerance))
    }
}
