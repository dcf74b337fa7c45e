//! The Maros-Meszaros and Netlib programs.

use visolve::Status;
use visolve::models::{Model, ModelFile};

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

#[test]
#[ignore = "needs the reference data"]
fn netlib_programs_reach_their_objective_or_are_proved_infeasible() {
    let (index, mut reached, mut proved) =
        (std::fs::read_to_string(data("data/lp/index.csv")).unwrap(), 0, 0);
    for row in index.lines().skip(1).map(|line| line.split(',').collect::<Vec<&str>>()) {
        let file = ModelFile::read(data(&format!("data/lp/{}", row[0]))).unwrap();
        let Model::Program(read) = file.model() else { panic!("{} is no program", row[0]) };
        let solution = read.program.solve().unwrap();
        match (solution.status, row[1]) {
            (Status::Solved, "optimal") => {
                let multipliers = solution.multipliers.as_ref().unwrap();
                let verdict = judge(&read.program, &solution.x, &multipliers.rows, &multipliers.bounds);
                assert!(
                    passes(verdict, row[2].parse().unwrap()),
                    "{}: {verdict:?} against {}",
                    row[0],
                    row[2]
                );
                reached += 1;
            }
            (Status::Infeasible, "infeasible") => proved += 1,
            (Status::Stalled, _) => println!("{}: {solution}", row[0]),
            _ => panic!("{} is {}: {solution}", row[0], row[1]),
        }
    }
    println!("{reached} of 91 reach their objective, and {proved} of 29 are proved infeasible");
    assert!(reached >= 90 && proved >= 27);
}
