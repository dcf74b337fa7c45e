//! Sensitivities against differences of whole solves, and the search for several equilibria.

use visolve::Problem;
use visolve::set::Bounds;
use visolve::study::{Search, Sensitivity};

use crate::{Case, close};

fn problem(case: &Case) -> Problem<'static> {
    let bounds = Bounds::new(&case.lower[..], &case.upper[..]).unwrap();
    Problem::new(case.automatic(), bounds).unwrap().with_start(&case.starts[0][..]).unwrap()
}

#[test]
#[ignore = "needs the reference data"]
fn sensitivities_match_differences() {
    let parameters = [
        ("nash5", "/gamma"),
        ("nash5", "/c/2"),
        ("river_basin", "/K/0"),
        ("river_basin", "/e/1"),
        ("scarf10", "/endowment/1/3"),
        ("scarf10", "/sigma/0"),
    ];
    for (name, parameter) in parameters {
        let moved = |by: f64| {
            let mut case = Case::new(name);
            let value = case.formula.parameters.pointer_mut(parameter).unwrap();
            *value = (value.as_f64().unwrap() + by).into();
            let problem = problem(&case);
            (visolve::Solver::new(visolve::Auto::new()).tolerance(1e-12).solve(&problem).unwrap(), problem)
        };
        let [below, here, above] = [-1e-5, 0.0, 1e-5].map(moved);
        let differences: Vec<f64> = above.0.x.iter().zip(&below.0.x).map(|(a, b)| (a - b) / 2e-5).collect();
        let size = differences.iter().fold(0.0, |size: f64, rate| size.max(rate.abs()));
        let relative = |rates: &[f64]| rates.iter().map(|rate| rate / size).collect::<Vec<f64>>();

        let mut sensitivity = Sensitivity::new(&here.1, &here.0).unwrap();
        let change = sensitivity.change(&below.1, &above.1, 2e-5).unwrap();
        let unit = |k: usize| (0..differences.len()).map(|j| f64::from(j == k)).collect::<Vec<f64>>();
        let adjoint: Vec<f64> = (0..differences.len())
            .map(|k| sensitivity.adjoint(&unit(k)).unwrap().dot(&change).unwrap())
            .collect();
        for rates in [sensitivity.forward(&change).unwrap(), adjoint] {
            assert!(
                close(&relative(&rates), &relative(&differences), 1e-6),
                "{name}{parameter}: {rates:?} against {differences:?}"
            );
        }
        assert_eq!(sensitivity.warning(), None);
    }
}

#[test]
#[ignore = "needs the reference data"]
fn the_search_finds_kehoes_three_equilibria() {
    let case = Case::new("kehoe");
    for seed in 0..20 {
        let found = Search::new(50).seed(seed).run(&problem(&case)).unwrap().distinct;
        assert_eq!((found.len(), case.solutions.len()), (3, 3), "seed {seed}");
        assert!(case.solutions.iter().all(|listed| found.iter().any(|one| close(
            &one.solution.x,
            listed,
            1e-6
        ))));
    }
}
