"""Theorem 5.7 on the user's own problem."""

import json
from dataclasses import dataclass
from typing import Any

from . import _core
from ._model import Model
from ._problem import Problem
from .approximation import Approximation


@dataclass(frozen=True, repr=False)
class Equivalence:
    """Whether the three forms agree on the samples. Print it for the whole report.

    `conversions`, `assumptions` and `map` hold the findings as the command's JSON gives them.
    """

    agree: bool
    conversions: list[dict[str, Any]]
    assumptions: dict[str, dict[str, Any]]
    map: dict[str, Any]
    text: str

    def __repr__(self) -> str:
        return self.text


def check_equivalence(
    problem: Problem | Model,
    approximation: Approximation | None = None,
    *,
    samples: int = 20,
    seed: int = 0,
    radius: float = 1.0,
    tol: float = 1e-9,
) -> Equivalence:
    """Take an approximation, or each built-in one, round the forms of Patriksson, Dafermos and Tseng.

    It compares their subproblems, solutions, gaps and runs to the relative `tol`, and samples the
    assumptions on them and on F. Samples can refute a condition, and cannot prove it. Unbounded
    variables stray from the start by `radius` times their size.
    """
    text, findings = _core.equivalence(problem, approximation, samples, seed, radius, tol)
    found = json.loads(findings)
    return Equivalence(found["agree"], found["conversions"], found["assumptions"], found["map"], text)
