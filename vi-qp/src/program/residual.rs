//! How far a point is from solving a quadratic program.

use vi_core::Matrix;
use vi_core::vector::{largest, max_norm};

use super::QuadraticProgram;
use crate::lifted::Lifting;

/// Terms that cancel may excuse a residual up to this many times the largest net value.
const CANCELLATION: f64 = 1e2;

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
    /// The largest size that the data suggest for a row. Iterates that run off must not raise it,
    /// or any violation would in the end look small.
    ceiling: f64,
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
        Self { primal, dual, ceiling: CANCELLATION * bounds.max(minimizers).max(primal) }
    }
}

pub(super) struct Assessment {
    pub(super) objective: f64,
    /// The bounds' multipliers.
    pub(super) bounds: Vec<f64>,
    /// Whether some row holds only relative to its terms, and not relative to its side.
    pub(super) doubtful: bool,
    pub(super) residuals: QpResiduals,
}

impl QuadraticProgram {
    pub(super) fn assess(&self, unknowns: &[f64]) -> Assessment {
        let (lifting, floors) = (&self.lifting, &self.floors);
        let (x, multipliers) = unknowns.split_at(self.linear.len());

        // Px + q − Aᵀy, and the sizes of its terms.
        let (mut forces, mut sizes) = (Vec::with_capacity(x.len()), Vec::with_capacity(x.len()));
        let mut objective = self.constant;
        for ((column, &linear), &own) in self.quadratic().outer_iterator().zip(&self.linear).zip(x) {
            let (sum, size) = column.iter().fold((0.0, 0.0), |(sum, size), (i, entry)| {
                (sum + entry * x[i], size + (entry * x[i]).abs())
            });
            objective += own * (0.5 * sum + linear);
            forces.push(sum + linear);
            sizes.push(size + linear.abs());
        }
        let largest_force = CANCELLATION * max_norm(&forces).max(max_norm(&self.linear));
        let (mut rows, mut doubtful) = (0.0, false);
        let (mut slackness, mut infeasibility) = (0.0, 0.0);
        for (k, &multiplier) in multipliers.iter().enumerate() {
            let (terms, side) = lifting.row(k);
            let (mut value, mut size, mut widest) = (0.0, side.abs(), 1.0);
            for (j, entry) in terms {
                (value, size, widest) =
                    (value + entry * x[j], size + (entry * x[j]).abs(), entry.abs().max(widest));
                (forces[j], sizes[j]) =
                    (forces[j] - entry * multiplier, sizes[j] + (entry * multiplier).abs());
            }
            let (excess, rounding) = (value - side, 2.0 * f64::EPSILON * size);
            // Huge multipliers would turn the rounding of a row that holds into a gap.
            let cost = if excess.abs() <= rounding { 0.0 } else { excess * multiplier };
            let holds = lifting.allows(k, excess);
            *(if holds { &mut slackness } else { &mut infeasibility }) +=
                if holds { cost.abs() } else { cost };
            let violation = (rounding + if holds { -excess.abs() } else { excess.abs() }).max(0.0);
            rows = largest([rows, violation / size.min(widest * floors.ceiling).max(floors.primal)]);
            doubtful |= violation > 1e-6 * side.abs().max(floors.primal);
        }
        let outside =
            (0..unknowns.len()).map(|j| unknowns[j] - unknowns[j].clamp(lifting.lower[j], lifting.upper[j]));

        // A force on a variable is either its bound's multiplier or an error, whichever costs less.
        let worth = objective.abs().max(floors.primal * floors.dual);
        let (mut dual, mut imbalance) = (0.0, 0.0);
        for (j, force) in forces.iter_mut().enumerate() {
            let cost =
                (*force * (x[j] - if *force > 0.0 { lifting.lower[j] } else { lifting.upper[j] })).abs();
            let error = force.abs() / sizes[j].min(largest_force).max(floors.dual);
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
            bounds: forces,
            doubtful,
            residuals: QpResiduals {
                primal: largest(outside.map(|by| by / floors.primal).chain([rows])),
                dual,
                gap,
            },
        }
    }
}
