"""Who solves the linear systems of the back ends `ActiveSet`, `InteriorPoint` and `Smoothing`."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Literal

from numpy.typing import ArrayLike

from ._arrays import Array, Compressed
from ._brief import Brief

__all__ = ["Direct", "Krylov", "LinearSolver", "System"]

Structure = Literal["definite", "quasi-definite", "unsymmetric", "general"]


@dataclass(frozen=True, repr=False)
class System(Brief):
    """A square linear system, already scaled and regularized.

    `matrix` is a `scipy.sparse.csc_array`. Its `structure` is what a monotone problem would give: "definite"
    and "quasi-definite" matrices are symmetric, an "unsymmetric" one has a definite symmetric part, and a
    "general" one needs pivoting. Unless it `has_new_pattern`, the last system's symbolic analysis still holds.
    """

    matrix: Any
    structure: Structure
    has_new_pattern: bool


class LinearSolver:
    """The base of the classes here. Derive from it to plug in a solver of your own, which needs SciPy.

    The back end refines and checks each solution, so a solver may be inexact.
    """

    def prepare(self, system: System) -> Callable[[Array, float], ArrayLike]:
        """Factor the system or build a preconditioner, and return the function `solve(right, accuracy)`.

        An iterative `solve` may stop at a residual of `accuracy` times `right`. If either function raises
        `numpy.linalg.LinAlgError`, the system is posed again with more regularization or as "general".
        """
        raise NotImplementedError(f"{type(self).__name__} must define prepare(system)")


@dataclass(frozen=True)
class Direct(LinearSolver):
    """Dense and sparse Cholesky, LDLᵀ and LU, whichever suits the system."""


@dataclass(frozen=True)
class Krylov(LinearSolver):
    """Conjugate gradients for a definite system and GMRES for any other, preconditioned by the diagonal."""


def _system(matrix: tuple[Any, ...], structure: Structure, has_new_pattern: bool) -> System:
    from scipy.sparse import csc_array

    parts = Compressed(*matrix)
    return System(
        csc_array((parts.data, parts.indices, parts.indptr), parts.shape), structure, has_new_pattern
    )
