"""From Python's networks and keyword arguments to the program's input file and options."""

import difflib
import io
import os
import re
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import Any, Mapping

import numpy as np
import pandas as pd
import scipy.sparse

from . import program
from .connectomes import edge_list, matrix
from .connectomes.cells import each, name_of, text_of
from .connectomes.connectome import Connectome, write_table
from .files import InputError
from .units import ma, plain

POPULATIONS, CELLS = "network.populations", "network.cells"
EDGES, DELAYS, TRACES = "network.edges", "network.delay_ms", "observe.traces"
MATRICES = {"network.probability", "network.weight", DELAYS}


@cache
def _known_keys(path: str) -> dict[str, bool]:
    """Every key of a program, and whether it may be a column of network.cells."""
    return {line.split()[0]: line.endswith(" cell")
            for line in program.ask(path, "--keys").splitlines()}


def full_name(word: str) -> str:
    """SECTION.KEY, from a key's last word or from section__key."""
    if "__" in word or "." in word:
        return word.replace("__", ".")
    known = _known_keys(program.find())
    found = [key for key in known if key.endswith("." + word)]
    if len(found) > 1:
        raise InputError(f"{word}: is ambiguous; write "
                         + " or ".join(key.replace(".", "__") for key in found))
    if not found:
        near = difflib.get_close_matches(word, [key.split(".")[1] for key in known], 1)
        raise InputError(f"{word}: unknown key; "
                         + (f"did you mean {near[0]}?" if near else "reference.ini lists them all"))
    return found[0]


def as_text(value: Any, key: str = "") -> str:
    """None removes a key, or in a list stands for a population that has no such parameter. A
    mapping gives values by population."""
    if ma.is_masked(value):
        raise InputError(f"{key}: a value is masked, which only a matrix or an array over the "
                         "neurons can be")
    if isinstance(value, (bool, np.bool_)):
        return "yes" if value else "no"
    if isinstance(value, os.PathLike):
        return str(Path(value).absolute())
    if isinstance(value, Mapping):
        return " ".join(f"{name}:{as_text(item, key)}" for name, item in value.items())
    if np.ndim(value) > 0:
        words = ["-" if item is None else as_text(item, key) for item in value]
        return " ".join(map(_quoted, words) if key == TRACES else words)
    return repr(float(value)) if isinstance(value, (float, np.floating)) else text_of(value)


def _quoted(name: str) -> str:
    return '"' + name.replace('"', '""') + '"' if re.search(r'^"|[ ,]', name) else name


def _listed_cells(source: Path, keys: Mapping[str, Any]) -> pd.DataFrame | None:
    """The table of network.cells that a key or the input file gives."""
    if isinstance(keys.get(CELLS), pd.DataFrame):
        return keys[CELLS]
    given = [f"{CELLS}={as_text(keys[CELLS], CELLS)}"] if CELLS in keys else []
    if not (text := program.ask(program.find(), "--cells", os.path.abspath(source), *given)):
        return None
    cells = pd.read_csv(io.StringIO(text), dtype=object, na_filter=False)
    return cells.loc[:, (cells != "").any() | (cells.columns == "neuron")]


def _with_arrays(cells: pd.DataFrame | None, arrays: dict[str, Any]) -> pd.DataFrame:
    """An array follows the neurons' numbers, or else their rows. A Series goes by its index.
    Where it is masked, the table keeps its own value."""
    if cells is None:
        cells = pd.DataFrame({"neuron": np.arange(len(next(iter(arrays.values()))))})
    cells = cells.rename(columns=lambda name: text_of(name).lower())
    if "neuron" not in cells:
        raise InputError("network.cells: the table has no column 'neuron'")
    names = pd.Index(each(cells["neuron"], name_of, object, "network.cells"))
    counting = pd.Index(np.arange(len(names)).astype(str))
    for key, values in arrays.items():
        if np.shape(values) != (len(names),):
            raise InputError(f"{key}: an array needs a value for each of the {len(names)} neurons, "
                             f"but its shape is {np.shape(values)}")
        if isinstance(values, pd.Series) and not isinstance(values.index, pd.RangeIndex):
            order = pd.Index(map(text_of, values.index))
        else:
            order = counting if set(names) == set(counting) else names
        if not order.is_unique or set(order) != set(names):
            raise InputError(f"{key}: the neurons need distinct names, and a Series needs those "
                             "names for its index")
        column, rows = key.split(".")[1], order.get_indexer(names)
        own = pd.Series(np.asarray(values)[rows], cells.index)
        if ma.is_masked(values):
            own = own.astype(object).mask(values.mask[rows], cells.get(column, np.nan)).map(text_of)
        cells[column] = own
    return cells


def _filled(values: Any, blank: float) -> Any:
    return np.where(values.mask, blank, values.data) if ma.is_masked(values) else values


def _connectome(network: Any) -> Connectome:
    if not isinstance(network, pd.DataFrame):
        connectome = matrix.from_array("the matrix", _filled(network, 0), "target")
    elif len(network) and set(network.index) == set(network.columns):
        raise InputError("a pandas table must list edges, but this one is a matrix. Pass its "
                         "to_numpy(), with a row for each target and a column for each source")
    else:
        connectome = edge_list.from_frame(network)
    connectome.check()
    return connectome


def _is_array(value: Any, dimensions: int) -> bool:
    return not isinstance(value, pd.DataFrame) and np.ndim(value) == dimensions


def _named(keys: Mapping[str, Any]) -> dict[str, Any]:
    settings = {(key := full_name(word)): plain(value, key) for word, value in keys.items()}
    if isinstance(sizes := settings.get(POPULATIONS), Mapping):
        settings[POPULATIONS] = pd.DataFrame(sizes.items(), columns=["name", "neurons"])
    if _is_array(settings.get(EDGES), 2):
        settings[EDGES] = _connectome(settings[EDGES])
    return settings


def _are_edge_delays(delays: Any, edges: Any) -> bool:
    """Whether they are a matrix over neurons that count from 0, and not one over populations."""
    return (isinstance(edges, Connectome) and _is_array(delays, 2)
            and np.shape(delays) == (len(edges.cells),) * 2
            and list(edges.cells["neuron"]) == list(map(str, range(len(edges.cells)))))


def _with_delays(connectome: Connectome, delays: Any) -> Connectome:
    edges = connectome.edges
    if "delay_ms" in edges:
        raise InputError("delay_ms: has no effect where the edges have delays; remove it")
    if ma.is_masked(delays) and (masked := delays.mask[edges["target"], edges["source"]]).any():
        target, source = edges[["target", "source"]].to_numpy()[np.argmax(masked)]
        raise InputError(f"delay_ms: is masked at [{target}, {source}], where there is an edge")
    delays = delays.tocsr() if scipy.sparse.issparse(delays) else np.asarray(delays)
    values = np.asarray(delays[edges["target"], edges["source"]], float).ravel()
    connectome = replace(connectome, edges=edges.assign(delay_ms=values))
    connectome.check()
    return connectome


def _labelled(key: str, values: Any, populations: Any) -> pd.DataFrame:
    """A matrix over populations. Its rows are the targets, unless its index is named otherwise."""
    frame = pd.DataFrame(values.toarray() if scipy.sparse.issparse(values) else _filled(values, 0))
    if isinstance(frame.columns, pd.RangeIndex):
        names = list(populations.get("name", [])) if isinstance(populations, pd.DataFrame) else []
        if frame.shape != (len(names),) * 2:
            raise InputError(
                f"{key}: a matrix of the shape {frame.shape} needs populations={{NAME: SIZE, ...}} "
                "with as many, or else must be a pandas table with their names for labels"
                + (". For a delay on each edge, it needs the network's shape" * (key == DELAYS)))
        frame = frame.set_axis(names, axis=0).set_axis(names, axis=1)
    is_labelled = not isinstance(frame.index, pd.RangeIndex)
    return frame.rename_axis(frame.index.name or "target") if is_labelled else frame


class Input:
    """A network and its keys. Whatever is not yet a file is written into `folder`."""

    def __init__(self, network: Any, keys: Mapping[str, Any], folder: Path) -> None:
        self.folder, self.keys, self.files = folder, _named(keys), 0
        self.neurons = None
        if isinstance(network, (str, os.PathLike)):
            self.source = Path(network)
            return
        self.source, connectome = folder / "network.ini", _connectome(plain(network, "the network"))
        self.source.write_text("[network]\nmodel = populations\n")
        self.keys[EDGES], self.neurons = connectome, len(connectome.cells)
        # Populations number the neurons of a table, also those that have no edge.
        if not (isinstance(network, pd.DataFrame) and POPULATIONS in self.keys):
            self.keys.setdefault(CELLS, connectome.cells)

    def arguments(self) -> list[str]:
        return [*(f"--set={key}={text}" for key, text in self._texts(self.keys).items()),
                os.path.abspath(self.source)]

    def condition(self, keys: Mapping[str, Any]) -> dict[str, str]:
        """The cells of its row in a table of conditions."""
        own = _named(keys)
        texts = self._texts(own)
        # An option would override the column or the edges that such a key has become.
        texts.update({key: "" for key in own if key not in texts and key in self.keys})
        return {key: text or "unset" for key, text in texts.items()}

    def _arrays(self, keys: Mapping[str, Any]) -> dict[str, Any]:
        """Those with a value for each neuron."""
        known = _known_keys(program.find())
        return {key: value for key, value in keys.items() if known.get(key) and np.ndim(value) > 0
                and (not isinstance(value, (list, tuple)) or len(value) == self.neurons)}

    def _texts(self, own: Mapping[str, Any]) -> dict[str, str]:
        """Arrays over neurons become columns of network.cells or of network.edges."""
        merged, own_arrays = {**self.keys, **own}, self._arrays(own)
        settings = {key: value for key, value in own.items() if key not in own_arrays}
        if (own_arrays or CELLS in own) and (arrays := {**self._arrays(self.keys), **own_arrays}):
            settings[CELLS] = _with_arrays(_listed_cells(self.source, merged), arrays)
        if EDGES in own or DELAYS in own:
            if _are_edge_delays(merged.get(DELAYS), merged.get(EDGES)):
                settings[EDGES] = _with_delays(merged[EDGES], merged[DELAYS])
                settings.pop(DELAYS, None)
            elif _are_edge_delays(self.keys.get(DELAYS), self.keys.get(EDGES)):
                settings[EDGES] = merged[EDGES]
        return {key: self._text(key, value) for key, value in settings.items()}

    def _text(self, key: str, value: Any) -> str:
        if isinstance(value, Connectome):
            value = value.edge_table()
        if np.ndim(value) != 2:
            return as_text(value, key)
        if key in MATRICES:
            value = _labelled(key, value, self.keys.get(POPULATIONS))
        if not isinstance(value, pd.DataFrame):
            raise InputError(f"{key}: cannot be a matrix; a table must be a pandas DataFrame")
        self.files += 1
        path = self.folder / f"{key.split('.')[-1]}-{self.files}.csv"
        write_table(path, value if value.index.name is None else value.reset_index())
        return as_text(path)
