//! A VI on bounds and rows, as a larger VI on bounds alone.
//!
//! The unknowns are x, a multiplier λ for each finite side of each row, and the totals t of the
//! matrix S + UV. With A the rows, the matrix is
//!
//! ```text
//!     S  −Aᵀ  U      x
//!     A   0   0      λ
//!    −V   0   I      t
//! ```
//!
//! which is monotone in (x, λ) whenever S + UV is in x.

use sprs::CsMat;
use vi_core::set::Constraints;
use vi_core::{Error, Failure, Matrix, Problem, Triplets};

use crate::linear::Square;

pub(crate) struct Lifting {
    /// A, with a row for each multiplier.
    rows: CsMat<f64>,
    rows_transposed: CsMat<f64>,
    /// The side of its row that each multiplier belongs to.
    sides: Vec<f64>,
    /// Bounds on x and λ.
    pub(crate) lower: Vec<f64>,
    pub(crate) upper: Vec<f64>,
}

fn constraints<'a>(problem: &'a Problem, user: &'static str) -> Result<&'a Constraints, Error> {
    let remedy = "extragradient, golden-ratio, projection and the back end `Nested` need only a projection";
    problem.constraints().ok_or(Error::Unsupported {
        user,
        needs: "a set given by bounds and linear rows",
        remedy,
    })
}

impl Lifting {
    pub(crate) fn new(problem: &Problem, user: &'static str) -> Result<Self, Error> {
        let constraints = constraints(problem, user)?;
        let (mut lower, mut upper) = (constraints.lower().to_vec(), constraints.upper().to_vec());
        let (mut terms_of, mut sides) = (Vec::new(), Vec::new());
        for (terms, least, most) in constraints.rows() {
            let equality = [(least, f64::NEG_INFINITY, f64::INFINITY)];
            let inequalities = [(least, 0.0, f64::INFINITY), (most, f64::NEG_INFINITY, 0.0)];
            let multipliers: &[_] = if least == most { &equality } else { &inequalities };
            for &(side, from, to) in multipliers.iter().filter(|multiplier| multiplier.0.is_finite()) {
                terms_of.push(terms);
                sides.push(side);
                lower.push(from);
                upper.push(to);
            }
        }
        let mut entries = Triplets::new(sides.len(), problem.dimension());
        for (row, terms) in terms_of.into_iter().enumerate() {
            terms.iter().for_each(|&(j, value)| entries.add(row, j, value));
        }
        let rows = entries.build()?;
        Ok(Self { rows_transposed: rows.transpose_view().to_csc(), rows, sides, lower, upper })
    }

    pub(crate) fn multipliers(&self) -> usize {
        self.sides.len()
    }

    /// The lifted matrix of `matrix` + shift·I.
    pub(crate) fn matrix(&self, matrix: &Matrix, shift: f64) -> Square {
        fn column(
            part: &CsMat<f64>,
            j: usize,
            offset: usize,
            sign: f64,
        ) -> impl Iterator<Item = (usize, f64)> {
            let range = part.indptr().outer_inds_sz(j);
            range.map(move |k| (offset + part.indices()[k], sign * part.data()[k]))
        }
        let (n, m) = (matrix.dimension(), self.multipliers());
        let coupled =
            matrix.totals().map_or(0, |(effects, totals)| effects.nnz() + totals.nnz() + totals.rows());
        let mut lifted = Square::with_capacity(matrix.direct().nnz() + 2 * self.rows.nnz() + coupled + n + m);
        for j in 0..n {
            let totals = matrix.totals().into_iter().flat_map(|(_, totals)| column(totals, j, n + m, -1.0));
            lifted.push_column(
                column(matrix.direct(), j, 0, 1.0).chain(column(&self.rows, j, n, 1.0)).chain(totals),
                shift,
            );
        }
        for multiplier in 0..m {
            lifted.push_column(column(&self.rows_transposed, multiplier, 0, -1.0), 0.0);
        }
        if let Some((effects, _)) = matrix.totals() {
            (0..effects.cols()).for_each(|total| lifted.push_column(column(effects, total, 0, 1.0), 1.0));
        }
        lifted
    }

    /// The lifted map, (F − Aᵀλ, Ax − sides), from the value `f` of F at x.
    pub(crate) fn value(&self, x: &[f64], multipliers: &[f64], f: &[f64]) -> Vec<f64> {
        let mut value: Vec<f64> = f.iter().copied().chain(self.sides.iter().map(|side| -side)).collect();
        for (entry, (j, row)) in &self.rows_transposed {
            value[j] -= entry * multipliers[row];
            value[x.len() + row] += entry * x[j];
        }
        value
    }

    /// Makes the rows hold at an x that is within its bounds and nearly satisfies them.
    ///
    /// Each variable moves in proportion to its room, because a Euclidean projection would turn a
    /// price of 1e-20 into 0 and a price of 0 into 1e-17.
    pub(crate) fn restore(&self, problem: &Problem, x: &mut [f64]) -> Result<(), Failure> {
        const NO_ROOM: f64 = 1e-150;
        if self.multipliers() == 0 {
            return Ok(());
        }
        let Some(projection) = problem.set().diagonal_projection() else {
            return problem.set().projection().map_or(Ok(()), |projection| projection.project(x));
        };
        let widest = vi_core::vector::max_norm(x).max(1.0);
        let room = |j: usize| (x[j] - self.lower[j]).min(self.upper[j] - x[j]).clamp(NO_ROOM, widest);
        let (weights, before): (Vec<f64>, Vec<f64>) = (0..x.len()).map(|j| (room(j).recip(), x[j])).unzip();
        projection.project_diagonal(&weights, x)?;
        for (x, before) in
            x.iter_mut().zip(before).filter(|(x, before)| (**x - before).abs() < NO_ROOM.sqrt())
        {
            *x = before;
        }
        Ok(())
    }
}
