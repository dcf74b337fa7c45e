//! Your own set: the second-order cone, given by its projection, as one block of a product.

use visolve::set::{Product, Project, Simplex};
use visolve::{Failure, Problem, Set};

/// The points (t, v) with ‖v‖ ≤ t.
struct Cone {
    dimension: usize,
}

impl Set for Cone {
    fn dimension(&self) -> usize {
        self.dimension
    }

    fn projection(&self) -> Option<&dyn Project> {
        Some(self)
    }
}

impl Project for Cone {
    fn project(&self, x: &mut [f64]) -> Result<(), Failure> {
        let length = x[1..].iter().map(|v| v * v).sum::<f64>().sqrt();
        if length <= -x[0] {
            x.fill(0.0);
        } else if length > x[0] {
            let height = 0.5 * (x[0] + length);
            x[0] = height;
            x[1..].iter_mut().for_each(|v| *v *= height / length);
        }
        Ok(())
    }
}

fn main() -> Result<(), visolve::Error> {
    let f = visolve::map(5, |x, fx| {
        fx[0] = x[0] + x[3];
        fx[1] = x[1] + 2.0 * x[2] - 3.0;
        fx[2] = x[2] - 2.0 * x[1] - 4.0;
        fx[3] = 4.0 * x[3] - x[0];
        fx[4] = x[4];
    });
    let set = Product::new().with(Cone { dimension: 3 }).with(Simplex::unit(2)?);
    let solution = visolve::solve(&Problem::new(f, set)?)?;
    println!("{solution}\nin the cone {:.6?}, on the simplex {:.6?}", &solution.x[..3], &solution.x[3..]);
    assert!(solution.is_solved());
    Ok(())
}
