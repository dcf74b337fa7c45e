//! Whole processes to a relative gap, against tap-b and TAsK's TAPAS.
//!
//! `cargo bench --bench traffic -- FOLDER [TAP-B TASK]`, with the folder of TNTP networks and the
//! peers' executables. Peak memory comes from GNU time.

#[allow(dead_code, reason = "the other benchmarks use the rest")]
mod common;

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::time::Instant;

use visolve::network::tntp;

/// Each network with its gap, the runs of which the median is taken, and whether TAsK can finish it.
const NETWORKS: [(&str, &str, usize, bool); 5] = [
    ("Barcelona", "1e-12", 5, true),
    ("Winnipeg", "1e-12", 5, true),
    ("Chicago-Sketch", "1e-12", 3, true),
    ("Berlin-Center", "1e-12", 1, true),
    ("Austin-sdb", "1e-8", 1, false),
];

fn file(folder: &Path, kind: &str) -> PathBuf {
    let mut paths =
        fs::read_dir(folder).expect("a folder of the network").map(|entry| entry.expect("a file").path());
    paths.find(|path| path.to_string_lossy().contains(kind)).expect("a net and a trips file")
}

fn written(name: &str, text: &str) -> String {
    let path = format!("{}/{name}", env!("CARGO_TARGET_TMPDIR"));
    fs::write(&path, text).expect("a writable folder");
    path
}

/// The median seconds, and the peak megabytes. The output must have `sign` in it.
fn measure(arguments: &[&str], runs: usize, sign: &str) -> (f64, f64) {
    let run = |_| {
        let began = Instant::now();
        let output = Command::new("time")
            .args(["-f", "%M"])
            .args(arguments)
            .current_dir(env!("CARGO_TARGET_TMPDIR"))
            .output()
            .expect("GNU time");
        let (seconds, [stdout, stderr]) = (
            began.elapsed().as_secs_f64(),
            [&output.stdout, &output.stderr].map(|bytes| String::from_utf8_lossy(bytes)),
        );
        assert!(output.status.success() && stdout.contains(sign), "{arguments:?}: {stdout}{stderr}");
        (seconds, stderr.lines().last().and_then(|line| line.parse().ok()).unwrap_or(f64::NAN) / 1024.0)
    };
    let mut runs: Vec<(f64, f64)> = (0..runs).map(run).collect();
    runs.sort_by(|a, b| a.0.total_cmp(&b.0));
    runs[runs.len() / 2]
}

fn tap_b_parameters(net: &str, trips: &str, gap: &str) -> String {
    let limits = "<MAX ITERATIONS> 10000\n<NUMBER OF THREADS> 1\n<FILE PATH> /";
    written(
        "tap-b.txt",
        &format!("<NETWORK FILE> {net}\n<TRIPS FILE> {trips}\n<CONVERGENCE GAP> {gap}\n{limits}\n"),
    )
}

/// TAsK reads no extra tags, and wants the links sorted by tail.
fn task_parameters(net: &str, trips: &str, gap: &str) -> String {
    let text = fs::read_to_string(net).expect("the network");
    let tags = text.lines().filter(|line| line.starts_with('<') && !line.contains("ORIGINAL"));
    let tail = |row: &&str| row.split_whitespace().next().and_then(|tail| tail.parse::<u64>().ok());
    let mut rows: Vec<&str> = text.lines().filter(|row| tail(row).is_some()).collect();
    rows.sort_by_key(tail);
    let net = written("task_net.txt", &(tags.chain(rows).collect::<Vec<_>>().join("\n") + "\n"));
    let settings = format!(
        "NETWORK={net} OD_MATRIX={trips} PRECISION={gap} ALGORITHM=TAPAS MU=0.5 V=0.25 EQUILIBRATION=EQI ShPathAlgo=LC \
         CONV_MEASURE=RGAP ZERO_FLOW=1e-15 DIR_TOLERANCE=1e-15 TIME_LIMIT=20000 SHOW_CONVERGENCE=yes WRITE_RND_TOLLS_TO_FILE= \
         RND_TOLLS_PROBABILITY= RND_TOLLS_MAX_TOLL= INDIFF_CURVE_TYPE= INDIFF_CURVE= NODES= UseP2PShPathWithRandomReturn= \
         LINK_FLOWS= CONVERGENCE= PATH_SET= LATEX_OUTPUT= BIOBJ_SHPATH_P2P="
    );
    let lines = settings
        .split(' ')
        .filter_map(|setting| setting.split_once('='))
        .map(|(key, value)| format!("<{key}>: {{{value}}}\n"));
    written("task.params", &lines.collect::<String>())
}

fn main() {
    let arguments = common::arguments();
    let (folder, peers) = arguments.split_first().expect("the folder of the networks");
    let mut ratios = Vec::new();
    println!(
        "{:15} {:>17} {:>17} {:>17} {:>17}  ratio  two threads",
        "", "one thread", "two threads", "tap-b", "TAsK"
    );
    for (name, gap, runs, for_task) in NETWORKS {
        let paths = ["_net", "_trips"]
            .map(|kind| fs::canonicalize(file(&Path::new(folder).join(name), kind)).expect("a path"));
        let [net, trips] = paths.each_ref().map(|path| path.to_str().expect("a path in UTF-8"));
        // All find the files in the cache.
        tntp::read_net(net, None).and_then(|_| tntp::read_trips(trips)).expect("valid files");
        let own = ["1", "2"].map(|threads| {
            measure(
                &[env!("CARGO_BIN_EXE_visolve"), "traffic", net, trips, "--gap", gap, "--threads", threads],
                runs.max(3),
                "solved",
            )
        });
        let tap_b =
            peers.first().map(|peer| measure(&[peer, &tap_b_parameters(net, trips, gap)], runs, "TSTT"));
        let task = peers
            .get(1)
            .filter(|_| for_task)
            .map(|peer| measure(&[peer, &task_parameters(net, trips, gap)], runs, "otal"));
        let ratio = tap_b.into_iter().chain(task).map(|peer| peer.0 / own[0].0).fold(f64::NAN, f64::min);
        let cells = [Some(own[0]), Some(own[1]), tap_b, task].map(|run| {
            run.map_or(" ".repeat(17), |(seconds, size)| format!("{seconds:7.3} s {size:4.0} MB"))
        });
        println!("{name:15} {} {ratio:6.1} {:12.2}", cells.join(" "), own[0].0 / own[1].0);
        ratios.extend(for_task.then_some(ratio));
    }
    println!(
        "geometric mean at 1e-12: {:.1}",
        ratios.iter().product::<f64>().powf(1.0 / ratios.len() as f64)
    );
}
