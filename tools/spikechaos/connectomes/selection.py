"""--where, and the refusal to mix edges of several types."""

from collections import Counter
from typing import Mapping, Sequence

import numpy as np
import pandas as pd

from ..files import InputError
from .cells import each, keyword_of, squeezed

TYPE_COLUMNS = {"type", "kind", "edgetype", "synapsetype", "syntype", "connectiontype"}
MOST_LISTED = 12


def listed(items: Sequence[object]) -> str:
    return ", ".join(map(str, items[:MOST_LISTED])) + (", ..." if len(items) > MOST_LISTED else "")


class Selection:
    """Keeps the rows that have, in each named column, one of its wanted values."""

    def __init__(self, origin: str, where: Sequence[tuple[str, str]] = ()) -> None:
        self.origin = origin
        self.wanted: dict[str, set[str]] = {}
        for column, value in where:
            self.wanted.setdefault(squeezed(column), set()).add(keyword_of(value))
        self.seen: dict[str, Counter[str]] = {}
        self.rows = self.kept = 0

    def reads(self, column: object) -> bool:
        return squeezed(column) in self.wanted or squeezed(column) in TYPE_COLUMNS

    def keep(self, frame: pd.DataFrame) -> pd.DataFrame:
        if missing := set(self.wanted) - set(map(squeezed, frame)):
            raise InputError(f"--where: {self.origin} has no column '{min(missing)}'; it has "
                             f"{listed(list(frame))}")
        values = {name: pd.Series(each(column, keyword_of, object))
                  for name, column in frame.items() if self.reads(name)}
        kept = np.ones(len(frame), bool)
        for name, column in values.items():
            if squeezed(name) in self.wanted:
                kept &= column.isin(self.wanted[squeezed(name)]).to_numpy()
        for name, column in values.items():
            counted = column if squeezed(name) in self.wanted else column[kept]
            self.seen.setdefault(name, Counter()).update(counted.value_counts().to_dict())
        self.rows += len(frame)
        self.kept += int(kept.sum())
        # The rest of a mixed table is only counted, so that no other fault hides this one.
        return frame[kept & (self._mixed() is None)]

    def _mixed(self) -> str | None:
        """A column with several types, among which none is chosen."""
        return next((name for name, counts in self.seen.items()
                     if squeezed(name) not in self.wanted and len(counts) > 1), None)

    def finish(self) -> list[str]:
        """Returns its notes."""
        for name, counts in self.seen.items():
            if missing := self.wanted.get(squeezed(name), set()) - set(counts):
                raise InputError(f"--where: no row of {self.origin} has {name}={min(missing)}; "
                                 f"there are {_counted(counts)}")
        if mixed := self._mixed():
            raise InputError(
                f"{self.origin}: the edges are of several types: {_counted(self.seen[mixed])}. "
                f"Choose with --where {mixed}={self.seen[mixed].most_common()[0][0]}, once for "
                "each type to keep")
        return [f"--where keeps {self.kept:,} of {self.rows:,} rows. Their '{name}' was "
                f"{_counted(counts)}." for name, counts in self.seen.items()
                if squeezed(name) in self.wanted]


def _counted(counts: Mapping[str, int]) -> str:
    return listed([f"{value or 'blank'} ({count:,})" for value, count in sorted(counts.items())])
