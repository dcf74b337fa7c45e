//! Games from the command, and the examples of them.

use serde_json::Value;

use crate::{assert_near, json, visolve, written};

fn solved(example: &str, options: &[&str]) -> Value {
    let (status, result) = json(&format!("examples/games/{example}.toml"), options);
    assert_eq!(status, 0, "{result}");
    result
}

fn number(value: &Value) -> f64 {
    value.as_f64().unwrap()
}

#[test]
fn objectives_give_the_answers_of_the_built_in_oligopolies() {
    for name in ["nash5", "river_basin", "cournot_markets"] {
        let (game, built_in) = (solved(name, &[]), json(&format!("examples/models/{name}.toml"), &[]).1);
        let values = |value: &Value| value.as_object().unwrap().values().cloned().collect::<Vec<_>>();
        let sales: Vec<Value> = values(&built_in["sales"]).iter().flat_map(values).collect();
        for (found, expected) in [
            (values(&game["x"]), sales),
            (values(&game["objectives"]), values(&built_in["profits"])),
            (values(&game["multipliers"]), values(&built_in["limit_prices"])),
        ] {
            assert_eq!(found.len(), expected.len());
            found
                .iter()
                .zip(&expected)
                .for_each(|(found, expected)| assert_near(found, number(expected), 1e-6));
        }
        assert!(values(&game["gains"]).iter().all(|gain| gain == 0.0));
    }
}

#[test]
fn logit_markups_follow_the_share_of_their_owner() {
    for merged in [0.0, 1.0] {
        let result = solved("logit_merger", &["--set", &format!("merged={merged}")]);
        let prices = ["price_a", "price_b", "price_c"].map(|name| number(&result["x"][name]));
        let appeals = [0, 1, 2].map(|k| ([3.0, 2.5, 2.8][k] - 1.5 * prices[k]).exp());
        let [a, b, c] = appeals.map(|appeal| appeal / (1.0 + appeals.iter().sum::<f64>()));
        for (k, (cost, share)) in
            [(1.0, a + merged * b), (0.8, b + merged * a), (1.1, c)].into_iter().enumerate()
        {
            assert!((prices[k] - cost - 1.0 / (1.5 * (1.0 - share))).abs() < 1e-8, "{result}");
        }
        assert_eq!(result["optimality"], "local");
    }
}

#[test]
fn a_line_that_binds_drives_the_prices_at_its_ends_apart() {
    // With no congestion each node is a duopoly, whose price is a third of the intercept and the two costs.
    let free = solved("power_network", &["--set", "capacity=100"]);
    for (node, intercept) in [(1, 40.0), (2, 40.0), (3, 32.0)] {
        assert_near(&free["definitions"][format!("price[{node}]")], (intercept + 35.0) / 3.0, 1e-8);
    }
    let tight = solved("power_network", &[]);
    let fee = number(&tight["multipliers"]["forward"]);
    assert_near(&tight["definitions"]["flow"], 25.0, 1e-8);
    assert_near(&tight["definitions"]["price[1]"], 25.0 - 2.0 * fee / 9.0, 1e-8);
    assert_near(&tight["multipliers"]["firm1.balance"], 15.0 + fee / 3.0, 1e-8);
    assert!(fee > 1.0 && tight["optimality"] == "global");
}

#[test]
fn the_permit_price_is_each_firms_marginal_cost_of_abating() {
    let result = solved("permit_market", &[]);
    assert_near(&result["x"]["permit"], 160.0 / 11.0, 1e-8);
    assert_near(&result["x"]["abated1"], 80.0 / 11.0, 1e-8);
    assert_near(&solved("permit_market", &["--set", "cap=90"])["x"]["permit"], 0.0, 1e-8);
}

#[test]
fn a_high_tariff_closes_a_route() {
    for (tariff, is_open) in [(0.1, true), (20.0, false)] {
        let result = solved("spatial_price", &["--set", &format!("tariff={tariff}")]);
        let (prices, shipped) = (&result["definitions"], number(&result["x"]["south_east"]));
        let loss = number(&prices["south"]) * (1.0 + tariff) + 2.0 + 0.1 * shipped - number(&prices["east"]);
        assert!(shipped.min(loss).abs() < 1e-8 && (shipped > 1.0) == is_open, "{result}");
    }
}

#[test]
fn a_game_with_no_equilibrium_says_who_gains_by_doing_what() {
    let pursuit = "model = 'equilibrium'
        variables = { x = { lower = 0, upper = 1 }, y = { lower = 0, upper = 1 } }
        player = [{ name = 'cat', chooses = ['x'], minimize = '(x - y)^2' }, { name = 'mouse', chooses = ['y'], maximize = '(x - y)^2' }]";
    let (status, result) = json(&written("pursuit.toml", pursuit), &[]);
    assert!(
        status == 1 && result["status"] == "not-an-equilibrium" && result["optimality"].is_null(),
        "{result}"
    );
    assert!(result["advice"].as_str().unwrap().contains("mouse gains"), "{result}");
    let escape = number(&result["better_replies"]["mouse"]["y"]) - number(&result["x"]["x"]);
    assert_near(&result["gains"]["mouse"], escape * escape, 1e-8);
    assert!(escape.abs() > 0.49 && result["gains"]["cat"] == 0.0, "{result}");
}

#[test]
fn a_fixed_price_whose_market_does_not_clear_draws_a_warning() {
    for (share, warns) in [(0.5, false), (0.4, true)] {
        let exchange = format!(
            "model = 'equilibrium'
            variables = {{ p = {{ lower = 1, upper = 1 }}, q = {{ lower = 0 }} }}
            conditions = {{ p = '1 - {share}*(p + q)/p', q = '1 - 0.5*(p + q)/q' }}"
        );
        let (status, _, stderr) = visolve(&["solve", &written("exchange.toml", exchange)]);
        assert!(status == 0 && stderr.contains("warning: p is fixed") == warns, "{stderr}");
    }
}

#[test]
fn methods_and_forms_are_compared_on_games() {
    let (status, stdout, _) =
        visolve(&["compare", "examples/games/river_basin.toml", "--methods", "newton,extragradient"]);
    assert!(status == 0 && stdout.matches("solved").count() == 2, "{stdout}");
    assert_eq!(visolve(&["equivalence", "examples/games/permit_market.toml", "--set", "cap=40"]).0, 0);

    let own = std::fs::read_to_string(concat!(env!("CARGO_MANIFEST_DIR"), "/examples/games/own_method.toml"))
        .unwrap();
    let (model, _) = own.split_once("[approximation").unwrap();
    for method in [
        "[approximation.dafermos]\nx = 'exp(x) + 0.5*previous(y) - 4'\ny = '9*(y - previous(y)) + previous(F(y))'",
        "[approximation.tseng]\nx = '4*sinh(x - previous(x))'\ny = '9*(y - previous(y))'",
        "[approximation.patriksson]\nx = 'exp(x) + x'\ny = 'y^3 + y'",
    ] {
        let path = written("own.toml", format!("{model}{method}"));
        let (status, stdout, stderr) = visolve(&["equivalence", &path]);
        assert!(status == 0 && stdout.contains("3 conversions: 3 agree"), "{stdout}{stderr}");
        let (status, stdout, _) = visolve(&["compare", &path, "--methods", "own"]);
        assert!(status == 0 && stdout.lines().count() == 2, "{stdout}");
    }
    // Dafermos' g(x, x) must be F(x).
    let (status, stdout, _) =
        visolve(&["equivalence", &written("wrong.toml", own.replace("0.5*previous(y)", "0.6*previous(y)"))]);
    assert!(status == 1 && stdout.contains("DO NOT AGREE"), "{stdout}");
}
