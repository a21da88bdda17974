"""Which reader a file goes to."""

import io
from pathlib import Path
from typing import Callable, NamedTuple

import numpy as np
import scipy.io
import scipy.sparse

from ..files import InputError
from . import arrow, excel, graphs, matlab
from .graphs import Graph
from .grids import FrameTable, GridTable
from .parts import Matrix, Part
from .text import TextTable, contents, is_packed, opened

Stored = TextTable | Matrix | Graph


class Format(NamedTuple):
    name: str
    read: Callable[[Path, Part], Stored]
    part: str = ""  # what its files have several of


def _read_npz(path: Path, part: Part) -> Matrix:
    arrays = np.load(io.BytesIO(data := contents(path)))
    if {"format", "shape", "data"} <= set(arrays):
        return Matrix(str(path), scipy.sparse.load_npz(io.BytesIO(data)))
    name = part.among(path, list(arrays), "variable")
    return Matrix(f"{path}[{name}]" if part.name else str(path), arrays[name])


def _read_other(path: Path, _: Part) -> Stored:
    """Two formats say what they are. The rest is text."""
    with opened(path, "rb") as file:
        start = file.read(14)
    with opened(path, "rb") as file:
        if start.lower() == b"%%matrixmarket":
            return Matrix(str(path), scipy.io.mmread(file))
        if start.startswith(b"\x93NUMPY"):
            return Matrix(str(path), np.load(file))
    return TextTable(path)


BY_SUFFIX = {suffix: kind for suffixes, kind in {
    ".xlsx .xlsm": Format("an Excel workbook", excel.read_xlsx, "sheet"),
    ".xls": Format("a workbook of Excel 97", excel.read_xls, "sheet"),
    ".parquet .parq .pq": Format("Parquet", arrow.read_parquet),
    ".feather .ftr .arrow": Format("Feather", arrow.read_feather),
    ".mat": Format("a MAT-file", matlab.read, "variable"),
    ".npz": Format("arrays of numpy's", _read_npz, "variable"),
    ".graphml .xml": Format("GraphML", graphs.read_graphml),
    ".gml": Format("GML", graphs.read_gml),
}.items() for suffix in suffixes.split()}
# Programs give these suffixes to text too. The binary formats have a zero in their headers.
MAY_BE_TEXT = {BY_SUFFIX[".xls"], BY_SUFFIX[".mat"]}
HEADER_BYTES = 128


def format_of(path: Path) -> Format | None:
    return BY_SUFFIX.get((path.with_suffix("") if is_packed(path) else path).suffix.lower())


def part_of(path: Path) -> str:
    """"sheet", "variable", or nothing."""
    return kind.part if (kind := format_of(path)) else ""


def read(path: Path, part: Part) -> Stored:
    kind = format_of(path)
    try:
        if kind in MAY_BE_TEXT and part.name is None:
            with opened(path, "rb") as file:
                kind = kind if b"\0" in file.read(HEADER_BYTES) else None
        return (kind.read if kind else _read_other)(path, part)
    except (InputError, MemoryError):
        raise
    except Exception as error:  # each library has errors of its own
        raise InputError(f"{path}: cannot be read{f' as {kind.name}' if kind else ''}: "
                         f"{error}") from error


def as_table(path: Path, stored: Stored) -> TextTable:
    """A graph gives the table of its nodes."""
    if isinstance(stored, Graph):
        nodes = stored.nodes()
        nodes.insert(0, "node", nodes.index, allow_duplicates=True)
        return FrameTable(path, stored.origin, nodes)
    if not isinstance(stored, Matrix):
        return stored
    if not isinstance(stored.values, np.ndarray) or stored.values.ndim != 2:
        raise InputError(f"{stored.origin}: a table must be dense, with two dimensions")
    return GridTable(path, stored.origin, stored.values.tolist())


def read_table(path: Path, part: Part = Part(None, "")) -> TextTable:
    return as_table(path, read(path, part))
