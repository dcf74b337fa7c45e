use faer::perm::PermRef;
use faer::sparse::linalg::amd;
use vi_core::Failure;

use super::{Square, Workspace};

/// Rows longer than this many times √n are ordered last without a look. faer's default of 10 lets
/// the ordering take quadratic time on the totals of a few large markets.
const DENSE_ROW: f64 = 2.0;

pub(super) struct Permutation {
    /// The original index at each place.
    pub(super) forward: Vec<usize>,
    pub(super) inverse: Vec<usize>,
}

impl Permutation {
    /// Room for a permutation that faer will write.
    pub(super) fn unset(n: usize) -> Self {
        Self { forward: vec![0; n], inverse: vec![0; n] }
    }

    /// An order that keeps the factors of M + Mᵀ sparse.
    pub(super) fn minimum_degree(matrix: &Square) -> Result<Self, Failure> {
        let (mut order, mut workspace) = (Self::unset(matrix.size()), Workspace::default());
        let stack = workspace.stack(amd::order_scratch::<usize>(matrix.size(), matrix.entries()));
        let control = amd::Control { dense: DENSE_ROW, aggressive: true };
        amd::order(&mut order.forward, &mut order.inverse, matrix.pattern(), control, stack)
            .map_err(|_| Failure::Subproblem)?;
        Ok(order)
    }

    pub(super) fn view(&self) -> PermRef<'_, usize> {
        PermRef::new_checked(&self.forward, &self.inverse, self.forward.len())
    }
}
