import pickle

import numpy as np
import pytest
import scipy.linalg
import scipy.sparse as sp
import scipy.sparse.linalg as spla

import visolve
from visolve import approximation, backend, linear


class SuperLU(linear.LinearSolver):
    def __init__(self):
        self.seen = []

    def prepare(self, system):
        self.seen.append(system)
        factors = spla.splu(system.matrix)
        return lambda right, accuracy: factors.solve(right)


class Gmres(linear.LinearSolver):
    def prepare(self, system):
        return lambda right, accuracy: spla.gmres(system.matrix, right, rtol=max(accuracy, 1e-3), restart=50)[
            0
        ]


def planted(skew, n=150):
    M = sp.diags([-1.0 - skew, 3.0, -1.0 + skew, skew], [-1, 0, 1, 7], shape=(n, n), format="csr")
    x = np.maximum(0, np.sin(np.arange(n)))
    return visolve.Affine(M, (x == 0) - M @ x), x


def solve(F, solver, kind=backend.ActiveSet):
    method = visolve.PartialLinearization(approximation.Newton(), kind(linear_solver=solver))
    return visolve.solve(F, np.ones(len(F.q)), lower=0, method=method)


@pytest.mark.parametrize("kind", [backend.ActiveSet, backend.InteriorPoint])
@pytest.mark.parametrize(("skew", "structure"), [(0, "definite"), (0.3, "unsymmetric")])
def test_a_solver_of_ones_own_gets_the_systems(kind, skew, structure):
    (F, x), own = planted(skew), SuperLU()
    solution = solve(F, own, kind)
    assert solution.success and np.allclose(solution.x, x, atol=1e-10)
    assert own.seen[0].structure == structure
    assert [system.has_new_pattern for system in own.seen] == [True] + [False] * (len(own.seen) - 1)
    assert np.allclose(solve(F, Gmres(), kind).x, x, atol=1e-9)


def test_a_failed_factorization_is_asked_for_again_as_general():
    class Cholesky(SuperLU):
        def prepare(self, system):
            if system.structure == "definite":
                scipy.linalg.cho_factor(system.matrix.toarray())
            return super().prepare(system)

    own = Cholesky()
    solution = solve(visolve.Affine([[1.0, 2.0], [2.0, 1.0]], [-5.0, -4.0]), own)
    assert solution.success and np.allclose(solution.x, [1, 2])
    assert own.seen[0].structure == "general"


@pytest.mark.parametrize("answer", [np.zeros, lambda n: np.full(n, np.nan), np.ones])
def test_wrong_solutions_never_give_a_wrong_answer(answer):
    class Wrong(linear.LinearSolver):
        def prepare(self, system):
            return lambda right, accuracy: answer(len(right))

    F, _ = planted(0.3, n=600)
    assert not solve(F, Wrong(), backend.InteriorPoint).success


def test_mistakes_are_named():
    class Returning(linear.LinearSolver):
        def __init__(self, value):
            self.value = value

        def prepare(self, system):
            return self.value

    F, _ = planted(0.3)
    for solver, kind, words in [
        ("lu", TypeError, "visolve.linear.LinearSolver"),
        (linear.LinearSolver(), NotImplementedError, "prepare"),
        (Returning(None), TypeError, "a function solve"),
        (Returning(lambda right, accuracy: right[1:]), ValueError, "solve\\(right, accuracy\\) has shape"),
        (Returning(lambda right, accuracy: 1 / 0), ZeroDivisionError, "zero"),
    ]:
        with pytest.raises(kind, match=words):
            solve(F, solver)


def test_back_ends_pickle_with_their_solver():
    assert pickle.loads(pickle.dumps(backend.ActiveSet())).linear_solver == linear.Direct()
    assert isinstance(pickle.loads(pickle.dumps(backend.InteriorPoint(Gmres()))).linear_solver, Gmres)


def test_an_affine_problem_with_no_solution_comes_with_a_proof():
    M, q = np.array([[1.0, -1.0], [-1.0, 1.0]]), np.array([-1.0, -1.0])
    solution = visolve.solve(visolve.Affine(M, q), [0, 0], lower=0)
    ray = solution.certificate
    assert solution.status == "infeasible"
    assert (ray >= 0).all() and (M.T @ ray <= 1e-9).all() and q @ ray < -0.1
