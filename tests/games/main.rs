//! Games that are written as formulas.

#[path = "../families/mod.rs"]
mod families;
mod formulas;
mod planted;
mod replies;

use visolve::Solution;
use visolve::models::{Game, Model, ModelFile};

fn parsed(text: &str) -> Result<Game, String> {
    let file = ModelFile::parse(format!("model = 'equilibrium'\n{text}").as_bytes(), "game.toml");
    match file.map_err(|error| error.to_string())?.model() {
        Model::Game(game) => Ok(*game.clone()),
        _ => panic!("this is another kind of model"),
    }
}

fn run(game: &Game) -> Solution {
    visolve::solve(&game.problem().unwrap()).unwrap()
}

#[track_caller]
fn assert_solved_at(game: &Game, x: &[f64]) {
    let solution = run(game);
    let is_near =
        solution.x.iter().zip(x).all(|(found, right)| (found - right).abs() <= 1e-6 * right.abs().max(1.0));
    assert!(solution.is_solved() && is_near, "{solution} at {:?}, not {x:?}", solution.x);
}

#[test]
fn a_sum_over_all_players_stays_a_low_rank_term() {
    let (firms, markets) = (150, 20);
    let text = families::cournot_objectives(firms, markets);
    let game = parsed(text.split_once('\n').unwrap().1).unwrap();
    let problem = game.problem().unwrap();
    let visolve::map::Derivatives::Constant(jacobian) = problem.map().derivatives() else {
        panic!("F is affine")
    };
    let (effects, totals) = jacobian.totals().unwrap();
    assert!(jacobian.direct().nnz() + effects.nnz() + totals.nnz() <= 5 * firms * markets);
    assert_solved_at(
        &game,
        &visolve::solve(&families::cournot_markets(firms, markets).problem().unwrap()).unwrap().x,
    );
}
