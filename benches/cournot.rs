//! How time and memory grow with the number of firms, in 50 markets, on one thread.
//!
//! `cargo bench --bench cournot [-- FIRMS...]`

mod common;
#[path = "../tests/families/mod.rs"]
mod families;

use common::{arguments, child, medians, number, print, solve_and_report};

fn main() {
    let arguments = arguments();
    let sizes: Vec<&str> = match arguments.iter().map(String::as_str).collect::<Vec<_>>()[..] {
        ["child", firms] => {
            let model = families::cournot_markets(firms.parse().expect("a number of firms"), 50);
            return solve_and_report(&model.problem().expect("a valid model"), visolve::DEFAULT_TOLERANCE, 1);
        }
        [] => vec!["100", "1000"],
        ref sizes => sizes.to_vec(),
    };
    let reports = medians(&mut sizes.iter().map(|firms| child(&[firms])).collect::<Vec<_>>(), 9);
    sizes.iter().zip(&reports).for_each(|(firms, report)| print(&format!("{firms} firms"), report));
    let growth = |key: &str| number(&reports[reports.len() - 1], key) / number(&reports[0], key);
    println!(
        "last over first: {:.1} times the time, {:.1} times the memory",
        growth("seconds"),
        growth("megabytes")
    );
}
