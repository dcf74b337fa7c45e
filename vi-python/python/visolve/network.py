"""Traffic equilibria. A table is a pandas frame, a structured array, or a dictionary of columns."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from os import PathLike
from typing import Any, Protocol, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _core
from ._arrays import Array, bound, check_shape, real, vector
from ._brief import Brief, summary
from ._model import warn
from ._solution import Progress, Settings, Solution

__all__ = ["Assignment", "Class", "Traffic", "assign"]

_DEFAULTS = {"b": 0.15, "power": 4.0, "length": 0.0, "toll": 0.0, "gives_way": 0.0}
_SYNONYMS = {"alpha": "b", "beta": "power"}


class _Table(Protocol):
    def __getitem__(self, name: str, /) -> Any: ...  # noqa: ANN401


def _names(table: object) -> list[str]:
    if isinstance(table, np.ndarray) or hasattr(table, "toarray"):
        return list(getattr(getattr(table, "dtype", None), "names", None) or ())
    return [str(name) for name in table.keys()] if hasattr(table, "keys") else []  # noqa: SIM118


def _nodes(values: ArrayLike, name: str) -> NDArray[np.uint64]:
    numbers = vector(values, name)
    if np.asarray(values).dtype == bool:
        raise TypeError(f"{name} must hold the numbers of nodes, not a mask")
    if (wrong := np.flatnonzero((numbers < 0) | (numbers != np.floor(numbers)) | np.isinf(numbers))).size:
        raise ValueError(f"{name}[{wrong[0]}] is {numbers[wrong[0]]}, but must be a whole number, 0 or more")
    return np.array(values).astype(np.uint64).reshape(-1)


def _columns(table: _Table, what: str, nodes: list[str], numbers: list[str]) -> dict[str, NDArray[Any]]:
    if missing := [name for name in nodes + numbers if name not in _names(table)]:
        raise ValueError(f"{what} lacks the columns {missing}; it has {_names(table)}")
    labelled = [table[name].index for name in nodes + numbers if hasattr(table[name], "iloc")]
    if not all(index.equals(labelled[0]) for index in labelled):
        raise ValueError(f"the columns of {what} have different indexes; make a DataFrame of them")
    columns: dict[str, NDArray[Any]] = {name: _nodes(table[name], name) for name in nodes}
    return columns | {name: bound(table[name], name, len(columns[nodes[0]]), np.nan) for name in numbers}


class Class(Brief):
    """Users who count `toll_factor`·toll + `distance_factor`·length as time.

    `trips` is a table of origin, destination and volume, or a square array for the nodes 1 to n.
    """

    def __init__(
        self,
        trips: _Table | ArrayLike,
        *,
        toll_factor: float = 0.0,
        distance_factor: float = 0.0,
        car_equivalents: float = 1.0,
    ) -> None:
        table: Any = trips
        if not _names(trips):
            square = real(table.toarray() if hasattr(trips, "toarray") else trips, "trips")
            check_shape("trips", square.shape, square.shape[:1] * 2 or (None, None))
            origins, destinations = np.nonzero(square)
            table = {"origin": origins + 1, "destination": destinations + 1, "volume": square[square != 0]}
        self.trips = _columns(table, "trips", ["origin", "destination"], ["volume"])
        self.toll_factor, self.distance_factor = toll_factor, distance_factor
        self.car_equivalents = car_equivalents


class Traffic(Brief):
    """A road network with its demand. A link takes free_flow_time·(1 + b·(flow/capacity)^power).

    Args:
        links: A table of init_node, term_node, free_flow_time and capacity, and optionally b (0.15),
            power (4), length, toll and gives_way. It is kept as the dictionary `links`.
        trips: As for a `Class`, or one or several of those. They are kept as `classes`.
        centroids: Nodes that routes may not pass through.
        system_optimum: Seek the least total cost, and not the user equilibrium.
        junctions: Use the costs of priority junctions, with demand for this many hours.
        drop_unreachable: Leave out and report trips with no route, which are otherwise an error.
    """

    def __init__(
        self,
        links: _Table,
        trips: _Table | ArrayLike | Class | Sequence[Class],
        *,
        centroids: Iterable[int] = (),
        system_optimum: bool = False,
        junctions: float | None = None,
        drop_unreachable: bool = False,
    ) -> None:
        given = [name for name in _DEFAULTS if name in _names(links)]
        for name in set(_names(links)) - set(given):
            meant = _SYNONYMS.get(name.strip().lower(), name.strip().lower())
            if meant in _DEFAULTS and meant not in given:
                raise ValueError(f"the column {name!r} would not be read; call it {meant!r}, or drop it")
        self.links = _columns(
            links, "links", ["init_node", "term_node"], ["free_flow_time", "capacity", *given]
        )
        count = len(self.links["init_node"])
        self.links |= {name: np.full(count, value) for name, value in _DEFAULTS.items() if name not in given}
        listed: list[Any] = (
            list(trips) if isinstance(trips, Sequence) and trips and isinstance(trips[0], Class) else [trips]
        )
        self.classes = [each if isinstance(each, Class) else Class(each) for each in listed]
        if "toll" not in given and any(each.toll_factor for each in self.classes):
            raise ValueError("a toll factor needs a column of tolls")
        if "gives_way" not in given and junctions is not None:
            raise ValueError("junctions need the column gives_way")
        self.centroids = _nodes(list(centroids), "centroids").tolist()
        self.system_optimum, self.junctions, self.drop_unreachable = (
            system_optimum,
            junctions,
            drop_unreachable,
        )

    @classmethod
    def read(
        cls,
        net: str | PathLike[str],
        trips: str | PathLike[str],
        *,
        toll_factor: float | None = None,
        distance_factor: float | None = None,
        per_lane: bool | None = None,
        system_optimum: bool = False,
        junctions: float | None = None,
        drop_unreachable: bool = False,
    ) -> Self:
        """From TNTP files, by default with their factors. `per_lane` settles a capacity beside lanes."""
        ends, columns, centroids, (toll, distance), warnings = _core.read_net(net, per_lane)
        rows, further = _core.read_trips(trips)
        warn(warnings + further)
        links: Mapping[str, object] = {
            "init_node": [end[0] for end in ends],
            "term_node": [end[1] for end in ends],
            **columns,
        }
        users = Class(
            {name: [row[k] for row in rows] for k, name in enumerate(["origin", "destination", "volume"])},
            toll_factor=toll if toll_factor is None else toll_factor,
            distance_factor=distance if distance_factor is None else distance_factor,
        )
        return cls(
            links,
            users,
            centroids=sorted(centroids),
            system_optimum=system_optimum,
            junctions=junctions,
            drop_unreachable=drop_unreachable,
        )


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class Assignment(Solution):
    """Link flows in car equivalents, in the order of the links. The `residual` is the relative gap.

    `class_flows` and `class_costs` have a row for each class. `dropped` lists the trips with no route.
    """

    flows: Array
    class_flows: Array
    class_costs: Array
    total_cost: float
    dropped: list[tuple[int, int, float]]

    def __repr__(self) -> str:
        return summary(self, "status", "flows", "total_cost", "residual", "method", "iterations")


def assign(
    traffic: Traffic,
    *,
    method: str = "auto",
    tol: float = _core.DEFAULT_TOLERANCE,
    max_iterations: int = 100_000,
    time_limit: float | None = None,
    threads: int | None = None,
    callback: Callable[[Progress], object] | None = None,
) -> Assignment:
    """Find the equilibrium to a relative gap of `tol`, by one of `methods(traffic=True)`."""
    return Assignment._of(
        _core.assign(traffic, method, Settings(tol, max_iterations, time_limit, threads, callback))
    )
