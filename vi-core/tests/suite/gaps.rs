use proptest::collection::vec;
use proptest::prelude::*;
use vi_core::approximation::{Convex, Projection};
use vi_core::merit::Gap;
use vi_core::set::Bounds;
use vi_core::{Failure, Problem, Set, map};

use crate::sets::{Shape, product, shapes};
use crate::{assert_close, seeded};

fn gaps(n: usize) -> Vec<Gap<'static>> {
    // Convex in x, with a weight that depends on y.
    let value = |x: &[f64], y: &[f64]| (0..x.len()).map(|i| (1.0 + y[i] * y[i]) * x[i] * x[i]).sum();
    let gradient = |x: &[f64], y: &[f64], out: &mut [f64]| {
        (0..x.len()).for_each(|i| out[i] = 2.0 * (1.0 + y[i] * y[i]) * x[i])
    };
    vec![
        Gap::primal(),
        Gap::regularized(2.0),
        Gap::new(Projection::diagonal((1..=n).map(|i| i as f64).collect::<Vec<_>>())),
        Gap::auchmuty(
            |x| x.iter().map(|x| (0.5 * x).cosh()).sum(),
            |x, out| (0..x.len()).for_each(|i| out[i] = 0.5 * (0.5 * x[i]).sinh()),
        ),
        Gap::new(Convex::new(value, gradient)),
    ]
}

fn projected(set: &dyn Set, from: &[f64]) -> Vec<f64> {
    let mut x = from[..set.dimension()].to_vec();
    set.projection().unwrap().project(&mut x).unwrap();
    x
}

/// A problem whose only solution is the projection of `from`. F is strongly monotone with modulus
/// 1, asymmetric, nonlinear, and at that point normal to the set.
fn planted(shapes: &[Shape], from: &[f64]) -> (Problem<'static>, Vec<f64>) {
    let set = product(shapes);
    let (n, solution, from) = (set.dimension(), projected(&set, from), from.to_vec());
    let center = solution.clone();
    let f = map(n, move |x, fx| {
        let d = |i: usize| x[i % n] - center[i % n];
        (0..n).for_each(|i| fx[i] = center[i] - from[i] + d(i) + d(i).atan() + d(i + 1) - d(i + n - 1));
    });
    (Problem::new(f, set).unwrap(), solution)
}

proptest! {
    #![proptest_config(seeded())]

    #[test]
    fn theorem_5_5_gaps_are_nonnegative_and_zero_just_at_solutions(shapes in shapes(true), from in vec(-4.0..4.0, 15), other in vec(-4.0..4.0, 15)) {
        let (problem, solution) = planted(&shapes, &from);
        let other = projected(problem.set(), &other);
        let away = vi_core::vector::distance(&other, &solution);
        for mut gap in gaps(other.len()) {
            let (at_solution, elsewhere) = (gap.value(&problem, &solution).unwrap(), gap.value(&problem, &other).unwrap());
            prop_assert!((0.0..1e-12).contains(&at_solution), "{at_solution}");
            // Strong monotonicity bounds G̃ from below, for a Φ of curvature up to 200.
            prop_assert!(elsewhere >= 0.0 && elsewhere + 1e-13 >= away * away / 400.0, "{elsewhere} at distance {away}");
        }
    }

    #[test]
    fn gap_gradients_match_differences(from in vec(-2.0..2.0, 3), y in vec(-0.5..0.5, 3)) {
        // On a ball every one of these gaps has a unique maximizer.
        let (problem, _) = planted(&[Shape::Ball(vec![0.0; 3], 1.0)], &from);
        for mut gap in gaps(3) {
            let slope = |j: usize| {
                let [above, below] = [1e-5, -1e-5].map(|step| gap.value(&problem, &(0..3).map(|i| y[i] + step * f64::from(i == j)).collect::<Vec<f64>>()).unwrap());
                (above - below) / 2e-5
            };
            let differences: Vec<f64> = (0..3).map(slope).collect();
            assert_close(&gap.gradient(&problem, &y).unwrap(), &differences, 1e-3);
        }
    }
}

#[test]
fn auchmuty_with_a_square_is_fukushima() {
    let problem = crate::spiral();
    let mut auchmuty =
        Gap::auchmuty(|x| x[0] * x[0] + x[1] * x[1], |x, out| out.copy_from_slice(&[2.0 * x[0], 2.0 * x[1]]));
    // F = (−0.3, 3.1) and x̄ = (1, −1), so G̃ = 0.03 + 4.34 − 1.97.
    assert_close(
        &[
            auchmuty.value(&problem, &[0.9, 0.4]).unwrap(),
            Gap::regularized(2.0).value(&problem, &[0.9, 0.4]).unwrap(),
        ],
        &[2.4, 2.4],
        1e-9,
    );
}

#[test]
fn the_primal_gap_can_be_infinite() {
    let problem = Problem::new(map(1, |x, fx| fx[0] = x[0] - 1.0), Bounds::nonnegative(1)).unwrap();
    assert_eq!(Gap::primal().value(&problem, &[0.5]), Ok(f64::INFINITY));
    assert_eq!(Gap::primal().gradient(&problem, &[0.5]), Err(Failure::Unbounded));
}
