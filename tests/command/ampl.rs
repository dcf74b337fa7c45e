//! The command on `.nl` files, and as AMPL calls it.

use std::path::{Path, PathBuf};
use std::process::{Command, Output};

fn with_options(arguments: &[&str], options: &str) -> Output {
    let mut command = Command::new(env!("CARGO_BIN_EXE_visolve"));
    command
        .current_dir(env!("CARGO_MANIFEST_DIR"))
        .args(arguments)
        .env("visolve_options", options)
        .output()
        .unwrap()
}

/// The stub of a copy of an example.
fn stub(example: &str, copy: &str) -> PathBuf {
    let (source, stub) = (
        Path::new(env!("CARGO_MANIFEST_DIR")).join("examples/nl").join(example),
        Path::new(env!("CARGO_TARGET_TMPDIR")).join(copy),
    );
    for ending in ["nl", "row", "col"] {
        std::fs::copy(source.with_extension(ending), stub.with_extension(ending)).unwrap();
    }
    stub
}

/// The solution file and standard error.
fn answer(stub: &Path, arguments: &[&str], options: &str) -> (String, String) {
    let output = with_options(&[&[stub.to_str().unwrap(), "-AMPL"], arguments].concat(), options);
    assert!(output.status.success(), "{output:?}");
    (std::fs::read_to_string(stub.with_extension("sol")).unwrap(), String::from_utf8(output.stderr).unwrap())
}

#[test]
fn the_solution_file_has_every_column_and_the_true_code() {
    let nash5 = stub("nash5", "codes");
    let (text, warnings) = answer(&nash5, &["lemke_start=first"], "");
    let numbers: Vec<&str> =
        text.split_once("\n\nOptions\n3\n1\n1\n0\n10\n10\n10\n10\n").unwrap().1.lines().collect();
    assert!(
        numbers.len() == 21 && numbers[10].starts_with("36.9325") && numbers[20] == "objno 0 0",
        "{text}"
    );
    assert!(numbers[..10].contains(&numbers[10]), "the dual value of a pair is its variable: {text}");
    assert!(warnings.contains("lemke_start"));

    assert!(answer(&nash5, &[], "major_iteration_limit 1").0.ends_with("objno 0 400\n"));
    assert!(
        answer(&nash5, &["major_iteration_limit=99"], "major_iteration_limit=1").0.ends_with("objno 0 0\n")
    );
    let (text, _) = answer(&stub("no_solution", "infeasible"), &[], "");
    assert!(text.ends_with("objno 0 200\n") && text.contains("c[0].c"), "{text}");
}

#[test]
fn a_refusal_leaves_no_old_answer_behind() {
    let nash5 = stub("nash5", "refused");
    answer(&nash5, &[], "");
    assert_eq!(
        with_options(&[nash5.to_str().unwrap(), "-AMPL", "time_limit=soon"], "").status.code(),
        Some(2)
    );
    assert!(!nash5.with_extension("sol").exists());
}

#[test]
fn the_other_commands_take_nl_files() {
    for (arguments, expected) in [
        (&["-v"][..], env!("CARGO_PKG_VERSION")),
        (&["solve", "examples/nl/nash5.nl"], "36.9325"),
        (&["compare", "examples/nl/nash5.nl"], "fischer-burmeister"),
        (&["equivalence", "examples/nl/nash5.nl"], "newton"),
        (&["solve", "examples/nl/kehoe.nl", "--starts", "50"], "Equilibrium 3 of 3"),
    ] {
        let output = with_options(arguments, "");
        assert!(
            output.status.success() && String::from_utf8_lossy(&output.stdout).contains(expected),
            "{output:?}"
        );
    }
}

#[test]
fn only_a_row_that_fades_is_said_to() {
    let header = "g3 1 1 0\n1 1 0 0 0\n1 0 1 0 0 0\n0 0\n1 0 0\n0 0 0 1\n0 0 0 0 0\n1 0\n0 0\n0 0 0 0 0\n";
    // x ≥ 1 ⊥ −1/x, and x ≥ 1 ⊥ 10⁻⁶(sin x − 2), which is small but keeps its size.
    for (name, row, fades) in [("fades", "o3 n-1 v0", true), ("small", "o2 n1e-6 o0 o41 v0 n-2", false)] {
        let stub = Path::new(env!("CARGO_TARGET_TMPDIR")).join(name);
        let body = format!("C0\n{}\nr\n5 1 1\nb\n2 1\nk0\nJ0 1\n0 0\n", row.replace(' ', "\n"));
        std::fs::write(stub.with_extension("nl"), format!("{header}{body}")).unwrap();
        let (text, _) = answer(&stub, &[], "major_iteration_limit=200");
        assert!(text.ends_with("objno 0 400\n") && text.contains("All terms are small") == fades, "{text}");
    }
}

/// The stub of a copy of a sample.
fn sample_stub(name: &str, copy: &str) -> PathBuf {
    Path::new(&crate::written(&format!("{copy}.nl"), crate::sample(&format!("{name}.nl")))).with_extension("")
}

#[test]
fn values_may_be_quoted() {
    let stub = sample_stub("quoted_option", "quoted");
    for (arguments, options) in
        [(&["method=\"newton\""][..], ""), (&["'method=newton'"], ""), (&[], "method = 'newton'")]
    {
        let (text, warnings) = answer(&stub, arguments, options);
        let x = text.lines().rev().skip(1).map(|line| line.parse::<f64>().unwrap());
        assert!(x.zip([-1.0, 1.0, 2.0]).take(3).all(|(x, right)| (x - right).abs() < 1e-6), "{text}");
        assert!(text.contains("newton") && text.ends_with("objno 0 0\n") && warnings.is_empty(), "{text}");
    }
}

#[test]
fn a_keyword_without_a_value_does_not_shift_the_others() {
    let stub = stub("nash5", "shifted");
    for options in [
        "quiet major_iteration_limit=1",
        "quiet major_iteration_limit 1",
        "quiet= major_iteration_limit=1",
        "quiet=\"\" major_iteration_limit 1",
        "quiet loud=2 crash_method none output major_iteration_limit = 1",
    ] {
        let arguments: Vec<&str> = options.split(' ').collect();
        for (text, warnings) in [answer(&stub, &arguments, ""), answer(&stub, &[], options)] {
            assert!(text.ends_with("objno 0 400\n") && warnings.contains("\"quiet\""), "{options}: {text}");
        }
    }
    let output = with_options(&[stub.to_str().unwrap(), "-AMPL", "time_limit", "threads=1"], "");
    assert!(String::from_utf8_lossy(&output.stderr).contains("the option time_limit is \"\""));
}

#[test]
fn the_solution_file_echoes_the_options_of_the_header() {
    for (name, options) in
        [("nine_options", "9 0 1 0 4 20130906 0 4 0 240 3 3 3 3"), ("vbtol", "5 1 3 0 3 3 3 3 1e-05")]
    {
        let (text, _) = answer(&sample_stub(name, name), &[], "");
        let rest = text.split_once(&format!("\n\nOptions\n{}\n", options.replace(' ', "\n")));
        assert_eq!(rest.map(|parts| parts.1.lines().count()), Some(7), "{text}");
    }
}

#[test]
fn options_may_be_abbreviated_or_stand_in_a_file() {
    let stub = stub("nash5", "abbreviated");
    let file = crate::written("path options.opt", "* A comment\ncra_met none;\nMAJ_ITE_LIM 1; # too few\n");
    let from_file = format!("optfile={file}");
    for (arguments, code) in [
        (&["maj_ite_lim=1"][..], 400),
        (&[&from_file], 400),
        (&["major_iter_limit=99", &from_file], 0),
        (&["maj_ite=1"], 0),
    ] {
        let (text, warnings) = answer(&stub, arguments, "");
        assert!(text.ends_with(&format!("objno 0 {code}\n")), "{arguments:?}: {text}");
        assert!(!warnings.contains("maj_ite_lim") && !warnings.contains("comment"), "{warnings}");
    }
    let output = with_options(&[stub.to_str().unwrap(), "-AMPL", "optfile=missing.opt"], "");
    assert!(
        output.status.code() == Some(2) && String::from_utf8_lossy(&output.stderr).contains("missing.opt")
    );
}
