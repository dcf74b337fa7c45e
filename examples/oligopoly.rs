//! An oligopoly built in code: what a tightening cap on emissions does to prices and profits.

use visolve::models::oligopoly::{Firm, Limit, Market, Oligopoly};
use visolve::{Auto, Solver};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let mut solver = Solver::new(Auto::new());
    let mut last: Option<Vec<f64>> = None;
    println!("  cap  permit price  city price  profit of coal  profit of wind");
    for cap in [200.0, 100.0, 50.0, 25.0] {
        let markets = vec![Market::isoelastic("city", 5000.0, 1.2), Market::linear("country", 60.0, 0.5)];
        let firms = vec![
            Firm::new("coal", 8.0).cost_slope(0.05),
            Firm::new("gas", 14.0).cost_slope(0.1).capacity(60.0),
            Firm::in_markets("wind", [("country", 2.0)]).max_sales(25.0),
        ];
        let model = Oligopoly::new(
            markets,
            firms,
            vec![Limit::new("emissions", [("coal", 1.0), ("gas", 0.4)], cap)],
        )?;

        // Each equilibrium is the start for the next.
        let problem = model.problem()?;
        let solution = match &last {
            Some(start) => solver.solve_from(&problem, start)?,
            None => solver.solve(&problem)?,
        };
        assert!(solution.is_solved(), "{solution}");

        let outcome = model.outcome(&solution.x)?;
        let (permit, price) = (outcome.limits[0].price, outcome.markets[0].price);
        println!(
            "{cap:5} {permit:13.3} {price:11.3} {:15.3} {:15.3}",
            outcome.firms[0].profit, outcome.firms[2].profit
        );
        last = Some(solution.x);
    }
    Ok(())
}
