//! Strongly monotone problems with a planted solution, whose sizes are near 1 until they are put in other
//! units.

use fastrand::Rng;
use visolve::set::{Bounds, Constraints, Polyhedron, Product, Simplex};
use visolve::{Problem, Set};

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Shape {
    Box,
    Simplices,
    Polyhedron,
}

type Row = (Vec<(usize, f64)>, f64, f64);

/// F(x) = M(x − x*) + g(x) − g(x*) + a force that the set takes up at x*.
pub struct Planted {
    pub answer: Vec<f64>,
    pub shape: Shape,
    matrix: Vec<(usize, usize, f64)>,
    bend: u8,
    force: Vec<f64>,
    bounds: Vec<(f64, f64)>,
    rows: Vec<Row>,
}

pub fn between(random: &mut Rng, low: f64, high: f64) -> f64 {
    low + (high - low) * random.f64()
}

/// A sum of squares, a skew part and a positive diagonal. It is dense up to 40 variables.
fn monotone(random: &mut Rng, n: usize) -> Vec<(usize, usize, f64)> {
    let (count, skew) = (if n <= 40 { n } else { 3 }, [0.0, 1.0, 2.0][random.usize(..3)]);
    let (size, least) = ((count as f64).sqrt().recip(), between(random, 0.1, 1.0));
    let mut entries: Vec<_> = (0..n).map(|i| (i, i, least + random.f64())).collect();
    for i in 0..n {
        // Neighbours are near in the numbering, which keeps the factors of large problems sparse.
        let mut draw = || ((i + random.usize(..n.min(40))) % n, size * between(random, -1.5, 1.5));
        let [squared, turned] = [(); 2].map(|()| (0..count).map(|_| draw()).collect::<Vec<_>>());
        entries.extend(squared.iter().flat_map(|&(j, a)| squared.iter().map(move |&(k, b)| (j, k, a * b))));
        entries.extend(turned.iter().flat_map(|&(j, a)| [(i, j, skew * a), (j, i, -skew * a)]));
    }
    entries.sort_by_key(|entry| (entry.0, entry.1));
    let merged = entries.chunk_by(|a, b| (a.0, a.1) == (b.0, b.1));
    merged.map(|same| (same[0].0, same[0].1, same.iter().map(|entry| entry.2).sum())).collect()
}

impl Planted {
    pub fn new(random: &mut Rng, n: usize, shape: Shape) -> Self {
        let (mut answer, mut force, mut bounds) = (Vec::new(), Vec::new(), Vec::new());
        for _ in 0..n {
            let (inside, push) = (between(random, 0.2, 2.0), between(random, 0.2, 2.0));
            let (x, f, interval) = match random.u8(..if shape == Shape::Simplices { 6 } else { 10 }) {
                0..3 => (inside, 0.0, (0.0, f64::INFINITY)),
                3..5 => (0.0, push, (0.0, f64::INFINITY)),
                5 => (0.0, 0.0, (0.0, f64::INFINITY)),
                6 => (inside, -push, (-1.0, inside)),
                7 => (inside, 0.0, (0.1, 3.0)),
                8 => (-inside, 0.0, (f64::NEG_INFINITY, f64::INFINITY)),
                _ => (0.0, 0.0, (f64::NEG_INFINITY, f64::INFINITY)),
            };
            answer.push(x);
            force.push(f);
            bounds.push(interval);
        }
        let (mut rows, block) = (Vec::new(), if random.bool() { n } else { random.usize(2..=n) });
        let count = match shape {
            Shape::Box => 0,
            Shape::Simplices => n.div_ceil(block),
            Shape::Polyhedron => random.usize(1..=(n / 3).clamp(1, 12)),
        };
        for row in 0..count {
            let mut terms: Vec<(usize, f64)> =
                (row * block..n.min((row + 1) * block)).map(|j| (j, 1.0)).collect();
            if shape == Shape::Simplices {
                (answer[row * block], force[row * block]) = (1.0, 0.0);
            } else {
                let share = between(random, 0.2, 1.0);
                let chosen: Vec<usize> = (0..n).filter(|&j| j == row || random.f64() < share).collect();
                terms = chosen.into_iter().map(|j| (j, between(random, -1.0, 1.0))).collect();
            }
            let (value, price): (f64, f64) =
                (terms.iter().map(|&(j, a)| a * answer[j]).sum(), between(random, 0.2, 2.0));
            let (lower, upper, price) = match if shape == Shape::Simplices { 0 } else { random.u8(..3) } {
                0 => (value, value, price * f64::from(random.i8(-1..=1))),
                1 => (f64::NEG_INFINITY, value, -price),
                _ => (value - 1.0, f64::INFINITY, 0.0),
            };
            terms.iter().for_each(|&(j, a)| force[j] += a * price);
            rows.push((terms, lower, upper));
        }
        Self { answer, shape, matrix: monotone(random, n), bend: random.u8(..4), force, bounds, rows }
    }

    /// g and its slope.
    fn bent(&self, x: f64) -> (f64, f64) {
        match self.bend {
            0 => (0.0, 0.0),
            1 => (0.2 * x.powi(3), 0.6 * x * x),
            2 => (x.atan(), (1.0 + x * x).recip()),
            _ => ((0.5 * x).exp(), 0.5 * (0.5 * x).exp()),
        }
    }

    pub fn evaluate(&self, x: &[f64], fx: &mut [f64]) {
        (0..x.len()).for_each(|i| fx[i] = self.bent(x[i]).0 - self.bent(self.answer[i]).0 + self.force[i]);
        self.matrix.iter().for_each(|&(i, j, entry)| fx[i] += entry * (x[j] - self.answer[j]));
    }

    /// The set with variable j multiplied by `of_x[j]`. Those must be equal unless it is a box.
    pub fn set(&self, of_x: &[f64]) -> Box<dyn Set> {
        let scaled = self.bounds.iter().zip(of_x).map(|(bounds, unit)| (bounds.0 * unit, bounds.1 * unit));
        let (lower, upper): (Vec<f64>, Vec<f64>) = scaled.unzip();
        let simplex = |row: &Row| Simplex::new(row.0.len(), row.1 * of_x[0]).unwrap();
        let add = |all: Constraints, row: &Row| {
            all.with_row(row.0.clone(), row.1 * of_x[0], row.2 * of_x[0]).unwrap()
        };
        match self.shape {
            Shape::Box => Box::new(Bounds::new(lower, upper).unwrap()),
            Shape::Simplices => Box::new(self.rows.iter().map(simplex).fold(Product::new(), Product::with)),
            Shape::Polyhedron => Box::new(
                Polyhedron::new(self.rows.iter().fold(Constraints::new(lower, upper).unwrap(), add)).unwrap(),
            ),
        }
    }

    /// How far x is outside the set.
    pub fn infeasibility(&self, x: &[f64]) -> f64 {
        let rows = self
            .rows
            .iter()
            .map(|(terms, lower, upper)| (terms.iter().map(|&(j, a)| a * x[j]).sum(), (*lower, *upper)));
        let values = x.iter().copied().zip(self.bounds.iter().copied()).chain(rows);
        values.map(|(value, (lower, upper)): (f64, _)| (lower - value).max(value - upper)).fold(0.0, f64::max)
    }

    /// The problem with each entry of F and each variable multiplied by its unit.
    pub fn problem<'a>(&'a self, of_f: &'a [f64], of_x: &'a [f64], with_jacobian: bool) -> Problem<'a> {
        let original = move |x: &[f64]| x.iter().zip(of_x).map(|(x, unit)| x / unit).collect::<Vec<f64>>();
        let map = visolve::map(of_x.len(), move |x, fx| {
            self.evaluate(&original(x), fx);
            fx.iter_mut().zip(of_f).for_each(|(f, unit)| *f *= unit);
        });
        let map = match with_jacobian {
            false => map,
            true => map.with_sparse_jacobian(move |x, entries| {
                let bends = original(x).into_iter().enumerate().map(|(i, x)| (i, i, self.bent(x).1));
                bends
                    .chain(self.matrix.iter().copied())
                    .for_each(|(i, j, slope)| entries.add(i, j, slope * of_f[i] / of_x[j]));
            }),
        };
        Problem::new(map, self.set(of_x)).unwrap()
    }
}
