"""Reprs that fit on a line or two, however large the data."""

import numpy as np

FEW = 4


def brief(value: object) -> str:
    """A few entries, or else a size. A function is given by its name."""
    if isinstance(value, np.ndarray) and value.ndim == 1 and value.size <= FEW and value.dtype.kind in "fiu":
        return "[" + ", ".join(f"{entry:.6g}" for entry in value) + "]"
    if (
        isinstance(value, np.ndarray)
        and value.size
        and value.dtype.kind == "f"
        and (value == value.flat[0]).all()
    ):
        return f"<all {value.flat[0]:.6g}>"
    if shape := getattr(value, "shape", None):
        return "<" + "×".join(map(str, shape)) + (" entries>" if len(shape) == 1 else ">")
    if isinstance(value, list | tuple | dict | set) and (len(value) > FEW or len(repr(value)) > 100):
        return f"<{len(value)} items>"
    if isinstance(value, float):
        return f"{value:.6g}"
    text = str(value.__name__) if callable(value) and hasattr(value, "__name__") else repr(value)
    return (
        text
        if len(text) <= 100
        else f"{type(value).__name__}(…)"
        if not isinstance(value, str)
        else text[:97] + "…'"
    )


def summary(owner: object, *names: str) -> str:
    """The class with these attributes, or else with its public ones that are not None."""
    names = names or tuple(name for name in vars(owner) if not name.startswith("_"))
    shown = (f"{name}={brief(value)}" for name in names if (value := getattr(owner, name)) is not None)
    return f"{type(owner).__name__}({', '.join(shown)})"


class Brief:
    """A base for classes that hold arrays."""

    def __repr__(self) -> str:
        return summary(self)
