use faer::Par;
use vi_core::{Context, Failure, Limits, Matrix};

use super::{Algorithm, BoxVi};
use crate::lifted::Lifting;
use crate::linear::Refiner;

/// From this many entries, threads pay for themselves.
const PARALLEL: usize = 100_000;

/// A forcing term is at most the first figure, and at most the second times the square of the last step's reduction.
const FORCING: (f64, f64) = (1e-3, 0.1);

/// What one affine VI on a set hands on to the next: the analysis of its matrix, and its multipliers.
pub(crate) struct Workspace {
    pub(crate) lifting: Lifting,
    pub(crate) vi: BoxVi,
    pub(crate) refiner: Refiner,
    /// The last solution: x, then λ.
    pub(crate) unknowns: Vec<f64>,
    /// The residual at the last center, if the subproblems are truncated.
    pub(crate) last_residual: Option<f64>,
}

impl Workspace {
    /// For the map with this matrix plus shift·I.
    pub(crate) fn new(lifting: Lifting, matrix: &Matrix, shift: f64) -> Self {
        Self::with_refiner(lifting, matrix, shift, Refiner::default())
    }

    /// As [`new`](Self::new), with a chosen linear solver.
    pub(crate) fn with_refiner(lifting: Lifting, matrix: &Matrix, shift: f64, mut refiner: Refiner) -> Self {
        let vi = BoxVi::new(lifting.matrix(matrix, shift).pruned(None), &lifting);
        refiner.load(&vi.scaled);
        Self { unknowns: lifting.origin(), lifting, vi, refiner, last_residual: None }
    }

    /// Changes the set, and forgets the last solution. The matrix must be [loaded](Self::load) next.
    pub(crate) fn restart(&mut self, lifting: Lifting) {
        (self.unknowns, self.lifting) = (lifting.origin(), lifting);
    }

    /// Changes the matrix. If it stays the same, so do its factors.
    pub(crate) fn load(&mut self, matrix: &Matrix, shift: f64) {
        self.vi =
            BoxVi::new(self.lifting.matrix(matrix, shift).pruned(Some(self.vi.matrix())), &self.lifting);
        self.refiner.load(&self.vi.scaled);
    }

    pub(crate) fn x(&self) -> &[f64] {
        &self.unknowns[..self.lifting.variables()]
    }

    pub(crate) fn multipliers(&self) -> &[f64] {
        &self.unknowns[self.lifting.variables()..]
    }

    /// The unknowns after a step from them.
    pub(crate) fn moved(&self, step: &[f64]) -> Vec<f64> {
        let mut unknowns = self.unknowns.clone();
        self.vi.apply(step, &mut unknowns, &self.lifting);
        unknowns
    }

    /// Moves the unknowns to the solution, given the map's value `f` at their x.
    pub(crate) fn solve(&mut self, f: &[f64], limits: &Limits, algorithm: Algorithm) -> Result<(), Failure> {
        self.refiner.set_limits(limits);
        self.vi.center(&self.lifting, &self.unknowns, f);
        if self.vi.initial.is_infinite() {
            return Err(Failure::Subproblem);
        }
        if let Some(last) = &mut self.last_residual {
            let reduction = self.vi.initial / std::mem::replace(last, self.vi.initial);
            self.vi.forcing = (reduction * reduction * FORCING.1).min(FORCING.0);
        }
        if self.vi.initial > 0.0 {
            let step = algorithm(limits, &self.vi, &mut self.refiner)?;
            self.unknowns = self.moved(&step);
        }
        Ok(())
    }

    /// Does `work` on the solver's threads if the matrix is large enough.
    pub(crate) fn on_threads<R: Send>(
        &mut self,
        context: &Context,
        work: impl FnOnce(&mut Self) -> R + Send,
    ) -> R {
        let large = self.vi.matrix().entries() >= PARALLEL;
        let on = |threads: usize| {
            self.refiner.set_par(if threads > 1 { Par::rayon(threads) } else { Par::Seq });
            work(self)
        };
        if large { context.parallel(on) } else { on(1) }
    }
}
