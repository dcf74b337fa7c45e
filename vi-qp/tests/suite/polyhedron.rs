use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use fastrand::Rng;
use good_lp::{constraint, variables};
use vi_core::set::{Constraints, LinearOracle, Product, Project, ProjectDiagonal, Simplex};
use vi_core::vector::{distance, dot};
use vi_core::{Error, Failure, Matrix, Set, Triplets};
use vi_qp::Polyhedron;

use crate::{INF, plant, signed, violation};

#[test]
fn projections_in_any_norm_find_the_planted_point_from_warm_and_cold() {
    let mut refused = Vec::new();
    for seed in 0..300 {
        let (random, n) = (&mut Rng::with_seed(seed), 1 + seed as usize);
        let planted = plant(random, &vec![1.0; n], n, 10.0);
        let set = Polyhedron::new(planted.constraints.clone()).unwrap();
        assert!(violation(&planted.constraints, set.feasible_point()) < 1e-10, "seed {seed}");
        let weights: Vec<f64> = (0..n).map(|_| 30f64.powf(signed(random))).collect();
        for (push, weights) in
            [1.0, 1.01, 1e3, 1e-6].into_iter().flat_map(|push| [(push, None), (push, Some(&weights))])
        {
            let mut x: Vec<f64> = (0..n)
                .map(|j| planted.x[j] - push * planted.force[j] / weights.map_or(1.0, |weights| weights[j]))
                .collect();
            let projected = match weights {
                Some(weights) => set.project_diagonal(weights, &mut x),
                None => set.project(&mut x),
            };
            if projected.is_err() {
                refused.push((seed, push));
                continue;
            }
            // Errors are relative to the point projected, and some of these sets magnify them by 1e7.
            let (outside, off) = (violation(&planted.constraints, &x), distance(&x, &planted.x));
            assert!(
                outside < 1e-10 * (1.0 + push) && off < 1e-6 * (1.0 + push),
                "seed {seed}, push {push}: outside by {outside:e}, off by {off:e}"
            );
        }
    }
    // One that cannot be made accurate must fail, and nearly none may.
    assert!(refused.len() <= 2, "{refused:?}");
}

fn triangle() -> Polyhedron {
    Polyhedron::new(Constraints::nonnegative(2).with_row([(0, 1.0), (1, 1.0)], -INF, 1.0).unwrap()).unwrap()
}

#[test]
fn projection_in_a_matrix_norm() {
    // At the vertex (1, 0), G(x − (2, 1)) = (−4, −3) is held by the row and by x₁ ≥ 0.
    let mut x = [2.0, 1.0];
    triangle().project_in_norm(&Matrix::dense([[3.0, 1.0], [1.0, 2.0]]).unwrap(), &mut x).unwrap();
    assert!(distance(&x, &[1.0, 0.0]) < 1e-14);
    // Here G(x − (1, 1)) = −(5/3)(1, 1) at x = (2/3, 1/3).
    let mut x = [1.0, 1.0];
    triangle().project_in_norm(&Matrix::dense([[3.0, 1.0], [1.0, 2.0]]).unwrap(), &mut x).unwrap();
    assert!(distance(&x, &[2.0 / 3.0, 1.0 / 3.0]) < 1e-14);

    for bad in [[[1.0, 2.0], [2.0, 1.0]], [[2.0, 1.0], [0.0, 2.0]], [[1.0, 0.0], [0.0, 0.0]]] {
        let failure = triangle().project_in_norm(&Matrix::dense(bad).unwrap(), &mut x).unwrap_err();
        assert!(failure.to_string().contains("positive definite"));
    }
}

#[test]
fn the_oracle_reaches_the_planted_value_or_reports_no_minimum() {
    for seed in 0..200 {
        let (random, n) = (&mut Rng::with_seed(seed), 1 + seed as usize / 4);
        let planted = plant(random, &vec![1.0; n], n, 10.0);
        let mut x = vec![0.0; n];
        let set = Polyhedron::new(planted.constraints.clone()).unwrap();
        set.minimize(&planted.force, &mut x).unwrap_or_else(|failure| panic!("seed {seed}: {failure}"));
        assert!(violation(&planted.constraints, &x) < 1e-9, "seed {seed}");
        assert!((dot(&planted.force, &x) - dot(&planted.force, &planted.x)).abs() < 1e-7, "seed {seed}");
    }
    let wedge =
        Polyhedron::new(Constraints::nonnegative(2).with_row([(0, 1.0), (1, -1.0)], -INF, 1.0).unwrap())
            .unwrap();
    assert_eq!(wedge.minimize(&[-2.0, 1.0], &mut [0.0; 2]), Err(Failure::Unbounded));
}

#[test]
fn the_lp_solver_is_pluggable() {
    let calls = Arc::new(AtomicUsize::new(0));
    let counted = Arc::clone(&calls);
    let set = triangle().with_lp_solver(move |problem| {
        counted.fetch_add(1, Relaxed);
        good_lp::microlp(problem)
    });
    let mut x = [0.0; 2];
    set.minimize(&[-1.0, -2.0], &mut x).unwrap();
    assert!(x == [0.0, 1.0] && calls.load(Relaxed) > 0);
}

#[test]
fn the_three_ways_to_build_one_agree() {
    variables! { model: 0 <= a; 0 <= b; }
    let from_expressions = Polyhedron::from_expressions(&model, [constraint!(1 - a >= b)]).unwrap();
    let mut entries = Triplets::new(1, 2);
    (0..2).for_each(|j| entries.add(0, j, 1.0));
    let from_matrix = Polyhedron::new(
        Constraints::nonnegative(2).with_matrix(&entries.build().unwrap(), &[-INF], &[1.0]).unwrap(),
    )
    .unwrap();
    assert_eq!(from_expressions.constraints(), triangle().constraints());
    assert_eq!(from_matrix.constraints(), triangle().constraints());

    variables! { whole: count (integer); }
    assert!(Polyhedron::from_expressions(&whole, [constraint!(count <= 3)]).is_err());
}

#[test]
fn an_empty_one_is_an_error_that_names_the_rows() {
    let rows = Constraints::nonnegative(3)
        .with_row([(0, 1.0), (1, 1.0)], -INF, 1.0)
        .unwrap()
        .with_row([(2, 1.0)], 0.0, 5.0)
        .unwrap();
    let error = Polyhedron::new(rows.with_row([(0, 1.0), (1, 2.0)], 3.0, INF).unwrap()).err().unwrap();
    assert!(matches!(&error, Error::EmptySet { reason } if reason.ends_with("together: 0, 2")), "{error}");
    for huge in [1e8, 1e11, 1e15] {
        let rows = Constraints::nonnegative(2)
            .with_row([(0, 1.0)], -INF, 1.0)
            .unwrap()
            .with_row([(0, 1.0)], 1.001, INF)
            .unwrap();
        assert!(Polyhedron::new(rows.with_row([(1, 1.0)], huge, INF).unwrap()).is_err(), "{huge}");
    }
    assert!(Polyhedron::new(Constraints::free(1).with_row([], 1.0, 2.0).unwrap()).is_err());
}

#[test]
fn it_can_be_a_block_of_a_product_and_serve_several_threads() {
    let set = Product::new().with(Simplex::unit(2).unwrap()).with(triangle());
    std::thread::scope(|scope| {
        for push in [1.0, 2.0, 3.0, 4.0] {
            let set = &set;
            scope.spawn(move || {
                let mut x = [0.0, 0.0, push, push];
                set.projection().unwrap().project(&mut x).unwrap();
                assert!(distance(&x, &[0.5; 4]) < 1e-14);
                assert!(
                    distance(&set.row_multipliers(&x, &[1.0, 1.0, -push, -push]).unwrap(), &[1.0, -push])
                        < 1e-13
                );
            });
        }
    });
}
