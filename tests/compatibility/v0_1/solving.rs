use std::time::Duration;

use visolve::approximation::{Newton, Order, Proximal};
use visolve::backend::{Automatic, Lemke};
use visolve::compare::Comparison;
use visolve::equivalence::{Dafermos, Phi, Tseng, checker};
use visolve::map::{Affine, AutoDiff, Formula, Pattern, Scalar, check_derivatives};
use visolve::merit::Gap;
use visolve::set::{Ball, Bounds, Constraints, HalfSpace, Polyhedron, Product, Simplex, from_projection};
use visolve::step::Armijo;
use visolve::study::{Change, Continuation, Search, Sensitivity, sweep};
use visolve::{
    Auto, Cancel, Diagnosis, Error, Matrix, PartialLinearization, Problem, QuadraticProgram, Solver, Status,
    method,
};

use super::{Outcome, f, near, problem};

#[test]
fn settings_and_statuses() -> Outcome {
    let (cancel, mut seen) = (Cancel::new(), 0);
    let solution = Solver::new(Auto::new())
        .tolerance(1e-10)
        .max_iterations(100)
        .time_limit(Duration::from_secs(600))
        .threads(1)
        .cancel_on(&cancel)
        .observer(|progress| seen = progress.iteration)
        .solve_from(&problem(), &[1.0, 1.0])?;
    assert!(
        solution.is_solved()
            && solution.residual <= 1e-10
            && seen == solution.iterations
            && solution.counts.evaluations > 0
    );
    near(&solution.x, &[0.0, 0.5]);
    let cut = Solver::new(Auto::new()).max_iterations(0).solve(&problem())?;
    assert!(cut.status == Status::IterationLimit && !cut.advice.is_empty());
    assert_eq!(Diagnosis::new(&problem(), &cut).worst[0].index, 1);
    assert!(matches!(Problem::new(visolve::map(2, f), Bounds::free(3)), Err(Error::Dimension { .. })));
    Ok(())
}

#[test]
fn maps() -> Outcome {
    struct Cube;
    impl Formula for Cube {
        fn evaluate<T: Scalar>(&self, x: &[T], fx: &mut [T]) {
            fx[0] = x[0].powi(3) + x[0] - 10.0;
        }
    }
    let automatic = AutoDiff::new(1, Cube).with_pattern(Pattern::new(1, [(0, 0)])?);
    assert!(check_derivatives(&automatic, &[1.0])?.error < 1e-6);
    let given =
        visolve::map(1, |x, fx| fx[0] = x[0] - 2.0).with_sparse_jacobian(|_, entries| entries.add(0, 0, 1.0));
    let affine = Affine::new(Matrix::sparse(visolve::sprs::CsMat::eye(1))?, [-2.0])?;
    for map in [&automatic as &dyn visolve::Map, &given, &affine] {
        near(&visolve::solve(&Problem::new(map, Bounds::nonnegative(1))?)?.x, &[2.0]);
    }
    Ok(())
}

#[test]
fn sets_and_programs() -> Outcome {
    let budget = Constraints::nonnegative(2).with_row([(0, 1.0), (1, 1.0)], 1.0, 1.0)?;
    let set = Product::new()
        .with(Simplex::unit(1)?)
        .with(Ball::new([0.0], 2.0)?)
        .with(HalfSpace::new([1.0], 3.0)?)
        .with(from_projection(1, |x| x[0] = x[0].min(4.0)))
        .with(Polyhedron::new(budget.clone())?);
    let toward_nine = visolve::map(6, |x, fx| (0..6).for_each(|i| fx[i] = x[i] - 9.0));
    near(&visolve::solve(&Problem::new(toward_nine, set)?)?.x, &[1.0, 2.0, 3.0, 4.0, 0.5, 0.5]);

    let program = QuadraticProgram::new(Matrix::dense([[1.0, 0.0], [0.0, 3.0]])?, [0.0, 0.0], budget)?;
    let visolve::Solution { x, multipliers, .. } = program.solve()?;
    near(&[x[0], multipliers.unwrap().rows[0], program.objective(&x)?], &[0.75, 0.75, 0.375]);
    let outcome = program.outcome(&Solver::new(program.method()).solve(&program.problem()?)?.x)?;
    near(&[outcome.x[0], outcome.rows[0], outcome.objective], &[0.75, 0.75, 0.375]);
    Ok(())
}

#[test]
fn methods() -> Outcome {
    let composed = PartialLinearization::new(Proximal::new(Newton, 0.1))
        .backend(Lemke::new())
        .step(Armijo::on(Gap::regularized(1.0)).non_monotone(3));
    let comparison = Comparison::new()
        .time_limit(Duration::from_secs(600))
        .with("composed", composed)
        .with("named", method::Named::find("sor").ok_or("no such method")?.build())
        .with("blocks", method::gauss_seidel(Order::Cyclic).backend(Automatic::new()))
        .with("first order", method::Anderson::new(method::GoldenRatio::new()));
    let runs = comparison.run(&problem())?.runs;
    assert_eq!(runs.len(), 4);
    runs.iter().for_each(|run| near(&run.solution.x, &[0.0, 0.5]));
    near(&[Gap::primal().value(&problem(), &[0.0, 0.0])?], &[1.1]);
    Ok(())
}

#[test]
fn theorem_5_7() -> Outcome {
    let problem = problem();
    let checker = checker(&problem)?;
    assert!(
        checker.check(Phi::of(Newton))?.agrees()
            && checker.check(Dafermos::new(|x, _, out| f(x, out)))?.agrees()
    );
    assert!(!checker.check(Tseng::new(|x, _, out| out.copy_from_slice(x)))?.agrees());
    Ok(())
}

#[test]
fn studies() -> Outcome {
    let at = |&target: &f64| {
        Problem::new(visolve::map(1, move |x, fx| fx[0] = 2.0 * x[0] - target), Bounds::free(1)).unwrap()
    };
    let solution = Continuation::default().solve(&at(&4.0))?;
    near(&Sensitivity::new(&at(&4.0), &solution)?.forward(&Change::of_map([-1.0]))?, &[0.5]);
    near(&sweep(&[2.0, 6.0], 2, |target| visolve::solve(&at(target)).unwrap().x[0]), &[1.0, 3.0]);
    assert_eq!(Search::new(5).seed(1).run(&at(&4.0))?.distinct[0].starts, 5);
    Ok(())
}
