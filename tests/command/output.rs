//! Closed pipes, full disks and Ctrl-C.

use std::fs;
use std::io::{BufRead, BufReader};
use std::process::{Command, Stdio};

use serde_json::Value;

use crate::{NASH5, written};

const CITY: [&str; 3] = ["traffic", "examples/networks/city_net.tntp", "examples/networks/city_trips.tntp"];

/// The command, after this has been run in its shell.
fn after(preparation: &str, arguments: &[&str]) -> Command {
    let mut command = Command::new("sh");
    command.args(["-c", &format!("{preparation}\nexec \"$@\""), "sh", env!("CARGO_BIN_EXE_visolve")]);
    command.args(arguments).current_dir(env!("CARGO_MANIFEST_DIR"));
    command
}

#[track_caller]
fn assert_fails(command: &mut Command, words: &str) {
    let output = command.output().unwrap();
    let stderr = String::from_utf8_lossy(&output.stderr);
    assert!(
        output.status.code() == Some(2) && stderr.starts_with("error: ") && stderr.contains(words),
        "{stderr}"
    );
}

#[test]
fn a_closed_pipe_or_a_full_disk_is_an_error() {
    for arguments in [&["solve", NASH5][..], &["methods"], &["--help"], &CITY] {
        let closed = std::io::pipe().unwrap().1;
        assert_fails(after("", arguments).stdout(closed), "cannot write the result");
        assert_fails(&mut after("exec >/dev/full", arguments), "No space left");
    }
    assert_fails(after("", &CITY).args(["--flows", "/dev/full"]), "cannot write /dev/full");
    assert!(after("exec 2>/dev/full", &["solve", NASH5, "--verbose"]).output().unwrap().status.success());
}

#[test]
fn an_output_file_survives_a_failure() {
    let folder = format!("{}/survivor", env!("CARGO_TARGET_TMPDIR"));
    _ = fs::remove_dir_all(&folder);
    fs::create_dir(&folder).unwrap();
    let path = written("survivor/flows.csv", "old");
    assert_fails(after("trap '' XFSZ; ulimit -f 1", &CITY).args(["--flows", &path]), "File too large");
    assert_fails(&mut after("", &["traffic", CITY[1], NASH5, "--flows", &path]), NASH5);
    assert_eq!(
        (fs::read_to_string(&path).unwrap().as_str(), fs::read_dir(&folder).unwrap().count()),
        ("old", 1)
    );
}

#[test]
fn ctrl_c_reports_the_best_point() {
    let slow = ["--method", "frank-wolfe", "--max-iterations", "1000000000", "--verbose", "--json"];
    for problem in [&["solve", "examples/models/cournot_markets.toml"][..], &CITY] {
        let mut child =
            after("", problem).args(slow).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
        let mut log = BufReader::new(child.stderr.take().unwrap()).lines().map(Result::unwrap).skip(2);
        let first: f64 = log.next().unwrap().split_whitespace().nth(1).unwrap().parse().unwrap();
        log.nth(20);
        assert!(
            Command::new("sh").args(["-c", &format!("kill -INT {}", child.id())]).status().unwrap().success()
        );
        log.for_each(drop);
        let output = child.wait_with_output().unwrap();
        let result: Value = serde_json::from_slice(&output.stdout).unwrap();
        assert_eq!((output.status.code(), &result["status"]), (Some(1), &"cancelled".into()));
        assert!(result["residual"].as_f64().unwrap() < 0.5 * first, "{result}");
    }
}

#[test]
fn an_output_replaces_no_input_and_no_other_output() {
    let net = written("kept_net.tntp", include_str!("../../examples/networks/city_net.tntp"));
    let (roundabout, new) = (net.replace("kept_net", "./kept_net"), net.replace("kept_net", "new"));
    assert_fails(&mut after("", &["traffic", &net, CITY[2], "--flows", &roundabout]), "also an input");
    assert_fails(&mut after("", &["compare", &net, CITY[2], "--plot", &net]), "also an input");
    assert_fails(after("", &CITY).args(["--flows", &new, "--routes", &new]), "another output");
}
