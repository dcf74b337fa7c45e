//! A Jacobian from differences within linear equalities.
//!
//! Column j is a difference along Πeⱼ, where Π projects onto the directions that keep the equalities.
//! The projection is oblique: each variable makes up for the step in proportion to the square of its
//! distance from its bounds, so that a tiny price is left alone. The matrix returned is ΠᵀJΠ, plus a
//! positive term across the equalities. It poses the same subproblem as J, and is monotone if F is monotone
//! on the set.

use super::sides::{Side, within_bounds};
use crate::context::{Context, Point};
use crate::error::Failure;
use crate::matrix::Matrix;
use crate::probe::quantile;
use crate::problem::Problem;
use crate::vector::{add_scaled, dot, largest, length, max_norm};

/// A variable on a bound counts as having this share of the room of the largest.
const LEAST_ROOM: f64 = 1e-8;

/// A normal that is this close to a combination of the others adds nothing.
const DEPENDENT: f64 = 1e-10;

/// A step that the set would cut to less than this share leaves the set instead.
const SHORTEST: f64 = 1e-2;

/// Π = I − Σ uaᵀ.
pub(super) struct Tangent {
    /// The pairs (a, u). Each a is a combination of the normals, and aᵀu is 1 within a pair and 0 between
    /// pairs.
    basis: Vec<(Vec<f64>, Vec<f64>)>,
    /// Whether some equality can be kept only by moving variables that are on their bounds.
    pub(super) is_cramped: bool,
}

impl Tangent {
    /// By Gram and Schmidt's method, applied twice.
    pub(super) fn new(problem: &Problem, equalities: &[Side], x: &[f64]) -> Self {
        let mut sizes: Vec<f64> = x.iter().map(|x| x.abs().max(f64::MIN_POSITIVE.sqrt())).collect();
        problem.groups().share_largest(&mut sizes);
        let room = |j: usize| (x[j] - problem.interval(j).0).min(problem.interval(j).1 - x[j]) / sizes[j];
        let weights: Vec<f64> = (0..x.len()).map(|j| room(j).clamp(LEAST_ROOM, 1.0).powi(2)).collect();
        let mut tangent = Self { basis: Vec::new(), is_cramped: false };
        for equality in equalities {
            let mut normal = vec![0.0; x.len()];
            equality.terms.iter().for_each(|&(j, entry)| normal[j] += entry);
            (0..2).for_each(|_| tangent.apply_transposed(&mut normal));
            let size = length(normal.iter().copied());
            if size > DEPENDENT {
                normal.iter_mut().for_each(|entry| *entry /= size);
                let weighted: Vec<f64> =
                    normal.iter().zip(&weights).map(|(entry, weight)| entry * weight).collect();
                let overlap = dot(&normal, &weighted);
                // A fixed variable is an equality of its own, which no other has to make up for.
                tangent.is_cramped |= equality.terms.len() > 1 && overlap < (10.0 * LEAST_ROOM).powi(2);
                tangent.basis.push((normal, weighted.iter().map(|entry| entry / overlap).collect()));
            }
        }
        tangent
    }

    fn apply_transposed(&self, vector: &mut [f64]) {
        for (normal, move_across) in &self.basis {
            let overlap = dot(move_across, vector);
            add_scaled(vector, -overlap, normal);
        }
    }

    /// Πeⱼ.
    fn direction(&self, j: usize, n: usize) -> Vec<f64> {
        let mut direction: Vec<f64> = (0..n).map(|i| f64::from(i == j)).collect();
        for (normal, move_across) in self.basis.iter().filter(|(normal, _)| normal[j] != 0.0) {
            add_scaled(&mut direction, -normal[j], move_across);
        }
        // A short direction is the difference of long ones, and rounding has taken it off the equalities.
        for (normal, move_across) in self.basis.iter().filter(|(normal, _)| normal[j] != 0.0) {
            let overlap = dot(normal, &direction);
            add_scaled(&mut direction, -overlap, move_across);
        }
        direction
    }

    pub(super) fn jacobian(
        &self,
        context: &Context,
        base: &Point,
        sides: &[Side],
        steps: &[f64],
    ) -> Result<Matrix, Failure> {
        let (problem, n) = (context.problem(), base.x.len());
        let slacks: Vec<f64> = sides.iter().map(|side| side.slack(&base.x).max(0.0)).collect();
        let column = |j: usize| -> Result<Vec<f64>, Failure> {
            let direction = self.direction(j, n);
            let size = max_norm(&direction);
            if size < DEPENDENT {
                return Ok(vec![0.0; n]);
            }
            // No variable goes further than its own step.
            let wanted = largest(direction.iter().zip(steps).map(|(rate, step)| rate / step)).recip();
            let room = |sign: f64| {
                let limits =
                    sides.iter().zip(&slacks).map(|(side, slack)| (slack, -sign * side.along(&direction)));
                limits
                    .filter(|limit| limit.1 > DEPENDENT * size)
                    .map(|(slack, rate)| slack / rate)
                    .fold(wanted, f64::min)
            };
            let length = match (room(1.0), room(-1.0)) {
                _ if !problem.groups().ties(j) => problem.inward(j, base.x[j], wanted),
                (ahead, behind) if ahead.max(behind) < SHORTEST * wanted => wanted,
                (ahead, behind) if ahead >= behind => ahead,
                (_, behind) => -behind,
            };
            let after = context.point(&within_bounds(problem, &base.x, length, &direction))?.f;
            let slope =
                |(after, before): (&f64, &f64)| if length == 0.0 { 0.0 } else { (after - before) / length };
            let mut slopes: Vec<f64> = after.iter().zip(&base.f).map(slope).collect();
            self.apply_transposed(&mut slopes);
            Ok(slopes)
        };
        let mut columns = (0..n).map(column).collect::<Result<Vec<_>, _>>()?;
        let diagonal: Vec<f64> = (0..n).map(|j| columns[j][j].abs()).collect();
        for (normal, _) in &self.basis {
            let stiffness =
                (0..n).filter(|&j| normal[j] != 0.0).map(|j| diagonal[j] / normal[j].powi(2) / n as f64);
            let stiffness = quantile(stiffness, 0.25).unwrap_or(0.0);
            for (column, &entry) in columns.iter_mut().zip(normal).filter(|pair| *pair.1 != 0.0) {
                add_scaled(column, stiffness * entry, normal);
            }
        }
        Ok(Matrix::dense(columns)?.transposed())
    }
}
