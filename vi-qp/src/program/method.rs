//! The interior point method for a quadratic program, an iteration at a time.

use vi_core::vector::max_norm;
use vi_core::{Certificate, Context, Error, Failure, Matrix, Method, Point, Solver};

use super::QuadraticProgram;
use crate::affine::{InteriorPoint, Pivoting, Workspace};

/// The method ends after this many iterations in a row that do not halve the residual.
const PATIENCE: usize = 40;

/// Guesses at the exact active set.
const POLISHING_ROUNDS: usize = 3;

pub(super) struct PrimalDual<'a> {
    program: &'a QuadraticProgram,
    workspace: Option<Workspace>,
    state: Option<State>,
}

struct State {
    interior: InteriorPoint,
    /// The residual when it last halved, and the iterations since.
    mark: (f64, usize),
}

impl<'a> PrimalDual<'a> {
    pub(super) fn new(program: &'a QuadraticProgram) -> Self {
        Self { program, workspace: None, state: None }
    }
}

impl Method for PrimalDual<'_> {
    fn name(&self) -> &str {
        "interior-point"
    }

    fn start(&mut self, context: &Context, _point: &Point) -> Result<(), Error> {
        let program = self.program;
        let (expected, found) = (program.lifting.lower.len(), context.problem().dimension());
        if expected != found {
            return Err(Error::Dimension {
                what: "the problem of a quadratic program's method",
                expected,
                found,
            });
        }
        let workspace = self.workspace.insert(Workspace::new(&program.constraints, &program.quadratic, 0.0)?);
        let mut gradient = program.linear.clone();
        program.quadratic.add_product(workspace.x(), &mut gradient);
        workspace.vi.center(&workspace.lifting, &workspace.unknowns, &gradient);
        self.state = None;
        Ok(())
    }

    fn iterate(&mut self, context: &Context, point: &mut Point) -> Result<f64, Failure> {
        let Self { program, workspace: Some(workspace), state } = self else {
            return Err(Failure::NoProgress);
        };
        let (length, unknowns) = workspace.on_threads(context, |workspace| {
            let state = match state {
                Some(state) => state,
                None => state.insert(State {
                    interior: InteriorPoint::new(&workspace.vi, &mut workspace.linear)?,
                    mark: (f64::INFINITY, 0),
                }),
            };
            state.iterate(context, program, workspace)
        })?;
        *point = context.point(&unknowns)?;
        Ok(length)
    }
}

impl State {
    /// The step length and the next point.
    fn iterate(
        &mut self,
        context: &Context,
        program: &QuadraticProgram,
        workspace: &mut Workspace,
    ) -> Result<(f64, Vec<f64>), Failure> {
        let Workspace { lifting, vi, linear, unknowns: center } = workspace;
        if self.mark.1 >= PATIENCE {
            return Err(Failure::NoProgress);
        }
        // LU can fill in far more than LDLᵀ, so it waits until the method is stuck.
        linear.may_pivot = self.mark.1 >= PATIENCE / 2;
        let length = self.interior.iterate(vi, linear).map_err(|_| Failure::NoProgress)?;
        let judged = |z: &[f64]| {
            let mut unknowns = center.clone();
            vi.apply(z, &mut unknowns, lifting);
            (program.assess(&unknowns).residuals, unknowns)
        };
        let (residuals, mut unknowns) = judged(self.interior.point());
        let residual = residuals.largest();
        self.mark = if residual < 0.5 * self.mark.0 { (residual, 0) } else { (self.mark.0, self.mark.1 + 1) };

        if residual <= context.tolerance() {
            // The answer is good already, so polishing must stay cheap.
            linear.may_pivot = false;
            let (mut pivoting, mut fewest) = (Pivoting::new(vi, self.interior.point()), usize::MAX);
            for _ in 0..POLISHING_ROUNDS {
                let Ok(round) = pivoting.round(linear) else { break };
                let (polished, at) = judged(&round.z);
                if polished.largest() <= residual.max(1e-3 * context.tolerance()) {
                    unknowns = at;
                    break;
                }
                if round.changes == 0 || round.changes >= fewest || polished.largest() > 1e-2 {
                    break;
                }
                fewest = round.changes;
            }
        } else if self.mark.1 > 0 {
            let heading = vi.unscaled(&self.interior.heading);
            disprove(context, program, &unknowns, &heading)?;
        }
        Ok((length, unknowns))
    }
}

/// Fails with a certificate if the iterate or its heading gives one.
fn disprove(
    context: &Context,
    program: &QuadraticProgram,
    unknowns: &[f64],
    heading: &[f64],
) -> Result<(), Failure> {
    let n = program.linear.len();
    let size = max_norm(&unknowns[..n]).clamp(1.0, 1e3);
    if let Some(proof) =
        [heading, unknowns].into_iter().find_map(|change| program.infeasibility(&change[n..], size))
    {
        return Err(Failure::Unsolvable(proof));
    }
    let Some(ray) = [heading, unknowns].into_iter().find_map(|change| program.ray(&change[..n])) else {
        return Ok(());
    };
    // A ray proves nothing without a feasible point to start from.
    let nearest =
        QuadraticProgram::new(Matrix::diagonal(vec![1.0; n]), vec![0.0; n], program.constraints.clone())?;
    let found = Solver::new(nearest.method()).threads(1).solve(&nearest.problem()?)?;
    context.check_limits()?;
    let proof: Option<Certificate> = if found.is_solved() { Some(ray) } else { found.certificate };
    Err(proof.map_or(Failure::NoProgress, Failure::Unsolvable))
}
