//! Theorem 5.7 on an F and a g of your own: three firms, each of which takes the others' outputs as given.

use visolve::equivalence::{Dafermos, Phi, Tseng, checker};
use visolve::method::successive;
use visolve::sampling::Sampler;
use visolve::set::Bounds;
use visolve::{Failure, Problem, Solver};

/// Firm i's marginal loss if it makes `own` and the others make what `outputs` says.
fn marginal_loss(i: usize, own: f64, outputs: &[f64]) -> f64 {
    let others: f64 = (0..3).filter(|&j| j != i).map(|j| outputs[j]).sum();
    let price = 12.0 - (0.4 + 0.1 * i as f64) * (own + others);
    1.0 + i as f64 + own + 0.02 * own * own - price + 0.5 * own
}

fn main() -> Result<(), Failure> {
    let f = visolve::map(3, |q, fx| (0..3).for_each(|i| fx[i] = marginal_loss(i, q[i], q)));
    let problem = Problem::new(f, Bounds::uniform(3, 0.0, 10.0)?)?;
    println!("F\n{}", Sampler::new().survey(&problem)?);

    let g = Dafermos::new(|x, y, out| (0..3).for_each(|i| out[i] = marginal_loss(i, x[i], y)))
        .named("best replies");
    let report = checker(&problem)?.check(g.clone())?;
    println!("{report}Samples can refute a condition. They cannot prove it.\n");
    assert!(report.agrees());

    // The same method, run in another form.
    let solution = Solver::new(successive(Phi::from(Tseng::from(g)))).solve(&problem)?;
    println!("{solution}\nq = {:.6?}\n", solution.x);
    assert!(solution.is_solved());

    // A slip: this g forgets the firm's own effect on the price.
    let slip =
        Dafermos::new(|x, y, out| (0..3).for_each(|i| out[i] = marginal_loss(i, x[i], y) - 0.5 * x[i]));
    let report = checker(&problem)?.check(slip.named("a slip"))?;
    print!("{report}");
    assert!(!report.agrees());
    Ok(())
}
