"""Problems given as functions or as matrices."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from ._arrays import Array, Compressed, Function, MatrixLike, check_shape, matrix, vector
from ._jacobians import JacobianLike, LowRank, Operator, square
from .sets import Bounds, Polyhedron, Set


class Affine:
    """F(x) = Mx + q, for a dense, sparse or `LowRank` M. With `lower=0` it poses an LCP. It is never called."""

    def __init__(self, M: MatrixLike | LowRank, q: ArrayLike) -> None:
        self.q = vector(q, "q")
        self.M = square(M, "M", len(self.q))


def _constant(value: object, _: Array) -> object:
    return value


class Problem:
    """A map and a set, with the arguments of `solve`. It pickles if its functions do."""

    def __init__(
        self,
        F: Function | Affine,
        x0: ArrayLike | None = None,
        *,
        lower: ArrayLike | None = None,
        upper: ArrayLike | None = None,
        set: Set | None = None,
        jac: Callable[[Array], JacobianLike] | JacobianLike | None = None,
        sparsity: MatrixLike | None = None,
    ) -> None:
        if set is not None and (lower is not None or upper is not None):
            raise ValueError("give either bounds or a set; a Polyhedron has both bounds and rows")
        if set is not None and not isinstance(set, Set):
            raise TypeError(f"set must be from visolve.sets, but is {set!r}")
        if isinstance(F, Affine) and (jac is not None or sparsity is not None):
            raise ValueError("an Affine map takes no jac and no sparsity")
        n = len(F.q) if isinstance(F, Affine) else None if x0 is None else len(vector(x0, "x0"))
        self.F = F
        is_constant = isinstance(jac, list | LowRank | Operator) or hasattr(jac, "shape")
        self.jac = partial(_constant, jac) if is_constant else jac
        self.set = Bounds(lower, upper, n) if set is None else set
        self.x0 = np.zeros(self.set.n) if x0 is None else vector(x0, "x0", self.set.n)
        if isinstance(F, Affine):
            vector(F.q, "q", self.set.n)
        self.sparsity = None if sparsity is None else matrix(sparsity, "sparsity", (self.set.n, self.set.n))


class QuadraticProgram:
    """Minimize ½xᵀPx + qᵀx with row_lower ≤ Ax ≤ row_upper and lower ≤ x ≤ upper.

    P is symmetric, with both triangles given, and positive semidefinite; or None for an LP.
    """

    def __init__(
        self,
        P: MatrixLike | None,
        q: ArrayLike,
        A: MatrixLike | None = None,
        row_lower: ArrayLike | None = None,
        row_upper: ArrayLike | None = None,
        *,
        lower: ArrayLike | None = None,
        upper: ArrayLike | None = None,
    ) -> None:
        if A is None and (row_lower is not None or row_upper is not None):
            raise ValueError("row_lower and row_upper need A")
        self.q = vector(q, "q")
        n = len(self.q)
        zero = Compressed((n, n), np.zeros(n + 1, np.intp), np.zeros(0, np.intp), np.zeros(0))
        self.P = zero if P is None else matrix(P, "P", (n, n))
        self.set = Polyhedron(
            np.zeros((0, n)) if A is None else A, row_lower, row_upper, lower=lower, upper=upper
        )
        check_shape("A", self.set.A.shape, (None, n))
