//! Hard models from random starts. Each has a solution: one is planted, or the box is bounded.
//!
//! `VISOLVE_MODELS` sets the number of models of each kind.

use fastrand::Rng;
use visolve::map::{AutoDiff, Formula, Scalar};
use visolve::set::Bounds;
use visolve::{Auto, Problem, Solver};

#[derive(Clone, Copy, Debug, PartialEq)]
enum Kind {
    /// The KKT system of an indefinite quartic in a ball and outside a smaller one.
    Nonconvex,
    /// Three players with three strategies each, and their values.
    Game,
    Ripples,
    ScaledRows,
    Exponentials,
    Degenerate,
    NotIsolated,
    /// Logarithms and roots, which are undefined at most starts.
    Domain,
}
use Kind::*;

#[derive(Clone)]
struct Model {
    kind: Kind,
    /// Three matrices of random numbers in [-1, 1].
    data: Vec<Vec<f64>>,
    planted: Vec<f64>,
    slack: Vec<f64>,
    lower: Vec<f64>,
    upper: Vec<f64>,
}

impl Model {
    fn new(kind: Kind, random: &mut Rng) -> Self {
        let n = if kind == Game { 12 } else { random.usize(4..12) };
        let data = (0..3 * n).map(|_| (0..n).map(|_| 2.0 * random.f64() - 1.0).collect()).collect();
        let planted: Vec<f64> = (0..n)
            .map(|_| if kind != Domain && random.u8(..3) == 0 { 0.0 } else { 0.5 + 3.0 * random.f64() })
            .collect();
        let slack = planted.iter().map(|&x| f64::from(x == 0.0 && kind != Degenerate)).collect();
        let is_free = |j: usize| match kind {
            Nonconvex => j < n - 2,
            Game => j >= 9,
            Ripples | Domain => j.is_multiple_of(2) && planted[j] > 0.0,
            _ => false,
        };
        let lower = (0..n).map(|j| if is_free(j) { f64::NEG_INFINITY } else { 0.0 }).collect();
        let upper =
            (0..n).map(|j| if kind == ScaledRows && j % 3 == 0 { 5.0 } else { f64::INFINITY }).collect();
        Self { kind, data, planted, slack, lower, upper }
    }

    fn dot<T: Scalar>(&self, row: usize, x: &[T]) -> T {
        x.iter().zip(&self.data[row]).map(|(&x, &a)| x * a).sum()
    }

    fn nonconvex<T: Scalar>(&self, x: &[T], f: &mut [T]) {
        let (n, a) = (x.len() - 2, &self.data);
        let (radius, hole): (T, T) =
            (x[..n].iter().map(|&x| x * x).sum(), (0..n).map(|j| (x[j] - a[n][j] * 0.3).powi(2)).sum());
        for i in 0..n {
            let quadratic: T = (0..n).map(|j| x[j] * (a[i][j] + a[j][i])).sum();
            f[i] = quadratic + x[i].powi(3) * a[n + 1][i] + a[n + 2][i] + x[n] * x[i] * 2.0
                - x[n + 1] * (x[i] - a[n][i] * 0.3) * 2.0;
        }
        (f[n], f[n + 1]) = (-radius + 9.0, hole - 1.0);
    }

    fn game<T: Scalar>(&self, x: &[T], f: &mut [T]) {
        for (player, own) in (0..9).map(|k| (k / 3, k % 3)) {
            let (next, last) = (3 * ((player + 1) % 3), 3 * ((player + 2) % 3));
            let cost: T =
                (0..9).map(|k| x[next + k / 3] * x[last + k % 3] * self.data[3 * player + own][k]).sum();
            f[3 * player + own] = cost - x[9 + player];
            f[9 + player] += x[3 * player + own];
        }
        f[9..].iter_mut().for_each(|f| *f -= T::one());
    }

    fn is_solved_by(&self, x: &[f64], tolerance: f64) -> bool {
        let mut f = vec![0.0; x.len()];
        self.evaluate(x, &mut f);
        (0..x.len()).all(|i| f[i].clamp(x[i] - self.upper[i], x[i] - self.lower[i]).abs() <= tolerance)
    }
}

impl Formula for Model {
    fn evaluate<T: Scalar>(&self, x: &[T], f: &mut [T]) {
        let (n, d): (usize, Vec<T>) =
            (x.len(), x.iter().zip(&self.planted).map(|(&x, &planted)| x - planted).collect());
        let gram = |i: usize, rank: usize| (0..rank).map(|k| self.dot(k, &d) * self.data[k][i]).sum::<T>();
        let skew = |i: usize| (0..n).map(|j| d[j] * (self.data[n + i][j] - self.data[n + j][i])).sum::<T>();
        for i in 0..n {
            f[i] = match self.kind {
                Nonconvex => return self.nonconvex(x, f),
                Game => return self.game(x, f),
                Ripples => {
                    d[i] + skew(i) * 0.3
                        + (d[i] * 5.0).sin() * 3.0
                        + (self.dot(i, &d) * 2.0).sin()
                        + self.slack[i]
                }
                ScaledRows => {
                    (gram(i, n) + skew(i) + d[i].powi(3) + self.slack[i])
                        * 10f64.powf(12.0 * i as f64 / (n - 1) as f64 - 6.0)
                }
                Exponentials => (d[i] * 20.0 + self.dot(i, &d)).exp() - 1.0 + skew(i) * 0.1 + self.slack[i],
                Degenerate => d[i].powi(3) + skew(i) * 0.5 + gram(i, 2),
                NotIsolated => {
                    (0..2).map(|k| (self.dot(k, &d).powi(3) + self.dot(k, &d).atan()) * self.data[k][i]).sum()
                }
                Domain => {
                    (x[i] / self.planted[i]).ln() + x[(i + 1) % n].sqrt() * 0.3
                        - self.planted[(i + 1) % n].sqrt() * 0.3
                        + skew(i) * 0.2
                }
            };
        }
    }
}

#[test]
fn hard_models_solve_from_twenty_starts_each() {
    let (models, mut failures, mut runs) =
        (std::env::var("VISOLVE_MODELS").map_or(5, |count| count.parse().unwrap()), Vec::new(), 0);
    for kind in [Nonconvex, Game, Ripples, ScaledRows, Exponentials, Degenerate, NotIsolated, Domain] {
        let before = failures.len();
        for seed in 0..models {
            let mut random = Rng::with_seed(100 * seed + kind as u64);
            let model = Model::new(kind, &mut random);
            let (n, bounds) = (model.lower.len(), Bounds::new(&model.lower[..], &model.upper[..]).unwrap());
            let problem = Problem::new(AutoDiff::new(n, model.clone()), bounds).unwrap();
            for attempt in 0..20 {
                let start: Vec<f64> =
                    (0..n).map(|_| [1.0, 10.0, 100.0][attempt % 3] * (1.3 * random.f64() - 0.3)).collect();
                let solution = Solver::new(Auto::new()).tolerance(1e-6).solve_from(&problem, &start).unwrap();
                assert!(
                    !solution.is_solved() || model.is_solved_by(&solution.x, 1e-6),
                    "{kind:?} {seed} is claimed falsely"
                );
                failures.extend(
                    (!solution.is_solved()).then(|| format!("{kind:?} {seed}, start {attempt}: {solution}")),
                );
                runs += 1;
            }
        }
        println!("{kind:?}: {} of {} failed", failures.len() - before, 20 * models);
    }
    println!("{}", failures.join("\n"));
    assert!(100 * failures.len() <= runs, "{} of {runs} failed", failures.len());
}
