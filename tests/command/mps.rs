//! MPS files as other tools write them.

use serde_json::Value;

use crate::{assert_near, sample, visolve, written};

/// Checks the optimal objective, and that standard error has these words or else is empty.
#[track_caller]
fn solves(path: &str, objective: f64, warning: &str) {
    let (status, stdout, stderr) = visolve(&["solve", path, "--json"]);
    assert!(
        status == 0 && stderr.contains(warning) && stderr.is_empty() == warning.is_empty(),
        "{path}: {stderr}"
    );
    assert_near(&serde_json::from_str::<Value>(&stdout).unwrap()["objective"], objective, 1e-8);
}

#[track_caller]
fn is_refused(path: &str, words: &str) {
    let (status, _, stderr) = visolve(&["solve", path]);
    assert!(status == 2 && stderr.contains(words), "{path}: {stderr}");
}

/// A copy of a sample with some text replaced.
fn changed(name: &str, changes: &[(&str, &str)]) -> String {
    let change = |text: String, &(old, new): &(&str, &str)| {
        assert!(text.contains(old), "{old:?}");
        text.replace(old, new)
    };
    let text = changes.iter().fold(sample(&format!("{name}.mps")), change);
    written(&format!("{name} {:?}.mps", std::thread::current().id()), text)
}

/// The objectives are GLPK's, in exact arithmetic.
#[test]
fn degenerate_programs_are_solved_or_proved_unbounded() {
    for (name, objective) in [("degenerate_a.mps", 8724.329), ("degenerate_b.mps", 1593.08)] {
        let (status, stdout, _) = visolve(&["solve", &written(name, sample(name)), "--json"]);
        assert_eq!(status, 0, "{stdout}");
        assert_near(&serde_json::from_str::<Value>(&stdout).unwrap()["objective"], objective, 1e-3);
    }
    assert!(visolve(&["solve", &written("ray.mps", sample("unbounded.mps"))]).1.starts_with("unbounded"));
}

#[test]
fn the_samples_have_their_objectives() {
    for (name, objective, warning) in [
        ("pulp_maximize.mps", 11.0, ":1: the objective is maximized"),
        ("short_free.mps", -8.0, ""),
        ("quadratic_only_column.mps", 0.25, ""),
        ("glpk_empty_column.mps", -4.0, ""),
        ("glpk_empty_column_free.mps", -4.0, ""),
        ("empty_marker.mps", -8.0, ""),
        ("two_rhs_sets.mps", -8.0, ":10: RHS has a further set, \"rhs2\""),
        ("compressed.mps.gz", -8.0, ""),
        ("objective_name.mps", -4.0, ""),
        ("sequence_numbers.mps", -4.0, ""),
        ("unindented_sense.mps", 0.0, ""),
    ] {
        solves(&format!("tests/command/files/{name}"), objective, warning);
    }
    is_refused("tests/command/files/crossed_bounds.mps", ":12: column \"x\" has no value between its bounds");
}

#[test]
fn a_section_outranks_a_comment_on_the_sense() {
    solves(&changed("pulp_maximize", &[("ROWS", "OBJSENSE\n MIN\nROWS")]), 0.0, "");
    solves(&changed("pulp_maximize", &[("Maximize", "Minimize")]), 0.0, "");
    solves(&changed("unindented_sense", &[("obj -", "obj ")]), 8.0, "");
    is_refused(&changed("unindented_sense", &[("MAX", "MAX\nMIN")]), ":4: OBJSENSE has a second");
}

#[test]
fn a_fault_in_a_short_free_file_does_not_make_it_a_fixed_one() {
    is_refused(&changed("short_free", &[("y z", "y w")]), ":7: `w` is not a row");
    solves(&changed("short_free", &[("x z", "x w")]), 0.0, ":6: the file is read in fixed columns");
}

#[test]
fn fixed_lines_may_be_numbered_and_may_repeat_a_name() {
    let lines = [
        "NAME          CARDS",
        "ROWS",
        " N  NET COST",
        " L  LIMIT",
        "COLUMNS",
        "    X 1 2     NET COST  -1             $ a comment, 5",
        "              LIMIT     2",
        "RHS",
        "    SET 1     LIMIT     8",
        "",
        "ENDATA",
    ];
    let cards: String = lines.iter().zip(1..).map(|(line, k)| format!("{line:72}CARD{k:4}\n")).collect();
    solves(&written("cards.mps", cards), -4.0, "");
}

#[test]
fn a_name_may_begin_with_a_dollar() {
    solves(&changed("glpk_empty_column_free", &[(" c", " $c")]), -4.0, "");
    solves(&changed("glpk_empty_column", &[("L  c", "L  $c"), ("  c ", "  $c")]), -4.0, "");
}

#[test]
fn only_the_first_set_of_each_section_counts() {
    let sets = "RANGES\n one c 1\n two c 0\nBOUNDS\n UP one y 1\n UP two x 0\n UP one x 2.5\nENDATA";
    solves(&changed("two_rhs_sets", &[("ENDATA", sets)]), -4.5, ":16: BOUNDS has a further set");
    is_refused(&changed("two_rhs_sets", &[("rhs2 c 5", "c 5 obj")]), ":10: `obj` is not a number");
}

#[test]
fn free_data_needs_no_indent_even_under_the_name_of_a_section() {
    let text = "NAME\nROWS\nN obj\nL c\nCOLUMNS\nname obj -1 c 1\nRHS\nRHS c 4\nBOUNDS\nMI name 0\nENDATA\n";
    solves(&written("unindented.mps", text), -4.0, "");
}

#[test]
fn the_named_objective_must_be_a_free_row() {
    solves(&changed("objective_name", &[("OBJNAME\n", "OBJNAME"), ("c 4", "c 4 cost 1e30")]), -4.0, "");
    is_refused(
        &changed("objective_name", &[("OBJNAME\n obj", "OBJNAME\n c")]),
        ":3: the objective \"c\" is not",
    );
}

#[test]
fn a_column_that_one_section_alone_names_draws_a_warning() {
    let path = changed("quadratic_only_column", &[("UP BOUND x", "UP BOUND xx")]);
    solves(&path, 0.25, ":16: column \"xx\" is not in COLUMNS");
}

#[test]
fn lazy_constraints_hold_and_discrete_choices_are_refused() {
    solves(&changed("empty_marker", &[(" L c", "LAZYCONS\n L c")]), -8.0, "");
    for (old, new, words) in [
        (" M 'MARKER' 'INTEND'\n", "", ":7: column \"x\" is marked as integer"),
        ("'INTORG'", "'SOSORG'", ":6: a marker must be"),
        ("ENDATA", "SOS\n S1 set\n x 1\n y 2\nENDATA", "special ordered sets"),
        ("ENDATA", "QCMATRIX c\n x x 1\nENDATA", "quadratic constraints"),
        (" N obj", " N obj 2 1 0 0", "a priority and a weight"),
    ] {
        is_refused(&changed("empty_marker", &[(old, new)]), words);
    }
}
