"""Tables with a row for each edge."""

import re
from dataclasses import dataclass
from functools import cache
from typing import Any, Iterable, Sequence

import numpy as np
import pandas as pd

from ..files import InputError
from .cells import TOTAL, each, is_number, name_of, natural_order, numbers, squeezed, text_of
from .connectome import Connectome
from .selection import Selection, listed
from .text import TextTable

_FILLER = "(?:neuron|cell|node|body|root|pt|name|index|idx|gid|skid|id)*"
ROLES = {
    "source": re.compile(f"{_FILLER}(source|src|pre|presyn|presynaptic|from|origin){_FILLER}"),
    "target": re.compile(f"{_FILLER}(target|tgt|dst|post|postsyn|postsynaptic|to|destination)"
                         + _FILLER),
    "weight": re.compile("(syn|synaptic|edge)?(weights?|w|strength)|count|nbr|"
                         "(n|num|numberof)?(syns?|synapses?)(count)?"),
    "delay_ms": re.compile("(syn|synaptic)?delays?(ms)?"),
}


@dataclass(frozen=True)
class Columns:
    """Those that the user has named. A weight of "none" gives every edge 1."""

    source: str | None = None
    target: str | None = None
    weight: str | None = None
    synapse: str | None = None

    def candidates(self, role: str, header: Sequence[Any]) -> list[Any]:
        given = getattr(self, role, None)
        header = [name for name in header if name != self.synapse]
        exact = [name for name in header if squeezed(name) == squeezed(given or role)]
        if exact or given:
            return exact
        return [name for name in header if ROLES[role].fullmatch(squeezed(name))]

    def fit(self, header: Sequence[Any]) -> bool:
        return bool(self.candidates("source", header) and self.candidates("target", header))


def _assign(origin: str, header: Sequence[Any], columns: Columns,
            selection: Selection) -> tuple[dict[str, Any], list[str]]:
    """The column of each role, and notes."""
    roles = {}
    for role in ROLES:
        found = columns.candidates(role, header)
        if len(found) > 1:
            raise InputError(f"{origin}: the {role} could be in any of the columns {listed(found)}"
                             + (f"; choose with --{role} COLUMN" if hasattr(columns, role) else ""))
        if found:
            roles[role] = found[0]
    if columns.synapse:
        roles["synapse"] = columns.synapse
    others = [name for name in header
              if name not in roles.values() and text_of(name) and not selection.reads(name)]
    needs_weight = columns.weight != "none" and (others or columns.weight)
    for role in ["source", "target"] + ["weight"] * bool(needs_weight):
        if role not in roles:
            raise InputError(f"{origin}: none of the columns {listed(header)} is known to hold the "
                             f"{role}. Call it '{role}', or import it with --{role} COLUMN"
                             + (" (none gives every edge 1)" if role == "weight" else ""))
    notes = ["Columns: " + ", ".join(f"{role} is '{name}'" for role, name in roles.items()) + "."]
    if "weight" not in roles:
        notes.append("Assumed: every row has the weight 1.")
    if "delay_ms" in roles and not squeezed(roles["delay_ms"]).endswith("ms"):
        notes.append("Assumed: the delays are in ms.")
    return roles, notes + ([f"Ignored columns: {listed(others)}."] if others else [])


def _without_summaries(block: pd.DataFrame, roles: dict[str, Any], origin: str,
                       notes: list[str]) -> pd.DataFrame:
    """Leaves out rows of totals, and headers that come again."""
    targets = block[roles["target"]]
    suspects = block[targets.isna() | targets.isin(["", roles["target"]])]
    lines = [line for line, cell in suspects[roles["source"]].items()
             if TOTAL.fullmatch(text_of(cell)) or text_of(cell) == roles["source"]]
    notes += [f"{origin}:{line} holds totals or a header, and is left out." for line in lines]
    return block.drop(lines) if lines else block


def from_blocks(origin: str, header: Sequence[Any], blocks: Iterable[pd.DataFrame],
                columns: Columns, selection: Selection, european: bool = False) -> Connectome:
    """The neurons are those of the kept edges, in the order of their names."""
    roles, notes = _assign(origin, header, columns, selection)
    codes: dict[str, int] = {}
    code_of = cache(lambda cell: codes.setdefault(name_of(cell), len(codes)))
    parts = []
    for block in blocks:
        block = selection.keep(_without_summaries(block, roles, origin, notes))
        part: dict[str, Any] = {end: each(block[roles[end]], code_of, np.int32, origin)
                                for end in ("source", "target")}
        part["weight"] = 1.0
        for role in ("weight", "delay_ms"):
            if role in roles:
                part[role] = numbers(block[roles[role]], origin, european=european)
        if "synapse" in roles:
            part["synapse"] = each(block[roles["synapse"]], text_of, object)
        part["weight"] = selection.signed(block, part["weight"])
        parts.append(pd.DataFrame(part))
    notes += selection.finish()
    if not codes:
        raise InputError(f"{origin}: has no edges")
    names, edges = sorted(codes, key=natural_order), pd.concat(parts, ignore_index=True)
    places = np.argsort([codes[name] for name in names]).astype(np.int32)
    for end in ("source", "target"):
        edges[end] = places[edges[end]]
    return Connectome(origin, pd.DataFrame({"neuron": names}), edges, notes)


def columns_of(frame: pd.DataFrame) -> Columns:
    """A column `synapse` that has words names the kind of each edge, and does not count them."""
    return Columns(synapse=next((name for name in frame if squeezed(name) == "synapse" and not any(
        is_number(text_of(cell)) for cell in frame[name].unique())), None))


def from_frame(frame: pd.DataFrame) -> Connectome:
    origin = "the table of edges"
    if not pd.api.types.is_numeric_dtype(frame.index):
        frame = frame[[not TOTAL.fullmatch(str(label)) for label in frame.index]]
    return from_blocks(origin, list(frame), [frame.reset_index(drop=True)], columns_of(frame),
                       Selection(origin))


def read_with_header(table: TextTable, columns: Columns, selection: Selection) -> Connectome | None:
    """None if no line names a source and a target."""
    if not (found := table.find_header(columns.fit)):
        return None
    line, header = found
    connectome = from_blocks(table.origin, header, table.blocks(line + 1, header), columns,
                             selection, table.european)
    connectome.notes.insert(0, "An edge list" + f", with its header in line {line}" * (line > 0)
                            + ".")
    return connectome


def read_without_header(table: TextTable, selection: Selection) -> Connectome | None:
    """None unless the table can only be rows of source, target and perhaps weight."""
    rows = {line: cells for line, cells in table.head.items() if len(cells) > 1}
    if not rows or table.HAS_HEADER:
        return None
    (line, first), *rest = rows.items()
    width = max(map(len, rows.values()))
    numbered = bool(rest) and all(is_number(cells[1]) for _, cells in rest)
    has_header = not first[0] or (not is_number(first[1])
                                  and (numbered or not all(map(is_number, first[2:]))))
    if width > 3 or has_header or (numbered and len(rows) == width):
        return None
    header = ["source", "target", "weight"][:width]
    connectome = from_blocks(table.origin, header, table.blocks(line, header), Columns(),
                             selection, table.european)
    connectome.notes[0] = (f"An edge list without a header. Assumed: its columns are "
                           f"{listed(header)}, so line {line} is an edge from {first[0]} to "
                           f"{first[1]}.")
    return connectome
