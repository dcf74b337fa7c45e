//! Every named method on every problem whose assumptions it meets. Solutions are planted or published.

use visolve::approximation::Original;
use visolve::backend::{Nested, Simplicial};
use visolve::merit::Gap;
use visolve::method::{NAMED, Named, newton};
use visolve::set::{Ball, Bounds, Constraints, LinearOracle, Polyhedron, Product, Simplex};
use visolve::step::{Armijo, Unit};
use visolve::{Method, PartialLinearization, Problem, Set, Solver};

use crate::{assert_close, model, spiral};

#[derive(Clone, Copy, PartialEq)]
enum Has {
    Projection,
    Rows,
    OnlyBounds,
    Blocks,
    Bounded,
    /// Bounded, with a solution that Frank-Wolfe steps reach at a linear rate.
    EasyVertices,
    Gradient,
    /// Nearly symmetric, and diagonally dominant.
    WeakCoupling,
    StrongMonotonicity,
}
use Has::*;

/// What each method asks for beyond a monotone F.
fn needs(method: &str) -> &'static [Has] {
    match method {
        "auto" => &[],
        "newton" | "proximal-point" | "extragradient" | "golden-ratio" => &[Projection],
        "accelerated-extragradient" | "accelerated-golden-ratio" | "halpern" => &[Projection],
        "homotopy" => &[Rows],
        "fischer-burmeister" | "newton-krylov" => &[OnlyBounds],
        "newton-multigrid" => &[Rows, WeakCoupling],
        "accelerated-gradient" => &[Projection, Gradient],
        "projection" | "quasi-newton" => &[Projection, StrongMonotonicity],
        "symmetrized-newton" | "g-norm-projection" | "linearized-jacobi" => &[Projection, WeakCoupling],
        "sor" | "sor-upper" | "linearized-gauss-seidel" => &[Projection, WeakCoupling],
        "jacobi" | "gauss-seidel" | "shuffled-gauss-seidel" | "gauss-southwell" | "asynchronous" => {
            &[Blocks, WeakCoupling]
        }
        "bfgs" | "scaled-gradient-projection" | "regularized-frank-wolfe" => &[Gradient],
        "frank-wolfe" | "truncated-newton" | "restricted-simplicial-decomposition" => &[Bounded, Gradient],
        "simplicial-decomposition" => &[Bounded],
        other => panic!("what does {other} need?"),
    }
}

struct Case {
    name: &'static str,
    problem: Problem<'static>,
    solution: Vec<f64>,
    has: Vec<Has>,
}

/// A strongly monotone map with the value `at_solution` at `solution`. `skew` sets its asymmetry.
fn planted(
    name: &'static str,
    set: impl Set + 'static,
    solution: &[f64],
    at_solution: &[f64],
    skew: f64,
    has: &[Has],
) -> Case {
    let n = solution.len();
    let shape = move |x: &[f64], i: usize| {
        2.0 * x[i] + 0.5 * x[i].atan() + (0.4 + skew) * x[(i + 1) % n] + (0.4 - skew) * x[(i + n - 1) % n]
    };
    let shift: Vec<f64> = (0..n).map(|i| at_solution[i] - shape(solution, i)).collect();
    let f = visolve::map(n, move |x, fx| (0..n).for_each(|i| fx[i] = shape(x, i) + shift[i]));
    let class = [(skew == 0.0, Gradient), (skew < 0.5, WeakCoupling), (true, StrongMonotonicity)];
    let has = class
        .into_iter()
        .filter_map(|(holds, property)| holds.then_some(property))
        .chain(has.iter().copied())
        .collect();
    Case { name, problem: Problem::new(f, set).unwrap(), solution: solution.to_vec(), has }
}

/// A simplex that shows only its vertices.
struct Vertices(Simplex);

impl Set for Vertices {
    fn dimension(&self) -> usize {
        self.0.dimension()
    }

    fn linear_oracle(&self) -> Option<&dyn LinearOracle> {
        Some(&self.0)
    }
}

fn cases() -> Vec<Case> {
    let mut cases = Vec::new();
    let simplices = || Product::new().with(Simplex::unit(3).unwrap()).with(Simplex::new(2, 3.0).unwrap());
    for skew in [0.0, 0.3, 2.0] {
        let rows = Constraints::new([0.0; 4], [3.0; 4])
            .unwrap()
            .with_row([(0, 1.0), (1, 2.0), (2, 1.0)], 0.0, 3.0)
            .unwrap();
        let polyhedron = Polyhedron::new(rows.with_row([(2, 1.0), (3, -1.0)], -1.0, -1.0).unwrap()).unwrap();
        let (cube, ball) = (Bounds::uniform(4, 0.0, 1.0).unwrap(), Ball::new([0.0; 3], 3.0).unwrap());
        cases.extend([
            planted(
                "box",
                cube,
                &[0.0, 0.4, 1.0, 0.7],
                &[0.5, 0.0, -2.0, 0.0],
                skew,
                &[Projection, Rows, OnlyBounds, Blocks, Bounded],
            ),
            planted(
                "orthant",
                Bounds::nonnegative(4),
                &[3.0, 0.0, 8.0, 0.0],
                &[0.0, 1.0, 0.0, 0.0],
                skew,
                &[Projection, Rows, OnlyBounds, Blocks],
            ),
            planted(
                "simplices",
                simplices(),
                &[0.3, 0.0, 0.7, 1.0, 2.0],
                &[5.0, 6.0, 5.0, -2.0, -2.0],
                skew,
                &[Projection, Rows, Blocks, Bounded],
            ),
            planted(
                "polyhedron",
                polyhedron,
                &[1.0, 0.5, 1.0, 2.0],
                &[-0.5, -1.0, 0.5, -1.0],
                skew,
                &[Projection, Rows, Bounded],
            ),
            planted(
                "ball",
                ball,
                &[1.0, -2.0, 2.0],
                &[-3.0, 6.0, -6.0],
                skew,
                &[Projection, Bounded, EasyVertices],
            ),
        ]);
    }
    let vertices = Vertices(Simplex::unit(3).unwrap());
    cases.push(planted("vertices", vertices, &[0.2, 0.3, 0.5], &[0.0; 3], 0.0, &[Bounded, EasyVertices]));
    cases.push(Case {
        name: "spiral",
        problem: spiral([0.9, 0.4]),
        solution: vec![0.0; 2],
        has: vec![Projection, Rows, Blocks, Bounded, StrongMonotonicity],
    });

    // A zero-sum game, which is monotone and no more.
    let game = visolve::map(4, |x, fx| {
        fx.copy_from_slice(&[2.0 * x[2] - x[3], x[3] - x[2], x[1] - 2.0 * x[0], x[0] - x[1]])
    });
    let mixed = Product::new().with(Simplex::unit(2).unwrap()).with(Simplex::unit(2).unwrap());
    cases.push(Case {
        name: "game",
        problem: Problem::new(game, mixed).unwrap(),
        solution: vec![0.4, 0.6, 0.4, 0.6],
        has: vec![Projection, Rows, Blocks, Bounded],
    });
    cases
}

fn failure(case: &Case, method: impl Method, tolerance: f64) -> Option<String> {
    let name = method.name().to_owned();
    let solution =
        Solver::new(method).tolerance(tolerance).max_iterations(20_000).solve(&case.problem).unwrap();
    let reach = if case.has.contains(&Projection) { 20.0 * tolerance } else { tolerance.sqrt() };
    let right = solution.is_solved()
        && solution.x.iter().zip(&case.solution).all(|(x, planted)| (x - planted).abs() < reach);
    (!right).then(|| format!("{name} on {} with {} properties: {solution}", case.name, case.has.len()))
}

#[test]
fn every_method_solves_every_problem_that_meets_its_assumptions() {
    let (mut failures, mut runs) = (Vec::new(), 0);
    for case in cases() {
        for named in NAMED.iter().filter(|named| needs(named.name).iter().all(|need| case.has.contains(need)))
        {
            let slow = ["frank-wolfe", "truncated-newton"].contains(&named.name)
                && !case.has.contains(&EasyVertices);
            let curved = named.name.ends_with("simplicial-decomposition") && case.name == "ball";
            failures.extend(failure(
                &case,
                named.build(),
                if slow {
                    1e-2
                } else if curved {
                    1e-7
                } else {
                    1e-9
                },
            ));
            runs += 1;
        }
    }
    assert!(failures.is_empty() && runs > 280, "of {runs} runs:\n{}", failures.join("\n"));
}

#[test]
fn instances_work_with_and_without_a_search_on_the_gap() {
    let mut failures = Vec::new();
    for case in cases().iter().filter(|case| case.name == "box" && case.has.contains(&WeakCoupling)) {
        // Unit steps suit those that have F's own curvature.
        let flat = ["frank-wolfe", "truncated-newton", "projection", "regularized-frank-wolfe"];
        for named in NAMED.iter().filter(|named| named.instance().is_some() && !flat.contains(&named.name)) {
            failures.extend(failure(case, named.instance().unwrap().step(Unit), 1e-9));
            failures.extend(failure(
                case,
                named.instance().unwrap().step(Armijo::on(Gap::regularized(1.0))),
                1e-9,
            ));
        }
    }
    assert!(failures.is_empty(), "{}", failures.join("\n"));
}

#[test]
fn simplicial_decomposition_takes_any_master_and_a_hull_for_each_block() {
    for case in cases().iter().filter(|case| case.name == "simplices") {
        let masters =
            [Simplicial::new(Nested::default()), Simplicial::new(Nested::new(newton())).disaggregated()];
        for master in masters {
            assert_eq!(failure(case, PartialLinearization::new(Original).backend(master), 1e-9), None);
        }
        assert_eq!(failure(case, newton().backend(Simplicial::new(Nested::new(newton()))), 1e-9), None);
    }
}

#[test]
fn every_method_solves_the_capped_nash5_and_some_in_a_pinned_number_of_iterations() {
    let pinned = [
        ("newton", 3),
        ("symmetrized-newton", 5),
        ("linearized-gauss-seidel", 9),
        ("jacobi", 32),
        ("projection", 68),
        ("simplicial-decomposition", 5),
    ];
    let file = model("nash5_capped");
    let problem = file.model().problem().unwrap();
    for named in NAMED {
        let solution =
            Solver::new(Named::find(named.name).unwrap().build()).tolerance(1e-7).solve(&problem).unwrap();
        assert!(solution.is_solved(), "{}: {solution}", named.name);
        assert_close(
            &solution.x,
            &[36.932_511, 41.818_142, 43.706_579, 42.659_240, 39.178_953],
            5e-6,
            named.name,
        );
        if let Some((_, iterations)) = pinned.iter().find(|pin| pin.0 == named.name) {
            assert_eq!(solution.iterations, *iterations, "{}", named.name);
        }
    }
}
