//! Your own set, with the derivative of its projection: the points within a distance of the unit cube.

use visolve::set::{Derivative, Differentiate, Product, Project, Simplex};
use visolve::{Failure, Problem, Set};

struct RoundedCube {
    dimension: usize,
    radius: f64,
}

/// The way from the cube to x, and its length.
fn away(x: &[f64]) -> (Vec<f64>, f64) {
    let way: Vec<f64> = x.iter().map(|x| x - x.clamp(0.0, 1.0)).collect();
    let distance = way.iter().map(|entry| entry * entry).sum::<f64>().sqrt();
    (way, distance)
}

impl Set for RoundedCube {
    fn dimension(&self) -> usize {
        self.dimension
    }

    fn projection(&self) -> Option<&dyn Project> {
        Some(self)
    }

    // Without this, the solver would take differences of the projection.
    fn projection_derivative(&self) -> Option<&dyn Differentiate> {
        Some(self)
    }
}

impl Project for RoundedCube {
    fn project(&self, x: &mut [f64]) -> Result<(), Failure> {
        let (way, distance) = away(x);
        if distance > self.radius {
            x.iter_mut().zip(way).for_each(|(x, way)| *x = x.clamp(0.0, 1.0) + way * self.radius / distance);
        }
        Ok(())
    }
}

impl Differentiate for RoundedCube {
    fn differentiate(&self, x: &[f64], _smoothing: f64, out: &mut Derivative) -> Result<(), Failure> {
        let (way, distance) = away(x);
        let shrinkage = (self.radius / distance).min(1.0);
        (0..x.len()).for_each(|j| out.add(j, j, if way[j] == 0.0 { 1.0 } else { shrinkage }));
        out.add_rank_one(if shrinkage < 1.0 { -shrinkage / distance.powi(2) } else { 0.0 }, &way);
        Ok(())
    }
}

fn main() -> Result<(), visolve::Error> {
    // The slopes of F range from 1 to 10⁶.
    let f = visolve::map(6, |x, fx| {
        (0..4).for_each(|i| fx[i] = 100f64.powi(i as i32) * (x[i] - 3.0 + i as f64) + x[i].powi(3) + x[4]);
        fx[4] = 4.0 * x[4] - x[0];
        fx[5] = x[5];
    });
    let set = Product::new().with(RoundedCube { dimension: 4, radius: 0.5 }).with(Simplex::unit(2)?);
    let solution = visolve::solve(&Problem::new(f, set)?)?;
    println!("{solution}\nnear the cube {:.6?}, on the simplex {:.6?}", &solution.x[..4], &solution.x[4..]);
    assert!(solution.is_solved() && solution.iterations < 10);
    Ok(())
}
