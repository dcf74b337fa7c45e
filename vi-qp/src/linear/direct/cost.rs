//! What a factorization would cost, from the ordering alone.

use faer::Par;
use vi_core::{Failure, Limits};

use super::interruptible::interruptibly;
use super::ordering::Permutation;
use super::{LONG_ANALYSIS, Square};

/// The bytes that Cholesky's method needs for each entry of its factor, with indices and scratch memory. LU needs twice that.
const BYTES: f64 = 20.0;

/// Dense kernels do this many multiplications in the time that a sparse product takes for one entry.
const KERNEL_SPEEDUP: f64 = 12.0;

/// Assembling a factor and solving with it cost this many passes over its entries.
const PASSES: f64 = 8.0;

/// The size of a Cholesky factor.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Fill {
    pub(super) entries: f64,
    pub(super) multiplications: f64,
}

impl Fill {
    pub(crate) fn dense(n: usize) -> Self {
        let n = n as f64;
        Self { entries: 0.5 * n * n, multiplications: n.powi(3) / 6.0 }
    }

    /// That of the pattern of M + Mᵀ.
    pub(crate) fn of(limits: &Limits, matrix: &Square) -> Result<Self, Failure> {
        let analyse = |matrix: &Square| Permutation::minimum_degree(matrix).map(|order| order.fill);
        match matrix {
            _ if matrix.is_dense() => Ok(Self::dense(matrix.size())),
            _ if matrix.entries() < LONG_ANALYSIS => analyse(matrix),
            _ => {
                let matrix = matrix.clone();
                interruptibly(limits, Par::Seq, move |_| analyse(&matrix))?
            }
        }
    }

    pub(super) fn bytes(self, is_symmetric: bool) -> f64 {
        BYTES * self.entries * if is_symmetric { 1.0 } else { 2.0 }
    }

    /// The cost of one factorization, in entries of a sparse product. It is infinite if there is no room for the factors.
    pub(crate) fn price(self, limits: &Limits, is_symmetric: bool) -> f64 {
        let work = self.multiplications / KERNEL_SPEEDUP + PASSES * self.entries;
        match limits.check_memory(self.bytes(is_symmetric)) {
            Ok(()) => work * if is_symmetric { 1.0 } else { 2.0 },
            Err(_) => f64::INFINITY,
        }
    }
}
