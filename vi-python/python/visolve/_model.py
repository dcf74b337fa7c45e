"""Models from files, and from the same data in Python."""

from __future__ import annotations

import json
import numbers
import re
import tempfile
import warnings
from collections.abc import Callable, Iterable, Mapping
from os import PathLike
from pathlib import Path
from typing import Self

from . import _core

Entries = Iterable[Mapping[str, object]]
Formula = str | float


def _toml(value: object) -> str:
    if isinstance(value, str):
        return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")
    if isinstance(value, numbers.Real) and not isinstance(value, bool):
        return repr(float(value))
    if hasattr(value, "items"):
        pairs = (f"{_toml(str(key))} = {_toml(entry)}" for key, entry in value.items() if entry is not None)
        return "{" + ", ".join(pairs) + "}"
    if isinstance(value, Iterable):
        return "[" + ", ".join(map(_toml, value)) + "]"
    raise TypeError(f"a model holds names, numbers, lists and dictionaries, not {value!r}")


def warn(messages: Iterable[str]) -> None:
    """For the caller of a function that reads a file."""
    for message in messages:
        warnings.warn(message, stacklevel=3)


class Model:
    """A game, an oligopoly, an economy, a `.nl` model or a QPS program. Its solution has an `outcome` by names.

    It keeps the contents of its files, so a pickled model needs none.
    """

    _contents: dict[str, bytes]
    _file: _core.ModelFile

    @classmethod
    def read(cls, path: str | PathLike[str]) -> Self:
        """From a `.toml`, `.nl`, `.qps` or `.mps` file, which may be compressed with gzip."""
        model, path = cls(), Path(path)
        path.stat()
        model._file = _core.ModelFile(path)
        plain = path.with_suffix("") if path.suffix.lower() == ".gz" else path
        # Compressed contents are kept as they are, since the reader knows them by their first bytes.
        model._contents = {plain.suffix.lower(): path.read_bytes()}
        for ending in [".row", ".col"] if plain.suffix.lower() == ".nl" else []:
            forms = (case + packed for case in (ending, ending.upper()) for packed in ("", ".gz", ".GZ"))
            if names := next(filter(Path.exists, map(plain.with_suffix, forms)), None):
                model._contents[ending] = names.read_bytes()
        warn(model._file.warnings())
        return model

    @classmethod
    def parse(cls, content: str | bytes, kind: str = "toml") -> Self:
        """From what a file with the ending `kind` would hold."""
        if kind not in ("toml", "nl", "qps", "mps"):
            raise ValueError(f"kind is {kind!r}, but must be toml, nl, qps or mps")
        model = cls._of({f".{kind}": content.encode() if isinstance(content, str) else content}, r"line \1: ")
        warn(model._file.warnings())
        return model

    @classmethod
    def oligopoly(cls, markets: Entries, firms: Entries, limits: Entries = ()) -> Self:
        """From dictionaries with the keys of a model file's `market`, `firm` and `limit` sections."""
        return cls._of_data(model="oligopoly", market=markets, firm=firms, limit=limits)

    @classmethod
    def economy(
        cls, goods: Iterable[str], consumers: Entries, activities: Entries = (), numeraire: str | None = None
    ) -> Self:
        """From dictionaries with the keys of a model file's `consumer` and `activity` sections."""
        return cls._of_data(
            model="economy", goods=goods, consumer=consumers, activity=activities, numeraire=numeraire
        )

    @classmethod
    def equilibrium(
        cls,
        variables: Mapping[str, Mapping[str, Formula | None]],
        players: Entries = (),
        *,
        parameters: Mapping[str, Formula] | None = None,
        definitions: Mapping[str, Formula] | None = None,
        shared: Mapping[str, str] | None = None,
        conditions: Mapping[str, Formula] | None = None,
        approximation: Mapping[str, Mapping[str, Formula]] | None = None,
    ) -> Self:
        """A game or a complementarity problem in formulas, from dictionaries with the keys of its model file."""
        return cls._of_data(
            model="equilibrium",
            parameters=parameters,
            variables=variables,
            definitions=definitions,
            player=players,
            shared=shared,
            conditions=conditions,
            approximation=approximation,
        )

    @classmethod
    def _of_data(cls, **data: object) -> Self:
        text = "".join(f"{key} = {_toml(value)}\n" for key, value in data.items() if value is not None)
        model = cls._of({".toml": text.encode()})
        warn(message.split(": ", 1)[-1] for message in model._file.warnings())
        return model

    @classmethod
    def _of(cls, contents: dict[str, bytes], line: str = "") -> Self:
        """The first of the files is the model. `line` replaces the place that an error names."""
        model = cls()
        model._contents = contents
        with tempfile.TemporaryDirectory() as folder:
            paths = [Path(folder, "model" + ending) for ending in contents]
            for path, content in zip(paths, contents.values(), strict=True):
                path.write_bytes(content)
            try:
                model._file = _core.ModelFile(paths[0])
            except ValueError as error:
                message = str(error).removeprefix(f"{paths[0]}:").strip()
                raise ValueError(re.sub(r"^(\d+): ", line, message)) from None
        return model

    def __repr__(self) -> str:
        return (
            f"Model({', '.join(f'{len(data)} bytes of {ending}' for ending, data in self._contents.items())})"
        )

    def __reduce__(self) -> tuple[Callable[..., Self], tuple[dict[str, bytes]]]:
        return self._of, (self._contents,)
