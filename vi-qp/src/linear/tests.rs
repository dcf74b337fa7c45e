use super::*;

fn square(n: usize, entry: impl Fn(usize, usize) -> f64) -> Square {
    let mut matrix = Square::with_capacity(0);
    for j in 0..n {
        matrix.push_column((0..n).map(|i| (i, entry(i, j))).filter(|entry| entry.1 != 0.0), 0.0);
    }
    matrix
}

fn banded(below: f64, on: f64, above: f64) -> impl Fn(usize, usize) -> f64 {
    move |i, j| match i as i64 - j as i64 {
        1 => below,
        0 => on,
        -1 => above,
        _ => 0.0,
    }
}

/// Solves for a planted solution with every seventh unknown fixed, and returns the kernel used.
fn solve_planted(linear: &mut Linear, matrix: &Square) -> Kernel {
    let n = matrix.size();
    let fixed: Vec<bool> = (0..n).map(|i| i % 7 == 3).collect();
    let planted: Vec<f64> = (0..n).map(|i| if fixed[i] { 0.0 } else { (i as f64).sin() }).collect();
    let mut right = vec![0.0; n];
    matrix.add_product(1.0, &planted, &mut right);
    linear.load(matrix);
    linear.factor(matrix, &fixed).unwrap();
    let found = linear.solve(&right, 1e-15).unwrap();
    assert!(vi_core::vector::distance(&found, &planted) < 1e-10);
    linear.kernel
}

#[test]
fn each_matrix_gets_its_kernel_and_the_right_solution() {
    let saddle = |i: usize, j: usize| match (i, j) {
        (200, 200) => 0.0,
        (200, _) => 1.0,
        (_, 200) => -1.0,
        _ => banded(-1.0, 3.0, -1.0)(i, j),
    };
    let bordered = |i: usize, j: usize| if i == 200 { 1.0 } else { banded(-1.0, 3.0, 0.5)(i, j) };
    // One solver takes them all, so a stale analysis would show.
    let mut linear = Linear::default();
    assert_eq!(solve_planted(&mut linear, &square(20, banded(-1.0, 3.0, -1.0))), Kernel::Dense);
    assert_eq!(solve_planted(&mut linear, &square(20, banded(-1.0, 0.5, 2.0))), Kernel::Dense);
    assert_eq!(solve_planted(&mut linear, &square(201, banded(-1.0, 3.0, -1.0))), Kernel::Cholesky);
    assert_eq!(solve_planted(&mut linear, &square(201, banded(0.0, 3.0, 0.0))), Kernel::Cholesky);
    assert_eq!(solve_planted(&mut linear, &square(201, saddle)), Kernel::Ldlt);
    assert_eq!(solve_planted(&mut linear, &square(201, banded(-1.0, 3.0, 0.5))), Kernel::Lu);
    assert_eq!(solve_planted(&mut linear, &square(201, bordered)), Kernel::Lu);
    // Symmetric, but indefinite.
    assert_eq!(solve_planted(&mut linear, &square(201, banded(1.0, 0.3, 1.0))), Kernel::Lu);
}

#[test]
fn a_singular_system_with_solutions_gets_a_small_one() {
    for n in [10, 200] {
        let laplacian =
            square(
                n,
                |i, j| if i == j && (i == 0 || i == n - 1) { 1.0 } else { banded(-1.0, 2.0, -1.0)(i, j) },
            );
        let mut right = vec![0.0; n];
        (right[0], right[n - 1]) = (1.0, -1.0);
        let mut linear = Linear::default();
        linear.load(&laplacian);
        linear.factor(&laplacian, &vec![false; n]).unwrap();
        let found = linear.solve(&right, 1e-15).unwrap();
        assert!(found.windows(2).all(|pair| (pair[0] - pair[1] - 1.0).abs() < 1e-9));
        assert!(max_norm(&found) < n as f64);
    }
}

#[test]
fn factors_are_kept_until_the_matrix_or_the_fixed_unknowns_change() {
    let (first, second) = (square(100, banded(0.0, 2.0, 0.0)), square(100, banded(0.0, 4.0, 0.0)));
    let mut linear = Linear::default();
    let mut solved = |load: bool, matrix: &Square, fixed: usize| {
        if load {
            linear.load(matrix);
        }
        linear.factor(matrix, &(0..100).map(|i| i == fixed).collect::<Vec<_>>()).unwrap();
        (linear.solve(&[8.0; 100], 1e-15).unwrap()[0] * 1e6).round() / 1e6
    };
    assert_eq!(solved(true, &first, 7), 4.0);
    // A matrix that is not announced shows whether it is factored.
    assert_eq!(solved(false, &second, 7), 4.0);
    assert_eq!(solved(false, &second, 8), 2.0);
    assert_eq!(solved(true, &first, 8), 4.0);
}
