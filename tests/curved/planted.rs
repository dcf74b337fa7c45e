//! Monotone problems on products of cones, balls and boxes, whose answers are chosen first.

use fastrand::Rng;
use vi_core::vector::{add_scaled, difference, dot, length, max_norm};
use visolve::map::Affine;
use visolve::set::{Ball, Bounds, Product, Project, SecondOrderCone, from_projection};
use visolve::{Matrix, Problem, Set};

pub fn between(random: &mut Rng, least: f64, most: f64) -> f64 {
    least + (most - least) * random.f64()
}

pub fn vector(random: &mut Rng, n: usize) -> Vec<f64> {
    (0..n).map(|_| between(random, -1.0, 1.0)).collect()
}

pub fn scaled(factor: f64, vector: &[f64]) -> Vec<f64> {
    vector.iter().map(|entry| factor * entry).collect()
}

pub fn distance(a: &[f64], b: &[f64]) -> f64 {
    max_norm(&difference(a, b))
}

fn unit(random: &mut Rng, n: usize) -> Vec<f64> {
    let direction = vector(random, n);
    scaled(length(direction.iter().copied()).recip(), &direction)
}

/// A set, a point of it, and a value of F that holds the point there. A quarter of them touch the boundary with no force.
fn block(random: &mut Rng) -> (Box<dyn Set>, Vec<f64>, Vec<f64>) {
    let (n, place, size) = ([2, 3, 3, 5, 20][random.usize(..5)], random.u8(..4), between(random, 0.2, 2.0));
    let (depth, force) = (random.f64(), random.f64() * f64::from(place < 3));
    match random.u8(..4) {
        0 => {
            let (x, f) = [(depth * size, 0.0), (0.0, force), (size, -force), (0.0, 0.0)][usize::from(place)];
            let upper = if x < size && random.bool() { f64::INFINITY } else { size };
            (Box::new(Bounds::uniform(1, 0.0, upper).unwrap()), vec![x], vec![f])
        }
        1 => {
            let (center, normal) = (vector(random, n), unit(random, n));
            let mut x = center.clone();
            add_scaled(&mut x, if place == 0 { depth * size } else { size }, &normal);
            (
                Box::new(Ball::new(center, size).unwrap()),
                x,
                scaled(if place == 0 { 0.0 } else { -force }, &normal),
            )
        }
        _ => {
            let (slope, side) = (
                if random.bool() { 1.0 } else { 10f64.powf(between(random, -1.0, 1.0)) },
                unit(random, n - 1),
            );
            let ray = |height: f64, width: f64| scaled(height, &[&[1.0], &scaled(width, &side)[..]].concat());
            let (x, f) = match place {
                0 => (ray(size, depth * slope), ray(0.0, 0.0)),
                1 => (ray(0.0, 0.0), ray(force, depth / slope)),
                _ => (ray(size, slope), ray(force, -slope.recip())),
            };
            (Box::new(SecondOrderCone::new(n, slope).unwrap()), x, f)
        }
    }
}

pub struct Planted {
    blocks: Vec<Box<dyn Set>>,
    rows: Vec<Vec<f64>>,
    force: Vec<f64>,
    pub answer: Vec<f64>,
    pub condition: f64,
}

impl Planted {
    pub fn new(random: &mut Rng, count: usize, condition: f64) -> Self {
        let (mut blocks, mut answer, mut force) = (Vec::new(), Vec::new(), Vec::new());
        for (set, x, f) in (0..count).map(|_| block(random)) {
            blocks.push(set);
            answer.extend(x);
            force.extend(f);
        }
        Self::around(random, blocks, answer, &force, condition)
    }

    /// The symmetric part has eigenvalues from 1 to `condition`. The skew part is as large as the least of them or as the
    /// largest, or in proportion to each.
    pub fn around(
        random: &mut Rng,
        blocks: Vec<Box<dyn Set>>,
        answer: Vec<f64>,
        force: &[f64],
        condition: f64,
    ) -> Self {
        let (n, kind) = (answer.len(), random.usize(..4));
        let root = |i: usize| condition.powf(0.5 * i as f64 / (n - 1).max(1) as f64);
        let mut rows = vec![vec![0.0; n]; n];
        for (i, j) in (0..n).flat_map(|i| (0..=i).map(move |j| (i, j))) {
            let skew = between(random, -2.0, 2.0) / (n as f64).sqrt()
                * [1.0, root(i) * root(j), 10.0 * root(i) * root(j), condition][kind];
            (rows[j][i], rows[i][j]) = if i == j { (0.0, root(i).powi(2)) } else { (-skew, skew) };
        }
        for mirror in (0..n.min(12)).map(|_| unit(random, n)) {
            for _ in 0..2 {
                rows.iter_mut().for_each(|row| {
                    let overlap = dot(row, &mirror);
                    add_scaled(row, -2.0 * overlap, &mirror)
                });
                rows = (0..n).map(|j| rows.iter().map(|row| row[j]).collect()).collect();
            }
        }
        Self {
            blocks,
            rows,
            force: scaled(condition.powf(0.5 * f64::from(random.u8(..3))), force),
            answer,
            condition,
        }
    }

    pub fn set(&self) -> Product<'_> {
        self.blocks.iter().fold(Product::new(), |product, block| product.with(block))
    }

    /// The same set, which then offers nothing but its projection.
    pub fn opaque_set(&self) -> impl Set {
        let set = self.set();
        from_projection(set.dimension(), move |x| set.project(x).unwrap())
    }

    pub fn affine<'a>(&self, set: impl Set + 'a) -> Problem<'a> {
        let matrix = Matrix::dense(&self.rows).unwrap();
        let constant = difference(&self.force, &matrix.product(&self.answer));
        Problem::new(Affine::new(matrix, constant).unwrap(), set).unwrap()
    }

    /// With x³ added, and its Jacobian if asked.
    pub fn nonlinear<'a>(&'a self, set: impl Set + 'a, has_jacobian: bool) -> Problem<'a> {
        let f = visolve::map(self.answer.len(), |x, fx| {
            let error = difference(x, &self.answer);
            (0..x.len()).for_each(|i| {
                fx[i] = self.force[i] + dot(&self.rows[i], &error) + x[i].powi(3) - self.answer[i].powi(3)
            });
        });
        let jacobian = |x: &[f64], rows: &mut [Vec<f64>]| {
            rows.clone_from_slice(&self.rows);
            (0..x.len()).for_each(|i| rows[i][i] += 3.0 * x[i] * x[i]);
        };
        Problem::new(if has_jacobian { f.with_dense_jacobian(jacobian) } else { f }, set).unwrap()
    }
}
