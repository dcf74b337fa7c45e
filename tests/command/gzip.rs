//! Compressed files of every format.

use std::io::Write;

use flate2::Compression;
use flate2::write::GzEncoder;

use crate::{assert_near, json, visolve, written};

pub fn packed(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = GzEncoder::new(Vec::new(), Compression::default());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

fn example(path: &str) -> Vec<u8> {
    std::fs::read(format!("{}/examples/{path}", env!("CARGO_MANIFEST_DIR"))).unwrap()
}

/// The result, without the time that it took.
fn result(arguments: &[&str]) -> serde_json::Value {
    let (status, stdout, stderr) = visolve(&[arguments, &["--json"]].concat());
    assert_eq!((status, stderr.as_str()), (0, ""));
    let mut result: serde_json::Value = serde_json::from_str(&stdout).unwrap();
    result["seconds"].take();
    result
}

#[test]
fn models_give_the_result_of_the_plain_file_whatever_their_name() {
    written("packed.col.gz", packed(&example("nl/nash5.col")));
    written("packed.row", example("nl/nash5.row"));
    for (path, ending) in
        [("models/nash5.toml", "toml"), ("programs/portfolio.qps", "qps"), ("nl/nash5.nl", "nl")]
    {
        let (plain, expected) = (example(path), result(&["solve", &format!("examples/{path}")]));
        let members: Vec<u8> = plain.chunks(100).flat_map(packed).chain([0; 20]).collect();
        for (gz, bytes) in [(".gz", packed(&plain)), ("", packed(&plain)), (".GZ", members), (".gz", plain)] {
            assert_eq!(result(&["solve", &written(&format!("packed.{ending}{gz}"), bytes)]), expected);
        }
    }
}

#[test]
fn networks_give_the_result_of_the_plain_files() {
    let names = ["braess_net.tntp", "braess_trips.tntp"];
    let [net, trips] =
        names.map(|name| written(&format!("{name}.gz"), packed(&example(&format!("networks/{name}")))));
    let plain = names.map(|name| format!("examples/networks/{name}"));
    assert_eq!(result(&["traffic", &net, &trips]), result(&["traffic", &plain[0], &plain[1]]));
}

#[test]
fn contents_may_be_parsed_while_compressed() {
    let file =
        visolve::models::ModelFile::parse(packed(&example("programs/portfolio.qps")), "p.qps.gz").unwrap();
    assert!(
        matches!(file.model(), visolve::models::Model::Program(read) if read.columns.contains(&"bonds".into()))
    );
}

#[test]
fn a_stub_finds_its_compressed_file() {
    let path = written("stub.nl.gz", packed(&example("nl/nash5.nl")));
    let stub = path.strip_suffix(".nl.gz").unwrap();
    for ending in ["", ".nl", ".nl.gz"] {
        let answer = written("stub.sol", "");
        assert_eq!(visolve(&[&format!("{stub}{ending}"), "-AMPL"]).0, 0);
        assert!(std::fs::read_to_string(answer).unwrap().contains("\n36.9325"));
    }
}

#[test]
fn large_contents_are_read_to_their_end() {
    let comments = packed(format!("*{}\n", " ".repeat(1 << 20)).as_bytes()).repeat(65);
    let program = packed(crate::sample("short_free.mps").as_bytes());
    assert_near(&json(&written("long.mps.gz", [comments, program].concat()), &[]).1["objective"], -8.0, 1e-8);
}

#[test]
fn damage_and_other_compressions_are_named() {
    let whole = packed(&example("models/nash5.toml"));
    let mut altered = whole.clone();
    altered[whole.len() - 8] ^= 1;
    for (bytes, words) in [
        (whole[..5].to_vec(), "cut short"),
        (whole[..whole.len() / 2].to_vec(), "cut short"),
        (whole[..whole.len() - 1].to_vec(), "cut short"),
        ([&whole[..], &whole[..20]].concat(), "cut short"),
        (altered, "damaged"),
        ([&whole[..], b"more"].concat(), "other bytes follow"),
        (b"BZh91AY&SY".to_vec(), "bzip2"),
    ] {
        let (status, _, stderr) = visolve(&["solve", &written("damaged.toml.gz", bytes)]);
        assert!(
            status == 2
                && stderr.contains("damaged.toml.gz: ")
                && stderr.split_once(".gz").unwrap().1.contains(words),
            "{stderr}"
        );
    }
}
