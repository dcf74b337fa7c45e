//! What a line search on G̃ is worth: Dafermos' condition (5.3) fails, unit steps circle for ever, and
//! the same φ converges with the search.

use visolve::approximation::Projection;
use visolve::equivalence::{Phi, checker};
use visolve::merit::Gap;
use visolve::set::Bounds;
use visolve::step::Armijo;
use visolve::{Failure, PartialLinearization, Problem, Solver};

fn main() -> Result<(), Failure> {
    let f = visolve::map(2, |x, fx| fx.copy_from_slice(&[x[0] - 3.0 * x[1], 3.0 * x[0] + x[1]]));
    let problem = Problem::new(f, Bounds::uniform(2, -1.0, 1.0)?)?.with_start([0.9, 0.4])?;
    let phi = Projection::new(1.0);

    let contraction = checker(&problem)?.check(Phi::of(phi.clone()))?.contraction.ok_or(Failure::Jacobian)?;
    println!("The norm in (5.3) is below 1: {contraction}");

    let successive = PartialLinearization::new(phi.clone());
    let without = Solver::new(successive).max_iterations(10_000).solve(&problem)?;
    println!("With unit steps:    {without}");

    let searching = PartialLinearization::new(phi.clone()).step(Armijo::on(Gap::new(phi)));
    let with = Solver::new(searching).max_iterations(10_000).solve(&problem)?;
    println!("With a search on G̃: {with}");

    assert!(contraction.refuted && !without.is_solved() && with.is_solved());
    Ok(())
}
