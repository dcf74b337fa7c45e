//! An oligopoly in 50 markets on one thread, built in and as a file of objectives: how the two compare, and how
//! time and memory grow with the number of firms.
//!
//! `cargo bench --bench cournot [-- FIRMS...]`

mod common;
#[path = "../tests/families/mod.rs"]
mod families;

use std::time::Instant;

use common::{arguments, child, medians, number, print, solve_and_report};
use visolve::DEFAULT_TOLERANCE;
use visolve::models::ModelFile;

const MARKETS: usize = 50;

fn main() {
    let (arguments, count) = (arguments(), |firms: &str| firms.parse().expect("a number of firms"));
    let sizes: Vec<&str> = match arguments.iter().map(String::as_str).collect::<Vec<_>>()[..] {
        ["child", "built-in", firms] => {
            let model = families::cournot_markets(count(firms), MARKETS);
            return solve_and_report(
                &model.problem().expect("a valid model"),
                DEFAULT_TOLERANCE,
                1,
                Instant::now(),
            );
        }
        ["child", "objectives", path] => {
            let (began, file) = (Instant::now(), ModelFile::read(path).expect("a valid file"));
            return solve_and_report(
                &file.model().problem().expect("a valid model"),
                DEFAULT_TOLERANCE,
                1,
                began,
            );
        }
        [] => vec!["100", "1000"],
        ref sizes => sizes.to_vec(),
    };
    let mut commands = Vec::new();
    for firms in &sizes {
        let path = format!("{}/cournot_{firms}.toml", env!("CARGO_TARGET_TMPDIR"));
        std::fs::write(&path, families::cournot_objectives(count(firms), MARKETS))
            .expect("a writable folder");
        commands.extend([child(&["built-in", firms]), child(&["objectives", &path])]);
    }
    let reports = medians(&mut commands, 9);
    let ratios = |label: &str, over: usize, under: usize| {
        let [time, memory] =
            ["seconds", "megabytes"].map(|key| number(&reports[over], key) / number(&reports[under], key));
        println!("{label}: {time:.2} times the time, {memory:.1} times the memory");
    };
    for (k, firms) in sizes.iter().enumerate() {
        print(&format!("{firms} firms, built in"), &reports[2 * k]);
        print(&format!("{firms} firms, as objectives"), &reports[2 * k + 1]);
        ratios("objectives over built in", 2 * k + 1, 2 * k);
    }
    ratios("last over first, built in", reports.len() - 2, 0);
    ratios("last over first, as objectives", reports.len() - 1, 1);
}
