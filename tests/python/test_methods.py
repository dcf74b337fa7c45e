"""Methods by name and by parts, and the studies of them."""

import pickle

import numpy as np
import pytest
from pytest import approx

import visolve
from visolve import PartialLinearization, backend, merit, sets, step
from visolve import approximation as phi


def F(x):
    return np.array([np.exp(x[0]) + 0.2 * x[1] - 1.1, 0.2 * x[0] + 2 * x[1] - 1])


PROBLEM = visolve.Problem(F, [0.9, -0.4], lower=-1, upper=1)
ANSWER = approx([0, 0.5], abs=1e-8)
HALF_SQUARE = phi.Convex(lambda x, y: 1.5 * (x - y) @ (x - y), lambda x, y: 3 * (x - y))


@pytest.mark.parametrize("name", visolve.methods())
def test_every_named_method(name):
    assert visolve.solve(PROBLEM, method=name).x == ANSWER


@pytest.mark.parametrize(
    "method",
    [
        PartialLinearization(phi.FrankWolfe(), backend.ClosedForm(), step.Harker()),
        PartialLinearization(phi.Original(), backend.Simplicial(vertices=5)),
        PartialLinearization(phi.Newton(), backend.Lemke(), step.Armijo(memory=3)),
        PartialLinearization(phi.Newton(), backend.Nested("frank-wolfe", steps=4), step.Harker()),
        PartialLinearization(phi.QuasiNewton(bfgs=True), backend.InteriorPoint(), step.Exact()),
        PartialLinearization(phi.SymmetrizedNewton(), backend.ProjectedSor(), step.Armijo(merit.Residual())),
        PartialLinearization(phi.Sor(1.1, upper=True), backend.ActiveSet()),
        PartialLinearization(phi.Proximal(phi.LinearizedJacobi(), 0.5), step=step.Fixed(0.9)),
        PartialLinearization(phi.Projection(0.5, metric=[[1, 0.1], [0.1, 2]])),
        PartialLinearization(phi.Jacobi(), backend.Blockwise()),
        PartialLinearization(phi.GaussSeidel([1, 0, 1])),
    ],
)
def test_composed_methods_pickle_and_solve(method):
    problem, method = pickle.loads(pickle.dumps((PROBLEM, method)))
    s = pickle.loads(pickle.dumps(visolve.solve(problem, method=method)))
    assert s.success and s.x == ANSWER


@pytest.mark.parametrize(
    "own",
    [
        phi.Phi(lambda x, y: 3 * x),
        phi.Dafermos(lambda x, y: F(y) + 3 * (x - y)),
        phi.Tseng(lambda x, y: 3 * (x - y)),
        phi.Linear(lambda y: 3 * np.eye(2)),
        HALF_SQUARE,
    ],
)
def test_each_form_of_projection_takes_its_step(own):
    seen = []
    s = visolve.solve(PROBLEM, method=PartialLinearization(own), callback=seen.append)
    assert s.x == ANSWER and seen[1].x == approx(PROBLEM.x0 - F(PROBLEM.x0) / 3, abs=1e-6)
    assert visolve.check_equivalence(PROBLEM, own).agree


def test_the_checker_can_fail():
    assert visolve.check_equivalence(PROBLEM, samples=4).agree
    report = visolve.check_equivalence(PROBLEM, phi.Dafermos(lambda x, y: F(x) + 0.1))
    assert not report.agree and "DO NOT AGREE" in str(report)


def test_gaps():
    line = visolve.Problem(lambda x: x - 1, set=sets.Bounds(0, 4, n=1))
    gaps = [merit.Gap(potential) for potential in (phi.FrankWolfe(), phi.Projection(), HALF_SQUARE)]
    assert [gap.value(line, [3]) for gap in gaps] == approx([6, 2, 2 / 3])
    assert gaps[1].gradient(line, [3]) == approx([2])


def test_a_comparison_has_traces_and_a_plot():
    comparison = visolve.compare(visolve.Problem(F, [0.9, -0.4]), ["newton", "projection", "frank-wolfe"])
    assert list(comparison.runs) == ["newton", "projection"] and list(comparison.skipped) == ["frank-wolfe"]
    run = comparison.runs["projection"]
    assert len(run.residuals) == run.solution.iterations + 1 and run.rate in str(comparison)
    left, right = comparison.plot().axes
    assert left.lines[1].get_ydata() == approx(run.residuals) and right.get_yscale() == "log"


def test_sensitivities():
    def duopoly(tax):
        return visolve.Problem(visolve.Affine([[2, 1], [1, 2]], [tax - 9, -9]), lower=0)

    sensitivity = visolve.Sensitivity(duopoly(0), visolve.solve(duopoly(0)))
    assert sensitivity.forward(sensitivity.change(duopoly(-0.1), duopoly(0.1), 0.2)) == approx(
        [-2 / 3, 1 / 3]
    )
    assert sensitivity.adjoint([1, 1]).map == approx([-1 / 3, -1 / 3])
    with pytest.warns(RuntimeWarning, match="variable 0"):
        visolve.Sensitivity(duopoly(4.5), visolve.solve(duopoly(4.5)))
    with pytest.raises(ValueError, match="residual"):
        visolve.Sensitivity(duopoly(1), visolve.solve(duopoly(0)))
