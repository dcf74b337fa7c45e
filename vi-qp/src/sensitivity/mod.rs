//! Comparative statics: how a solution moves with the problem's data.

mod change;

use std::borrow::Cow;

use vi_core::set::Constraints;
use vi_core::vector::{add_scaled, difference, largest, max_norm};
use vi_core::{Context, DEFAULT_TOLERANCE, Error, Failure, Limits, Matrix, Point, Problem, Solution};

use crate::affine::{self, Workspace};
use crate::lifted::{Lifting, constraints};
pub use change::Change;

const USER: &str = "a sensitivity";
const REMEDY: &str = "pose the others' KKT system on a box";

/// A derivative must satisfy its equations to this share of their data, or the system is singular.
const ACCURACY: f64 = 1e-7;

#[derive(Clone, Copy, PartialEq)]
enum Side {
    Lower,
    Upper,
}

/// The derivatives dx*/dθ of a solution on a box or a polyhedron.
///
/// They are those of the equations that hold with the active constraints. Each costs one solve with
/// the same factors. Look at the [`warning`](Self::warning) first.
///
/// ```
/// # mod visolve { pub use vi_core::*; pub mod study { pub use vi_qp::*; } }
/// use visolve::{Problem, Solver, map, method::Extragradient, set::Bounds};
/// use visolve::study::{Change, Sensitivity};
///
/// // x³ = θ at θ = 8, so dx/dθ = 1/12.
/// let problem = Problem::new(map(1, |x, fx| fx[0] = x[0].powi(3) - 8.0), Bounds::nonnegative(1))?;
/// let solution = Solver::new(Extragradient::new()).solve(&problem)?;
/// let mut sensitivity = Sensitivity::new(&problem, &solution)?;
/// assert!((sensitivity.forward(&Change::of_map([-1.0]))?[0] - 1.0 / 12.0).abs() < 1e-7);
/// # Ok::<(), visolve::Failure>(())
/// ```
pub struct Sensitivity {
    x: Vec<f64>,
    constraints: Constraints,
    multipliers: Vec<f64>,
    /// The side at which each variable, and then each row, is held.
    active: Vec<Option<Side>>,
    /// The degenerate variables, and rows.
    degenerate: [Vec<usize>; 2],
    is_regular: bool,
    /// Whether an active inequality is a combination of other active constraints.
    is_dependent: bool,
    /// A row of the Jacobian that a difference of F does not bear out.
    doubtful_row: Option<usize>,
    /// The Jacobian and its transpose, each with its factors once it has been used.
    systems: [(Matrix, Option<Workspace>); 2],
}

/// A weight between 1 and 2 that follows no pattern in j.
fn irregular(j: usize) -> f64 {
    1.0 + (0.618_034 * (j * j + 1) as f64).fract()
}

/// A solver gets by with a wrong Jacobian, but derivatives do not. So it is tried along one direction.
fn doubtful_row(context: &Context, jacobian: &Matrix, x: &[f64], active: &[Option<Side>]) -> Option<usize> {
    let size = Some(max_norm(x)).filter(|&size| size > 0.0).unwrap_or(1.0);
    let length = |j: usize| {
        let (lower, upper) = context.problem().interval(j);
        let room = (x[j] - lower).min(upper - x[j]);
        (1e-7 * size).min(1e-5 * room) * irregular(j)
    };
    let step: Vec<f64> = (0..x.len()).map(|j| if active[j].is_none() { length(j) } else { 0.0 }).collect();
    let value = |sign: f64| {
        context.point(&x.iter().zip(&step).map(|(x, step)| x + sign * step).collect::<Vec<f64>>())
    };
    let (seen, predicted) = (difference(&value(1.0).ok()?.f, &value(-1.0).ok()?.f), jacobian.product(&step));
    let (slopes, noise) = (jacobian.row_sizes(), 1e-3 * max_norm(&step) + 1e-13 * size);
    (0..x.len()).find(|&i| active[i].is_none() && (0.5 * seen[i] - predicted[i]).abs() > noise * slopes[i])
}

impl Sensitivity {
    /// At a solution of this problem. A run that did not solve it is an error.
    pub fn new(problem: &Problem, solution: &Solution) -> Result<Self, Failure> {
        let (place, allowed) =
            ("the residual in this problem", (10.0 * solution.residual).max(DEFAULT_TOLERANCE));
        // A run may have been judged by either.
        let residual = match problem.residual(&solution.x)? {
            plain if plain <= allowed => plain,
            _ => problem.relative_residual(&solution.x)?,
        };
        Error::check(solution.is_solved() && residual <= allowed, place, residual, "that of a solution")?;
        let mut found = Self::at(problem, solution, Context::jacobian)?;
        found.doubtful_row =
            doubtful_row(&Context::new(problem), &found.systems[1].0, &found.x, &found.active);
        found.is_dependent = found.is_regular && !found.limits_move_freely();
        Ok(found)
    }

    /// Whether any run's best point would be [regular](Self::is_regular) if it were a solution.
    #[doc(hidden)]
    pub fn would_be_regular(problem: &Problem, solution: &Solution) -> Result<bool, Failure> {
        Ok(Self::at(problem, solution, Context::jacobian_on_the_set)?.is_regular)
    }

    fn at<'a>(
        problem: &'a Problem<'a>,
        solution: &Solution,
        jacobian: fn(&Context<'a>, &Point) -> Result<Cow<'a, Matrix>, Failure>,
    ) -> Result<Self, Failure> {
        let (constraints, context, x) =
            (constraints(problem, USER, REMEDY)?.clone(), Context::new(problem), &solution.x);
        let jacobian = jacobian(&context, &context.point(x)?)?.into_owned();
        let needed = Error::Unsupported {
            user: USER,
            needs: "a solution with multipliers",
            remedy: "implement `Set::row_multipliers`",
        };
        let multipliers = solution
            .multipliers
            .as_ref()
            .filter(|found| (found.bounds.len(), found.rows.len()) == (x.len(), constraints.rows().len()))
            .ok_or(needed)?;

        // Each constraint's value, sides and multiplier, with the last in the units of the value.
        let slopes = jacobian.row_sizes();
        let stiffness = |j: usize| if slopes[j] > 0.0 { slopes[j] } else { 1.0 };
        let bounds =
            (0..x.len()).map(|j| (x[j], problem.interval(j), multipliers.bounds[j] / stiffness(j), 1.0));
        let rows = constraints.rows().zip(&multipliers.rows).map(|((terms, lower, upper), multiplier)| {
            let give: f64 = terms.iter().map(|&(j, entry)| entry * entry / stiffness(j)).sum();
            (
                terms.iter().map(|&(j, entry)| entry * x[j]).sum(),
                (lower, upper),
                multiplier * give,
                largest(terms.iter().map(|term| term.1)),
            )
        });
        let noise = (1e-9 * max_norm(x)).max(10.0 * solution.residual.min(1e-6));
        let (mut active, mut degenerate) = (Vec::new(), [Vec::new(), Vec::new()]);
        for (index, (value, (lower, upper), push, unit)) in bounds.chain(rows).enumerate() {
            let (side, room, push) = if value - lower <= upper - value {
                (Side::Lower, value - lower, push)
            } else {
                (Side::Upper, upper - value, -push)
            };
            let is_weak = lower < upper && room.max(push.abs()) <= noise * unit;
            active.push((lower == upper || is_weak || room < push).then_some(side));
            let (kind, index) = index.checked_sub(x.len()).map_or((0, index), |row| (1, row));
            degenerate[kind].extend(is_weak.then_some(index));
        }
        let systems = [(jacobian.transposed(), None), (jacobian, None)];
        let mut found = Self {
            x: x.clone(),
            constraints,
            multipliers: multipliers.rows.clone(),
            active,
            degenerate,
            is_regular: true,
            is_dependent: false,
            doubtful_row: None,
            systems,
        };
        // A singular system has no solution for almost any right-hand side.
        let generic = (0..x.len()).map(|j| stiffness(j) * irregular(j)).collect::<Vec<f64>>();
        found.is_regular = found.forward(&Change::of_map(generic)).is_ok();
        Ok(found)
    }

    /// Whether the active constraints can all hold when the sides of the inequalities move at random.
    fn limits_move_freely(&mut self) -> bool {
        let n = self.x.len();
        if self.active[n..].iter().all(Option::is_none) {
            return true;
        }
        let (lower, upper) = (self.constraints.lower(), self.constraints.upper());
        let of_bounds = (0..n).map(|j| f64::from(lower[j] < upper[j]));
        let of_rows = self.constraints.rows().map(|(terms, lower, upper)| {
            if lower < upper { largest(terms.iter().map(|term| term.1)) } else { 0.0 }
        });
        let mut bounds: Vec<f64> =
            of_bounds.chain(of_rows).zip(0..).map(|(unit, k)| unit * irregular(k)).collect();
        let rows = bounds.split_off(n);
        self.forward(&Change { map: Vec::new(), bounds, rows }).is_ok()
    }

    /// Whether the Jacobian is nonsingular on the active constraints, so that the solution is isolated.
    pub fn is_regular(&self) -> bool {
        self.is_regular
    }

    /// The variables that are at a bound with a multiplier of 0.
    pub fn degenerate_variables(&self) -> &[usize] {
        &self.degenerate[0]
    }

    /// The rows that are at a side with a multiplier of 0.
    pub fn degenerate_rows(&self) -> &[usize] {
        &self.degenerate[1]
    }

    /// Why the derivatives are not to be trusted in every direction, if they are not.
    pub fn warning(&self) -> Option<String> {
        if let Some(row) = self.doubtful_row {
            return Some(format!(
                "Row {row} of the Jacobian disagrees with a difference of F, so the derivatives may be wrong. Check the Jacobian or its pattern, or look for a kink."
            ));
        }
        if !self.is_regular {
            return Some("The Jacobian is singular on the active constraints: the solution may not be isolated, and derivatives may not exist.".to_owned());
        }
        let variables = self.degenerate_variables().iter().map(|j| format!("variable {j}"));
        let rows = self.degenerate_rows().iter().map(|i| format!("row {i}"));
        let names = variables.chain(rows).take(10).collect::<Vec<String>>().join(", ");
        if !names.is_empty() {
            return Some(format!(
                "The solution is degenerate: each of {names} is at its limit with a multiplier of 0. The derivatives hold only for changes that keep it there."
            ));
        }
        self.is_dependent.then(|| "The active constraints are dependent, so their multipliers are not unique. The derivatives hold only for changes that keep all of them active.".to_owned())
    }

    /// The change from one problem to another, divided by `width`. For the problems at θ ∓ h and a
    /// width of 2h, it is the derivative in θ of F, the bounds and the rows, coefficients included.
    pub fn change(&self, below: &Problem, above: &Problem, width: f64) -> Result<Change, Failure> {
        Error::check(width.is_normal(), "the width of a difference", width, "finite and not 0")?;
        let data = |problem: &Problem| -> Result<Vec<f64>, Failure> {
            let (own, mut pulled) =
                (constraints(problem, USER, REMEDY)?, Context::new(problem).point(&self.x)?.f);
            Error::check_size("the list of rows", self.multipliers.len(), own.rows().len())?;
            let mut limits: Vec<(f64, f64)> = (0..self.x.len()).map(|j| problem.interval(j)).collect();
            for ((terms, lower, upper), multiplier) in own.rows().zip(&self.multipliers) {
                terms.iter().for_each(|&(j, entry)| pulled[j] -= entry * multiplier);
                let value: f64 = terms.iter().map(|&(j, entry)| entry * self.x[j]).sum();
                limits.push((lower - value, upper - value));
            }
            pulled.extend(limits.iter().zip(&self.active).map(|(limits, side)| {
                side.map_or(0.0, |side| if side == Side::Lower { limits.0 } else { limits.1 })
            }));
            Ok(pulled)
        };
        let mut map: Vec<f64> =
            difference(&data(above)?, &data(below)?).iter().map(|change| change / width).collect();
        let (rows, bounds) = (map.split_off(2 * self.x.len()), map.split_off(self.x.len()));
        Ok(Change { map, bounds, rows })
    }

    /// dx*/dθ, for data that change with θ at these rates. It is an error if there is none.
    pub fn forward(&mut self, change: &Change) -> Result<Vec<f64>, Failure> {
        Ok(self.solve(1, change)?.map)
    }

    /// The derivatives of wᵀx* in all of the data at once.
    pub fn adjoint(&mut self, weights: &[f64]) -> Result<Change, Failure> {
        self.solve(0, &Change::of_map(weights))
    }

    /// The active constraints as equations, with their sides moved.
    fn held(&self, bounds: &[f64], rows: &[f64]) -> Result<Constraints, Error> {
        let sides = |side: &Option<Side>, moved: Option<&f64>| {
            side.map_or((f64::NEG_INFINITY, f64::INFINITY), |_| {
                moved.map_or((0.0, 0.0), |&moved| (moved, moved))
            })
        };
        let (lower, upper): (Vec<f64>, Vec<f64>) =
            (0..self.x.len()).map(|j| sides(&self.active[j], bounds.get(j))).unzip();
        self.constraints.rows().zip(&self.active[self.x.len()..]).enumerate().try_fold(
            Constraints::new(lower, upper)?,
            |all, (i, ((terms, ..), side))| {
                let (lower, upper) = sides(side, rows.get(i));
                all.with_row(terms.iter().copied(), lower, upper)
            },
        )
    }

    /// The solution of one of the linear systems, with the multipliers of its bounds and rows.
    fn solve(&mut self, system: usize, change: &Change) -> Result<Change, Failure> {
        let n = self.x.len();
        for ((what, list), size) in change.lists().into_iter().zip([n, n, self.multipliers.len()]) {
            Error::check_size(what, size, if list.is_empty() { size } else { list.len() })?;
            Error::check_finite(what, list)?;
        }
        let (lifting, (matrix, workspace)) =
            (Lifting::new(&self.held(&change.bounds, &change.rows)?)?, &mut self.systems[system]);
        let workspace = workspace.get_or_insert_with(|| Workspace::new(lifting.clone(), matrix, 0.0));
        workspace.restart(lifting);
        let mut first = None;
        for _ in 0..4 {
            let mut f = matrix.product(workspace.x());
            add_scaled(&mut f, 1.0, &change.map);
            let Workspace { lifting, vi, unknowns, .. } = workspace;
            vi.center(lifting, unknowns, &f);
            if vi.initial <= ACCURACY * *first.get_or_insert(vi.initial) {
                let mut bounds = lifting.value(&unknowns[..n], &unknowns[n..], &f);
                bounds.truncate(n);
                bounds
                    .iter_mut()
                    .zip(&self.active)
                    .for_each(|(multiplier, side)| *multiplier *= f64::from(side.is_some()));
                return Ok(Change {
                    map: unknowns[..n].to_vec(),
                    bounds,
                    rows: lifting.by_row(&unknowns[n..]),
                });
            }
            if workspace.solve(&f, &Limits::default(), affine::adaptive).is_err() {
                break;
            }
        }
        let needs = "a nonsingular Jacobian, and a change under which the active constraints can all hold";
        Err(Error::Unsupported { user: "a derivative", needs, remedy: "solve the changed problem instead" }
            .into())
    }
}
