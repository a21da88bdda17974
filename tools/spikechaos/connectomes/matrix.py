"""Matrices with a row and a column for each neuron."""

import re
from typing import Any

import numpy as np
import pandas as pd
import scipy.sparse

from ..files import Array, InputError
from .cells import (SPREADSHEET_ERROR, TOTAL, each, is_number, name_of, numbers, squeezed,
                    text_of)
from .connectome import Connectome
from .edge_list import ROLES
from .parts import Matrix, chosen_names
from .selection import listed
from .text import TextTable

ID = re.compile(r"\d+(\.0*)?|\d\.\d+[eE]\+\d+", re.ASCII)
MISSING = re.compile(rf"[-+]?(nan|inf|infinity)|n/?a|null|none|{SPREADSHEET_ERROR}", re.I)
ASK_FOR_ROWS = "say whether a row is an edge's source or its target: --rows source or --rows target"


def _connect(origin: str, names: list[str], ends: tuple[Array, Array], weights: Array,
             rows: str | None, kind: str) -> Connectome:
    """`ends` are each entry's row and column, as places in `names`."""
    if not rows:
        raise InputError(f"{origin}: is a matrix, so {ASK_FOR_ROWS}")
    source, target = ends if rows == "source" else ends[::-1]
    edges = pd.DataFrame({"source": source, "target": target, "weight": weights})[weights != 0]
    return Connectome(origin, pd.DataFrame({"neuron": names}), edges,
                      [f"{kind}. Each row is a {rows}."])


def from_array(origin: str, matrix: Any, rows: str | None) -> Connectome:
    """Of a dense or sparse matrix. Its neurons are numbered from 0."""
    if not scipy.sparse.issparse(matrix):
        matrix = np.asarray(matrix)
    if matrix.ndim != 2 or not 0 < matrix.shape[0] == matrix.shape[1]:
        raise InputError(f"{origin}: a matrix without labels must be square, but its shape is "
                         f"{matrix.shape}")
    if matrix.dtype.kind not in "biuf":
        raise InputError(f"{origin}: a matrix needs real numbers, but it has {matrix.dtype}")
    entries = scipy.sparse.coo_matrix(matrix, dtype=float)
    if len(bad := np.flatnonzero(~np.isfinite(entries.data))):
        raise InputError(f"{origin}: the entry [{entries.row[bad[0]]}, {entries.col[bad[0]]}] is "
                         f"{entries.data[bad[0]]}; write 0 where there is no edge")
    return _connect(origin, list(map(str, range(matrix.shape[0]))), (entries.row, entries.col),
                    entries.data, rows, "A matrix without labels, whose neurons count from 0")


def from_stored(matrix: Matrix, rows: str | None, names: str | None) -> Connectome:
    notes: list[str] = []
    worded = [label for label, cells in matrix.names.items() if isinstance(cells[0], str)]
    chosen = chosen_names(matrix.origin, matrix.names, names, worded, notes)
    connectome = from_array(matrix.origin, matrix.values, rows)
    if chosen is not None:
        cells = pd.Series(chosen, range(1, len(chosen) + 1))
        connectome.cells["neuron"] = each(cells, name_of, object, matrix.origin)
        connectome.notes = [f"A matrix. Each row is a {rows}."]
    connectome.notes += notes
    return connectome


def rows_by_corner(corner: str) -> str | None:
    """What a corner such as "pre" or "target\\source" says that the rows are."""
    word = squeezed(re.split(r"[\\/|]", corner)[0])
    return next((role for role in ("source", "target") if ROLES[role].fullmatch(word)), None)


def says_it_is_one(table: TextTable) -> bool:
    """By its corner, and by a name that heads both a row and a column: the first word of an edge
    list's header may look like a corner too."""
    line, first = first_row(table)
    rows = {cells[0].lower() for number, cells in table.head.items() if number > line}
    return bool(len(first) > 3 and rows_by_corner(first[0])
                and rows & set(map(str.lower, first[1:])))


def first_row(table: TextTable) -> tuple[int, list[str]]:
    """The first line that is as wide as the matrix, which a title is not."""
    least = max(max(map(len, table.head.values())) - 1, 2)
    wide = (item for item in table.head.items() if len(item[1]) >= least or is_number(item[1][0]))
    return next(wide, min(table.head.items()))


def _without_repeats(grid: pd.DataFrame, notes: list[str]) -> pd.DataFrame:
    """A large matrix may have its labels again, below or on the right."""
    def repeats(cells: Array) -> Array:
        top, filled = cells[0], np.flatnonzero(cells[0, 1:] != "") + 1
        again = np.zeros(len(cells), bool)
        if len(filled) > 1 and 2 * len(set(top[filled])) > len(filled):
            again[1:] = 2 * (cells[1:, filled] == top[filled]).sum(axis=1) > len(filled)
        if 2 * sum(is_number(text_of(cell)) for cell in top[filled]) > len(filled):
            # Numbers are labels only beside a corner, and if the other side has them too.
            again &= np.isin(cells[:, 0], ["", top[0]]) & (not is_number(text_of(top[0])))
            again &= set(top[filled]) - {top[0]} == set(cells[1:, 0]) - {"", top[0]}
            again &= (cells[~again][1:, 0] != "").all()
        return again

    rows = repeats(grid.to_numpy())
    columns = repeats(grid[~rows].to_numpy().T)
    if rows.any() or columns.any():
        notes.append("Labels that come again are left out.")
    return grid.loc[~rows, ~columns]


def _without_notes(grid: pd.DataFrame, notes: list[str]) -> pd.DataFrame:
    """Of several columns of words, one names the rows. It comes first, and the others go. So does
    a margin before it, which has no labels."""
    def has_words(cells: pd.Series) -> bool:
        return not any(is_number(text_of(cell)) for cell in cells) and any(map(text_of, cells))

    def words(cells: pd.Series) -> set[str]:
        return {text_of(cell).lower() for cell in cells}

    wordy = [place for place, cells in grid.iloc[1:].items() if has_words(cells)]
    if not wordy or wordy == [0]:
        return grid
    label = max(wordy, key=lambda place: len(words(grid.iloc[0]) & words(grid[place].iloc[1:])))
    margin = [] if any(grid.iloc[0].loc[:label].iloc[:-1]) else list(grid.loc[:, :label])
    others = sorted({*wordy, *margin} - {label})
    notes += [f"Column {place + 1} holds no weights, and is ignored." for place in others]
    return grid[[label, *(place for place in grid if place not in [label, *others])]]


def _are_values(cells: list[str]) -> bool:
    """Whether they are mostly numbers, which cannot be ids. A stray word makes them no labels."""
    found = [cell for cell in cells if is_number(cell)]
    return 2 * len(found) > len(cells) and (
        len(set(found)) < len(found) or not all(map(ID.fullmatch, found)))


def _labels(grid: pd.DataFrame) -> tuple[list[str], list[str], pd.DataFrame] | None:
    """Those of the rows and of the columns, and the rest; None for a bare matrix."""
    top, left = list(map(text_of, grid.iloc[0])), list(map(text_of, grid.iloc[:, 0]))
    top_words, left_words = (any(cell and not is_number(cell) for cell in cells[1:])
                             and not _are_values(cells[1:]) for cells in (top, left))
    counting = list(map(str, range(len(top))))
    if len(left) == len(top) + 1 and not left_words and (top_words or top == counting):
        return top, top, grid.iloc[1:]
    if len(top) == len(left) + 1 and left_words and not top_words and top[0]:
        return left, left, grid.iloc[:, 1:]
    if top[0] and not top[-1] and sorted(top[:-1]) == sorted(left[1:]):  # R leaves out the corner
        return left[1:], top[:-1], grid.iloc[1:, 1:]
    if is_number(top[0]) or MISSING.fullmatch(top[0]):
        cells = top[1:] + left[1:]
        if 2 * sum(map(is_number, cells)) > len(cells):
            return None
    ids = all(map(str.isdigit, top[1:])) and len(set(top[1:])) == len(top) - 1 and all(left[1:])
    if len(left) == len(top) and set(left) != set(top) and not any(np.diag(grid.to_numpy())):
        ids = False  # the corner is blank because the whole diagonal is
    if top_words or left_words or (not is_number(top[0]) and (top[0] or ids)):
        return left[1:], top[1:], grid.iloc[1:, 1:]
    return None


def _values(grid: pd.DataFrame, table: TextTable) -> Array:
    cells = pd.Series(grid.to_numpy().ravel(), grid.index.repeat(grid.shape[1]))
    return numbers(cells, table.origin, 0, table.european).reshape(grid.shape)


def _from_labelled(table: TextTable, left: list[str], top: list[str], grid: pd.DataFrame,
                   rows: str | None) -> Connectome:
    """The neurons are those of the rows, and then those that only have a column."""
    origin = table.origin
    spellings = {label.lower(): label for label in left}
    if len(spellings) == len(left) and set(spellings) == set(map(str.lower, top)):
        top = [spellings[label.lower()] for label in top]
    filled = grid.to_numpy() != ""
    kept = [[not TOTAL.fullmatch(label) and bool(label or used)
             for label, used in zip(labels, filled.any(axis))]
            for labels, axis in ((left, 1), (top, 0))]
    grid = grid.loc[kept[0], kept[1]]
    places: dict[str, int] = {}
    sides = []
    for labels, keep, lines, side in zip((left, top), kept, (grid.index, grid.index[0] - 1),
                                         ("row", "column")):
        names = pd.Series(each(pd.Series(np.array(labels)[keep], np.broadcast_to(lines, sum(keep))),
                               name_of, object, origin))
        if names.duplicated().any():
            raise InputError(f"{origin}: neuron {names[names.duplicated()].iloc[0]} has two "
                             f"{side}s")
        sides.append(np.array([places.setdefault(name, len(places)) for name in names]))
    neurons, values = list(places), _values(grid, table)
    row, column = np.nonzero(values)
    connectome = _connect(origin, neurons, (sides[0][row], sides[1][column]),
                          values[row, column], rows,
                          f"A labelled matrix of {len(sides[0]):,} rows and {len(sides[1]):,} "
                          f"columns, with {len(places):,} names between them")
    if unpaired := [neurons[place] for place in np.setxor1d(sides[0], sides[1])]:
        connectome.notes.append(f"Warning: only a row or only a column has {listed(unpaired)}.")
    if any(map(TOTAL.fullmatch, left + top)):
        connectome.notes.append("Its totals are left out.")
    return connectome


def read_text(table: TextTable, rows: str | None) -> Connectome:
    """A blank cell is 0."""
    origin, (line, first) = table.origin, first_row(table)
    stated = rows_by_corner(first[0])
    if stated and rows and stated != rows:
        raise InputError(f"{origin}:{line}: the corner '{first[0]}' says that a row is a {stated}, "
                         f"but --rows says {rows}")
    width = max(len(cells) for number, cells in table.head.items() if number >= line)
    grid = table.rows(line, range(width))
    notes: list[str] = []
    if min(grid.shape) > 1 and (labels := _labels(
            _without_notes(_without_repeats(grid, notes), notes))):
        connectome = _from_labelled(table, *labels, rows or stated)
        connectome.notes += notes
        return connectome
    if (grid.to_numpy() == "").any() or grid.shape[0] != grid.shape[1] or line > min(table.head):
        # Its blank rows and columns count too, if they make it square.
        widths = table.widths()
        if set(widths.values()) == {len(widths)}:
            grid = table.rows(min(widths), range(len(widths))).reindex(list(widths), fill_value="")
    return from_array(origin, _values(grid, table), rows)
