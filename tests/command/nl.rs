//! What `.nl` files hold besides a square model.

use crate::{assert_near, json, sample, visolve, written};

fn path(name: &str) -> String {
    format!("tests/command/files/{name}.nl")
}

/// A copy of a sample, and of its names, with some text replaced.
fn changed(name: &str, old: &str, new: &str) -> String {
    let (text, copy) = (sample(&format!("{name}.nl")), format!("{name} {:?}", std::thread::current().id()));
    assert!(text.contains(old), "{old:?}");
    for ending in ["row", "col"] {
        written(&format!("{copy}.{ending}"), sample(&format!("{name}.{ending}")));
    }
    written(&format!("{copy}.nl"), text.replace(old, new))
}

/// Free variables with these starts, and rows given by an expression and a line of the r segment.
fn equations(name: &str, starts: &[f64], rows: &[(&str, &str)]) -> String {
    let (n, m) = (starts.len(), rows.len());
    let mut text =
        format!("g3 1 1 0\n{n} {m} 0 0 0\n{m} 0\n0 0\n{n} 0 0\n0 0 0 1\n0 0 0 0 0\n0 0\n0 0\n0 0 0 0 0\n");
    text.extend(rows.iter().enumerate().map(|(k, row)| format!("C{k}\n{}\n", row.0.replace(' ', "\n"))));
    text += &format!("x{n}\n");
    text.extend(starts.iter().enumerate().map(|(k, start)| format!("{k} {start}\n")));
    text += &format!("b\n{}r\n", "3\n".repeat(n));
    text.extend(rows.iter().map(|row| format!("{}\n", row.1)));
    written(name, text)
}

#[track_caller]
fn solves(path: &str, values: &[(&str, f64)]) {
    let (status, result) = json(path, &[]);
    assert_eq!(status, 0, "{result}");
    values.iter().for_each(|&(name, value)| assert_near(&result["x"][name], value, 1e-5));
}

#[track_caller]
fn ends(path: &str, status: i32, words: &str) {
    let (found, stdout, stderr) = visolve(&["solve", path]);
    assert!(found == status && (stdout.contains(words) || stderr.contains(words)), "{stdout}{stderr}");
}

const MARKET: [(&str, f64); 3] = [("p", 130.0 / 3.0), ("q[1]", 100.0 / 3.0), ("q[2]", 70.0 / 3.0)];

#[test]
fn special_ordered_sets_are_refused_and_other_suffixes_are_not() {
    let words = "SOS constraints on 2 variable(s) (x[1], x[2])";
    ends(&path("sos"), 2, words);
    ends(&changed("sos", "S0 2 sosno", "S4 2 sos"), 2, words);
    for other in ["S0 2 priority\n1 1\n2 1", "S0 2 sosno\n1 0\n2 0"] {
        solves(&changed("sos", "S0 2 sosno\n1 1\n2 1", other), &[("x[1]", 1.0), ("x[2]", 2.0)]);
    }
}

#[test]
fn signpow_and_round_are_solved() {
    solves(&path("signpow"), &[("_svar[1]", 2.0)]);
    solves(&path("round"), &[("_svar[1]", 4.0)]);
}

#[test]
fn a_pair_with_a_fixed_variable_is_named_and_bounding_it_helps() {
    ends(&path("fixed_plant"), 1, "(profit[1]) with a fixed variable");
    ends(&path("fixed_plant"), 1, "bound the variable instead");
    // The same market with q[1] between 0 and 0.
    solves(&changed("slack_inequality", "2 0\t#q[1]", "4 0"), &[("p", 60.0)]);
}

#[test]
fn an_unpaired_inequality_must_hold() {
    solves(&path("slack_inequality"), &MARKET);
    for (sides, words) in
        [("1 30", "limit is 3.333333e1, but must be at most 3"), ("0 33.334 50", "at least 3.3334")]
    {
        ends(&changed("slack_inequality", "1 1000", sides), 1, words);
    }
    // The inequality is tiny in the first model, and undefined at the root in the second.
    ends(&equations("tiny.nl", &[1.0], &[("v0", "4 2"), ("o2 n1e-9 v0", "1 1e-9")]), 1, "_scon[2]");
    ends(&equations("undefined.nl", &[1.0], &[("v0", "4 -2"), ("o43 v0", "1 9")]), 1, "not");
}

#[test]
fn an_equality_too_many_must_hold() {
    solves(&path("walras_row"), &[("p[2]", 7.0 / 3.0), ("income", 10.0 / 3.0)]);
    ends(&changed("walras_row", "n0.7", "n0.71"), 1, "more equalities than variables");
    ends(&equations("constant.nl", &[], &[("n1", "4 2")]), 1, "_scon[1] is 1.000000e0, not 2");
    solves(&equations("constant_holds.nl", &[], &[("n1", "1 2")]), &[]);
}

#[test]
fn the_equalities_that_are_set_aside_are_redundant_ones() {
    // Three rows say that xy = 6, and only one that x − y = 1, wherever that one stands.
    let mut rows = [
        ("o2 v0 v1", "4 6"),
        ("o0 o43 v0 o43 v1", "4 1.791759469228055"),
        ("o1 v0 o3 n6 v1", "4 0"),
        ("o1 v0 v1", "4 1"),
    ];
    for _ in 0..rows.len() {
        solves(&equations("redundant.nl", &[9.0, 0.5], &rows), &[("_svar[1]", 3.0), ("_svar[2]", 2.0)]);
        rows.rotate_left(1);
    }
}

#[test]
fn an_objective_is_ignored_only_if_it_cannot_matter() {
    solves(&path("token_objective"), &MARKET);
    ends(&path("token_objective"), 0, "the objective is ignored");
    // With a firm that reacts to the price nine times as much, nothing shows that there is only one solution.
    let lopsided = changed("token_objective", "0 1\n1 1\n2 -1", "0 9\n1 1\n2 -1");
    ends(&lopsided, 0, "the answer is a local optimum");
}

#[test]
fn objectives_with_the_suffix_player_are_a_game() {
    solves(&path("duopoly_game"), &[("q[1]", 30.0), ("q[2]", 20.0)]);
    let result = json(&path("duopoly_game"), &[]).1;
    assert_near(&result["objectives"]["profit[1]"], 1200.0, 1e-6);
    assert_near(&result["multipliers"]["emissions"], 10.0, 1e-6);
    for (old, new, words) in [
        ("S2 2 player", "S2 2 colour", "profit[1] has no suffix `player`"),
        ("S0 2 player\n0 1\n1 2", "S0 1 player\n0 1", "no player chooses 1 variable(s) (q[2])"),
        ("S0 2 player\n0 1\n1 2", "S0 2 player\n0 1\n1 3", "q[2] belongs to player 3, who has no objective"),
        ("S2 2 player\n0 1\n1 2", "S2 2 player\n0 1\n1 1", "player 1 has more than one objective"),
    ] {
        ends(&changed("duopoly_game", old, new), 2, words);
    }
}
