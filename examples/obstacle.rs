//! A large sparse problem: a membrane pulled down over a dome, on a grid of 90,000 points.

use visolve::map::Affine;
use visolve::set::Bounds;
use visolve::{Matrix, Problem, Triplets};

const SIDE: usize = 300;
const LOAD: f64 = 8.0;

fn main() -> Result<(), visolve::Error> {
    let (n, h) = (SIDE * SIDE, 1.0 / (SIDE + 1) as f64);
    let (mut stiffness, mut dome) = (Triplets::new(n, n), vec![0.0; n]);
    for (k, height) in dome.iter_mut().enumerate() {
        let (i, j) = (k / SIDE, k % SIDE);
        *height = 0.2 - 4.0 * (((i + 1) as f64 * h - 0.5).powi(2) + ((j + 1) as f64 * h - 0.5).powi(2));
        stiffness.add(k, k, 4.0);
        for neighbour in [(i > 0).then(|| k - SIDE), (j > 0).then(|| k - 1)].into_iter().flatten() {
            stiffness.add(k, neighbour, -1.0);
            stiffness.add(neighbour, k, -1.0);
        }
    }
    let force = Affine::new(Matrix::sparse(stiffness.build()?)?, vec![LOAD * h * h; n])?;
    let problem = Problem::new(force, Bounds::new(dome.clone(), vec![f64::INFINITY; n])?)?;

    let solution = visolve::solve(&problem)?;
    let touching = solution.x.iter().zip(&dome).filter(|(membrane, dome)| membrane == dome).count();
    println!("{solution:#}\nthe membrane touches the dome at {touching} of {n} points");
    assert!(solution.is_solved());
    Ok(())
}
