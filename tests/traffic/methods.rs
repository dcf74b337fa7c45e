//! Every named traffic method.

use visolve::approximation::Jacobi;
use visolve::backend::Blockwise;
use visolve::merit::Gap;
use visolve::network::approximation::{ByCommodity, Diagonalization};
use visolve::network::costs::Junctions;
use visolve::network::{Class, Demand, NAMED, Named, NodePrices, Routes, Traffic, city};
use visolve::step::Armijo;
use visolve::{PartialLinearization, Solver};

use crate::judge::{self, bpr_costs};
use crate::{assert_close, plain, solved};

fn congested(side: u64, factor: f64) -> (visolve::network::Network, Demand) {
    let city = city(side, 4).unwrap();
    (
        city.network,
        Demand::new(
            city.demand.trips().iter().map(|trips| (trips.origin, trips.destination, factor * trips.volume)),
        )
        .unwrap(),
    )
}

#[test]
fn every_method_reaches_its_gap_and_bounds_the_objective() {
    let (network, demand) = congested(5, 8.0);
    let traffic = plain(&network, &demand);
    let least = solved(&traffic, 1e-14).objective.unwrap();
    for named in NAMED {
        let tails_off =
            ["frank-wolfe", "conjugate-frank-wolfe", "truncated-newton", "streamlined-diagonalization"]
                .contains(&named.name);
        let tolerance = if tails_off { 1e-4 } else { 1e-7 };
        let solution = Solver::new(named.build(&traffic, &mut Routes::new()))
            .tolerance(tolerance)
            .solve(&named.problem(&traffic).unwrap())
            .unwrap();
        assert!(solution.is_solved() && solution.iterations > 0, "{}: {solution}", named.name);
        let found = named.assignment(&traffic, solution).unwrap();
        assert!(
            judge::gap(&network, &demand, &found.flows, &bpr_costs(&network, &found.flows, 0.0))
                <= 1.01 * tolerance,
            "{}",
            named.name
        );
        assert!(
            (found.lower_bound.unwrap() - 1e-8..=found.objective.unwrap() + 1e-8).contains(&least),
            "{}",
            named.name
        );
    }
}

#[test]
fn conjugate_directions_save_iterations() {
    let (network, demand) = congested(10, 2.0);
    let traffic = plain(&network, &demand);
    let iterations = ["frank-wolfe", "conjugate-frank-wolfe", "biconjugate-frank-wolfe"].map(|name| {
        Solver::new(Named::find(name).unwrap().build(&traffic, &mut Routes::new()))
            .tolerance(3e-5)
            .solve(&traffic.problem().unwrap())
            .unwrap()
            .iterations
    });
    assert!(2 * iterations[1] < iterations[0] && iterations[2] < iterations[1], "{iterations:?}");
}

#[test]
fn section_4_1_sigma_1_is_jacobi_and_the_dual_agrees_with_the_primal() {
    let (network, demand) = congested(5, 8.0);
    let traffic = plain(&network, &demand);
    let after_one = |method: PartialLinearization| {
        let mut last = Vec::new();
        _ = Solver::new(method)
            .max_iterations(1)
            .observer(|progress| last = progress.x.to_vec())
            .solve(&traffic.by_origin().unwrap())
            .unwrap();
        last
    };
    let by_routes = || Blockwise::new(|| Routes::new().accuracy(1e-13));
    let jacobi = after_one(PartialLinearization::new(Jacobi::new()).backend(by_routes()));
    assert_close(
        &after_one(PartialLinearization::new(ByCommodity::chen_meyer(&traffic, 1.0)).backend(by_routes())),
        &jacobi,
        1e-4,
    );

    let functions: [for<'a> fn(&'a Traffic) -> ByCommodity<'a>; 2] = [
        |traffic| ByCommodity::chen_meyer(traffic, 2.0),
        |traffic| ByCommodity::larsson_migdalas_patriksson(traffic),
    ];
    for function in functions {
        let strict = || PartialLinearization::new(function(&traffic).strictly_convex(0.01));
        assert_close(
            &after_one(strict().backend(Blockwise::new(NodePrices::new))),
            &after_one(strict().backend(by_routes())),
            1e-5,
        );
    }
}

#[test]
fn asymmetric_methods_work_with_and_without_a_search_for_two_classes() {
    let (network, demand) = congested(5, 4.0);
    let lorries = Class::new(demand.clone()).car_equivalents(0.5);
    let traffic = Traffic::builder(network.clone())
        .costs(Junctions::new(&network, 1.0).unwrap())
        .class(Class::new(demand.clone()))
        .class(lorries)
        .build()
        .unwrap();
    let all =
        Demand::new(demand.trips().iter().map(|trips| (trips.origin, trips.destination, 1.5 * trips.volume)))
            .unwrap();
    for name in ["diagonalization", "streamlined-diagonalization", "linearized-jacobi", "projection"] {
        for search in
            [None, Some(Gap::new(Diagonalization::new(&traffic)).backend(Routes::new().accuracy(1e-6)))]
        {
            let (mut routes, tolerance) =
                (Routes::new(), if name.starts_with("streamlined") { 1e-2 } else { 1e-7 });
            let method = Named::find(name).unwrap().instance(&traffic, &mut routes).unwrap();
            let method = if let Some(gap) = search { method.step(Armijo::on(gap)) } else { method };
            let solution = Solver::new(method)
                .tolerance(tolerance)
                .max_iterations(5000)
                .solve(&traffic.problem().unwrap())
                .unwrap();
            assert!(solution.is_solved(), "{name}: {solution}");
            let flows = traffic.assignment(solution).unwrap().flows;
            assert!(
                judge::gap(&network, &all, &flows, &judge::junction_costs(&network, &flows, 1.0, None))
                    <= 1.01 * tolerance
            );
        }
    }
}
