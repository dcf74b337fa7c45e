//! The linear oracle where the simplex method is not enough, and on a busy machine.

use fastrand::Rng;
use good_lp::WithTimeLimit;
use vi_core::set::{Constraints, LinearOracle};
use vi_core::vector::dot;
use vi_qp::Polyhedron;

use crate::{INF, plant, violation};

/// The n × n matrices whose rows and columns each sum to 1. Its vertices are the permutations.
fn assignments(n: usize) -> Constraints {
    (0..n).fold(Constraints::nonnegative(n * n), |rows, i| {
        let rows = rows.with_row((0..n).map(|j| (i * n + j, 1.0)), 1.0, 1.0).unwrap();
        rows.with_row((0..n).map(|j| (j * n + i, 1.0)), 1.0, 1.0).unwrap()
    })
}

/// A polyhedron whose LP solver always stops before its first pivot.
fn with_a_failing_solver(constraints: Constraints) -> Polyhedron {
    Polyhedron::new(constraints)
        .unwrap()
        .with_lp_solver(|problem| good_lp::microlp(problem).with_time_limit(0))
}

#[test]
fn ties_end_at_a_vertex_when_the_lp_solver_fails() {
    for seed in 0..20 {
        let (n, mut random) = (3 + seed as usize, Rng::with_seed(seed));
        let cost: Vec<f64> = (0..n * n).map(|_| f64::from(random.u8(1..4))).collect();
        let (mut x, mut by_simplex) = (vec![0.0; n * n], vec![0.0; n * n]);
        with_a_failing_solver(assignments(n)).minimize(&cost, &mut x).unwrap();
        Polyhedron::new(assignments(n)).unwrap().minimize(&cost, &mut by_simplex).unwrap();
        assert!(x.iter().all(|x| (x - x.round()).abs() < 1e-12), "seed {seed}: {x:?}");
        assert!((dot(&cost, &x) - dot(&cost, &by_simplex)).abs() < 1e-9, "seed {seed}");
    }

    // The minimizers are the ray x₀ = 0, x₁ ≥ 2, and only a row ends it.
    let wedge =
        Constraints::new([0.0, -INF], [INF, INF]).unwrap().with_row([(0, 1.0), (1, -1.0)], -INF, -2.0);
    let mut x = [0.0; 2];
    with_a_failing_solver(wedge.unwrap()).minimize(&[1.0, 0.0], &mut x).unwrap();
    assert_eq!(x, [0.0, 2.0]);
}

#[test]
fn the_planted_value_is_reached_when_the_lp_solver_fails() {
    for seed in 0..100 {
        let (random, n) = (&mut Rng::with_seed(seed), 1 + seed as usize / 2);
        let (planted, mut x) = (plant(random, &vec![1.0; n], n, 10.0), vec![0.0; n]);
        with_a_failing_solver(planted.constraints.clone()).minimize(&planted.force, &mut x).unwrap();
        assert!(violation(&planted.constraints, &x) < 1e-9, "seed {seed}");
        assert!((dot(&planted.force, &x) - dot(&planted.force, &planted.x)).abs() < 1e-7, "seed {seed}");
    }
}

#[test]
fn programs_on_which_microlp_cycles_are_solved() {
    // It cycles on about one in ten of these.
    for seed in 0..90 {
        let (random, n) = (&mut Rng::with_seed(seed), 10 + seed as usize);
        let (planted, mut x) = (plant(random, &vec![1.0; n], n, 10.0), vec![0.0; n]);
        Polyhedron::new(planted.constraints.clone()).unwrap().minimize(&planted.force, &mut x).unwrap();
        assert!(violation(&planted.constraints, &x) < 1e-9, "seed {seed}");
        assert!((dot(&planted.force, &x) - dot(&planted.force, &planted.x)).abs() < 1e-7, "seed {seed}");
    }
}

#[cfg(unix)]
mod paused {
    use std::io::Read;
    use std::process::{Child, Command, Stdio};
    use std::thread::sleep;
    use std::time::Duration;

    use vi_core::approximation::FrankWolfe;
    use vi_core::{PartialLinearization, Problem, Solver, step::Harker};

    use super::*;

    /// Set in the copy of the test that is paused.
    const IS_CHILD: &str = "VISOLVE_TEST_IS_PAUSED";

    /// The bits of x after some iterations. The costs tie, so that each LP has many minimizers.
    fn frank_wolfe() -> String {
        let (n, mut random) = (45, Rng::with_seed(0));
        let cost: Vec<f64> = (0..n * n).map(|_| f64::from(random.u8(..3))).collect();
        let f = vi_core::map(n * n, |x, fx| (0..n * n).for_each(|j| fx[j] = x[j] + cost[j] - 3.0));
        let problem = Problem::new(f, Polyhedron::new(assignments(n)).unwrap()).unwrap();
        let method = PartialLinearization::new(FrankWolfe).step(Harker);
        let solution = Solver::new(method).max_iterations(6).threads(1).solve(&problem).unwrap();
        assert_eq!(solution.iterations, 6);
        solution.x.iter().map(|x| format!("{:x},", x.to_bits())).collect()
    }

    fn signal(child: &Child, name: &str) {
        let kill = format!("kill -s {name} {}", child.id());
        assert!(Command::new("sh").args(["-c", &kill]).status().unwrap().success());
    }

    #[test]
    fn frank_wolfe_gives_the_same_bits_when_paused_nine_tenths_of_the_time() {
        if std::env::var_os(IS_CHILD).is_some() {
            return println!("<{}>", frank_wolfe());
        }
        let mut child = Command::new(std::env::current_exe().unwrap())
            .args(["frank_wolfe_gives_the_same_bits_when_paused", "--nocapture"])
            .env(IS_CHILD, "1")
            .stdout(Stdio::piped())
            .spawn()
            .unwrap();
        // After fifteen pauses it runs freely, so that a slow machine does not make the test ten times slower.
        for _ in 0..15 {
            sleep(Duration::from_millis(30));
            if child.try_wait().unwrap().is_some() {
                break;
            }
            signal(&child, "STOP");
            sleep(Duration::from_millis(270));
            signal(&child, "CONT");
        }
        let mut printed = String::new();
        child.stdout.take().unwrap().read_to_string(&mut printed).unwrap();
        assert!(child.wait().unwrap().success());
        assert!(printed.contains(&format!("<{}>", frank_wolfe())), "the paused run ends at another x");
    }
}
