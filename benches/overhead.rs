//! The projection method composed from its parts, against the same method as a bare loop.
//!
//! `cargo bench --bench overhead`

use std::hint::black_box;
use std::time::Instant;

use visolve::approximation::Projection;
use visolve::set::Bounds;
use visolve::{PartialLinearization, Problem, Solver};

const N: usize = 100_000;
const STEP: f64 = 0.2;
const ITERATIONS: u64 = 500;
const ROUNDS: usize = 9;

/// Convection and diffusion on a line, with a reaction term.
fn on_a_line(x: &[f64], load: &[f64], fx: &mut [f64], reaction: impl Fn(f64) -> f64) {
    let entry = |left: f64, own: f64, right: f64, load: f64| {
        2.0 * own - 1.1 * left - 0.9 * right + reaction(own) - load
    };
    (fx[0], fx[N - 1]) = (entry(0.0, x[0], x[1], load[0]), entry(x[N - 2], x[N - 1], 0.0, load[N - 1]));
    for ((f, near), &load) in fx[1..].iter_mut().zip(x.windows(3)).zip(&load[1..]) {
        *f = entry(near[0], near[1], near[2], load);
    }
}

/// One pass an iteration, which both steps and measures the residual that it stops on.
fn bare(f: &dyn Fn(&[f64], &mut [f64]), lower: &[f64], upper: &[f64]) -> Vec<f64> {
    let (mut x, mut fx) = (vec![0.0; N], vec![0.0; N]);
    for _ in 0..ITERATIONS {
        f(&x, &mut fx);
        let mut residual: f64 = 0.0;
        for (((x, f), &lower), &upper) in x.iter_mut().zip(&fx).zip(lower).zip(upper) {
            residual = residual.max((*x - (*x - f).max(lower).min(upper)).abs());
            *x = (*x - STEP * f).max(lower).min(upper);
        }
        if residual <= black_box(0.0) {
            break;
        }
    }
    x
}

/// The same, written so that the compiler uses vector instructions.
fn tuned(f: &dyn Fn(&[f64], &mut [f64]), lower: &[f64], upper: &[f64]) -> Vec<f64> {
    let (larger, smaller) =
        (|a: f64, b: f64| if a > b { a } else { b }, |a: f64, b: f64| if a < b { a } else { b });
    let (mut x, mut fx) = (vec![0.0; N], vec![0.0; N]);
    for _ in 0..ITERATIONS {
        f(&x, &mut fx);
        let mut unsolved = false;
        for (((x, f), &lower), &upper) in x.iter_mut().zip(&fx).zip(lower).zip(upper) {
            unsolved |= (*x - smaller(larger(*x - f, lower), upper)).abs() > 1e-300;
            *x = smaller(larger(*x - STEP * f, lower), upper);
        }
        if !unsolved {
            break;
        }
    }
    x
}

fn timed(work: impl FnOnce() -> Vec<f64>) -> (f64, Vec<f64>) {
    let (began, x) = (Instant::now(), work());
    (1e6 * began.elapsed().as_secs_f64() / ITERATIONS as f64, x)
}

fn measure(label: &str, f: impl Fn(&[f64], &mut [f64]) + Sync) {
    let (lower, upper): (Vec<f64>, Vec<f64>) =
        (0..N).map(|i| (-1e-3 * (i % 7) as f64, 1.0 + (i % 5) as f64)).unzip();
    let bounds = Bounds::new(&lower[..], &upper[..]).expect("valid bounds");
    let problem = Problem::new(visolve::map(N, &f), bounds).expect("a valid problem");
    let method = PartialLinearization::new(Projection::new(STEP));
    let mut solver = Solver::new(method).tolerance(0.0).max_iterations(ITERATIONS).threads(1);
    let mut round = || {
        let composed = timed(|| solver.solve(&problem).expect("valid input").x);
        let runs = [composed, timed(|| bare(&f, &lower, &upper)), timed(|| tuned(&f, &lower, &upper))];
        assert!(runs.iter().all(|run| run.1.iter().zip(&runs[0].1).all(|(a, b)| (a - b).abs() < 1e-12)));
        runs.map(|run| run.0)
    };
    let mut rounds: Vec<[f64; 3]> = (0..ROUNDS).map(|_| round()).collect();
    let [composed, bare, tuned] = [0, 1, 2].map(|k| {
        rounds.sort_by(|a, b| a[k].total_cmp(&b[k]));
        rounds[ROUNDS / 2][k]
    });
    let ratios = format!("ratios {:.2} and {:.2}", composed / bare, composed / tuned);
    println!(
        "{label:<11} µs an iteration: composed {composed:.0}, bare {bare:.0}, tuned {tuned:.0}; {ratios}"
    );
}

fn main() {
    let load: Vec<f64> = (0..N).map(|i| 0.02 * (i as f64 * 1e-3).sin()).collect();
    measure("affine", |x, fx| on_a_line(x, &load, fx, |own| 0.01 * own));
    measure("arctangent", |x, fx| on_a_line(x, &load, fx, |own| 0.01 * own.atan()));
}
