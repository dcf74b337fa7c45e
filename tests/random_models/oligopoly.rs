use fastrand::Rng;
use visolve::models::oligopoly::{Firm, Limit, Market, Oligopoly, Outcome};

use crate::{all_solve, log_uniform, uniform, worst};

/// (isoelastic, intercept or scale, slope or elasticity)
type Demand = (bool, f64, f64);

struct Seller {
    costs: Vec<(usize, f64)>,
    slope: f64,
    elasticity: f64,
    max_sales: f64,
    capacity: f64,
}

struct Data {
    demands: Vec<Demand>,
    sellers: Vec<Seller>,
    /// Use by firm, and the most allowed.
    limits: Vec<(Vec<f64>, f64)>,
}

fn draw(random: &mut Rng, steepest: f64) -> Data {
    let (firms, markets) = (random.usize(2..=25), random.usize(1..=8));
    let demand = |random: &mut Rng| match random.bool() {
        true => (true, log_uniform(random, 10.0, 1e5), uniform(random, 0.7, 3.0)),
        false => (false, uniform(random, 5.0, 200.0), log_uniform(random, 0.01, 5.0)),
    };
    let demands = (0..markets).map(|_| demand(random)).collect();
    let mut seller = |firm: usize| {
        // The first two sell everywhere, since an isoelastic monopoly may have no equilibrium.
        let (everywhere, home) = (firm < 2 || random.bool(), random.usize(..markets));
        let served: Vec<usize> = (0..markets).filter(|&j| everywhere || j == home || random.bool()).collect();
        let mut cap =
            |low, high| if random.u8(..3) == 0 { log_uniform(random, low, high) } else { f64::INFINITY };
        let (max_sales, capacity) = (cap(0.5, 50.0), cap(1.0, 100.0));
        Seller {
            costs: served.into_iter().map(|j| (j, uniform(random, 0.5, 30.0))).collect(),
            slope: if random.u8(..5) == 0 { 0.0 } else { log_uniform(random, 0.01, 10.0) },
            elasticity: if random.u8(..4) == 0 { 1.0 } else { log_uniform(random, 1.0 / steepest, steepest) },
            max_sales,
            capacity,
        }
    };
    let sellers = (0..firms).map(&mut seller).collect();
    let limit = |random: &mut Rng| {
        let uses =
            (0..firms).map(|_| if random.u8(..3) == 0 { 0.0 } else { uniform(random, 0.1, 5.0) }).collect();
        (uses, log_uniform(random, 5.0, 2000.0))
    };
    Data { demands, sellers, limits: (0..random.usize(..=3)).map(|_| limit(random)).collect() }
}

fn build(data: &Data) -> Oligopoly {
    let market = |(j, &(isoelastic, a, b)): (usize, &Demand)| {
        if isoelastic { Market::isoelastic(j.to_string(), a, b) } else { Market::linear(j.to_string(), a, b) }
    };
    let firm = |(i, seller): (usize, &Seller)| {
        let firm =
            Firm::in_markets(i.to_string(), seller.costs.iter().map(|(j, cost)| (j.to_string(), *cost)));
        firm.cost_slope(seller.slope)
            .supply_elasticity(seller.elasticity)
            .max_sales(seller.max_sales)
            .capacity(seller.capacity)
    };
    let limit = |(l, (uses, most)): (usize, &(Vec<f64>, f64))| {
        Limit::new(l.to_string(), uses.iter().enumerate().map(|(i, rate)| (i.to_string(), *rate)), *most)
    };
    let (markets, firms) =
        (data.demands.iter().enumerate().map(market), data.sellers.iter().enumerate().map(firm));
    Oligopoly::new(markets.collect(), firms.collect(), data.limits.iter().enumerate().map(limit).collect())
        .unwrap()
}

/// The natural residual from the reported sales and limit prices alone. Each firm's sales are
/// projected onto its own caps, so no price of capacity is needed.
fn residual(data: &Data, outcome: &Outcome) -> f64 {
    let sales: Vec<Vec<f64>> =
        outcome.firms.iter().map(|firm| firm.sales.iter().map(|sale| sale.1).collect()).collect();
    let mut sold = vec![0.0; data.demands.len()];
    for (seller, sales) in data.sellers.iter().zip(&sales) {
        seller.costs.iter().zip(sales).for_each(|((j, _), q)| sold[*j] += q);
    }
    let mut violations = Vec::new();
    for (i, (seller, sales)) in data.sellers.iter().zip(&sales).enumerate() {
        let charge: f64 =
            data.limits.iter().zip(&outcome.limits).map(|(limit, found)| limit.0[i] * found.price).sum();
        let rising = (seller.slope * sales.iter().sum::<f64>()).powf(1.0 / seller.elasticity);
        let wish = |(&(j, cost), q): (&(usize, f64), &f64)| {
            let (isoelastic, a, b) = data.demands[j];
            let revenue = if isoelastic {
                (a / sold[j]).powf(1.0 / b) * (1.0 - q / (b * sold[j]))
            } else {
                a - b * (sold[j] + q)
            };
            q + revenue - cost - rising - charge
        };
        let wishes: Vec<f64> = seller.costs.iter().zip(sales).map(wish).collect();
        let capped = |rent: f64| wishes.iter().map(move |wish| (wish - rent).clamp(0.0, seller.max_sales));
        let (mut low, mut high) = (0.0, worst(wishes.iter().copied()));
        for _ in 0..200 {
            let rent = 0.5 * (low + high);
            *(if capped(rent).sum::<f64>() > seller.capacity { &mut low } else { &mut high }) = rent;
        }
        violations.extend(capped(high).zip(sales).map(|(projected, q)| projected - q));
    }
    for ((uses, most), found) in data.limits.iter().zip(&outcome.limits) {
        let used: f64 = uses.iter().zip(&sales).map(|(rate, sales)| rate * sales.iter().sum::<f64>()).sum();
        violations.push(found.price.min(most - used));
    }
    worst(violations)
}

fn oligopolies_solve(steepest: f64) {
    all_solve(|random| {
        let data = draw(random, steepest);
        let model = build(&data);
        let solution = visolve::solve(&model.problem().unwrap()).unwrap();
        let residual = residual(&data, &model.outcome(&solution.x).unwrap());
        (solution, residual)
    });
}

#[test]
fn random_oligopolies_solve() {
    oligopolies_solve(2.0);
}

#[test]
fn oligopolies_with_very_steep_costs_solve() {
    oligopolies_solve(6.0);
}

#[test]
fn the_answer_does_not_depend_on_the_units() {
    let sales = |data: &Data| {
        let model = build(data);
        let solution = visolve::solve(&model.problem().unwrap()).unwrap();
        let outputs =
            model.outcome(&solution.x).unwrap().firms.iter().map(|firm| firm.output).collect::<Vec<_>>();
        (solution, outputs)
    };
    all_solve(|random| {
        let mut data = draw(random, 2.0);
        let (_, plain) = sales(&data);
        let (goods, money) = (log_uniform(random, 1e-10, 1e10), log_uniform(random, 1e-10, 1e10));
        for (isoelastic, a, b) in &mut data.demands {
            (*a, *b) = if *isoelastic {
                (*a * goods * money.powf(*b), *b)
            } else {
                (*a * money, *b * money / goods)
            };
        }
        for seller in &mut data.sellers {
            seller.costs.iter_mut().for_each(|cost| cost.1 *= money);
            seller.slope *= money.powf(seller.elasticity) / goods;
            (seller.max_sales, seller.capacity) = (seller.max_sales * goods, seller.capacity * goods);
        }
        data.limits.iter_mut().for_each(|limit| limit.1 *= goods);
        let (solution, rescaled) = sales(&data);
        let difference = worst(plain.iter().zip(rescaled).map(|(plain, rescaled)| plain - rescaled / goods));
        // A residual of 1e-9 pins the outputs to about 1e-6.
        (solution, 1e-3 * difference / worst(plain).max(1.0))
    });
}

#[test]
fn jacobians_match_differences() {
    for seed in 0..30 {
        let random = &mut Rng::with_seed(seed);
        let model = build(&draw(random, 2.0));
        let x: Vec<f64> = (0..visolve::Map::dimension(&model)).map(|_| uniform(random, 0.5, 3.0)).collect();
        let check = visolve::map::check_derivatives(&model, &x).unwrap();
        assert!(check.error < 1e-5, "seed {seed}: {check}");
    }
}
