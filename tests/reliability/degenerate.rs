//! Degenerate linear programs and monotone affine VIs with planted answers. Most rows are equalities, and
//! the entries span five orders of magnitude in a way that no scaling of rows and columns undoes.

use fastrand::Rng;
use vi_core::vector::{difference, dot};
use visolve::map::Affine;
use visolve::set::{Constraints, Polyhedron};
use visolve::{Matrix, Problem, QuadraticProgram, Solution};

const INF: f64 = f64::INFINITY;

/// A number between 0.01 and 1,000 with three digits.
fn magnitude(random: &mut Rng) -> f64 {
    f64::from(random.u32(100..1000)) * 10f64.powi(random.i32(-4..=0))
}

fn entry(random: &mut Rng, density: f64) -> f64 {
    if random.f64() < density { magnitude(random) * if random.bool() { 1.0 } else { -1.0 } } else { 0.0 }
}

/// A polyhedron, a point of it, and the value of F that makes the point a solution.
fn plant(random: &mut Rng) -> (Constraints, Vec<f64>, Vec<f64>) {
    let n = random.usize(3..=60);
    // The solution's entries span two orders of magnitude or five. A third of the active constraints have no multiplier.
    let is_wide = random.bool();
    let size =
        |random: &mut Rng| if is_wide { magnitude(random) } else { f64::from(random.u32(1..100)) / 10.0 };
    let multiplier = |random: &mut Rng| if random.u8(..3) == 0 { 0.0 } else { size(random) };
    let x: Vec<f64> = (0..n).map(|_| if random.bool() { 0.0 } else { size(random) }).collect();
    let (mut lower, mut upper, mut force) = (vec![0.0; n], vec![INF; n], vec![0.0; n]);
    for j in 0..n {
        match random.u8(..10) {
            _ if x[j] == 0.0 => force[j] = multiplier(random),
            0 => lower[j] = -INF,
            1 => (upper[j], force[j]) = (x[j], -multiplier(random)),
            2 | 3 => upper[j] = x[j] + magnitude(random).powi(2),
            _ => {}
        }
    }
    let mut constraints = Constraints::new(lower, upper).unwrap();
    let density = (0.1 + 0.6 * random.f64()).max(2.0 / n as f64);
    for _ in 0..random.usize(1..=n) {
        let row: Vec<f64> = (0..n).map(|_| entry(random, density)).collect();
        let value = dot(&row, &x);
        let (from, to, price) = match random.u8(..10) {
            0 => (value, INF, multiplier(random)),
            1 => (-INF, value + magnitude(random), 0.0),
            _ => (value, value, multiplier(random) - multiplier(random)),
        };
        force.iter_mut().zip(&row).for_each(|(force, entry)| *force += price * entry);
        let terms = row.into_iter().enumerate().filter(|term| term.1 != 0.0);
        constraints = constraints.with_row(terms, from, to).unwrap();
    }
    (constraints, x, force)
}

/// BBᵀ of low rank plus a skew part, either of which may be missing.
fn monotone(random: &mut Rng, n: usize) -> Matrix {
    let mut rows = vec![vec![0.0; n]; n];
    for _ in 0..random.usize(..=n / 2) {
        let root = |entry: f64| entry.abs().sqrt().copysign(entry);
        let factor: Vec<f64> = (0..n).map(|_| root(entry(random, 3.0 / n as f64))).collect();
        (0..n).for_each(|i| (0..n).for_each(|j| rows[i][j] += factor[i] * factor[j]));
    }
    for _ in 0..random.usize(..=2 * n) {
        let (i, j, skew) = (random.usize(..n), random.usize(..n), entry(random, 1.0));
        if i != j {
            rows[i][j] += skew;
            rows[j][i] -= skew;
        }
    }
    Matrix::dense(rows).unwrap()
}

fn absolute_dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| (a * b).abs()).sum()
}

/// Solves the LP of an even seed or the VI of an odd one, and tells whether the answer agrees with the planted one.
fn run(seed: u64) -> Result<(Solution, bool), String> {
    let random = &mut Rng::with_seed(seed);
    let (constraints, planted, force) = plant(random);
    let n = planted.len();
    let is_program = seed.is_multiple_of(2);
    let matrix = if is_program { Matrix::diagonal(vec![0.0; n]) } else { monotone(random, n) };
    let constant = difference(&force, &matrix.product(&planted));
    let solution = if is_program {
        QuadraticProgram::new(matrix.clone(), constant, constraints.clone()).unwrap().solve().unwrap()
    } else {
        let set = Polyhedron::new(constraints.clone()).map_err(|error| error.to_string())?;
        let problem = Problem::new(Affine::new(matrix.clone(), constant).unwrap(), set).unwrap();
        visolve::solve(&problem).unwrap()
    };

    // Any two solutions of a monotone VI have F(x*)ᵀ(x − x*) = 0 and (x − x*)ᵀM(x − x*) = 0.
    let error = difference(&solution.x, &planted);
    let terms = absolute_dot(&force, &planted).max(1.0);
    let agrees = dot(&force, &error).abs().max(matrix.quadratic_form(&error)) <= 1e-6 * terms;
    let rows_hold = constraints.rows().all(|(terms, lower, upper)| {
        let (entries, x): (Vec<f64>, Vec<f64>) =
            terms.iter().map(|&(j, entry)| (entry, solution.x[j])).unzip();
        let value = dot(&entries, &x);
        (value - value.clamp(lower, upper)).abs() <= 1e-8 * absolute_dot(&entries, &x).max(1.0)
    });
    Ok((solution, agrees && rows_hold))
}

#[test]
fn at_most_two_in_two_thousand_fail_and_none_ends_wrongly() {
    let mut failures = Vec::new();
    for seed in 0..2000 {
        match run(seed) {
            Ok((solution, is_right)) if solution.is_solved() => assert!(is_right, "seed {seed}: {solution}"),
            Ok((solution, _)) => {
                assert!(solution.certificate.is_none(), "seed {seed}: {solution}");
                failures.push(format!("seed {seed}: {solution}"))
            }
            Err(error) => failures.push(format!("seed {seed}: {error}")),
        }
    }
    assert!(failures.len() <= 2, "{}", failures.join("\n"));
}
