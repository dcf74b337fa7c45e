//! Every back end, on the same monotone affine VIs with a planted solution.

use fastrand::Rng;
use vi_core::approximation::Newton;
use vi_core::backend::{Minimizer, Nested};
use vi_core::map::Affine;
use vi_core::set::{Ball, Bounds, Constraints, HalfSpace, Product, Simplex};
use vi_core::vector::largest;
use vi_core::{Error, Failure, Matrix, PartialLinearization, Problem, Solution, Solver, Status, Triplets};
use vi_qp::backend::{ActiveSet, InteriorPoint, Lemke, ProjectedSor};
use vi_qp::linear::{Direct, LinearSolver, System};
use vi_qp::{Polyhedron, QuadraticProgram};

use crate::{plant, signed, violation};

#[derive(Clone, Copy, Debug)]
struct Kind {
    size: usize,
    symmetric: bool,
    definite: bool,
    rows: bool,
    totals: bool,
    badly_scaled: bool,
}

struct Entrant {
    name: &'static str,
    method: fn() -> PartialLinearization<'static>,
    applies: fn(Kind) -> bool,
    /// The Newton steps, each one call of the back end, that it may take. A second takes out the rounding of the first.
    steps: u64,
}

fn newton() -> PartialLinearization<'static> {
    PartialLinearization::new(Newton)
}

const ENTRANTS: &[Entrant] = &[
    Entrant { name: "ActiveSet", method: || newton().backend(ActiveSet::new()), applies: |_| true, steps: 2 },
    Entrant {
        name: "InteriorPoint",
        method: || newton().backend(InteriorPoint::new()),
        applies: |_| true,
        steps: 2,
    },
    Entrant {
        name: "Lemke",
        method: || newton().backend(Lemke::new()),
        applies: |kind| kind.size <= 100,
        steps: 2,
    },
    Entrant {
        name: "ProjectedSor",
        method: || newton().backend(ProjectedSor::new()),
        applies: |kind| kind.symmetric && kind.definite && !kind.rows && !kind.totals,
        steps: 2,
    },
    #[cfg(feature = "clarabel")]
    Entrant {
        name: "Clarabel",
        method: || newton().backend(vi_qp::backend::Clarabel::new()),
        applies: |kind| kind.symmetric && !kind.totals && (kind.definite || kind.size < 1000),
        steps: 2,
    },
    Entrant {
        name: "Nested",
        method: || newton().backend(Nested::default()),
        applies: |kind| kind.definite && !kind.badly_scaled && kind.size <= 20,
        steps: 3,
    },
    Entrant {
        name: "Minimizer",
        method: || newton().backend(Minimizer::lbfgs()),
        applies: |kind| kind.symmetric && kind.definite && !kind.badly_scaled && kind.size <= 20,
        steps: 5,
    },
];

/// A sum of squares over nearby pairs, with a skew part and a few totals if asked for.
fn matrix(random: &mut Rng, units: &[f64], kind: Kind) -> Matrix {
    let n = units.len();
    let mut entries = Triplets::new(n, n);
    let mut add = |i: usize, j: usize, value: f64| entries.add(i, j, value / (units[i] * units[j]));
    for i in 0..n {
        let j = (i + random.usize(1..=10)) % n;
        let (a, b) =
            if kind.definite || random.bool() { (signed(random), signed(random)) } else { (0.0, 0.0) };
        let skew = if kind.symmetric { 0.0 } else { 2.0 * signed(random) };
        add(i, i, a * a + if kind.definite { 0.05 } else { 0.0 });
        add(j, j, b * b);
        add(i, j, a * b + skew);
        add(j, i, a * b - skew);
    }
    let matrix = Matrix::sparse(entries.build().unwrap()).unwrap();
    let mut totals = Triplets::new(3, n);
    (0..n).for_each(|j| totals.add(j % 3, j, random.f64() / units[j]));
    let totals = totals.build().unwrap();
    if kind.totals { matrix.with_totals(totals.transpose_view().to_owned(), totals).unwrap() } else { matrix }
}

/// What went wrong, by back end.
fn faults(seed: u64, size: usize) -> Vec<String> {
    let random = &mut Rng::with_seed(seed);
    let [symmetric, definite, rows, totals, badly_scaled] = [0, 1, 2, 3, 4].map(|bit| (seed >> bit) & 1 == 1);
    let kind = Kind { size, symmetric, definite, rows, totals, badly_scaled };
    let spread: f64 = if badly_scaled { 100.0 } else { 1.0 };
    let units: Vec<f64> = (0..size).map(|_| spread.powf(signed(random))).collect();
    let (planted, matrix) = (
        plant(random, &units, if rows { size.div_ceil(2) } else { 0 }, spread * spread),
        matrix(random, &units, kind),
    );
    let mut constant = planted.force.clone();
    matrix.add_product(&planted.x.iter().map(|x| -x).collect::<Vec<_>>(), &mut constant);
    let set = match Polyhedron::new(planted.constraints.clone()) {
        Ok(set) => set,
        Err(error) => return vec![format!("seed {seed}, {kind:?}: {error}")],
    };
    let problem = Problem::new(Affine::new(matrix.clone(), constant).unwrap(), set).unwrap();

    let fault = |entrant: &Entrant| {
        let solution = Solver::new((entrant.method)())
            .absolute(true)
            .max_iterations(entrant.steps)
            .solve(&problem)
            .unwrap();
        let error: Vec<f64> = solution.x.iter().zip(&planted.x).map(|(x, planted)| x - planted).collect();
        // All solutions of a monotone affine VI share (M + Mᵀ)x, and are on a level with each other.
        let mut symmetric_part = vec![0.0; size];
        matrix.add_product(&error, &mut symmetric_part);
        matrix.add_transposed_product(&error, &mut symmetric_part);
        let off = match definite {
            true => largest((0..size).map(|j| error[j] / units[j])),
            false => largest(
                (0..size)
                    .map(|j| symmetric_part[j] * units[j])
                    .chain([vi_core::vector::dot(&planted.force, &error)]),
            ),
        };
        // The residual is absolute, and the bad scaling of a large set magnifies the rounding of an x that is right
        // to 1e-13. A minimizer sees only function values.
        let reachable =
            if (badly_scaled && size > 1000) || entrant.name == "Minimizer" { 1e-7 } else { 1e-9 };
        let right = solution.residual <= reachable
            && off < 1e-6
            && violation(&planted.constraints, &solution.x) < 1e-9;
        (!right).then(|| format!("{}, seed {seed}, {kind:?}: off by {off:.1e}; {solution}", entrant.name))
    };
    ENTRANTS.iter().filter(|entrant| (entrant.applies)(kind)).filter_map(fault).collect()
}

fn all_agree(cases: impl Iterator<Item = (u64, usize)>) {
    let faults: Vec<String> = cases.flat_map(|(seed, size)| faults(seed, size)).collect();
    assert!(faults.is_empty(), "{} faults:\n{}", faults.len(), faults[..faults.len().min(12)].join("\n"));
}

#[test]
fn small_problems() {
    all_agree((0..1280).map(|seed| (seed, 1 + seed as usize / 32)));
}

#[test]
fn sparse_problems() {
    all_agree((0..256).map(|seed| (seed, 70 + seed as usize)));
}

#[test]
fn large_cold_problems() {
    all_agree((0..32).map(|seed| (seed, 3000)));
}

#[test]
fn simplices_and_half_spaces_are_rows_like_any_other() {
    let set =
        Product::new().with(Simplex::new(3, 2.0).unwrap()).with(HalfSpace::new([3.0, 4.0], 0.0).unwrap());
    let problem =
        Problem::new(Affine::new(Matrix::diagonal(vec![1.0; 5]), [0.0, 1.0, 5.0, -7.0, -1.0]).unwrap(), set)
            .unwrap();
    for entrant in ENTRANTS.iter().filter(|entrant| entrant.name != "ProjectedSor") {
        let solution = Solver::new((entrant.method)()).solve(&problem).unwrap();
        let multipliers = solution.multipliers.unwrap();
        let found = [solution.x, multipliers.rows, multipliers.bounds].concat();
        let expected = [1.5, 0.5, 0.0, 4.0, -3.0, 1.5, -1.0, 0.0, 0.0, 3.5, 0.0, 0.0];
        assert!(vi_core::vector::distance(&found, &expected) < 1e-8, "{}: {found:?}", entrant.name);
    }
}

#[test]
fn no_back_end_solves_a_subproblem_that_has_no_solution() {
    let f = Affine::new(Matrix::dense([[1.0, -1.0], [-1.0, 1.0]]).unwrap(), [-1.0, -1.0]).unwrap();
    let problem = Problem::new(f, Bounds::nonnegative(2)).unwrap();
    for entrant in ENTRANTS {
        let solution =
            Solver::new((entrant.method)()).absolute(true).max_iterations(3).solve(&problem).unwrap();
        assert!(
            matches!(solution.status, Status::Stalled | Status::IterationLimit),
            "{}: {solution}",
            entrant.name
        );
    }
}

#[test]
fn a_back_end_that_does_not_apply_says_what_would() {
    let refusal = |result: Result<Solution, Error>| result.unwrap_err().to_string();
    let f = || Affine::new(Matrix::dense([[1.0, 2.0], [0.0, 1.0]]).unwrap(), [-1.0, -1.0]).unwrap();
    let on_ball = Problem::new(f(), Ball::new([0.0, 0.0], 1.0).unwrap()).unwrap();
    assert!(
        refusal(Solver::new(newton().backend(ActiveSet::new())).solve(&on_ball)).contains("golden-ratio")
    );
    let on_simplex = Problem::new(f(), Simplex::unit(2).unwrap()).unwrap();
    assert!(
        refusal(Solver::new(newton().backend(ProjectedSor::new())).solve(&on_simplex)).contains("ActiveSet")
    );
    #[cfg(feature = "clarabel")]
    assert!(
        refusal(Solver::new(newton().backend(vi_qp::backend::Clarabel::new())).solve(&on_simplex))
            .contains("symmetric")
    );
}

#[test]
fn a_linear_solver_that_is_not_sync_leaves_its_back_end_sync() {
    struct Counting(std::cell::Cell<usize>, Direct);
    impl LinearSolver for Counting {
        fn prepare(&mut self, system: &System) -> Result<(), Failure> {
            self.0.set(self.0.get() + 1);
            self.1.prepare(system)
        }
        fn solve(
            &mut self,
            system: &System,
            right: &[f64],
            accuracy: f64,
            x: &mut [f64],
        ) -> Result<(), Failure> {
            assert!(self.0.get() > 0);
            self.1.solve(system, right, accuracy, x)
        }
    }
    fn shared<T: Sync>(part: T) -> T {
        part
    }
    let counting = || Counting(0.into(), Direct::new());
    let (matrix, budget) = (
        Matrix::diagonal(vec![1.0, 3.0]),
        Constraints::nonnegative(2).with_row([(0, 1.0), (1, 1.0)], 1.0, 1.0).unwrap(),
    );
    let program = QuadraticProgram::new(matrix.clone(), [0.0; 2], budget.clone()).unwrap();
    let as_program = Solver::new(shared(program.method_with(counting()))).solve(&program.problem().unwrap());
    let problem =
        Problem::new(Affine::new(matrix, [0.0; 2]).unwrap(), Polyhedron::new(budget).unwrap()).unwrap();
    let as_inequality =
        Solver::new(newton().backend(shared(ActiveSet::new().linear_solver(counting())))).solve(&problem);
    for solution in [as_program.unwrap(), as_inequality.unwrap()] {
        assert!(solution.is_solved() && (solution.x[0] - 0.75).abs() < 1e-12, "{solution}");
    }
}
