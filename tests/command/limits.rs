//! Small files that stand for huge things, under caps on memory and processor time.

use std::process::Command;

use crate::written;

/// The exit status and all output, with 2 GB of memory and 20 seconds.
fn capped(arguments: &[&str]) -> (Option<i32>, String) {
    let output = Command::new("sh")
        .args([
            "-c",
            "ulimit -v 2000000 && ulimit -t 20 && exec \"$@\" --threads 1 2>&1",
            "sh",
            env!("CARGO_BIN_EXE_visolve"),
        ])
        .args(arguments)
        .output()
        .unwrap();
    (output.status.code(), String::from_utf8_lossy(&output.stdout).into_owned())
}

#[track_caller]
fn ends(name: &str, text: &str, status: i32, words: &str) {
    let (found, output) = capped(&["solve", &written(name, text)]);
    assert!(found == Some(status) && output.contains(words), "{found:?}: {output:.500}");
}

/// A `.nl` file of free columns and as many equalities, with no linear parts.
fn nl(size: u64, defined: usize, segments: &str) -> String {
    format!(
        "g3 1 1 0\n{size} {size} 0 0 {size}\n{size} 0\n0 0\n{size} 0 0\n0 0 0 1\n0 0 0 0 0\n0 0\n0 0\n0 {defined} 0 0 0\n{segments}"
    )
}

#[test]
fn counts_in_headers_allocate_nothing() {
    ends(
        "billions.nl",
        &nl(4_000_000_000, 0, "C0\nv0\nr\n4 1\nb\n3\n"),
        2,
        ":2: the header counts 4000000000 columns",
    );
    ends("defined.nl", &nl(1, 4_000_000_000, "C0\nv0\nr\n4 1\nb\n3\n"), 2, "4000000000 defined variables");
    ends("list.nl", &nl(1, 0, "C0\no54\n4000000000\nv0\nr\n4 1\nb\n3\n"), 2, ":13: a count is 4000000000");

    let net = |links: &str| {
        format!(
            "<NUMBER OF NODES> 4000000000\n<NUMBER OF LINKS> {links}\n<FIRST THRU NODE> 1\n1 4000000000 1 1 1 0.15 4 0 0 1 ;\n"
        )
    };
    let trips = written("billions_trips.tntp", "<NUMBER OF ZONES> 4000000000\nOrigin 1\n4000000000 : 2;\n");
    assert_eq!(capped(&["traffic", &written("sparse_net.tntp", net("1")), &trips]).0, Some(0));
    let (status, output) = capped(&["traffic", &written("billions_net.tntp", net("4000000000")), &trips]);
    assert!(status == Some(2) && output.contains(":2: <NUMBER OF LINKS> is 4000000000"), "{output}");
}

#[test]
fn nesting_does_not_overflow_the_stack() {
    let negations = format!("C0\n{}v0\nr\n4 7\nb\n3\n", "o16\n".repeat(1_000_000));
    ends("nested.nl", &nl(1, 0, &negations), 0, "7.00000");
    for opening in ["[", "{a="] {
        ends("nested.toml", &format!("model = {}", opening.repeat(1_000_000)), 2, ":1: not valid TOML");
    }
    ends("nested.toml", &format!("{}a = 1", "a.".repeat(1_000_000)), 2, ":1: not valid TOML");
}

#[test]
fn sizes_that_grow_with_the_square_of_the_file_are_limited() {
    let each = |section: &str, rest: &str| {
        (0..30_000).map(|k| format!("[[{section}]]\nname = 'n{k}'\n{rest}\n")).collect::<String>()
    };
    let (markets, firms) =
        (each("market", "demand = 'linear'\nintercept = 1\nslope = 1"), each("firm", "unit_cost = 0"));
    ends(
        "pairs.toml",
        &format!("model = 'oligopoly'\n{markets}{firms}"),
        2,
        "900000000 pairs of a firm and a market",
    );

    // Each defined variable adds a column to the one before it.
    let n = 100_000;
    let sums: String = (0..n).map(|k| format!("V{} 0 0\no0\nv{k}\nv{}\n", n + k, n + k - 1)).collect();
    let rows: String = (0..n).map(|k| format!("C{k}\nv{}\n", n + k)).collect();
    let segments = format!("{sums}{rows}r\n{}b\n{}", "4 1\n".repeat(n), "3\n".repeat(n));
    ends("sums.nl", &nl(n as u64, n, &segments), 2, "at most 50 million");
}

#[test]
fn many_warnings_take_linear_time() {
    let each = |line: fn(usize) -> String| (0..100_000).map(line).collect::<String>();
    let (columns, bounds) = (each(|k| format!(" x{k} cost -1\n")), each(|k| format!(" UP b x{k} -1\n")));
    ends(
        "warnings.qps",
        &format!("ROWS\n N cost\nCOLUMNS\n{columns}BOUNDS\n{bounds}ENDATA\n"),
        0,
        ":200004: column \"x99999\"",
    );
}

#[test]
fn a_file_above_the_limit_is_not_read() {
    let path = written("large.toml", "");
    std::fs::File::create(&path).unwrap().set_len(3 << 30).unwrap();
    let (status, output) = capped(&["solve", &path]);
    std::fs::remove_file(path).unwrap();
    assert!(status == Some(2) && output.contains("larger than 2 GiB"), "{output}");
}

#[test]
fn a_small_file_that_unpacks_to_above_the_limit_is_not_stored() {
    let members = crate::gzip::packed(&vec![b' '; 1 << 20]).repeat(2049);
    let (status, output) = capped(&["solve", &written("large.toml.gz", members)]);
    assert!(status == Some(2) && output.contains("larger than 2 GiB when unpacked"), "{output}");
}
