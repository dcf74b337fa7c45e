use faer::linalg::cholesky::llt;
use faer::linalg::lu::partial_pivoting as lu;
use faer::perm::PermRef;
use faer::{MatMut, MatRef, Par};
use vi_core::Failure;

use super::{BLOCK_SPEEDUP, Scratch, as_column, cost_in_solves};
use crate::linear::{Structure, System};

/// Dense Cholesky or LU of the rows and columns of the free unknowns.
#[derive(Default)]
pub(super) struct Dense {
    free: Vec<usize>,
    factors: Vec<f64>,
    /// The row permutation and its inverse, after LU.
    pivots: Option<(Vec<usize>, Vec<usize>)>,
    scratch: Scratch,
}

impl Dense {
    fn gather(&mut self, system: &System) -> Result<(), Failure> {
        self.free = system.free().collect();
        if self.free.len().pow(2) > self.factors.capacity() {
            self.factors = Vec::new();
            system.limits.check_memory((size_of::<f64>() * self.free.len().pow(2)) as f64)?;
        }
        self.factors.clear();
        self.factors.reserve_exact(self.free.len().pow(2));
        let mut column = vec![0.0; system.dimension()];
        for (at, &j) in self.free.iter().enumerate() {
            system.base.column(j).for_each(|(i, entry)| column[i] = entry);
            self.factors.extend(self.free.iter().map(|&i| system.signs[i] * std::mem::take(&mut column[i])));
            self.factors[at * self.free.len() + at] = system.diagonal(j);
        }
        Ok(())
    }

    pub(super) fn factor(&mut self, system: &System) -> Result<(), Failure> {
        self.gather(system)?;
        let (n, par) = (self.free.len(), system.par);
        let factors = MatMut::from_column_major_slice_mut(&mut self.factors, n, n);
        if system.structure() == Structure::Definite {
            self.pivots = None;
            let stack =
                self.scratch.stack(llt::factor::cholesky_in_place_scratch::<f64>(n, par, Default::default()));
            let outcome =
                llt::factor::cholesky_in_place(factors, Default::default(), par, stack, Default::default());
            return outcome.map(drop).map_err(|_| Failure::Subproblem);
        }
        let (forward, inverse) = self.pivots.insert((vec![0; n], vec![0; n]));
        let stack =
            self.scratch.stack(lu::factor::lu_in_place_scratch::<usize, f64>(n, n, par, Default::default()));
        lu::factor::lu_in_place(factors, forward, inverse, par, stack, Default::default());
        Ok(())
    }

    pub(super) fn solve(&mut self, right: &[f64], solution: &mut [f64]) {
        let n = self.free.len();
        let factors = MatRef::from_column_major_slice(&self.factors, n, n);
        let mut packed: Vec<f64> = self.free.iter().map(|&i| right[i]).collect();
        let stack = self.scratch.stack(lu::solve::solve_in_place_scratch::<usize, f64>(n, 1, Par::Seq));
        match &self.pivots {
            None => llt::solve::solve_in_place(factors, as_column(&mut packed), Par::Seq, stack),
            Some((forward, inverse)) => {
                let pivots = PermRef::new_checked(forward, inverse, n);
                lu::solve::solve_in_place(factors, factors, pivots, as_column(&mut packed), Par::Seq, stack);
            }
        }
        solution.copy_from_slice(right);
        self.free.iter().zip(packed).for_each(|(&i, value)| solution[i] = value);
    }

    pub(super) fn cost(&self) -> f64 {
        cost_in_solves(0..self.free.len(), BLOCK_SPEEDUP)
    }
}
