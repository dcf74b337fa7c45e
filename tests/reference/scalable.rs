//! The families of any size, against their listed sums and active sets.

use serde_json::Value;
use visolve::map::Affine;
use visolve::set::Bounds;
use visolve::{Matrix, Problem};

use crate::{close, families, load};

fn check(name: &str, solve: impl Fn(&dyn Fn(&str) -> usize) -> (Vec<f64>, Vec<f64>)) {
    for case in load(name)["cases"].as_array().unwrap() {
        let size = |key: &str| case[key].as_u64().unwrap() as usize;
        let (x, lower) = solve(&size);
        assert!(
            close(&[x.iter().sum()], &[Value::as_f64(&case["sum"]).unwrap()], 1e-9),
            "{name} with n = {}",
            x.len()
        );
        assert_eq!(x.iter().zip(&lower).filter(|(x, lower)| x == lower).count(), size("at_lower"), "{name}");
    }
}

fn solved(problem: &Problem) -> (Vec<f64>, Vec<f64>) {
    let solution = visolve::solve(problem).unwrap();
    assert!(solution.is_solved(), "{solution}");
    (solution.x, problem.constraints().unwrap().lower().to_vec())
}

fn lcp(entry: impl Fn(usize, usize) -> f64, constant: Vec<f64>) -> (Vec<f64>, Vec<f64>) {
    let n = constant.len();
    let matrix = Matrix::dense((0..n).map(|i| (0..n).map(|j| entry(i, j)).collect::<Vec<f64>>())).unwrap();
    solved(&Problem::new(Affine::new(matrix, constant).unwrap(), Bounds::nonnegative(n)).unwrap())
}

#[test]
#[ignore = "needs the reference data"]
fn obstacle_and_cournot_markets() {
    check("obstacle", |size| solved(&families::obstacle(size("N"))));
    check("cournot_markets", |size| {
        solved(&families::cournot_markets(size("firms"), size("markets")).problem().unwrap())
    });
}

#[test]
#[ignore = "needs the reference data"]
fn murty_and_fathi() {
    let upper = |i: usize, j: usize| f64::from(u8::from(i <= j) + u8::from(i < j));
    check("murty", |size| lcp(upper, vec![-1.0; size("n")]));
    check("fathi", |size| {
        lcp(|i, j| (0..size("n")).map(|k| upper(k, i) * upper(k, j)).sum(), vec![-1.0; size("n")])
    });
}

#[test]
#[ignore = "needs the reference data"]
fn hphard() {
    check("hphard", |size| {
        let (n, mut state) = (size("n"), 1u64);
        let mut draws = |count: usize, low: f64, high: f64| -> Vec<f64> {
            let draw = |_| {
                // SplitMix64
                state = state.wrapping_add(0x9e37_79b9_7f4a_7c15);
                let z = (state ^ (state >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
                let z = (z ^ (z >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
                ((low + (high - low) * ((z ^ (z >> 31)) >> 11) as f64 / 2f64.powi(53)) * 1e4).round() / 1e4
            };
            (0..count).map(draw).collect()
        };
        let (a, b, d, q) =
            (draws(n * n, -5.0, 5.0), draws(n * n, -5.0, 5.0), draws(n, 0.0, 0.3), draws(n, -500.0, 0.0));
        let rest = |i: usize, j: usize| {
            if i == j {
                d[i]
            } else if i < j {
                b[i * n + j]
            } else {
                -b[j * n + i]
            }
        };
        lcp(|i, j| (0..n).map(|k| a[i * n + k] * a[j * n + k]).sum::<f64>() + rest(i, j), q)
    });
}
