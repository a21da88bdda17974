"""A network of named neurons, and its tables as the program reads them."""

import re
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Sequence

import numpy as np
import pandas as pd

from ..files import Array, InputError
from .cells import TOTAL, each, text_of, with_guard

# The program's limits.
LONGEST_NAME, MOST_POPULATIONS, LARGEST_WEIGHT = 64, 1024, 1e6
SHORTEST_DELAY_MS, LONGEST_DELAY_MS, MOST_DELAY_RATIO = 1e-3, 10_000, 10_000
ROWS_AT_ONCE = 500_000


def _cell(value: Any) -> str:
    text = with_guard(text_of(value))
    return '"' + text.replace('"', '""') + '"' if re.search(r'^[#`]|[,;|"\t\n\r]', text) else text


def write_table(path: Path, table: pd.DataFrame) -> None:
    """Numbers get the digits that read back as the same bits."""
    def cells(column: pd.Series) -> Any:
        if column.dtype == "category":
            return names[column.name][column.cat.codes]
        if column.dtype.kind == "f":
            return each(column, lambda value: repr(float(value)) if value == value else "", object)
        return each(column, _cell, object)

    # A missing category has the code -1.
    names = {name: np.array([*map(_cell, column.cat.categories), ""], object)
             for name, column in table.items() if column.dtype == "category"}
    with open(path, "w", encoding="utf-8", newline="") as file:
        file.write(",".join(map(_cell, table.columns)) + "\n")
        for first in range(0, len(table), ROWS_AT_ONCE):
            columns = [cells(column) for _, column in table[first:first + ROWS_AT_ONCE].items()]
            file.write("\n".join(map(",".join, zip(*columns))) + "\n")


@dataclass
class Connectome:
    origin: str
    cells: pd.DataFrame  # neuron, and perhaps population
    edges: pd.DataFrame  # source and target, as rows of `cells`; weight; perhaps delay_ms, synapse
    notes: list[str] = field(default_factory=list)  # what was found, and what was assumed
    sources: list[str] = field(default_factory=list)  # the populations that only send `spikes`
    spikes: pd.DataFrame | None = None  # time_ms; neuron, as a row of `cells`
    duration_s: float = 1
    files: list[Path] = field(default_factory=list)  # those that the spikes come from

    def make_inhibitory(self, names: Sequence[str]) -> None:
        """`names` are those of neurons or populations."""
        known = set(self.cells.to_numpy().ravel())
        for name in names:
            if name not in known:
                raise InputError(f"--inhibitory: {self.origin} has no neuron or population "
                                 f"'{name}'")
        chosen = self.cells.isin(names).any(axis=1).to_numpy()
        self.edges["weight"] = self.edges["weight"].mask(chosen[self.edges["source"]],
                                                         -self.edges["weight"].abs())
        self.notes.append(f"The edges from {chosen.sum():,} --inhibitory neurons are negative.")

    def check(self) -> None:
        """Refuses what the program would."""
        if (twice := self.cells["neuron"].duplicated()).any():
            raise InputError(f"{self.origin}: two neurons are called "
                             f"{self.cells['neuron'][twice].iloc[0]}")
        for kind, names in self.cells.filter(["neuron", "population"]).items():
            for name in names.unique():
                if not 0 < len(name.encode()) <= LONGEST_NAME or re.search(r"[\n\t]", name):
                    raise InputError(f"{self.origin}: the {kind} {name!r} needs a name of 1 to "
                                     f"{LONGEST_NAME} bytes, on one line")
                if kind == "neuron" and TOTAL.fullmatch(name):
                    raise InputError(f"{self.origin}: a neuron cannot be called '{name}', which "
                                     "marks a row of totals")
        if "population" in self.cells and self.cells["population"].nunique() > MOST_POPULATIONS:
            raise InputError(f"{self.origin}: has {self.cells['population'].nunique():,} "
                             f"populations, and the limit is {MOST_POPULATIONS:,}. Choose another "
                             "column with --population")
        if (largest := self.edges["weight"].abs().max()) > LARGEST_WEIGHT:
            raise InputError(f"{self.origin}: a weight of {largest:g} is past the limit of "
                             f"{LARGEST_WEIGHT:g}; scale the weights")
        if "delay_ms" in self.edges:
            self._check_delays(self.edges["delay_ms"].to_numpy())

    def _check_delays(self, delays: Array) -> None:
        if len(bad := delays[~(np.isfinite(delays) & (delays >= 0))]):
            raise InputError(f"{self.origin}: a delay of {bad[0]:g} ms is "
                             + ("negative" if bad[0] < 0 else "not a finite number"))
        shortest, longest = delays[delays > 0].min(initial=np.inf), delays.max(initial=0)
        if shortest < SHORTEST_DELAY_MS or longest > min(LONGEST_DELAY_MS,
                                                         MOST_DELAY_RATIO * shortest):
            raise InputError(
                f"{self.origin}: its delays reach from {shortest:g} to {longest:g} ms. A delay "
                f"must be 0, or from {SHORTEST_DELAY_MS:g} to {LONGEST_DELAY_MS:,} ms and at least "
                f"1/{MOST_DELAY_RATIO:,} of the longest. Are they in ms?")

    def edge_table(self) -> pd.DataFrame:
        """With names. The program needs one edge, so uncoupled neurons get one without effect."""
        edges = self.edges
        if edges.empty:
            edges = pd.DataFrame({"source": [0], "target": [0], "weight": [0.0]})
        return edges.assign(**{end: pd.Categorical.from_codes(edges[end], self.cells["neuron"])
                               for end in ("source", "target")})
