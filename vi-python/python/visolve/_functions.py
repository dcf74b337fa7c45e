"""The user's functions in the form that the solver calls. Each pickles if those do."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Generic, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from ._arrays import Array, check_shape, real
from ._jacobians import JacobianLike

Result = TypeVar("Result")
Shape = tuple[int, ...]


def flat(value: object, name: str, shape: Shape) -> Array:
    """An array of this shape, or one that is flat already, as a vector."""
    array = real(value, name)
    if array.shape != (np.prod(shape),):
        check_shape(name, array.shape, shape)
    return array.ravel()


@dataclass
class Shaped(Generic[Result]):
    """A function of an array of this shape, as one of a vector."""

    function: Callable[[Array], Result]
    shape: Shape

    def __call__(self, x: Array) -> Result:
        return self.function(x.reshape(self.shape))


@dataclass
class ShapedMap:
    """The same for F, whose value has that shape too."""

    function: Callable[[Array], ArrayLike]
    shape: Shape

    def __call__(self, x: Array) -> Array:
        return flat(self.function(x.reshape(self.shape)), "F(x)", self.shape)


@dataclass
class ShapedJacobian:
    """The same for a Jacobian, which may have the axes of F and then those of x."""

    function: Callable[[Array], JacobianLike]
    shape: Shape

    def __call__(self, x: Array) -> JacobianLike:
        value = self.function(x.reshape(self.shape))
        has_axes = getattr(value, "shape", None) == 2 * self.shape
        return np.asarray(value).reshape(len(x), len(x)) if has_axes else value


class Together:
    """A function that returns F and its Jacobian. The last Jacobian is kept, with its point."""

    def __init__(self, function: Callable[[Array], object]) -> None:
        self.function = function
        self.last: tuple[Array, JacobianLike] | None = None

    def _call(self, x: Array) -> tuple[ArrayLike, JacobianLike]:
        point, pair = x.copy(), self.function(x)
        if not isinstance(pair, tuple | list) or len(pair) != 2 or (np.isscalar(pair[1]) and x.size > 1):
            raise TypeError("with jac=True, F must return a pair: its value and its Jacobian")
        self.last = point, pair[1]
        return pair[0], pair[1]

    def value(self, x: Array) -> ArrayLike:
        return self._call(x)[0]

    def jacobian(self, x: Array) -> JacobianLike:
        last = self.last
        return last[1] if last is not None and np.array_equal(last[0], x) else self._call(x)[1]
