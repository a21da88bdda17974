"""--cells: a table that gives each neuron's population."""

import re

import numpy as np
import pandas as pd

from ..files import InputError
from .cells import each, name_of, squeezed, text_of
from .connectome import Connectome
from .selection import listed
from .text import TextTable

# A DataFrame's index is saved without a name.
NEURON_COLUMN = re.compile("(neuron|cell|node|body|root|ptroot)?(id|name|index)?|skid|gid|unnamed0")
POPULATION_COLUMN = re.compile("population|(cell)?(type|class)")


def _places(header: list[str], given: str | None, usual: re.Pattern[str]) -> list[int]:
    return [place for place, name in enumerate(map(squeezed, header))
            if (name == squeezed(given) if given else usual.fullmatch(name))]


def _name_or_text(cell: str) -> str:
    try:
        return name_of(cell)
    except ValueError:
        return text_of(cell)


def _choose(path: str, rows: pd.DataFrame, places: list[int], connectome: Connectome) -> int:
    """The column that names the most neurons. One without a name may only count the rows, so it
    must do better than all that list each neuron once."""
    names = [each(column, _name_or_text, object) for _, column in rows.items()]
    found = [connectome.cells["neuron"].isin(column).sum() for column in names]
    labels = [name or f"column {place + 1}" for place, name in enumerate(rows)]
    unnamed = [squeezed(name) in ("", "unnamed0") for name in rows]
    best = max(places, key=lambda place: (found[place], not unnamed[place]))
    rivals = [place for place, column in enumerate(names) if found[place] >= max(found[best], 1)
              and len(set(column)) == len(column) and (column != names[best]).any()]
    if found[best] and not (unnamed[best] and rivals):
        return best
    for place in places:
        each(rows.iloc[:, place][names[place] != ""], name_of, object, path)
    raise InputError(
        f"{path}: the neurons could be in {listed([labels[place] for place in [best, *rivals]])}; "
        "choose with --id COLUMN" if found[best] else
        f"{path}: no row has a neuron of {connectome.origin}, such as "
        f"{connectome.cells['neuron'][0]}, in {listed([labels[place] for place in places])}; "
        "--id names another column")


def add(connectome: Connectome, table: TextTable, column: str | None, ids: str | None) -> None:
    def columns(header: list[str]) -> tuple[list[int], list[int]]:
        groups = _places(header, column, POPULATION_COLUMN)[:1]
        return [place for place in _places(header, ids, NEURON_COLUMN) if [place] != groups], groups

    path = table.origin
    if not (found := table.find_header(lambda header: all(columns(header)))):
        raise InputError(f"{path}: needs the columns {ids or 'neuron'} and {column or 'population'}"
                         "; --id and --population name others")
    line, header = found
    rows = table.rows(line + 1, header)
    places, (group,) = columns(header)
    neuron = _choose(path, rows, places, connectome)
    groups = pd.Series(each(rows.iloc[:, group], text_of, object),
                       each(rows.iloc[:, neuron], name_of, object, path))
    if len(twice := np.flatnonzero(groups.index.duplicated())):
        raise InputError(f"{path}:{rows.index[twice[0]]}: neuron {groups.index[twice[0]]} is "
                         "listed twice")
    populations = connectome.cells["neuron"].map(groups[groups != ""])
    if populations.isna().all():
        raise InputError(f"{path}: column '{header[group]}' is blank for all neurons; --population "
                         "names another")
    if connectome.sources:
        own = connectome.cells["population"]
        populations = populations.mask(own.isin(connectome.sources), own)
        if clash := set(groups) & set(connectome.sources):
            raise InputError(f"{path}: '{min(clash)}' is the name of a population of sources")
    connectome.cells["population"] = populations.fillna("other")
    connectome.notes.append(
        f"Populations are by '{header[group]}' of {path}, whose column "
        f"{repr(header[neuron]) if header[neuron] else neuron + 1} names the neurons. "
        f"{populations.isna().sum():,} without one are in 'other'.")
