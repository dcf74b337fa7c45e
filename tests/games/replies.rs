//! Stationary points that are no equilibria.

use visolve::Status;

use crate::{assert_solved_at, parsed, run};

fn alone(variables: &str, chooses: &str, rest: &str) -> visolve::models::Game {
    parsed(&format!("variables = {{ {variables} }}\n[[player]]\nname = 'p'\nchooses = [{chooses}]\n{rest}"))
        .unwrap()
}

#[test]
fn a_start_at_a_stationary_minimum_of_a_profit_ends_at_the_equilibrium() {
    // At (0, 0) the first profit has a minimum and the second a maximum. The higher of the first's peaks is at 2.
    let game = parsed(
        "variables = { x = { start = 0 }, y = { start = 0 } }
        player = [
            { name = 'a', chooses = ['x'], maximize = 'x^2 + x^3/3 - x^4/4 + x*(y - x/2)/10 + x^2/40' },
            { name = 'b', chooses = ['y'], maximize = '-(y - x/2)^2' },
        ]",
    )
    .unwrap();
    assert_solved_at(&game, &[2.0, 1.0]);
}

#[test]
fn false_optima_of_each_kind_are_left() {
    for (variables, objective, best) in [
        // A local optimum, an inflection, the wrong end of a range, and a peak that is narrow and far away.
        ("x.start = -1", "maximize = 'x^2 + x^3/3 - x^4/4'", 2.0),
        ("x = { start = 0, upper = 1 }", "maximize = 'x^3'", 1.0),
        ("x = { start = -1, lower = -1, upper = 2 }", "maximize = 'x^2'", 2.0),
        ("x.start = 1", "maximize = 'exp(-(x - 1)^2) + 2*exp(-(x - 30)^2/4)'", 30.0),
        // A large constant and small units hide nothing.
        ("x.start = -1", "maximize = '1e12 + x^2 + x^3/3 - x^4/4'", 2.0),
        ("x.start = -1", "maximize = '1e-12*(x^2 + x^3/3 - x^4/4)'", 2.0),
        ("x.start = 1", "minimize = '(x - 0.5)^2'\nsubject_to.gap = '(x - 0.6)^2 >= 0.16'", 0.2),
    ] {
        assert_solved_at(&alone(variables, "'x'", objective), &[best]);
    }
}

#[test]
fn a_saddle_is_left_along_its_one_way_down() {
    // The loss falls only close to the diagonal.
    let game = alone(
        "x = { start = 0, lower = -1, upper = 2 }, y = { start = 0, lower = -1, upper = 2 }",
        "'x', 'y'",
        "minimize = '1e4*(x - y)^2 - x*y'",
    );
    assert_solved_at(&game, &[2.0, 2.0]);
}

#[test]
fn games_with_stationary_points_and_no_equilibrium_are_not_solved() {
    let pursuit = "variables = { x = {}, y = {} }
        player = [{ name = 'a', chooses = ['x'], minimize = '1 - cos(x - y)' }, { name = 'b', chooses = ['y'], maximize = '1 - cos(x - y)' }]";
    // So far out, every point is within the tolerance of a stationary one.
    let far_out = pursuit.replace("x = {}", "x.start = 1e14");
    for game in [
        parsed(pursuit).unwrap(),
        parsed(&far_out).unwrap(),
        alone("x.start = 1", "'x'", "minimize = 'x^3 - 3*x'"),
    ] {
        let solution = run(&game);
        let replies = game.best_replies(&solution).unwrap();
        assert!(
            solution.status == Status::NotAnEquilibrium && replies.iter().any(|reply| reply.gain > 0.5),
            "{solution}"
        );
    }
}

#[test]
fn only_convex_problems_are_called_convex() {
    for (rest, is_convex) in [
        ("minimize = 'x^2 + x*y + y^2 + exp(x - y) - log(x + y)'", true),
        ("maximize = '(9 - x)*x + sqrt(y) - abs(y - 1)'\nsubject_to.c = 'x^2 + y^2 <= 4'", true),
        ("minimize = 'x^2 + 2.01*x*y + y^2'", false),
        ("minimize = '(9 - x)*x + y'", false),
        ("minimize = 'x*(y + 1)'", false),
        ("minimize = 'x + y'\nsubject_to.c = 'x^2 + y^2 >= 1'", false),
        ("minimize = 'x + y'\nsubject_to.c = 'x^2 + y^2 == 1'", false),
        ("minimize = '(x^2 - 1)^2 + y'", false),
    ] {
        let game = alone("x = { lower = 0.1, upper = 3 }, y = { lower = 0.1, upper = 3 }", "'x', 'y'", rest);
        let solution = run(&game);
        assert!(
            solution.is_solved() && game.best_replies(&solution).unwrap()[0].is_convex == is_convex,
            "{rest}: {solution}"
        );
    }
}

#[test]
fn a_price_taker_with_constant_returns_gains_nothing_by_growing() {
    for profit in ["p*k^0.3*l^0.7 - 3*k - 7*l", "(p - 10)*k - (l^2 - 1)^2"] {
        let game = parsed(&format!(
            "variables = {{ k.lower = 0, l.lower = 0, p.lower = 0 }}
            player = [{{ name = 'firm', chooses = ['k', 'l'], maximize = '{profit}' }}]
            conditions.p = 'k^0.3*l^0.7 - 10/p'"
        ));
        assert_solved_at(&game.unwrap(), &[1.0, 1.0, 10.0]);
    }
}
