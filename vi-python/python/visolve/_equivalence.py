"""Theorem 5.7 on the user's own problem."""

import json
from dataclasses import dataclass, fields
from typing import Any

from . import _core
from ._model import Model
from ._problem import Problem
from .approximation import Approximation


@dataclass(frozen=True, repr=False)
class Equivalence:
    """Whether the three forms agree on the samples. Print it for the whole report.

    `agree` is true if no conversion disagrees and some approximation had its subproblems solved in all
    three forms. Each of `conversions` has a "verdict" of "agree", "maps-only" or "disagree", and
    `verdicts` counts them. `solution` is the one that was sampled around, or None if none was found.
    All but `text` are as the command's JSON gives them. In a report that was pickled by a release that
    did not record them, the attributes from `verdicts` on are None.
    """

    agree: bool
    conversions: list[dict[str, Any]]
    assumptions: dict[str, dict[str, Any]]
    map: dict[str, Any]
    text: str
    verdicts: dict[str, int] | None = None
    solution: list[float] | None = None
    samples: int | None = None
    seed: int | None = None
    radius: float | None = None
    tolerance: float | None = None
    version: str | None = None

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
    assumptions on them and on F. Samples can refute a condition, and cannot prove it. It draws
    `samples` points around the start, and as many around a solution that it computes. Unbounded
    variables stray from those by `radius` times their size.
    """
    text, findings = _core.equivalence(problem, approximation, samples, seed, radius, tol)
    found = json.loads(findings) | {"text": text}
    return Equivalence(**{field.name: found[field.name] for field in fields(Equivalence)})
