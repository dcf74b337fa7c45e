//! The interior point method for a quadratic program, an iteration at a time.

use vi_core::{Context, Error, Failure, Map, Method, Point};

use super::QuadraticProgram;
use super::residual::Assessment;
use crate::affine::{InteriorPoint, Limits, Pivoting, Workspace};

/// After this many iterations in a row that do not halve the residual, the method looks for a proof
/// that there is no solution, then allows LU, which can fill in far more than LDLᵀ, then gives up.
const SUSPICIOUS: usize = 12;
const STUCK: usize = 20;
const HOPELESS: usize = 40;

/// Guesses at the exact active set.
const POLISHING_ROUNDS: usize = 3;

pub(super) struct PrimalDual<'a> {
    program: &'a QuadraticProgram,
    /// The limits of the run that an auxiliary program serves. Such a program needs no certificate.
    outer: Option<Limits<'a>>,
    workspace: Option<Workspace>,
    run: Option<Run>,
}

struct Run {
    interior: InteriorPoint,
    /// The residual when it last halved, and the iterations since.
    mark: (f64, usize),
    /// Whether it has been nearly feasible, in the primal and the dual, at once.
    close: bool,
}

impl<'a> PrimalDual<'a> {
    pub(super) fn new(program: &'a QuadraticProgram) -> Self {
        Self { program, outer: None, workspace: None, run: None }
    }

    pub(super) fn auxiliary(program: &'a QuadraticProgram, limits: Limits<'a>) -> Self {
        Self { outer: Some(limits), ..Self::new(program) }
    }
}

impl Method for PrimalDual<'_> {
    fn name(&self) -> &str {
        "interior-point"
    }

    fn start(&mut self, context: &Context, _point: &Point) -> Result<(), Error> {
        let program = self.program;
        let (expected, found) = (program.lifting.lower.len(), context.problem().dimension());
        Error::check_size("the problem of a quadratic program's method", expected, found)?;
        let workspace =
            self.workspace.insert(Workspace::new(program.lifting.clone(), &program.quadratic, 0.0));
        let mut gradient = program.linear.clone();
        program.quadratic.add_product(workspace.x(), &mut gradient);
        workspace.vi.center(&workspace.lifting, &workspace.unknowns, &gradient);
        self.run = None;
        Ok(())
    }

    fn iterate(&mut self, context: &Context, point: &mut Point) -> Result<f64, Failure> {
        let Self { program, outer, workspace: Some(workspace), run } = self else {
            return Err(Failure::NoProgress);
        };
        outer.map_or(Ok(()), |limits| limits())?;
        let stepped = workspace.on_threads(context, |workspace| {
            let run = match run {
                Some(run) => run,
                None => run.insert(Run {
                    interior: InteriorPoint::new(&workspace.vi, &mut workspace.linear)?,
                    mark: (f64::INFINITY, 0),
                    close: false,
                }),
            };
            run.iterate(program, workspace, context.tolerance())
        });

        // A program that has come close to a solution may just be hard, and runs its course first.
        let (idle, close) = run.as_ref().map_or((0, false), |run| (run.mark.1, run.close));
        // Far enough out, contradictory rows all hold relative to their terms.
        let passes_in_doubt = |unknowns: &[f64]| {
            let Assessment { residuals, doubtful, .. } = program.assess(unknowns);
            doubtful && residuals.largest() <= context.tolerance()
        };
        let suspect = match &stepped {
            Ok((_, unknowns)) => (idle == SUSPICIOUS && !close) || (close && passes_in_doubt(unknowns)),
            Err(_) => true,
        };
        if suspect
            && outer.is_none()
            && let Some(proof) = program.disprove(&|| context.check_limits())?
        {
            return Err(Failure::Unsolvable(proof));
        }
        let (length, unknowns) = stepped.map_err(|_| Failure::NoProgress)?;
        *point = context.point(&unknowns)?;
        Ok(length)
    }
}

impl Run {
    /// The step length and the next point.
    fn iterate(
        &mut self,
        program: &QuadraticProgram,
        workspace: &mut Workspace,
        tolerance: f64,
    ) -> Result<(f64, Vec<f64>), Failure> {
        if self.mark.1 >= HOPELESS {
            return Err(Failure::NoProgress);
        }
        workspace.linear.may_pivot = self.mark.1 >= STUCK;
        let last_gap = self.interior.total_gap();
        let length = self.interior.iterate(&workspace.vi, &mut workspace.linear, 0.0)?;
        let unknowns = workspace.moved(self.interior.point());

        // While the gap falls briskly and is far from small, there is nothing to look for.
        let objective =
            program.gradient.objective(&unknowns[..program.linear.len()]).unwrap_or(0.0) + program.constant;
        let far_above = 1e2 * tolerance.max(1e-9) * objective.abs().max(1.0);
        if length > 0.5
            && (far_above..0.5 * last_gap).contains(&self.interior.total_gap())
            && self.mark.1 == 0
        {
            return Ok((length, unknowns));
        }
        let residuals = program.assess(&unknowns).residuals;
        let residual = residuals.largest();
        self.close |= residuals.primal < 1e-5 && residuals.dual < 1e-2;
        self.mark = if residual < 0.5 * self.mark.0 { (residual, 0) } else { (self.mark.0, self.mark.1 + 1) };
        // Polishing can also finish what the iterations cannot: a very tight tolerance, or huge costs.
        let bar = if residual <= tolerance.max(1e-9) { residual.max(1e-3 * tolerance) } else { tolerance };
        let polished =
            (residual <= bar || self.mark.1 == SUSPICIOUS - 1).then(|| self.polish(program, workspace, bar));
        Ok((length, polished.flatten().unwrap_or(unknowns)))
    }

    /// The solution on an exact active set, if one is found whose residual is at most `bar`.
    fn polish(&self, program: &QuadraticProgram, workspace: &mut Workspace, bar: f64) -> Option<Vec<f64>> {
        // The answer is good already, so this must stay cheap.
        workspace.linear.may_pivot = false;
        let Workspace { lifting, vi, linear, unknowns } = workspace;
        let (mut pivoting, mut fewest) = (Pivoting::new(vi, self.interior.point()), usize::MAX);
        for _ in 0..POLISHING_ROUNDS {
            let (round, mut candidate) = (pivoting.round(linear).ok()?, unknowns.clone());
            vi.apply(&round.z, &mut candidate, lifting);
            match program.assess(&candidate).residuals.largest() {
                residual if residual <= bar => return Some(candidate),
                residual if residual > 1e-2 || round.changes == 0 || round.changes >= fewest => break,
                _ => fewest = round.changes,
            }
        }
        None
    }
}
