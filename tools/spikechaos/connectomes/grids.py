"""Tables whose cells a library has read. They follow the rules of text, with the cells as they are
divided."""

import re
from pathlib import Path
from typing import Any, Callable, Iterable, Iterator, Sequence

import pandas as pd

from .cells import EXACT_DIGITS, text_of, with_guard
from .connectome import ROWS_AT_ONCE
from .text import TextTable


def _text(value: Any) -> str:
    if isinstance(value, float) and value.is_integer() and abs(value) < 10**EXACT_DIGITS:
        return str(int(value))
    return text_of(value)


class GridTable(TextTable):
    """Such as a sheet. Its rows count from 1."""

    MARKS = ","
    NEEDS_QUOTES = re.compile(r'[,"\n\r]')

    def __init__(self, path: Path, origin: str, rows: Iterable[Sequence[Any]]) -> None:
        self._cells = rows
        super().__init__(path, origin)

    def _rows(self) -> Iterable[tuple[int, Sequence[Any]]]:
        return enumerate(self._cells, 1)

    def _joined(self, cells: Iterable[str]) -> str:
        return ",".join('"' + cell.replace('"', '""') + '"' if self.NEEDS_QUOTES.search(cell)
                        else cell for cell in cells)

    def _lines(self) -> Iterator[tuple[int, str]]:
        return ((number, self._joined(map(_text, row))) for number, row in self._rows())

    def as_text(self) -> Iterator[str]:
        return (self._joined(with_guard(_text(cell)) for cell in row) for _, row in self._rows())


class FrameTable(GridTable):
    """Its columns have names, which are row 0, and no row is a comment."""

    NEEDS_QUOTES = re.compile(r'^[#`]|[,"\n\r]')
    HAS_HEADER = True

    def __init__(self, path: Path, origin: str, frame: pd.DataFrame) -> None:
        self.frame = frame.set_axis(pd.RangeIndex(1, len(frame) + 1))
        self.header = list(map(_text, frame.columns))
        super().__init__(path, origin, [])

    def _rows(self) -> Iterator[tuple[int, Sequence[Any]]]:
        yield 0, self.header
        yield from enumerate(self.frame.itertuples(index=False, name=None), 1)

    def find_header(self, fits: Callable[[list[str]], bool]) -> tuple[int, list[str]] | None:
        return (0, self.header) if fits(self.header) else None

    def blocks(self, line: int, names: Sequence[object]) -> Iterator[pd.DataFrame]:
        """Below the header, numbers need not become text."""
        if line == 0:
            yield from super().blocks(line, names)
            return
        for first in range(line - 1, len(self.frame), ROWS_AT_ONCE):
            yield self.frame.iloc[first:first + ROWS_AT_ONCE].dropna(how="all").set_axis(
                names, axis=1)
