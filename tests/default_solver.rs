//! What the default solver picks, and what it copes with.

mod families;

use visolve::map::{Automatic, Formula, Pattern, Scalar};
use visolve::method::{NAMED, by_name};
use visolve::set::{Ball, Bounds, HalfSpace, Simplex};
use visolve::{Auto, Problem, Solver, Status, map};

/// Returns the methods used.
#[track_caller]
fn assert_solves(problem: &Problem, expected: &[f64]) -> String {
    let solution = visolve::solve(problem).unwrap();
    assert!(solution.is_solved(), "{solution}");
    assert!(
        solution.x.iter().zip(expected).all(|(x, expected)| (x - expected).abs() < 1e-7),
        "{:?}",
        solution.x
    );
    solution.method
}

#[test]
fn the_method_follows_from_what_is_offered() {
    let cubic = |n: usize| map(n, |x, fx| (0..x.len()).for_each(|i| fx[i] = x[i].powi(3) + x[i] - 2.0));
    let diagonal = Pattern::new(1000, (0..1000).map(|i| (i, i))).unwrap();
    let cases = [
        (Problem::new(cubic(3), Bounds::nonnegative(3)), 1.0, "newton"),
        (Problem::new(cubic(4), HalfSpace::new([1.0; 4], 2.0).unwrap()), 0.5, "newton"),
        (Problem::new(cubic(1000).with_pattern(diagonal), Bounds::nonnegative(1000)), 1.0, "newton"),
        (Problem::new(cubic(1000), Bounds::nonnegative(1000)), 1.0, "accelerated-golden-ratio"),
        (Problem::new(cubic(4), Ball::new([0.0; 4], 1.0).unwrap()), 0.5, "accelerated-golden-ratio"),
    ];
    for (problem, entry, method) in cases {
        assert_eq!(assert_solves(&problem.unwrap(), &[entry; 1000]), method);
    }
}

#[test]
fn a_local_minimum_of_the_merit_function_leads_to_a_fallback() {
    let billups =
        Problem::new(map(1, |x, fx| fx[0] = (x[0] - 1.0).powi(2) - 1.01), Bounds::nonnegative(1)).unwrap();
    assert_eq!(Solver::new(visolve::method::newton()).solve(&billups).unwrap().status, Status::Stalled);
    assert_eq!(assert_solves(&billups, &[1.0 + 1.01f64.sqrt()]), "newton, homotopy");
}

#[test]
fn a_restart_finds_a_solution_that_no_path_leads_to() {
    // F pushes every path from 0 off to the left, and the only root is at 3.
    let f = map(1, |x, fx| fx[0] = if x[0] < 2.0 { 1.0 } else { 3.0 - x[0] });
    assert_solves(&Problem::new(f, Bounds::free(1)).unwrap(), &[3.0]);
}

struct Root;

impl Formula for Root {
    fn evaluate<T: Scalar>(&self, x: &[T], fx: &mut [T]) {
        fx.copy_from_slice(&[x[0].sqrt() - 0.01, x[1].pow(0.1) + x[0] + 1.0]);
    }
}

#[test]
fn infinite_derivatives_at_a_bound() {
    assert_solves(&Problem::new(Automatic::new(2, Root), Bounds::nonnegative(2)).unwrap(), &[1e-4, 0.0]);
}

#[test]
fn prices_with_no_normalization_have_a_singular_jacobian() {
    let (owned, shares) = ([1.0, 2.0, 4.0], [0.5, 0.3, 0.2]);
    let f = map(3, |p, fx| {
        (0..3).for_each(|j| fx[j] = owned[j] - shares[j] * (p[0] + 2.0 * p[1] + 4.0 * p[2]) / p[j])
    });
    let problem = Problem::new(f, Bounds::nonnegative(3)).unwrap();
    for start in [[0.0; 3], [1.0; 3], [1e3, 1e-3, 1.0]] {
        let solution = Solver::new(Auto::new()).solve_from(&problem, &start).unwrap();
        let p = &solution.x;
        assert!(
            solution.is_solved() && (p[1] / p[0] - 0.3).abs() < 1e-8 && (p[2] / p[0] - 0.1).abs() < 1e-8,
            "{solution} at {p:?}"
        );
    }
}

#[test]
fn scarfs_unstable_economy_from_every_corner() {
    let f = map(3, |p, f| {
        (0..3).for_each(|i| {
            f[i] = p[(i + 1) % 3] / (p[i] + p[(i + 1) % 3]) - p[(i + 2) % 3] / (p[(i + 2) % 3] + p[i])
        })
    });
    for small in [0.1, 1e-3, 1e-6, 1e-10, 0.0] {
        for start in [[1.0, small * small, small], [1.0, small, small * small], [1.0, 1.0, small]] {
            let total: f64 = start.iter().sum();
            let problem = Problem::new(&f, Simplex::unit(3).unwrap())
                .unwrap()
                .with_start(start.map(|p| p / total))
                .unwrap();
            assert_solves(&problem, &[1.0 / 3.0; 3]);
        }
    }
}

#[test]
fn problems_with_no_solution_are_never_solved() {
    let problems = [
        Problem::new(map(1, |x, fx| fx[0] = x[0] * x[0] + 1.0), Bounds::free(1)),
        Problem::new(map(1, |_, fx| fx[0] = -1.0), Bounds::nonnegative(1)),
        Problem::new(map(2, |x, fx| fx.copy_from_slice(&[x[1] - 1.0, -x[0] - 1.0])), Bounds::nonnegative(2)),
        Problem::new(
            map(2, |_, fx| fx.copy_from_slice(&[1.0, 2.0])),
            HalfSpace::new([1.0, 1.0], 0.0).unwrap(),
        ),
        Problem::new(
            map(1, |x, fx| fx[0] = if x[0] < 0.5 { -1.0 } else { 1.0 }),
            Bounds::uniform(1, 0.0, 1.0).unwrap(),
        ),
    ];
    for (problem, named) in
        problems.iter().flat_map(|problem| NAMED.iter().map(move |named| (problem, named)))
    {
        let solution =
            Solver::new((named.build)()).max_iterations(2000).solve(problem.as_ref().unwrap()).unwrap();
        assert!(
            !solution.is_solved() && solution.x.iter().all(|x| x.is_finite()),
            "{}: {solution}",
            named.name
        );
    }
}

#[test]
fn the_obstacle_problem_has_its_published_sum_on_any_number_of_threads() {
    let solve = |side: usize, threads: usize| {
        Solver::new(Auto::new()).threads(threads).solve(&families::obstacle(side)).unwrap()
    };
    for (side, sum) in [(10, 29.794_574_713_069_9), (100, 2_448.295_563_892_64)] {
        assert!((solve(side, 1).x.iter().sum::<f64>() - sum).abs() < 1e-7);
    }
    let (one, two) = (solve(150, 1), solve(150, 2));
    assert!(one.is_solved() && one.x == two.x);
}

#[test]
fn solvers_share_a_problem_across_threads() {
    let model = families::cournot_markets(10, 8);
    let problem = model.problem().unwrap();
    std::thread::scope(|scope| {
        for name in ["auto", "newton", "proximal-point", "extragradient", "accelerated-golden-ratio"] {
            let problem = &problem;
            scope.spawn(move || {
                let solution = Solver::new(by_name(name).unwrap()).solve(problem).unwrap();
                assert!(
                    solution.is_solved()
                        && (solution.x.iter().sum::<f64>() - 440.990_229_391_451).abs() < 1e-6,
                    "{solution}"
                );
            });
        }
    });
}
