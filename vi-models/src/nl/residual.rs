//! How far a point is from solving a model from a `.nl` file.

use vi_core::Map;
use vi_core::vector::{is_finite, largest, max_norm};

use super::Complementarity;

/// A row holds if changing its numbers by this share would make it exact.
const SHARE: f64 = 1e-4;

/// A greater share counts with this weight, which puts it above the usual tolerance of 1e-6.
const WEIGHT: f64 = 1e-2;

/// Terms below this size have lost their digits to underflow.
const UNDERFLOW: f64 = 1e-290;

/// A row whose terms were put to 0 may be left with this much rounding from its constants.
const ROUNDING: f64 = 1e-14;

impl Complementarity {
    /// The natural map, with small rows magnified, equalities held to 0 at a bound too, and fading rows counted.
    pub(super) fn violations(&self, x: &[f64], f: &[f64], out: &mut [f64]) {
        self.natural_map(x, f, out);
        for (k, share) in self.fading(x, f, max_norm(out)) {
            out[k] = largest([out[k], WEIGHT * share]);
        }
    }

    /// The rows that count as violated at x, where F is `f`, although they are small.
    #[doc(hidden)]
    pub fn vanishing_rows(&self, x: &[f64], f: &[f64]) -> Vec<usize> {
        if [x.len(), f.len()] != [self.weights.len(); 2] {
            return Vec::new();
        }
        let mut natural = vec![0.0; x.len()];
        self.natural_map(x, f, &mut natural);
        self.fading(x, f, max_norm(&natural)).into_iter().map(|row| row.0).collect()
    }

    fn natural_map(&self, x: &[f64], f: &[f64], out: &mut [f64]) {
        for (k, out) in out.iter_mut().enumerate() {
            let (f, (lower, upper)) = (self.weights[k] * f[k], self.square.bounds[k]);
            let natural = f.max(x[k] - upper).min(x[k] - lower);
            *out = if self.square.equations[k].is_equality { largest([f, natural]) } else { natural };
        }
    }

    /// The rows that are small only because all their terms are, each with its share: prices that nothing
    /// normalizes have fallen to 0, or a variable has run off. Rows that hold with their small variables at 0 are excused.
    fn fading(&self, x: &[f64], f: &[f64], residual: f64) -> Vec<(usize, f64)> {
        if self.constant.is_some() || residual > WEIGHT {
            return Vec::new();
        }
        let shares = self.shares(x, f);
        let doubtful: Vec<usize> =
            (0..x.len()).filter(|&k| shares[k] > SHARE.max(residual / WEIGHT)).collect();
        if doubtful.is_empty() || self.hold_at_zero(&doubtful, x, f) {
            return Vec::new();
        }
        doubtful.into_iter().map(|k| (k, shares[k])).collect()
    }

    /// Each row's value as a share of its terms, or 0 if a bound excuses it.
    fn shares(&self, x: &[f64], f: &[f64]) -> Vec<f64> {
        let columns = self.columns_at(x);
        let sizes = self.file.tape.sizes(&columns);
        let share = |(k, equation): (usize, &super::Equation)| {
            let (row, (lower, upper)) = (&self.file.rows[equation.row], self.square.bounds[k]);
            let linear: f64 = self.file.terms[row.terms.clone()]
                .iter()
                .map(|&(column, factor)| (factor * columns[column]).abs())
                .sum();
            let nonlinear = sizes[row.nodes.clone()].last().unwrap_or(&row.constant).abs();
            match equation.scale.abs() * (nonlinear + linear) + equation.shift.abs() {
                _ if !equation.is_equality && (f[k] >= x[k] - lower || f[k] <= x[k] - upper) => 0.0,
                0.0 => 0.0,
                ..UNDERFLOW => 1.0,
                size => f[k].abs() / size,
            }
        };
        self.square.equations.iter().enumerate().map(share).collect()
    }

    /// Whether F is defined and these rows hold once their variables, up to some size, are put to 0.
    fn hold_at_zero(&self, rows: &[usize], x: &[f64], f: &[f64]) -> bool {
        let of_rows = || rows.iter().map(|&k| &self.file.rows[self.square.equations[k].row]);
        let mut columns = self.file.tape.columns_in(of_rows().map(|row| row.nodes.clone()).collect());
        columns.extend(of_rows().flat_map(|row| &self.file.terms[row.terms.clone()]).map(|term| term.0));
        let unknowns: Vec<usize> =
            columns.into_iter().filter_map(|column| Some(self.places[column]? as usize)).collect();
        let (mut moved, mut there) = (x.to_vec(), f.to_vec());
        (-8..=0).map(|power| 100f64.powi(power)).any(|small| {
            let before = moved.clone();
            for &k in unknowns.iter().filter(|&&k| x[k].abs() <= small) {
                moved[k] = self.square.bounds[k].0.max(0.0).min(self.square.bounds[k].1);
            }
            moved != before && self.evaluate(&moved, &mut there).is_ok() && is_finite(&there) && {
                let shares = self.shares(&moved, &there);
                let are_constant = unknowns.iter().all(|&k| x[k].abs() <= small);
                rows.iter().all(|&k| shares[k] <= SHARE || (are_constant && there[k].abs() <= ROUNDING))
            }
        })
    }
}
