"""From whatever the user gives to arrays of a known type and shape."""

from collections.abc import Callable
from typing import Any, NamedTuple, Protocol

import numpy as np
from numpy.typing import ArrayLike, NDArray

Array = NDArray[np.float64]


class Sparse(Protocol):
    """Any matrix or array of scipy.sparse."""

    def tocsc(self) -> Any: ...  # noqa: ANN401


MatrixLike = ArrayLike | Sparse
Function = Callable[[Array], ArrayLike]
FunctionOfTwo = Callable[[Array, Array], ArrayLike]


class Compressed(NamedTuple):
    """A sparse matrix by columns or by rows, with sorted and distinct indices in each."""

    shape: tuple[int, int]
    indptr: NDArray[np.int32 | np.int64]
    indices: NDArray[np.int32 | np.int64]
    data: Array
    by_rows: bool = False


def real(value: object, name: str) -> Array:
    """A copy in double precision. A masked entry is NaN."""
    try:
        array = np.asarray(value)
    except ValueError as error:
        raise ValueError(f"{name} is not an array of numbers: {error}") from None
    if array.dtype.kind not in "biufO" or (array.dtype.kind == "O" and any(x is None for x in array.flat)):
        raise TypeError(f"{name} must hold real numbers, but is {value!r:.80}")
    array = np.array(array, dtype=np.float64, order="C")
    if isinstance(value, np.ma.MaskedArray):
        array[np.ma.getmaskarray(value)] = np.nan
    return array


def check_shape(name: str, found: tuple[int, ...], needed: tuple[int | None, ...]) -> None:
    """None stands for any length."""
    if len(found) != len(needed) or any(b not in (a, None) for a, b in zip(found, needed, strict=True)):
        raise ValueError(f"{name} has shape {found}, but must have shape {str(needed).replace('None', 'n')}")


def vector(value: object, name: str, n: int | None = None) -> Array:
    """A number counts as a vector of one entry."""
    array = real(value, name)
    if array.ndim == 0 and n in (1, None):
        return array.reshape(1)
    check_shape(name, array.shape, (n,))
    return array


def bound(value: object, name: str, n: int, missing: float) -> Array:
    """A number stands for every entry, and None for no bound."""
    if isinstance(value, list | tuple):
        value = [missing if entry is None else entry for entry in value]
    array = real(missing if value is None else value, name)
    return np.full(n, array) if array.ndim == 0 else vector(array, name, n)


def matrix(value: object, name: str, shape: tuple[int | None, int | None]) -> Array | Compressed:
    """A copy, which is sparse if the value is."""
    if isinstance(value, Compressed):
        check_shape(name, value.shape, shape)
        return value
    if hasattr(value, "tocsc") and hasattr(value, "shape"):
        check_shape(name, value.shape, shape)
        by_rows = getattr(value, "format", None) == "csr"
        stored: Any = value if by_rows else value.tocsc()
        if not stored.has_canonical_format:
            stored = stored.copy()
            stored.sum_duplicates()
        return Compressed(
            stored.shape, stored.indptr.copy(), stored.indices.copy(), real(stored.data, name), by_rows
        )
    array = real(value, name)
    if array.size == 1 and shape == (1, 1):
        return array.reshape(1, 1)
    check_shape(name, array.shape, shape)
    return array
