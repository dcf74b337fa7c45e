"""The third part of a `PartialLinearization`: how far to go toward the subproblem's solution."""

from dataclasses import dataclass, field

from .merit import Gap, Merit

__all__ = ["Armijo", "Exact", "Fixed", "Harker", "StepRule"]


class StepRule:
    """The base of the classes here."""


@dataclass(frozen=True)
class Fixed(StepRule):
    """The same length each time, up to 1."""

    length: float = 1.0


@dataclass(frozen=True)
class Armijo(StepRule):
    """Halves the step until the merit falls below the largest of its last `memory` values."""

    merit: Merit = field(default_factory=Gap)
    memory: int = 1


@dataclass(frozen=True)
class Exact(StepRule):
    """The least merit on the segment."""

    merit: Merit = field(default_factory=Gap)


@dataclass(frozen=True)
class Harker(StepRule):
    """The solution of the inequality on the segment."""
