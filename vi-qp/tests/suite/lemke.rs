//! Lemke's method where monotonicity is of no help.

use fastrand::Rng;
use vi_core::approximation::Newton;
use vi_core::map::Affine;
use vi_core::set::Bounds;
use vi_core::{Matrix, PartialLinearization, Problem, Solver};
use vi_qp::backend::Lemke;

use crate::signed;

/// Small whole numbers make many ties, on which a naive rule cycles.
#[test]
fn any_affine_vi_on_a_bounded_box_is_solved() {
    for seed in 0..2000 {
        let (random, n) = (&mut Rng::with_seed(seed), 1 + seed as usize % 12);
        let mut entry = || if seed % 2 == 0 { f64::from(random.i8(-2..=2)) } else { signed(random) };
        let rows: Vec<Vec<f64>> = (0..=n).map(|_| (0..n).map(|_| entry()).collect()).collect();
        let f = Affine::new(Matrix::dense(&rows[..n]).unwrap(), &rows[n][..]).unwrap();
        let problem = Problem::new(f, Bounds::uniform(n, 0.0, 2.0).unwrap()).unwrap();
        let x = Solver::new(PartialLinearization::new(Newton).backend(Lemke::new()))
            .max_iterations(1)
            .solve(&problem)
            .unwrap()
            .x;
        for i in 0..n {
            let f = rows[n][i] + vi_core::vector::dot(&rows[i], &x);
            assert!(f.clamp(x[i] - 2.0, x[i]).abs() < 1e-10, "seed {seed}");
        }
    }
}
