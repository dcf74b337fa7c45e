//! Bad input is an error that names the place.

use vi_core::approximation::{FrankWolfe, Newton, Projection, Proximal};
use vi_core::backend::ClosedForm;
use vi_core::map::{Affine, Closure, Pattern};
use vi_core::merit::{Gap, Objective};
use vi_core::method::Extragradient;
use vi_core::set::{Ball, Bounds, HalfSpace, Simplex, from_projection};
use vi_core::step::{Armijo, Fixed};
use vi_core::{Error, Matrix, Method, PartialLinearization, Problem, Solver, map};

use crate::driver::OnlyOracle;
use crate::spiral;

const NAN: f64 = f64::NAN;
const INF: f64 = f64::INFINITY;

#[track_caller]
fn refused<T>(result: Result<T, Error>, words: &str) {
    let message = result.err().expect("an error").to_string();
    assert!(message.contains(words), "{message:?} does not contain {words:?}");
}

fn shifted(n: usize) -> Closure<'static> {
    map(n, |x, fx| (0..x.len()).for_each(|i| fx[i] = x[i] - 1.0))
}

#[test]
fn bad_sets() {
    assert_eq!(
        Bounds::new([0.0, 2.0], [1.0, 1.0]),
        Err(Error::CrossedBounds { index: 1, lower: 2.0, upper: 1.0 })
    );
    refused(Bounds::new([INF], [INF]), "variable 0");
    refused(Bounds::new([0.0, NAN], [1.0, 1.0]), "entry 1 of the lower bounds is NaN");
    refused(Bounds::new([0.0], [1.0, 1.0]), "upper bounds has size 2, where 1");
    refused(Simplex::new(3, -1.0), "empty");
    refused(Simplex::unit(0), "empty");
    refused(Simplex::new(3, NAN), "total of a simplex is NaN");
    refused(Ball::new([0.0], -1.0), "empty");
    refused(Ball::new([0.0, INF], 1.0), "entry 1 of the center");
    refused(HalfSpace::new([0.0, 0.0], -1.0), "empty");
    refused(HalfSpace::new([1.0], NAN), "offset");
}

#[test]
fn bad_maps_and_problems() {
    refused(Matrix::dense([vec![1.0, 2.0], vec![3.0]]), "has size 1, where 2");
    refused(
        Affine::new(Matrix::dense([[1.0, 2.0], [NAN, 4.0]]).unwrap(), [0.0, 0.0]),
        "entry (1, 0) of the matrix is NaN",
    );
    refused(Affine::new(Matrix::diagonal(vec![1.0]), [0.0, 0.0]), "constant term has size 2");
    refused(Pattern::new(2, [(0, 2)]), "entry (0, 2)");
    refused(Problem::new(shifted(2), Bounds::free(3)), "the set has size 3, where 2");
    refused(Problem::new(shifted(0), Bounds::free(0)), "dimension");
    refused(
        Problem::new(shifted(2).with_pattern(Pattern::new(3, []).unwrap()), Bounds::free(2)),
        "pattern has size 3",
    );
    refused(
        solve(Extragradient::new(), Problem::new(shifted(1), from_projection(1, |x| x[0] = NAN)).unwrap()),
        "projection of the start is NaN",
    );
    refused(spiral().with_start([0.0, NAN]), "entry 1 of the start");
    refused(Solver::new(Extragradient::new()).solve_from(&spiral(), &[0.0]), "the start has size 1");
    refused(Solver::new(Extragradient::new()).tolerance(NAN).solve(&spiral()), "the tolerance is NaN");
}

fn solve(method: impl Method, problem: Problem) -> Result<vi_core::Solution, Error> {
    Solver::new(method).solve(&problem)
}

#[test]
fn bad_jacobians() {
    let newton =
        |f: Closure| solve(PartialLinearization::new(Newton), Problem::new(f, Bounds::free(2)).unwrap());
    refused(
        newton(shifted(2).with_jacobian(|_| Ok(Matrix::diagonal(vec![1.0; 3])))),
        "the Jacobian has size 3, where 2",
    );
    refused(newton(shifted(2).with_sparse_jacobian(|_, entries| entries.add(5, 0, 1.0))), "entry (5, 0)");
}

#[test]
fn bad_parameters() {
    let projection = || PartialLinearization::new(Projection::new(1.0));
    refused(solve(PartialLinearization::new(Projection::new(0.0)), spiral()), "in a gap) is 0");
    refused(
        solve(PartialLinearization::new(Projection::diagonal([1.0, -1.0])), spiral()),
        "entry 1 of the diagonal",
    );
    refused(solve(PartialLinearization::new(Proximal::new(Newton, -1.0)), spiral()), "proximal weight");
    refused(solve(projection().step(Fixed(1.5)), spiral()), "at most 1");
    refused(solve(projection().step(Armijo::on(Gap::primal()).non_monotone(0)), spiral()), "memory");
}

#[test]
fn a_mismatch_says_what_would_work() {
    let only_projection = Problem::new(shifted(1), from_projection(1, |_| {})).unwrap();
    refused(solve(PartialLinearization::new(FrankWolfe), only_projection), "extragradient");
    refused(solve(Extragradient::new(), Problem::new(shifted(1), OnlyOracle).unwrap()), "frank-wolfe");
    refused(solve(PartialLinearization::new(Newton).backend(ClosedForm::new()), spiral()), "Nested");
    refused(solve(PartialLinearization::new(Newton).step(Armijo::on(Objective)), spiral()), "with_objective");
}
