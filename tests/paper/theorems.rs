//! The results that can be checked numerically, and the places where the text must not be taken literally.

use visolve::approximation::{
    Convex, FrankWolfe, GaussSeidel, Jacobi, LinearizedJacobi, Newton, Order, Original, Projection, Proximal,
    Sor,
};
use visolve::backend::{Automatic, Nested};
use visolve::equivalence::{Dafermos, Phi, built_in, checker};
use visolve::merit::{Gap, Objective};
use visolve::method::{self, Asynchronous, successive};
use visolve::set::Bounds;
use visolve::step::{Armijo, Exact, Fixed, Harker, Unit, asynchronous_bound, synchronous_bound};
use visolve::{Matrix, Method, PartialLinearization, Problem, Solver, Status};

use crate::reference::*;
use crate::{assert_close, iterates, spiral};

const T: Cubic = SYMMETRIC;

/// Approximations that are gradients of convex functions, if F is one.
fn potentials() -> Vec<Phi<'static>> {
    let steep = Convex::new(
        |x, _| x.iter().map(|x| x.exp()).sum(),
        |x, _, out| (0..3).for_each(|i| out[i] = x[i].exp()),
    );
    vec![
        Phi::of(FrankWolfe),
        Phi::of(Projection::new(3.0)),
        Phi::of(Newton),
        Phi::of(LinearizedJacobi::new()),
        Phi::of(Jacobi::new()),
        Phi::of(steep),
    ]
}

/// The next iterate from y, which is y itself if the method finds no step.
fn after(method: impl Method, cubic: Cubic, y: Vector) -> Vector {
    let found = iterates(method, &cubic.problem().with_start(y).unwrap(), 1).pop().unwrap();
    vector(|i| found[i])
}

fn exactly(phi: Phi) -> PartialLinearization {
    PartialLinearization::new(phi).backend(Automatic::exact())
}

fn length(x: Vector) -> f64 {
    dot(&x, &x).sqrt()
}

#[test]
fn theorem_3_1_the_subproblem_gives_descent_or_proves_optimality() {
    for phi in potentials() {
        for y in samples() {
            let direction = minus(&after(exactly(phi.clone()), T, y), &y);
            assert!(
                dot(&T.f(&y), &direction) < 0.0
                    && T.objective(&vector(|i| y[i] + 1e-4 * direction[i])) < T.objective(&y)
            );
        }
        let best = T.solution();
        assert!(dot(&T.f(&best), &minus(&after(exactly(phi), T, best), &best)).abs() < 1e-11);
    }
}

#[test]
fn theorem_3_2_with_a_search_on_t_every_potential_converges() {
    // This well is pseudo-convex, and not convex far from its centre.
    let well = |x: &[f64]| -(-dot(&minus(x, &[0.5; 3]), &minus(x, &[0.5; 3])) / 4.0).exp();
    let f = visolve::map(3, move |x, fx| (0..3).for_each(|i| fx[i] = -well(x) * (x[i] - 0.5) / 2.0))
        .with_objective(well);
    let pseudo_convex =
        Problem::new(f, Bounds::uniform(3, 0.0, 2.0).unwrap()).unwrap().with_start([2.0, 1.9, 0.1]).unwrap();
    let cases = potentials().into_iter().map(|phi| (phi, T.problem(), T.solution()));
    for (phi, problem, best) in cases {
        let found = iterates(exactly(phi).step(Exact::on(Objective)), &problem, 3000);
        assert!(found.windows(2).all(|pair| T.objective(&pair[1]) <= T.objective(&pair[0]) + 1e-14));
        assert_close(found.last().unwrap(), &best, 2e-3, "convex");
    }
    for phi in [Phi::of(FrankWolfe), Phi::of(Projection::new(3.0))] {
        let found = iterates(exactly(phi).step(Armijo::on(Objective)), &pseudo_convex, 500);
        assert_close(found.last().unwrap(), &[0.5; 3], 1e-6, "pseudo-convex");
    }
}

fn truncated(steps: u64) -> PartialLinearization<'static> {
    PartialLinearization::new(Newton).backend(Nested::new(method::frank_wolfe()).steps(steps))
}

#[test]
fn lemma_3_1_any_gain_in_the_subproblem_is_a_descent_direction() {
    let mut gains = 0;
    for (y, x) in samples().flat_map(|y| samples().chain([after(truncated(1), T, y)]).map(move |x| (y, x))) {
        let step = minus(&x, &y);
        let model = dot(&T.f(&y), &step) + 0.5 * dot(&step, &vector(|i| dot(&T.jacobian(&y)[i], &step)));
        assert!(model < 0.0 || x != after(truncated(1), T, y));
        if model < 0.0 {
            gains += 1;
            assert!(T.objective(&toward(&y, 1e-5, &x)) < T.objective(&y));
        }
    }
    assert!(gains > 200);
}

#[test]
fn theorem_3_3_any_number_of_inner_steps_converges() {
    for steps in [1, 2, 5] {
        let projections =
            Nested::new(PartialLinearization::new(Projection::new(1.0)).step(Harker)).steps(steps);
        let solution = Solver::new(truncated(1).backend(projections).step(Exact::on(Objective)))
            .solve(&T.problem())
            .unwrap();
        assert!(solution.is_solved(), "{solution}");
        assert_close(&solution.x, &T.solution(), 1e-8, "projections");
        let found = iterates(truncated(steps).step(Harker), &T.problem(), 3000);
        assert_close(found.last().unwrap(), &T.solution(), 2e-3, "Frank-Wolfe");
    }
}

#[test]
fn section_3_2_one_inner_frank_wolfe_step_is_a_frank_wolfe_iteration() {
    // A steep model stops short, so the outer search can only repeat Frank-Wolfe's if the model is flatter than T.
    let flat =
        PartialLinearization::new(Projection::new(2.0)).backend(Nested::new(method::frank_wolfe()).steps(1));
    let [ours, plain] =
        [flat.step(Harker), method::frank_wolfe()].map(|method| iterates(method, &T.problem(), 10).concat());
    assert_close(&ours, &plain, 1e-8, "iterates");
    for y in samples() {
        let (ours, plain) = (minus(&after(truncated(1), T, y), &y), minus(&vertex(T.f(&y)), &y));
        assert!((dot(&ours, &plain) / (length(ours) * length(plain)) - 1.0).abs() < 1e-12);
    }
}

#[test]
fn section_3_2_an_unbounded_linear_subproblem_truncates() {
    // The first vertex is 0. On the way there, the second entry of F turns negative.
    let f = visolve::map::Affine::new(Matrix::dense([[1.0, 0.0], [0.0, 4.0]]).unwrap(), [1.0, -3.0]).unwrap();
    let problem = Problem::new(f, Bounds::nonnegative(2)).unwrap().with_start([1.0, 1.0]).unwrap();
    assert_close(&iterates(truncated(5), &problem, 1)[1], &[0.4, 0.4], 1e-9, "one step");
}

#[test]
fn section_3_1_frank_wolfe_has_a_lower_bound() {
    let (least, problem) = (T.objective(&T.solution()), T.problem());
    for y in samples() {
        let bound = Objective::lower_bound(&problem, &y).unwrap();
        assert!(
            bound <= least
                && (bound - T.objective(&y) - dot(&T.f(&y), &minus(&vertex(T.f(&y)), &y))).abs() < 1e-12
        );
    }
    assert!(Objective::lower_bound(&problem, &T.solution()).unwrap() > least - 1e-11);
}

#[test]
fn section_4_1_sigma_1_is_jacobi() {
    // Chen and Meyer's function has the gradient t(f + σb), for two commodities that share two links.
    let cost = |first: f64, second: f64| [1.0 + (first + second).powi(2), 2.0 + 3.0 * (4.0 - first - second)];
    let f = visolve::map(2, move |x, fx| fx.fill(cost(x[0], x[1])[0] - cost(x[0], x[1])[1]));
    let problem =
        Problem::new(f, Bounds::uniform(2, 0.0, 2.0).unwrap()).unwrap().with_start([1.9, 1.2]).unwrap();
    let scaled = |sigma: f64| {
        let phi = Phi::new(move |x, y, out| {
            for i in 0..2 {
                let costs = cost(y[i] + sigma * (x[i] - y[i]), y[1 - i]);
                out[i] = costs[0] - costs[1];
            }
        });
        iterates(exactly(phi), &problem, 3).concat()
    };
    assert_close(
        &scaled(1.0),
        &iterates(exactly(Phi::of(Jacobi::new())), &problem, 3).concat(),
        1e-10,
        "σ = 1",
    );
    assert!((scaled(2.0)[2] - scaled(1.0)[2]).abs() > 0.1);
}

#[test]
fn theorem_4_1_steps_below_the_bounds_converge() {
    // T = ½xᵀ(I + 11ᵀ)x − 2·1ᵀx has K = 4, and Φ = ½‖x − y‖² has modulus 1.
    let f = visolve::map(3, |x, fx| (0..3).for_each(|i| fx[i] = x[i] + x.iter().sum::<f64>() - 2.0));
    let problem =
        Problem::new(f, Bounds::uniform(3, -50.0, 50.0).unwrap()).unwrap().with_start(START).unwrap();
    let fixed = |step: f64| PartialLinearization::new(Projection::new(1.0)).step(Fixed(step));
    let solves = |method: Box<dyn Method>, limit| {
        let solution = Solver::new(method).max_iterations(limit).solve(&problem).unwrap();
        solution.is_solved() && minus(&solution.x, &[0.5; 3]).iter().all(|error| error.abs() < 1e-8)
    };
    let together = synchronous_bound(1.0, 4.0).unwrap();
    assert_eq!(together, 0.5);
    assert!(
        solves(Box::new(fixed(0.99 * together)), 5000) && !solves(Box::new(fixed(1.01 * together)), 5000)
    );

    let delayed = asynchronous_bound(1.0, 4.0, 3, 8).unwrap();
    assert_eq!(delayed, 0.25 / 32.5);
    let run = |step: f64| Asynchronous::new(8, move || fixed(step));
    assert!(solves(Box::new(run(0.99 * delayed)), 5000));
    assert!((0..3).all(|seed| solves(Box::new(run(0.99 * delayed).replay(seed)), 5000)));
}

#[test]
fn section_4_3_newton_converges_quadratically() {
    let errors: Vec<f64> = iterates(successive(Newton), &T.problem(), 4)
        .iter()
        .map(|x| length(minus(x, &T.solution())))
        .collect();
    assert!(
        errors.windows(2).all(|pair| pair[1] <= 0.6 * pair[0] * pair[0] + 1e-13) && errors[4] < 1e-9,
        "{errors:?}"
    );
    assert!(errors[2] > 1e-6);
}

#[test]
fn section_4_3_a_sharp_minimum_is_reached_in_finitely_many_steps() {
    let sharp = Cubic { constant: [-12.0, 0.3, -11.0], ..T };
    for phi in potentials()
        .into_iter()
        .chain([Phi::of(Proximal::new(Original, 20.0)), Phi::of(Projection::new(0.05))])
    {
        let solution = Solver::new(exactly(phi).step(Armijo::on(Objective)))
            .tolerance(0.0)
            .solve(&sharp.problem())
            .unwrap();
        assert!(
            solution.is_solved() && solution.x == [2.0, 0.0, 2.0] && solution.iterations < 20,
            "{solution}"
        );
    }
}

#[test]
fn section_4_3_inner_steps_save_iterations_at_a_falling_rate() {
    let iterations = |steps| {
        Solver::new(method::truncated_newton(steps)).tolerance(1e-3).solve(&T.problem()).unwrap().iterations
    };
    let counts = [1, 2, 4, 8, 16].map(iterations);
    assert!(
        counts.windows(2).all(|pair| pair[1] < pair[0]) && counts[0] - counts[2] > counts[2] - counts[4],
        "{counts:?}"
    );
}

#[test]
fn theorem_5_1_minimizers_solve_the_inequality_and_conversely_if_t_is_convex() {
    let solution = visolve::solve(&T.problem()).unwrap();
    assert!(samples().all(|x| T.objective(&x) >= T.objective(&solution.x)
        && T.objective(&toward(&solution.x, 1e-3, &x)) >= T.objective(&solution.x)));
    // For T = −x² on [−1, 2], the minimizer 2 is a solution, and so are 0 and −1.
    let concave =
        Problem::new(visolve::map(1, |x, fx| fx[0] = -2.0 * x[0]), Bounds::uniform(1, -1.0, 2.0).unwrap())
            .unwrap();
    assert_eq!([2.0, 0.0, -1.0, 1.0].map(|x| concave.residual(&[x]).unwrap()), [0.0, 0.0, 0.0, 1.0]);
}

#[test]
fn theorem_5_2_a_contraction_converges_geometrically() {
    // With γ = 0.1 the projection step of the spiral has modulus ‖I − γF′‖ = √0.9.
    let found = iterates(PartialLinearization::new(Projection::new(0.1)), &spiral([0.9, 0.4]), 200);
    for (k, x) in found.iter().enumerate() {
        assert!(x[0].hypot(x[1]) <= 0.9f64.hypot(0.4) * 0.9f64.sqrt().powi(k as i32) * (1.0 + 1e-12));
    }
    assert!(found.len() == 201 && found[200][0].hypot(found[200][1]) > 1e-5);
}

/// Asserts that the solution of the asymmetric problem is the only fixed point among the samples.
fn only_the_solution_is_fixed(step: impl Fn(Vector) -> Vector) {
    let solution = ASYMMETRIC.solution();
    assert_close(&step(solution), &solution, 1e-11, "the solution");
    assert!(samples().all(|y| length(minus(&step(y), &y)) > 1e-3));
}

#[test]
fn theorem_5_3_solutions_are_the_fixed_points_of_any_projection() {
    for step in [0.05, 1.0, 30.0] {
        let metric = Matrix::dense(SYMMETRIC.matrix).unwrap();
        only_the_solution_is_fixed(|y| after(successive(Projection::in_norm(&metric, step)), ASYMMETRIC, y));
    }
}

#[test]
fn theorem_5_4_solutions_maximize_their_own_linear_gap() {
    let shortfall = |y: Vector| {
        dot(&ASYMMETRIC.f(&y), &minus(&y, &after(PartialLinearization::new(FrankWolfe), ASYMMETRIC, y)))
    };
    assert!(shortfall(ASYMMETRIC.solution()).abs() < 1e-11 && samples().all(|y| shortfall(y) > 1e-3));
}

/// Φ(x, y) = Σ (1 + yᵢ)·exp(xᵢ), and the largest L̃(·, y) with its maximizer.
fn largest_saddle_value(y: Vector) -> (f64, Vector) {
    let slope = vector(|i| ASYMMETRIC.f(&y)[i] - (1.0 + y[i]) * y[i].exp());
    let x = vector(|i| root(2.0, |x| (1.0 + y[i]) * x.exp() + slope[i]));
    ((0..3).map(|i| (1.0 + y[i]) * (y[i].exp() - x[i].exp()) + slope[i] * (y[i] - x[i])).sum(), x)
}

type Function = fn(&[f64], &[f64]) -> f64;
type Gradient = fn(&[f64], &[f64], &mut [f64]);

fn exponential() -> Convex<Function, Gradient> {
    Convex::new(
        |x, y| (0..3).map(|i| (1.0 + y[i]) * x[i].exp()).sum(),
        |x, y, out| (0..3).for_each(|i| out[i] = (1.0 + y[i]) * x[i].exp()),
    )
}

#[test]
fn theorem_5_5_the_generalized_gap_is_a_gap_function() {
    let (problem, metric) = (ASYMMETRIC.problem(), Matrix::dense(SYMMETRIC.matrix).unwrap());
    let auchmuty = Gap::auchmuty(
        |x| x.iter().map(|x| x.powi(4)).sum(),
        |x, out| (0..3).for_each(|i| out[i] = 4.0 * x[i].powi(3)),
    );
    for gap in [
        Gap::primal(),
        Gap::regularized(2.0),
        Gap::new(Projection::in_norm(&metric, 0.5)),
        auchmuty,
        Gap::new(exponential()),
    ] {
        let mut gap = gap.backend(Automatic::exact());
        assert!(gap.value(&problem, &ASYMMETRIC.solution()).unwrap().abs() < 1e-11);
        assert!(samples().all(|y| gap.value(&problem, &y).unwrap() > 1e-4));
    }
    let mut gap = Gap::new(exponential()).backend(Automatic::exact());
    assert!(samples().all(|y| (gap.value(&problem, &y).unwrap() - largest_saddle_value(y).0).abs() < 1e-11));
}

#[test]
fn theorem_5_6_solutions_maximize_their_own_saddle_function() {
    only_the_solution_is_fixed(|y| {
        let found = after(exactly(Phi::of(exponential())), ASYMMETRIC, y);
        assert_close(&found, &largest_saddle_value(y).1, 1e-10, "the maximizer");
        found
    });
}

#[test]
fn theorem_5_8_solutions_solve_their_own_subproblem() {
    for phi in built_in(&ASYMMETRIC.problem()).into_iter().skip(1) {
        only_the_solution_is_fixed(|y| after(exactly(phi.clone()), ASYMMETRIC, y));
    }
}

#[test]
fn correction_the_proximal_example_has_its_sign_reversed() {
    let problem = Problem::new(visolve::map(1, |x, fx| fx[0] = 0.5 * x[0]), Bounds::free(1))
        .unwrap()
        .with_start([1.0])
        .unwrap();
    let printed = Phi::new(|x, y, out| out[0] = 0.5 * x[0] + (y[0] - x[0]));
    assert_close(&iterates(exactly(printed), &problem, 2).concat(), &[1.0, 2.0, 4.0], 1e-9, "as printed");
    assert_close(
        &iterates(method::proximal_point(1.0), &problem, 2).concat(),
        &[1.0, 2.0 / 3.0, 4.0 / 9.0],
        1e-6,
        "corrected",
    );
}

#[test]
fn correction_theorem_5_7_does_not_carry_assumptions_over() {
    let problem = spiral([0.9, 0.4]);
    for phi in [Phi::of(Newton), Phi::of(FrankWolfe)] {
        let report = checker(&problem).unwrap().check(phi).unwrap();
        assert!(
            report.agrees()
                && report.refuted() == visolve::equivalence::Refuted { dafermos: true, ..Default::default() },
            "{report}"
        );
    }
}

#[test]
fn correction_a_direction_need_not_descend_on_a_gap() {
    let solve = |method, start| Solver::new(method).max_iterations(5000).solve(&spiral(start)).unwrap();
    let on_its_gap = solve(
        PartialLinearization::new(FrankWolfe).step(Armijo::on(Gap::primal())).backend(Automatic::new()),
        [0.3, 0.1],
    );
    assert!(!on_its_gap.is_solved() && on_its_gap.status == Status::Stalled, "{on_its_gap}");
    assert_eq!(solve(method::projection(1.0).step(Unit), [0.9, 0.4]).status, Status::IterationLimit);
    assert!(solve(method::projection(1.0), [0.9, 0.4]).is_solved());
}

#[test]
fn correction_the_gauss_seidel_phi_need_not_be_monotone() {
    let problem = spiral([0.9, 0.1]);
    for phi in [Phi::of(GaussSeidel::new(Order::Cyclic)), Phi::of(Sor::lower(1.0))] {
        let report = checker(&problem).unwrap().check(Dafermos::from(phi.clone())).unwrap();
        assert!(
            report
                .assumptions
                .monotone
                .as_ref()
                .is_some_and(|modulus| modulus.refuted && (modulus.value + 0.5).abs() < 1e-4),
            "{report}"
        );
        assert_close(&iterates(exactly(phi), &problem, 1)[1], &[0.3, -0.9], 1e-6, "block by block");
    }
}

#[test]
fn correction_a_fixed_step_is_at_most_1() {
    assert_eq!([synchronous_bound(5.0, 1.0), asynchronous_bound(50.0, 1.0, 2, 1)], [Ok(1.0), Ok(1.0)]);
    assert!(Solver::new(method::projection(1.0).step(Fixed(1.5))).solve(&T.problem()).is_err());
    assert!(synchronous_bound(0.0, 1.0).is_err() && asynchronous_bound(1.0, f64::NAN, 2, 1).is_err());
}

#[test]
fn correction_an_unbounded_set_has_infinite_gaps() {
    let f = visolve::map(1, |x, fx| fx[0] = x[0] - 1.0).with_objective(|x| 0.5 * x[0] * x[0] - x[0]);
    let problem = Problem::new(f, Bounds::nonnegative(1)).unwrap();
    assert_eq!(Objective::lower_bound(&problem, &[0.5]), Ok(f64::NEG_INFINITY));
    for method in [method::frank_wolfe(), method::simplicial_decomposition(), method::truncated_newton(4)] {
        assert_eq!(Solver::new(method).solve(&problem).unwrap().status, Status::Unbounded);
    }
}
