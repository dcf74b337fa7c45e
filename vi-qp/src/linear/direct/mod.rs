//! The direct solver, which picks the factorization that suits a system.

mod columns;
mod dense;
mod multifrontal;
mod ordering;
mod pivoted;
mod symmetric;

use faer::MatMut;
use faer::dyn_stack::{MemBuffer, MemStack, StackReq};
use vi_core::Failure;

use super::{LinearSolver, Structure, System};
use dense::Dense;
use multifrontal::Multifrontal;
use pivoted::Pivoted;
use symmetric::Symmetric;

/// Pivoted sparse LU is slower than dense LU once the factors fill this share of the matrix.
const FILLED: f64 = 0.1;

/// Dense LU does about this many multiplications in the time of one that sparse LU does entry by entry.
const DENSE_SPEEDUP: f64 = 20.0;

/// Supernodal kernels pay from this many multiplications for each entry of the factors.
const SUPERNODAL: f64 = 40.0;

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(super) enum Kernel {
    #[default]
    Dense,
    Symmetric,
    Multifrontal,
    Pivoted,
}

/// Solves by factorization, with the kernels of faer. It is the default.
///
/// | System | Factorization |
/// |---|---|
/// | Up to 60 free unknowns, or a quarter full | Dense Cholesky or LU |
/// | [`Definite`](Structure::Definite) | Sparse Cholesky |
/// | [`QuasiDefinite`](Structure::QuasiDefinite) | Sparse LDLᵀ |
/// | [`Unsymmetric`](Structure::Unsymmetric) | Multifrontal LU, which pivots only within supernodes |
/// | [`General`](Structure::General) | Sparse LU with partial pivoting, or dense LU if that would fill in |
///
/// Each keeps its symbolic analysis while the pattern stays the same.
#[derive(Default)]
pub struct Direct {
    pub(super) kernel: Kernel,
    dense: Dense,
    symmetric: Option<Symmetric>,
    multifrontal: Option<Multifrontal>,
    pivoted: Option<Pivoted>,
}

impl Direct {
    /// The solver.
    pub fn new() -> Self {
        Self::default()
    }

    fn choose(&mut self, system: &System) -> Result<Kernel, Failure> {
        Ok(match system.structure() {
            _ if system.is_dense() => Kernel::Dense,
            Structure::Definite | Structure::QuasiDefinite => Kernel::Symmetric,
            Structure::Unsymmetric => Kernel::Multifrontal,
            Structure::General => {
                let fill = analysed(&mut self.multifrontal, || Multifrontal::analyse(system.base))?.entries();
                let (n, work) =
                    (system.free().count() as f64, self.pivoted.as_ref().map_or(0.0, Pivoted::scalar_work));
                let is_filled = fill as f64 >= FILLED * n * n || DENSE_SPEEDUP * work >= n.powi(3) / 3.0;
                if is_filled { Kernel::Dense } else { Kernel::Pivoted }
            }
        })
    }
}

impl LinearSolver for Direct {
    fn prepare(&mut self, system: &System) -> Result<(), Failure> {
        // faer gives wrong answers in silence from the analysis of another pattern.
        if system.has_new_pattern() {
            (self.symmetric, self.multifrontal, self.pivoted) = (None, None, None);
        }
        let (last, matrix) = (self.kernel, system.base);
        self.kernel = self.choose(system)?;
        match self.kernel {
            Kernel::Dense => self.dense.factor(system),
            Kernel::Symmetric => {
                let is_repeated = last == Kernel::Symmetric && self.symmetric.is_some();
                analysed(&mut self.symmetric, || Symmetric::analyse(system))?.factor(system, is_repeated)
            }
            Kernel::Multifrontal => {
                analysed(&mut self.multifrontal, || Multifrontal::analyse(matrix))?.factor(system)
            }
            Kernel::Pivoted => analysed(&mut self.pivoted, || Pivoted::analyse(matrix))?.factor(system),
        }
    }

    fn solve(&mut self, _: &System, right: &[f64], _: f64, solution: &mut [f64]) -> Result<(), Failure> {
        match (self.kernel, &mut self.symmetric, &mut self.multifrontal, &mut self.pivoted) {
            (Kernel::Symmetric, Some(symmetric), _, _) => symmetric.solve(right, solution),
            (Kernel::Multifrontal, _, Some(multifrontal), _) => multifrontal.solve(right, solution),
            (Kernel::Pivoted, _, _, Some(pivoted)) => pivoted.solve(right, solution),
            _ => self.dense.solve(right, solution),
        }
        Ok(())
    }

    fn preparation_cost(&self) -> f64 {
        match (self.kernel, &self.symmetric, &self.multifrontal) {
            (Kernel::Symmetric, Some(symmetric), _) => symmetric.cost,
            (Kernel::Multifrontal | Kernel::Pivoted, _, Some(multifrontal)) => multifrontal.cost,
            _ => self.dense.cost(),
        }
    }
}

/// A dense block is factored about this many times faster, per operation, than a triangular solve runs.
const BLOCK_SPEEDUP: f64 = 5.0;

/// How many solves cost as much as a factorization whose columns have these numbers of entries.
fn cost_in_solves(column_lengths: impl Iterator<Item = usize>, speedup: f64) -> f64 {
    // Passing over the vectors costs a solve about as much as this many entries in each column.
    const OVERHEAD: f64 = 5.0;
    let add = |(factoring, solving): (f64, f64), length: f64| {
        (factoring + 0.5 * length * length, solving + 2.0 * (length + OVERHEAD))
    };
    let (factoring, solving) = column_lengths.map(|length| length as f64).fold((0.0, 1.0), add);
    factoring / speedup / solving
}

fn analysed<T>(
    slot: &mut Option<T>,
    analyse: impl FnOnce() -> Result<T, Failure>,
) -> Result<&mut T, Failure> {
    match slot {
        Some(analysis) => Ok(analysis),
        None => Ok(slot.insert(analyse()?)),
    }
}

fn as_column(values: &mut [f64]) -> MatMut<'_, f64> {
    let rows = values.len();
    MatMut::from_column_major_slice_mut(values, rows, 1)
}

/// Scratch memory for faer, kept from call to call.
#[derive(Default)]
struct Scratch(Option<MemBuffer>);

impl Scratch {
    fn stack(&mut self, needed: StackReq) -> &mut MemStack {
        self.0.take_if(|buffer| !MemStack::new(buffer).can_hold(needed));
        MemStack::new(self.0.get_or_insert_with(|| MemBuffer::new(needed)))
    }
}
