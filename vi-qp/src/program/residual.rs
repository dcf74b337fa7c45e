//! How far a point is from solving a quadratic program.

use vi_core::vector::{largest, max_norm};
use vi_core::{Matrix, Point};

use super::QuadraticProgram;
use crate::affine::ROUNDING;
use crate::lifted::Lifting;

/// Terms that cancel may excuse a residual up to this many times the largest net value.
const CANCELLATION: f64 = 1e2;

/// A row holds only in doubt if it is off by more than this share of its side.
const DOUBTFUL: f64 = 1e-6;

/// The errors in a quadratic program's optimality conditions.
///
/// Each row's and each variable's is relative to the size of its own terms, or to 1 if that is larger.
/// In a program whose data are all smaller than 1, their size takes the place of 1.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct QpResiduals {
    /// The largest violation of a constraint.
    pub primal: f64,
    /// The largest entry of Px + q that the multipliers do not account for.
    pub dual: f64,
    /// The duality gap, relative to the objective, with no cancellation between its parts.
    pub gap: f64,
}

impl QpResiduals {
    pub(super) fn largest(self) -> f64 {
        largest([self.primal, self.dual, self.gap])
    }
}

/// Limits on the sizes that residuals are relative to.
#[derive(Clone, Debug)]
pub(super) struct Floors {
    primal: f64,
    dual: f64,
    /// The largest size that the data suggest for each row. Iterates that run off must not raise it,
    /// or any violation would in the end look small.
    ceilings: Vec<f64>,
    /// The largest sum of the sizes of a row's entries.
    longest_row: f64,
}

impl Floors {
    pub(super) fn new(quadratic: &Matrix, linear: &[f64], lifting: &Lifting) -> Self {
        let floor = |size: f64| if size > 0.0 { size.min(1.0) } else { 1.0 };
        let sides = (0..lifting.multipliers()).map(|k| lifting.row(k).1);
        let bounds = largest(
            lifting
                .lower
                .iter()
                .chain(&lifting.upper)
                .copied()
                .chain(sides)
                .filter(|bound| bound.is_finite()),
        );
        let curvatures = (0..linear.len())
            .filter_map(|j| Some((j, *quadratic.direct().get(j, j).filter(|&&entry| entry > 0.0)?)));
        let (primal, minimizers) =
            (floor(bounds), largest(curvatures.map(|(j, curvature)| linear[j] / curvature)));
        let dual = floor(max_norm(linear).max(primal * max_norm(quadratic.direct().data())));
        let reach = CANCELLATION * bounds.max(minimizers).max(primal);
        let ceiling = |k: usize| reach * largest(lifting.row(k).0.map(|term| term.1)).max(1.0);
        let longest_row =
            largest((0..lifting.multipliers()).map(|k| lifting.row(k).0.map(|term| term.1.abs()).sum()));
        Self { primal, dual, longest_row, ceilings: (0..lifting.multipliers()).map(ceiling).collect() }
    }
}

pub(super) struct Assessment {
    pub(super) objective: f64,
    /// The bounds' multipliers.
    pub(super) bounds: Vec<f64>,
    /// Whether some row holds only relative to its terms, and not relative to its side.
    doubtful: bool,
    pub(super) residuals: QpResiduals,
}

impl QuadraticProgram {
    /// Whether a point of the [`problem`](Self::problem) meets the tolerance only because its terms are huge. Far
    /// enough out, contradictory rows all hold relative to their terms.
    pub(super) fn passes_in_doubt(&self, point: &Point, tolerance: f64) -> bool {
        let (x, floors) = (&point.x[..self.linear.len()], &self.floors);
        let (mut may_pass, mut may_be_doubtful) =
            (true, ROUNDING * max_norm(x) * floors.longest_row > DOUBTFUL * floors.primal);
        for (k, &excess) in
            point.f[x.len()..].iter().enumerate().filter(|&(k, &excess)| !self.lifting.allows(k, excess))
        {
            may_pass &= excess.abs() <= tolerance * floors.ceilings[k];
            may_be_doubtful |= excess.abs() > 0.5 * DOUBTFUL * self.lifting.row(k).1.abs().max(floors.primal);
        }
        may_pass && may_be_doubtful && {
            let Assessment { doubtful, residuals, .. } = self.assess(&point.x);
            doubtful && residuals.largest() <= tolerance
        }
    }

    pub(super) fn assess(&self, unknowns: &[f64]) -> Assessment {
        let (lifting, floors) = (&self.lifting, &self.floors);
        let (x, multipliers) = unknowns.split_at(self.linear.len());

        // Px + q − Aᵀy, and the sizes of its terms.
        let (mut objective, mut forces) = (self.constant, Vec::with_capacity(x.len()));
        for (j, (&linear, &own)) in self.linear.iter().zip(x).enumerate() {
            let (rows, entries) = self.quadratic.stored_column(j);
            let terms = rows.iter().zip(entries).map(|(&i, entry)| entry * x[i]);
            let (sum, size) = terms.fold((0.0, 0.0), |(sum, size), term| (sum + term, size + term.abs()));
            objective += own * (0.5 * sum + linear);
            forces.push([sum + linear, size + linear.abs()]);
        }
        let largest_force =
            CANCELLATION * largest(forces.iter().map(|force| force[0])).max(max_norm(&self.linear));
        let (mut rows, mut doubtful) = (0.0, false);
        let (mut slackness, mut infeasibility) = (0.0, 0.0);
        for (k, &multiplier) in multipliers.iter().enumerate() {
            let (terms, side) = lifting.row(k);
            let (mut value, mut size) = (0.0, side.abs());
            for (j, entry) in terms {
                let (term, pull, force) = (entry * x[j], entry * multiplier, &mut forces[j]);
                (value, size) = (value + term, size + term.abs());
                *force = [force[0] - pull, force[1] + pull.abs()];
            }
            let (excess, rounding) = (value - side, 2.0 * f64::EPSILON * size);
            // Huge multipliers would turn the rounding of a row that holds into a gap.
            let cost = if excess.abs() <= rounding { 0.0 } else { excess * multiplier };
            let holds = lifting.allows(k, excess);
            *(if holds { &mut slackness } else { &mut infeasibility }) +=
                if holds { cost.abs() } else { cost };
            let violation = (rounding + if holds { -excess.abs() } else { excess.abs() }).max(0.0);
            rows = largest([rows, violation / size.min(floors.ceilings[k]).max(floors.primal)]);
            doubtful |= violation > DOUBTFUL * side.abs().max(floors.primal);
        }
        let within = unknowns.iter().zip(&lifting.lower).zip(&lifting.upper);
        let outside = within.map(|((&x, lower), upper)| {
            if x < *lower {
                lower - x
            } else if x <= *upper {
                0.0
            } else {
                x - upper
            }
        });
        let outside = largest(outside) / floors.primal;

        // A force on a variable is either its bound's multiplier or an error, whichever costs less.
        let worth = objective.abs().max(floors.primal * floors.dual);
        let (mut dual, mut imbalance) = (0.0, 0.0);
        for (j, [force, size]) in forces.iter_mut().enumerate() {
            let cost =
                (*force * (x[j] - if *force > 0.0 { lifting.lower[j] } else { lifting.upper[j] })).abs();
            let error = force.abs() / size.min(largest_force).max(floors.dual);
            if cost <= error * worth || cost <= (*force * x[j]).abs() {
                slackness += cost;
            } else {
                (dual, imbalance) = (largest([dual, error]), imbalance + *force * x[j]);
                *force = 0.0;
            }
        }
        let gap = largest([(slackness + infeasibility.abs() + imbalance.abs()) / worth]);
        Assessment {
            objective,
            bounds: forces.into_iter().map(|force| force[0]).collect(),
            doubtful,
            residuals: QpResiduals { primal: largest([outside, rows]), dual, gap },
        }
    }
}
