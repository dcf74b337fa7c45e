use visolve::Solver;
use visolve::models::economy::{Activity, Consumer};
use visolve::models::oligopoly::{Firm, Limit, Market};
use visolve::models::{Economy, Model, ModelFile, Oligopoly};
use visolve::network::{Class, Demand, Link, Network, Routes, Traffic, costs, tntp};

use super::{FILES, Outcome, near};

#[test]
fn in_code() -> Outcome {
    let firms =
        vec![Firm::new("a", 1.0).capacity(9.0), Firm::in_markets("b", [("town", 1.0)]).max_sales(9.0)];
    let limits = vec![Limit::new("smoke", [("a", 1.0), ("b", 1.0)], 4.0)];
    let oligopoly = Oligopoly::new(vec![Market::linear("town", 10.0, 1.0)], firms, limits)?;
    let outcome = oligopoly.outcome(&visolve::solve(&oligopoly.problem()?)?.x)?;
    near(&[outcome.markets[0].price, outcome.firms[0].profit, outcome.limits[0].price], &[6.0, 10.0, 3.0]);

    let ann = Consumer::new("ann").endowment([("flour", 4.0)]).weights([("bread", 1.0)]).elasticity(0.5);
    let baking = Activity::new("baking", [("bread", 1.0), ("flour", -2.0)]);
    let economy = Economy::new(["bread", "flour"], vec![ann], vec![baking])?.with_numeraire("flour")?;
    let outcome = economy.outcome(&visolve::solve(&economy.problem()?)?.x)?;
    near(
        &[outcome.goods[0].price, outcome.activities[0].level, outcome.consumers[0].income],
        &[2.0, 2.0, 4.0],
    );
    Ok(())
}

#[test]
fn from_a_file() -> Outcome {
    let file = ModelFile::read(format!("{FILES}/mathiesen.toml"))?;
    let Model::Economy(economy) = file.model() else { return Err("not an economy".into()) };
    near(&[economy.outcome(&visolve::solve(&file.model().problem()?)?.x)?.goods[0].price], &[6.0]);
    assert_eq!(ModelFile::parse("\nmodel = 1", "m.toml").unwrap_err().line, Some(2));
    Ok(())
}

#[test]
fn networks() -> Outcome {
    let roads = Network::new([(1, 2, Link::new(1.0, 1.0)), (1, 2, Link::new(1.0, 1.0).with_toll(2.0))])?;
    let users = Class::new(Demand::new([(1, 2, 5.0)])?).toll_factor(0.5);
    near(
        &Traffic::builder(roads).class(users).costs(costs::separable(|_, flow| flow)).build()?.solve()?.flows,
        &[3.0, 2.0],
    );

    let (net, _) = tntp::read_net(format!("{FILES}/braess_net.tntp"), None)?;
    let (demand, _) = tntp::read_trips(format!("{FILES}/braess_trips.tntp"))?;
    let (traffic, mut routes) =
        (Traffic::builder(net.network).class(Class::new(demand)).build()?, Routes::new());
    let solution = Solver::new(traffic.method(&mut routes)).tolerance(1e-12).solve(&traffic.problem()?)?;
    let assignment = traffic.assignment(solution)?;
    near(&[assignment.total_cost], &[552.0]);
    assert_eq!(routes.used(&traffic, &assignment).map(|used| used.len()), Some(3));
    Ok(())
}
