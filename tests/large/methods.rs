//! The methods that need no matrix, by name.

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use visolve::approximation::Newton;
use visolve::backend::ActiveSet;
use visolve::linear::Krylov;
use visolve::map::{AutoDiff, Formula, Operator, Scalar};
use visolve::method::{AcceleratedGradient, Extragradient, Halpern, newton_krylov};
use visolve::set::{Bounds, Product, Simplex};
use visolve::{Failure, PartialLinearization, Problem, Solver};

use crate::planted::Planted;

#[test]
fn newton_krylov_takes_a_matrix_a_jacobian_or_f_alone() {
    for planted in
        [Planted::graph(3000, 0.3, -1.0), Planted::graph(3000, 0.01, 1.0), Planted::mesh(40, 1.0, 0.5)]
    {
        for problem in [planted.affine(), planted.with_jacobian(), planted.f_alone()] {
            let solution = Solver::new(newton_krylov()).solve(&problem).unwrap();
            planted.check(&solution);
            assert!(solution.iterations <= 15, "{solution}");
        }
    }
}

#[test]
fn differences_stay_within_the_bounds() {
    let planted = Planted::graph(800, 0.3, -1.0);
    let f = visolve::map(800, |x, fx| {
        assert!(x.iter().all(|x| (0.0..=1.0).contains(x)));
        planted.evaluate(x, fx)
    });
    planted.check(&Solver::new(newton_krylov()).solve(&Problem::new(f, planted.set()).unwrap()).unwrap());
}

#[test]
fn krylov_serves_the_active_set_back_end() {
    for planted in [Planted::graph(600, 0.5, -1.0), Planted::graph(600, 0.5, 1.0)] {
        let method = PartialLinearization::new(Newton).backend(ActiveSet::new().linear_solver(Krylov::new()));
        planted.check(&Solver::new(method).solve(&planted.affine()).unwrap());
    }
}

/// A diagonal matrix with entries from 1 to 10⁴.
struct Stiff<'a> {
    has_preconditioner: bool,
    products: &'a AtomicUsize,
}

fn stiffness(i: usize) -> f64 {
    10f64.powf((i % 401) as f64 / 100.0)
}

impl Operator for Stiff<'_> {
    fn apply(&self, direction: &[f64], out: &mut [f64]) -> Result<(), Failure> {
        self.products.fetch_add(1, Relaxed);
        (0..out.len()).for_each(|i| out[i] = stiffness(i) * direction[i]);
        Ok(())
    }

    fn precondition(&self, residual: &[f64], out: &mut [f64]) -> Result<bool, Failure> {
        (0..out.len()).for_each(|i| out[i] = residual[i] / stiffness(i));
        Ok(self.has_preconditioner)
    }
}

#[test]
fn a_preconditioner_saves_products_and_no_operator_is_written_out() {
    let (n, target) = (20_000, |i: usize| (i as f64).sin());
    let [plain, preconditioned] = [false, true].map(|has_preconditioner| {
        let products = &AtomicUsize::new(0);
        let f = visolve::map(n, |x, fx| (0..n).for_each(|i| fx[i] = stiffness(i) * (x[i] - target(i))))
            .with_operator(|_| Stiff { has_preconditioner, products });
        let solution =
            Solver::new(newton_krylov()).solve(&Problem::new(f, Bounds::nonnegative(n)).unwrap()).unwrap();
        assert!(
            solution.is_solved() && (0..n).all(|i| (solution.x[i] - target(i).max(0.0)).abs() < 1e-8),
            "{solution}"
        );
        products.load(Relaxed)
    });
    assert!(plain < n / 4 && 10 * preconditioned < plain, "{plain} and {preconditioned} products");
}

/// Each entry depends on the mean of all, so the Jacobian is dense. The answer is max(sin i, 0).
struct Crowd(f64);

impl Formula for Crowd {
    fn evaluate<T: Scalar>(&self, x: &[T], fx: &mut [T]) {
        let excess = x[1..].iter().fold(x[0], |sum, &x| sum + x) * (x.len() as f64).recip() - self.0;
        (0..x.len()).for_each(|i| fx[i] = x[i].exp() - (i as f64).sin().exp() + excess);
    }
}

#[test]
fn automatic_differentiation_gives_products_where_a_matrix_would_not_fit() {
    let answer: Vec<f64> = (0..100_000).map(|i| f64::from(i).sin().max(0.0)).collect();
    let (n, mean) = (answer.len(), answer.iter().sum::<f64>() / answer.len() as f64);
    let problem = Problem::new(AutoDiff::new(n, Crowd(mean)), Bounds::nonnegative(n)).unwrap();
    for solution in [Solver::new(newton_krylov()).solve(&problem).unwrap(), visolve::solve(&problem).unwrap()]
    {
        assert!(
            solution.is_solved() && solution.x.iter().zip(&answer).all(|(a, b)| (a - b).abs() < 1e-8),
            "{solution}"
        );
    }
}

#[test]
fn acceleration_needs_a_tenth_of_the_evaluations_of_the_extragradient_method() {
    let planted = Planted::mesh(60, 1.0, 0.0);
    let fast = Solver::new(AcceleratedGradient::new()).solve(&planted.affine()).unwrap();
    planted.check(&fast);
    let slow = Solver::new(Extragradient::new()).max_iterations(5 * fast.counts.evaluations);
    assert!(!{ slow }.solve(&planted.affine()).unwrap().is_solved());
}

#[test]
fn halpern_solves_a_zero_sum_game() {
    let (n, game) = (400, Planted::graph(400, 0.3, 1.0).entries);
    let payoff = |k: usize| (game[k].0, (7 * game[k].1 + k) % n, (k as f64).sin());
    let payoffs: Vec<_> = (0..game.len()).map(payoff).collect();
    let evaluate = |z: &[f64], f: &mut [f64]| {
        for &(i, j, entry) in &payoffs {
            f[i] += entry * z[n + j];
            f[n + j] -= entry * z[i];
        }
    };
    let set = Product::new().with(Simplex::unit(n).unwrap()).with(Simplex::unit(n).unwrap());
    let solution = Solver::new(Halpern::new())
        .solve(&Problem::new(visolve::map(2 * n, evaluate), set).unwrap())
        .unwrap();
    let mut f = vec![0.0; 2 * n];
    evaluate(&solution.x, &mut f);
    let gap: f64 = f.chunks(n).map(|costs| -costs.iter().copied().fold(f64::INFINITY, f64::min)).sum();
    assert!(solution.is_solved() && gap.abs() < 1e-8, "gap {gap:e}: {solution}");
}
