//! The first iterates of each method, against its formula written out here.

use visolve::approximation::{Convex, Linear, Newton, Order, Original, Projection, Proximal};
use visolve::backend::{Automatic, Dual, Nested, Simplicial};
use visolve::equivalence::{Dafermos, Phi, Tseng};
use visolve::method::{self, successive};
use visolve::set::{Constraints, Polyhedron, Simplex};
use visolve::step::{Fixed, Unit};
use visolve::{Matrix, Method, PartialLinearization, Problem};

use crate::reference::*;
use crate::{assert_close, iterates};

const F: Cubic = ASYMMETRIC;

#[track_caller]
fn follows(cubic: Cubic, method: impl Method, mut formula: impl FnMut(Vector) -> Vector) {
    let (name, found, mut expected) =
        (method.name().to_owned(), iterates(method, &cubic.problem(), 3), START);
    assert_eq!(found.len(), 4, "{name}");
    for found in &found[1..] {
        expected = formula(expected);
        assert_close(found, &expected, 1e-9, &name);
    }
}

/// With no search, and subproblems solved to rounding.
fn plain(method: PartialLinearization) -> PartialLinearization {
    method.backend(Automatic::exact()).step(Unit)
}

/// The linearization method of A(y), given entry by entry from the Jacobian.
fn with_matrix(entry: impl Fn(&Square, usize, usize) -> f64) -> impl FnMut(Vector) -> Vector {
    move |y| solve(linearized(F.f(&y), square(|i, j| entry(&F.jacobian(&y), i, j)), y))
}

#[test]
fn frank_wolfe() {
    follows(SYMMETRIC, method::frank_wolfe(), |y| frank_wolfe_step(|x| SYMMETRIC.f(x), y));
}

#[test]
fn regularized_frank_wolfe() {
    let f = |x: &[f64]| SYMMETRIC.f(x);
    follows(SYMMETRIC, method::regularized_frank_wolfe(1.5), |y| {
        on_segment(f, y, clamped(vector(|i| y[i] - f(&y)[i] / 1.5)))
    });
}

#[test]
fn nonlinear_proximal_descent() {
    let formula = |y: Vector| clamped(vector(|i| y[i] - (F.f(&y)[i] / 3.0).asinh()));
    let slope =
        |x: &[f64], y: &[f64], out: &mut [f64]| (0..3).for_each(|i| out[i] = 3.0 * (x[i] - y[i]).sinh());
    follows(F, plain(successive(Tseng::new(slope))), formula);
    let potential = Convex::new(|x, y| (0..3).map(|i| 3.0 * (x[i] - y[i]).cosh()).sum(), slope);
    follows(F, plain(successive(potential)), formula);
}

#[test]
fn a_phi_or_a_g_of_your_own() {
    let phi = |x: &[f64], y: &[f64]| vector(|i| (2.0 + y[i]) * x[i].exp());
    let g = move |x: &[f64], y: &[f64]| vector(|i| phi(x, y)[i] + F.f(y)[i] - phi(y, y)[i]);
    follows(F, plain(successive(Phi::new(|x, y, out| out.copy_from_slice(&phi(x, y))))), |y| {
        solve(|x| g(x, &y))
    });
    follows(F, plain(successive(Dafermos::new(|x, y, out| out.copy_from_slice(&g(x, y))))), |y| {
        solve(|x| g(x, &y))
    });
}

#[test]
fn proximal_point() {
    follows(F, plain(method::proximal_point(0.7)), |y| {
        solve(|x| vector(|i| F.f(x)[i] + 0.7 * (x[i] - y[i])))
    });
}

#[test]
fn projection() {
    follows(F, plain(method::projection(0.3)), |y| clamped(vector(|i| y[i] - 0.3 * F.f(&y)[i])));
}

#[test]
fn projection_with_a_search_on_the_gap() {
    let pushed = |y: &[f64]| clamped(vector(|i| y[i] - 2.0 * F.f(y)[i]));
    let gap = |y: &[f64]| {
        dot(&F.f(y), &minus(y, &pushed(y))) - dot(&minus(y, &pushed(y)), &minus(y, &pushed(y))) / 4.0
    };
    let mut shortest: f64 = 1.0;
    follows(F, method::projection(2.0), |y| {
        let length = (0..)
            .map(|k| 0.5f64.powi(k))
            .find(|t| gap(&toward(&y, *t, &pushed(&y))) <= (1.0 - 1e-4 * t) * gap(&y))
            .unwrap();
        shortest = shortest.min(length);
        toward(&y, length, &pushed(&y))
    });
    assert!(shortest < 1.0);
}

#[test]
fn projection_in_a_g_norm() {
    let metric = Matrix::dense(SYMMETRIC.matrix).unwrap();
    follows(
        F,
        successive(Projection::in_norm(&metric, 0.4)),
        with_matrix(|_, i, j| SYMMETRIC.matrix[i][j] / 0.4),
    );
    let first = F.jacobian(&START);
    follows(F, plain(method::g_norm_projection()), with_matrix(|_, i, j| 0.5 * (first[i][j] + first[j][i])));
}

#[test]
fn scaled_gradient_projection() {
    let f = |x: &[f64]| SYMMETRIC.f(x);
    let scaled = |y: Vector| clamped(vector(|i| y[i] - 1.5 * f(&y)[i] / SYMMETRIC.jacobian(&y)[i][i]));
    follows(SYMMETRIC, method::scaled_gradient_projection(1.5), |y| on_segment(f, y, scaled(y)));
    let own =
        Linear::new(|y| Ok(Matrix::diagonal((0..3).map(|i| SYMMETRIC.jacobian(y)[i][i] / 1.5).collect())));
    follows(SYMMETRIC, successive(own), scaled);
}

#[test]
fn newton() {
    follows(F, plain(method::newton()), with_matrix(|a, i, j| a[i][j]));
    let with_a_term = successive(Proximal::new(Newton, 0.5)).step(Fixed(0.6));
    let mut full = with_matrix(|a, i, j| a[i][j] + if i == j { 0.5 } else { 0.0 });
    follows(F, with_a_term, |y| toward(&y, 0.6, &full(y)));
}

#[test]
fn truncated_newton() {
    let f = |x: &[f64]| SYMMETRIC.f(x);
    follows(SYMMETRIC, method::truncated_newton(3), |y| {
        let model = linearized(f(&y), SYMMETRIC.jacobian(&y), y);
        on_segment(f, y, (0..3).fold(y, |x, _| frank_wolfe_step(&model, x)))
    });
}

#[test]
fn truncation_at_a_falling_error() {
    let backend = Nested::new(PartialLinearization::new(Projection::new(0.1))).falling_error(0.3);
    let (mut count, mut steps) = (0.0, Vec::new());
    follows(F, PartialLinearization::new(Newton).backend(backend), |y| {
        let model = linearized(F.f(&y), F.jacobian(&y), y);
        let pushed = |x: Vector, step: f64| clamped(vector(|i| x[i] - step * model(&x)[i]));
        let residual =
            |x: Vector| minus(&x, &pushed(x, 1.0)).into_iter().fold(0.0, |most, entry| entry.abs().max(most));
        count += 1.0;
        let mut run = std::iter::successors(Some(y), |&x| Some(pushed(x, 0.1))).enumerate();
        let (made, x) = run.find(|&(_, x)| residual(x) <= 0.3 / count * residual(y)).unwrap();
        steps.push(made);
        x
    });
    assert!(steps[0] > 1 && steps[2] > steps[0], "{steps:?}");
}

#[test]
fn quasi_newton() {
    let mut a = F.jacobian(&START);
    follows(F, plain(method::quasi_newton()), |y| {
        let x = solve(linearized(F.f(&y), a, y));
        let (s, d) = (minus(&x, &y), minus(&F.f(&x), &F.f(&y)));
        a = square(|i, j| a[i][j] + (d[i] - dot(&a[i], &s)) * s[j] / dot(&s, &s));
        x
    });
}

#[test]
fn bfgs() {
    let (f, mut a) = (|x: &[f64]| SYMMETRIC.f(x), square(|i, j| f64::from(i == j)));
    follows(SYMMETRIC, method::bfgs(), |y| {
        let x = on_segment(f, y, solve(linearized(f(&y), a, y)));
        let (s, d) = (minus(&x, &y), minus(&f(&x), &f(&y)));
        let image = vector(|i| dot(&a[i], &s));
        a = square(|i, j| a[i][j] + d[i] * d[j] / dot(&d, &s) - image[i] * image[j] / dot(&image, &s));
        x
    });
}

#[test]
fn symmetrized_newton() {
    follows(F, plain(method::symmetrized_newton()), with_matrix(|a, i, j| 0.5 * (a[i][j] + a[j][i])));
}

/// Projected SOR on the linearization, a variable at a time.
fn relaxation(omega: f64, order: [usize; 3]) -> impl FnMut(Vector) -> Vector {
    move |y| {
        order.iter().fold(y, |mut x, &i| {
            x[i] = (y[i] - omega * linearized(F.f(&y), F.jacobian(&y), y)(&x)[i] / F.jacobian(&y)[i][i])
                .clamp(0.0, 2.0);
            x
        })
    }
}

#[test]
fn sor() {
    follows(F, plain(method::sor(1.3)), relaxation(1.3, [0, 1, 2]));
    follows(F, plain(method::sor_upper(0.8)), relaxation(0.8, [2, 1, 0]));
}

#[test]
fn linearized_gauss_seidel() {
    follows(F, plain(method::linearized_gauss_seidel()), relaxation(1.0, [0, 1, 2]));
}

#[test]
fn linearized_jacobi() {
    follows(F, plain(method::linearized_jacobi()), |y| {
        clamped(vector(|i| y[i] - F.f(&y)[i] / F.jacobian(&y)[i][i]))
    });
}

#[test]
fn linearizations_see_through_totals() {
    // F′ = I + 11ᵀ + a corner, given once with a total and once in full.
    let full = square(|i, j| 1.0 + f64::from(i == j) + 0.4 * f64::from(i == 0 && j == 2));
    let ones = |rows: usize, columns: usize| {
        let mut entries = visolve::Triplets::new(rows, columns);
        (0..3).for_each(|k| entries.add(k % rows, k % columns, 1.0));
        entries.build().unwrap()
    };
    let with_total =
        Matrix::dense(square(|i, j| full[i][j] - 1.0)).unwrap().with_totals(ones(3, 1), ones(1, 3)).unwrap();
    for name in
        ["sor", "sor-upper", "linearized-jacobi", "symmetrized-newton", "quasi-newton", "gauss-seidel"]
    {
        let [a, b] = [with_total.clone(), Matrix::dense(full).unwrap()].map(|matrix| {
            let f = visolve::map::Affine::new(matrix, [-3.0, -4.0, -2.5]).unwrap();
            let problem = Problem::new(f, visolve::set::Bounds::nonnegative(3)).unwrap();
            iterates(method::Named::find(name).unwrap().build(), &problem, 1).concat()
        });
        assert_close(&a, &b, 1e-12, name);
    }
}

fn in_turn(y: Vector, order: &[usize]) -> Vector {
    order.iter().fold(y, |mut x, &i| {
        x[i] = reply(|x| F.f(x), x, i);
        x
    })
}

#[test]
fn jacobi() {
    follows(F, plain(method::jacobi()), |y| vector(|i| reply(|x| F.f(x), y, i)));
}

#[test]
fn gauss_seidel() {
    follows(F, plain(method::gauss_seidel(Order::Cyclic)), |y| in_turn(y, &[0, 1, 2]));
}

#[test]
fn essentially_cyclic_gauss_seidel() {
    let mut turns = [&[1, 0][..], &[1, 2], &[1, 0]].into_iter();
    follows(F, plain(method::gauss_seidel(Order::EssentiallyCyclic(vec![1, 0, 1, 2]))), |y| {
        in_turn(y, turns.next().unwrap())
    });

    // Each shuffled sweep is one of the six, and not always the same.
    let orders = [[0, 1, 2], [0, 2, 1], [1, 0, 2], [1, 2, 0], [2, 0, 1], [2, 1, 0]];
    let first_order = |seed| {
        let x = iterates(plain(method::gauss_seidel(Order::Shuffled(seed))), &F.problem(), 1).remove(1);
        orders
            .iter()
            .position(|order| minus(&x, &in_turn(START, order)).iter().all(|error| error.abs() < 1e-9))
            .unwrap()
    };
    assert!((1..8).map(first_order).collect::<Vec<_>>().iter().any(|&order| order != first_order(0)));
}

#[test]
fn gauss_southwell() {
    follows(F, plain(method::gauss_seidel(Order::GaussSouthwell)), |y| {
        let gap = |i: usize| F.f(&y)[i] * (y[i] - vertex(F.f(&y))[i]);
        in_turn(y, &[(0..3).max_by(|&i, &j| gap(i).total_cmp(&gap(j))).unwrap()])
    });
}

#[test]
fn asynchronous_with_no_delay() {
    let synchronized = |y: Vector| toward(&y, 0.4, &vector(|i| reply(|x| F.f(x), y, i)));
    let method =
        || method::Asynchronous::new(1, || plain(successive(Original)).step(Fixed(0.4))).iteration_length(1);
    follows(F, method(), synchronized);
    follows(F, method().replay(3), synchronized);
}

/// The solution on the hull of some points, by many steps between the best and the worst of those in use.
fn on_hull(points: &[Vector]) -> (Vector, Vec<f64>) {
    let mut weights = vec![1.0 / points.len() as f64; points.len()];
    let point = |weights: &[f64]| {
        vector(|i| points.iter().zip(weights).map(|(point, weight)| weight * point[i]).sum())
    };
    for _ in 0..50_000 {
        let costs: Vec<f64> =
            points.iter().map(|column| dot(column, &SYMMETRIC.f(&point(&weights)))).collect();
        let by_cost = |a: &usize, b: &usize| costs[*a].total_cmp(&costs[*b]);
        let best = (0..points.len()).min_by(by_cost).unwrap();
        let worst = (0..points.len()).filter(|&k| weights[k] > 0.0).max_by(by_cost).unwrap();
        let shift = (0.02 * (costs[worst] - costs[best])).min(weights[worst]);
        weights[worst] -= shift;
        weights[best] += shift;
    }
    (point(&weights), weights)
}

fn decomposition(vertices: usize) -> PartialLinearization<'static> {
    PartialLinearization::new(Original).backend(Simplicial::new(Automatic::exact()).restricted(vertices))
}

#[test]
fn simplicial_decomposition() {
    let mut points = vec![START];
    follows(SYMMETRIC, decomposition(usize::MAX), |y| {
        points.push(vertex(SYMMETRIC.f(&y)));
        on_hull(&points).0
    });
}

#[test]
fn restricted_simplicial_decomposition() {
    follows(SYMMETRIC, decomposition(1), |y| frank_wolfe_step(|x| SYMMETRIC.f(x), y));
    let (mut points, mut weights, mut replaced) = (vec![START], vec![1.0], false);
    follows(SYMMETRIC, decomposition(2), |y| {
        if points.len() == 3 {
            points.remove(if weights[1] < weights[2] { 1 } else { 2 });
            (points[0], replaced) = (y, true);
        }
        points.push(vertex(SYMMETRIC.f(&y)));
        let x;
        (x, weights) = on_hull(&points);
        x
    });
    assert!(replaced);
}

#[test]
fn subproblems_through_their_dual() {
    // With the entropy as Φ, the step on a simplex multiplies each weight by exp(−F) and rescales.
    let entropy = || Phi::new(|x, _, out| (0..3).for_each(|i| out[i] = x[i].ln()));
    let f = || visolve::map(3, |x, fx| fx.copy_from_slice(&F.f(x)));
    let (start, dual) = ([0.5, 0.2, 0.3], || Dual::new(Automatic::exact()));
    let problem = Problem::new(f(), Simplex::unit(3).unwrap()).unwrap().with_start(start).unwrap();
    let found = iterates(PartialLinearization::new(entropy()).backend(dual()), &problem, 3);
    assert_eq!(found.len(), 4);
    for pair in found.windows(2) {
        let weights = vector(|i| pair[0][i] * (-F.f(&pair[0])[i]).exp());
        assert_close(&pair[1], &weights.map(|weight| weight / weights.iter().sum::<f64>()), 1e-10, "entropy");
    }

    // Rows that bind and rows that do not, against the primal back end.
    let rows = Constraints::nonnegative(3)
        .with_row([(0, 1.0), (1, 1.0)], 0.2, 1.1)
        .unwrap()
        .with_row([(0, 1.0), (2, 2.0)], 1.0, 5.0)
        .unwrap();
    let problem = Problem::new(f(), Polyhedron::new(rows).unwrap()).unwrap().with_start(start).unwrap();
    let scaled = || PartialLinearization::new(Projection::diagonal([3.0, 2.0, 5.0]));
    assert_close(
        &iterates(scaled().backend(dual()), &problem, 5).concat(),
        &iterates(scaled(), &problem, 5).concat(),
        1e-10,
        "rows",
    );
}

#[test]
fn extragradient_and_golden_ratio() {
    // They choose their own steps, which the observer reports.
    let with_steps = |method: Box<dyn Method>| {
        let mut steps = Vec::new();
        let solver = visolve::Solver::new(method).max_iterations(3);
        _ = solver.observer(|progress| steps.push(progress.step_length)).solve(&F.problem()).unwrap();
        steps.into_iter().skip(1)
    };
    let (pushed, named) = (
        |from: Vector, step: f64, at: Vector| clamped(vector(|i| from[i] - step * F.f(&at)[i])),
        |name| method::Named::find(name).unwrap().build(),
    );
    let mut steps = with_steps(named("extragradient"));
    follows(F, named("extragradient"), |y| {
        let step = steps.next().unwrap();
        pushed(y, step, pushed(y, step, y))
    });
    let (mut steps, mut average) = (with_steps(named("golden-ratio")), START);
    follows(F, named("golden-ratio"), |y| {
        average = vector(|i| (0.5 * y[i] + average[i]) / 1.5);
        pushed(average, steps.next().unwrap(), y)
    });
}
