use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use proptest::collection::vec;
use proptest::prelude::*;
use vi_core::map::{AutoDiff, Formula, Jacobian, Pattern, Scalar, check_derivatives};
use vi_core::set::Bounds;
use vi_core::{Context, Map, Matrix, Problem, map};

use crate::{assert_close, seeded};

/// Every differentiable operation, each on two neighbouring variables in (0, 1).
struct Everything;

const OPERATIONS: usize = 40;

impl Formula for Everything {
    fn evaluate<T: Scalar>(&self, x: &[T], fx: &mut [T]) {
        for (i, f) in fx.iter_mut().enumerate() {
            let (a, b) = (x[i], x[(i + 1) % OPERATIONS]);
            let mut assigned = a;
            assigned *= b;
            assigned /= b + 1.0;
            assigned -= 2.0;
            let all: [T; OPERATIONS] = [
                a + b,
                a - b,
                a * b,
                a / b,
                -a,
                (a + 7.0) % (b + 5.0),
                assigned,
                a.recip(),
                a.sqrt(),
                a.cbrt(),
                a.exp(),
                a.exp2(),
                a.exp_m1(),
                a.ln(),
                a.log2(),
                a.log10(),
                a.ln_1p(),
                a.log(b + 2.0),
                a.sin(),
                a.cos(),
                a.tan(),
                a.asin(),
                a.acos(),
                a.atan(),
                a.atan2(b),
                a.sinh(),
                a.cosh(),
                a.tanh(),
                a.asinh(),
                (a + 1.5).acosh(),
                a.atanh(),
                a.powi(-2),
                a.pow(1.7),
                a.powf(b),
                a.hypot(b),
                (a - 2.0).abs(),
                a.max(b + 1.0),
                a.min(b + 1.0),
                a.mul_add(b, a.fract()),
                [a, b, a].into_iter().product(),
            ];
            *f = all[i];
        }
    }
}

fn ring(n: usize) -> Pattern {
    Pattern::new(n, (0..n).flat_map(|i| [(i, i), (i, (i + 1) % n)])).unwrap()
}

fn jacobian_at(map: impl Map, set: Bounds, x: &[f64]) -> Matrix {
    let problem = Problem::new(map, set).unwrap();
    let context = Context::new(&problem);
    context.jacobian(&context.point(x).unwrap()).unwrap().into_owned()
}

proptest! {
    #![proptest_config(seeded())]

    #[test]
    fn automatic_derivatives_match_differences(x in vec(0.1..0.9, OPERATIONS)) {
        let (dense, sparse) = (AutoDiff::new(OPERATIONS, Everything), AutoDiff::new(OPERATIONS, Everything).with_pattern(ring(OPERATIONS)));
        let coloured = map(OPERATIONS, |x, fx| Everything.evaluate(x, fx)).with_pattern(ring(OPERATIONS));
        for (map, tolerance) in [(&dense as &dyn Map, 1e-7), (&sparse, 1e-7), (&coloured, 1e-5)] {
            let check = check_derivatives(map, &x).unwrap();
            prop_assert!(check.error < tolerance, "{check}");
        }
    }
}

struct Powers;

impl Formula for Powers {
    fn evaluate<T: Scalar>(&self, x: &[T], fx: &mut [T]) {
        let zero = x[0];
        let powers = [
            zero.pow(1.5),
            zero.powf(T::constant(1.5)),
            zero.pow(1.0),
            zero.pow(0.0),
            zero.powi(0),
            zero.powi(2),
            zero.sqrt(),
            zero.pow(0.5),
        ];
        fx.iter_mut().zip(powers).for_each(|(f, power)| *f = power + x[1] * 2.0);
    }
}

#[test]
fn powers_are_right_at_zero() {
    let jacobian = AutoDiff::new(8, Powers).jacobian(&[0.0; 8]).unwrap();
    assert_eq!(jacobian.column(0), [0.0, 0.0, 1.0, 0.0, 0.0, 0.0, f64::INFINITY, f64::INFINITY]);
    assert_eq!(jacobian.column(1), [2.0; 8]);
}

#[test]
fn an_infinite_derivative_is_taken_inside_the_bounds_or_dropped_if_there_is_no_inside() {
    let steep = jacobian_at(AutoDiff::new(8, Powers), Bounds::nonnegative(8), &[0.0; 8]);
    assert_close(&steep.column(0)[6..], &[5e3, 5e3], 1e-9);
    let fixed = jacobian_at(AutoDiff::new(8, Powers), Bounds::uniform(8, 0.0, 0.0).unwrap(), &[0.0; 8]);
    assert_eq!(fixed.column(0)[6..], [0.0, 0.0]);
}

struct Counted(AtomicUsize);

impl Formula for &Counted {
    fn evaluate<T: Scalar>(&self, x: &[T], fx: &mut [T]) {
        self.0.fetch_add(1, Relaxed);
        (0..x.len()).for_each(|i| fx[i] = x[i] * x[i] * 1.5 - x[(i + 1) % x.len()]);
    }
}

#[test]
fn a_pattern_makes_the_cost_independent_of_the_size() {
    let (n, counted) = (10_000, Counted(AtomicUsize::new(0)));
    assert_eq!(ring(n).colours(), 2);
    let automatic =
        jacobian_at(AutoDiff::new(n, &counted).with_pattern(ring(n)), Bounds::free(n), &vec![1.0; n]);
    assert_eq!(counted.0.swap(0, Relaxed), 1 + 1);
    let differences = jacobian_at(
        map(n, |x, fx| (&counted).evaluate(x, fx)).with_pattern(ring(n)),
        Bounds::free(n),
        &vec![1.0; n],
    );
    assert_eq!(counted.0.load(Relaxed), 1 + 2);
    assert_close(&automatic.column(7)[5..9], &[0.0, -1.0, 3.0, 0.0], 0.0);
    assert_close(&differences.column(7), &automatic.column(7), 1e-6);
}

#[test]
fn differences_stay_where_f_is_defined() {
    // One colour, whose first variable can only go up and whose second only down.
    let f = map(2, |x, fx| fx.copy_from_slice(&[x[0] + x[0].powf(2.5), x[1] + (-x[1]).powf(2.5)]));
    let jacobian =
        jacobian_at(f.with_pattern(Pattern::new(2, [(0, 0), (1, 1)]).unwrap()), Bounds::free(2), &[0.0, 0.0]);
    assert_close(&[jacobian.column(0), jacobian.column(1)].concat(), &[1.0, 0.0, 0.0, 1.0], 1e-7);
}

#[test]
fn the_checker_names_a_wrong_entry_and_a_missing_one() {
    let f = || map(3, |x, fx| fx.copy_from_slice(&[x[0] * x[2], x[1], x[2] + 4.0 * x[1]]));
    let wrong = f().with_sparse_jacobian(|x, entries| {
        for (i, j, value) in [(0, 0, x[2]), (0, 2, -x[0]), (1, 1, 1.0), (2, 1, 4.0), (2, 2, 1.0)] {
            entries.add(i, j, value);
        }
    });
    let check = check_derivatives(&wrong, &[2.0, 3.0, 5.0]).unwrap();
    assert_eq!((check.row, check.column, check.supplied), (0, 2, -2.0));
    assert!(check.to_string().contains("∂F[0]/∂x[2]") && (check.estimated - 2.0).abs() < 1e-8);

    let incomplete = f().with_pattern(Pattern::new(3, [(0, 0), (0, 2), (1, 1), (2, 2)]).unwrap());
    let check = check_derivatives(&incomplete, &[2.0, 3.0, 5.0]).unwrap();
    assert_eq!((check.row, check.column, check.supplied), (2, 1, 0.0));
}
