//! Models that users of other solvers report trouble with.

use visolve::set::Bounds;
use visolve::{Auto, Diagnosis, Observation, Problem, Solver, solve};

use crate::{assert_close, assert_solved_at, problem};

/// Josephy's problem, whose one solution is (√6/2, 0, 0, 1/2).
fn josephy(x: &[f64], f: &mut [f64]) {
    let [a, b, c, d] = [x[0], x[1], x[2], x[3]];
    f[0] = 3.0 * a * a + 2.0 * a * b + 2.0 * b * b + c + 3.0 * d - 6.0;
    f[1] = 2.0 * a * a + a + b * b + 3.0 * c + 2.0 * d - 2.0;
    f[2] = 3.0 * a * a + a * b + 2.0 * b * b + 2.0 * c + 3.0 * d - 1.0;
    f[3] = a * a + 3.0 * b * b + 2.0 * c + 3.0 * d - 3.0;
}
const JOSEPHY: [f64; 4] = [1.224_744_871_391_589, 0.0, 0.0, 0.5];

#[test]
fn a_constant_row() {
    let bounds = Bounds::uniform(3, 0.0, 9.0).unwrap();
    let constants =
        problem(bounds, &[1.0; 3], |x, f| f.copy_from_slice(&[2.0, x[1] * x[1] - x[0] - 4.0, -1.0]));
    assert_solved_at(&solve(&constants).unwrap(), &[0.0, 2.0, 9.0]);
}

#[test]
fn a_last_variable_that_appears_nowhere() {
    let idle = problem(Bounds::free(2), &[1.0, 7.0], |x, f| f[0] = x[0].powi(3) - 8.0);
    assert_solved_at(&solve(&idle).unwrap(), &[2.0, 7.0]);
}

#[test]
fn no_starting_values() {
    let logarithm = visolve::map(2, |x, f| f.copy_from_slice(&[(x[0] - x[1]).ln(), 1.0 - 4.0 / x[1]]));
    assert_solved_at(&solve(&Problem::new(logarithm, Bounds::free(2)).unwrap()).unwrap(), &[5.0, 4.0]);
}

#[test]
fn a_skew_symmetric_pair() {
    for bounds in [Bounds::free(2), Bounds::nonnegative(2)] {
        let rotation = problem(bounds, &[0.0; 2], |x, f| f.copy_from_slice(&[x[1] - 1.0, 2.0 - x[0]]));
        assert_solved_at(&solve(&rotation).unwrap(), &[2.0, 1.0]);
    }
}

#[test]
fn one_model_ten_times() {
    let mut random = fastrand::Rng::with_seed(1);
    for reach in [0.0, 1.0, 10.0, 100.0] {
        let start: Vec<f64> = (0..40).map(|_| reach * random.f64()).collect();
        let copies = problem(Bounds::nonnegative(40), &start, |x, f| {
            x.chunks(4).zip(f.chunks_mut(4)).for_each(|(x, f)| josephy(x, f))
        });
        assert_solved_at(&solve(&copies).unwrap(), &JOSEPHY.repeat(10));
    }
}

#[test]
fn auxiliary_variables_that_start_at_zero() {
    // Two firms, with total output and the price as variables of their own.
    let bounds = Bounds::new([0.0, 0.0, f64::NEG_INFINITY, f64::NEG_INFINITY], [f64::INFINITY; 4]).unwrap();
    let duopoly = problem(bounds, &[1.0, 1.0, 0.0, 0.0], |x, f| {
        (0..2).for_each(|i| f[i] = 1.0 - x[3] + x[i] * x[3] / x[2]);
        (f[2], f[3]) = (x[2] - x[0] - x[1], x[3] - 100.0 / x[2]);
    });
    assert_solved_at(&solve(&duopoly).unwrap(), &[25.0, 25.0, 50.0, 2.0]);
}

#[test]
fn eight_solves_at_once() {
    let shared = problem(Bounds::nonnegative(4), &[0.0; 4], josephy);
    let from = |k: u8| Solver::new(Auto::new()).solve_from(&shared, &[f64::from(k); 4]).unwrap().x;
    let together = std::thread::scope(|scope| {
        [0, 1, 2, 3, 4, 5, 6, 7].map(|k| scope.spawn(move || from(k))).map(|thread| thread.join().unwrap())
    });
    for (x, k) in together.iter().zip(0..) {
        assert_close(x, &JOSEPHY);
        assert_eq!(*x, from(k));
    }
}

#[test]
fn a_solve_after_a_failed_one() {
    let (mut solver, good) = (Solver::new(Auto::new()), problem(Bounds::nonnegative(4), &[1.0; 4], josephy));
    for value in [-1.0, f64::NAN] {
        assert!(
            !solver
                .solve(&problem(Bounds::nonnegative(4), &[1.0; 4], |_, f| f.fill(value)))
                .unwrap()
                .is_solved()
        );
        let (again, fresh) = (solver.solve(&good).unwrap(), solve(&good).unwrap());
        assert_solved_at(&again, &JOSEPHY);
        assert_eq!(again.iterations, fresh.iterations);
    }
}

#[test]
fn a_failure_names_its_cause_and_its_row() {
    let seen = |bounds: Bounds, last: fn(&[f64]) -> f64| {
        let failing = problem(bounds, &[1.0; 2], |x, f| f.copy_from_slice(&[x[0] - 2.0, last(x)]));
        let solution = solve(&failing).unwrap();
        assert!(!solution.is_solved(), "{solution} at {:?}", solution.x);
        Diagnosis::new(&failing, &solution)
    };
    let running = seen(Bounds::nonnegative(2), |x| -1.0 - 1.0 / (1.0 + x[1]));
    assert!(
        running.observations.contains(&Observation::RunningOff(vec![1])) && running.worst[0].index == 1,
        "{running:?}"
    );
    assert!(running.describe(|k| (format!("q{k}"), format!("profit{k}"))).contains("run off in q1"));
    let undefined = seen(Bounds::nonnegative(2), |x| (-1.0 - x[1]).ln());
    assert_eq!(undefined.observations, [Observation::UndefinedAtStart(vec![1])]);
    let edge = seen(Bounds::free(2), |x| x[1].sqrt() + x[1] + 1.0);
    assert!(edge.observations.contains(&Observation::UndefinedAhead(vec![1])), "{edge:?}");
    let singular = seen(Bounds::free(2), |x| x[0] - 3.0);
    assert!(singular.observations.contains(&Observation::Singular), "{singular:?}");
}
