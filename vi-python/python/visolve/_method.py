"""Methods by name and by composition."""

from dataclasses import dataclass

from . import _core
from .approximation import Approximation
from .backend import Automatic, Backend
from .step import Fixed, StepRule


@dataclass(frozen=True)
class PartialLinearization:
    """Approximate F, solve the subproblem, and step toward its solution."""

    approximation: Approximation
    backend: Backend = Automatic()
    step: StepRule = Fixed()


Method = str | PartialLinearization


def methods(*, traffic: bool = False) -> dict[str, str]:
    """The names that `method=` takes, each with what it is for."""
    return dict(_core.methods(traffic))
