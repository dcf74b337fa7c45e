//! Problems of any size, for tests and benchmarks.

#![allow(dead_code, reason = "each user needs only some of them")]

pub mod programs;

use visolve::map::Affine;
use visolve::models::oligopoly::{Firm, Market, Oligopoly};
use visolve::set::Bounds;
use visolve::{Matrix, Problem, Triplets};

/// A membrane between two obstacles on a `side` × `side` grid (MCPLIB's obstacle).
pub fn obstacle(side: usize) -> Problem<'static> {
    obstacle_with(side, 0.0, |k| k)
}

/// The same with a `wind` that makes the matrix asymmetric, and grid point k as unknown `place(k)`.
pub fn obstacle_with(side: usize, wind: f64, place: impl Fn(usize) -> usize) -> Problem<'static> {
    let (n, h) = (side * side, 1.0 / (side + 1) as f64);
    let (mut entries, mut lower, mut upper) = (Triplets::new(n, n), vec![0.0; n], vec![0.0; n]);
    for (i, j) in (0..side).flat_map(|i| (0..side).map(move |j| (i, j))) {
        let k = place(i * side + j);
        let s = (9.2 * (i + 1) as f64 * h).sin() * (9.3 * (j + 1) as f64 * h).sin();
        (lower[k], upper[k]) = (s.powi(3), s * s + 0.2);
        entries.add(k, k, 4.0);
        for (a, b, push) in
            [(i.wrapping_sub(1), j, 0.0), (i + 1, j, 0.0), (i, j.wrapping_sub(1), -wind), (i, j + 1, wind)]
        {
            if a < side && b < side {
                entries.add(k, place(a * side + b), -1.0 + push * h);
            }
        }
    }
    let f = Affine::new(Matrix::sparse(entries.build().unwrap()).unwrap(), vec![-h * h; n]).unwrap();
    Problem::new(f, Bounds::new(lower, upper).unwrap()).unwrap()
}

/// The intercept and the slope of a market's demand.
fn demand(j: usize) -> (f64, f64) {
    ((40 + 5 * (j % 7)) as f64, (1 + j % 4) as f64 / 4.0)
}

fn unit_cost(i: usize, j: usize) -> f64 {
    (2 + i % 5 + (3 * i + 7 * j) % 11) as f64
}

fn cost_slope(i: usize) -> f64 {
    (1 + i % 3) as f64 / 10.0
}

/// The file of [`cournot_markets`] as objectives, with its variables in the same order.
pub fn cournot_objectives(firms: usize, markets: usize) -> String {
    let joined = |count: usize, by: &str, term: &dyn Fn(usize) -> String| {
        (0..count).map(term).collect::<Vec<_>>().join(by)
    };
    let variable = |k: usize| format!("q{}_{} = {{ lower = 0, upper = 8 }}\n", k / markets, k % markets);
    let price = |j: usize| {
        let ((intercept, slope), total) = (demand(j), joined(firms, " + ", &|i| format!("q{i}_{j}")));
        format!("p{j} = \"{intercept} - {slope}*({total})\"\n")
    };
    let player = |i: usize| {
        let margins = joined(markets, " + ", &|j| format!("(p{j} - {})*q{i}_{j}", unit_cost(i, j)));
        let [names, output] = ["\", \"", " + "].map(|by| joined(markets, by, &|j| format!("q{i}_{j}")));
        let objective = format!("{margins} - {}/2*({output})^2", cost_slope(i));
        format!("[[player]]\nname = \"f{i}\"\nchooses = [\"{names}\"]\nmaximize = \"{objective}\"\n")
    };
    format!(
        "model = \"equilibrium\"\n[variables]\n{}[definitions]\n{}{}",
        joined(firms * markets, "", &variable),
        joined(markets, "", &price),
        joined(firms, "", &player)
    )
}

/// Cournot firms that all sell in all markets, with linear demand and a cap on each sale.
pub fn cournot_markets(firms: usize, markets: usize) -> Oligopoly {
    let market = |j: usize| Market::linear(format!("m{j}"), demand(j).0, demand(j).1);
    let firm = |i: usize| {
        let costs = (0..markets).map(|j| (format!("m{j}"), unit_cost(i, j)));
        Firm::in_markets(format!("f{i}"), costs).cost_slope(cost_slope(i)).max_sales(8.0)
    };
    Oligopoly::new((0..markets).map(market).collect(), (0..firms).map(firm).collect(), vec![]).unwrap()
}
