//! Warm against cold projections: 100 nearby points, and a sparse polyhedron of 5,000 variables.
//!
//! `cargo bench --bench projection`

use std::time::Instant;

use fastrand::Rng;
use visolve::set::{Constraints, Polyhedron, Project};

const VARIABLES: usize = 5000;
const POINTS: usize = 100;

/// The unit box, cut by 500 equalities and 2,000 inequalities of five nearby variables each.
fn constraints(random: &mut Rng) -> Constraints {
    (0..2500).fold(Constraints::new([0.0; VARIABLES], [1.0; VARIABLES]).unwrap(), |all, row| {
        let terms: Vec<(usize, f64)> = (0..5)
            .map(|k| ((2 * row + 20 * k + random.usize(..20)) % VARIABLES, 2.0 * random.f64() - 1.0))
            .collect();
        let at_center: f64 = terms.iter().map(|term| 0.5 * term.1).sum();
        let (lower, upper) =
            if row % 5 == 0 { (at_center, at_center) } else { (f64::NEG_INFINITY, at_center + 0.1) };
        all.with_row(terms, lower, upper).unwrap()
    })
}

fn main() {
    let random = &mut Rng::with_seed(1);
    let constraints = constraints(random);
    for step in [1e-4, 1e-3, 1e-2] {
        let (set, mut point) = (
            Polyhedron::new(constraints.clone()).unwrap(),
            (0..VARIABLES).map(|_| 2.0 * random.f64() - 0.5).collect::<Vec<f64>>(),
        );
        set.project(&mut point.clone()).unwrap();
        let (mut warm, mut cold) = (0.0, 0.0);
        for _ in 0..POINTS {
            point.iter_mut().for_each(|entry| *entry += step * (2.0 * random.f64() - 1.0));
            // A new polyhedron has projected only the origin. It keeps its symbolic factors from that, so this understates a cold call.
            let fresh = Polyhedron::new(constraints.clone()).unwrap();
            let [from_warm, from_cold] = [(&set, &mut warm), (&fresh, &mut cold)].map(|(set, seconds)| {
                let (mut x, began) = (point.clone(), Instant::now());
                set.project(&mut x).unwrap();
                *seconds += began.elapsed().as_secs_f64();
                x
            });
            assert!(from_warm.iter().zip(from_cold).all(|(a, b)| (a - b).abs() < 1e-9));
        }
        let each = |seconds: f64| 1e3 * seconds / POINTS as f64;
        println!(
            "entries move by up to {step:.0e}: warm {:.2} ms, cold {:.2} ms, {:.1} times as fast",
            each(warm),
            each(cold),
            cold / warm
        );
    }
}
