//! Maps that fade, roots that are hard to recognize, and ill-conditioned problems.

use visolve::map::{Affine, Pattern};
use visolve::method::Named;
use visolve::set::{Ball, Bounds, Constraints, HalfSpace, Polyhedron, Simplex, from_projection};
use visolve::{Auto, Matrix, Problem, Set, Solver, Triplets};

use crate::{UNITS, error, in_units};

const FREE: f64 = f64::NEG_INFINITY;

type Map = fn(&[f64], &mut [f64]);

fn separated(b: &[f64], f: &mut [f64]) {
    for t in [-2.0, -1.0, 1.0, 2.0] {
        let miss = 1.0 / (1.0 + (-b[0] - b[1] * t).exp()) - f64::from(t > 0.0);
        (f[0], f[1]) = (f[0] + miss, f[1] + miss * t);
    }
}

const FADING: [(&str, Map, f64, &[f64]); 17] = [
    (
        "from where it has nearly rounded to zero",
        |x, f| f[0] = x[0] - (x[0] * x[0] + 1.0).sqrt(),
        0.0,
        &[1e6],
    ),
    ("algebraic", |x, f| f[0] = x[0] / (1.0 + x[0] * x[0]).sqrt() - 1.0, 0.0, &[1.0]),
    ("a difference of large numbers", |x, f| f[0] = x[0] - (x[0] * x[0] + 1.0).sqrt(), 0.0, &[1.0]),
    (
        "beside terms that cancel",
        |x, f| f.copy_from_slice(&[1.0 - x[1], x[1] - 1.0 - 1.0 / x[0]]),
        0.0,
        &[1.0, 1.0],
    ),
    ("a logit model of separated data", separated, FREE, &[0.0, 0.0]),
    ("exponential", |x, f| f[0] = (-x[0]).exp(), FREE, &[1.0]),
    ("from where it has underflowed", |x, f| f[0] = (-x[0]).exp(), FREE, &[800.0]),
    ("far from the origin", |x, f| f[0] = -(1e4 - x[0]).exp(), 1e4, &[1e4]),
    ("reciprocal", |x, f| f[0] = -1.0 / x[0], 0.0, &[1.0]),
    ("rational", |x, f| f[0] = 1.0 / (1.0 + x[0] * x[0]), FREE, &[0.5]),
    ("bell", |x, f| f[0] = (-x[0] * x[0]).exp(), FREE, &[0.01]),
    ("saturating", |x, f| f[0] = x[0].tanh() - 1.0, 0.0, &[0.0]),
    ("logistic", |x, f| f[0] = 1.0 / (1.0 + (-x[0]).exp()) - 1.0, FREE, &[0.0]),
    ("arctangent", |x, f| f[0] = x[0].atan() - std::f64::consts::FRAC_PI_2, FREE, &[0.0]),
    ("beside a sound entry", |x, f| f.copy_from_slice(&[x[0] - 1e3, -(-x[1]).exp()]), 0.0, &[0.0, 0.0]),
    ("through another variable", |x, f| f.copy_from_slice(&[(-x[0]).exp() + x[1], x[1]]), FREE, &[0.0, 1.0]),
    (
        "prices that collapse",
        |p, f| f.copy_from_slice(&[p[0] - 1.05 * p[1], p[0] * p[0] / p[1] - p[1]]),
        FREE,
        &[1.0, 1.0],
    ),
];

#[test]
fn maps_that_only_fade_are_never_solved() {
    let mut claims = Vec::new();
    for (name, f, lower, start) in FADING {
        let settings = UNITS.map(|units| (units, 1e-9, "auto")).into_iter();
        let others = [
            (1e-3, "auto"),
            (1e-6, "auto"),
            (1e-9, "newton"),
            (1e-9, "extragradient"),
            (1e-6, "golden-ratio"),
        ];
        for (units, tolerance, method) in
            settings.chain(others.map(|(tolerance, method)| (UNITS[0], tolerance, method)))
        {
            let mut solver =
                Solver::new(Named::find(method).unwrap().build()).tolerance(tolerance).max_iterations(5000);
            let solution = solver.solve(&in_units(f, lower, start, units)).unwrap();
            claims.extend(
                solution
                    .is_solved()
                    .then(|| format!("{name} {units:?} {tolerance:e}: {solution} at {:?}", solution.x)),
            );
        }
    }
    assert!(claims.is_empty(), "{}", claims.join("\n"));
}

#[test]
fn no_solution_is_suggested_only_on_evidence() {
    let advice = |f: Map| visolve::solve(&in_units(f, FREE, &[1.0], UNITS[0])).unwrap().advice;
    let fading = advice(|x, f| f[0] = (-x[0]).exp());
    assert!(fading.contains("may be no solution"), "{fading}");
    // This one has a root, in a well that is too narrow to find.
    let hidden = advice(|x, f| f[0] = 2.0 + x[0].sin() - 4.0 * (-(1e7 * (x[0] - 40.0)).powi(2)).exp());
    assert!(hidden.contains("No more progress") && !hidden.contains("no solution"), "{hidden}");
}

/// The map, its lower bound, the start, and the distance from a solution.
type Root = (&'static str, Map, f64, &'static [f64], fn(&[f64]) -> f64);

const ROOTS: [Root; 17] = [
    (
        "curved, far from the origin",
        |x, f| f[0] = (x[0] - 5e4).powi(3) + (x[0] - 5e4) - 10.0,
        FREE,
        &[5e4],
        |x| x[0] - 50002.0,
    ),
    (
        "steep, far from the origin",
        |x, f| f[0] = (x[0] - 1.7e9 - 0.3).atan(),
        FREE,
        &[1.7e9],
        |x| x[0] - 1.7e9 - 0.3,
    ),
    (
        "of many sizes",
        |x, f| (0..8).for_each(|i| f[i] = x[i] * x[i] - 1e-2f64.powi(i as i32)),
        0.0,
        &[1.0; 8],
        |x| 1e7 * x[7] - 1.0,
    ),
    ("at zero", |x, f| f[0] = x[0].sin() + x[0], FREE, &[1.0], |x| x[0]),
    ("triple, at zero", |x, f| f[0] = x[0].powi(3), FREE, &[1.0], |x| x[0]),
    ("double, on a bound", |x, f| f[0] = x[0] * x[0], 0.0, &[1.0], |x| x[0]),
    ("at zero but for rounding", |x, f| f[0] = (x[0] + 0.1) + 0.2 - 0.3, FREE, &[1.0], |x| x[0]),
    (
        "at zero, coupled",
        |x, f| f.copy_from_slice(&[x[1] + x[0].powi(3), x[1].powi(3) - x[0]]),
        FREE,
        &[1.0, 2.0],
        |x| x[0].hypot(x[1]),
    ),
    (
        "at zero beside another",
        |x, f| f.copy_from_slice(&[x[0] - 1.0, x[1].powi(3)]),
        FREE,
        &[3.0, 1.0],
        |x| (x[0] - 1.0).hypot(x[1]),
    ),
    ("double", |x, f| f[0] = (x[0] - 2.0).powi(2), FREE, &[3.0], |x| x[0] - 2.0),
    (
        "triple, multiplied out",
        |x, f| f[0] = ((x[0] - 3.0) * x[0] + 3.0) * x[0] - 1.0,
        FREE,
        &[3.0],
        |x| x[0] - 1.0,
    ),
    ("fivefold", |x, f| f[0] = (x[0] - 1.0).powi(5), FREE, &[3.0], |x| x[0] - 1.0),
    ("a line", |x, f| f.fill((x[0] + x[1]).powi(3) - 8.0), FREE, &[3.0, 1.0], |x| x[0] + x[1] - 2.0),
    (
        "a circle",
        |x, f| (0..2).for_each(|i| f[i] = x[i] * (x[0].hypot(x[1]) - 1.0)),
        FREE,
        &[2.0, 1.0],
        |x| x[0].hypot(x[1]) - 1.0,
    ),
    ("a half-line", |x, f| f[0] = -(1.0 - x[0]).max(0.0).powi(2), FREE, &[0.0], |x| (1.0 - x[0]).max(0.0)),
    ("everywhere", |_, f| f[0] = 0.0, FREE, &[5.0], |x| x[0] - 5.0),
    ("beyond a long fade", |x, f| f[0] = 1e-30 - (-x[0]).exp(), FREE, &[0.0], |x| x[0] - 30.0 * 10f64.ln()),
];

#[test]
fn roots_at_zero_multiple_roots_and_continua_are_solved() {
    let mut misses = Vec::new();
    for ((name, f, lower, start, distance), units) in
        ROOTS.into_iter().flat_map(|root| UNITS.map(|units| (root, units)))
    {
        let solution = visolve::solve(&in_units(f, lower, start, units)).unwrap();
        let distance = distance(&solution.x.iter().map(|x| x / units.1).collect::<Vec<f64>>()).abs();
        misses.extend(
            (!solution.is_solved() || distance > 1e-4)
                .then(|| format!("{name} {units:?}: {distance:e}, {solution}")),
        );
    }
    assert!(misses.is_empty(), "{}", misses.join("\n"));
}

#[test]
fn a_tiny_variable_beside_a_large_one_is_found() {
    let f =
        |x: &[f64], f: &mut [f64]| f.copy_from_slice(&[x[0] - 1e3, 1e-12 * ((1e12 * x[1]).powi(3) - 8.0)]);
    let solution = visolve::solve(&in_units(f, 0.0, &[0.0; 2], UNITS[0])).unwrap();
    assert!(
        solution.is_solved() && (solution.x[1] / 2e-12 - 1.0).abs() < 1e-6,
        "{solution} at {:?}",
        solution.x
    );
}

#[test]
fn a_tiny_share_of_a_simplex_is_found() {
    let answer = [5e-11, 0.5, 0.5 - 5e-11];
    let f = visolve::map(3, |x, f| (0..3).for_each(|i| f[i] = (x[i] / answer[i]).powi(2)));
    let solution = visolve::solve(&Problem::new(f, Simplex::unit(3).unwrap()).unwrap()).unwrap();
    assert!(
        solution.is_solved() && (solution.x[0] / answer[0] - 1.0).abs() < 1e-4,
        "{solution} at {:?}",
        solution.x
    );
}

#[test]
fn one_weak_direction_in_a_large_problem_is_not_overlooked() {
    let answer = |i: usize| 1.0 + (0.618 * i as f64).fract();
    let f = visolve::map(400, |x, f| {
        let mean = (0..400).map(|i| x[i] - answer(i)).sum::<f64>() / 400.0;
        (0..400).for_each(|i| f[i] = x[i] - answer(i) - (1.0 - 1e-8) * mean)
    });
    let problem = Problem::new(f, Bounds::free(400))
        .unwrap()
        .with_start(
            (0..400).map(|i| answer(i) + 0.01 + 0.3 * (i as f64 - 199.5) / 400.0).collect::<Vec<f64>>(),
        )
        .unwrap();
    let solution = Solver::new(Auto::new()).max_iterations(300).solve(&problem).unwrap();
    assert!(!solution.is_solved() || (solution.x[0] - answer(0)).abs() < 1e-4, "{solution}");
}

#[test]
fn a_smooth_map_that_saturates_is_not_taken_for_a_noisy_one() {
    let logistic = |z: f64| 1.0 / (1.0 + (-z).exp());
    let score = |b: &[f64], f: &mut [f64]| {
        for t in (0..50).map(|k| 5.0 + f64::from(k) / 4.9) {
            let miss = logistic(b[0] + b[1] * t) - logistic(0.4 * t - 4.0);
            (f[0], f[1]) = (f[0] + miss, f[1] + miss * t);
        }
    };
    let solution = visolve::solve(&in_units(score, FREE, &[1.0; 2], UNITS[0])).unwrap();
    assert!(solution.is_solved() && error(&solution, &[-4.0, 0.4], 1.0) < 1e-6, "{solution}");
}

#[test]
fn a_solution_at_the_origin_of_any_set_is_recognized() {
    for ((of_f, of_x), force, start) in
        UNITS.into_iter().flat_map(|units| [(units, 0.0, 1.0), (units, 1.0, 1.0), (units, 1.0, 0.0)])
    {
        let above_a_line = Constraints::free(2).with_row([(0, 3.0), (1, 4.0)], 0.0, 9.0 * of_x).unwrap();
        let sets: [Box<dyn Set>; 4] = [
            Box::new(Ball::new([0.3 * of_x, 0.4 * of_x], 0.5 * of_x).unwrap()),
            Box::new(HalfSpace::new([-3.0, -4.0], 0.0).unwrap()),
            Box::new(Polyhedron::new(above_a_line).unwrap()),
            Box::new(from_projection(2, |x| x.iter_mut().for_each(|x| *x = x.max(0.0)))),
        ];
        // With no force, the rounding of the ball's projection is all that F has left.
        for (kind, set) in sets.into_iter().enumerate().skip(usize::from(force == 0.0)) {
            let f = visolve::map(2, |x, f| {
                let (a, b) = (x[0] / of_x, x[1] / of_x);
                f.copy_from_slice(&[2.0 * a + b + 0.6 * force, b.sinh() - a + 0.8 * force].map(|f| f * of_f))
            });
            let solution = visolve::solve(
                &Problem::new(f, set).unwrap().with_start([0.5 * start * of_x, 0.2 * start * of_x]).unwrap(),
            )
            .unwrap();
            assert!(
                solution.is_solved() && error(&solution, &[0.0; 2], of_x) < 1e-7,
                "{kind} {of_f:e} {of_x:e} {force} {start}: {solution} at {:?}",
                solution.x
            );
        }
    }
}

#[test]
fn a_tail_that_decays_below_rounding_does_not_hold_a_run_up() {
    let n = 2000;
    let neighbours =
        |x: &[f64], i: usize| x.get(i.wrapping_sub(1)).unwrap_or(&1.0) + x.get(i + 1).unwrap_or(&0.0);
    let answer: Vec<f64> = (1..=n).map(|i| 0.5f64.powi(i as i32)).collect();
    for units in UNITS {
        let f = |x: &[f64], f: &mut [f64]| (0..n).for_each(|i| f[i] = 2.5 * x[i] - neighbours(x, i));
        let solution = visolve::solve(&in_units(f, 0.0, &vec![0.0; n], units)).unwrap();
        assert!(
            solution.is_solved() && solution.iterations < 400 && error(&solution, &answer, units.1) < 1e-7,
            "{units:?}: {solution}"
        );
    }
}

/// A loaded beam over a floor at −½, with the stencil 1, −4, 6, −4, 1 times `factor`.
fn beam(n: usize, factor: f64) -> (Affine, Vec<(usize, usize)>) {
    let near = |i: usize| (i.saturating_sub(2)..n.min(i + 3)).map(move |j| (i, j));
    let (places, mut entries): (Vec<(usize, usize)>, _) =
        ((0..n).flat_map(near).collect(), Triplets::new(n, n));
    for &(i, j) in &places {
        entries.add(
            i,
            j,
            factor * ([6.0, -4.0, 1.0][i.abs_diff(j)] - f64::from(i == j && (i == 0 || i == n - 1))),
        );
    }
    let load = vec![factor * 100.0 / (n as f64 + 1.0).powi(4); n];
    (Affine::new(Matrix::sparse(entries.build().unwrap()).unwrap(), load).unwrap(), places)
}

/// The deflection of the continuous beam. It lies on the floor from a to 1 − a, where 100a⁴/24 = ½.
fn deflection(n: usize) -> Vec<f64> {
    let a = 0.12f64.powf(0.25).min(0.5);
    // With a above ½ it touches only in the middle, where a force lifts the free shape by what it overshoots.
    let free = |s: f64| -100.0 / 24.0 * (s - 2.0 * s.powi(3) + s.powi(4));
    let lift = |s: f64| (-0.5 - free(a)) * (3.0 * s - 4.0 * s.powi(3));
    (1..=n).map(|i| i.min(n + 1 - i) as f64 / (n as f64 + 1.0)).map(|s| free(s) + lift(s)).collect()
}

#[test]
fn a_beam_is_solved_rightly_or_not_claimed() {
    for (n, factor) in [100, 1000].into_iter().flat_map(|n| [(n, 1.0), (n, (n as f64 + 1.0).powi(4))]) {
        let ((affine, places), answer) = (beam(n, factor), deflection(n));
        let plain = || visolve::try_map(n, |x, fx| visolve::Map::evaluate(&affine, x, fx));
        let maps: [Box<dyn visolve::Map>; 3] = [
            Box::new(&affine),
            Box::new(plain().with_pattern(Pattern::new(n, places).unwrap())),
            Box::new(plain()),
        ];
        let sag: Vec<f64> =
            (1..=n).map(|i| -0.5 * (std::f64::consts::PI * i as f64 / (n as f64 + 1.0)).sin()).collect();
        for ((kind, map), start) in
            maps.iter().enumerate().flat_map(|map| [(map, vec![0.0; n]), (map, sag.clone())])
        {
            let problem = Problem::new(map, Bounds::uniform(n, -0.5, f64::INFINITY).unwrap()).unwrap();
            let solution = Solver::new(Auto::new())
                .max_iterations(if kind == 2 { 600 } else { [200, 20][kind] })
                .solve_from(&problem, &start)
                .unwrap();
            let error = error(&solution, &answer, 1.0);
            let report = format!("{n} {factor:.0e} {kind}: error {error:.1e}, {solution}");
            assert!(
                if solution.is_solved() {
                    error < 1e-4
                } else {
                    kind > 0 && !solution.advice.contains("noise")
                },
                "{report}"
            );
        }
    }
}

/// Monotone maps whose entries can be weighted to add up to −1 everywhere. Far enough out, rounding hides that.
#[test]
fn a_contradiction_is_not_lost_in_rounding_far_from_the_start() {
    use visolve::{Certificate, Matrix, Problem, Status, map::Affine, set::Bounds};
    for (ratio, size, first) in [1.0, 3.0, 0.25]
        .into_iter()
        .flat_map(|ratio| [(ratio, 1.0, -1.0), (ratio, 4.0, 5.0), (ratio, 1e3, 0.5)])
    {
        let (rows, constant) =
            ([[size, -size * ratio], [-size * ratio, size * ratio * ratio]], [first, -ratio * first - 1.0]);
        let affine = Affine::new(Matrix::dense(rows).unwrap(), constant).unwrap();
        let solution = visolve::solve(&Problem::new(affine, Bounds::nonnegative(2)).unwrap()).unwrap();
        let (Status::Infeasible, Some(Certificate::NoSolution(ray))) =
            (solution.status, &solution.certificate)
        else {
            panic!("{rows:?}: {solution}")
        };
        assert!((ray[0] / ray[1] - ratio).abs() < 1e-8);

        let f = |x: &[f64], f: &mut [f64]| {
            (0..2).for_each(|i| f[i] = rows[i][0] * x[0] + rows[i][1] * x[1] + constant[i])
        };
        let with_jacobian = visolve::map(2, f).with_jacobian(|_| Matrix::dense(rows));
        let solution = visolve::solve(&Problem::new(with_jacobian, Bounds::nonnegative(2)).unwrap()).unwrap();
        assert!(!solution.is_solved(), "{rows:?}: {solution} at {:?}", solution.x);

        // With a cap there is a solution, as far out as the cap is.
        let capped = Problem::new(
            Affine::new(Matrix::dense(rows).unwrap(), constant).unwrap(),
            Bounds::uniform(2, 0.0, 1e7).unwrap(),
        );
        let solution = visolve::solve(&capped.unwrap()).unwrap();
        assert!(solution.is_solved() && solution.x.contains(&1e7), "{rows:?}: {solution}");
    }
}
