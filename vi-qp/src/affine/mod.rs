//! The back end for affine subproblems, and its policy over three algorithms.

mod box_vi;
mod interior_point;
mod pivoting;
mod relaxation;
mod sweep;

use faer::Par;
use vi_core::backend::Backend;
use vi_core::{Context, Error, Failure, Form, Problem, Subproblem};

use crate::lifted::Lifting;
use crate::linear::Linear;
use box_vi::BoxVi;
use interior_point::InteriorPoint;
use relaxation::Relaxation;

const USER: &str = "the active-set back end";

/// From this many unknowns, a factorization costs enough to plan around.
const LARGE: usize = 500;

/// From this many entries, threads pay for themselves.
const PARALLEL: usize = 100_000;

/// The interior point's gaps, relative to the square of the first residual, at which to try for the
/// exact active set.
const HANDOVERS: [f64; 5] = [1e-7, 1e-11, 1e-15, 1e-20, 1e-25];

/// Solves affine subproblems, symmetric or not, on sets given by bounds and linear rows: boxes,
/// simplices, half-spaces and their products.
///
/// It guesses from the current point which bounds are active, and corrects the guess at one
/// factorization a time. That takes one or two near a solution. Far from one, a large problem would
/// need more the larger it is, so it is started another way:
///
/// - A problem with a positive diagonal is relaxed by projected SOR, as long as that promises to
///   finish for less than the factorizations would cost.
/// - Otherwise an interior point method finds the active set. It also takes over if the guesses cycle.
///
/// A monotone subproblem that has a solution is solved, singular or not. Others may fail.
#[derive(Default)]
pub struct ActiveSet {
    lifting: Option<Lifting>,
    /// The multipliers of the last subproblem, from which the next one starts.
    multipliers: Vec<f64>,
    linear: Linear,
}

impl ActiveSet {
    /// The back end.
    pub fn new() -> Self {
        Self::default()
    }
}

fn not_affine() -> Error {
    Error::Unsupported {
        user: USER,
        needs: "an affine approximation",
        remedy: "use it inside the back end `Nested`",
    }
}

impl Backend for ActiveSet {
    fn start(&mut self, problem: &Problem, form: Form) -> Result<(), Error> {
        if form > Form::Affine {
            return Err(not_affine());
        }
        let lifting = self.lifting.insert(Lifting::new(problem, USER)?);
        self.multipliers = vec![0.0; lifting.multipliers()];
        Ok(())
    }

    fn solve(
        &mut self,
        context: &Context,
        subproblem: &Subproblem,
        solution: &mut [f64],
    ) -> Result<(), Failure> {
        if self.lifting.is_none() {
            self.start(context.problem(), subproblem.form())?;
        }
        let (Some(lifting), Some(matrix)) = (&self.lifting, subproblem.matrix()) else {
            return Err(not_affine().into());
        };
        let center = subproblem.center();
        let mut unknowns = [&center.x[..], &self.multipliers].concat();
        let value = lifting.value(&center.x, &self.multipliers, &center.f);
        let vi = BoxVi::new(
            lifting.matrix(&matrix, subproblem.proximal()),
            value,
            &unknowns,
            &lifting.lower,
            &lifting.upper,
        );

        let linear = &mut self.linear;
        let mut solve_on = |threads: usize| {
            linear.par = if threads > 1 { Par::rayon(threads) } else { Par::Seq };
            solve(context, &vi, linear)
        };
        let step = if vi.matrix.entries() >= PARALLEL { context.parallel(solve_on) } else { solve_on(1) }?;

        vi.apply(&step, &mut unknowns, &lifting.lower, &lifting.upper);
        let (x, multipliers) = unknowns.split_at(solution.len());
        solution.copy_from_slice(x);
        self.multipliers.copy_from_slice(multipliers);
        lifting.restore(context.problem(), solution)
    }
}

fn solve(context: &Context, vi: &BoxVi, linear: &mut Linear) -> Result<Vec<f64>, Failure> {
    let large = vi.size() >= LARGE;
    let near = if large && vi.is_cold() {
        match relaxation::solve(context, vi, linear.par)? {
            Relaxation::Solved(step) => return Ok(step),
            Relaxation::Stopped(step) => {
                Some(step).filter(|step| vi.is_useful(vi.residual(step, &vi.value(step))))
            }
        }
    } else {
        Some(vec![0.0; vi.size()])
    };

    linear.load(&vi.matrix);
    let patience = if large { 1 } else { 4 };
    if let Some(anchor) = near
        && let Some(step) = pivoting::solve(context, vi, linear, &anchor, patience)?
    {
        return Ok(step);
    }
    let mut interior = InteriorPoint::new(vi);
    for gap in HANDOVERS {
        let reached = interior.advance(context, linear, gap * vi.initial * vi.initial)?;
        if let Some(step) = pivoting::solve(context, vi, linear, interior.point(), patience)? {
            return Ok(step);
        }
        if !reached {
            break;
        }
    }
    // Where the solution is degenerate and badly determined, no active set may settle.
    let step = interior.point().to_vec();
    if vi.is_useful(vi.residual(&step, &vi.value(&step))) { Ok(step) } else { Err(Failure::Subproblem) }
}
