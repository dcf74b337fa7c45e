"""Comparative statics."""

from __future__ import annotations

import warnings
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from . import _core
from ._arrays import Array, real
from ._brief import Brief
from ._model import Model
from ._problem import Problem
from ._solution import Solution


@dataclass(frozen=True, eq=False, repr=False)
class Change(Brief):
    """Rates of change of F, and of the bound or side that each variable and row is at. Empty means 0.

    A curved set that holds x moves at the velocity `bounds`.
    """

    map: ArrayLike = ()
    bounds: ArrayLike = ()
    rows: ArrayLike = ()


class Sensitivity(Brief):
    """The derivatives dx/dθ of a solution on any set.

    Where the solution is degenerate or not isolated, it warns, and keeps the reason as `warning`.
    """

    def __init__(self, problem: Problem | Model, solution: Solution) -> None:
        if not solution.success:
            raise ValueError(f"sensitivities need a solution, but the run ended as {solution.status}")
        tol = max(10 * solution.residual, _core.DEFAULT_TOLERANCE)
        self._problem = problem if isinstance(problem, Problem) else None
        x = self._problem._start(solution.x, solution.multipliers) if self._problem else solution.x
        self._factors, self._further = _core.Sensitivity(problem, x.tolist(), tol), len(x) - solution.x.size
        self._size = solution.x.size
        self.warning = self._factors.warning()
        if self.warning:
            warnings.warn(self.warning, RuntimeWarning, stacklevel=2)

    def change(self, below: Problem | Model, above: Problem | Model, width: float) -> Change:
        """The derivative of the data in θ, from the problems at θ − width/2 and θ + width/2."""
        return Change(*map(np.array, self._factors.change(below, above, width)))

    def forward(self, change: Change) -> Array:
        """dx/dθ, for data that change with θ at these rates."""
        lists = self._padded(change.map, "map"), self._padded(change.bounds, "bounds")
        rates = np.array(self._factors.forward(*lists, real(change.rows, "rows").ravel().tolist()))
        return self._problem._shaped(rates) if self._problem else rates

    def adjoint(self, weights: ArrayLike) -> Change:
        """The derivatives of weightsᵀx in all of the data at once."""
        return Change(*map(np.array, self._factors.adjoint(self._padded(weights, "weights"))))

    def _padded(self, values: ArrayLike, name: str) -> list[float]:
        """With zeros for the multipliers of nonlinear constraints."""
        entries: list[float] = real(values, name).ravel().tolist()
        return entries + [0.0] * self._further if len(entries) == self._size else entries
