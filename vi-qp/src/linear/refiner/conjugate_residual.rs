//! Refinement by the generalized conjugate residual method, with the linear solver as its preconditioner.
//!
//! Plain iterative refinement crawls along the few directions in which the regularization outweighs the matrix. A
//! Krylov method removes them in as many steps. This one allows a solver that is itself iterative.

use vi_core::Failure;
use vi_core::vector::{add_scaled, dot, max_norm};

use super::{Refiner, unlocked};

/// The accuracy that one call of the solver is asked for is at best this, which an iterative one can reach.
const BEST_ACCURACY: f64 = 1e-10;

/// Refinement takes this many solves at most, and ends after this many in a row that do not halve the error.
const MOST_SOLVES: usize = 12;
const PATIENCE: usize = 2;

impl Refiner {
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
        match unlocked(&mut self.solver).solve(&system, &self.signed, accuracy.max(BEST_ACCURACY), solution) {
            Err(failure) if failure.is_final() => return Err(failure),
            Err(_) => solution.fill(f64::NAN),
            Ok(()) => solution
                .iter_mut()
                .zip(system.fixed)
                .for_each(|(x, &fixed)| *x = if fixed { 0.0 } else { *x }),
        }
        Ok(())
    }

    /// Writes the product of the unregularized matrix with x, which is 0 on the fixed unknowns.
    fn apply(&self, x: &[f64], out: &mut [f64]) {
        out.iter_mut().zip(x).zip(&self.posed.diagonal).for_each(|((out, x), diagonal)| *out = diagonal * x);
        self.posed.scaled.matrix.add_product(1.0, x, out);
        out.iter_mut().zip(&self.posed.fixed).for_each(|(out, &fixed)| *out = if fixed { 0.0 } else { *out });
    }

    /// Writes the residual of x, times the weights, and returns its largest entry.
    fn residual(&self, right: &[f64], weights: &[f64], x: &[f64], out: &mut [f64]) -> f64 {
        self.apply(x, out);
        for (((out, right), weight), &fixed) in out.iter_mut().zip(right).zip(weights).zip(&self.posed.fixed)
        {
            *out = if fixed { 0.0 } else { weight * (right - *out) };
        }
        max_norm(out)
    }

    /// Improves `solution` until no residual times its weight is above 1, or they stop falling. Returns the
    /// largest of those products.
    pub(super) fn refine(
        &mut self,
        right: &[f64],
        weights: &[f64],
        solution: &mut [f64],
    ) -> Result<f64, Failure> {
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
            self.apply(&direction, &mut image);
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
