use fastrand::Rng;
use visolve::models::economy::{Activity, Consumer, Economy, Outcome};

use crate::{all_solve, log_uniform, uniform, worst};

struct Data {
    /// Endowment, weights and elasticity.
    consumers: Vec<(Vec<f64>, Vec<f64>, f64)>,
    activities: Vec<Vec<f64>>,
}

#[derive(Clone, Copy)]
struct Recipe {
    /// Endowments lie between 1/spread and spread.
    spread: f64,
    /// Whether a good is scarce or plentiful for everyone alike, which spreads prices far wider.
    by_good: bool,
    /// The share of endowments and weights that are 0.
    zeros: f64,
}

fn draw(random: &mut Rng, recipe: Recipe) -> Data {
    let goods = random.usize(3..=25);
    let plenty: Vec<f64> =
        (0..goods).map(|_| log_uniform(random, 1.0 / recipe.spread, recipe.spread)).collect();
    let count = random.usize(2..=8);
    let mut consumer = |h: usize| {
        // The first owns and wants some of everything, so that an equilibrium exists.
        let favourite = random.usize(..goods);
        let mut row = |value: &dyn Fn(&mut Rng, usize) -> f64| -> Vec<f64> {
            (0..goods)
                .map(|j| {
                    if h > 0 && j != favourite && random.f64() < recipe.zeros {
                        0.0
                    } else {
                        value(random, j)
                    }
                })
                .collect()
        };
        let endowment = row(&|random, j| {
            if recipe.by_good {
                plenty[j] * uniform(random, 0.1, 1.0)
            } else {
                log_uniform(random, 1.0 / recipe.spread, recipe.spread)
            }
        });
        (endowment, row(&|random, _| log_uniform(random, 0.1, 10.0)), log_uniform(random, 0.3, 3.0))
    };
    let consumers = (0..count).map(&mut consumer).collect();

    // Every activity loses mass at these weights, so nothing can be made from nothing.
    let mass: Vec<f64> = (0..goods).map(|_| log_uniform(random, 0.3, 3.0)).collect();
    let count = if random.bool() { 0 } else { random.usize(1..=2 * goods) };
    let mut activity = |_| {
        let mut order: Vec<usize> = (0..goods).collect();
        random.shuffle(&mut order);
        let mut net = vec![0.0; goods];
        order[1..random.usize(2..=goods.min(6))].iter().for_each(|&j| net[j] = -uniform(random, 0.1, 3.0));
        let used: f64 = net.iter().zip(&mass).map(|(amount, mass)| -amount * mass).sum();
        net[order[0]] = used * uniform(random, 0.3, 0.99) / mass[order[0]];
        net
    };
    Data { consumers, activities: (0..count).map(&mut activity).collect() }
}

fn build(data: &Data) -> Economy {
    let named = |amounts: &[f64]| {
        amounts.iter().enumerate().map(|(j, amount)| (j.to_string(), *amount)).collect::<Vec<_>>()
    };
    let consumers = data.consumers.iter().enumerate().map(|(h, (owns, wants, sigma))| {
        Consumer::new(h.to_string()).endowment(named(owns)).weights(named(wants)).elasticity(*sigma)
    });
    let activities =
        data.activities.iter().enumerate().map(|(k, net)| Activity::new(k.to_string(), named(net)));
    Economy::new(
        (0..data.consumers[0].0.len()).map(|j| j.to_string()),
        consumers.collect(),
        activities.collect(),
    )
    .unwrap()
}

/// Stricter than the natural residual: a market must clear unless its price is exactly 0.
fn residual(data: &Data, outcome: &Outcome) -> f64 {
    let prices: Vec<f64> = outcome.goods.iter().map(|good| good.price).collect();
    let worth =
        |amounts: &[f64]| amounts.iter().zip(&prices).map(|(amount, price)| amount * price).sum::<f64>();
    let mut excess = vec![0.0; prices.len()];
    for (owns, wants, sigma) in &data.consumers {
        let index: f64 = wants
            .iter()
            .zip(&prices)
            .map(|(weight, price)| if *weight > 0.0 { weight * price.powf(1.0 - sigma) } else { 0.0 })
            .sum();
        (0..prices.len()).for_each(|j| {
            excess[j] +=
                if wants[j] > 0.0 { worth(owns) * wants[j] * prices[j].powf(-sigma) / index } else { 0.0 }
                    - owns[j]
        });
    }
    let mut violations = vec![prices.iter().sum::<f64>() - 1.0];
    for (net, found) in data.activities.iter().zip(&outcome.activities) {
        excess.iter_mut().zip(net).for_each(|(excess, amount)| *excess -= amount * found.level);
        violations.push(found.level.min(-worth(net)));
    }
    worst(
        violations.into_iter().chain(
            excess
                .iter()
                .zip(&prices)
                .map(|(&excess, &price)| if price == 0.0 && excess < 0.0 { 0.0 } else { excess }),
        ),
    )
}

fn solve(data: &Data) -> (visolve::Solution, f64) {
    let model = build(data);
    let solution = visolve::solve(&model.problem().unwrap()).unwrap();
    let residual = residual(data, &model.outcome(&solution.x).unwrap());
    (solution, residual)
}

fn economies_solve(recipe: Recipe) {
    all_solve(|random| solve(&draw(random, recipe)));
}

const PLAIN: Recipe = Recipe { spread: 1e3, by_good: false, zeros: 0.3 };

#[test]
fn random_economies_solve() {
    economies_solve(PLAIN);
}

#[test]
fn economies_with_scarce_and_plentiful_goods_solve() {
    economies_solve(Recipe { by_good: true, ..PLAIN });
}

#[test]
fn economies_of_specialists_solve() {
    economies_solve(Recipe { zeros: 0.9, ..PLAIN });
}

#[test]
fn economies_in_tiny_or_huge_units_solve() {
    all_solve(|random| {
        let mut data = draw(random, Recipe { spread: 10.0, ..PLAIN });
        let unit = log_uniform(random, 1e-12, 1e12);
        data.consumers.iter_mut().flat_map(|consumer| &mut consumer.0).for_each(|amount| *amount *= unit);
        let model = build(&data).with_numeraire("0").unwrap();
        let solution = visolve::solve(&model.problem().unwrap()).unwrap();
        let mut outcome = model.outcome(&solution.x).unwrap();
        assert_eq!(outcome.goods[0].price, 1.0);

        // Back in the plain units, where markets trade up to some thousand units.
        data.consumers.iter_mut().flat_map(|consumer| &mut consumer.0).for_each(|amount| *amount /= unit);
        let sum: f64 = outcome.goods.iter().map(|good| good.price).sum();
        outcome.goods.iter_mut().for_each(|good| good.price /= sum);
        outcome.activities.iter_mut().for_each(|activity| activity.level /= unit);
        (solution, 1e-3 * residual(&data, &outcome))
    });
}

/// Free goods, goods that nobody wants or owns, Leontief tastes and twin activities.
#[test]
fn degenerate_economies_solve() {
    all_solve(|random| {
        let mut data = draw(random, Recipe { spread: 10.0, zeros: 0.0, ..PLAIN });
        for good in 2..data.consumers[0].0.len() {
            let (unwanted, unowned) = (random.u8(..3) == 0, random.u8(..3) == 0);
            for (owns, wants, _) in &mut data.consumers {
                wants[good] *= f64::from(!unwanted);
                owns[good] *= f64::from(!(unwanted && unowned));
            }
        }
        let leontief = random.bool();
        data.consumers.iter_mut().for_each(|consumer| consumer.2 *= f64::from(!leontief));
        data.activities.extend(data.activities.first().cloned());
        solve(&data)
    });
}

#[test]
fn jacobians_match_differences() {
    for seed in 0..30 {
        let random = &mut Rng::with_seed(seed);
        let model = build(&draw(random, Recipe { spread: 10.0, ..PLAIN }));
        let x: Vec<f64> = (0..visolve::Map::dimension(&model)).map(|_| uniform(random, 0.2, 1.0)).collect();
        let check = visolve::map::check_derivatives(&model, &x).unwrap();
        assert!(check.error < 1e-6, "seed {seed}: {check}");
    }
}
