//! Maps with noise, and maps that must not be called outside their set.

use std::sync::Mutex;

use fastrand::Rng;
use visolve::set::Bounds;
use visolve::{Auto, Diagnosis, Problem, Solver, Status};

use crate::error;
use crate::planted::{Planted, Shape, between};

#[test]
fn a_noisy_run_stops_at_its_floor_and_names_a_tolerance_that_is_then_reached() {
    let cases = [2, 20, 200, 1000].into_iter().flat_map(|n| [(n, Shape::Box), (n, Shape::Simplices)]);
    for ((n, shape), is_random, unit) in
        cases.flat_map(|case| [(case, true, 1.0), (case, false, 1.0), (case, true, 1e-9)])
    {
        let (planted, random) =
            (Planted::new(&mut Rng::with_seed(n as u64), n, shape), Mutex::new(Rng::with_seed(1)));
        let f = visolve::map(n, |x, fx| {
            let single = |value: &f64| if is_random { *value } else { f64::from(*value as f32) };
            planted.evaluate(&x.iter().map(single).collect::<Vec<f64>>(), fx);
            let noise = || if is_random { between(&mut random.lock().unwrap(), -2e-6, 2e-6) } else { 0.0 };
            fx.iter_mut().for_each(|f| *f = unit * (single(f) + noise()));
        });
        let problem = Problem::new(f, planted.set(&vec![1.0; n])).unwrap().with_start(vec![1.0; n]).unwrap();
        let solution = visolve::solve(&problem).unwrap();
        let report = format!(
            "{n} {shape:?} {is_random} {unit:e}: error {:.1e}, {solution:#}",
            error(&solution, &planted.answer, 1.0)
        );
        assert!(
            solution.counts.evaluations <= 2000 + 40 * n as u64
                && error(&solution, &planted.answer, 1.0) < 1e-4,
            "{report}"
        );
        // Two variables in single precision can land on a point where F rounds to 0.
        if n == 2 && solution.is_solved() {
            continue;
        }
        assert!(solution.status == Status::Stalled && solution.advice.contains("F has noise"), "{report}");
        let offered = solution.advice.split("A tolerance of ").nth(1).unwrap().split(' ').next().unwrap();
        let again = Solver::new(Auto::new()).tolerance(offered.parse().unwrap()).solve(&problem).unwrap();
        assert!(again.is_solved() && offered.parse::<f64>().unwrap() <= 1e-3, "{report}\n{again}");
    }
}

#[test]
fn a_tolerance_below_rounding_ends_soon_and_says_so() {
    let planted = Planted::new(&mut Rng::with_seed(3), 20, Shape::Box);
    let f = visolve::map(20, |x, fx| {
        planted.evaluate(x, fx);
        fx.iter_mut().for_each(|f| *f += 0.1);
    });
    let solution =
        Solver::new(Auto::new()).tolerance(1e-20).solve(&Problem::new(f, Bounds::free(20)).unwrap()).unwrap();
    assert!(solution.advice.contains("rounding noise") && solution.counts.evaluations < 3000, "{solution:#}");
}

#[test]
fn f_is_called_only_inside_a_simplex_or_a_polyhedron() {
    for seed in 0..60 {
        let (random, shape) =
            (&mut Rng::with_seed(seed), [Shape::Simplices, Shape::Polyhedron][seed as usize % 2]);
        let n = random.usize(2..60);
        let (planted, farthest) = (Planted::new(random, n, shape), Mutex::new(0.0f64));
        let f = visolve::map(n, |x, fx| {
            let mut farthest = farthest.lock().unwrap();
            *farthest = farthest.max(planted.infeasibility(x));
            planted.evaluate(x, fx);
        });
        let problem = Problem::new(f, planted.set(&vec![1.0; n])).unwrap();
        let corner: Vec<f64> =
            (0..n).map(|j| if j == 0 { 9.0 } else { -9.0 } * (seed % 4 / 2) as f64).collect();
        let solution = Solver::new(Auto::new()).solve_from(&problem, &corner).unwrap();
        assert!(
            solution.is_solved()
                && solution.method == "newton"
                && error(&solution, &planted.answer, 1.0) < 1e-6,
            "{seed}: {solution}"
        );
        Diagnosis::new(&problem, &Solver::new(Auto::new()).max_iterations(0).solve(&problem).unwrap());
        let farthest = *farthest.lock().unwrap();
        assert!(farthest < 1e-11, "{seed} {shape:?}: {farthest:e}");
    }
}
