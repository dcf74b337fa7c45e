//! Projections onto a box that is cut by a few rows.

use fastrand::Rng;
use visolve::Triplets;
use visolve::set::{Constraints, Polyhedron, Set};

/// The answer and its multipliers are chosen first. The rows are at either limit, equalities or slack, and one repeats another.
#[test]
fn planted_projections_are_found_from_cold_and_from_the_last() {
    for seed in 0..40 {
        let random = &mut Rng::with_seed(seed);
        let (n, m) = (random.usize(300..3000), random.usize(2..25));
        let mut rows: Vec<Vec<f64>> = Vec::new();
        for k in 0..m {
            let unit = 10f64.powi(random.i32(-2..3));
            let row =
                (0..n).map(|_| if random.f64() < 0.3 { unit * (random.f64() - 0.2) } else { 0.0 }).collect();
            rows.push(if k == 7 { rows[3].clone() } else { row });
        }
        let answer: Vec<f64> = (0..n).map(|_| (2.0 * random.f64() - 0.5).clamp(0.0, 1.0)).collect();
        let (mut entries, mut lower, mut upper) = (Triplets::new(m, n), Vec::new(), Vec::new());
        for (k, row) in rows.iter().enumerate() {
            (0..n).filter(|&j| row[j] != 0.0).for_each(|j| entries.add(k, j, row[j]));
            let value = vi_core::vector::dot(row, &answer);
            lower.push(value - [f64::INFINITY, 0.0, 1.0, 0.0][k % 4]);
            upper.push(value + [0.0, f64::INFINITY, 1.0, 0.0][k % 4]);
        }
        let constraints = Constraints::new(vec![0.0; n], vec![1.0; n]).unwrap();
        let set =
            Polyhedron::new(constraints.with_matrix(&entries.build().unwrap(), &lower, &upper).unwrap())
                .unwrap();
        for distance in [1.0, 1e-3, 1e3] {
            let outward = |x: f64| f64::from(x == 1.0) - f64::from(x == 0.0);
            let mut point: Vec<f64> =
                answer.iter().map(|&x| x + distance * outward(x) * random.f64()).collect();
            for (k, row) in rows.iter().enumerate() {
                let multiplier =
                    distance * random.f64() * [1.0, -1.0, 0.0, 1.0][k % 4] / vi_core::vector::max_norm(row);
                vi_core::vector::add_scaled(&mut point, multiplier, row);
            }
            set.projection().unwrap().project(&mut point).unwrap();
            let error = vi_core::vector::max_norm(&vi_core::vector::difference(&point, &answer));
            assert!(error < 1e-9 * distance.max(1.0), "seed {seed}, distance {distance}: off by {error:e}");
        }
    }
}
