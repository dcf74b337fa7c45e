"""Methods by name and by composition."""

from dataclasses import dataclass, field

from . import _core
from .approximation import Approximation
from .backend import Automatic, Backend
from .step import Fixed, StepRule


@dataclass(frozen=True)
class PartialLinearization:
    """Approximate F, solve the subproblem, and step toward its solution."""

    approximation: Approximation
    backend: Backend = field(default_factory=Automatic)
    step: StepRule = field(default_factory=Fixed)


Method = str | PartialLinearization


def methods(*, traffic: bool = False) -> dict[str, str]:
    """The names that `method=` takes, each with what it is for."""
    return dict(_core.methods(traffic))
