//! Accurate solutions from a linear solver that may be inexact or unstable.
//!
//! The solver gets the matrix plus a small positive diagonal, which makes singular systems solvable and lets
//! factorizations do without pivoting. Its answers then precondition a Krylov method on the true
//! matrix, the generalized conjugate residual method, which takes the regularization out again.
//! A factorization can report success on a singular matrix, so every solution is judged by its residual.

use std::sync::Arc;

use faer::Par;
use vi_core::vector::{add_scaled, dot, largest, max_norm};
use vi_core::{Failure, unless_final};

use super::regularization::Regularization;
use super::system::Change;
use super::{Direct, LinearSolver, Scaled, Structure, System};

/// An error this many times the tolerated one is poor. Another factorization is in order if it happens
/// several times in a row, or if it is intolerable, or if the system has so few unknowns that pivoting is cheap.
const POOR: f64 = 5.0;
const STRIKES: usize = 3;
const INTOLERABLE: f64 = 100.0;
const CHEAP: usize = 200;

/// A system is factored again with other regularization this often before it is pivoted, and this often in all.
const REPEATS_WITHOUT_PIVOTING: usize = 3;
const MOST_REPEATS: usize = 5;

/// An error within this factor of the regularization's bias is put down to it.
const BIAS_SHARE: f64 = 3.0;

/// A solution whose residual is above this share of the data comes from a broken factorization.
const BACKWARD_ERROR: f64 = 1e-7;

/// The accuracy that one call of the solver is asked for is at best this, which an iterative one can reach.
const BEST_ACCURACY: f64 = 1e-10;

/// Refinement takes this many solves at most, and ends after this many in a row that do not halve the error.
const MOST_SOLVES: usize = 12;
const PATIENCE: usize = 2;

/// Poses the systems of one matrix to a linear solver, and refines its solutions.
pub(crate) struct Refiner {
    solver: Box<dyn LinearSolver>,
    posed: Posed,
    regularization: Regularization,
    /// The structure that the loaded matrix is still believed to have.
    believed: Structure,
    /// Whether the solver is prepared for the loaded matrix itself, with no diagonal added.
    is_plain: bool,
    /// How often the present system has been factored again, and how many solutions in a row have been poor.
    repeats: usize,
    strikes: usize,
    /// Whether unstable factors may be replaced by pivoted ones, whose fill can be far greater.
    pub(crate) may_pivot: bool,
    signed: Vec<f64>,
}

/// What a [`System`] borrows.
struct Posed {
    scaled: Arc<Scaled>,
    /// The diagonal that belongs to the system, and that plus the regularization.
    diagonal: Vec<f64>,
    regularized: Vec<f64>,
    ones: Vec<f64>,
    fixed: Vec<bool>,
    structure: Structure,
    change: Change,
    par: Par,
}

impl Posed {
    fn system(&self) -> System<'_> {
        let signs = self.scaled.signs.as_ref().filter(|_| self.structure.is_symmetric());
        System {
            base: &self.scaled.matrix,
            added: &self.regularized,
            signs: signs.unwrap_or(&self.ones),
            fixed: &self.fixed,
            structure: self.structure,
            change: self.change,
            par: self.par,
        }
    }

    /// Writes the product of the unregularized matrix with x, which is 0 on the fixed unknowns.
    fn apply(&self, x: &[f64], out: &mut [f64]) {
        out.iter_mut().zip(x).zip(&self.diagonal).for_each(|((out, x), diagonal)| *out = diagonal * x);
        self.scaled.matrix.add_product(1.0, x, out);
        out.iter_mut().zip(&self.fixed).for_each(|(out, &fixed)| *out = if fixed { 0.0 } else { *out });
    }
}

impl Default for Refiner {
    fn default() -> Self {
        Self::new(Box::new(Direct::new()))
    }
}

impl Refiner {
    pub(crate) fn new(solver: Box<dyn LinearSolver>) -> Self {
        let [diagonal, regularized, ones, signed] = Default::default();
        let (structure, change) = (Structure::General, Change::Pattern);
        let (scaled, fixed) = Default::default();
        Self {
            solver,
            posed: Posed { scaled, diagonal, regularized, ones, fixed, structure, change, par: Par::Seq },
            regularization: Regularization::new(0, 0),
            believed: structure,
            is_plain: false,
            repeats: 0,
            strikes: 0,
            may_pivot: true,
            signed,
        }
    }

    /// Sets the matrix of the next systems. If it stays the same, so do its factors.
    pub(crate) fn load(&mut self, scaled: &Arc<Scaled>) {
        let last = std::mem::replace(&mut self.posed.scaled, scaled.clone());
        if last.matrix == scaled.matrix {
            return;
        }
        let change =
            if last.matrix.has_pattern_of(&scaled.matrix) { Change::Values } else { Change::Pattern };
        self.posed.change = self.posed.change.max(change);
        self.posed.ones.resize(scaled.matrix.size(), 1.0);
        self.forget_failures();
    }

    /// Goes back to the structure that the loaded matrix appears to have.
    pub(crate) fn forget_failures(&mut self) {
        self.is_plain = false;
        self.believed = match &self.posed.scaled.signs {
            None => Structure::Unsymmetric,
            Some(signs) if signs.contains(&-1.0) => Structure::QuasiDefinite,
            Some(_) => Structure::Definite,
        };
    }

    pub(crate) fn par(&self) -> Par {
        self.posed.par
    }

    pub(crate) fn set_par(&mut self, par: Par) {
        self.posed.par = par;
    }

    /// How many solves cost as much as a factorization.
    pub(crate) fn factorization_cost(&self) -> f64 {
        self.solver.preparation_cost()
    }

    /// Factors the matrix on the unknowns that are not `fixed`, unless that was the last thing done.
    pub(crate) fn factor(&mut self, fixed: &[bool]) -> Result<(), Failure> {
        if !(self.is_plain && self.posed.fixed == fixed) {
            self.factor_with(&vec![0.0; fixed.len()], fixed, self.new_regularization())?;
            self.is_plain = true;
        }
        Ok(())
    }

    /// The regularization to begin a sequence of systems with.
    pub(crate) fn new_regularization(&self) -> Regularization {
        Regularization::new(self.posed.scaled.variables, self.posed.scaled.matrix.size())
    }

    /// The regularization for the next system of a sequence.
    pub(crate) fn next_regularization(&self) -> Regularization {
        let mut next = self.regularization.clone();
        next.ease();
        next
    }

    /// Factors the matrix plus a `diagonal`, on the unknowns that are not `fixed`.
    pub(crate) fn factor_with(
        &mut self,
        diagonal: &[f64],
        fixed: &[bool],
        regularization: Regularization,
    ) -> Result<(), Failure> {
        let posed = &mut self.posed;
        if posed.fixed != fixed {
            fixed.clone_into(&mut posed.fixed);
            posed.change = posed.change.max(Change::Values);
        }
        diagonal.clone_into(&mut posed.diagonal);
        (self.regularization, self.is_plain, self.repeats) = (regularization, false, 0);
        self.prepare_stably()
    }

    /// Prepares the solver, in ever more stable ways until it succeeds.
    fn prepare_stably(&mut self) -> Result<(), Failure> {
        while unless_final(self.prepare())?.is_none() {
            self.choose_more_stable()?;
        }
        Ok(())
    }

    /// More regularization, and then pivoting, which is kept for the loaded matrix.
    fn choose_more_stable(&mut self) -> Result<(), Failure> {
        let is_raised = !self.has_stable_factors() && self.regularization.raise(false);
        if is_raised || self.begin_pivoting() { Ok(()) } else { Err(Failure::Subproblem) }
    }

    fn has_stable_factors(&self) -> bool {
        matches!(self.posed.structure, Structure::Definite | Structure::General)
    }

    fn is_cheap_to_pivot(&self) -> bool {
        self.posed.fixed.len() <= CHEAP
    }

    /// Turns to pivoting, and tells whether that was still open.
    fn begin_pivoting(&mut self) -> bool {
        let is_open =
            self.posed.structure != Structure::General && (self.may_pivot || self.is_cheap_to_pivot());
        self.believed = if is_open { Structure::General } else { self.believed };
        is_open
    }

    fn prepare(&mut self) -> Result<(), Failure> {
        let posed = &mut self.posed;
        // Pivoting costs a dense factorization little.
        let is_pivoted = self.believed != Structure::Definite && posed.system().is_dense();
        let structure = if is_pivoted { Structure::General } else { self.believed };
        if std::mem::replace(&mut posed.structure, structure) != structure {
            posed.change = posed.change.max(Change::Values);
        }
        if self.has_stable_factors() {
            self.regularization.for_stable_factors();
        }
        self.posed.regularized.clone_from(&self.posed.diagonal);
        self.regularization.add_to(&mut self.posed.regularized);
        let outcome = self.solver.prepare(&self.posed.system());
        self.posed.change = Change::Diagonal;
        outcome
    }

    /// The solution for this right-hand side, with 0 for the fixed unknowns, refined until the residual
    /// is `accuracy` times the right-hand side. Unstable factors are replaced.
    ///
    /// If the system is singular and has no solution, the result is huge along the null space.
    pub(crate) fn solve(&mut self, right: &[f64], accuracy: f64) -> Result<Vec<f64>, Failure> {
        let size =
            largest(right.iter().zip(&self.posed.fixed).filter(|(_, fixed)| !**fixed).map(|entry| *entry.0));
        let mut solution = vec![0.0; right.len()];
        if size == 0.0 {
            return Ok(solution);
        }
        let weights = vec![(accuracy * size).max(f64::MIN_POSITIVE).recip(); right.len()];
        loop {
            self.estimate(right, accuracy, &mut solution)?;
            let error = self.refine(right, &weights, &mut solution)? / weights[0];
            if error.is_finite()
                && error <= (accuracy * size).max(BACKWARD_ERROR * (size + max_norm(&solution)))
            {
                return Ok(solution);
            }
            let was_plain = std::mem::take(&mut self.is_plain);
            self.choose_more_stable()?;
            self.prepare_stably()?;
            self.is_plain = was_plain;
        }
    }

    /// One solve of the regularized system, unchecked. If the solver fails, the solution is NaN.
    pub(crate) fn estimate(
        &mut self,
        right: &[f64],
        accuracy: f64,
        solution: &mut [f64],
    ) -> Result<(), Failure> {
        let system = self.posed.system();
        let entries = right.iter().zip(system.signs).zip(system.fixed);
        self.signed.clear();
        self.signed.extend(entries.map(|((right, sign), &fixed)| if fixed { 0.0 } else { sign * right }));
        solution.fill(0.0);
        match self.solver.solve(&system, &self.signed, accuracy.max(BEST_ACCURACY), solution) {
            Err(failure) if failure.is_final() => return Err(failure),
            Err(_) => solution.fill(f64::NAN),
            Ok(()) => solution
                .iter_mut()
                .zip(system.fixed)
                .for_each(|(x, &fixed)| *x = if fixed { 0.0 } else { *x }),
        }
        Ok(())
    }

    /// Improves an [estimate](Self::estimate) until no residual times its weight is above 1. If that fails by far,
    /// the system is factored in another way and the result is false: the caller should estimate again.
    pub(crate) fn refine_or_refactor(
        &mut self,
        right: &[f64],
        weights: &[f64],
        solution: &mut [f64],
    ) -> Result<bool, Failure> {
        let bias = self.regularization.observe(solution, weights);
        let error = self.refine(right, weights, solution)?;
        self.strikes = if error <= POOR { 0 } else { self.strikes + 1 };
        let can_wait = error <= INTOLERABLE && self.strikes < STRIKES && !self.is_cheap_to_pivot();
        if self.strikes == 0 || can_wait || self.repeats == MOST_REPEATS {
            return Ok(true);
        }
        let is_time_to_pivot = self.repeats >= REPEATS_WITHOUT_PIVOTING || self.is_cheap_to_pivot();
        // Too much regularization holds the solution back, and too little makes the factors unstable.
        let is_changed = if is_time_to_pivot && !self.has_stable_factors() {
            self.begin_pivoting()
        } else if bias.is_finite() && error <= BIAS_SHARE * bias {
            self.regularization.reduce()
        } else {
            self.regularization.raise(self.has_stable_factors())
        };
        self.repeats += 1;
        if is_changed { self.prepare_stably().map(|()| false) } else { Ok(true) }
    }

    /// Writes the residual of x, times the weights, and returns its largest entry.
    fn residual(&self, right: &[f64], weights: &[f64], x: &[f64], out: &mut [f64]) -> f64 {
        self.posed.apply(x, out);
        for (((out, right), weight), &fixed) in out.iter_mut().zip(right).zip(weights).zip(&self.posed.fixed)
        {
            *out = if fixed { 0.0 } else { weight * (right - *out) };
        }
        max_norm(out)
    }

    /// Improves `solution` until no residual times its weight is above 1, or they stop falling. Returns the
    /// largest of those products.
    fn refine(&mut self, right: &[f64], weights: &[f64], solution: &mut [f64]) -> Result<f64, Failure> {
        let mut residual = vec![0.0; right.len()];
        let mut least = self.residual(right, weights, solution, &mut residual);
        if least <= 1.0 || least.is_infinite() {
            return Ok(least);
        }
        // Directions, each with its weighted image under the matrix. The images are orthonormal.
        let mut basis: Vec<(Vec<f64>, Vec<f64>)> = Vec::new();
        let (mut iterate, mut idle) = (solution.to_vec(), 0);
        while least > 1.0 && basis.len() < MOST_SOLVES && idle < PATIENCE {
            let mut image: Vec<f64> =
                residual.iter().zip(weights).map(|(residual, weight)| residual / weight).collect();
            let mut direction = vec![0.0; right.len()];
            self.estimate(&image, least.recip(), &mut direction)?;
            self.posed.apply(&direction, &mut image);
            image.iter_mut().zip(weights).for_each(|(image, weight)| *image *= weight);
            for (earlier, its_image) in &basis {
                let overlap = dot(&image, its_image);
                add_scaled(&mut direction, -overlap, earlier);
                add_scaled(&mut image, -overlap, its_image);
            }
            let scale = dot(&image, &image).sqrt().recip();
            if !scale.is_normal() {
                break;
            }
            direction.iter_mut().chain(&mut image).for_each(|entry| *entry *= scale);
            add_scaled(&mut iterate, dot(&residual, &image), &direction);
            basis.push((direction, image));

            // On a singular system a small gain can cost a huge move along the null space, and is not kept.
            let error = self.residual(right, weights, &iterate, &mut residual);
            if error <= (0.5 * least).max(1.0) {
                solution.copy_from_slice(&iterate);
                (least, idle) = (error, 0);
            } else {
                idle += 1;
            }
        }
        Ok(least)
    }
}
