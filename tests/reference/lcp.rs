//! The linear complementarity problems of Siconos Numerics.

use visolve::map::Affine;
use visolve::set::Bounds;
use visolve::{Matrix, Problem};

use crate::data;

/// The rows of M, and q.
fn parse(text: &str) -> (Vec<Vec<f64>>, Vec<f64>) {
    let mut numbers = text.split_whitespace().map(|word| word.parse::<f64>().unwrap());
    let mut take = |count: usize| numbers.by_ref().take(count).collect::<Vec<f64>>();
    let whole = |values: Vec<f64>| values.into_iter().map(|value| value as usize).collect::<Vec<usize>>();
    let (n, in_blocks) = whole(take(4)).first_chunk().map(|&[n, storage]| (n, storage == 1)).unwrap();
    let mut rows = vec![vec![0.0; n]; n];
    if in_blocks {
        let counts = whole(take(3));
        let [row_ends, column_ends] =
            [counts[1], counts[2]].map(|count| [vec![0], whole(take(count))].concat());
        let lengths = whole(take(2));
        let (starts, columns) = (whole(take(lengths[0])), whole(take(lengths[1])));
        for (row, block) in (0..starts.len() - 1)
            .flat_map(|row| (starts[row]..starts[row + 1]).map(move |block| (row, block)))
        {
            take(1);
            let block_rows = &mut rows[row_ends[row]..row_ends[row + 1]];
            (column_ends[columns[block]]..column_ends[columns[block] + 1])
                .for_each(|j| block_rows.iter_mut().for_each(|row| row[j] = take(1)[0]));
        }
    } else {
        take(2);
        (0..n).for_each(|j| rows.iter_mut().for_each(|row| row[j] = take(1)[0]));
    }
    (rows, take(n))
}

#[test]
#[ignore = "needs the reference data"]
fn the_solvable_ones_solve_and_the_other_does_not() {
    let mut solved = 0;
    for path in std::fs::read_dir(data("data/lcp"))
        .unwrap()
        .map(|entry| entry.unwrap().path())
        .filter(|path| path.extension().is_some_and(|ending| ending == "dat"))
    {
        let (rows, constant) = parse(&String::from_utf8_lossy(&std::fs::read(&path).unwrap()));
        let f = Affine::new(Matrix::dense(&rows).unwrap(), &constant[..]).unwrap();
        let solution = visolve::solve(&Problem::new(f, Bounds::nonnegative(rows.len())).unwrap()).unwrap();
        let z = &solution.x;
        let holds = (0..z.len()).all(|i| {
            z[i].min(constant[i] + rows[i].iter().zip(z).map(|(m, z)| m * z).sum::<f64>()).abs() <= 1e-9
        });
        let solvable = !path.ends_with("lcp_Pang_isolated_sol_perturbed.dat");
        assert!(solution.is_solved() == solvable && holds == solvable, "{}: {solution}", path.display());
        solved += usize::from(holds);
    }
    assert_eq!(solved, 19);
}
