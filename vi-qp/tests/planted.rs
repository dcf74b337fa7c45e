//! The active-set back end on monotone affine VIs with a planted solution. One Newton step is one
//! call of the back end, so one step must land on it. A singular problem may take a second,
//! because its solutions can lie far out along a direction in which it is flat.

use fastrand::Rng;
use vi_core::approximation::Newton;
use vi_core::map::Affine;
use vi_core::set::{Ball, Bounds, HalfSpace, Product, Simplex};
use vi_core::vector::{distance, max_norm};
use vi_core::{Matrix, PartialLinearization, Problem, Set, Solution, Solver, Status, Triplets};
use vi_qp::backend::ActiveSet;

#[derive(Clone, Copy, Debug)]
struct Kind {
    symmetric: bool,
    definite: bool,
    rows: bool,
    totals: bool,
}

fn signed(random: &mut Rng) -> f64 {
    2.0 * random.f64() - 1.0
}

fn set(random: &mut Rng, n: usize, rows: bool) -> Product<'static> {
    let mut set = Product::new();
    while set.dimension() < n {
        let size = random.usize(1..=(n - set.dimension()).min(40));
        set = match random.u8(..if rows { 8 } else { 5 }) {
            0 => set.with(Bounds::free(size)),
            1 | 2 => set.with(Bounds::nonnegative(size)),
            3 => set.with(Bounds::uniform(size, -0.5, 0.5).unwrap()),
            4 => set.with(Bounds::uniform(1, 0.3, 0.3).unwrap()),
            5 | 6 => set.with(Simplex::new(size, 2.0).unwrap()),
            _ => {
                set.with(HalfSpace::new((0..size).map(|_| signed(random)).collect::<Vec<_>>(), -0.5).unwrap())
            }
        };
    }
    set
}

/// A sum of squares over nearby pairs, with a skew part and a few totals if asked for.
fn matrix(random: &mut Rng, n: usize, kind: Kind) -> Matrix {
    let mut entries = Triplets::new(n, n);
    for i in 0..n {
        let j = (i + random.usize(1..=10)) % n;
        let (a, b) =
            if kind.definite || random.bool() { (signed(random), signed(random)) } else { (0.0, 0.0) };
        let skew = if kind.symmetric { 0.0 } else { 2.0 * signed(random) };
        entries.add(i, i, a * a + if kind.definite { 0.01 } else { 0.0 });
        entries.add(j, j, b * b);
        entries.add(i, j, a * b + skew);
        entries.add(j, i, a * b - skew);
    }
    let matrix = Matrix::sparse(entries.build().unwrap()).unwrap();
    let mut totals = Triplets::new(3, n);
    (0..n).for_each(|j| totals.add(j % 3, j, random.f64()));
    let totals = totals.build().unwrap();
    if kind.totals { matrix.with_totals(totals.transpose_view().to_owned(), totals).unwrap() } else { matrix }
}

fn newton(problem: &Problem, steps: u64) -> Solution {
    Solver::new(PartialLinearization::new(Newton).backend(ActiveSet::new()))
        .max_iterations(steps)
        .solve(problem)
        .unwrap()
}

fn check(seed: u64, n: usize) {
    let random = &mut Rng::with_seed(seed);
    let kind = Kind {
        symmetric: seed & 1 == 0,
        definite: seed & 2 == 0,
        rows: seed & 4 != 0,
        totals: seed & 8 != 0,
    };
    let (set, matrix) = (set(random, n, kind.rows), matrix(random, n, kind));
    // Entries of exactly 0 make degenerate solutions: on a bound, with no force against it.
    let outside: Vec<f64> = (0..n).map(|_| if random.u8(..5) == 0 { 0.0 } else { signed(random) }).collect();
    let mut planted = outside.clone();
    set.projection().unwrap().project(&mut planted).unwrap();
    let mut constant: Vec<f64> = planted.iter().zip(&outside).map(|(x, outside)| x - outside).collect();
    matrix.add_product(&planted.iter().map(|x| -x).collect::<Vec<_>>(), &mut constant);

    let solution = newton(
        &Problem::new(Affine::new(matrix, constant).unwrap(), set).unwrap(),
        2 - u64::from(kind.definite),
    );
    assert!(solution.is_solved(), "seed {seed}, n = {n}, {kind:?}: {solution}");
    assert!(!kind.definite || distance(&solution.x, &planted) < 1e-8, "seed {seed}, n = {n}");
    assert!(max_norm(&solution.x) < 1e9, "seed {seed}, n = {n}: regularization has leaked into the solution");
}

#[test]
fn small_problems() {
    (0..1600).for_each(|seed| check(seed, 1 + seed as usize / 32));
}

#[test]
fn sparse_problems() {
    (0..480).for_each(|seed| check(seed, 100 + seed as usize));
}

#[test]
fn large_cold_problems() {
    (0..96).for_each(|seed| check(seed, 3000));
}

#[test]
fn a_subproblem_with_no_solution_is_reported() {
    let f = Affine::new(Matrix::dense([[0.0, 1.0], [-1.0, 0.0]]).unwrap(), [-1.0, -1.0]).unwrap();
    let solution = newton(&Problem::new(f, Bounds::nonnegative(2)).unwrap(), 1);
    assert_eq!(solution.status, Status::Stalled);
}

#[test]
fn a_ball_is_refused_with_advice() {
    let problem =
        Problem::new(vi_core::map(1, |x, fx| fx[0] = x[0]), Ball::new([2.0], 1.0).unwrap()).unwrap();
    let error =
        Solver::new(PartialLinearization::new(Newton).backend(ActiveSet::new())).solve(&problem).unwrap_err();
    assert!(error.to_string().contains("golden-ratio"));
}
