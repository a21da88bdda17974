"""Tables in blocks of rows, so that a large one is never in memory as text. docs/inputs.md has
their rules, which the program follows too."""

import io
import re
from contextlib import contextmanager
from functools import cached_property
from itertools import dropwhile, islice
from pathlib import Path
from typing import Any, Callable, Iterator, Sequence

import numpy as np
import pandas as pd
from pandas.io.common import get_handle, infer_compression

from ..files import InputError
from .cells import SPREADSHEET_ERROR, each, text_of

HEAD_LINES = 100
BLOCK_CHARACTERS = 1 << 24
SEPARATORS = "\t;|,"
QUOTED = {mark: re.compile(f'(?:^|[{mark}]) *"[^"]*(?:""[^"]*)*("?)') for mark in SEPARATORS + " "}
COMMENT = re.compile(rf"(?!{SPREADSHEET_ERROR})#|```")
NOT_TEXT = re.compile("[\0\udc80-\udcff]")

Lines = dict[int, str]  # by their numbers
Rows = dict[int, list[str]]


@contextmanager
def opened(path: Path, mode: str) -> Iterator[Any]:
    """pandas unpacks a file by its suffix."""
    with get_handle(path.absolute(), mode, encoding="utf-8-sig", errors="surrogateescape",
                    compression="infer", is_text="b" not in mode) as file:
        yield file.handle


def is_packed(path: Path) -> bool:
    return infer_compression(path, "infer") is not None


def contents(path: Path) -> bytes:
    with opened(path, "rb") as file:
        return bytes(file.read())


class _LineByLine(io.StringIO):
    """pandas overruns its buffer if it has to fill up short rows amid a longer piece of text."""

    read = io.StringIO.readline  # type: ignore[assignment]


def _untabbed(text: str, separator: str) -> str:
    return text if separator == "\t" else text.replace("\t", " ")


def _frames(lines: Lines, separator: str) -> Iterator[pd.DataFrame]:
    """The cells as text, in pieces whose size a stray long line cannot blow up."""
    texts, numbers = list(lines.values()), list(lines)
    room = 1 + max((len(text.split()) if separator == " " else text.count(separator)
                    for text in texts), default=0)
    step = 1 + BLOCK_CHARACTERS // room
    for first in range(0, len(texts), step):
        # A first row of our own sets how many cells the others may have.
        text = "\n".join([separator.join("x" * room), *texts[first:first + step], ""])
        frame = pd.read_csv(
            _LineByLine(_untabbed(text, separator)), sep=r"\s+" if separator == " " else separator,
            header=None, dtype=object, na_filter=False, skip_blank_lines=False,
            skipinitialspace=True, low_memory=False)
        yield frame.iloc[1:].set_axis(numbers[first:first + step])


def _leaves_quote_open(line: str, separator: str) -> bool:
    """Only a quote at the start of a cell opens one."""
    return '"' in line and "" in QUOTED[separator].findall(_untabbed(line, separator))


def _split(lines: Lines, separator: str) -> Rows:
    """Each line by itself, up to its last cell that is not blank."""
    closed = {number: line + '"' * _leaves_quote_open(line, separator)
              for number, line in lines.items()}
    rows = {}
    for frame in _frames(closed, separator):
        for number, cells in zip(frame.index, frame.to_numpy().tolist()):
            while cells and not cells[-1].strip():
                cells.pop()
            if cells:
                rows[number] = [cell.strip() for cell in cells]
    return rows


class TextTable:
    """Its `separator` is the one that most lines hold, until a header is found."""

    MARKS = ",;\t| "  # the separators that it may have
    HAS_HEADER = False  # whether its first row is known to be one

    def __init__(self, path: Path, origin: str = "") -> None:
        """`origin` stands for the path in messages."""
        self.path, self.origin = path, origin or str(path)
        self._top = dict(islice(self._lines(), HEAD_LINES))
        bare = [re.sub('"[^"]*"', "x", line).strip() for line in self._top.values()
                if line.strip() and not COMMENT.match(line)]
        counts = {mark: sum(mark in line for line in bare) for mark in SEPARATORS}
        mark = max(counts, key=lambda mark: counts[mark])
        self.separator = mark if counts[mark] >= min(2, len(bare)) else " "
        if len(self.MARKS) == 1:
            self.separator = self.MARKS
        if not bare:
            raise InputError(f"{self.origin}: has no rows in its first {HEAD_LINES} lines")

    @property
    def european(self) -> bool:
        return self.separator == ";"

    @cached_property
    def head(self) -> Rows:
        """The first rows of a table that has no header."""
        if rows := _split(self._without_comments(self._top, None), self.separator):
            return rows
        raise InputError(f"{self.origin}: has no rows in its first {HEAD_LINES} lines")

    def _lines(self) -> Iterator[tuple[int, str]]:
        with opened(self.path, "r") as file:
            for number, line in enumerate(file, 1):
                if ("\0" in line or not line.isascii()) and NOT_TEXT.search(line):
                    raise InputError(
                        f"{self.origin}:{number}: is not a text file in UTF-8. Save it as UTF-8 "
                        '(in a spreadsheet, as "CSV UTF-8"), or unpack it if it is compressed')
                yield number, line.rstrip("\r\n\x1a")

    def as_text(self) -> Iterator[str]:
        """The lines of a file that the program can read."""
        return (line for _, line in self._lines())

    def widths(self) -> dict[int, int]:
        """Of each line with separators, with its blank cells, in a table of numbers."""
        return {number: line.count(self.separator) + 1 for number, line in self._lines()
                if self.separator in line and not COMMENT.match(line)}

    def find_header(self, fits: Callable[[list[str]], bool]) -> tuple[int, list[str]] | None:
        """The first line that fits. numpy writes its header as a comment. A title may mention the
        columns too, so comments, and lines that only spaces divide, come last, and must suit
        the rows below."""
        found: list[tuple[tuple[int, ...], str, list[str]]] = []
        lines = {number: line.removeprefix("#") for number, line in self._top.items()}
        for mark in (mark for mark in self.MARKS if mark == "," or mark in "".join(lines.values())):
            rows = _split(lines, mark)
            widths = {number: len(cells) for number, cells in rows.items()
                      if not COMMENT.match(self._top[number])}
            for number, cells in rows.items():
                plain, marked = number in widths, mark != " " and mark in lines[number]
                below = {width for later, width in widths.items() if later > number}
                exact = not below or len(cells) in below
                roomy = self.separator == mark and all(width <= len(cells) for width in below)
                if (exact or plain and (mark != " " or roomy)) and fits(cells):
                    rank = (not marked, not (marked or exact), not plain, number)
                    found.append((rank, mark, cells))
        if not found:
            return None
        best, self.separator, cells = min(found, key=lambda item: item[0])
        return best[-1], cells

    def _records(self, first: int) -> Iterator[Lines]:
        """The rows from a line on, in blocks. One with a quoted cell may take several lines."""
        lines = dropwhile(lambda item: item[0] < first, self._lines())
        block, size = {}, 0
        for number, line in lines:
            while '"' in line and line[0] != "#" and _leaves_quote_open(line, self.separator):
                parts, rest = [line], ""
                for _, more in lines:
                    parts.append(more)
                    if rest := "".join(more.replace('""', "").partition('"')[1:]):
                        break
                # A quote that text follows opens another cell.
                if not re.match(f'"[ \t]*($|[{self.separator}])', rest):
                    raise InputError(f"{self.origin}:{number}: a quote is opened here and never "
                                     "closed")
                line = "\n".join(parts)
            block[number] = line
            if (size := size + len(line) + 1) > BLOCK_CHARACTERS:
                yield block
                block, size = {}, 0
        if block:
            yield block

    @cached_property
    def _marked_names(self) -> set[str]:
        """The cells that start with "#", though not at the start of a line."""
        lines = {number: line for number, line in self._lines()
                 if "#" in line[1:] and not re.match(r"#[#\s]", line)}
        return {cell for number, cells in _split(lines, self.separator).items()
                for cell in cells[lines[number][0] == "#":] if cell.startswith("#")}

    def _without_comments(self, lines: Lines, width: int | None) -> Lines:
        """Without the `width`, a line that could be a row stays."""
        comments = {number: line for number, line in lines.items()
                    if line.startswith(("#", "`")) and COMMENT.match(line)}
        if not comments:
            return lines
        doubtful = {number: line for number, line in comments.items() if re.match(r"#[^#\s]", line)}
        for number, cells in _split(doubtful, self.separator).items():
            if cells[0] in self._marked_names:
                del comments[number]
            elif width == 1 or ((len(cells) > 1 or self.separator in lines[number].rstrip(" "))
                                and len(cells) <= (width or len(cells))):
                if width:
                    raise InputError(
                        f"{self.origin}:{number}: '{cells[0]}' could start a row or a comment. Put "
                        "it in quotes for a row, or a space after the # for a comment")
                del comments[number]
        return {number: line for number, line in lines.items() if number not in comments}

    def _filled_rows(self, frame: pd.DataFrame, names: Sequence[object]) -> pd.DataFrame:
        blank = np.ones(len(frame), bool)
        for place in frame.columns[:len(names)]:
            blank[blank] = frame[place].to_numpy()[blank] == ""
        for place in frame.columns[len(names):]:
            if (filled := each(frame[place], text_of, bool)).any():
                raise InputError(
                    f"{self.origin}:{frame.index[filled][0]}: this row has more cells than the "
                    f"table's {len(names)} columns"
                    + (" (is a comma a decimal mark?)" if self.separator == "," else ""))
        frame = frame[~blank].reindex(columns=range(len(names)), fill_value="")
        return frame.set_axis(names, axis=1)

    def blocks(self, line: int, names: Sequence[object]) -> Iterator[pd.DataFrame]:
        """The rows from a line on, as text, with their lines' numbers for an index."""
        for lines in self._records(line):
            for frame in _frames(self._without_comments(lines, len(names)), self.separator):
                yield self._filled_rows(frame, names)

    def rows(self, line: int, names: Sequence[object]) -> pd.DataFrame:
        """The same in one piece."""
        if not (blocks := list(self.blocks(line, names))):
            raise InputError(f"{self.origin}: has no rows below its header")
        return pd.concat(blocks)
