//! Seeded games whose only equilibrium is known by construction.

use fastrand::Rng;
use visolve::models::game::{Game, GameBuilder, Player, Variable};

use crate::run;

/// The planted value of each variable, and the variables of each player.
struct Plan {
    random: Rng,
    x: Vec<f64>,
    blocks: Vec<Vec<usize>>,
}

impl Plan {
    fn new(seed: u64) -> Self {
        let (mut random, mut blocks, mut n) = (Rng::with_seed(seed), Vec::new(), 0);
        for _ in 0..random.usize(2..8) {
            blocks.push(Vec::from_iter(n..n + random.usize(1..4)));
            n = blocks.iter().map(Vec::len).sum();
        }
        let size = 10f64.powi(random.i32(-1..3));
        Self { x: (0..n).map(|_| size * (0.5 + random.f64())).collect(), random, blocks }
    }

    /// A variable's relative distance from its planted value.
    fn away(&self, j: usize) -> String {
        format!("(x{j}/{:?} - 1)", self.x[j])
    }

    /// A combination of the distances of the other players' variables, whose weights sum to less than `most`.
    fn others(&mut self, player: usize, most: f64) -> String {
        let others: Vec<usize> = (0..self.x.len()).filter(|j| !self.blocks[player].contains(j)).collect();
        let term = |&j: &usize| {
            format!("{:?}*{}", most * (2.0 * self.random.f64() - 1.0) / others.len() as f64, self.away(j))
        };
        format!("({})", others.iter().map(term).collect::<Vec<_>>().join(" + "))
    }

    fn player(&self, index: usize, terms: &[String]) -> Player {
        let variables = self.blocks[index].iter().map(|j| format!("x{j}"));
        Player::minimizing(format!("p{index}"), terms.join(" + ")).chooses(variables)
    }

    fn positive_variables(&self) -> GameBuilder {
        (0..self.x.len())
            .fold(Game::builder(), |game, j| game.variable(Variable::new(format!("x{j}")).lower(0)))
    }
}

/// A strongly monotone game, with curved constraints of its players and a shared one, each binding or not.
fn convex(plan: &mut Plan) -> GameBuilder {
    let n = plan.x.len();
    let mut price = || if plan.random.bool() { plan.random.f64() } else { 0.0 };
    let (shared_price, own_prices) = (price(), (0..n).map(|_| price()).collect::<Vec<f64>>());
    let slack = |price: f64| if price > 0.0 { 0.0 } else { 0.5 };
    let total = (0..n).map(|j| plan.away(j)).collect::<Vec<_>>().join(" + ");
    let mut game = plan.positive_variables().shared("total", format!("{total} <= {}", slack(shared_price)));
    for (index, block) in plan.blocks.clone().into_iter().enumerate() {
        let mut terms = Vec::new();
        for &j in &block {
            let (d, others) = (plan.away(j), plan.others(index, 0.9));
            let curved = [
                format!("exp({d}) - {d}"),
                format!("{d} - log(1 + {d})"),
                format!("{d}^4"),
                format!("sqrt(1 + {d}^2)"),
            ];
            let slope = shared_price + own_prices[index];
            terms.push(format!("{d}^2 + {} + {d}*({others} - {slope:?})", curved[plan.random.usize(..4)]));
        }
        let usage =
            block.iter().map(|&j| format!("{0} + {0}^2", plan.away(j))).collect::<Vec<_>>().join(" + ");
        game = game.player(
            plan.player(index, &terms).subject_to("own", format!("{usage} <= {}", slack(own_prices[index]))),
        );
    }
    game
}

/// Each variable would rather be lower than a floor that the others set, by a contraction.
fn generalized(plan: &mut Plan) -> GameBuilder {
    let mut game = plan.positive_variables();
    for (index, block) in plan.blocks.clone().into_iter().enumerate() {
        let losses: Vec<String> = block.iter().map(|&j| format!("({} + 2)^2", plan.away(j))).collect();
        let mut player = plan.player(index, &losses);
        for j in block {
            player = player.subject_to(
                format!("floor{j}"),
                format!("{} >= tanh{}", plan.away(j), plan.others(index, 0.9)),
            );
        }
        game = game.player(player);
    }
    game
}

/// Each best reply is a contraction, and lies among local minima.
fn rippled(plan: &mut Plan) -> GameBuilder {
    let mut game = plan.positive_variables();
    for (index, block) in plan.blocks.clone().into_iter().enumerate() {
        let mut terms = Vec::new();
        for j in block {
            game =
                game.definition(format!("u{j}"), format!("{} - {}", plan.away(j), plan.others(index, 0.5)));
            terms.push(format!(
                "u{j}^2 + {:?}*sin({}*u{j})^2",
                0.1 + 0.4 * plan.random.f64(),
                plan.random.u8(3..8)
            ));
        }
        game = game.player(plan.player(index, &terms));
    }
    game
}

fn failure(kind: fn(&mut Plan) -> GameBuilder, seed: u64) -> Option<String> {
    let mut plan = Plan::new(seed);
    let solution = run(&kind(&mut plan).build().unwrap());
    let is_planted =
        plan.x.iter().zip(&solution.x).all(|(planted, found)| (found / planted - 1.0).abs() < 1e-6);
    (!solution.is_solved() || !is_planted).then(|| format!("seed {seed}: {solution}"))
}

fn all_solve(kind: fn(&mut Plan) -> GameBuilder) {
    let count = std::env::var("VISOLVE_MODELS").map_or(100, |count| count.parse().unwrap());
    let failures: Vec<String> = (0..count).filter_map(|seed| failure(kind, seed)).collect();
    assert!(failures.is_empty(), "{failures:#?}");
}

#[test]
fn convex_games() {
    all_solve(convex);
}

#[test]
fn games_whose_constraints_depend_on_the_others() {
    all_solve(generalized);
}

#[test]
fn games_with_false_stationary_points() {
    all_solve(rippled);
}

#[test]
fn best_replies_lead_on_where_the_first_order_conditions_stall() {
    for seed in [753, 770, 922] {
        assert_eq!(failure(rippled, seed), None);
    }
}
