//! Jacobi's method on one and two threads, and the asynchronous run beside it.
//!
//! `cargo bench --bench blocks`

use std::ops::Range;

use visolve::approximation::{Jacobi, Original};
use visolve::method::{Asynchronous, successive};
use visolve::set::{Product, Simplex};
use visolve::{Method, Problem, Solution, Solver};

const ROUNDS: usize = 5;

/// Each block shares out a total. A share's cost depends on all others of its block, and on its
/// neighbours' first shares. Newton's method on a block then takes time in the cube of its size.
fn problem(sizes: &[usize]) -> Problem<'static> {
    let n: usize = sizes.iter().sum();
    let block = move |variables: Range<usize>, own: &[f64], rest: &[f64], out: &mut [f64]| {
        let neighbours = rest[variables.end % n] - 0.7 * rest[(variables.start + n - 1) % n];
        for (i, out) in out.iter_mut().enumerate() {
            let crowding: f64 =
                own.iter().enumerate().map(|(j, x)| x / (1.0 + i.abs_diff(j) as f64).sqrt()).sum();
            *out = own[i].exp() + crowding + (1.5 * neighbours + 0.3) * ((variables.start + i) as f64).sin();
        }
    };
    let (mut set, mut ranges) = (Product::new(), Vec::new());
    for &size in sizes {
        ranges.push(visolve::Set::dimension(&set)..visolve::Set::dimension(&set) + size);
        set = set.with(Simplex::new(size, size as f64).expect("a valid simplex"));
    }
    let whole = move |x: &[f64], fx: &mut [f64]| {
        ranges.iter().for_each(|range| block(range.clone(), &x[range.clone()], x, &mut fx[range.clone()]))
    };
    Problem::new(visolve::map(n, whole).with_blocks(block), set).expect("a valid problem")
}

type Contender = (&'static str, usize, fn() -> Box<dyn Method>);

fn measure(label: &str, sizes: &[usize], contenders: &[Contender]) {
    let (problem, mut runs) = (problem(sizes), vec![Vec::<Solution>::new(); contenders.len()]);
    for _ in 0..ROUNDS {
        for (&(_, threads, method), runs) in contenders.iter().zip(&mut runs) {
            runs.push(Solver::new(method()).threads(threads).solve(&problem).expect("valid input"));
        }
    }
    assert!(runs.iter().flatten().all(Solution::is_solved) && runs[0][0].x == runs[1][0].x);
    runs.iter_mut().for_each(|runs| runs.sort_by_key(|run| run.times.total));
    println!("{label}");
    for ((name, threads, _), own) in contenders.iter().zip(&runs) {
        let (median, first) = (&own[ROUNDS / 2], &runs[0][ROUNDS / 2]);
        let (seconds, evaluations) = (median.times.total.as_secs_f64(), median.counts.evaluations);
        let ratio = first.times.total.as_secs_f64() / seconds;
        println!(
            "  {name:<20} {threads} thread(s) {seconds:>7.3} s {evaluations:>7} evaluations   speed-up {ratio:.2}"
        );
    }
}

fn main() {
    let contenders: [Contender; 4] = [
        ("Jacobi", 1, || Box::new(successive(Jacobi::new()))),
        ("Jacobi", 2, || Box::new(successive(Jacobi::new()))),
        ("asynchronous, B = 2", 2, || Box::new(Asynchronous::new(2, || successive(Original)))),
        ("asynchronous, B = 8", 2, || {
            Box::new(Asynchronous::new(8, || successive(Original)).iteration_length(8))
        }),
    ];
    measure("16 blocks of 100", &[100; 16], &contenders[..2]);
    measure("one block of 160, and 7 of 60", &[160, 60, 60, 60, 60, 60, 60, 60], &contenders);
}
