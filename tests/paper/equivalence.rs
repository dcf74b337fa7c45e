//! Theorem 5.7, and the checker's power to refute.

use visolve::approximation::{FrankWolfe, LinearizedJacobi, Projection};
use visolve::equivalence::{Checker, Dafermos, Formulation, Phi, Tseng, Verdict, built_in, checker};
use visolve::map::Affine;
use visolve::sampling::{Finding, Sampler};
use visolve::set::{Bounds, Constraints, Polyhedron, Simplex};
use visolve::{Matrix, Problem, Solver};

use crate::reference::*;
use crate::{assert_close, model, spiral};

const F: Cubic = ASYMMETRIC;

fn phi(x: &[f64], y: &[f64]) -> Vector {
    vector(|i| (2.0 + y[i]) * x[i].exp())
}

fn g(x: &[f64], y: &[f64]) -> Vector {
    vector(|i| phi(x, y)[i] + F.f(y)[i] - phi(y, y)[i])
}

fn writing(function: impl Fn(&[f64], &[f64]) -> Vector) -> impl Fn(&[f64], &[f64], &mut [f64]) {
    move |x, y, out| out.copy_from_slice(&function(x, y))
}

fn witness<'a>(finding: &'a Finding, name: &str) -> &'a [f64] {
    assert!(finding.refuted);
    &finding.witness.iter().find(|point| point.0 == name).unwrap().1
}

#[test]
fn theorem_5_7_the_three_forms_agree() {
    let rows = Constraints::nonnegative(3).with_row([(0, 1.0), (1, 1.0), (2, 1.0)], 1.0, 1.5).unwrap();
    let polyhedron = Polyhedron::new(rows.with_row([(0, 1.0), (1, -2.0)], -1.0, 0.2).unwrap()).unwrap();
    let affine =
        Problem::new(Affine::new(Matrix::dense(F.matrix).unwrap(), F.constant).unwrap(), polyhedron).unwrap();
    let files = ["nash5", "scarf10"].map(model);
    for problem in files.iter().map(|file| file.model().problem().unwrap()).chain([affine]) {
        let (checker, mut thorough) = (checker(&problem).unwrap(), 0);
        for phi in built_in(&problem) {
            let report = checker.check(phi).unwrap();
            assert!(
                report.verdict() != Verdict::Disagree
                    && report.conversions.iter().all(|conversion| conversion.max_difference() <= 1e-9),
                "{report}"
            );
            let compared = |conversion: &visolve::equivalence::Conversion| {
                conversion.solved >= 15 && conversion.iterates >= 3 && conversion.solutions.is_some()
            };
            thorough += usize::from(report.agrees() && report.conversions.iter().all(compared));
        }
        assert!(thorough >= 7, "{thorough}");
    }
}

#[test]
fn theorem_5_7_the_conversions_are_those_of_the_proof() {
    let problem = F.problem();
    let dafermos = Dafermos::from(Phi::new(writing(phi)));
    let tseng = Tseng::from(dafermos.clone());
    let back = Phi::from(tseng.clone());
    for (x, y) in samples().zip(samples().skip(1)) {
        assert_close(&dafermos.value(&problem, &x, &y).unwrap(), &g(&x, &y), 1e-13, "g");
        assert_close(
            &tseng.value(&problem, &x, &y).unwrap(),
            &minus(&phi(&x, &y), &phi(&y, &y)),
            1e-13,
            "Tseng's φ",
        );
        assert_eq!(back.value(&problem, &x, &y), tseng.value(&problem, &x, &y));
    }
}

#[test]
fn a_method_can_enter_the_cycle_in_any_form() {
    let problem = F.problem();
    let tseng = |x: &[f64], y: &[f64]| minus(&phi(x, y), &phi(y, y));
    let forms: [Formulation; 3] =
        [Phi::new(writing(phi)).into(), Dafermos::new(writing(g)).into(), Tseng::new(writing(tseng)).into()];
    let checker = checker(&problem).unwrap();
    for (index, form) in forms.iter().enumerate() {
        let report = checker.check(form.clone()).unwrap();
        assert!(report.agrees() && report.refuted() == Default::default(), "{report}");
        assert_eq!([report.conversions[0].from, report.conversions[2].to], [form.framework(); 2]);
        assert!(
            report
                .conversions
                .iter()
                .all(|conversion| conversion.findings().iter().all(|finding| finding.1.is_some()))
        );
        assert!(checker.compare(form.clone(), forms[(index + 1) % 3].clone()).unwrap().agrees());
    }
}

#[test]
fn a_wrong_conversion_is_caught() {
    // This g has g(x, x) = F(x), but φ's arguments are swapped in its weight.
    let wrong = |x: &[f64], y: &[f64]| vector(|i| F.f(y)[i] + (2.0 + x[i]) * (x[i].exp() - y[i].exp()));
    let problem = F.problem();
    let found =
        checker(&problem).unwrap().compare(Phi::new(writing(phi)), Dafermos::new(writing(wrong))).unwrap();
    assert!(!found.agrees() && found.findings().iter().all(|finding| finding.1.unwrap().refuted), "{found}");
    let (x, y) = (witness(found.maps.as_ref().unwrap(), "x"), witness(found.maps.as_ref().unwrap(), "y"));
    assert!(minus(&g(x, y), &wrong(x, y)).iter().any(|difference| difference.abs() > 0.1));

    let slightly = |x: &[f64], y: &[f64]| vector(|i| g(x, y)[i] + 1e-6 * (x[i] - y[i]));
    assert!(
        !checker(&problem)
            .unwrap()
            .compare(Phi::new(writing(phi)), Dafermos::new(writing(slightly)))
            .unwrap()
            .agrees()
    );
}

#[test]
fn a_g_that_is_not_f_on_the_diagonal_is_caught() {
    let wrong = |x: &[f64], y: &[f64]| vector(|i| g(x, y)[i] + (y[0] - 1.5).max(0.0));
    let problem = F.problem();
    let report = checker(&problem).unwrap().check(Dafermos::new(writing(wrong))).unwrap();
    assert!(!report.agrees() && witness(report.identity.as_ref().unwrap(), "x")[0] > 1.5, "{report}");
    assert_eq!(
        report.conversions.iter().map(|conversion| conversion.agrees()).collect::<Vec<_>>(),
        [true, false, true]
    );
    let error =
        Solver::new(visolve::method::successive(Dafermos::new(writing(wrong)))).solve(&problem).unwrap_err();
    assert!(error.to_string().contains("entry 0 of g(x, x) − F(x)"), "{error}");
}

#[test]
fn a_tseng_phi_that_is_not_zero_on_the_diagonal_is_caught() {
    let problem = F.problem();
    let report = checker(&problem).unwrap().check(Tseng::new(writing(phi))).unwrap();
    let x = witness(report.identity.as_ref().unwrap(), "x");
    assert!(!report.agrees() && !report.conversions[0].agrees() && phi(x, x)[0] > 1.0, "{report}");
    assert_eq!(
        report.refuted(),
        visolve::equivalence::Refuted { patriksson: false, dafermos: true, tseng: true }
    );
    assert!(Solver::new(visolve::method::successive(Tseng::new(writing(phi)))).solve(&problem).is_err());
}

#[test]
fn nothing_compared_is_not_agreement() {
    let problem = F.problem();
    let report = checker(&problem).unwrap().check(Dafermos::new(|_, _, out| out.fill(f64::NAN))).unwrap();
    assert!(!report.agrees() && report.conversions[0].max_difference() == f64::INFINITY);
    assert_eq!(report.assumptions.monotone, None);
    let only_at_the_center = Tseng::new(|x, y, out| out.fill(if x == y { 0.0 } else { f64::NAN }));
    assert!(!checker(&problem).unwrap().check(only_at_the_center).unwrap().agrees());
}

#[test]
fn several_solutions_are_compared_by_their_residuals() {
    // Every point of an edge solves every linear subproblem.
    let problem = Problem::new(
        visolve::map(3, |x, fx| fx.copy_from_slice(&[x[2], x[2], 2.0])),
        Simplex::unit(3).unwrap(),
    )
    .unwrap();
    let report =
        Checker::new(&problem, visolve::backend::Basic::default).unwrap().check(Phi::of(FrankWolfe)).unwrap();
    assert!(
        report.agrees() && report.conversions[0].solved == 20 && report.conversions[0].solutions.is_none(),
        "{report}"
    );
}

#[test]
fn runs_agree_where_subproblems_tie_or_have_no_solution() {
    for file in ["scarf_unstable", "mathiesen"].map(model) {
        let problem = file.model().problem().unwrap();
        for phi in built_in(&problem) {
            let report = checker(&problem).unwrap().check(phi).unwrap();
            let solved = report.conversions.iter().all(|conversion| conversion.solved > 0);
            assert_eq!(report.verdict(), if solved { Verdict::Agree } else { Verdict::MapsOnly }, "{report}");
        }
    }
}

#[test]
fn condition_5_3_has_its_known_values() {
    // For projection it is ‖I − γF′‖, and for linearized Jacobi the norm of the part off the diagonal.
    let problem = spiral([0.9, 0.4]);
    for (phi, norm) in [
        (Phi::of(Projection::new(0.1)), 0.9f64.sqrt()),
        (Phi::of(Projection::new(1.0)), 3.0),
        (Phi::of(LinearizedJacobi::new()), 3.0),
    ] {
        let found = checker(&problem).unwrap().check(phi).unwrap().contraction.unwrap();
        assert!((found.value - norm).abs() < 1e-2 && found.refuted == (norm > 1.0), "{found}");
    }
    assert_eq!(checker(&problem).unwrap().check(Phi::of(FrankWolfe)).unwrap().contraction, None);
}

#[test]
fn sampling_finds_one_bad_direction_among_many_and_only_within_the_set() {
    // F′ = I − (1 + 0.01)·11ᵀ/n has one eigenvalue of −0.01, which a simplex does not feel.
    let f =
        || visolve::map(40, |x, fx| (0..40).for_each(|i| fx[i] = x[i] - 1.01 * x.iter().sum::<f64>() / 40.0));
    let on_a_box =
        Sampler::new().survey(&Problem::new(f(), Bounds::uniform(40, -1.0, 1.0).unwrap()).unwrap()).unwrap();
    let step: Vec<f64> = witness(on_a_box.monotone.as_ref().unwrap(), "x")
        .iter()
        .zip(witness(on_a_box.monotone.as_ref().unwrap(), "z"))
        .map(|(x, z)| x - z)
        .collect();
    assert!(dot(&step, &step) - 1.01 * step.iter().sum::<f64>().powi(2) / 40.0 < 0.0);
    assert!((on_a_box.lipschitz.unwrap().value - 1.0).abs() < 1e-6 && !on_a_box.symmetric.unwrap().refuted);
    let on_a_simplex =
        Sampler::new().survey(&Problem::new(f(), Simplex::unit(40).unwrap()).unwrap()).unwrap();
    assert!(
        on_a_simplex.monotone.is_some_and(|modulus| !modulus.refuted && (modulus.value - 1.0).abs() < 1e-6)
    );

    let outside = Sampler::at(vec![vec![0.0; 2], vec![2.0; 2]]).survey(&spiral([0.0; 2])).unwrap_err();
    assert!(outside.to_string().contains("sample point 1"), "{outside}");
}

#[test]
fn units_offsets_and_fixed_variables_refute_nothing() {
    for (size, offset) in [(1.0, 0.0), (1e-8, 0.0), (1e8, 0.0), (1.0, 1e8)] {
        for skew in [0.0, 1.0] {
            let f = visolve::map(3, |x, fx| {
                let (a, b) = (x[0] / size, x[1] / size);
                fx.copy_from_slice(&[
                    a.exp() + a * b * b + skew * b + offset,
                    a * a * b + 3.0 * b + x[2] - skew * a,
                    b,
                ]);
            });
            let set = Bounds::new([0.0, 0.0, 0.3], [size, size, 0.3]).unwrap();
            let survey = Sampler::new().survey(&Problem::new(f, set).unwrap()).unwrap();
            assert_eq!(
                [survey.monotone, survey.symmetric, survey.definite].map(|finding| finding.unwrap().refuted),
                [false, skew > 0.0, false]
            );
        }
        let g = |x: f64, y: f64| x / size + 0.15 * (10.0 * y / size).sin() - 0.5;
        let problem = Problem::new(
            visolve::map(1, |x, fx| fx[0] = g(x[0], x[0])),
            Bounds::uniform(1, 0.0, size).unwrap(),
        )
        .unwrap();
        let found = checker(&problem)
            .unwrap()
            .check(Dafermos::new(|x, y, out| out[0] = g(x[0], y[0])))
            .unwrap()
            .contraction
            .unwrap();
        assert!((1.4..1.501).contains(&found.value), "{found}");
    }
    let far_from_the_start = visolve::map(1, |x, fx| fx[0] = (x[0] - 0.6).sqrt());
    assert!(
        Sampler::new()
            .points(&Problem::new(far_from_the_start, Bounds::uniform(1, 0.0, 1.0).unwrap()).unwrap())
            .is_ok()
    );
}
