//! The obstacle problem from a `.nl` file as Pyomo writes it, against the same solve through the library.
//!
//! `cargo bench --bench nl`

#[path = "../tests/families/mod.rs"]
mod families;

use std::time::Instant;

use visolve::map::Derivatives;
use visolve::models::ModelFile;
use visolve::{Auto, Problem, Solver};

/// Column 2k is an auxiliary variable, which row 2k pairs with unknown k and row 2k + 1 sets to F.
fn as_nl(problem: &Problem) -> String {
    let (Derivatives::Constant(matrix), n) = (problem.map().derivatives(), problem.dimension()) else {
        unreachable!("F is affine")
    };
    let (rows, mut constant) = (matrix.direct().to_csr(), vec![0.0; n]);
    problem.map().evaluate(&vec![0.0; n], &mut constant).expect("F is defined");
    let each = |line: &dyn Fn(usize) -> String| (0..n).map(line).collect::<String>();
    let slopes = |k: usize| {
        let row = rows.outer_view(k).expect("a row");
        let terms: String = row.iter().map(|(j, entry)| format!("{} {}\n", 2 * j + 1, -entry)).collect();
        format!("J{0} 1\n{0} 1\nJ{1} {2}\n{0} 1\n{terms}", 2 * k, 2 * k + 1, row.nnz() + 1)
    };
    [
        format!("g3 1 1 0\n{0} {0} 0 0 {n}\n0 0 {n} 0 0 0\n0 0\n0 0 0\n0 0 0 1\n0 0 0 0 0\n{1} 0\n0 0\n0 0 0 0 0\n", 2 * n, rows.nnz() + 2 * n),
        each(&|k| format!("C{}\nn0\nC{}\nn0\n", 2 * k, 2 * k + 1)),
        "r\n".to_owned() + &each(&|k| format!("5 3 {}\n4 {}\n", 2 * k + 2, constant[k])),
        "b\n".to_owned() + &each(&|k| format!("3\n0 {} {}\n", problem.interval(k).0, problem.interval(k).1)),
        each(&slopes),
    ]
    .concat()
}

fn median_seconds(work: impl Fn()) -> f64 {
    let mut seconds = [(); 7].map(|()| {
        let began = Instant::now();
        work();
        began.elapsed().as_secs_f64()
    });
    seconds.sort_by(f64::total_cmp);
    seconds[3]
}

fn main() {
    let path = format!("{}/obstacle.nl", env!("CARGO_TARGET_TMPDIR"));
    let solve = |problem: &Problem| {
        assert!(Solver::new(Auto::new()).threads(1).solve(problem).expect("a valid problem").is_solved())
    };
    println!("   N      MB  reading, ms/MB  from the file  library  ratio");
    for side in [75, 150, 300, 600] {
        let text = as_nl(&families::obstacle(side));
        std::fs::write(&path, &text).expect("a writable folder");
        let (read, size) = (|| ModelFile::read(&path).expect("a valid file"), text.len() as f64 / 1e6);
        let reading = 1e3 * median_seconds(|| drop(read())) / size;
        let from_file = median_seconds(|| solve(&read().model().problem().expect("a valid model")));
        let library = median_seconds(|| solve(&families::obstacle(side)));
        println!(
            "{side:4} {size:7.1} {reading:15.1} {from_file:12.3} s {library:6.3} s {:6.2}",
            from_file / library
        );
    }
}
