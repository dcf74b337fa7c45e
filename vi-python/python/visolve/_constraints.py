"""Bounds and constraints as `scipy.optimize.minimize` takes them. SciPy is imported only if there are constraints."""

from collections.abc import Iterable, Mapping
from functools import partial
from typing import Any, Protocol

import numpy as np
from numpy.typing import ArrayLike

from ._arrays import Array, bound, check_shape, real
from ._functions import Shape, Shaped
from ._kkt import Curve
from .sets import Bounds, Intersection, Polyhedron, Set


class Limited(Protocol):
    """SciPy's `Bounds`, `LinearConstraint` or `NonlinearConstraint`."""

    @property
    def lb(self) -> ArrayLike: ...

    @property
    def ub(self) -> ArrayLike: ...


BoundsLike = Limited | Bounds | Iterable[tuple[float | None, float | None]]
Constraint = Limited | Mapping[str, Any]
ConstraintsLike = Constraint | Iterable[Constraint]


def spread(value: ArrayLike | None, name: str, shape: Shape | None) -> ArrayLike | None:
    """A bound on an array of this shape, as one on its entries in order."""
    if value is None or shape is None or np.shape(value) == (np.prod(shape),):
        return value
    array = real(value, name)
    try:
        return np.broadcast_to(array, shape).ravel()
    except ValueError:
        raise ValueError(f"{name} has shape {array.shape}, which does not fit x0 of shape {shape}") from None


def sides(bounds: Any) -> tuple[ArrayLike, ArrayLike]:  # noqa: ANN401 (it is told by its attributes)
    """The lower and the upper bounds."""
    if isinstance(bounds, Bounds):
        return bounds.lower, bounds.upper
    if hasattr(bounds, "lb") and hasattr(bounds, "ub"):
        return _unboxed(bounds.lb), _unboxed(bounds.ub)
    pairs = list(bounds) if isinstance(bounds, Iterable) else [bounds]
    if any(np.shape(pair) != (2,) for pair in pairs):
        raise TypeError("bounds must be a scipy.optimize.Bounds, or a pair (lower, upper) for each variable")
    return [pair[0] for pair in pairs], [pair[1] for pair in pairs]


def _unboxed(side: ArrayLike) -> ArrayLike:
    """SciPy keeps a number as an array of one entry."""
    return np.reshape(side, ()) if np.size(side) == 1 else side


def _with_arguments(function: Any, args: tuple[object, ...], x: Array) -> Any:  # noqa: ANN401
    return function(x, *args)


def _curve(given: Any, name: str, x0: Array) -> Curve:  # noqa: ANN401
    fun: Any
    if isinstance(given, Mapping):
        if given.get("type") not in ("eq", "ineq") or not callable(given.get("fun")):
            raise ValueError(f'{name} must have a "type" of "eq" or "ineq", and a function "fun"')
        args = tuple(given.get("args", ()))
        fun, jac = (given.get(key) and partial(_with_arguments, given[key], args) for key in ("fun", "jac"))
        lower, upper, hess = 0.0, 0.0 if given["type"] == "eq" else np.inf, None
    elif hasattr(given, "fun"):
        fun, jac, hess, lower, upper = given.fun, given.jac, given.hess, given.lb, given.ub
    else:
        raise TypeError(
            f"{name} must be a LinearConstraint, a NonlinearConstraint or a dictionary, but is {given!r:.80}"
        )
    with np.errstate(all="ignore"):
        count = real(fun(x0.copy()), f"the value of {name}").size
    return Curve(
        name,
        Shaped(fun, x0.shape),
        Shaped(jac, x0.shape) if callable(jac) else None,
        hess if callable(hess) and x0.ndim == 1 else None,
        bound(_unboxed(lower), f"lb of {name}", count, -np.inf),
        bound(_unboxed(upper), f"ub of {name}", count, np.inf),
    )


def constrained(base: Set, constraints: Any, x0: Array) -> tuple[Set, list[Curve], list[int]]:  # noqa: ANN401
    """The set cut by the linear constraints, and the others.

    The list has, for each row in the order given, its place among the linear rows and then the others.
    """
    listed = (
        list(constraints)
        if isinstance(constraints, Iterable) and not isinstance(constraints, Mapping)
        else [constraints]
    )
    if not listed:
        return base, [], []
    import scipy.sparse

    blocks, lower, upper, curves, is_curved = [], [], [], [], []
    for index, given in enumerate(listed):
        name = f"constraint {index}"
        if hasattr(given, "A") and hasattr(given, "lb"):
            blocks.append(scipy.sparse.csr_array(given.A))
            check_shape(f"A of {name}", blocks[-1].shape, (None, base.n))
            lower.append(bound(_unboxed(given.lb), f"lb of {name}", blocks[-1].shape[0], -np.inf))
            upper.append(bound(_unboxed(given.ub), f"ub of {name}", blocks[-1].shape[0], np.inf))
            is_curved += [False] * len(lower[-1])
        else:
            curves.append(_curve(given, name, x0))
            is_curved += [True] * len(curves[-1].lower)
    if blocks:
        rows = scipy.sparse.vstack(blocks), np.concatenate(lower), np.concatenate(upper)
        base = (
            Polyhedron(*rows, lower=base.lower, upper=base.upper)
            if isinstance(base, Bounds)
            else Intersection(base, Polyhedron(*rows))
        )
    return base, curves, np.argsort(np.argsort(is_curved, kind="stable")).tolist()
