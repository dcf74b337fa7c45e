use faer::linalg::cholesky::llt;
use faer::linalg::lu::partial_pivoting as lu;
use faer::perm::PermRef;
use faer::{Mat, Par};
use vi_core::Failure;

use super::{Square, Workspace, as_column};

/// Dense Cholesky or LU of the rows and columns of the free unknowns.
pub(super) struct Dense {
    factors: Mat<f64>,
    /// The row permutation and its inverse, after LU.
    pivots: Option<(Vec<usize>, Vec<usize>)>,
    workspace: Workspace,
}

impl Default for Dense {
    fn default() -> Self {
        Self { factors: Mat::new(), pivots: None, workspace: Workspace::default() }
    }
}

impl Dense {
    pub(super) fn factor(
        &mut self,
        matrix: &Square,
        free: &[usize],
        symmetric: bool,
        par: Par,
    ) -> Result<(), Failure> {
        let n = free.len();
        let mut place = vec![None; matrix.size()];
        free.iter().enumerate().for_each(|(at, &i)| place[i] = Some(at));
        let gathered = || {
            let mut dense = Mat::zeros(n, n);
            for (at, &j) in free.iter().enumerate() {
                let column = dense.col_as_slice_mut(at);
                matrix
                    .column(j)
                    .filter_map(|(i, value)| Some((place[i]?, value)))
                    .for_each(|(i, value)| column[i] = value);
            }
            dense
        };

        self.pivots = None;
        if symmetric {
            self.factors = gathered();
            let stack = self.workspace.stack(llt::factor::cholesky_in_place_scratch::<f64>(
                n,
                par,
                Default::default(),
            ));
            if llt::factor::cholesky_in_place(
                self.factors.as_mut(),
                Default::default(),
                par,
                stack,
                Default::default(),
            )
            .is_ok()
            {
                return Ok(());
            }
        }
        self.factors = gathered();
        let (forward, inverse) = self.pivots.insert((vec![0; n], vec![0; n]));
        let stack = self.workspace.stack(lu::factor::lu_in_place_scratch::<usize, f64>(
            n,
            n,
            par,
            Default::default(),
        ));
        lu::factor::lu_in_place(self.factors.as_mut(), forward, inverse, par, stack, Default::default());
        Ok(())
    }

    pub(super) fn solve(&mut self, free: &[usize], right: &mut [f64]) {
        let (n, factors) = (free.len(), self.factors.as_ref());
        let mut packed: Vec<f64> = free.iter().map(|&i| right[i]).collect();
        let stack = self.workspace.stack(lu::solve::solve_in_place_scratch::<usize, f64>(n, 1, Par::Seq));
        match &self.pivots {
            None => llt::solve::solve_in_place(factors, as_column(&mut packed), Par::Seq, stack),
            Some((forward, inverse)) => {
                let pivots = PermRef::new_checked(forward, inverse, n);
                lu::solve::solve_in_place(factors, factors, pivots, as_column(&mut packed), Par::Seq, stack);
            }
        }
        free.iter().zip(packed).for_each(|(&i, value)| right[i] = value);
    }
}
