//! Equilibration: row and column factors that free a matrix of the units of its equations and unknowns.
//!
//! Making the largest entry of each row and column 1 is not enough. The ones in a total would set
//! the scale, and slopes of 1e-15 beside them would drown in the regularization. So the diagonal
//! sets the scale where it can. All factors are powers of 2: nothing is rounded, and a symmetric
//! matrix stays symmetric.

use super::Square;

const MOST_PASSES: usize = 12;

impl Square {
    /// Scales the matrix, and returns the factors of its rows and of its columns. The unknowns are
    /// `variables`, multipliers, and from `first_total` on totals, whose diagonal of 1 says nothing of their size.
    pub(crate) fn equilibrate(&mut self, variables: usize, first_total: usize) -> (Vec<f64>, Vec<f64>) {
        let n = self.size();
        // The diagonal as it would be with the totals multiplied out.
        let through_totals = |j: usize| {
            self.column(j)
                .filter(|&(i, _)| i >= first_total)
                .map(|(i, value)| (value * self.get(j, i)).abs())
                .sum::<f64>()
        };
        let mut diagonal: Vec<f64> = (0..n)
            .map(|j| if j < variables { self.diagonal(j).abs() + through_totals(j) } else { 0.0 })
            .collect();
        // A few diagonal entries in a matrix that is mostly constraints are a poor guide to the rest.
        if first_total == n && diagonal[..variables].contains(&0.0) {
            diagonal.fill(0.0);
        }
        let mut anchored: Vec<bool> = diagonal.iter().map(|size| size.is_normal()).collect();
        let roots = diagonal.iter().map(|&size| (inverse_root(size, 2), inverse_root(size, 2))).collect();
        let mut scaling = Scaling { matrix: self, rows: vec![1.0; n], columns: vec![1.0; n] };
        scaling.apply(roots);

        // The other unknowns take their scale from neighbours that have one.
        for _ in 0..MOST_PASSES {
            let sizes = if anchored.contains(&false) && anchored.contains(&true) {
                scaling.sizes(|i, j| anchored[i] != anchored[j])
            } else {
                break;
            };
            let reached: Vec<bool> = (0..n).map(|i| !anchored[i] && sizes[i] != (0.0, 0.0)).collect();
            if !reached.contains(&true) {
                break;
            }
            let factors = |i: usize| match (inverse_root(sizes[i].0, 1), inverse_root(sizes[i].1, 1)) {
                _ if !reached[i] => (1.0, 1.0),
                factors if i < first_total => factors,
                (_, column) if sizes[i].0 == 0.0 => (column.recip(), column),
                (row, _) => (row, row.recip()),
            };
            scaling.apply((0..n).map(factors).collect());
            anchored.iter_mut().zip(reached).for_each(|(anchored, reached)| *anchored |= reached);
        }

        // Bring the largest entry of each row and column near 1 (Ruiz).
        for _ in 0..MOST_PASSES {
            let sizes = scaling.sizes(|_, _| true).into_iter();
            let factors: Vec<(f64, f64)> =
                sizes.map(|(row, column)| (inverse_root(row, 2), inverse_root(column, 2))).collect();
            if factors.iter().all(|&factors| factors == (1.0, 1.0)) {
                break;
            }
            scaling.apply(factors);
        }
        (scaling.rows, scaling.columns)
    }
}

struct Scaling<'a> {
    matrix: &'a mut Square,
    rows: Vec<f64>,
    columns: Vec<f64>,
}

impl Scaling<'_> {
    /// For each index, the largest counted entry in its row and in its column.
    fn sizes(&self, counts: impl Fn(usize, usize) -> bool) -> Vec<(f64, f64)> {
        let mut sizes = vec![(0.0, 0.0); self.rows.len()];
        for j in 0..sizes.len() {
            for (i, value) in self.matrix.column(j).filter(|&(i, _)| counts(i, j)) {
                sizes[i].0 = value.abs().max(sizes[i].0);
                sizes[j].1 = value.abs().max(sizes[j].1);
            }
        }
        sizes
    }

    fn apply(&mut self, factors: Vec<(f64, f64)>) {
        self.matrix.scale(|i, j| factors[i].0 * factors[j].1);
        for (i, (row, column)) in factors.into_iter().enumerate() {
            self.rows[i] *= row;
            self.columns[i] *= column;
        }
    }
}

/// A power of 2 near |size|^(−1/degree), or 1 for a size of 0.
fn inverse_root(size: f64, degree: i64) -> f64 {
    let exponent = (size.abs().to_bits() >> 52) as i64 - 1023;
    if size.is_normal() {
        f64::from_bits(((1023 - (exponent / degree).clamp(-500, 500)) as u64) << 52)
    } else {
        1.0
    }
}
