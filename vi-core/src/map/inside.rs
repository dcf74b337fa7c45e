//! Finite differences that stay inside a polyhedron, with steps that are fitted to the noise in F.
//!
//! Bounds alone only decide the side of each step. With rows, the differences are taken from a point
//! just inside the inequalities. With equalities, they go along the directions Πeⱼ, where Π projects
//! onto the directions that keep those. That gives JΠ, and the matrix returned is ΠJΠ + s(I − Π). It
//! poses the same subproblem as J, and is monotone if F is monotone on the set.

use super::{Pattern, differences};
use crate::context::{Context, Point};
use crate::error::Failure;
use crate::matrix::Matrix;
use crate::probe::unless_final;
use crate::set::Constraints;
use crate::vector::{add_scaled, dot, length, max_norm};

/// Equalities are kept only if an orthonormal basis of them takes no more operations than this.
const MOST_OPERATIONS: usize = 1_000_000_000;

/// The search for the inside of the set goes this share of the largest variable away, at most this often.
const REACH: f64 = 1e-2;
const MOST_ROUNDS: usize = 10;

/// A step that the set would cut to less than this share leaves the set instead.
const SHORTEST: f64 = 1e-2;

/// No noise makes a step longer than this share of its variable.
const LONGEST: f64 = 0.1;

/// What a caller needs of a Jacobian.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Need {
    Entries,
    /// Only its effect within the set's equalities.
    Tangent,
}

/// One side of a constraint: Σ a·xⱼ ≥ least, with the pairs (j, a) of length 1.
struct Side {
    terms: Vec<(usize, f64)>,
    least: f64,
}

impl Side {
    fn along(&self, direction: &[f64]) -> f64 {
        self.terms.iter().map(|&(j, entry)| entry * direction[j]).sum()
    }

    fn slack(&self, x: &[f64]) -> f64 {
        self.along(x) - self.least
    }
}

pub(crate) fn jacobian(
    context: &Context,
    pattern: Option<&Pattern>,
    point: &Point,
    need: Need,
) -> Result<Matrix, Failure> {
    let (problem, n) = (context.problem(), point.x.len());
    // The error of a difference is least where the noise in it equals the effect of curvature.
    let (noise, largest) = (context.noise_near(point)?, max_norm(&point.x));
    let noisy_step = noise.sqrt().min(LONGEST) * if largest > 0.0 { largest } else { 1.0 };
    let step = |j: usize| differences::step(point.x[j]).max(noisy_step);
    let by_axes = |base: &Point| {
        differences::jacobian(context, pattern, &base.x, &base.f, |j| problem.inward(j, base.x[j], step(j)))
    };

    let has_rows =
        |constraints: &&Constraints| constraints.rows().len() > 0 && problem.set().projection().is_some();
    let Some(constraints) = problem.constraints().filter(has_rows) else { return by_axes(point) };
    let (sides, mut equalities) = split(context, constraints);
    // A pattern saves evaluations only along the axes.
    let can_keep = |count: usize| {
        count == 0 || (need == Need::Tangent && pattern.is_none() && count * count * n <= MOST_OPERATIONS)
    };
    if !can_keep(equalities.len()) {
        return by_axes(point);
    }
    let steps = (0..n).map(step);
    let margin = 2.0 * if pattern.is_some() { length(steps) } else { steps.fold(0.0, f64::max) };
    let (base, pinned) = step_inside(context, point, &sides, margin)?;
    let (pinned, sides): (Vec<_>, Vec<_>) =
        sides.into_iter().enumerate().partition(|(k, _)| pinned.contains(k));
    equalities.extend(pinned.into_iter().map(|side| side.1));
    if equalities.is_empty() || !can_keep(equalities.len()) {
        return by_axes(&base);
    }
    let sides: Vec<Side> = sides.into_iter().map(|side| side.1).collect();
    match unless_final(along_equalities(context, &base, &sides, &orthonormal(&equalities, n), step))? {
        Some(matrix) => Ok(matrix),
        None => by_axes(point),
    }
}

/// The inequalities and the equalities among the rows, and among the bounds of the variables in them.
fn split(context: &Context, constraints: &Constraints) -> (Vec<Side>, Vec<Side>) {
    let (mut sides, mut equalities) = (Vec::new(), Vec::new());
    let mut add = |terms: &[(usize, f64)], lower: f64, upper: f64| {
        let size = length(terms.iter().map(|term| term.1));
        let side = |sign: f64, bound: f64| Side {
            terms: terms.iter().map(|&(j, entry)| (j, sign * entry / size)).collect(),
            least: sign * bound / size,
        };
        if size > 0.0 && lower == upper {
            equalities.push(side(1.0, lower));
        } else if size > 0.0 {
            sides.extend(
                [(1.0, lower), (-1.0, upper)]
                    .into_iter()
                    .filter(|end| end.1.is_finite())
                    .map(|(sign, end)| side(sign, end)),
            );
        }
    };
    constraints.rows().for_each(|(terms, lower, upper)| add(terms, lower, upper));
    for j in (0..constraints.lower().len()).filter(|&j| context.problem().groups().ties(j)) {
        add(&[(j, 1.0)], constraints.lower()[j], constraints.upper()[j]);
    }
    (sides, equalities)
}

/// A point near the given one that is `margin` inside each side, as far as the set allows, and the sides that it allows no room at all.
fn step_inside(
    context: &Context,
    point: &Point,
    sides: &[Side],
    margin: f64,
) -> Result<(Point, Vec<usize>), Failure> {
    let (x, near) = (&point.x, |k: &usize| sides[*k].slack(&point.x) < 0.5 * margin);
    let close: Vec<usize> = (0..sides.len()).filter(near).collect();
    let reach = (REACH * max_norm(x)).max(margin / REACH);
    let (mut tight, mut inward, mut rounds) = (close.clone(), vec![0.0; x.len()], 0);
    let mut is_pinned = false;
    while !tight.is_empty() && rounds < MOST_ROUNDS && !is_pinned {
        // A push along the sum of the normals frees at least one of these sides, unless they are hidden equalities.
        let mut push = vec![0.0; x.len()];
        tight.iter().flat_map(|&k| &sides[k].terms).for_each(|&(j, entry)| push[j] += reach * entry);
        let Some(pushed) = unless_final(context.moved(x, |j| push[j]))? else { break };
        (0..x.len()).for_each(|j| inward[j] += pushed[j] - x[j]);
        let before = tight.len();
        tight.retain(|&k| sides[k].slack(&pushed) < 1e-6 * reach);
        (is_pinned, rounds) = (tight.len() == before, rounds + 1);
    }
    let needed = |&k: &usize| (margin - sides[k].slack(x)) / sides[k].along(&inward);
    let share = close
        .iter()
        .filter(|k| !tight.contains(k))
        .map(needed)
        .fold(0.0, f64::max)
        .min(1.0 / rounds.max(1) as f64);
    let within = |j: usize| {
        (x[j] + share * inward[j]).clamp(context.problem().interval(j).0, context.problem().interval(j).1)
    };
    let base = match share > 0.0 {
        true => unless_final(context.point(&(0..x.len()).map(within).collect::<Vec<f64>>()))?,
        false => None,
    };
    tight.retain(|&k| is_pinned && sides[k].slack(x) <= 1e-6 * margin);
    Ok((base.unwrap_or_else(|| point.clone()), tight))
}

/// An orthonormal basis of the normals, by Gram and Schmidt's method applied twice.
fn orthonormal(equalities: &[Side], n: usize) -> Vec<Vec<f64>> {
    let mut basis: Vec<Vec<f64>> = Vec::new();
    for equality in equalities {
        let mut normal = vec![0.0; n];
        equality.terms.iter().for_each(|&(j, entry)| normal[j] += entry);
        (0..2).for_each(|_| remove(&basis, &mut normal));
        let size = length(normal.iter().copied());
        if size > 1e-10 {
            basis.push(normal.iter().map(|entry| entry / size).collect());
        }
    }
    basis
}

/// Applies Π.
fn remove(basis: &[Vec<f64>], vector: &mut [f64]) {
    for normal in basis {
        let overlap = dot(normal, vector);
        add_scaled(vector, -overlap, normal);
    }
}

/// ΠJΠ + s(I − Π), with s the largest diagonal entry of ΠJΠ in each group of tied variables.
fn along_equalities(
    context: &Context,
    base: &Point,
    sides: &[Side],
    basis: &[Vec<f64>],
    step: impl Fn(usize) -> f64,
) -> Result<Matrix, Failure> {
    let (problem, n) = (context.problem(), base.x.len());
    let slacks: Vec<f64> = sides.iter().map(|side| side.slack(&base.x).max(0.0)).collect();
    // A direction moves all the variables that are tied to its own, and must not be lost in the rounding of the largest.
    let mut steps: Vec<f64> = (0..n).map(&step).collect();
    problem.groups().share_largest(&mut steps);
    let direction = |j: usize| {
        let mut direction: Vec<f64> = (0..n).map(|i| f64::from(i == j)).collect();
        basis
            .iter()
            .filter(|normal| normal[j] != 0.0)
            .for_each(|normal| add_scaled(&mut direction, -normal[j], normal));
        direction
    };
    let column = |j: usize| -> Result<Vec<f64>, Failure> {
        let (direction, wanted) = (direction(j), step(j).max(0.1 * steps[j]));
        if max_norm(&direction) < 1e-12 {
            return Ok(vec![0.0; n]);
        }
        let room = |sign: f64| {
            let limits =
                sides.iter().zip(&slacks).map(|(side, slack)| (slack, -sign * side.along(&direction)));
            limits.filter(|limit| limit.1 > 1e-12).map(|(slack, rate)| slack / rate).fold(wanted, f64::min)
        };
        let length = match (room(1.0), room(-1.0)) {
            _ if !problem.groups().ties(j) => problem.inward(j, base.x[j], wanted),
            (ahead, behind) if ahead.max(behind) < SHORTEST * wanted => wanted,
            (ahead, behind) => {
                if ahead >= behind {
                    ahead
                } else {
                    -behind
                }
            }
        };
        let moved = |i: usize| {
            (base.x[i] + length * direction[i]).clamp(problem.interval(i).0, problem.interval(i).1)
        };
        let mut slopes = context.point(&(0..n).map(moved).collect::<Vec<f64>>())?.f;
        slopes.iter_mut().zip(&base.f).for_each(|(after, before)| {
            *after = if length == 0.0 { 0.0 } else { (*after - before) / length }
        });
        remove(basis, &mut slopes);
        Ok(slopes)
    };
    let mut columns = (0..n).map(column).collect::<Result<Vec<_>, _>>()?;
    let mut shifts: Vec<f64> = (0..n).map(|j| columns[j][j].abs()).collect();
    problem.groups().share_largest(&mut shifts);
    for (j, column) in columns.iter_mut().enumerate().filter(|(j, _)| problem.groups().ties(*j)) {
        add_scaled(column, -shifts[j], &direction(j));
        column[j] += shifts[j];
    }
    Ok(Matrix::dense(columns)?.transposed())
}
