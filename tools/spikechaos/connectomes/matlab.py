"""Which variables of a MAT-file are matrices, tables or lists of names."""

from pathlib import Path
from typing import Any, Iterator, Mapping

import numpy as np
import pandas as pd

from ..files import InputError
from .grids import FrameTable, GridTable
from .matlab_files import OPAQUE, variables
from .parts import Matrix, Part


def _walk(fields: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    """The fields of structs too, as STRUCT.FIELD, and the matrices in cells, as CELLS{1}."""
    for name, value in fields.items():
        yield prefix + name, value
        if isinstance(value, dict):
            yield from _walk(value, f"{prefix}{name}.")
        elif isinstance(value, np.ndarray) and value.dtype == object:
            yield from _walk({f"{name}{{{number}}}": cell for number, cell
                              in enumerate(value.ravel("F"), 1) if not _is_single(cell)}, prefix)


def _is_single(cell: Any) -> bool:
    return isinstance(cell, str) or (isinstance(cell, np.ndarray) and cell.size <= 1
                                     and all(map(np.isscalar, cell.flat)))


def _plain(array: Any) -> Any:
    """With a number or a text in each place; None if it holds more."""
    if not isinstance(array, np.ndarray) or array.ndim != 2:
        return None
    if array.dtype != object:
        return array
    if not all(map(_is_single, array.flat)):
        return None
    return np.array([cell if isinstance(cell, str) else cell.item() if cell.size else None
                     for cell in array.flat], object).reshape(array.shape)


def _vectors(fields: Mapping[str, Any]) -> dict[str, Any]:
    return {name: plain.ravel() for name, value in fields.items()
            if (plain := _plain(value)) is not None and min(plain.shape) == 1 < plain.size}


def _columns(fields: Mapping[str, Any]) -> dict[str, Any]:
    """Its vectors, if they are several and of one length."""
    vectors = _vectors(fields)
    return vectors if len(vectors) > 1 and len(set(map(len, vectors.values()))) == 1 else {}


def _is_usable(value: Any) -> bool:
    if isinstance(value, dict):
        return bool(_columns(value))
    shape = getattr(value, "shape", ())
    return value is OPAQUE or (len(shape) == 2 and min(shape) > 1
                               and (value.dtype != object or _plain(value) is not None))


def _listed_columns(path: Path, found: Mapping[str, Any], part: Part) -> FrameTable:
    """Of vectors that are named with commas between them."""
    vectors = _vectors(found)
    names = [Part(name.strip(), part.option).among(path, list(vectors), "vector")
             for name in str(part.name).split(",")]
    if len({len(vectors[name]) for name in names}) > 1:
        raise InputError(f"{path}: the columns of a table need one length, but "
                         + ", ".join(f"{name} has {len(vectors[name]):,}" for name in names))
    return FrameTable(path, str(path),
                      pd.DataFrame({name.split(".")[-1]: vectors[name] for name in names}))


def read(path: Path, part: Part) -> Matrix | GridTable:
    stored = variables(path)
    found = dict(_walk(stored))
    usable = [name for name, value in found.items() if _is_usable(value)]
    if "," in (part.name or ""):
        return _listed_columns(path, found, part)
    if not (usable or part.name) and (columns := _columns(stored)):
        return FrameTable(path, str(path), pd.DataFrame(columns))
    if not usable and stored:
        raise InputError(f"{path}: none of the variables {', '.join(stored)} is a matrix or a "
                         f"table. {part.option} A,B,C makes a table of vectors")
    name = part.among(path, usable, "variable")
    value, origin = found[name], f"{path}[{name}]"
    if value is OPAQUE:
        raise InputError(f"{origin}: is an object, such as a table or a digraph, which only MATLAB "
                         "can read. Save table2struct(T) or adjacency(G, 'weighted') in its place")
    if isinstance(value, dict):
        return FrameTable(path, origin, pd.DataFrame(_columns(value)))
    if value.dtype == object:
        return GridTable(path, origin, _plain(value).tolist())
    return Matrix(origin, value, {
        label: names for label, names in _vectors(found).items()
        if len(set(names)) == len(names) == value.shape[0]})
