use fastrand::Rng;
use vi_core::set::Constraints;
use vi_core::vector::dot;
use vi_core::{Certificate, Matrix, Solution, Status};
use vi_qp::QuadraticProgram;

use crate::{INF, Planted, plant, signed, violation};

/// An LP for even seeds, and otherwise a QP with a semidefinite diagonal.
fn planted(seed: u64) -> (Planted, Vec<f64>, Vec<f64>) {
    let (random, n) = (&mut Rng::with_seed(seed), 2 + seed as usize / 2);
    let spread: f64 = if seed.is_multiple_of(3) { 100.0 } else { 1.0 };
    let units: Vec<f64> = (0..n).map(|_| spread.powf(signed(random))).collect();
    let planted = plant(random, &units, n, spread);
    let diagonal: Vec<f64> = units
        .iter()
        .map(|unit| if seed % 2 == 1 && random.bool() { random.f64() / (unit * unit) } else { 0.0 })
        .collect();
    let linear = (0..n).map(|j| planted.force[j] - diagonal[j] * planted.x[j]).collect();
    (planted, diagonal, linear)
}

/// What a trial returns when the solver gave up without a claim.
const NO_PROOF: &str = "stalled";

/// No trial of 400 has a fault, except that up to `unproved` may end with no proof.
fn none_fail(unproved: usize, fault: impl Fn(u64) -> Option<String>) {
    let faults: Vec<(u64, String)> = (0..400).filter_map(|seed| Some((seed, fault(seed)?))).collect();
    assert!(
        faults.len() <= unproved && faults.iter().all(|fault| fault.1.starts_with(NO_PROOF)),
        "{faults:#?}"
    );
}

#[test]
fn degenerate_programs_reach_the_planted_objective() {
    none_fail(0, |seed| {
        let (planted, diagonal, linear) = planted(seed);
        let objective =
            |x: &[f64]| (0..x.len()).map(|j| x[j] * (0.5 * diagonal[j] * x[j] + linear[j])).sum::<f64>();
        let program = QuadraticProgram::new(
            Matrix::diagonal(diagonal.clone()),
            &linear[..],
            planted.constraints.clone(),
        )
        .unwrap();
        let solution = program.solve().unwrap();
        let errors = [
            objective(&solution.x) - objective(&planted.x),
            program.objective(&solution.x).unwrap() - objective(&planted.x),
            violation(&planted.constraints, &solution.x),
        ];
        (!solution.is_solved() || errors.iter().any(|error| error.abs() > 1e-6))
            .then(|| format!("{errors:?}; {solution}"))
    });
}

#[test]
fn infeasible_programs_come_with_farkas_proof() {
    none_fail(0, |seed| {
        // The planted point minimizes forceᵀx, so this row cannot hold.
        let (planted, diagonal, linear) = planted(seed);
        let most = dot(&planted.force, &planted.x) - 0.1;
        let constraints =
            planted.constraints.with_row(planted.force.iter().copied().enumerate(), -INF, most).unwrap();
        let solution = QuadraticProgram::new(Matrix::diagonal(diagonal), linear, constraints.clone())
            .unwrap()
            .solve()
            .unwrap();
        let (Status::Infeasible, Some(Certificate::Infeasible(y))) = (solution.status, &solution.certificate)
        else {
            return Some(solution.to_string());
        };

        let (mut combined, mut shortfall) = (vec![0.0; planted.x.len()], 0.0);
        for ((terms, lower, upper), &y) in constraints.rows().zip(y).filter(|(_, y)| **y != 0.0) {
            terms.iter().for_each(|&(j, entry)| combined[j] += y * entry);
            shortfall += y * if y > 0.0 { lower } else { upper };
        }
        let reachable = |j: usize| {
            (if combined[j] > 0.0 { constraints.upper()[j] } else { constraints.lower()[j] }).clamp(-1e4, 1e4)
                * combined[j]
        };
        (shortfall <= (0..combined.len()).map(reachable).sum()).then(|| "the proof does not hold".to_owned())
    });
}

#[test]
fn unbounded_programs_come_with_a_ray() {
    none_fail(0, |seed| {
        // Two more variables, which can grow together at a profit.
        let (planted, diagonal, linear) = planted(seed);
        let (n, given) = (linear.len(), &planted.constraints);
        let wider =
            Constraints::new([given.lower(), &[0.0, -INF]].concat(), [given.upper(), &[INF, INF]].concat())
                .unwrap();
        let wider = given.rows().fold(wider, |all, (terms, lower, upper)| {
            all.with_row(terms.iter().copied(), lower, upper).unwrap()
        });
        let constraints = wider.with_row([(0, 1.0), (n, 2.0), (n + 1, -1.0)], 3.0, 3.0).unwrap();
        let (diagonal, linear) = ([&diagonal[..], &[0.0; 2]].concat(), [&linear[..], &[1.0, -1.0]].concat());
        let solution =
            QuadraticProgram::new(Matrix::diagonal(diagonal.clone()), &linear[..], constraints.clone())
                .unwrap()
                .solve()
                .unwrap();
        let (Status::Unbounded, Some(Certificate::Unbounded(ray))) = (solution.status, &solution.certificate)
        else {
            return Some(solution.to_string());
        };

        let start = [&planted.x[..], &[0.0, planted.x[0] - 3.0]].concat();
        let far: Vec<f64> = start.iter().zip(ray).map(|(x, ray)| x + 1e3 * ray).collect();
        let holds = dot(&linear, ray) < 0.0
            && (0..n).all(|j| diagonal[j] * ray[j] == 0.0)
            && violation(&constraints, &far) < 1e-6;
        (!holds).then(|| "the ray does not hold".to_owned())
    });
}

#[test]
fn an_infeasible_program_with_a_ray_is_infeasible() {
    let constraints = Constraints::nonnegative(2).with_row([(0, 1.0)], -INF, -1.0).unwrap();
    assert_eq!(
        QuadraticProgram::new(Matrix::diagonal(vec![0.0; 2]), [0.0, -1.0], constraints)
            .unwrap()
            .solve()
            .unwrap()
            .status,
        Status::Infeasible
    );
}

#[test]
fn the_answer_is_polished_to_an_exact_vertex_in_any_units() {
    for unit in [1e-12, 1.0, 1e9] {
        let constraints =
            Constraints::nonnegative(3).with_row([(0, 1.0), (1, 2.0), (2, 1.0)], -INF, 4.0 * unit).unwrap();
        let program =
            QuadraticProgram::new(Matrix::diagonal(vec![0.0; 3]), [-unit, -3.0 * unit, unit], constraints)
                .unwrap();
        let Solution { x, f, multipliers, .. } = program.solve().unwrap();
        let multipliers = multipliers.unwrap();
        assert_eq!(f, program.linear());
        assert_eq!((x[0], x[2]), (0.0, 0.0));
        assert!(
            (x[1] / unit - 2.0).abs() < 1e-12
                && (multipliers.rows[0] / unit + 1.5).abs() < 1e-12
                && (multipliers.bounds[2] / unit - 2.5).abs() < 1e-12
        );
    }
}

#[test]
fn a_matrix_that_is_not_convex_or_not_symmetric_is_refused() {
    for matrix in [
        [[1.0, 2.0], [2.0, 1.0]],
        [[1.0, 1.0], [0.0, 1.0]],
        [[0.0, 1.0], [1.0, 0.0]],
        [[-1e-9, 0.0], [0.0, 1.0]],
    ] {
        assert!(
            QuadraticProgram::new(Matrix::dense(matrix).unwrap(), [0.0; 2], Constraints::free(2)).is_err(),
            "{matrix:?}"
        );
    }
}

fn linear_program(cost: Vec<f64>, constraints: Constraints) -> Status {
    QuadraticProgram::new(Matrix::diagonal(vec![0.0; cost.len()]), cost, constraints)
        .unwrap()
        .solve()
        .unwrap()
        .status
}

#[test]
fn contradictory_rows_are_infeasible_however_far_the_iterates_can_run() {
    none_fail(0, |seed| {
        let random = &mut Rng::with_seed(seed);
        let terms = [(0, f64::from(random.i8(1..4))), (1, -f64::from(random.i8(1..4)))];
        let (side, unrelated) = (f64::from(random.i8(-9..9)), if seed % 2 == 0 { 0.0 } else { 1e11 });
        let rows = Constraints::nonnegative(3)
            .with_row(terms, side, INF)
            .unwrap()
            .with_row(terms, -INF, side - 1.0)
            .unwrap();
        let status = linear_program(
            (0..3).map(|_| f64::from(random.i8(0..2))).collect(),
            rows.with_row([(2, 1.0)], unrelated, INF).unwrap(),
        );
        // Beside so large a row the proof may be missed, but the program is never solved.
        (status != Status::Infeasible && (unrelated == 0.0 || status != Status::Stalled))
            .then(|| status.to_string())
    });
}

#[test]
fn a_distant_solution_is_not_taken_for_none() {
    for n in 2..20 {
        let chain = |first: (f64, f64), each: (f64, f64)| {
            let start = Constraints::nonnegative(n).with_row([(0, 1.0)], first.0, first.1).unwrap();
            (1..n).fold(start, |all, j| all.with_row([(j, 1.0), (j - 1, -10.0)], each.0, each.1).unwrap())
        };
        let last = |cost: f64| (0..n).map(|j| if j == n - 1 { cost } else { 0.0 }).collect();
        for status in [
            linear_program(last(1.0), chain((1.0, INF), (0.0, INF))),
            linear_program(last(-1.0), chain((-INF, 1.0), (-INF, 0.0))),
        ] {
            assert!(status == Status::Solved || (n > 7 && status == Status::Stalled), "n = {n}: {status}");
        }
    }
}

#[test]
fn a_large_cost_does_not_hide_a_ray() {
    assert_eq!(linear_program(vec![1e6, -1.0], Constraints::nonnegative(2)), Status::Unbounded);
}
