import inspect
import pickle
import warnings

import numpy as np
import pytest
import scipy.sparse as sp
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint

import visolve
from visolve import sets

TARGET = np.array([6.0, 8.0, -1.0])


def F(x):
    return x - TARGET


def disc(x):
    return x[0] ** 2 + x[1] ** 2


def slopes(x):
    return [2 * x[0], 2 * x[1], 0]


@pytest.mark.parametrize(
    "bounds", [Bounds(0, 7), Bounds([0, 0, 0], [9, 7, 9]), [(None, None), (0, 7), (0, None)]]
)
def test_bounds(bounds):
    np.testing.assert_allclose(visolve.solve(F, np.zeros(3), bounds=bounds).x, [6, 7, 0], atol=1e-9)


@pytest.mark.parametrize(
    "given",
    [
        {"F": F},
        {"F": F, "jac": np.eye(3)},
        {"F": F, "jac": visolve.Operator(lambda v: v)},
        {"F": visolve.Affine(sp.eye(3), -TARGET)},
        {"F": visolve.Affine(visolve.LowRank(np.diag([0.0, 1, 1]), np.eye(3, 1), np.eye(1, 3)), -TARGET)},
    ],
)
@pytest.mark.parametrize(
    "curve",
    [
        NonlinearConstraint(disc, -np.inf, 25),
        NonlinearConstraint(disc, -1, 25, slopes, lambda x, v: v * np.diag([2, 2, 0])),
        NonlinearConstraint(disc, 25, 25, lambda x: sp.csr_array([slopes(x)])),
    ],
)
def test_constraints_keep_their_order_among_the_multipliers(given, curve):
    constraints = [LinearConstraint([[1, 0, 0]], -5, 5), curve, LinearConstraint(sp.eye(3).tocsr()[[2]], 0)]
    solution = visolve.solve(x0=np.ones(3), constraints=constraints, bounds=Bounds(-9, 9), **given)
    assert solution.success
    np.testing.assert_allclose(solution.x, [3, 4, 0], atol=1e-8)
    np.testing.assert_allclose(solution.f, F(solution.x), atol=1e-8)
    np.testing.assert_allclose(solution.multipliers.rows, [0, -0.5, 1], atol=1e-8)


def test_a_constraint_with_a_logarithm_a_dictionary_and_a_cone():
    entropy = {"type": "ineq", "fun": lambda x, floor: np.log(x).sum() - floor, "args": (np.log(1e-4),)}
    solution = visolve.solve(lambda x: np.array([1.0, 100]), [1, 1], lower=1e-9, constraints=entropy)
    np.testing.assert_allclose(solution.x, [0.1, 0.001], rtol=1e-7)
    solution = visolve.solve(
        F, set=sets.SecondOrderCone(3), bounds=Bounds(-9, 4), constraints=LinearConstraint([0, 0, 1], 0, 0)
    )
    np.testing.assert_allclose(solution.x, [4, 4, 0], atol=1e-8)


def test_a_constrained_problem_pickles_restarts_and_has_sensitivities():
    problem = pickle.loads(
        pickle.dumps(visolve.Problem(F, np.ones(3), constraints=NonlinearConstraint(disc, 0, 25, slopes)))
    )
    solution = visolve.solve(problem, [1, 2, 3])
    rates = visolve.Sensitivity(problem, solution).forward(visolve.Change(map=[-4, 3, -1]))
    np.testing.assert_allclose(rates, [2, -1.5, 1], atol=1e-6)


def test_bad_constraints_are_named():
    cases = [
        (LinearConstraint([[1, 1]], 0, 1), "A of constraint 0"),
        (NonlinearConstraint(disc, 2, 1), "row 0 of constraint 0"),
        (NonlinearConstraint(disc, 0, [1, 2]), "ub of constraint 0"),
        (
            NonlinearConstraint(disc, 0, 25, lambda x: [2 * x[0], 3 * x[1], 0]),
            r"entry \(0, 1\) of jac of constraint 0",
        ),
        ([LinearConstraint([1, 0, 0], 1), LinearConstraint([1, 0, 0], ub=0)], "empty"),
    ]
    for constraints, message in cases:
        with pytest.raises(ValueError, match=message):
            visolve.solve(F, np.ones(3), constraints=constraints)
    with pytest.raises(TypeError, match="constraint 0"):
        visolve.solve(F, np.ones(3), constraints=[disc])
    assert not visolve.solve(
        F, np.ones(3), constraints=NonlinearConstraint(disc, -np.inf, -1, slopes), max_iterations=200
    ).success


def test_x0_of_any_shape_and_jac_true():
    target, calls, seen = np.arange(6.0).reshape(2, 3), [], []

    def both(x, scale):
        calls.append(x.shape)
        return x**3 + x - scale * target, np.diag(3 * x.ravel() ** 2 + 1).reshape(2, 3, 2, 3)

    solution = visolve.solve(
        both,
        np.zeros((2, 3)),
        upper=[9, 9, 1],
        jac=True,
        args=2,
        callback=lambda now: seen.append(now.x.shape),
    )
    assert (
        set(calls)
        == set(seen)
        == {solution.x.shape, solution.f.shape, solution.multipliers.bounds.shape}
        == {(2, 3)}
    )
    assert np.abs(np.maximum(both(solution.x, 2)[0], solution.x - [9, 9, 1])).max() < 1e-9
    assert len(calls) <= solution.evaluations + 3 and solution.jacobians > 3
    with pytest.raises(TypeError, match="a pair"):
        visolve.solve(F, np.zeros(3), jac=True)
    with pytest.raises(ValueError, match=r"F\(x\) has shape \(3, 2\)"):
        visolve.solve(lambda x: x.T, np.ones((2, 3)))


def test_verbose(capsys):
    visolve.solve(F, np.zeros(3), verbose=True)
    log = capsys.readouterr().out
    assert "Residual" in log and "newton" in log and "solved" in log
    visolve.solve(F, np.zeros(3), verbose="bar")
    assert "100%" in capsys.readouterr().err
    visolve.solve(F, np.zeros(3))
    assert capsys.readouterr() == ("", "")
    with pytest.raises(ValueError, match="verbose"):
        visolve.solve(F, np.zeros(3), verbose="loud")


@pytest.mark.parametrize("n", [3, 200])
@pytest.mark.parametrize(
    "feasible", [lambda n: sets.Bounds(0, n=n), lambda n: sets.Simplex(n, n), sets.SecondOrderCone]
)
def test_a_wrong_entry_is_named_and_a_right_jacobian_is_left_alone(n, feasible):
    def G(x):
        return np.exp(x) + 0.3 * np.roll(x, 1) + np.maximum(x - 1, 0) - np.linspace(4, 5, n)

    def jac(x, error):
        J = np.diag(np.exp(x) + (x > 1)) + 0.3 * np.roll(np.eye(n), 1, axis=0)
        J[2, 1] += error
        return J

    def solve(error):
        return visolve.solve(G, np.ones(n), set=feasible(n), jac=lambda x: jac(x, error), method="newton")

    with pytest.warns(RuntimeWarning, match=r"Entry \(2, 1\)"):
        solve(0.5)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert solve(0).success
    check = visolve.check_derivatives(G, np.zeros(n), lambda x: jac(x, 0.5))
    assert (
        not check
        and (check.row, check.column, check.supplied) == (2, 1, 0.8)
        and abs(check.estimated - 0.3) < 1e-6
    )
    assert visolve.check_derivatives(visolve.Problem(G, np.zeros(n), jac=lambda x: jac(x, 0))).ok


def test_every_repr_is_short():
    n = 600
    big, A, seen = np.linspace(1, 2, n), sp.eye(n), []
    problem = visolve.Problem(lambda x: x - big, big + 1, lower=big - 1)
    solution = visolve.solve(problem, callback=seen.append)
    links = {"init_node": [1] * n, "term_node": [2] * n, "free_flow_time": big, "capacity": big}
    traffic = visolve.network.Traffic(links, {"origin": [1], "destination": [2], "volume": [8]})
    cone = sets.SecondOrderCone(n)
    values = [
        problem, solution, solution.multipliers, seen[0], visolve.Affine(A, big), visolve.QuadraticProgram(A, big),
        visolve.Change(big), visolve.Sensitivity(problem, solution), visolve.LowRank(A, A, A), visolve.Operator(F),
        visolve.compare(problem, "projection").runs["projection"], visolve.check_derivatives(F, TARGET, np.eye(3)),
        visolve.Model.read("examples/nl/kehoe.nl"), traffic, traffic.classes[0], visolve.network.assign(traffic),
        visolve.approximation.Linear(A.toarray()), visolve.linear.System(A, "definite", True),
        cone, sets.Bounds(big), sets.Ball(big, 1), sets.HalfSpace(big, 1), sets.Polyhedron(A, big), sets.PsdCone(9),
        sets.Product(*[cone] * n), sets.Intersection(cone, cone), sets.Preimage(A, big, cone), sets.Simplex(n),
        sets.Ellipsoid(big, A), sets.L1Ball(n, 1), sets.FromProjection(n, F),
    ]  # fmt: skip
    for value in values:
        text = repr(value)
        assert (
            text.startswith(type(value).__name__)
            and len(text) < 240
            and "0x" not in text
            and "\n" not in text
        ), text
    classes = {value for _, value in inspect.getmembers(sets, inspect.isclass) if issubclass(value, sets.Set)}
    assert classes - {sets.Set} <= set(map(type, values))
