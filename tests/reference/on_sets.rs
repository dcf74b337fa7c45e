//! Reference problems stated as VIs on their sets. The files list them with multipliers as variables.

use visolve::map::Formula;
use visolve::method::NAMED;
use visolve::set::{Bounds, Constraints, Polyhedron};
use visolve::{Auto, Kkt, Map, Problem, Solver};

use crate::{Case, close};

const INF: f64 = f64::INFINITY;

/// The first n entries of the listed map with its multipliers at 0, which is the VI's own.
fn own_map(case: &Case, n: usize) -> impl Map {
    visolve::map(n, move |x, fx| {
        let (mut padded, mut value) = (x.to_vec(), vec![0.0; case.lower.len()]);
        padded.resize(value.len(), 0.0);
        case.formula.evaluate(&padded, &mut value);
        fx.copy_from_slice(&value[..n]);
    })
}

#[test]
#[ignore = "needs the reference data"]
fn polyhedra_give_the_listed_points_and_multipliers_by_every_general_method() {
    let row = |all: Constraints, entries: &[f64], lower: f64, upper: f64| {
        all.with_row(entries.iter().copied().enumerate(), lower, upper).unwrap()
    };
    let river = row(
        row(Constraints::nonnegative(3), &[3.25, 1.25, 4.125], -INF, 100.0),
        &[2.2915, 1.5625, 2.8125],
        -INF,
        100.0,
    );
    let taji = row(Constraints::nonnegative(5), &[1.0; 5], 10.0, INF);
    let dafermos = row(
        row(Constraints::nonnegative(5), &[1.0, 1.0, 1.0], 210.0, 210.0),
        &[0.0, 0.0, 0.0, 1.0, 1.0],
        120.0,
        120.0,
    );
    // An upper side has a negative multiplier here, and a positive one in the file.
    for (name, constraints, sign) in
        [("river_basin", river, -1.0), ("taji_arctan", taji, 1.0), ("dafermos", dafermos, 1.0)]
    {
        let (case, n) = (Case::new(name), constraints.lower().len());
        let problem = Problem::new(own_map(&case, n), Polyhedron::new(constraints).unwrap()).unwrap();
        // These converge for a strongly monotone F, however asymmetric, on any set.
        let general =
            ["auto", "newton", "homotopy", "proximal-point", "projection", "extragradient", "golden-ratio"];
        for (named, start) in NAMED
            .iter()
            .filter(|named| {
                general.contains(&named.name.trim_start_matches("accelerated-").trim_start_matches("quasi-"))
            })
            .flat_map(|named| case.starts.iter().map(move |start| (named, start)))
        {
            let solution = Solver::new(named.build()).solve_from(&problem, &start[..n]).unwrap();
            assert!(solution.is_solved(), "{name} by {}: {solution}", named.name);
            let multipliers =
                solution.multipliers.unwrap().rows.into_iter().map(|multiplier| sign * multiplier);
            assert!(
                close(
                    &solution.x.into_iter().chain(multipliers).collect::<Vec<f64>>(),
                    &case.solutions[0],
                    1e-7
                ),
                "{name} by {}",
                named.name
            );
        }
    }
}

#[test]
#[ignore = "needs the reference data"]
fn the_ellipsoid_gives_the_listed_point_and_multiplier() {
    let case = Case::new("fukushima_ellipsoid");
    let ellipsoid = |x: &[f64], gradient: &mut [f64]| {
        gradient.copy_from_slice(&[2.0 * x[0], 0.8 * x[1], 1.2 * x[2]]);
        x[0] * x[0] + 0.4 * x[1] * x[1] + 0.6 * x[2] * x[2] - 1.0
    };
    for start in &case.starts {
        let kkt = Kkt::new(
            Problem::new(own_map(&case, 3), Bounds::free(3)).unwrap().with_start(&start[..3]).unwrap(),
        )
        .subject_to(0..3, ellipsoid)
        .unwrap();
        let solution = kkt.split(Solver::new(Auto::new()).solve(&kkt.problem().unwrap()).unwrap()).unwrap();
        assert!(solution.is_solved());
        assert!(close(
            &[solution.x, solution.multipliers.unwrap().inequalities].concat(),
            &case.solutions[0],
            1e-8
        ));
    }
}
