"""Parquet and Feather files, through pyarrow."""

from pathlib import Path
from typing import Any

import pandas as pd

from .grids import FrameTable
from .parts import Part, library
from .text import contents, is_packed, opened


def _source(path: Path) -> Any:
    """An absolute path is never taken for the address of a server."""
    path.stat()
    return library("pyarrow", path).BufferReader(contents(path)) if is_packed(path) else str(
        path.absolute())


def _table(path: Path, table: Any) -> FrameTable:
    """Lists, such as positions, are left out. An index of pandas' becomes the first columns, unless
    it only counts the rows."""
    types = library("pyarrow.types", path)
    table = table.select([place for place, column in enumerate(table.schema)
                          if not types.is_nested(column.type)])
    frame = table.to_pandas(integer_object_nulls=True)
    index = frame.index
    if any(index.names) or not index.equals(pd.RangeIndex(len(frame))):
        levels = index.to_frame(index=False).set_axis([name or "" for name in index.names], axis=1)
        frame = pd.concat([levels.loc[:, ~levels.columns.isin(frame.columns)],
                           frame.reset_index(drop=True)], axis=1)
    return FrameTable(path, str(path), frame)


def read_parquet(path: Path, _: Part) -> FrameTable:
    """`path` may be a folder of the parts of one table."""
    return _table(path, library("pyarrow.parquet", path).read_table(_source(path)))


def read_feather(path: Path, _: Part) -> FrameTable:
    """Its second version is Arrow's own format."""
    with opened(path, "rb") as file:
        is_first = file.read(4) == b"FEA1"
    return _table(path, library("pyarrow.feather", path).read_table(_source(path)) if is_first else
                  library("pyarrow.ipc", path).open_file(_source(path)).read_all())
