//! What formulas mean, their derivatives, and the messages for their mistakes.

use visolve::map::check_derivatives;
use visolve::models::game::{Game, Player, Variable};

use crate::{assert_solved_at, parsed, run};

#[test]
fn operators_bind_as_in_mathematics() {
    for (formula, value) in [
        ("-2^2", -4.0),
        ("2^3^2", 512.0),
        ("2**-1", 0.5),
        ("-x**2", -9.0),
        ("1 - 2 - x", -4.0),
        ("12 / 2 / x", 2.0),
        ("12 / 2 * x", 18.0),
        ("2 * -x + +1", -5.0),
        ("1.5e1 + .5 + 2.", 17.5),
        ("min(4, x, 5) + max(1, 2) + abs(-x)", 8.0),
        ("log(exp(x)) + sqrt(x*x) + pow(x, 2) + cos(pi)", 14.0),
    ] {
        let game =
            parsed(&format!("variables.x = {{}}\nconditions.x = 'x'\ndefinitions.d = '{formula}'")).unwrap();
        let found = game.outcome(&[3.0]).unwrap().definitions[0].1;
        assert!((found - value).abs() < 1e-12, "{formula} is {found}");
    }
}

#[test]
fn first_and_second_derivatives_match_differences() {
    let of_one =
        "exp log log10 sqrt logistic sin cos tan asin acos atan sinh cosh tanh asinh atanh".split(' ');
    let others =
        ["acosh(1 + u)", "u^y", "y^u", "u^-2.5", "x/u", "u/(1 + y)", "x*u*u", "(u + x)^3"].map(str::to_owned);
    for formula in of_one.map(|name| format!("y * {name}(u)")).chain(others) {
        let game = Game::builder()
            .variable(Variable::new("x"))
            .variable(Variable::new("y"))
            .definition("u", "0.3*x + 0.2*x*y + 0.1")
            .player(Player::minimizing("p", &formula).chooses(["x", "y"]))
            .build()
            .unwrap();
        let (problem, at, mut f) = (game.problem().unwrap(), [0.7, 1.3], [0.0; 2]);
        problem.map().evaluate(&at, &mut f).unwrap();
        for j in 0..2 {
            let moved = |shift: f64| {
                game.outcome(&[0, 1].map(|k| at[k] + if k == j { shift } else { 0.0 })).unwrap().objectives[0]
                    .1
            };
            assert!(((moved(1e-6) - moved(-1e-6)) / 2e-6 - f[j]).abs() < 1e-6, "{formula}: {f:?}");
        }
        assert!(check_derivatives(problem.map(), &at).unwrap().error < 1e-5, "{formula}");
    }
}

#[test]
fn a_best_choice_may_lie_on_a_kink() {
    for (objective, best) in
        [("abs(x - 2) + 0.1*x^2", 2.0), ("max(x, 6 - 2*x, 1)", 2.0), ("x - 3*min(x, 4)", 4.0)]
    {
        let text = format!(
            "variables.x = {{}}\nplayer = [{{ name = 'p', chooses = ['x'], minimize = '{objective}' }}]"
        );
        assert_solved_at(&parsed(&text).unwrap(), &[best]);
    }
}

#[test]
fn conditions_with_shared_constraints_are_a_vi_on_that_set() {
    // The projection of (3, 4) onto the unit disk.
    let text = "variables = { x = {}, y = {} }\nconditions = { x = 'x - 3', y = 'y - 4' }\nshared.disk = '1 >= x^2 + y^2'";
    assert_solved_at(&parsed(text).unwrap(), &[0.6, 0.8, 2.0]);
}

#[test]
fn bounds_and_parameters_may_be_formulas_with_derivatives() {
    let game =
        parsed("parameters = { b = 'a^2', a = 2 }\nvariables.x.upper = 'b + 1'\nconditions.x = 'x - 9'")
            .unwrap();
    let found = game.sensitivities(&run(&game)).unwrap();
    let derivatives: Vec<_> =
        found.by_parameter.iter().map(|(name, rates)| (*name, rates.variables[0].1)).collect();
    assert_eq!((derivatives, found.warning), (vec![("b", 1.0), ("a", 4.0)], None));
}

#[test]
fn a_mistake_gets_its_line_a_caret_and_the_nearest_name() {
    let text = "[variables]\nquantity = {}\n[conditions]\nquantity = \"\"\"1 +\n2*quantiy\"\"\"";
    let error = parsed(text).unwrap_err();
    assert!(
        error.starts_with("game.toml:6: ") && error.ends_with("`quantity`?\n    2*quantiy\n      ^"),
        "{error}"
    );
    let deep = format!("{}x{}", "(".repeat(300), ")".repeat(300));
    for (formula, words) in [
        ("2x", "a product is written with `*`"),
        ("(x", "a `)` is missing"),
        ("x +", "a number, a name or `(` is missing"),
        ("1,5*x", "decimal point"),
        ("exq(x)", "did you mean `exp`?"),
        ("max(x)", "two or more arguments"),
        ("x <= 1", "not a constraint"),
        ("__import__(\"os\")", "`\"` has no meaning"),
        ("1e999", "too large"),
        (&deep, "nested more than 200 deep"),
    ] {
        let error = parsed(&format!("variables.x = {{}}\nconditions.x = '{formula}'")).unwrap_err();
        assert!(
            error.starts_with("game.toml:3: ") && error.contains(words) && error.ends_with('^'),
            "{error}"
        );
    }
}

#[test]
fn mistakes_in_the_model_get_their_lines() {
    let player = |name: &str, chooses: &str| {
        format!("[[player]]\nname = '{name}'\nchooses = [{chooses}]\nminimize = 'x^2'\n")
    };
    let (one, both) = (player("a", "'x'"), player("a", "'x', 'y'"));
    for (rest, line, words) in [
        (one.clone(), 4, "is chosen by no player"),
        (format!("{both}{}", player("b", "'y'")), 11, "`y`, which player \"a\" has already chosen"),
        (player("a", "'x', 'yy'"), 7, "did you mean `y`?"),
        (format!("{both}[conditions]\ny = 'y'"), 10, "a variable that player \"a\" chooses"),
        (format!("{both}[definitions]\nc = 'd + 1'\nd = '2*c'"), 11, "c → d → c"),
        (format!("{both}[parameters]\nc = 'x'"), 10, "`x` varies"),
        (format!("{both}[parameters]\nx = 1"), 3, "already one of the parameters"),
        (format!("{both}[shared]\nc = 'x < 1'"), 10, "`<=`, `>=` or `==`"),
        (format!("{both}maximize = 'x'"), 5, "exactly one of"),
    ] {
        let error = parsed(&format!("[variables]\nx = {{}}\ny = {{}}\n{rest}")).unwrap_err();
        assert!(error.starts_with(&format!("game.toml:{line}: ")) && error.contains(words), "{error}");
    }
}

#[test]
fn a_long_chain_of_definitions_needs_no_stack() {
    let chain: String = (0..50_000).map(|k| format!("d{k} = 'd{} + 1'\n", k + 1)).collect();
    let text = format!("variables.x = {{}}\nconditions.x = 'd0'\n[definitions]\n{chain}d50000 = 'x'");
    assert_solved_at(&parsed(&text).unwrap(), &[-50_000.0]);
}

#[test]
fn sensitivities_do_not_depend_on_units() {
    for budget in [1e-9, 1.0, 1e5, 1e12] {
        let game = parsed(&format!(
            "parameters.b = {budget:e}
            variables = {{ x = {{ lower = 0, start = 'b/3' }}, y = {{ lower = 0, start = 'b/3' }} }}
            player = [{{ name = 'p', chooses = ['x', 'y'], maximize = 'log(x) + 3*log(y)', subject_to.c = 'x + y <= b' }}]"
        ))
        .unwrap();
        let found = game.sensitivities(&run(&game)).unwrap();
        assert!(
            (found.by_parameter[0].1.variables[0].1 - 0.25).abs() < 1e-6 && found.warning.is_none(),
            "{found:?}"
        );
    }
}

#[test]
fn a_parameter_on_a_kink_draws_a_warning() {
    for (floor, warns) in [(3, true), (2, false)] {
        let game =
            parsed(&format!("parameters.c = 3\nvariables.x = {{}}\nconditions.x = 'x - max(c, {floor})'"))
                .unwrap();
        assert_eq!(
            game.sensitivities(&run(&game))
                .unwrap()
                .warning
                .is_some_and(|warning| warning.contains("in c hold")),
            warns
        );
    }
}
