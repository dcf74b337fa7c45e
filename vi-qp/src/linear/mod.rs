//! Linear systems (M + D)z = b on a subset of the unknowns, by the kernel of faer that suits M.
//!
//! Unknowns outside the subset keep their place as rows of the identity, so one symbolic analysis
//! serves every active set. A small multiple of the identity makes singular systems solvable, and
//! iterative refinement takes its effect out again. faer can report success on a singular matrix,
//! so every solution is judged by its residual.

mod dense;
mod ordering;
mod scaling;
mod square;
mod symmetric;
mod unsymmetric;

use faer::dyn_stack::{MemBuffer, MemStack, StackReq};
use faer::{MatMut, Par};
use vi_core::Failure;
use vi_core::vector::{add_scaled, largest, max_norm};

use dense::Dense;
pub(crate) use square::Square;
use symmetric::Symmetric;
use unsymmetric::Unsymmetric;

/// Up to this many unknowns, or from this share of nonzero entries, dense kernels are faster.
const SMALL: usize = 60;
const DENSE_SHARE: f64 = 0.25;

/// What is added to the diagonal of the equilibrated matrix. LDLᵀ does not pivot, and needs more.
const SHIFT: f64 = 1e-12;
const SHIFT_WITHOUT_PIVOTING: f64 = 1e-9;
const LARGEST_SHIFT: f64 = 5e-8;

/// A solution whose residual is above this share of the data comes from a broken factorization.
const BACKWARD_ERROR: f64 = 1e-7;

const REFINEMENTS: usize = 8;

#[derive(Clone, Copy, Debug, PartialEq)]
enum Kernel {
    Dense,
    Cholesky,
    Ldlt,
    Lu,
}

pub(crate) struct Refined {
    pub(crate) solution: Vec<f64>,
    /// The largest entry of the residual.
    pub(crate) error: f64,
    /// The part of it that the regularization accounts for. The rest is rounding.
    pub(crate) bias: f64,
}

/// Factorizations of one equilibrated matrix, which keep their analysis while its pattern stays.
pub(crate) struct Linear {
    /// The matrix last factored: signed, with D, the shift and the identity rows.
    work: Square,
    signs: Option<Vec<f64>>,
    /// Whether a symmetric kernel has failed on this matrix.
    needs_pivoting: bool,
    free: Vec<usize>,
    kernel: Kernel,
    shift: f64,
    /// The fixed unknowns, if the last factorization is of the loaded matrix itself.
    reusable: Option<Vec<bool>>,
    dense: Dense,
    symmetric: Option<Symmetric>,
    unsymmetric: Option<Unsymmetric>,
    /// Whether a symmetric matrix may go to LU, whose fill can be far greater.
    pub(crate) may_pivot: bool,
    pub(crate) par: Par,
}

impl Default for Linear {
    fn default() -> Self {
        Self {
            work: Square::with_capacity(0),
            signs: None,
            needs_pivoting: false,
            free: Vec::new(),
            kernel: Kernel::Dense,
            shift: 0.0,
            reusable: None,
            dense: Dense::default(),
            symmetric: None,
            unsymmetric: None,
            may_pivot: true,
            par: Par::Seq,
        }
    }
}

impl Linear {
    /// Announces the matrix of the next factorizations.
    pub(crate) fn load(&mut self, matrix: &Square) {
        // faer gives wrong answers in silence from the analysis of another pattern.
        if !self.work.has_pattern_of(matrix) {
            (self.work, self.symmetric, self.unsymmetric) = (Square::with_capacity(0), None, None);
        }
        self.signs = matrix.symmetrizing_signs();
        (self.needs_pivoting, self.reusable) = (false, None);
    }

    /// Whether the matrix is that of a QP in its first unknowns: symmetric in them, and as a whole
    /// once the signs of some later rows are changed.
    pub(crate) fn is_symmetric_in(&self, unknowns: usize) -> bool {
        self.signs.as_ref().is_some_and(|signs| signs.iter().take(unknowns).all(|&sign| sign > 0.0))
    }

    fn is_symmetric(&self) -> bool {
        self.is_symmetric_in(usize::MAX)
    }

    fn sign(signs: &Option<Vec<f64>>, i: usize) -> f64 {
        signs.as_ref().map_or(1.0, |signs| signs[i])
    }

    /// Factors the loaded `matrix` on the unknowns that are not `fixed`, unless that was the last thing done.
    pub(crate) fn factor(&mut self, matrix: &Square, fixed: &[bool]) -> Result<(), Failure> {
        if self.reusable.as_deref() != Some(fixed) {
            self.factor_with(matrix, |_| 0.0, fixed, SHIFT_WITHOUT_PIVOTING)?;
            self.reusable = Some(fixed.to_vec());
        }
        Ok(())
    }

    /// Factors the loaded `matrix` plus `diagonal(i)`, on the unknowns that are not `fixed`.
    pub(crate) fn factor_with(
        &mut self,
        matrix: &Square,
        diagonal: impl Fn(usize) -> f64,
        fixed: &[bool],
        shift: f64,
    ) -> Result<(), Failure> {
        let n = matrix.size();
        self.reusable = None;
        self.free.clear();
        self.free.extend((0..n).filter(|&i| !fixed[i]));
        self.kernel = match &self.signs {
            _ if self.free.len() <= SMALL || matrix.entries() as f64 >= DENSE_SHARE * (n * n) as f64 => {
                Kernel::Dense
            }
            Some(_) if self.needs_pivoting => Kernel::Lu,
            Some(_) if self.is_symmetric() => Kernel::Cholesky,
            Some(_) => Kernel::Ldlt,
            None => Kernel::Lu,
        };
        self.shift = if self.kernel == Kernel::Ldlt { shift } else { shift.min(SHIFT) };

        if self.work.size() == n {
            self.work.values.copy_from_slice(&matrix.values);
        } else {
            self.work = matrix.clone();
        }
        let sign = |i: usize| Self::sign(&self.signs, i);
        self.work.scale(|i, j| if fixed[i] || fixed[j] { 0.0 } else { sign(i) });
        for (i, &fixed) in fixed.iter().enumerate() {
            *self.work.diagonal_mut(i) += if fixed { 1.0 } else { sign(i) * (diagonal(i) + self.shift) };
        }
        self.factor_work().or_else(|_| self.stabilize())
    }

    fn factor_work(&mut self) -> Result<(), Failure> {
        let (work, par, symmetric) = (&self.work, self.par, self.is_symmetric());
        match self.kernel {
            Kernel::Dense => self.dense.factor(work, &self.free, symmetric, par),
            Kernel::Cholesky => {
                analysed(&mut self.symmetric, || Symmetric::analyse(work))?.cholesky(work, par)
            }
            Kernel::Ldlt => analysed(&mut self.symmetric, || Symmetric::analyse(work))?.ldlt(work, par),
            Kernel::Lu => analysed(&mut self.unsymmetric, || Unsymmetric::analyse(work))?.factor(work, par),
        }
    }

    /// Factors the last matrix again in a more stable way, if there is one: LDLᵀ with a larger shift,
    /// and then LU, which is kept for the loaded matrix.
    pub(crate) fn stabilize(&mut self) -> Result<(), Failure> {
        loop {
            let (kernel, shift) = match self.kernel {
                Kernel::Ldlt if self.shift < LARGEST_SHIFT => (Kernel::Ldlt, 100.0 * self.shift),
                Kernel::Ldlt | Kernel::Cholesky if self.may_pivot => (Kernel::Lu, SHIFT.min(self.shift)),
                _ => return Err(Failure::Subproblem),
            };
            for &i in &self.free {
                *self.work.diagonal_mut(i) += Self::sign(&self.signs, i) * (shift - self.shift);
            }
            (self.kernel, self.shift, self.needs_pivoting) = (kernel, shift, kernel == Kernel::Lu);
            if self.factor_work().is_ok() {
                return Ok(());
            }
        }
    }

    /// The shift of the last factorization.
    pub(crate) fn shift(&self) -> f64 {
        self.shift
    }

    /// The solution for this right-hand side, with 0 for the fixed unknowns, refined until the residual
    /// is `accuracy` times the right-hand side. Unstable factors are [stabilized](Self::stabilize).
    ///
    /// If the system is singular and has no solution, the result is huge along the null space.
    pub(crate) fn solve(&mut self, right: &[f64], accuracy: f64) -> Result<Vec<f64>, Failure> {
        let size = largest(self.free.iter().map(|&i| right[i]));
        let Refined { solution, error, .. } = self.refined(right, accuracy * size);
        if error.is_finite() && error <= BACKWARD_ERROR * (size + max_norm(&solution)) {
            return Ok(solution);
        }
        self.stabilize()?;
        self.solve(right, accuracy)
    }

    /// The solution of the regularized system, unchecked.
    pub(crate) fn rough(&mut self, right: &[f64]) -> Vec<f64> {
        let mut solution = self.signed(right);
        self.substitute(&mut solution);
        solution
    }

    /// A solution, refined until its residual is at most `target` or stops falling.
    pub(crate) fn refined(&mut self, right: &[f64], target: f64) -> Refined {
        let signed = self.signed(right);
        let mut best = Refined { solution: Vec::new(), error: f64::INFINITY, bias: 0.0 };
        let mut residual = signed.clone();
        for round in 0..REFINEMENTS {
            let mut solution = std::mem::replace(&mut residual, signed.clone());
            self.substitute(&mut solution);
            let bias = self.shift * max_norm(&solution);
            add_scaled(&mut solution, 1.0, &best.solution);
            self.work.add_product(-1.0, &solution, &mut residual);
            self.free
                .iter()
                .for_each(|&i| residual[i] += Self::sign(&self.signs, i) * self.shift * solution[i]);
            let (last, error) = (best.error, max_norm(&residual));
            if round == 0 || error < last {
                best = Refined { solution, error, bias };
            }
            if error <= target || error >= 0.25 * last {
                break;
            }
        }
        best
    }

    fn signed(&self, right: &[f64]) -> Vec<f64> {
        let mut signed = vec![0.0; right.len()];
        self.free.iter().for_each(|&i| signed[i] = Self::sign(&self.signs, i) * right[i]);
        signed
    }

    fn substitute(&mut self, right: &mut [f64]) {
        match (self.kernel, &mut self.symmetric, &mut self.unsymmetric) {
            (Kernel::Cholesky | Kernel::Ldlt, Some(symmetric), _) => symmetric.solve(right),
            (Kernel::Lu, _, Some(unsymmetric)) => unsymmetric.solve(right),
            _ => self.dense.solve(&self.free, right),
        }
    }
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
struct Workspace(Option<MemBuffer>);

impl Workspace {
    fn stack(&mut self, needed: StackReq) -> &mut MemStack {
        self.0.take_if(|buffer| !MemStack::new(buffer).can_hold(needed));
        MemStack::new(self.0.get_or_insert_with(|| MemBuffer::new(needed)))
    }
}

#[cfg(test)]
mod tests;
