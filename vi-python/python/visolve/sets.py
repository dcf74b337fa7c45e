"""Feasible sets. A bound is a number for all entries, an array, or None for no bound."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ._arrays import Function, MatrixLike, bound, matrix, vector

__all__ = ["Ball", "Bounds", "FromProjection", "HalfSpace", "Polyhedron", "Product", "Set", "Simplex"]


class Set:
    """The base of the sets here, each in `n` variables. For one of your own, use `FromProjection`."""

    n: int


class Bounds(Set):
    """lower ≤ x ≤ upper. `n` is needed only if neither is an array."""

    def __init__(
        self, lower: ArrayLike | None = None, upper: ArrayLike | None = None, n: int | None = None
    ) -> None:
        lengths = [len(np.asarray(side)) for side in (lower, upper) if side is not None and np.ndim(side)]
        if n is None and not lengths:
            raise ValueError(
                "the number of variables is not known; give a bound as an array, or n, or x0 with lower= and upper="
            )
        self.n = lengths[0] if n is None else n
        self.lower = bound(lower, "lower", self.n, -np.inf)
        self.upper = bound(upper, "upper", self.n, np.inf)


@dataclass
class Simplex(Set):
    """x ≥ 0 with entries that sum to `total`."""

    n: int
    total: float = 1.0


class Ball(Set):
    """‖x − center‖ ≤ radius."""

    def __init__(self, center: ArrayLike, radius: float) -> None:
        self.center = vector(center, "center")
        self.n, self.radius = len(self.center), radius


class HalfSpace(Set):
    """normalᵀx ≤ offset."""

    def __init__(self, normal: ArrayLike, offset: float) -> None:
        self.normal = vector(normal, "normal")
        self.n, self.offset = len(self.normal), offset


class Polyhedron(Set):
    """row_lower ≤ Ax ≤ row_upper and lower ≤ x ≤ upper, for a dense or sparse A."""

    def __init__(
        self,
        A: MatrixLike,
        row_lower: ArrayLike | None = None,
        row_upper: ArrayLike | None = None,
        *,
        lower: ArrayLike | None = None,
        upper: ArrayLike | None = None,
    ) -> None:
        self.A = matrix(A, "A", (None, None))
        rows, self.n = self.A.shape
        self.row_lower = bound(row_lower, "row_lower", rows, -np.inf)
        self.row_upper = bound(row_upper, "row_upper", rows, np.inf)
        self.lower = bound(lower, "lower", self.n, -np.inf)
        self.upper = bound(upper, "upper", self.n, np.inf)


class Product(Set):
    """Each factor takes the next of the variables. They are the blocks of Jacobi and Gauss-Seidel."""

    def __init__(self, *factors: Set) -> None:
        if not all(isinstance(factor, Set) for factor in factors):
            raise TypeError("each argument of Product must be a set from visolve.sets")
        self.factors, self.n = factors, sum(factor.n for factor in factors)


@dataclass
class FromProjection(Set):
    """The set whose nearest point to x is `project(x)`. Answers are judged with it, so it must be exact."""

    n: int
    project: Function
