//! The Maros-Meszaros programs.

use crate::data;
use crate::families::programs::{judge, listed, passes};

#[test]
#[ignore = "needs the reference data"]
fn every_program_reaches_its_objective() {
    let mut count = 0;
    for (name, program, optimum) in listed(&data("data/qp")) {
        let solution = program.solve().unwrap();
        let multipliers = solution.multipliers.as_ref().unwrap();
        let verdict = judge(&program, &solution.x, &multipliers.rows, &multipliers.bounds);
        assert!(
            solution.is_solved() && passes(verdict, optimum),
            "{name}: {verdict:?} against {optimum}; {solution}"
        );
        count += 1;
    }
    assert_eq!(count, 60);
}
