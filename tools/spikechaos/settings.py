"""From Python's networks and keyword arguments to the program's input file and options."""

import difflib
import io
import os
import re
from dataclasses import replace
from functools import cache
from numbers import Real
from pathlib import Path
from typing import Any, Mapping

import numpy as np
import pandas as pd
import scipy.sparse

from . import brian, program
from .connectomes.cells import each, name_of, text_of
from .connectomes.connectome import Connectome, write_table
from .connectomes.graphs import is_graph
from .files import InputError
from .networks import CELLS, EDGES, POPULATIONS, are_populations, connectome_of, filled
from .units import ma, plain

DELAYS, SYNAPSE, STATE = "network.delay_ms", "network.synapse", "run.state"
SIGNALS, GAINS = "drive.signals", "drive.gains"
PARAMETERS = "parameters."  # of model files
NUMBER_MATRICES = {"network.probability", "network.weight"}
MATRICES = {*NUMBER_MATRICES, DELAYS, SYNAPSE}
EDGE_VALUES = (DELAYS, SYNAPSE)  # which may be columns of network.edges
WORDS = {"observe.traces", "neuron.model", "drive.synapse"}  # whose lists have quotes
TABLES = {CELLS, STATE, "run.phases", "run.voltages", "drive.spikes", "drive.pulses", "drive.steps",
          SIGNALS, GAINS}


@cache
def _known_keys(path: str) -> dict[str, bool]:
    """Every key of a program, and whether it may be a column of network.cells."""
    return {line.split()[0]: line.endswith(" cell")
            for line in program.ask(path, "--keys").splitlines()}


def full_name(word: str) -> str:
    """SECTION.KEY, from a key's last word or from section__key."""
    if word == "tolerance":  # that of the integration is neuron__tolerance
        return "drive.tolerance"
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
                         + (f"did you mean {near[0]}?" if near else "reference.ini lists them all")
                         + f" (a parameter of a model file is parameters__{word})")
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
        return " ".join(f"{name}:{_item(item, key)}" for name, item in value.items())
    if np.ndim(value) > 0:
        return " ".join("-" if item is None else _item(item, key) for item in value)
    return repr(float(value)) if isinstance(value, (float, np.floating)) else text_of(value)


def _item(value: Any, key: str) -> str:
    text = as_text(value, key)
    if key in WORDS and re.search('[ ,:"]', text):
        return '"' + text.replace('"', '""') + '"'
    return text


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
    # Only the parameters of model files keep their letter case.
    ours = {"neuron", *(key.split(".")[-1] for key in arrays if not key.startswith(PARAMETERS))}
    cells = cells.rename(columns=lambda name: word if (word := text_of(name).lower()) in ours
                         else text_of(name))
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
        column, rows = key.split(".")[-1], order.get_indexer(names)
        own = pd.Series(np.asarray(values)[rows], cells.index)
        if ma.is_masked(values):
            own = own.astype(object).mask(values.mask[rows], cells.get(column, np.nan)).map(text_of)
        cells[column] = own
    return cells


def _is_array(value: Any, dimensions: int) -> bool:
    return not isinstance(value, pd.DataFrame) and np.ndim(value) == dimensions


def _table(key: str, columns: Mapping[str, Any]) -> pd.DataFrame:
    """Each column has the unit in its name. pandas would drop any other."""
    converted = {name: filled(plain(values, name), np.nan) for name, values in columns.items()}
    try:
        return pd.DataFrame(converted)
    except ValueError as error:
        raise InputError(f"{key}: the columns {', '.join(columns)} need one length") from error


def _signals(key: str, value: Any) -> pd.DataFrame:
    """A pair of times in ms and values, or the gains of each neuron. Both have a column for each
    signal, or for one signal may be flat."""
    if key == SIGNALS and not (isinstance(value, tuple) and len(value) == 2):
        raise InputError(f"{key}: must be a pair (times_ms, values), a dictionary of columns or a "
                         "table")
    values = np.asarray(plain(value[1] if key == SIGNALS else value, key), float)
    if values.ndim not in (1, 2):
        raise InputError(f"{key}: an array needs one or two dimensions, but has {values.ndim}")
    first = {"time_ms": value[0]} if key == SIGNALS else {}
    columns = values.reshape(len(values), -1).T
    return _table(key, {**first, **{f"signal_{k + 1}": one for k, one in enumerate(columns)}})


def _value(key: str, value: Any) -> Any:
    if key in (SIGNALS, GAINS) and isinstance(value, (tuple, list, np.ndarray)):
        return _signals(key, value)
    if key in TABLES and isinstance(value, Mapping):
        return _table(key, value)
    if key == EDGES and (is_graph(value) or _is_array(value := plain(value, key), 2)):
        return connectome_of(value)
    value = plain(value, key, "" if key.startswith(PARAMETERS) else None)
    if key == POPULATIONS and isinstance(value, Mapping):
        return pd.DataFrame(value.items(), columns=["name", "neurons"])
    if key == POPULATIONS and isinstance(value, pd.DataFrame) and value.index.name == "name":
        return value.reset_index()
    return value


def _named(keys: Mapping[str, Any]) -> dict[str, Any]:
    words = dict(keys)
    if not isinstance(parameters := words.pop("parameters", {}), Mapping):
        raise InputError("parameters: must be a dictionary, such as {'tau': 20}")
    words.update({PARAMETERS + name: value for name, value in parameters.items()})
    return {(key := full_name(word)): _value(key, value) for word, value in words.items()}


def _are_for_edges(values: Any, edges: Any) -> bool:
    """Whether they are a matrix over neurons that count from 0, and not one over populations."""
    return (isinstance(edges, Connectome) and _is_array(values, 2)
            and np.shape(values) == (len(edges.cells),) * 2
            and list(edges.cells["neuron"]) == list(map(str, range(len(edges.cells)))))


def _with_column(connectome: Connectome, key: str, values: Any) -> Connectome:
    edges, column = connectome.edges, key.split(".")[1]
    if column in edges:
        raise InputError(f"{column}: has no effect where the edges have that column; remove it")
    if ma.is_masked(values) and (masked := values.mask[edges["target"], edges["source"]]).any():
        target, source = edges[["target", "source"]].to_numpy()[np.argmax(masked)]
        raise InputError(f"{column}: is masked at [{target}, {source}], where there is an edge")
    values = values.tocsr() if scipy.sparse.issparse(values) else np.asarray(values)
    cells = np.asarray(values[edges["target"], edges["source"]], float if key == DELAYS else object)
    connectome = replace(connectome, edges=edges.assign(**{column: cells.ravel()}))
    connectome.check()
    return connectome


def _population_names(populations: Any) -> list[Any]:
    return list(populations.get("name", [])) if isinstance(populations, pd.DataFrame) else []


def _labelled(key: str, values: Any, names: list[Any]) -> pd.DataFrame:
    """A matrix over populations. Its rows are the targets, unless its index is named otherwise."""
    frame = pd.DataFrame(values.toarray() if scipy.sparse.issparse(values)
                         else filled(values, "" if key == SYNAPSE else 0))
    if isinstance(frame.columns, pd.RangeIndex):
        if frame.shape != (len(names),) * 2:
            raise InputError(
                f"{key}: a matrix of the shape {frame.shape} needs populations={{NAME: SIZE, ...}} "
                "with as many, or else must be a pandas table with their names for labels"
                + ". For a value on each edge, it needs the network's shape" * (key in EDGE_VALUES))
        frame = frame.set_axis(names, axis=0).set_axis(names, axis=1)
    is_labelled = not isinstance(frame.index, pd.RangeIndex)
    return frame.rename_axis(frame.index.name or "target") if is_labelled else frame


class Input:
    """A network and its keys. Whatever is not yet a file is written into `folder`."""

    def __init__(self, network: Any, keys: Mapping[str, Any], folder: Path) -> None:
        if brian.is_network(network):
            keys = dict(keys)
            network = brian.write_input(network, folder, keys.pop("namespace", None))
        self.folder, self.keys, self.files = folder, _named(keys), 0
        self.neurons: int | None = None
        if isinstance(network, (str, os.PathLike)):
            self.source = Path(network)
            return
        if are_populations(network):
            if POPULATIONS in self.keys:
                raise InputError("populations: are given twice, also as the network")
            self.keys[POPULATIONS] = _value(POPULATIONS, network)
        elif network is not None:
            self._take_edges(network)
        has_tables = bool({POPULATIONS, CELLS, EDGES} & set(self.keys))
        if not (has_tables or "network.model" in self.keys):
            raise InputError("a network is needed: an input file, a matrix, a table of edges, a "
                             "graph, or populations with their probability and weight")
        self.source = folder / "network.ini"
        self.source.write_text("[network]\n" + "model = populations\n" * has_tables)

    def _take_edges(self, network: Any) -> None:
        connectome = connectome_of(network, {
            key.split(".")[1] for key, cell in _known_keys(program.find()).items() if cell})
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
        return {key: value for key, value in keys.items()
                if (known.get(key) or key.startswith(PARAMETERS)) and np.ndim(value) > 0
                and (not isinstance(value, (list, tuple)) or len(value) == self.neurons)}

    def _texts(self, own: Mapping[str, Any]) -> dict[str, str]:
        """Arrays over neurons become columns of network.cells or of network.edges."""
        merged, own_arrays = {**self.keys, **own}, self._arrays(own)
        settings = {key: value for key, value in own.items() if key not in own_arrays}
        if (own_arrays or CELLS in own) and (arrays := {**self._arrays(self.keys), **own_arrays}):
            settings[CELLS] = _with_arrays(_listed_cells(self.source, merged), arrays)
        if own.keys() & {EDGES, *EDGE_VALUES} and any(
                _are_for_edges(keys.get(key), keys.get(EDGES))
                for keys in (merged, self.keys) for key in EDGE_VALUES):
            settings[EDGES] = merged[EDGES]
            for key in EDGE_VALUES:
                if _are_for_edges(merged.get(key), merged[EDGES]):
                    settings[EDGES] = _with_column(settings[EDGES], key, merged[key])
                    settings.pop(key, None)
        if isinstance(state := own.get(STATE), pd.DataFrame):
            settings[STATE] = self._with_neurons(state, merged)
        if isinstance(gains := own.get(GAINS), pd.DataFrame) and "population" not in (
                text_of(name).lower() for name in (*gains, gains.index.name)):
            settings[GAINS] = self._with_neurons(gains, merged)
        return {key: self._text(key, value) for key, value in settings.items()}

    def _with_neurons(self, state: pd.DataFrame, keys: Mapping[str, Any]) -> pd.DataFrame:
        """Without a column of them, the rows are the neurons, as in an array over those."""
        if "neuron" in [text_of(name).lower() for name in (*state, state.index.name)]:
            return state
        cells = _listed_cells(self.source, keys)
        return _with_arrays(None if cells is None else cells.filter(regex="(?i)^neuron$"),
                            {f"{STATE}.{name}": column for name, column in state.items()})

    def _text(self, key: str, value: Any) -> str:
        names = _population_names(self.keys.get(POPULATIONS))
        if isinstance(value, Connectome):
            value = value.edge_table()
        elif key in NUMBER_MATRICES and names and isinstance(value, Real):
            value = np.full((len(names),) * 2, value)
        if np.ndim(value) != 2:
            return as_text(value, key)
        if key in MATRICES:
            value = _labelled(key, value, names)
        if not isinstance(value, pd.DataFrame):
            raise InputError(f"{key}: cannot be a matrix; a table must be a pandas DataFrame")
        self.files += 1
        path = self.folder / f"{key.split('.')[-1]}-{self.files}.csv"
        write_table(path, value if value.index.name is None else value.reset_index())
        return as_text(path)
