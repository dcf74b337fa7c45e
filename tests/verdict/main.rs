//! What is called solved, and what is not, in any units.

mod awkward;
mod noise;
mod planted;
mod units;

use visolve::set::Bounds;
use visolve::{Problem, Solution};

/// The units of F and of x in which small problems are tried.
const UNITS: [(f64, f64); 7] =
    [(1.0, 1.0), (1e-12, 1.0), (1e12, 1.0), (1.0, 1e-10), (1.0, 1e10), (3e-7, 7e5), (3e7, 7e-6)];

/// The problem of `f` above a common lower bound, with F and x multiplied by the `units`.
fn in_units<'a>(
    f: impl Fn(&[f64], &mut [f64]) + Send + Sync + 'a,
    lower: f64,
    start: &[f64],
    (of_f, of_x): (f64, f64),
) -> Problem<'a> {
    let map = visolve::map(start.len(), move |x, fx| {
        f(&x.iter().map(|x| x / of_x).collect::<Vec<f64>>(), fx);
        fx.iter_mut().for_each(|f| *f *= of_f);
    });
    let bounds = Bounds::uniform(start.len(), lower * of_x, f64::INFINITY).unwrap();
    Problem::new(map, bounds)
        .unwrap()
        .with_start(start.iter().map(|x| x * of_x).collect::<Vec<f64>>())
        .unwrap()
}

/// The largest distance from the answer, in the original units.
fn error(solution: &Solution, answer: &[f64], of_x: f64) -> f64 {
    solution.x.iter().zip(answer).map(|(x, answer)| (x / of_x - answer).abs()).fold(0.0, f64::max)
}
