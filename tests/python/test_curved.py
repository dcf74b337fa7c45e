import pickle

import numpy as np
import pytest
import scipy.sparse as sp

import visolve
from visolve import approximation, backend, linear, sets


def nearest(feasible, target, **more):
    solution = visolve.solve(
        lambda x: x - target, np.zeros_like(target), set=pickle.loads(pickle.dumps(feasible)), **more
    )
    assert solution.success, solution.message
    return solution


@pytest.mark.parametrize(
    "feasible, target, expected",
    [
        (sets.SecondOrderCone(3), [1.0, 3, 4], [3, 1.8, 2.4]),
        (sets.SecondOrderCone(2, slope=2), [0.0, 5], [2, 4]),
        (sets.PsdCone(2), [[0.0, 3], [1, 0]], [[1, 1], [1, 1]]),
        (sets.L1Ball(3, 2), [3.0, -2, 0.5], [1.5, -0.5, 0]),
        (sets.Ellipsoid([1, 0], sp.diags([0.25, 1])), [9.0, 0], [3, 0]),
        (sets.Preimage([[1, 1], [0, 0]], [0, 3], sets.Ball([0, 0], 5)), [5.0, 3], [3, 1]),
        (sets.Intersection(sets.Ball([0, 0], 5), sets.Bounds(3, n=2)), [9.0, 0], [4, 3]),
    ],
)
def test_nearest_points_that_are_known(feasible, target, expected):
    np.testing.assert_allclose(nearest(feasible, np.array(target)).x, expected, atol=1e-8)


def test_multipliers_and_a_sensitivity_in_the_radius():
    def problem(radius):
        return visolve.Problem(lambda x: x - [6, 8], set=sets.Ball([0, 0], radius))

    solution = visolve.solve(problem(5))
    np.testing.assert_allclose(solution.multipliers.bounds, [-3, -4])
    sensitivity = visolve.Sensitivity(problem(5), solution)
    np.testing.assert_allclose(
        sensitivity.forward(sensitivity.change(problem(4.99), problem(5.01), 0.02)), [0.6, 0.8], atol=1e-6
    )


@pytest.mark.parametrize("form", ["differences", "dense", "low rank", "operator"])
def test_newtons_method_on_a_set_of_ones_own(form):
    n, calls = 80, []

    def derivative(z):
        calls.append(1)
        length = np.linalg.norm(z)
        scale, u = 1 / max(length, 1), z[:, None] * (length > 1) / max(length, 1)
        return {
            "dense": scale * (np.eye(n) - u @ u.T),
            "low rank": visolve.LowRank(scale * sp.eye(n), -scale * u, u.T),
            "operator": visolve.Operator(lambda v: scale * (v - u[:, 0] * (v @ u))),
        }[form]

    ball = sets.FromProjection(
        n, lambda z: z / max(np.linalg.norm(z), 1), None if form == "differences" else derivative
    )
    answer, stiffness = np.full(n, n**-0.5), np.geomspace(1, 1e6, n)
    M = np.diag(stiffness) + np.eye(n, k=1) - np.eye(n, k=-1)
    solution = visolve.solve(visolve.Affine(M, -M @ answer - answer), set=ball)
    assert solution.success and solution.method.endswith("newton") and bool(calls) == (form != "differences")
    np.testing.assert_allclose(solution.x, answer, atol=1e-8)


@pytest.mark.parametrize("solver", [None, linear.Direct(), linear.Krylov()])
def test_the_back_end_by_name(solver):
    method = visolve.PartialLinearization(approximation.Newton(), backend.Smoothing(solver))
    np.testing.assert_allclose(
        nearest(sets.SecondOrderCone(3), np.array([1.0, 3, 4]), method=method).x, [3, 1.8, 2.4]
    )


def test_a_product_of_many_cones():
    target = np.tile([1.0, 3, 4], 100_000)
    solution = nearest(sets.Product(*[sets.SecondOrderCone(3)] * 100_000), target)
    np.testing.assert_allclose(solution.x, np.tile([3, 1.8, 2.4], 100_000), atol=1e-8)


def test_bad_sets_are_named():
    ball = sets.Ball([0, 0], 1)
    cases = [
        (lambda: sets.SecondOrderCone(3, -1), "slope"),
        (lambda: sets.L1Ball(3, 0), "radius"),
        (lambda: sets.PsdCone(0), "side"),
        (lambda: sets.Ellipsoid([0, 0], np.eye(3)), "Q has shape"),
        (lambda: sets.Ellipsoid([0, 0], -np.eye(2)), "eigenvalue"),
        (lambda: sets.Preimage(np.eye(3), 0, ball), "A has shape"),
        (lambda: sets.Intersection(ball, sets.Simplex(3)), "one size"),
        (lambda: sets.Intersection(ball, sets.Ball([3, 0], 1)), "empty"),
        (
            lambda: sets.FromProjection(2, lambda x: x.clip(2), lambda x: np.eye(3)),
            r"derivative\(x\) has shape",
        ),
    ]
    for build, message in cases:
        with pytest.raises(ValueError, match=message):
            visolve.solve(lambda x: x**3 - 27, set=build())
