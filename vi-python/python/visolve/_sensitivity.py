"""Comparative statics."""

from __future__ import annotations

import warnings
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from . import _core
from ._arrays import Array, vector
from ._model import Model
from ._problem import Problem
from ._solution import Solution


@dataclass(frozen=True, eq=False)
class Change:
    """Rates of change of F, and of the bound or side that each variable and row is at. Empty means 0."""

    map: ArrayLike = ()
    bounds: ArrayLike = ()
    rows: ArrayLike = ()


class Sensitivity:
    """The derivatives dx/dθ of a solution on a box or a polyhedron.

    Where the solution is degenerate or not isolated, it warns, and keeps the reason as `warning`.
    """

    def __init__(self, problem: Problem | Model, solution: Solution) -> None:
        if not solution.success:
            raise ValueError(f"sensitivities need a solution, but the run ended as {solution.status}")
        tol = max(10 * solution.residual, _core.DEFAULT_TOLERANCE)
        self._factors = _core.Sensitivity(problem, solution.x.tolist(), tol)
        self.warning = self._factors.warning()
        if self.warning:
            warnings.warn(self.warning, RuntimeWarning, stacklevel=2)

    def change(self, below: Problem | Model, above: Problem | Model, width: float) -> Change:
        """The derivative of the data in θ, from the problems at θ − width/2 and θ + width/2."""
        return Change(*map(np.array, self._factors.change(below, above, width)))

    def forward(self, change: Change) -> Array:
        """dx/dθ, for data that change with θ at these rates."""
        lists = (vector(getattr(change, name), name).tolist() for name in ("map", "bounds", "rows"))
        return np.array(self._factors.forward(*lists))

    def adjoint(self, weights: ArrayLike) -> Change:
        """The derivatives of weightsᵀx in all of the data at once."""
        return Change(*map(np.array, self._factors.adjoint(vector(weights, "weights").tolist())))
