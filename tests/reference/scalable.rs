//! The families of any size, against their listed sums and active sets.

use visolve::map::Affine;
use visolve::set::Bounds;
use visolve::{Matrix, Problem};

use crate::{close, families, load};

fn lcp(entry: impl Fn(usize, usize) -> f64, constant: Vec<f64>) -> Problem<'static> {
    let n = constant.len();
    let matrix = Matrix::dense((0..n).map(|i| (0..n).map(|j| entry(i, j)).collect::<Vec<f64>>())).unwrap();
    Problem::new(Affine::new(matrix, constant).unwrap(), Bounds::nonnegative(n)).unwrap()
}

fn hphard(n: usize) -> Problem<'static> {
    let mut state = 1u64;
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
}

/// Does something with the member of a family that has these sizes.
pub fn with_member<R>(family: &str, sizes: &[usize], work: impl FnOnce(&Problem) -> R) -> R {
    let (n, upper) = (sizes[0], |i: usize, j: usize| f64::from(u8::from(i <= j) + u8::from(i < j)));
    match family {
        "obstacle" => work(&families::obstacle(n)),
        "hphard" => work(&hphard(n)),
        "murty" => work(&lcp(upper, vec![-1.0; n])),
        "fathi" => work(&lcp(|i, j| (0..n).map(|k| upper(k, i) * upper(k, j)).sum(), vec![-1.0; n])),
        _ => work(&families::cournot_markets(n, sizes[1]).problem().unwrap()),
    }
}

#[test]
#[ignore = "needs the reference data"]
fn every_listed_size_of_every_family() {
    let square = ["hphard", "murty", "fathi"].map(|family| (family, &["n"][..]));
    for (family, keys) in
        square.into_iter().chain([("obstacle", &["N"][..]), ("cournot_markets", &["firms", "markets"])])
    {
        for case in load(family)["cases"].as_array().unwrap() {
            let size = |key: &&str| case[key].as_u64().unwrap() as usize;
            with_member(family, &keys.iter().map(size).collect::<Vec<usize>>(), |problem| {
                let (solution, lower) =
                    (visolve::solve(problem).unwrap(), problem.constraints().unwrap().lower());
                assert!(solution.is_solved(), "{family}: {solution}");
                assert!(
                    close(&[solution.x.iter().sum()], &[case["sum"].as_f64().unwrap()], 1e-9),
                    "{family} with n = {}",
                    lower.len()
                );
                assert_eq!(
                    solution.x.iter().zip(lower).filter(|(x, lower)| x == lower).count(),
                    size(&"at_lower"),
                    "{family}"
                );
            });
        }
    }
}
