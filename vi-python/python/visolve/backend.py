"""The second part of a `PartialLinearization`: who solves its subproblems."""

from dataclasses import dataclass, field
from typing import Protocol

from .linear import Direct, LinearSolver

__all__ = [
    "ActiveSet", "Automatic", "Backend", "Blockwise", "ClosedForm", "InteriorPoint", "Lemke", "Multigrid",
    "Nested", "ProjectedSor", "Semismooth", "Simplicial", "Smoothing",
]  # fmt: skip


class Backend:
    """The base of the classes here."""


class _Composed(Protocol):
    """A `PartialLinearization`."""

    @property
    def backend(self) -> Backend: ...


@dataclass(frozen=True)
class Automatic(Backend):
    """Picks from the subproblem's form and what the set offers."""


@dataclass(frozen=True)
class ClosedForm(Backend):
    """One projection or one call of the linear oracle."""


@dataclass(frozen=True)
class ActiveSet(Backend):
    """Block pivoting with a cold start where that pays, for affine subproblems on polyhedra."""

    linear_solver: LinearSolver = field(default_factory=Direct)


@dataclass(frozen=True)
class InteriorPoint(Backend):
    """A primal-dual interior point method, for monotone affine subproblems on polyhedra."""

    linear_solver: LinearSolver = field(default_factory=Direct)


@dataclass(frozen=True)
class Lemke(Backend):
    """Lemke's method, for small affine subproblems on polyhedra."""


@dataclass(frozen=True)
class ProjectedSor(Backend):
    """Projected SOR, for affine subproblems on a box."""


@dataclass(frozen=True)
class Multigrid(Backend):
    """Algebraic multigrid, for large sparse subproblems on a box, as diffusion gives."""


@dataclass(frozen=True)
class Semismooth(Backend):
    """An active set method with rough Krylov solves, for affine subproblems on a box. It needs only products."""


@dataclass(frozen=True)
class Smoothing(Backend):
    """Semismooth Newton on any set with a projection. Without a linear solver, it picks one by cost."""

    linear_solver: LinearSolver | None = None


@dataclass(frozen=True)
class Nested(Backend):
    """Any method, ended after so many `steps`, or in subproblem k at `falling_error`/k of its residual."""

    method: str | _Composed
    steps: int | None = None
    falling_error: float | None = None


@dataclass(frozen=True)
class Simplicial(Backend):
    """Simplicial decomposition, which keeps at most so many `vertices`."""

    master: Backend = Automatic()
    vertices: int | None = None


@dataclass(frozen=True)
class Blockwise(Backend):
    """A back end for each block of a product set."""

    each: Backend = Automatic()
