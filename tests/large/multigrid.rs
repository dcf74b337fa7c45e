//! Multigrid's work depends little on the size, the start, the numbering or the coefficients.

use fastrand::Rng;
use visolve::method::newton_multigrid;
use visolve::{Auto, Problem, Solver};

use crate::planted::{Planted, observed};

/// The cycles that the default solver takes, which must be all that it does.
fn cycles(planted: &Planted, problem: &Problem) -> usize {
    let (solution, remarks) = observed(Auto::new(), problem, |solver| solver);
    planted.check(&solution);
    let count = |line: &str| {
        line.strip_prefix("Multigrid solved the subproblem in ")?.split(' ').next()?.parse::<usize>().ok()
    };
    remarks.lines().map(count).sum::<Option<usize>>().filter(|&cycles| cycles > 0).expect(&remarks)
}

#[test]
fn nine_times_the_unknowns_take_at_most_twice_the_cycles() {
    for contrast in [1.0, 1e4] {
        let [small, large] = [110, 330]
            .map(|side| Planted::mesh(side, contrast, 0.0))
            .map(|mesh| cycles(&mesh, &mesh.affine()));
        assert!(large <= 2 * small && large < 80, "contrast {contrast}: {small} and {large} cycles");
    }
}

#[test]
fn no_start_takes_three_times_the_cycles_of_another() {
    let (planted, random) = (Planted::mesh(220, 1.0, 0.0), &mut Rng::with_seed(1));
    let n = planted.size();
    let starts = [vec![0.0; n], vec![1.0; n], vec![0.5; n], (0..n).map(|_| random.f64()).collect()];
    let counts = starts.map(|start| cycles(&planted, &planted.affine().with_start(start).unwrap()));
    assert!(counts.iter().all(|a| counts.iter().all(|b| *a < 3 * b)), "{counts:?}");
}

#[test]
fn by_name_it_solves_convection_and_a_nonlinear_map_alike_on_any_number_of_threads() {
    let planted = Planted::mesh(160, 1.0, 0.5);
    for problem in [planted.affine(), planted.with_jacobian()] {
        let [one, two] =
            [1, 2].map(|threads| Solver::new(newton_multigrid()).threads(threads).solve(&problem).unwrap());
        planted.check(&one);
        assert!(one.x == two.x);
    }
}

#[test]
fn by_name_it_copes_with_tiny_problems_and_with_graphs_that_have_no_levels() {
    for planted in [Planted::mesh(1, 1.0, 0.0), Planted::mesh(3, 1.0, 0.0), Planted::graph(3000, 0.1, 1.0)] {
        planted.check(&Solver::new(newton_multigrid()).solve(&planted.affine()).unwrap());
    }
}
