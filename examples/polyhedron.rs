//! A VI on a polyhedron written with good_lp: two firms, one shared pipeline, and its price.

use visolve::good_lp::{constraint, variables};
use visolve::{Problem, set::Polyhedron};

fn main() -> Result<(), visolve::Error> {
    variables! { model: 0 <= north; 0 <= south <= 30; }
    let set = Polyhedron::from_expressions(&model, [constraint!(north + 2 * south <= 60)])?;

    // Each firm's marginal loss, at unit costs of 10 and 4 and a price of 100 less the total.
    let f = visolve::map(2, |q, loss| {
        let price = 100.0 - q[0] - q[1];
        loss.copy_from_slice(&[10.0 + q[0] - price, 4.0 + q[1] - price]);
    });
    let solution = visolve::solve(&Problem::new(f, set)?)?;
    assert!(solution.is_solved());
    println!("{solution}\noutputs {:.4?}", solution.x);
    if let Some(multipliers) = solution.multipliers {
        println!("a unit of the pipeline is worth {:.4}", -multipliers.rows[0]);
    }
    Ok(())
}
