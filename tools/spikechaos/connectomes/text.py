"""Tables as people save them, in blocks of rows, so that a large one is never in memory as text."""

import bz2
import codecs
import csv
import gzip
import io
import lzma
import re
import zipfile
from itertools import islice
from pathlib import Path
from typing import IO, Any, Callable, Iterator, Sequence

import numpy as np
import pandas as pd

from ..files import InputError
from .cells import SPREADSHEET_ERROR, each, text_of

HEAD_LINES = 100
BLOCK_CHARACTERS = 1 << 25
COMMENT = re.compile(rf"^(?!{SPREADSHEET_ERROR})(#|```).*", re.M)
UNPACKERS: dict[str, Callable[[Path], Any]] = {".gz": gzip.open, ".bz2": bz2.open, ".xz": lzma.open}


def _as_windows_1252(error: Any) -> tuple[str, int]:
    return error.object[error.start:error.end].decode("cp1252", "replace"), error.end


codecs.register_error("spikechaos-windows-1252", _as_windows_1252)


def open_bytes(path: Path) -> IO[bytes]:
    if path.suffix.lower() != ".zip":
        file: IO[bytes] = UNPACKERS.get(path.suffix.lower(), lambda path: open(path, "rb"))(path)
        return file
    with zipfile.ZipFile(path) as archive:
        if len(archive.namelist()) != 1:
            raise InputError(f"{path}: holds several files; unpack it, and name one")
        return archive.open(archive.namelist()[0])


def _open_text(path: Path) -> IO[str]:
    with open_bytes(path) as file:
        wide = file.read(2) in (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)
    return io.TextIOWrapper(open_bytes(path), "utf-16" if wide else "utf-8-sig",
                            "spikechaos-windows-1252")


def _separator(lines: Sequence[str]) -> str:
    bare = [re.sub(r'"[^"]*"', "x", line).strip() for line in lines
            if line.strip() and not COMMENT.match(line)]
    counts = {mark: sum(mark in line for line in bare) for mark in "\t;|,"}
    mark = max(counts, key=lambda mark: counts[mark])
    return mark if counts[mark] >= min(2, len(bare)) else " "


class TextTable:
    """`head` has the cells of the first lines, by their numbers; `comments` those of comments."""

    def __init__(self, path: Path) -> None:
        self.path = path
        with _open_text(path) as file:
            lines = list(islice(file, HEAD_LINES))
        if any("\0" in line for line in lines):
            raise InputError(f"{path}: is not a text file; save it as CSV")
        self.separator = _separator(lines)
        self.european = self.separator == ";"
        self.head: dict[int, list[str]] = {}
        self.comments: dict[int, list[str]] = {}
        for number, line in enumerate(lines, 1):
            is_comment = bool(COMMENT.match(line))
            if cells := self._split(line[is_comment:].rstrip("\x1a")):
                (self.comments if is_comment else self.head)[number] = cells
        if not self.head:
            raise InputError(f"{path}: has no rows in its first {HEAD_LINES} lines")

    def _split(self, line: str) -> list[str]:
        """Up to the last cell that is not blank."""
        if self.separator == " ":
            line = line.replace("\t", " ").strip()
        cells = [cell.strip() for cell in
                 next(csv.reader([line], delimiter=self.separator, skipinitialspace=True))]
        while cells and not cells[-1]:
            cells.pop()
        return cells

    def find_header(self, fits: Callable[[list[str]], bool]) -> tuple[int, list[str]] | None:
        """The first line that fits. numpy writes its header as a comment."""
        widths = set(map(len, self.head.values()))
        comments = [item for item in self.comments.items() if len(item[1]) in widths]
        return next((item for item in [*self.head.items(), *comments] if fits(item[1])), None)

    def _parse(self, text: str, line: int, width: int) -> pd.DataFrame:
        if "#" in text or "```" in text:
            text = COMMENT.sub("", text)
        # A first row of our own sets how many cells the others may have.
        room = width + 1 + text.partition("\n")[0].count(self.separator) * (self.separator != " ")
        try:
            frame = pd.read_csv(
                io.StringIO(self.separator.join("x" * room) + "\n" + text.rstrip("\x1a")),
                sep=r"\s+" if self.separator == " " else self.separator, header=None, dtype=object,
                na_filter=False, skip_blank_lines=False, skipinitialspace=True)
        except pd.errors.ParserError as error:
            if found := re.search(r"in line (\d+), saw (\d+)", str(error)):
                raise InputError(f"{self.path}:{line + int(found[1]) - 2}: this row has {found[2]} "
                                 f"cells, but the table has {width} columns") from error
            found = re.search(r"starting at row (\d+)", str(error))
            raise InputError(f"{self.path}:{line + int(found[1]) - 1}: a quote is opened here and "
                             "never closed" if found else f"{self.path}: {error}") from error
        frame.index += line - 1
        return frame.iloc[1:]

    def _filled_rows(self, frame: pd.DataFrame, names: Sequence[object]) -> pd.DataFrame:
        blank = np.ones(len(frame), bool)
        for place in frame.columns[:len(names)]:
            blank[blank] = frame[place].to_numpy()[blank] == ""
        for place in frame.columns[len(names):]:
            if (filled := each(frame[place], text_of, bool)).any():
                raise InputError(
                    f"{self.path}:{frame.index[filled][0]}: this row has more cells than the "
                    f"table's {len(names)} columns"
                    + (" (is a comma a decimal mark?)" if self.separator == "," else ""))
        return frame.iloc[~blank, :len(names)].set_axis(names, axis=1)

    def blocks(self, line: int, names: Sequence[object]) -> Iterator[pd.DataFrame]:
        """The rows from a line on, as text, with their lines' numbers for an index."""
        with _open_text(self.path) as file:
            for _ in range(line - 1):
                file.readline()
            while text := file.read(BLOCK_CHARACTERS) + file.readline():
                yield self._filled_rows(self._parse(text, line, len(names)), names)
                line += text.count("\n")

    def rows(self, line: int, names: Sequence[object]) -> pd.DataFrame:
        """The same in one piece."""
        if not (blocks := list(self.blocks(line, names))):
            raise InputError(f"{self.path}: has no rows below its header")
        return pd.concat(blocks)
