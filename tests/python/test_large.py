import os
import signal
import subprocess
import sys
import threading

import numpy as np
import pytest
import scipy.sparse as sp
import scipy.sparse.linalg as spla

import visolve


def market(n):
    """Stiff own costs plus the total, with the answer chosen first."""
    slope, answer = np.geomspace(1, 1e6, n), np.maximum(np.sin(np.arange(n)), 0)
    constant = (answer == 0) - slope * answer - answer.sum()
    return (lambda x: slope * x + x.sum() + constant), slope, constant, answer


def graph(n, diagonal):
    random = np.random.default_rng(0)
    where = np.repeat(np.arange(n), 3), random.integers(n, size=3 * n)
    S = sp.csr_matrix((random.standard_normal(3 * n), where), shape=(n, n))
    M, answer = (S - S.T + diagonal * sp.eye(n)).tocsr(), np.maximum(random.standard_normal(n), 0)
    return M, (answer == 0) - M @ answer, answer


def test_a_low_rank_term_is_factored_as_a_sparse_matrix():
    n = 50_000
    F, slope, constant, answer = market(n)
    jacobian = visolve.LowRank(sp.diags(slope), np.ones((n, 1)), np.ones((1, n)))
    for given in [{"F": F, "jac": lambda x: jacobian}, {"F": visolve.Affine(jacobian, constant)}]:
        solution = visolve.solve(x0=np.zeros(n), lower=0, memory_limit=2e8, **given)
        assert solution.success and solution.evaluations < 3000
        np.testing.assert_allclose(solution.x, answer, atol=1e-7)


def test_the_default_solver_turns_to_an_operator_with_a_preconditioner():
    n = 20_000
    F, slope, _, answer = market(n)
    products = []

    def matvec(v):
        products.append(1)
        return slope * v + v.sum()

    operator = visolve.Operator(matvec, precondition=lambda r: r / slope)
    solution = visolve.solve(F, np.zeros(n), lower=0, jac=lambda x: operator)
    assert solution.success and 0 < len(products) < 2000 and solution.evaluations < 3000
    np.testing.assert_allclose(solution.x, answer, atol=1e-7)


@pytest.mark.parametrize("n, method", [(30, "auto"), (30, "newton"), (3000, "newton-krylov"), (3000, "auto")])
def test_scipys_operator_is_a_jacobian(n, method):
    M, q, answer = graph(n, 0.5)
    solution = visolve.solve(
        lambda x: M @ x + q, np.zeros(n), lower=0, jac=lambda x: spla.aslinearoperator(M), method=method
    )
    assert solution.success
    np.testing.assert_allclose(solution.x, answer, atol=1e-7)


def test_bad_jacobians_and_limits_are_named():
    def solve(jacobian, **more):
        visolve.solve(
            lambda x: x**3 + x - 1, np.zeros(5), jac=lambda x: jacobian, method="newton-krylov", **more
        )

    with pytest.raises(ValueError, match="V of"):
        solve(visolve.LowRank(np.eye(5), np.ones((5, 2)), np.ones((1, 5))))
    with pytest.raises(ValueError, match="5"):
        solve(visolve.Operator(lambda v: v[:3]))
    with pytest.raises(ZeroDivisionError):
        solve(visolve.Operator(lambda v: v, precondition=lambda r: 1 / 0))
    with pytest.raises(ValueError, match="memory_limit"):
        solve(np.eye(5), memory_limit=-1)


def test_the_diagnosis_of_a_failure_does_not_write_an_operator_out():
    n, products = 20_000, []
    operator = visolve.Operator(lambda v: products.append(1) or 0 * v)
    solution = visolve.solve(
        lambda x: np.ones(n), np.zeros(n), jac=lambda x: operator, method="newton-krylov", max_iterations=3
    )
    assert not solution.success and len(products) < 1000


def test_ctrl_c_ends_a_run_within_its_first_subproblem():
    M, q, _ = graph(15_000, 0.05)
    iterations = []

    def interrupt_soon(progress):
        iterations.append(progress.iteration)
        threading.Timer(0.2, os.kill, (os.getpid(), signal.SIGINT)).start()

    with pytest.raises(KeyboardInterrupt):
        visolve.solve(
            visolve.Affine(M, q), np.zeros(len(q)), lower=0, method="newton", callback=interrupt_soon
        )
    assert iterations == [0]


CONFINED = """
import resource, sys
import numpy as np, visolve
from test_large import graph

M, q, answer = graph(40_000, 0.05)
pages = int(open("/proc/self/statm").read().split()[0])
resource.setrlimit(resource.RLIMIT_AS, (pages * resource.getpagesize() + (600 << 20),) * 2)
solution = visolve.solve(visolve.Affine(M, q), np.zeros(len(q)), lower=0, threads=1)
assert solution.success and np.abs(solution.x - answer).max() < 1e-6, solution
solution = visolve.solve(visolve.Affine(M, q), np.zeros(len(q)), lower=0, threads=1, method="newton", max_iterations=1)
assert not solution.success and "no room" in solution.message, solution
"""


@pytest.mark.skipif(sys.platform != "linux", reason="the size of the process is read from /proc")
def test_a_limit_on_the_address_space_never_aborts_the_process():
    subprocess.run([sys.executable, "-B", "-c", CONFINED], cwd=os.path.dirname(__file__), check=True)
