//! Limits on memory, and cancellation in the middle of a factorization.

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use visolve::method::newton;
use visolve::{Auto, Cancel, Solver, Status};

use crate::planted::{Planted, observed};

#[test]
fn a_factorization_beyond_the_limit_is_refused_and_named() {
    let planted = Planted::graph(3000, 0.05, -1.0);
    let solution =
        Solver::new(newton()).memory_limit(1_000_000).max_iterations(2).solve(&planted.affine()).unwrap();
    assert!(!solution.is_solved() && solution.advice.contains("no room for a factorization"), "{solution}");
    planted.check(&Solver::new(newton()).memory_limit(1_000_000_000).solve(&planted.affine()).unwrap());
}

#[test]
fn the_default_solver_does_without_a_factorization_that_has_no_room() {
    for planted in [Planted::graph(400, 0.05, -1.0), Planted::graph(2000, 0.01, -1.0)] {
        let (solution, remarks) =
            observed(Auto::new(), &planted.affine(), |solver| solver.memory_limit(10_000));
        planted.check(&solution);
        assert!(remarks.contains("is not begun"), "{remarks}");
    }
}

#[test]
fn a_long_factorization_keeps_looking_for_a_cancellation() {
    // Newton's method looks at the limits only a few times before it begins to factor, and then solves in one step.
    let (planted, flag, looks) = (Planted::graph(12_000, 0.05, -1.0), Cancel::new(), AtomicUsize::new(0));
    let solver = Solver::new(newton()).cancel_on(&flag);
    let mut solver = solver.poll(move || {
        if looks.fetch_add(1, Relaxed) == 20 {
            flag.cancel()
        }
    });
    let solution = solver.solve(&planted.affine()).unwrap();
    assert!(solution.status == Status::Cancelled && solution.iterations == 0, "{solution}");
}
