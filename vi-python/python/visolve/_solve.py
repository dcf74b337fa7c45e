"""One solution, or several."""

from __future__ import annotations

from collections.abc import Callable
from typing import TypeVar

from numpy.typing import ArrayLike

from . import _core
from ._arrays import MatrixLike, vector
from ._jacobians import JacobianLike
from ._method import Method
from ._model import Model
from ._problem import Affine, Problem, QuadraticProgram
from ._solution import Progress, Settings, Solution
from .sets import Set

Result = TypeVar("Result")


def tolerance(problem: object, tol: float | None) -> float:
    """The given one, or else the problem's default."""
    if tol is not None:
        return tol
    return problem._file.default_tolerance() if isinstance(problem, Model) else _core.DEFAULT_TOLERANCE


def _given(function: Callable[..., Result], args: tuple[object, ...]) -> Callable[..., Result]:
    return lambda x: function(x, *args)


def solve(
    F: Callable[..., ArrayLike] | Affine | Problem | QuadraticProgram | Model,
    x0: ArrayLike | None = None,
    *,
    lower: ArrayLike | None = None,
    upper: ArrayLike | None = None,
    set: Set | None = None,
    jac: Callable[..., JacobianLike] | JacobianLike | None = None,
    args: tuple[object, ...] = (),
    sparsity: MatrixLike | None = None,
    method: Method = "auto",
    tol: float | None = None,
    absolute: bool = False,
    max_iterations: int = 100_000,
    time_limit: float | None = None,
    memory_limit: float | None = None,
    threads: int | None = None,
    callback: Callable[[Progress], object] | None = None,
) -> Solution:
    """Find x in the set with F(x)ᵀ(y − x) ≥ 0 for every y in it.

    Args:
        F: A function of an array, with NaN where it is undefined; an `Affine` map; or a whole problem.
        x0: The start. Without it the origin is used, or a model's own start.
        lower, upper: Bounds, as numbers or arrays. With `lower=0`, the problem is 0 ≤ x ⊥ F(x) ≥ 0.
        set: One of `visolve.sets`, in place of bounds.
        jac: The Jacobian, or a function that returns it. It may be dense, scipy.sparse, a `LowRank`, an
            `Operator` or a `LinearOperator`. The default is differences.
        args: Further arguments of F and jac.
        sparsity: A matrix with an entry wherever the Jacobian can have one, which makes those cheap.
        method: One of `methods()`, or a `PartialLinearization`.
        tol: The largest residual that counts as solved: 1e-9, or 1e-6 for a `.nl` model. A condition
            whose terms are below 1 or far above 1e6 in size is measured against that size.
        absolute: Hold the natural residual against `tol` as it is, whatever the units.
        max_iterations, time_limit: Limits, the second in seconds.
        memory_limit: The most bytes that a factorization may take. By default, what the machine has free.
        threads: The most to use. By default one per core, or one if any Python function is called.
        callback: Gets a `Progress` after each iteration, and may raise StopIteration to end the run.

    Only bad input and exceptions from your functions are raised, so look at `success`.
    """
    if not isinstance(args, tuple):
        args = (args,)
    if args:
        if not callable(F):
            raise ValueError("args are for an F that is a function")
        F, jac = _given(F, args), _given(jac, args) if callable(jac) and not hasattr(jac, "shape") else jac
    problem: Problem | QuadraticProgram | Model
    if isinstance(F, Problem | QuadraticProgram | Model):
        if any(part is not None for part in (lower, upper, set, jac, sparsity)):
            raise ValueError(f"a {type(F).__name__} has its own set and derivatives")
        if isinstance(F, QuadraticProgram) and x0 is not None:
            raise ValueError("a QuadraticProgram takes no start")
        problem, n = F, F.set.n if isinstance(F, Problem) else None
        start = None if x0 is None else vector(x0, "x0", n).tolist()
    else:
        problem, start = Problem(F, x0, lower=lower, upper=upper, set=set, jac=jac, sparsity=sparsity), None
    settings = Settings(
        tolerance(problem, tol), max_iterations, time_limit, threads, callback, absolute, memory_limit
    )
    return Solution._of(_core.solve(problem, start, method, settings))


def search(
    problem: Problem | Model,
    starts: int = 50,
    *,
    seed: int = 0,
    method: Method = "auto",
    tol: float | None = None,
    max_iterations: int = 100_000,
    time_limit: float | None = None,
    threads: int | None = None,
) -> list[Solution]:
    """The distinct solutions reached from random starts, each run within the limits. There may be others."""
    settings = Settings(tolerance(problem, tol), max_iterations, time_limit, threads)
    return [Solution._of(fields) for fields in _core.search(problem, starts, seed, method, settings)]
