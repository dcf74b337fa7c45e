//! A Walrasian economy built in code: a worker, a landlord, and two ways to grow corn.

use visolve::models::economy::{Activity, Consumer, Economy};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let consumers = vec![
        Consumer::new("worker")
            .endowment([("time", 16.0)])
            .weights([("corn", 2.0), ("time", 1.0)])
            .elasticity(0.8),
        Consumer::new("landlord").endowment([("land", 10.0)]).weights([("corn", 3.0), ("land", 1.0)]),
    ];
    let activities = vec![
        Activity::new("hoe", [("corn", 3.0), ("time", -3.0), ("land", -1.0)]),
        Activity::new("plough", [("corn", 3.0), ("time", -1.0), ("land", -2.0)]),
    ];
    let model = Economy::new(["corn", "time", "land"], consumers, activities)?.with_numeraire("corn")?;

    let solution = visolve::solve(&model.problem()?)?;
    assert!(solution.is_solved(), "{solution}");
    let outcome = model.outcome(&solution.x)?;
    outcome.goods.iter().for_each(|good| println!("price of {:<10} {:9.5}", good.name, good.price));
    outcome
        .activities
        .iter()
        .for_each(|activity| println!("level of {:<10} {:9.5}", activity.name, activity.level));
    outcome
        .consumers
        .iter()
        .for_each(|consumer| println!("income of {:<9} {:9.5}", consumer.name, consumer.income));
    Ok(())
}
