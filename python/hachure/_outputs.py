"""Pictures and results, which show themselves in a notebook."""

from __future__ import annotations

import json
from os import PathLike
from typing import Any

import numpy as np

from . import _native


class Picture(np.ndarray[Any, np.dtype[np.uint8]]):
    """An array of rows, columns and RGB, or RGBA if the key `transparent` is set."""

    def _repr_png_(self) -> str | None:
        if self.dtype != np.uint8 or self.shape[2:] not in [(3,), (4,)]:
            return None
        pixels = np.full((*self.shape[:2], 4), 255, np.uint8)
        pixels[..., : self.shape[2]] = self
        return _native.encode_png(pixels.tobytes(), *self.shape[:2])

    def __array_wrap__(self, array: Any, context: Any = None, return_scalar: bool = False, /) -> Any:
        """What is computed from a picture is a plain array or number."""
        plain = np.asarray(array)
        return plain[()] if plain.ndim == 0 else plain


def _typed(column: tuple[str, ...]) -> list[Any]:
    """Numbers or truth values, if the whole column holds such. An empty field is `None`."""
    try:
        values = [json.loads(field) if field else None for field in column]
        if all(value is None or isinstance(value, (int, float)) for value in values):
            return values
    except ValueError:
        pass
    return [field or None for field in column]


class Results:
    """What `bench` has measured."""

    def __init__(self, measured: _native.Measured) -> None:
        self._measured = measured

    def rows(self) -> list[dict[str, Any]]:
        """A dict for each case, with the columns of the CSV."""
        headings, *rows = self._measured.fields()
        return [dict(zip(headings, row)) for row in zip(*map(_typed, zip(*rows)))]

    def to_dict(self) -> dict[str, Any]:
        """All of the result file, with its `aggregates` and every sample."""
        return dict(json.loads(self._measured.json()))

    def save(self, path: str | PathLike[str]) -> None:
        """Writes the result file, for `hachure table`, `figure`, `compare` and `report`."""
        self._measured.save(path)

    def __repr__(self) -> str:
        return self._measured.text()

    def _repr_html_(self) -> str:
        return self._measured.html()
