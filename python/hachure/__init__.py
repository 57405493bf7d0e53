"""Illustrative terrain and map rendering on Vulkan. Keys are those of `hachure list`."""

from __future__ import annotations

import atexit
import io
import json
import os
import sys
import warnings
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from . import _native
from ._outputs import Picture, Results

__all__ = ["BadSetting", "Error", "Note", "Picture", "Renderer", "Results", "bench", "export", "render"]
__version__ = _native.VERSION

Path: TypeAlias = str | os.PathLike[str]
Source: TypeAlias = Path | ArrayLike
Keys: TypeAlias = Mapping[str, Any]

atexit.register(_native.close)


class Error(Exception):
    """A failure, with the message that the command would print."""


class BadSetting(Error, ValueError):
    """An unknown name, or a value that its key does not take."""


class Note(UserWarning):
    """Something that was assumed or adjusted."""


def _warn(text: str) -> None:
    """Warns at the line of the caller that is outside this module."""
    level = 2
    while sys._getframe(level - 1).f_globals is globals():
        level += 1
    warnings.warn(text, Note, stacklevel=level)


class Renderer:
    """A scene that keeps its device, pipelines and analyses from one picture to the next.

    `scene` is a two-dimensional array of heights with its first row in the north, or anything that the command takes as
    a scene. The other arguments are the command's flags.
    """

    def __init__(
        self,
        scene: Source,
        *,
        technique: str | Sequence[str] = (),
        size: tuple[int, int] | None = None,
        set: Keys | None = None,
        data: Path | Sequence[Path] = (),
        device: str | int | None = None,
    ) -> None:
        is_named = isinstance(scene, (str, os.PathLike))
        self._device, self._arrays = None if device is None else str(device), 0
        self._session = _native.Session(
            os.fspath(scene) if isinstance(scene, (str, os.PathLike)) else "data:array-1.npy",
            [technique] if isinstance(technique, str) else list(technique),
            [data] if isinstance(data, (str, os.PathLike)) else list(data),
            self._device,
        )
        if not is_named:
            self._hold(scene)
        self.set({**(set or {}), **({} if size is None else {"size": size})})

    def _hold(self, array: Any) -> str:
        """Hands an array over as a file in memory, and returns its name. Masked cells are voids."""
        file = io.BytesIO()
        plain = np.ma.filled(array.astype(np.float64), np.nan) if np.ma.isMaskedArray(array) else np.asarray(array)
        if plain.dtype.hasobject:
            raise BadSetting("a scene is a name, a path or an array of numbers, and a grid is such an array")
        np.save(file, plain, allow_pickle=False)
        self._arrays += 1
        self._session.hold(f"array-{self._arrays}.npy", file.getvalue())
        return f"data:array-{self._arrays}.npy"

    def _plain(self, key: str, value: Any) -> Any:
        """`value` in the types that JSON has."""
        if isinstance(value, Mapping):
            return {name: self._plain(name, inner) for name, inner in value.items()}
        if hasattr(value, "__array__"):
            value = self._hold(value) if np.ndim(value) > 1 else np.asarray(value).tolist()
        if isinstance(value, (list, tuple)):
            return "x".join(map(str, value)) if key == "size" else [self._plain("", item) for item in value]
        if isinstance(value, float) and not np.isfinite(value):
            return str(value)
        return os.fspath(value) if isinstance(value, os.PathLike) else value

    def set(self, keys: Keys) -> None:
        """Sets keys from now on. `None` is automatic, and a two-dimensional array stands for a file."""
        self._session.set([(key, json.dumps(self._plain(key, value))) for key, value in keys.items()])

    def render(self, set: Keys | None = None) -> Picture:
        """Its picture, after setting these keys."""
        self.set(set or {})
        pixels, rows, columns = self._session.picture()
        return np.frombuffer(pixels, np.uint8).reshape(rows, columns, -1).view(Picture)

    def export(self, product: str, set: Keys | None = None) -> Any:
        """A raster or a frame's product as an array, a mesh as a dict of arrays, or lines as a list of dicts."""
        self.set(set or {})
        files, lines = self._session.product(product)
        arrays = {name: np.load(io.BytesIO(file)) for name, file in files}
        if lines is None:
            return arrays[""] if "" in arrays else {name: array for name, array in arrays.items() if len(array)}
        facts = json.loads(lines)
        points = np.split(arrays["points"], np.cumsum([count for _, _, count in facts], dtype=np.intp))
        return [{"layer": layer, "points": own, **more} for (layer, more, _), own in zip(facts, points)]

    def save(self, path: Path, product: str | None = None) -> None:
        """Writes its picture or a product, as `hachure render` and `hachure export` do."""
        self._session.save(path, product)

    def bench(
        self,
        sweep: Mapping[str, Iterable[Any] | Path] | None = None,
        *,
        budget: float | None = None,
        baseline: str | None = None,
        over: str | None = None,
        ablate: bool | Sequence[str] = False,
        quality: bool = False,
        reference: Keys | None = None,
        recompute: bool = False,
        metric: str | None = None,
    ) -> Results:
        """Times every combination of the values in `sweep`. Text in place of a list is read as `--sweep` reads it."""
        valued = {"budget": budget, "baseline": baseline, "over": over, "metric": metric, "device": self._device}
        flags = [f"--{name}={value}" for name, value in valued.items() if value is not None]
        flags += [f"--{name}" for name, is_on in {"quality": quality, "recompute": recompute}.items() if is_on]
        flags += ["--ablate" if ablate is True else f"--ablate={','.join(ablate)}"] if ablate else []
        for key, value in (reference or {}).items():
            plain = self._plain(key, value)
            flags.append(f"--reference={key}={plain if isinstance(plain, str) else json.dumps(plain)}")
        sweeps = [
            (key, os.fspath(all) if isinstance(all, (str, os.PathLike)) else [self._plain(key, it) for it in all])
            for key, all in (sweep or {}).items()
        ]
        return Results(self._session.bench([(key, json.dumps(values)) for key, values in sweeps], flags))


def render(
    scene: Source,
    *,
    technique: str | Sequence[str] = (),
    size: tuple[int, int] | None = None,
    set: Keys | None = None,
    data: Path | Sequence[Path] = (),
    device: str | int | None = None,
) -> Picture:
    """One picture. See `Renderer`."""
    return Renderer(scene, technique=technique, size=size, set=set, data=data, device=device).render()


def export(
    scene: Source,
    product: str,
    *,
    technique: str | Sequence[str] = (),
    size: tuple[int, int] | None = None,
    set: Keys | None = None,
    data: Path | Sequence[Path] = (),
    device: str | int | None = None,
) -> Any:
    """One product. See `Renderer.export`."""
    return Renderer(scene, technique=technique, size=size, set=set, data=data, device=device).export(product)


def bench(
    scene: Source,
    *,
    sweep: Mapping[str, Iterable[Any] | Path] | None = None,
    technique: str | Sequence[str] = (),
    size: tuple[int, int] | None = None,
    set: Keys | None = None,
    data: Path | Sequence[Path] = (),
    device: str | int | None = None,
    **flags: Any,
) -> Results:
    """One benchmark. `flags` are those of `Renderer.bench`."""
    return Renderer(scene, technique=technique, size=size, set=set, data=data, device=device).bench(sweep, **flags)
