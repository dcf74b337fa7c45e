//! What the checker of Theorem 5.7 claims, and where it looks.

use std::hash::{DefaultHasher, Hash, Hasher};

use visolve::Problem;
use visolve::approximation::{FrankWolfe, Newton, Projection};
use visolve::backend::{Automatic, Nested};
use visolve::equivalence::{Checker, Dafermos, Phi, Report, Verdict, checker};
use visolve::sampling::Sampler;
use visolve::set::Bounds;

fn hashing() -> Phi<'static> {
    Phi::new(|x, y, out| {
        let mut hasher = DefaultHasher::new();
        x.iter().chain(y).for_each(|entry| entry.to_bits().hash(&mut hasher));
        for (i, out) in out.iter_mut().enumerate() {
            i.hash(&mut hasher);
            *out = (hasher.finish() >> 11) as f64 / 2f64.powi(50) - 4.0;
        }
    })
}

fn verdicts(report: &Report) -> Vec<Verdict> {
    report.conversions.iter().map(|conversion| conversion.verdict()).collect()
}

fn on_a_line<'a>(f: impl Fn(f64) -> f64 + Send + Sync + 'a, set: Bounds) -> Problem<'a> {
    Problem::new(visolve::map(1, move |x, fx| fx[0] = f(x[0])), set).unwrap()
}

/// Its slope is 2.5 at the root, and 0.5 a few widths away.
fn steep_at(root: f64, width: f64) -> impl Fn(f64) -> f64 + Copy {
    move |x| 0.5 * (x - root) + 2.0 * width * ((x - root) / width).tanh()
}

/// The projection method with a unit step. The norm in (5.3) is |1 − F′(y)|.
fn unit_steps<'a>(f: impl Fn(f64) -> f64 + Send + Sync + 'a) -> Dafermos<'a> {
    Dafermos::new(move |x, y, out| out[0] = f(y[0]) + x[0] - y[0])
}

#[test]
fn a_hash_function_as_phi_does_not_agree() {
    // On a box, the signs of a hash at a corner often fit a solution by chance.
    for n in 1..4 {
        for set in [Bounds::free(n), Bounds::nonnegative(n), Bounds::uniform(n, 0.0, 2.0).unwrap()] {
            let f = visolve::map(n, |x, fx| fx.iter_mut().zip(x).for_each(|(fx, x)| *fx = x - 1.0));
            let problem = Problem::new(f, set).unwrap();
            let report = checker(&problem).unwrap().check(hashing()).unwrap();
            assert!(!report.agrees() && report.conversions.iter().all(|each| !each.agrees()), "{report}");
            assert_eq!(verdicts(&report), [Verdict::MapsOnly; 3], "{report}");
            assert!(report.to_string().contains("solved at 0 of 20 points"), "{report}");
        }
    }
}

#[test]
fn a_sample_that_solves_the_problem_is_no_evidence() {
    let problem = on_a_line(|x| x - 1.0, Bounds::free(1));
    let sampler = Sampler::at(vec![vec![1.0], vec![3.0]]);
    let checker = Checker::with_sampler(&problem, Automatic::exact, &sampler).unwrap();
    assert_eq!(checker.solution(), None);
    assert_eq!(checker.check(Phi::of(FrankWolfe)).unwrap().verdict(), Verdict::MapsOnly);
    let report = checker.check(Phi::of(Newton)).unwrap();
    assert!(report.agrees() && report.conversions[0].solved == 1, "{report}");
}

#[test]
fn a_difference_is_a_disagreement_even_with_nothing_solved() {
    let problem = on_a_line(|x| x - 1.0, Bounds::free(1));
    let shifted = Dafermos::new(|_, y, out| out[0] = y[0] + 9.0);
    let found = checker(&problem).unwrap().compare(Phi::of(FrankWolfe), shifted).unwrap();
    assert_eq!((found.verdict(), found.solved), (Verdict::Disagree, 0));
}

#[test]
fn a_g_that_diverges_near_the_solution_refutes_5_3() {
    let f = steep_at(20.6, 1.0);
    let problem = on_a_line(f, Bounds::nonnegative(1)).with_start([0.0]).unwrap();
    let by_own_back_end = Checker::new(&problem, || Nested::default().accuracy(1e-15)).unwrap();
    for checker in [checker(&problem).unwrap(), by_own_back_end] {
        assert!((checker.solution().unwrap()[0] - 20.6).abs() < 1e-6);
        let report = checker.check(unit_steps(f)).unwrap();
        let found = report.contraction.as_ref().unwrap();
        assert!(report.agrees() && found.refuted && (found.value - 1.5).abs() < 1e-3, "{report}");
        assert!((found.witness[3].1[0] - 20.6).abs() < 0.1);
    }
}

#[test]
fn a_narrow_region_of_divergence_is_found_in_any_units() {
    for (root, width) in [(20.6, 0.01), (-3e6, 1e4), (0.0, 1e-3), (1e-2, 1e-3)] {
        let f = steep_at(root, width);
        let wide_box = Bounds::uniform(1, root - 1e4 * width, root + 3e3 * width).unwrap();
        for problem in [Bounds::free(1), wide_box].map(|set| on_a_line(f, set)) {
            let found = checker(&problem).unwrap().check(unit_steps(f)).unwrap().contraction.unwrap();
            assert!(found.refuted && (found.value - 1.5).abs() < 0.05, "{root}: {found}");
        }
    }
}

#[test]
fn a_solution_far_smaller_than_the_region_is_sampled_at_its_own_size() {
    for (root, upper) in [(20.6, 1e6), (20.6, 1e10), (2e-5, f64::INFINITY)] {
        let f = steep_at(root, 0.02 * root);
        let problem = on_a_line(f, Bounds::uniform(1, 0.0, upper).unwrap());
        let found = checker(&problem).unwrap().check(unit_steps(f)).unwrap().contraction.unwrap();
        assert!(found.refuted && (found.value - 1.5).abs() < 0.05, "{root}, {upper}: {found}");

        let gentle = move |x: f64| 0.5 * (x - root);
        let problem = on_a_line(gentle, Bounds::uniform(1, 0.0, upper).unwrap());
        let report = checker(&problem).unwrap().check(unit_steps(gentle)).unwrap();
        assert!(report.agrees() && report.refuted() == Default::default(), "{report}");
        assert!((report.contraction.unwrap().value - 0.5).abs() < 1e-3);
    }
}

#[test]
fn other_faults_near_the_solution_are_found() {
    let bump = |x: f64| (1.0 - (10.0 * (x - 20.6)).powi(2)).max(0.0);
    let problem = on_a_line(|x| x - 20.6, Bounds::nonnegative(1));
    let checker = checker(&problem).unwrap();
    let off_the_diagonal =
        checker.check(Dafermos::new(|x, y, out| out[0] = x[0] - 20.6 + bump(y[0]))).unwrap();
    assert!(
        off_the_diagonal.identity.as_ref().unwrap().refuted
            && off_the_diagonal.verdict() == Verdict::Disagree
    );
    let falling = checker.check(Phi::new(|x, y, out| out[0] = (1.0 - 2.0 * bump(y[0])) * x[0])).unwrap();
    assert!(falling.refuted().patriksson, "{falling}");

    let dipping = on_a_line(|x| (x - 20.6) * (1.0 - 2.0 * bump(x)), Bounds::nonnegative(1));
    let refuted = |sampler: Sampler| sampler.survey(&dipping).unwrap().monotone.unwrap().refuted;
    assert!(!refuted(Sampler::new()) && refuted(Sampler::new().around([20.6])));
    let error = Sampler::new().around([1.0, 2.0]).points(&dipping).unwrap_err();
    assert!(error.to_string().contains("the solution to sample around"), "{error}");
}

#[test]
fn rounding_near_a_solution_refutes_nothing() {
    // F is the gradient of a convex function that is flat along (1, −1), and its terms cancel at a solution.
    for root in [0.0, 1e-9, 1.0, 1e5] {
        let size = f64::max(root, 1.0);
        let f = move |x: &[f64]| size * (((x[0] + x[1] - root) / size).exp() - 1.0);
        let problem = Problem::new(visolve::map(2, |x, fx| fx.fill(f(x))), Bounds::free(2)).unwrap();
        let g = Dafermos::new(|x, y, out| (0..2).for_each(|i| out[i] = f(y) + 30.0 * x[i] - 30.0 * y[i]));
        for seed in 0..10 {
            let sampler = Sampler::new().seed(seed).around([0.5 * root; 2]);
            let survey = sampler.survey(&problem).unwrap();
            assert!(
                !survey.monotone.unwrap().refuted && !survey.symmetric.unwrap().refuted,
                "{root}, {seed}"
            );
            let checker = Checker::with_sampler(&problem, Automatic::exact, &sampler).unwrap();
            let found = checker.compare(Phi::of(Projection::new(1.0 / 30.0)), g.clone()).unwrap();
            assert!(found.agrees(), "{root}, {seed}: {found}");
        }
    }
}

#[test]
fn a_problem_with_no_solution_is_sampled_around_the_start() {
    let problem = on_a_line(|x| 2.0 + x.sin(), Bounds::free(1));
    let checker = checker(&problem).unwrap();
    assert!(checker.solution().is_none() && checker.check(Phi::of(Projection::new(1.0))).unwrap().agrees());
}
