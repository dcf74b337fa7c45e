//! Flows as an ordinary set.

use visolve::approximation::{LinearizedJacobi, Projection};
use visolve::merit::{Gap, Objective};
use visolve::method::{self, Named};
use visolve::network::paths::{Graph, ShortestPaths};
use visolve::network::{Class, Demand, Link, Network, Routes, Traffic, city};
use visolve::petgraph::graph::DiGraph;
use visolve::set::LinearOracle;
use visolve::{Failure, PartialLinearization, Problem, Solver, Status};

use crate::{assert_close, judge, plain, solved, tangle};

fn loading(traffic: &Traffic, costs: &[f64]) -> Result<Vec<f64>, Failure> {
    let mut flows = vec![0.0; costs.len()];
    traffic.flows().minimize(costs, &mut flows).map(|()| flows)
}

#[test]
fn loading_agrees_with_petgraphs_shortest_paths() {
    for seed in 0..300 {
        let ((network, demand), mut random) = (tangle(seed), fastrand::Rng::with_seed(seed));
        // Some costs tie, some are 0, and some differ only beyond the bits that the heap sorts by.
        let costs: Vec<f64> = network
            .links()
            .iter()
            .map(|_| [0.0, 1.0, 1.0 + 1e-9 * random.f64(), 9.0 * random.f64()][random.usize(..4)])
            .collect();
        let flows = loading(&plain(&network, &demand), &costs).unwrap();
        let costs: Vec<f64> = network
            .links()
            .iter()
            .zip(costs)
            .map(|(link, cost)| if link.free_flow_time.is_finite() { cost } else { f64::INFINITY })
            .collect();
        assert!(judge::gap(&network, &demand, &flows, &costs) < 1e-15, "{seed}");
    }
}

fn diamond() -> Traffic<'static> {
    let mut graph = DiGraph::<(), Link>::new();
    graph.extend_with_edges(
        [(0, 1), (0, 2), (2, 1), (1, 3), (1, 2)]
            .map(|(from, to)| (from, to, Link::affine(1.0 + f64::from(to), 1.0))),
    );
    plain(&Network::from_graph(&graph).unwrap(), &Demand::new([(0, 3, 6.0)]).unwrap())
}

#[test]
fn negative_costs_are_handled_and_a_negative_cycle_is_unbounded() {
    assert_eq!(loading(&diamond(), &[1.0, 5.0, -4.5, 1.0, 4.5]), Ok(vec![0.0, 6.0, 6.0, 6.0, 0.0]));
    assert_eq!(loading(&diamond(), &[1.0, 5.0, -4.5, 1.0, 4.0]), Err(Failure::Unbounded));

    // A subsidy makes the detour's second link negative at the equilibrium.
    let links = [
        (1, 2, Link::affine(1.0, 1.0)),
        (1, 3, Link::affine(9.0, 1.0)),
        (3, 2, Link::affine(1.0, 0.0).with_toll(-8.0)),
    ];
    let subsidized = |links: &[(u64, u64, Link)]| {
        Traffic::builder(Network::new(links.to_vec()).unwrap())
            .class(Class::new(Demand::new([(1, 2, 5.0)]).unwrap()).toll_factor(1.0))
            .build()
            .unwrap()
    };
    assert_close(&solved(&subsidized(&links), 1e-12).flows, &[3.0, 2.0, 2.0], 1e-10);
    let circling = subsidized(&[&links[..], &[(2, 3, Link::affine(1.0, 0.0))]].concat());
    assert_eq!(circling.solve().unwrap().solution.status, Status::Unbounded);
}

#[test]
fn a_negative_cycle_truncates_a_subproblem() {
    // So steep a φ gives negative costs to the links that the first step takes flow from.
    let city = city(7, 1).unwrap();
    let traffic = plain(&city.network, &city.demand);
    let (problem, steep) = (traffic.problem().unwrap(), || PartialLinearization::new(Projection::new(1e-3)));
    let after = |method| Solver::new(method).max_iterations(3).solve(&problem).unwrap();
    let inner = visolve::backend::Nested::new(method::frank_wolfe()).steps(50);
    for solution in [after(steep().backend(inner)), after(steep().backend(Routes::new().accuracy(1e-9)))] {
        assert!(solution.status == Status::IterationLimit, "{solution}");
    }
}

struct BellmanFord(usize);

impl ShortestPaths for BellmanFord {
    fn tree(&self, graph: &Graph, costs: &[f64], origin: usize, last_arc: &mut [Option<usize>]) {
        let mut distance = vec![f64::INFINITY; graph.node_count()];
        distance[origin] = 0.0;
        for (arc, (tail, head)) in (0..self.0).flat_map(|_| graph.arcs().enumerate()) {
            if distance[tail] + costs[arc] < distance[head] {
                (distance[head], last_arc[head]) = (distance[tail] + costs[arc], Some(arc));
            }
        }
    }
}

#[test]
fn shortest_paths_of_your_own_are_used_and_checked() {
    let city = city(7, 1).unwrap();
    let with = |passes| {
        Traffic::builder(city.network.clone())
            .class(Class::new(city.demand.clone()))
            .shortest_paths(BellmanFord(passes))
            .build()
            .unwrap()
    };
    assert_close(
        &[solved(&with(40), 1e-12).objective.unwrap()],
        &[solved(&plain(&city.network, &city.demand), 1e-12).objective.unwrap()],
        1e-7,
    );
    assert!(with(2).solve().unwrap_err().to_string().contains("ShortestPaths"));
}

#[test]
fn balanced_flows_that_serve_the_wrong_pairs_are_no_start() {
    let links = [(1, 3, 9.0), (2, 4, 9.0), (1, 4, 1.0), (2, 3, 17.0)]
        .map(|(from, to, time)| (from, to, Link::affine(time, 0.0)));
    let traffic = plain(&Network::new(links).unwrap(), &Demand::new([(1, 3, 1.0), (2, 4, 1.0)]).unwrap());
    assert_eq!(
        Solver::new(method::frank_wolfe())
            .solve_from(&traffic.problem().unwrap(), &[0.0, 0.0, 1.0, 1.0])
            .unwrap()
            .x,
        [1.0, 1.0, 0.0, 0.0]
    );
    assert!(traffic.problem().unwrap().residual(&[2.0, 0.0, 0.0, 0.0]).unwrap() >= 0.5);
}

#[test]
fn generic_methods_and_gaps_run_on_flows() {
    let traffic = diamond();
    let (problem, best) = (traffic.problem().unwrap(), [5.0, 1.0, 1.0, 6.0, 0.0]);
    for name in [
        "auto",
        "frank-wolfe",
        "regularized-frank-wolfe",
        "simplicial-decomposition",
        "truncated-newton",
        "bfgs",
        "proximal-point",
    ] {
        let solution = Solver::new(Named::find(name).unwrap().build()).solve(&problem).unwrap();
        assert!(solution.is_solved(), "{name}: {solution}");
        assert_close(&solution.x, &best, 1e-6);
    }
    let on_polyhedra = traffic.on_polyhedra().unwrap();
    for name in ["newton", "extragradient", "projection", "sor", "gauss-seidel"] {
        let assignment = traffic
            .assignment_by_origin(
                Solver::new(Named::find(name).unwrap().build()).solve(&on_polyhedra).unwrap(),
            )
            .unwrap();
        assert_close(&assignment.flows, &best, 1e-6);
    }

    // From all on the direct road, moving s to the detour gains 3s − 1.5s² in Fukushima's gap with weight 1.
    let direct = [6.0, 0.0, 0.0, 6.0, 0.0];
    let gaps =
        [Gap::primal(), Gap::regularized(1.0), Gap::regularized(1.0).backend(Routes::new().accuracy(1e-9))];
    assert_close(&gaps.map(|mut gap| gap.value(&problem, &direct).unwrap()), &[18.0, 1.5, 1.5], 1e-9);
    assert!(Objective::lower_bound(&problem, &direct).unwrap() <= solved(&traffic, 1e-12).objective.unwrap());
}

#[test]
fn any_map_on_link_flows() {
    let network = Network::new(
        [(1, 2), (1, 2), (1, 2), (2, 1), (2, 1)].map(|(from, to)| (from, to, Link::new(1.0, 1.0))),
    )
    .unwrap();
    let traffic = plain(&network, &Demand::new([(1, 2, 210.0), (2, 1, 120.0)]).unwrap());
    let rows = [
        [10.0, 0.0, 0.0, 5.0, 0.0],
        [0.0, 15.0, 0.0, 0.0, 5.0],
        [0.0, 0.0, 20.0, 0.0, 0.0],
        [2.0, 0.0, 0.0, 20.0, 0.0],
        [0.0, 1.0, 0.0, 0.0, 25.0],
    ];
    let dafermos = visolve::map::Affine::new(
        visolve::Matrix::dense(rows).unwrap(),
        [1000.0, 950.0, 3000.0, 1000.0, 1300.0],
    )
    .unwrap();
    let method = PartialLinearization::new(LinearizedJacobi::new()).backend(Routes::new());
    let solution = Solver::new(method)
        .tolerance(1e-13)
        .solve(&Problem::new(dafermos, traffic.flows()).unwrap())
        .unwrap();
    assert_close(&solution.x, &[120.0, 90.0, 0.0, 70.0, 50.0], 1e-9);
}
