use super::{
    Constraints, Derivative, Differentiate, LinearOracle, Project, ProjectDiagonal, Set,
    offers_every_operation,
};
use crate::error::{Error, Failure};
use crate::vector::{max_norm, sums};

/// An entry that is lowered by this many times the total loses its last digits.
const LOOSE: f64 = 1e3;

/// The simplex x ≥ 0, Σ xᵢ = total.
#[derive(Clone, Debug, PartialEq)]
pub struct Simplex {
    dimension: usize,
    total: f64,
}

impl Simplex {
    /// n ≥ 1 nonnegative numbers that sum to `total` ≥ 0.
    pub fn new(n: usize, total: f64) -> Result<Self, Error> {
        Error::check(total.is_finite(), "the total of a simplex", total, "finite")?;
        if n == 0 || total < 0.0 {
            return Err(Error::EmptySet { reason: format!("a simplex of {n} variables with total {total}") });
        }
        Ok(Self { dimension: n, total })
    }

    /// n ≥ 1 nonnegative numbers that sum to 1.
    pub fn unit(n: usize) -> Result<Self, Error> {
        Self::new(n, 1.0)
    }

    /// The projection is max(0, xᵢ − level/wᵢ).
    fn project_weighted(&self, weights: Option<&[f64]>, x: &mut [f64]) {
        let weight = |i: usize| weights.map_or(1.0, |weights| weights[i]);
        // Subtracting a level of rounding size from a feasible point would wipe out its tiny entries.
        if self.contains(x) {
            return;
        }
        // Far from the set, the total would be lost in the sum unless the top entry is moved to 0.
        if max_norm(x) > 2.0 * self.total {
            let top = x.iter().enumerate().map(|(i, x)| weight(i) * x).fold(f64::NEG_INFINITY, f64::max);
            for (i, x) in x.iter_mut().enumerate() {
                *x = (weight(i) * *x - top) / weight(i);
            }
        }
        loop {
            let level = self.level(weights, x);
            let lowered = |i: usize, x: f64| {
                let lowered = x - level / weight(i);
                if lowered <= 0.0 { 0.0 } else { lowered }
            };
            let lightest = weights
                .map_or(1.0, |weights| weights.iter().fold(f64::INFINITY, |a, &b| if b < a { b } else { a }));
            if (level / lightest).abs() <= LOOSE * self.total {
                return x.iter_mut().enumerate().for_each(|(i, x)| *x = lowered(i, *x));
            }
            // An entry whose weight is tiny is the small difference of huge numbers, and the others tell it better.
            let is_used = |i: &usize| weight(*i) * x[*i] >= level - 8.0 * f64::EPSILON * level.abs();
            let loosest = (0..x.len()).filter(is_used).min_by(|&i, &j| weight(i).total_cmp(&weight(j)));
            let loose = loosest.filter(|&i| (level / weight(i)).abs() > LOOSE * self.total).map(|loose| {
                (
                    loose,
                    self.total - (0..x.len()).filter(|&i| i != loose).map(|i| lowered(i, x[i])).sum::<f64>(),
                )
            });
            if let Some((loose, ..0.0)) = loose {
                x[loose] = f64::NEG_INFINITY;
                continue;
            }
            x.iter_mut().enumerate().for_each(|(i, x)| *x = lowered(i, *x));
            return loose.into_iter().for_each(|(loose, rest)| x[loose] = rest);
        }
    }

    /// Michelot's method: it solves for the entries still above the level, which can only raise it, until none drops out.
    fn level(&self, weights: Option<&[f64]>, x: &[f64]) -> f64 {
        let (mut level, mut remaining) = (f64::MIN, f64::INFINITY);
        loop {
            // A mask in place of a branch lets this run in vector instructions.
            let kept = |x: f64, weight: f64| {
                let mask = u64::from(weight * x >= level).wrapping_neg();
                let masked = |term: f64| f64::from_bits(term.to_bits() & mask);
                [masked(x), masked(weight.recip()), masked(1.0)]
            };
            let [sum, give, count] = match weights {
                Some(weights) => sums([x, weights], |[x, weight]| kept(x, weight)),
                None => sums([x], |[x]| kept(x, 1.0)),
            };
            if count >= remaining || count == 0.0 {
                return level;
            }
            (level, remaining) = (level.max((sum - self.total) / give), count);
        }
    }
}

impl Set for Simplex {
    fn dimension(&self) -> usize {
        self.dimension
    }

    offers_every_operation!();

    fn constraints(&self) -> Option<Constraints> {
        let ones = (0..self.dimension).map(|j| (j, 1.0));
        Constraints::nonnegative(self.dimension).with_row(ones, self.total, self.total).ok()
    }

    fn row_multipliers(&self, x: &[f64], f: &[f64]) -> Option<Vec<f64>> {
        let mut natural = vec![0.0; x.len()];
        self.natural_map(x, f, &mut natural).ok()?;
        let largest = (0..x.len()).max_by(|&i, &j| (x[i] - f[i]).total_cmp(&(x[j] - f[j])))?;
        Some(vec![f[largest] - natural[largest]])
    }
}

impl Project for Simplex {
    fn project(&self, x: &mut [f64]) -> Result<(), Failure> {
        self.project_weighted(None, x);
        Ok(())
    }
}

impl Differentiate for Simplex {
    fn differentiate(&self, x: &[f64], _smoothing: f64, out: &mut Derivative) -> Result<(), Failure> {
        let mut support = x.to_vec();
        self.project(&mut support)?;
        support.iter_mut().for_each(|entry| *entry = f64::from(*entry > 0.0));
        support.iter().enumerate().for_each(|(j, &entry)| out.add(j, j, entry));
        out.add_rank_one(-support.iter().sum::<f64>().max(1.0).recip(), &support);
        Ok(())
    }
}

impl ProjectDiagonal for Simplex {
    fn project_diagonal(&self, weights: &[f64], x: &mut [f64]) -> Result<(), Failure> {
        self.project_weighted(Some(weights), x);
        Ok(())
    }
}

impl LinearOracle for Simplex {
    fn minimize(&self, cost: &[f64], x: &mut [f64]) -> Result<(), Failure> {
        let cheapest = (0..self.dimension).min_by(|&i, &j| cost[i].total_cmp(&cost[j])).unwrap_or(0);
        x.fill(0.0);
        x[cheapest] = self.total;
        Ok(())
    }

    fn contains(&self, x: &[f64]) -> bool {
        let rounding = 2.0 * f64::EPSILON * self.total * (self.dimension as f64).sqrt();
        x.iter().all(|&x| x >= 0.0) && (x.iter().sum::<f64>() - self.total).abs() <= rounding
    }
}
