"""--where, --inhibitory-where, and the refusal to mix edges of several types."""

from collections import Counter
from typing import Any, Mapping, Sequence

import numpy as np
import pandas as pd

from ..files import Array, InputError
from .cells import each, keyword_of, squeezed

TYPE_COLUMNS = {"type", "kind", "edgetype", "synapsetype", "syntype", "connectiontype"}
MOST_LISTED = 12


def listed(items: Sequence[object]) -> str:
    return ", ".join(map(str, items[:MOST_LISTED])) + (", ..." if len(items) > MOST_LISTED else "")


class _Condition:
    """Holds for the rows that have, in each named column, one of its wanted values."""

    def __init__(self, option: str, origin: str, pairs: Sequence[tuple[str, str]]) -> None:
        self.option, self.origin = option, origin
        self.wanted: dict[str, set[str]] = {}
        for column, value in pairs:
            self.wanted.setdefault(squeezed(column), set()).add(keyword_of(value))
        self.seen: dict[str, Counter[str]] = {}
        self.rows = self.met = 0

    def holds(self, frame: pd.DataFrame) -> Array:
        if missing := set(self.wanted) - set(map(squeezed, frame)):
            raise InputError(f"{self.option}: {self.origin} has no column '{min(missing)}'; it has "
                             f"{listed(list(frame))}")
        met = np.ones(len(frame), bool)
        for name, column in frame.items():
            if squeezed(name) in self.wanted:
                met &= _count(self.seen, name, column).isin(self.wanted[squeezed(name)]).to_numpy()
        self.rows += len(frame)
        self.met += int(met.sum())
        return met

    def finish(self, effect: str) -> list[str]:
        for name, counts in self.seen.items():
            if missing := self.wanted[squeezed(name)] - set(counts):
                raise InputError(f"{self.option}: no row of {self.origin} has {name}={min(missing)}"
                                 f"; there are {_counted(counts)}")
        return [f"{self.option} {effect} {self.met:,} of {self.rows:,} rows. Their '{name}' was "
                f"{_counted(counts)}." for name, counts in self.seen.items()]


class Selection:
    """Which rows are kept, and which of them are inhibitory."""

    def __init__(self, origin: str, where: Sequence[tuple[str, str]] = (),
                 inhibitory: Sequence[tuple[str, str]] = ()) -> None:
        self.origin = origin
        self.where = _Condition("--where", origin, where)
        self.inhibitory = _Condition("--inhibitory-where", origin, inhibitory)
        self.named = {*self.where.wanted, *self.inhibitory.wanted}
        self.types: dict[str, Counter[str]] = {}

    def reads(self, column: object) -> bool:
        return squeezed(column) in self.named | TYPE_COLUMNS

    def keep(self, frame: pd.DataFrame) -> pd.DataFrame:
        kept = self.where.holds(frame)
        for name, column in frame.items():
            if squeezed(name) in TYPE_COLUMNS - self.named:
                _count(self.types, name, column[kept])
        # The rest of a mixed table is only counted, so that no other fault hides this one.
        return frame[kept & (self._mixed() is None)]

    def signed(self, frame: pd.DataFrame, weights: Any) -> Any:
        if not self.inhibitory.wanted:
            return weights
        return np.where(self.inhibitory.holds(frame), -np.abs(weights), weights)

    def _mixed(self) -> str | None:
        """A column with several types, among which none is chosen."""
        return next((name for name, counts in self.types.items() if len(counts) > 1), None)

    def finish(self) -> list[str]:
        """Returns its notes."""
        notes = self.where.finish("keeps")
        if mixed := self._mixed():
            raise InputError(
                f"{self.origin}: the edges are of several types: {_counted(self.types[mixed])}. "
                f"Choose with --where {mixed}={self.types[mixed].most_common()[0][0]}, once for "
                "each type to keep")
        return notes + self.inhibitory.finish("gives a negative weight to")


def _count(seen: dict[str, Counter[str]], name: str, column: pd.Series) -> pd.Series:
    """Returns the column's words."""
    words = pd.Series(each(column, keyword_of, object))
    seen.setdefault(name, Counter()).update(words.value_counts().to_dict())
    return words


def _counted(counts: Mapping[str, int]) -> str:
    return listed([f"{value or 'blank'} ({count:,})" for value, count in sorted(counts.items())])
