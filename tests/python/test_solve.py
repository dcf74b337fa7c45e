"""Maps, matrices and sets, against answers known in closed form."""

import doctest
import re
from pathlib import Path

import numpy as np
import pytest
import scipy.sparse as sp
from pytest import approx

import visolve
from visolve import sets

M, Q = np.array([[1.0, -3.0], [3.0, 1.0]]), np.array([1.0, -2.0])


def F(x):
    return M @ x + Q


def test_the_docstring_and_the_manual_run(monkeypatch):
    assert doctest.testmod(visolve) == (0, 3)
    root = Path(__file__).parents[2]
    monkeypatch.chdir(root)
    blocks = re.findall(
        r"```python\n(.*?)```",
        "".join(
            (root / "docs" / page).read_text()
            for page in ["python.md", "linear.md", "large.md", "curved.md", "games.md", "cge.md"]
        ),
        re.DOTALL,
    )
    assert len(blocks) >= 4
    exec("\n".join(blocks), {})  # noqa: S102


def test_a_solution_has_its_fields():
    s = visolve.solve(lambda x: x - [2, -1], x0=[0, 0], lower=0)
    assert (s.success, s.status) == (True, "solved") and s.message.startswith("solved") and s.residual <= 1e-9
    assert s.x == approx([2, 0]) and s.f == approx([0, 1]) and s.multipliers.bounds == approx([0, 1])
    failed = visolve.solve(lambda x: -1 - x**2, x0=[0], lower=0)
    assert not failed.success and "F[0]" in failed.message


@pytest.mark.parametrize(
    "kind",
    [np.array, np.asfortranarray, np.ndarray.tolist, np.float32, np.int64, sp.csr_matrix, sp.csc_array,
     sp.coo_array, sp.lil_matrix, sp.dok_array, sp.dia_matrix, sp.bsr_array],
)  # fmt: skip
def test_any_kind_of_matrix(kind):
    for s in [visolve.solve(F, [0, 0], jac=lambda x: kind(M)), visolve.solve(visolve.Affine(kind(M), Q))]:
        assert s.x == approx([0.5, 0.5]) and s.iterations == 1


@pytest.mark.parametrize("layout", ["csr", "csc", "coo", "lil", "dia", "bsr"])
@pytest.mark.parametrize("index", [np.int32, np.int64])
def test_a_sparse_matrix_is_copied_whatever_its_layout(layout, index):
    M = sp.csr_array([[2.0, -1.0], [0.0, 1.0]]).asformat(layout)
    if layout in ("csr", "csc"):
        M.indptr, M.indices = M.indptr.astype(index), M.indices.astype(index)
    f, rows = visolve.Affine(M, [1, -3]), sets.Polyhedron(M, [-1, 3], [-1, 3])
    M *= 7
    assert visolve.solve(f).x == approx([1, 3])
    assert visolve.solve(lambda x: x, set=rows).x == approx([1, 3])


def test_unsorted_rows_are_read_and_left_as_they_were():
    M = sp.csr_array(([-1.0, 1.5, 0.5, 1.0], [1, 0, 0, 1], [0, 3, 4]))
    assert visolve.solve(visolve.Affine(M, [1, -3])).x == approx([1, 3])
    assert M.indices.tolist() == [1, 0, 0, 1]


def test_repeated_sparse_entries_add_up():
    halves = sp.csc_array((np.repeat([1.0, 3, -3, 1], 2) / 2, [0, 0, 1, 1] * 2, [0, 4, 8]))
    assert visolve.solve(visolve.Affine(halves, Q)).x == approx([0.5, 0.5]) and halves.nnz == 8


@pytest.mark.parametrize(
    "kind", [list, tuple, np.float32, lambda v: np.repeat(v, 2)[::2], lambda v: np.flip(np.flip(v).copy())]
)
def test_any_kind_of_vector(kind):
    s = visolve.solve(lambda x: kind(x - [1, 9]), kind(np.array([3, 2])), upper=kind(np.array([7, 4])))
    assert s.success and s.x == approx([1, 4])


def test_a_pattern_makes_differences_cheap():
    n = 2000
    A = sp.diags_array([-1.0, 3.0, -0.5], offsets=[-1, 0, 1], shape=(n, n))
    planted = np.maximum(np.sin(np.arange(n)), 0)
    right = A @ planted + planted**3 - (planted == 0)
    s = visolve.solve(lambda x: A @ x + x**3 - right, np.ones(n), lower=0, sparsity=A, method="newton")
    assert s.x == approx(planted, abs=1e-8) and s.evaluations < 60


@pytest.mark.parametrize(
    ("feasible", "nearest"),
    [
        (sets.Bounds([0, None], [1, 3]), [1, 3]),
        (sets.Simplex(2, 3), [1, 2]),
        (sets.Ball([0, 0], 1), [0.6, 0.8]),
        (sets.HalfSpace([1, 0], 2), [2, 4]),
        (sets.Polyhedron([[1, 1]], row_upper=1, lower=0.25), [0.25, 0.75]),
        (sets.Product(sets.Simplex(1), sets.Ball([0], 2)), [1, 2]),
        (sets.FromProjection(2, lambda x: np.full(2, x.mean())), [3.5, 3.5]),
    ],
)
def test_sets(feasible, nearest):
    s = visolve.solve(lambda x: x - [3, 4], set=feasible)
    assert s.success and s.x == approx(nearest, abs=1e-8)


def test_programs_have_multipliers_and_certificates():
    s = visolve.solve(visolve.QuadraticProgram(np.diag([1, 3]), [0, 0], [[1, 1]], 1, 1, lower=0))
    assert (
        s.x == approx([0.75, 0.25]) and s.objective == approx(0.375) and s.multipliers.rows == approx([0.75])
    )
    s = visolve.solve(visolve.QuadraticProgram(np.eye(2), [0, 0], [[1, 1]], row_upper=-1, lower=0))
    assert s.status == "infeasible" and s.certificate == approx([-1])


@pytest.mark.parametrize(
    ("arguments", "found", "needed"),
    [
        ({"F": lambda x: np.zeros(3)}, "(3,)", "(2,)"),
        ({"F": lambda x: np.zeros((2, 1))}, "(2, 1)", "(2,)"),
        ({"F": lambda x: 1.0}, "()", "(2,)"),
        ({"jac": lambda x: np.eye(3)}, "(3, 3)", "(2, 2)"),
        ({"jac": lambda x: sp.eye_array(2, 3)}, "(2, 3)", "(2, 2)"),
        ({"sparsity": np.eye(1)}, "(1, 1)", "(2, 2)"),
        ({"lower": [0, 0, 0]}, "(3,)", "(2,)"),
        ({"set": sets.Simplex(4)}, "(2,)", "(4,)"),
        ({"set": sets.FromProjection(2, lambda x: x[:1])}, "(1,)", "(2,)"),
    ],
)
def test_a_wrong_shape_gives_both_shapes(arguments, found, needed):
    with pytest.raises(ValueError, match=re.escape(f"shape {found}, but must have shape {needed}")):
        visolve.solve(**{"F": F, "x0": [0, 0], **arguments})


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"x0": [0, np.nan]}, "entry 1 of the start"),
        ({"lower": 1, "upper": 0}, "no feasible value"),
        ({"lower": 0, "set": sets.Simplex(2)}, "either bounds or a set"),
        ({"method": "newtn"}, "newton"),
        ({"tol": -1}, "tolerance"),
        ({"max_iterations": -1}, "max_iterations"),
        ({"F": lambda x: None}, "real numbers"),
        ({"F": lambda x: x + 1j}, "real numbers"),
        ({"jac": "2-point"}, "callable"),
    ],
)
def test_bad_input_is_named(arguments, words):
    with pytest.raises((ValueError, TypeError), match=words):
        visolve.solve(**{"F": F, "x0": [0, 0], **arguments})


def test_nan_is_never_an_answer():
    assert visolve.solve(lambda x: x * np.nan, [1.0]).status == "undefined"
    assert visolve.solve(lambda x: np.ma.masked_all(1), [1.0]).status == "undefined"


def test_habits_from_scipy():
    assert visolve.solve(lambda x, a, b: a * x - b, [0], args=(2, 6), jac=lambda x, a, b: [[a]]).x == approx(
        [3]
    )
    assert visolve.solve(F, [0, 0], jac=sp.csr_array(M), max_iterations=1e3).x == approx([0.5, 0.5])
    assert visolve.solve(visolve.QuadraticProgram(None, [1, -1], lower=0, upper=2)).x == approx(
        [0, 2], abs=1e-9
    )
