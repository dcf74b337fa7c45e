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

#[test]
fn a_profit_that_rises_for_ever_has_no_best_price() {
    for profit in ["(p - 2)*100/p", "(p - 1)*100*p^-3/p^-2"] {
        let solution = run(&alone("p.lower = 0", "'p'", &format!("maximize = '{profit}'")));
        assert!(!solution.is_solved(), "{solution} at {:?}", solution.x);
    }
    assert_solved_at(&alone("p.lower = 0", "'p'", "maximize = '(p - 2e9)*p^-2'"), &[4e9]);
}

#[test]
fn a_large_market_does_not_hide_a_gain_in_a_small_one() {
    let firm = |q: &str, e: &str| {
        format!(
            "{{ name = '{q}', chooses = ['{q}', '{e}'], maximize = '(1e5 - x - y)*{q} + 10*{e}^3/(a^3 + b^3) - {e}' }}"
        )
    };
    let text = format!(
        "variables = {{ x.lower = 0, y.lower = 0, a.lower = 0, b.lower = 0 }}\nplayer = [{}, {}]",
        firm("x", "a"),
        firm("y", "b")
    );
    assert_eq!(run(&parsed(&text).unwrap()).status, Status::NotAnEquilibrium);
}

#[test]
fn a_firm_with_economies_of_scale_can_exit() {
    for cost in ["100*a^0.8", "900*sqrt(a)"] {
        let game = parsed(&format!(
            "variables = {{ a.lower = 0, b.lower = 0 }}
            player = [
                {{ name = 'f', chooses = ['a'], maximize = 'a*(90 - a - b) - {cost}' }},
                {{ name = 'g', chooses = ['b'], maximize = 'b*(90 - a - b)' }},
            ]"
        ));
        assert_solved_at(&game.unwrap(), &[0.0, 45.0]);
    }
}

/// One player with n variables that are at least 0, and an objective to maximize.
fn monopolist(n: usize, definitions: &str, term: impl Fn(usize) -> String) -> visolve::models::Game {
    let list = |by: &str, item: &dyn Fn(usize) -> String| (0..n).map(item).collect::<Vec<_>>().join(by);
    let rest = format!("maximize = '{}'\n{definitions}", list(" + ", &term));
    alone(&list(", ", &|k| format!("x{k}.lower = 0")), &list(", ", &|k| format!("'x{k}'")), &rest)
}

#[test]
fn a_logit_monopolist_sets_one_markup_from_no_start() {
    let (n, cost) = (30, |k: usize| 1.0 + (k % 7) as f64 / 3.0);
    let total: String = (0..n).map(|k| format!(" + exp({} - x{k})", k % 4)).collect();
    let game = monopolist(n, &format!("[definitions]\ntotal = '1{total}'"), |k| {
        format!("(x{k} - {})*exp({} - x{k})/total", cost(k), k % 4)
    });
    // The markup m solves (m − 1)·exp(m) = Σ exp(value − cost).
    let sum: f64 = (0..n).map(|k| ((k % 4) as f64 - cost(k)).exp()).sum();
    let markup = (0..200).fold(2.0, |m: f64, _| m - (m - 1.0 - sum * (-m).exp()) / m);
    assert_solved_at(&game, &(0..n).map(|k| cost(k) + markup).collect::<Vec<_>>());
    assert!(run(&game).iterations < 100);
}

#[test]
fn entry_into_many_markets_is_decided_for_each() {
    let (size, fixed) =
        (|k: usize| 40.0 + (k % 11) as f64 * 4.0, |k: usize| [300.0, 1700.0, 900.0][k % 3] + 13.0);
    let game = monopolist(60, "", |k| format!("({} - x{k})*x{k} - {}*(1 - exp(-2*x{k}))", size(k), fixed(k)));
    let best = |k: usize| if size(k).powi(2) / 4.0 > fixed(k) { size(k) / 2.0 } else { 0.0 };
    assert_solved_at(&game, &(0..60).map(best).collect::<Vec<_>>());
}

#[test]
fn a_narrow_peak_beside_a_kink_is_found() {
    assert_solved_at(&alone("p.start = 1500", "'p'", "maximize = '(p - 999)*max(0, 1000 - p)'"), &[999.5]);
}

#[test]
fn an_unbounded_program_is_told_from_an_infeasible_one() {
    for (constraint, status) in [("x - y <= 1", Status::Unbounded), ("x <= -1", Status::Infeasible)] {
        let rest = format!("maximize = 'x + y'\nsubject_to.c = '{constraint}'");
        assert_eq!(run(&alone("x.lower = 0, y.lower = 0", "'x', 'y'", &rest)).status, status);
    }
}
