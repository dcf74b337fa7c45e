"""What a run is told, and what it reports."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, NamedTuple, Self

import numpy as np

from ._arrays import Array
from ._brief import Brief, summary


class Multipliers(NamedTuple):
    """F(x) = bounds + Aᵀrows. Each is positive at a lower side and negative at an upper one.

    A curved set that holds x counts toward `bounds`. The rows of a `Preimage` and of `constraints` are among `rows`.
    """

    bounds: Array
    rows: Array

    def __repr__(self) -> str:
        return summary(self, "bounds", "rows")


@dataclass(frozen=True, eq=False, repr=False)
class Progress(Brief):
    """What a callback sees, at the start and after each iteration. `remarks` say what was chosen and why."""

    iteration: int
    x: Array
    residual: float
    method: str
    remarks: tuple[str, ...] = ()


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class Solution:
    """The best point of a run. It solves the problem only if `success` is true.

    `status` is "solved", "iteration-limit", "time-limit", "cancelled", "stalled", "undefined",
    "infeasible", "unbounded", "diverged" or, for a game or a calibrated economy, "not-an-equilibrium";
    or "error" for a scenario of a sweep that raised `error`.
    `f` is F(x), except for a program, which has an `objective`, and a `certificate` if it is infeasible
    or unbounded. An affine problem that is proved infeasible has one too. A `Model` has an `outcome` by names, as the command's JSON gives it.
    """

    status: str
    message: str
    x: Array = field(default_factory=lambda: np.zeros(0))
    f: Array = field(default_factory=lambda: np.zeros(0))
    residual: float = np.inf
    multipliers: Multipliers | None = None
    method: str = ""
    iterations: int = 0
    evaluations: int = 0
    jacobians: int = 0
    seconds: float = 0.0
    objective: float | None = None
    certificate: Array | None = None
    outcome: dict[str, Any] = field(default_factory=dict)
    error: BaseException | None = None

    def __repr__(self) -> str:
        return summary(self, "status", "x", "residual", "method", "iterations")

    @property
    def success(self) -> bool:
        """Whether x has passed the tests for a solution, with a fresh value of F."""
        return self.status == "solved"

    @classmethod
    def _of(cls, fields: dict[str, Any]) -> Self:
        multipliers = fields.pop("multipliers")
        return cls(**fields, multipliers=multipliers and Multipliers(*multipliers))


@dataclass(frozen=True)
class Settings:
    """The limits of a run."""

    tol: float
    max_iterations: int
    time_limit: float | None
    threads: int | None
    observer: Callable[[Progress], object] | None = None
    absolute: bool = False
    memory_limit: float | None = None

    @property
    def callback(self) -> Callable[[int, Array, float, str, list[str]], bool] | None:
        """The observer as the native module calls it. True ends the run."""
        if (observer := self.observer) is None:
            return None

        def stops(iteration: int, x: Array, residual: float, method: str, remarks: list[str]) -> bool:
            try:
                observer(Progress(iteration, x, residual, method, tuple(remarks)))
            except StopIteration:
                return True
            return False

        return stops
