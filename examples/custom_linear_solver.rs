//! A linear solver of your own: conjugate gradients, which need only products with the matrix.

use visolve::approximation::Newton;
use visolve::backend::InteriorPoint;
use visolve::linear::{LinearSolver, Structure, System};
use visolve::map::Affine;
use visolve::set::Bounds;
use visolve::{Error, Failure, Matrix, PartialLinearization, Problem, Solver, Triplets};

/// Conjugate gradients, preconditioned by the diagonal.
#[derive(Default)]
struct ConjugateGradients {
    diagonal: Vec<f64>,
}

fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

impl LinearSolver for ConjugateGradients {
    fn prepare(&mut self, system: &System) -> Result<(), Failure> {
        if system.structure() != Structure::Definite {
            return Err(Failure::Subproblem);
        }
        self.diagonal =
            system.matrix().map_or(vec![1.0; system.dimension()], |matrix| matrix.diag().to_dense().to_vec());
        Ok(())
    }

    fn solve(&mut self, system: &System, right: &[f64], accuracy: f64, x: &mut [f64]) -> Result<(), Failure> {
        let n = system.dimension();
        let (mut residual, mut direction, mut image, mut last) =
            (right.to_vec(), vec![0.0; n], vec![0.0; n], 1.0);
        for _ in 0..10 * n {
            if dot(&residual, &residual) <= accuracy * accuracy * dot(right, right) {
                break;
            }
            let scaled: Vec<f64> =
                residual.iter().zip(&self.diagonal).map(|(residual, entry)| residual / entry).collect();
            let size = dot(&residual, &scaled);
            (0..n).for_each(|i| direction[i] = scaled[i] + size / last * direction[i]);
            system.apply(&direction, &mut image);
            let length = size / dot(&direction, &image);
            (0..n).for_each(|i| x[i] += length * direction[i]);
            (0..n).for_each(|i| residual[i] -= length * image[i]);
            last = size;
        }
        Ok(())
    }
}

fn main() -> Result<(), Error> {
    // A string under its own weight, above a floor.
    let n = 200;
    let mut stiffness = Triplets::new(n, n);
    for i in 0..n {
        stiffness.add(i, i, 2.0);
        for j in [i.wrapping_sub(1), i + 1].into_iter().filter(|&j| j < n) {
            stiffness.add(i, j, -1.0);
        }
    }
    let f = Affine::new(Matrix::sparse(stiffness.build()?)?, vec![1e-3; n])?;
    let problem = Problem::new(f, Bounds::uniform(n, -1.0, f64::INFINITY)?)?;

    let backend = InteriorPoint::new().linear_solver(ConjugateGradients::default());
    let solution = Solver::new(PartialLinearization::new(Newton).backend(backend)).solve(&problem)?;
    println!("{solution}\n{} points rest on the floor", solution.x.iter().filter(|&&x| x == -1.0).count());
    assert!(solution.is_solved());
    Ok(())
}
