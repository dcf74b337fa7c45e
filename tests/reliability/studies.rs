//! Sensitivities, sweeps and searches on problems whose answers are known in closed form.

use visolve::set::{Bounds, Constraints, Polyhedron};
use visolve::study::{Change, Continuation, Search, Sensitivity, sweep};
use visolve::{Problem, solve};

use crate::{assert_close, assert_solved_at, problem};

#[test]
fn derivatives_follow_moving_rows_bounds_and_coefficients() {
    // x₂ = θ² at its upper bound, θx₀ + x₁ = 2θ, and F₀ = θF₁.
    let at = |theta: f64| {
        let bounds = Constraints::new([0.0; 3], [9.0, 9.0, theta * theta]).unwrap();
        let set =
            Polyhedron::new(bounds.with_row([(0, theta), (1, 1.0)], f64::NEG_INFINITY, 2.0 * theta).unwrap())
                .unwrap();
        Problem::new(
            visolve::map(3, |x, f| f.copy_from_slice(&[x[0] + x[2] - 5.0, 2.0 * x[1] - x[0] - 4.0, -1.0])),
            set,
        )
        .unwrap()
    };
    let exact = |theta: f64| {
        let first = (5.0 + 3.0 * theta * theta - 4.0 * theta) / (1.0 + theta + 2.0 * theta * theta);
        [first, theta * (2.0 - first), theta * theta]
    };
    let (solution, rates) =
        (solve(&at(1.0)).unwrap(), [0, 1, 2].map(|j| (exact(1.0 + 1e-6)[j] - exact(1.0 - 1e-6)[j]) / 2e-6));
    assert_solved_at(&solution, &exact(1.0));
    let mut sensitivity = Sensitivity::new(&at(1.0), &solution).unwrap();
    let change = sensitivity.change(&at(1.0 - 1e-5), &at(1.0 + 1e-5), 2e-5).unwrap();
    assert_close(&sensitivity.forward(&change).unwrap(), &rates);
    assert_close(
        &[sensitivity.adjoint(&[1.0, -2.0, 3.0]).unwrap().dot(&change).unwrap()],
        &[rates[0] - 2.0 * rates[1] + 3.0 * rates[2]],
    );
    assert_eq!(sensitivity.warning(), None);
    assert!(sensitivity.forward(&Change::of_map([1.0])).is_err());
}

#[test]
fn degenerate_and_singular_solutions_draw_a_warning() {
    let at_solution = |problem: Problem| Sensitivity::new(&problem, &solve(&problem).unwrap()).unwrap();
    let kink = at_solution(problem(Bounds::nonnegative(2), &[3.0; 2], |x, f| {
        f.copy_from_slice(&[x[0] - 1.0, x[1] + x[0] - 1.0])
    }));
    assert!(kink.degenerate_variables() == [1] && kink.warning().unwrap().contains("variable 1"));
    let mut line = at_solution(problem(Bounds::free(2), &[3.0; 2], |x, f| f.fill(x[0] + x[1] - 1.0)));
    assert!(
        line.warning().unwrap().contains("singular") && line.forward(&Change::of_map([1.0, 0.0])).is_err()
    );
}

#[test]
fn dependent_inequalities_draw_a_warning_and_dependent_equations_none() {
    for unit in [1e-6, 1.0, 1e6] {
        let [mut twice, vertex, equations] =
            [(-f64::INFINITY, 9.0, 2), (-f64::INFINITY, 1.0, 1), (2.0, 9.0, 2)].map(|(lower, most, rows)| {
                let set = (0..rows).fold(Constraints::new([0.0; 2], [most; 2]).unwrap(), |set, k| {
                    let factor = if k == 0 { unit } else { 1.0 };
                    set.with_row([(0, factor), (1, factor)], lower * factor, 2.0 * factor).unwrap()
                });
                let f = visolve::map(2, |x, f| f.copy_from_slice(&[x[0] - 2.0, x[1] - 2.0]));
                let problem = Problem::new(f, Polyhedron::new(set).unwrap()).unwrap();
                Sensitivity::new(&problem, &solve(&problem).unwrap()).unwrap()
            });
        assert!(twice.warning().is_some() && vertex.warning().is_some(), "{unit}");
        assert_eq!(equations.warning(), None, "{unit}");
        assert_close(&twice.forward(&Change::of_map([1.0, 0.0])).unwrap(), &[-0.5, 0.5]);
    }
}

#[test]
fn a_sensitivity_needs_a_solution_of_its_own_problem() {
    let at = |level: f64| problem(Bounds::free(1), &[3.0], move |x, f| f[0] = x[0].exp() - level);
    let cut_short = visolve::Solver::new(visolve::Auto::new()).max_iterations(1).solve(&at(2.0)).unwrap();
    for solution in [cut_short, solve(&at(2.1)).unwrap()] {
        assert!(
            Sensitivity::new(&at(2.0), &solution).err().unwrap().to_string().contains("that of a solution")
        );
    }
    assert!(Change::of_map([1.0; 2]).dot(&Change::of_map([1.0; 3])).is_err());
}

#[test]
fn a_search_covers_bounded_intervals_wherever_they_lie() {
    for (lower, upper, roots) in [(999.0, 1001.0, [999.5, 1000.0, 1000.5]), (0.0, 1e4, [1e3, 6e3, 9e3])] {
        let cubic = problem(Bounds::uniform(1, lower, upper).unwrap(), &[0.0], |x, f| {
            f[0] = roots.iter().map(|root| (x[0] - root) / (upper - lower)).product::<f64>() * (upper - lower)
        });
        let mut found: Vec<f64> =
            Search::new(50).run(&cubic).unwrap().distinct.iter().map(|one| one.solution.x[0]).collect();
        found.sort_by(f64::total_cmp);
        assert_close(&found, &roots);
    }
}

#[test]
fn continuation_starts_warm_and_a_sweep_keeps_its_order() {
    let (cubes, at) = ([1000.0, 1001.0, 1002.0f64], |&cube: &f64| {
        problem(Bounds::nonnegative(1), &[1.0], move |x, f| f[0] = x[0].powi(3) - cube)
    });
    let (mut path, cold) = (Continuation::default(), sweep(&cubes, 2, |cube| solve(&at(cube)).unwrap()));
    let warm = cubes.map(|cube| path.solve(&at(&cube)).unwrap());
    for k in 0..3 {
        [&warm[k], &cold[k]].into_iter().for_each(|solution| assert_solved_at(solution, &[cubes[k].cbrt()]));
        assert!(k == 0 || warm[k].iterations < cold[k].iterations);
    }
}

#[test]
fn a_search_tells_isolated_solutions_apart_and_joins_a_continuum() {
    let cubic = problem(Bounds::free(1), &[0.0], |x, f| f[0] = (x[0] + 2.0) * (x[0] - 1.0) * (x[0] - 4.0));
    let found = |threads: usize| {
        Search::new(40)
            .threads(threads)
            .run(&cubic)
            .unwrap()
            .distinct
            .iter()
            .map(|one| one.solution.x[0])
            .collect::<Vec<f64>>()
    };
    let mut roots = found(1);
    assert_eq!(roots, found(2));
    roots.sort_by(f64::total_cmp);
    assert_close(&roots, &[-2.0, 1.0, 4.0]);
    let line = problem(Bounds::nonnegative(2), &[3.0; 2], |x, f| f.fill(x[0] + x[1] - 1.0));
    assert_eq!(Search::new(10).run(&line).unwrap().distinct.len(), 1);
}

#[test]
fn a_pattern_that_lacks_entries_draws_a_warning() {
    let f = visolve::map(2, |x, f| f.copy_from_slice(&[2.0 * x[0] + x[1] - 9.0, x[0] + 2.0 * x[1] - 9.0]));
    let diagonal = visolve::map::Pattern::new(2, [(0, 0), (1, 1)]).unwrap();
    let problem = Problem::new(f.with_pattern(diagonal), Bounds::nonnegative(2)).unwrap();
    let sensitivity = Sensitivity::new(&problem, &solve(&problem).unwrap()).unwrap();
    assert!(sensitivity.warning().unwrap().contains("Row 0 of the Jacobian"));
}
