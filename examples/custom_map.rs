//! Your own F: first as a closure, then as a formula with automatic derivatives and a composed method.

use visolve::approximation::Newton;
use visolve::backend::ActiveSet;
use visolve::map::{AutoDiff, Formula, Scalar, check_derivatives};
use visolve::merit::Gap;
use visolve::set::Bounds;
use visolve::step::Armijo;
use visolve::{PartialLinearization, Problem, Solver};

/// Supply less demand for two goods that are substitutes, as a function of their prices.
struct ExcessSupply;

impl Formula for ExcessSupply {
    fn evaluate<T: Scalar>(&self, price: &[T], excess: &mut [T]) {
        excess[0] = price[0].pow(1.5) - (price[1] * 0.5 - price[0] + 8.0);
        excess[1] = price[1].sqrt() * 2.0 - (price[0] * 0.25 - price[1] + 3.0);
    }
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let f = visolve::map(2, |price, excess| ExcessSupply.evaluate(price, excess));
    let solution = visolve::solve(&Problem::new(f, Bounds::nonnegative(2))?)?;
    println!("{solution}\nprices {:.6?}\n", solution.x);

    let f = AutoDiff::new(2, ExcessSupply);
    println!("{}", check_derivatives(&f, &[1.0, 2.0])?);
    let method =
        PartialLinearization::new(Newton).backend(ActiveSet::new()).step(Armijo::on(Gap::regularized(1.0)));
    let solution = Solver::new(method).tolerance(1e-12).solve(&Problem::new(f, Bounds::nonnegative(2))?)?;
    println!("{solution:#}\nprices {:.6?}", solution.x);
    assert!(solution.is_solved());
    Ok(())
}
