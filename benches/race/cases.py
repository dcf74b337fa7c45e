"""A problem as a user would state it, with a check of an answer that needs no solver."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
Function = Callable[[Array], Array]
Matrix = Any  # an array, or one of SciPy's sparse matrices


@dataclass
class Box:
    lower: Array | float = -np.inf
    upper: Array | float = np.inf

    def project(self, x: Array) -> Array:
        return np.clip(x, self.lower, self.upper)


@dataclass
class Simplices:
    """`count` simplices of `size` consecutive variables each."""

    count: int
    size: int
    total: float = 1.0

    def project(self, x: Array) -> Array:
        rows = x.reshape(self.count, self.size)
        levels = (-np.sort(-rows, axis=1).cumsum(axis=1) - self.total) / np.arange(1, self.size + 1)
        projected: Array = np.maximum(rows - levels.max(axis=1, keepdims=True), 0).ravel()
        return projected


@dataclass
class Balls:
    """`count` unit balls about the origin, of `size` consecutive variables each."""

    count: int
    size: int

    def project(self, x: Array) -> Array:
        rows = x.reshape(self.count, self.size)
        return np.ravel(rows / np.maximum(1, np.linalg.norm(rows, axis=1, keepdims=True)))


@dataclass
class Cones:
    """`count` second-order cones of `size` consecutive variables each."""

    count: int
    size: int
    slope: float

    def project(self, x: Array) -> Array:
        rows = x.reshape(self.count, self.size)
        radius = np.linalg.norm(rows[:, 1:], axis=1)
        height = np.maximum(
            np.maximum(rows[:, 0], (rows[:, 0] + self.slope * radius) / (1 + self.slope**2)), 0
        )
        shrinkage = np.minimum(1, self.slope * height / np.maximum(radius, 1e-300))
        return np.ravel(np.c_[height, shrinkage[:, None] * rows[:, 1:]])


@dataclass
class Semidefinite:
    side: int

    def project(self, x: Array) -> Array:
        X = x.reshape(self.side, self.side)
        values, vectors = np.linalg.eigh((X + X.T) / 2)
        return np.ravel(vectors * np.maximum(values, 0) @ vectors.T)


@dataclass
class Rows:
    """A box with Ax <= capacity."""

    A: Matrix
    capacity: Array
    lower: Array
    upper: Array


@dataclass
class Case:
    """Find x in `set` with F(x).(y - x) >= 0 for all y in it."""

    F: Function
    set: Any  # one of the classes above
    x0: Array
    jac: Callable[[Array], Matrix] | None = None
    M: Matrix = None  # F = Mx + q, if a user would have the matrix
    q: Any = None
    check: Callable[[Array], float] | None = None  # replaces the natural residual in `error`
    data: dict[str, Any] = field(default_factory=dict)  # what a special-purpose peer needs

    def error(self, x: Array, row_multipliers: Array | None = None) -> float:
        """The family's own check, or else the natural residual. On `Rows` it is that of the KKT system."""
        if self.check:
            return float(self.check(x))
        if not isinstance(self.set, Rows):
            return float(np.abs(x - self.set.project(x - self.F(x))).max())
        rows, y = self.set, row_multipliers
        dual = x - np.clip(x - self.F(x) + rows.A.T @ y, rows.lower, rows.upper)
        primal = rows.A @ x - np.minimum(rows.A @ x - y, rows.capacity)
        return float(max(np.abs(dual).max(), np.abs(primal).max()))


def affine(M: Matrix, q: Array, feasible: Box | Simplices | Balls | Cones, x0: Array | None = None) -> Case:
    start = feasible.project(np.zeros(len(q))) if x0 is None else x0
    return Case(lambda x: M @ x + q, feasible, start, lambda x: M, M, q)
