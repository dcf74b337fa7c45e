"""The first part of a `PartialLinearization`: a map φ(x, y) that stands in for F near the iterate y."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from ._arrays import Array, FunctionOfTwo, MatrixLike, matrix
from ._brief import Brief

__all__ = [
    "Approximation", "Convex", "Dafermos", "FrankWolfe", "GaussSeidel", "Jacobi", "Linear",
    "LinearizedJacobi", "MatrixFreeNewton", "Newton", "Original", "Phi", "Projection", "Proximal",
    "QuasiNewton", "Sor", "SymmetrizedNewton", "Tseng",
]  # fmt: skip


class Approximation(Brief):
    """The base of the classes here."""


@dataclass(frozen=True, repr=False)
class Phi(Approximation):
    """Patriksson's `phi(x, y)`: any map that is monotone in x."""

    phi: FunctionOfTwo


@dataclass(frozen=True, repr=False)
class Dafermos(Approximation):
    """Dafermos' `g(x, y)`, with g(x, x) = F(x)."""

    g: FunctionOfTwo


@dataclass(frozen=True, repr=False)
class Tseng(Approximation):
    """Tseng's `phi(x, y)`, with phi(x, x) = 0."""

    phi: FunctionOfTwo


@dataclass(frozen=True, repr=False)
class Convex(Approximation):
    """φ = ∇ₓΦ, for a Φ(x, y) that is convex in x."""

    value: Callable[[Array, Array], float]
    gradient: FunctionOfTwo


@dataclass(frozen=True, repr=False)
class Linear(Approximation):
    """φ = A(y)x, where `matrix(y)` is dense or sparse."""

    matrix: Callable[[Array], MatrixLike]


@dataclass(frozen=True, repr=False)
class FrankWolfe(Approximation):
    """φ = 0. It needs a bounded set."""


@dataclass(frozen=True, repr=False)
class Original(Approximation):
    """φ = F(x), so that the back end solves the problem itself."""


@dataclass(frozen=True, repr=False)
class Newton(Approximation):
    """φ = F′(y)x."""


@dataclass(frozen=True, repr=False)
class MatrixFreeNewton(Approximation):
    """φ = F′(y)x by products alone, which are differences of F if there is no `jac`."""


@dataclass(frozen=True, repr=False)
class QuasiNewton(Approximation):
    """φ = Bx, with Broyden's update of B, or that of BFGS."""

    bfgs: bool = False


@dataclass(frozen=True, repr=False)
class SymmetrizedNewton(Approximation):
    """The symmetric part of F′ at y, or at the start if `frozen`."""

    frozen: bool = False


@dataclass(frozen=True, repr=False)
class Sor(Approximation):
    """One triangle of F′(y), with its diagonal divided by `relaxation`."""

    relaxation: float = 1.0
    upper: bool = False


@dataclass(frozen=True, repr=False)
class LinearizedJacobi(Approximation):
    """The diagonal of F′(y), divided by `step`."""

    step: float = 1.0


@dataclass(frozen=True, repr=False)
class Jacobi(Approximation):
    """Each block of F, with the other blocks held at y. It needs a product set."""


@dataclass(frozen=True, repr=False)
class GaussSeidel(Approximation):
    """One block after another: "cyclic", "shuffled", "gauss-southwell", or in a given list."""

    order: str | Sequence[int] = "cyclic"
    seed: int = 0


@dataclass(frozen=True, repr=False)
class Proximal(Approximation):
    """Adds weight·x to another φ. Without a weight, it grows from 0 where steps fail."""

    inner: Approximation
    weight: float | None = None


class Projection(Approximation):
    """φ = Gx / step, where the `metric` G is symmetric positive definite, or else the identity."""

    def __init__(self, step: float = 1.0, metric: MatrixLike | None = None) -> None:
        self.step = step
        self.metric = None if metric is None else matrix(metric, "metric", (None, None))
