//! The default method's answers.

use visolve::network::costs::{Junctions, interacting, separable};
use visolve::network::{Class, Demand, Link, Network, NetworkError, Routes, Traffic, city, tntp};
use visolve::set::{Constraints, Polyhedron};
use visolve::{Problem, Solver};

use crate::judge::{self, bpr, bpr_costs};
use crate::{assert_close, plain, solved, tangle};

fn two_roads(constant: f64, trips: f64) -> Traffic<'static> {
    let roads = Network::new([(1, 2, Link::affine(0.0, 1.0)), (1, 2, Link::affine(constant, 0.0))]).unwrap();
    Traffic::builder(roads).class(Class::new(Demand::new([(1, 2, trips)]).unwrap())).build().unwrap()
}

#[test]
fn pigous_road_costs_nothing_when_empty() {
    let found = solved(&two_roads(1.0, 3.0), 1e-13);
    assert_close(&[found.flows[0], found.flows[1], found.objective.unwrap()], &[1.0, 2.0, 2.5], 1e-12);
}

#[test]
fn a_solution_of_another_traffic_is_refused() {
    let solution = two_roads(1.0, 3.0).solve().unwrap().solution;
    assert!(two_roads(1.0, 3.0).assignment(solution.clone()).is_ok());
    for other in [two_roads(1.0, 30.0), two_roads(1.001, 3.0)] {
        assert!(other.assignment(solution.clone()).unwrap_err().to_string().contains("another problem"));
    }
}

#[test]
fn braess_has_both_optima() {
    let file = |name: &str| format!("{}/examples/networks/braess_{name}.tntp", env!("CARGO_MANIFEST_DIR"));
    let (network, demand) =
        (tntp::read_net(file("net"), None).unwrap().0.network, tntp::read_trips(file("trips")).unwrap().0);
    let traffic = plain(&network, &demand);
    let selfish = solved(&traffic, 1e-13);
    assert_close(&selfish.flows, &[4.0, 2.0, 2.0, 2.0, 4.0], 1e-10);
    assert_close(
        &[selfish.total_cost, selfish.objective.unwrap(), traffic.least_costs(&selfish).unwrap()[0].cost],
        &[552.0, 386.0, 92.0],
        1e-9,
    );
    let planned =
        solved(&Traffic::builder(network).class(Class::new(demand)).system_optimum().build().unwrap(), 1e-13);
    assert_close(&planned.flows, &[3.0, 3.0, 3.0, 0.0, 3.0], 1e-10);
    assert_close(&[planned.total_cost, planned.objective.unwrap()], &[498.0; 2], 1e-9);
}

#[test]
fn tangles_and_cities_reach_a_gap_of_1e_12() {
    let count = std::env::var("VISOLVE_MODELS").map_or(3000, |count| count.parse().unwrap());
    let cities = (0..4)
        .map(|seed| city(10 + 3 * seed, seed).unwrap())
        .map(|city| judge::disturbed(&city.network, &city.demand, 1));
    for (seed, (network, demand)) in (0..count).map(tangle).chain(cities).enumerate() {
        println!("case {seed}");
        let flows = solved(&plain(&network, &demand), 1e-12).flows;
        assert!(judge::gap(&network, &demand, &flows, &bpr_costs(&network, &flows, 0.0)) < 1.01e-12);
    }
}

#[test]
fn the_result_does_not_depend_on_the_threads() {
    let city = city(24, 3).unwrap();
    let traffic = plain(&city.network, &city.demand);
    assert!(visolve::Set::is_parallel(traffic.flows()));
    let solve = |threads| {
        Solver::new(traffic.method(&mut Routes::new()))
            .threads(threads)
            .tolerance(1e-5)
            .solve(&traffic.problem().unwrap())
            .unwrap()
            .x
    };
    assert!(solve(1) == solve(2) && solve(1) == solve(5));
}

#[test]
fn used_routes_carry_the_demand_at_the_least_cost() {
    let city = city(9, 2).unwrap();
    let (traffic, mut routes) = (plain(&city.network, &city.demand), Routes::new());
    let solution =
        Solver::new(traffic.method(&mut routes)).tolerance(1e-13).solve(&traffic.problem().unwrap()).unwrap();
    let assignment = traffic.assignment(solution).unwrap();
    let (used, costs) =
        (routes.used(&traffic, &assignment).unwrap(), bpr_costs(&city.network, &assignment.flows, 0.0));
    let (least, mut loaded) =
        (judge::least_costs(&city.network, &city.demand, &costs), vec![0.0; costs.len()]);
    assert_close(
        &traffic.least_costs(&assignment).unwrap().iter().map(|pair| pair.cost).collect::<Vec<_>>(),
        &least,
        1e-12,
    );
    for ((pair, trips), least) in used
        .chunk_by(|a, b| (a.origin, a.destination) == (b.origin, b.destination))
        .zip(city.demand.trips())
        .zip(least)
    {
        assert_close(&[pair.iter().map(|route| route.flow).sum()], &[trips.volume], 1e-10);
        for route in pair {
            let end = route.links.iter().try_fold(trips.origin, |at, &link| {
                Some(city.network.ends()[link]).filter(|ends| ends.0 == at).map(|ends| ends.1)
            });
            assert!(
                end == Some(trips.destination)
                    && route.flow * (route.links.iter().map(|&link| costs[link]).sum::<f64>() - least) < 1e-8
            );
            route.links.iter().for_each(|&link| loaded[link] += route.flow);
        }
    }
    assert_close(&loaded, &assignment.flows, 1e-9);
    let in_routes = routes.problem(&traffic).unwrap();
    assert!(
        in_routes.dimension() >= used.len() && in_routes.residual(in_routes.start().unwrap()).unwrap() < 1e-8
    );

    drop(in_routes);
    // Other flows have other routes, and a warm start needs no iteration.
    assert_eq!(routes.used(&traffic, &solved(&traffic, 1e-2)), None);
    assert_eq!(
        Solver::new(traffic.method(&mut routes.warm()))
            .solve(&traffic.problem().unwrap())
            .unwrap()
            .iterations,
        0
    );
}

#[test]
fn two_classes_agree_with_the_same_problem_on_a_polyhedron() {
    let ends = [(0, 1), (0, 2), (1, 2), (1, 3), (2, 3), (0, 3)];
    let link = |k: usize| {
        Link::new(1.0 + [0.0, 1.0, 0.0, 1.5, 0.2, 3.0][k], 4.0 + k as f64)
            .with_length([1.0, 0.5, 0.3, 1.0, 2.0, 1.0][k])
            .with_toll([0.0, 0.0, 0.0, 0.0, 0.0, 4.0][k])
    };
    let network = Network::new((0..6).map(|k| (ends[k].0, ends[k].1, link(k)))).unwrap();
    let cars = Class::new(Demand::new([(0, 3, 14.0), (0, 2, 3.0)]).unwrap()).toll_factor(0.5);
    let lorries = Class::new(Demand::new([(0, 3, 9.0)]).unwrap())
        .toll_factor(0.25)
        .distance_factor(0.4)
        .car_equivalents(2.5);
    let found = solved(&Traffic::builder(network).class(cars).class(lorries).build().unwrap(), 1e-13);

    // In vehicles, where F is not a gradient.
    let f = visolve::map(12, |x, fx| {
        for k in 0..6 {
            let time = bpr(&link(k), x[k] + 2.5 * x[6 + k]);
            (fx[k], fx[6 + k]) =
                (time + 0.5 * link(k).toll, time + 0.25 * link(k).toll + 0.4 * link(k).length);
        }
    });
    let mut rows = Constraints::nonnegative(12);
    for (first, node, ending) in
        [(0, 1, 0.0), (0, 2, 3.0), (0, 3, 14.0), (6, 1, 0.0), (6, 2, 0.0), (6, 3, 9.0)]
    {
        rows = rows
            .with_row(
                (0..6).map(|k| (first + k, f64::from(ends[k].1 == node) - f64::from(ends[k].0 == node))),
                ending,
                ending,
            )
            .unwrap();
    }
    let expected = visolve::solve(&Problem::new(f, Polyhedron::new(rows).unwrap()).unwrap()).unwrap();
    assert!(
        expected.is_solved() && expected.x[6..].iter().filter(|flow| **flow > 0.1).count() > 1,
        "{:?}",
        expected.x
    );
    assert_close(&found.class_flows.concat(), &expected.x, 1e-6);
    assert_close(&found.class_costs.concat(), &expected.f, 1e-8);
}

#[test]
fn costs_of_your_own_separable_or_at_junctions() {
    let city = city(10, 5).unwrap();
    let builder = || Traffic::builder(city.network.clone()).class(Class::new(city.demand.clone()));
    let conical = |link: usize, flow: f64| {
        let spare = 4.0 * (1.0 - flow / city.network.links()[link].capacity);
        city.network.links()[link].free_flow_time * (2.0 + spare.hypot(7.0 / 6.0) - spare - 7.0 / 6.0)
    };
    let flows = solved(&builder().costs(separable(conical)).build().unwrap(), 1e-12).flows;
    let costs: Vec<f64> = flows.iter().enumerate().map(|(link, &flow)| conical(link, flow)).collect();
    assert!(judge::gap(&city.network, &city.demand, &flows, &costs) < 1.01e-12);

    for capacity in [None, Some(300.0)] {
        let found = solved(
            &builder()
                .costs(Junctions::with_capacity(&city.network, 0.8, capacity).unwrap())
                .build()
                .unwrap(),
            1e-10,
        );
        let costs = judge::junction_costs(&city.network, &found.flows, 0.8, capacity);
        assert!(
            judge::gap(&city.network, &city.demand, &found.flows, &costs) < 1.01e-10
                && found.objective.is_none()
        );
    }
}

#[test]
fn damping_solves_costs_on_which_plain_diagonalization_circles() {
    let network =
        Network::new([(1, 2), (1, 2), (3, 4), (3, 4)].map(|(from, to)| (from, to, Link::new(1.0, 1.0))))
            .unwrap();
    let times = interacting(|link, own, flows| {
        100.0 + own + [4.0 * (flows[2] - 3.0) + 2.0, 0.0, -4.0 * (flows[0] - 4.0) + 4.0, 0.0][link]
    });
    let traffic = Traffic::builder(network)
        .class(Class::new(Demand::new([(1, 2, 10.0), (3, 4, 10.0)]).unwrap()))
        .costs(times)
        .build()
        .unwrap();
    let (plain, mut routes) = (visolve::network::Named::find("diagonalization").unwrap(), Routes::new());
    assert!(
        !Solver::new(plain.build(&traffic, &mut routes))
            .max_iterations(500)
            .solve(&traffic.problem().unwrap())
            .unwrap()
            .is_solved()
    );
    assert_close(&solved(&traffic, 1e-10).flows, &[4.0, 6.0, 3.0, 7.0], 1e-6);
}

#[test]
fn trips_with_no_route_are_named_or_dropped() {
    // Node 2 may not be passed through, the road to 4 is closed, and 9 is on no link.
    let links = [(1, 2, 1.0), (2, 3, 1.0), (1, 4, f64::INFINITY)]
        .map(|(from, to, time)| (from, to, Link::new(time, 1.0)));
    let demand =
        Demand::new([(1, 2, 5.0), (1, 3, 1.0), (1, 4, 2.0), (2, 3, 7.0), (9, 1, 4.0), (9, 9, 1.0)]).unwrap();
    let builder = || {
        Traffic::builder(Network::new(links).unwrap().with_centroids([2])).class(Class::new(demand.clone()))
    };
    let error = builder().build().err().unwrap();
    assert!(
        matches!(error, NetworkError::Unreachable(_))
            && error.to_string().ends_with("7 trips between 3 pair(s): 1 → 3, 1 → 4, 9 → 1"),
        "{error}"
    );
    let traffic = builder().drop_unreachable().build().unwrap();
    assert_eq!((traffic.dropped().len(), traffic.solve().unwrap().flows), (3, vec![5.0, 7.0, 0.0]));

    let nobody = plain(&Network::new(links).unwrap(), &Demand::default()).solve().unwrap();
    assert!(nobody.solution.is_solved() && nobody.flows == [0.0; 3]);
}

#[test]
fn more_links_than_16_bits_can_number() {
    let idle = (0..70_000).map(|k| (10 + k, 11 + k, Link::new(1.0, 1.0)));
    let network =
        Network::new(idle.chain([(1, 2, Link::affine(1.0, 1.0)), (1, 2, Link::affine(2.0, 1.0))])).unwrap();
    assert_close(
        &solved(&plain(&network, &Demand::new([(1, 2, 5.0)]).unwrap()), 1e-12).flows[70_000..],
        &[3.0, 2.0],
        1e-10,
    );
}
