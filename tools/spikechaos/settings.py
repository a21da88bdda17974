"""From Python's networks and keyword arguments to the program's input file and options."""

import configparser
import difflib
import os
import subprocess
from functools import cache
from pathlib import Path
from typing import Any, Mapping

import numpy as np
import pandas as pd

from . import program
from .connectomes import edge_list, matrix
from .connectomes.cells import each, name_of, squeezed, text_of
from .connectomes.connectome import Connectome, write_table
from .connectomes.text import TextTable
from .files import InputError, ProgramError


@cache
def _known_keys(path: str) -> dict[str, bool]:
    """Every key of a program, and whether it may be a column of network.cells."""
    answer = subprocess.run([path, "--keys"], capture_output=True, text=True)
    if answer.returncode != 0:
        raise ProgramError(f"{path} cannot list its keys; is it older than this module? "
                           + answer.stderr.strip())
    return {line.split()[0]: line.endswith(" cell") for line in answer.stdout.splitlines()}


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


def as_text(value: Any) -> str:
    """None removes a key. A mapping gives values by population."""
    if isinstance(value, (bool, np.bool_)):
        return "yes" if value else "no"
    if isinstance(value, os.PathLike):
        return str(Path(value).absolute())
    if isinstance(value, Mapping):
        return " ".join(f"{name}:{as_text(item)}" for name, item in value.items())
    if np.ndim(value) > 0:
        return " ".join(map(as_text, value))
    return repr(float(value)) if isinstance(value, (float, np.floating)) else text_of(value)


def _listed_cells(source: Path, given: Any) -> pd.DataFrame | None:
    """The table of network.cells that a key or the input file gives."""
    if given is None and source.is_file():
        parser = configparser.ConfigParser(interpolation=None, inline_comment_prefixes="#;",
                                           strict=False)
        try:
            parser.read_string(source.read_text("utf-8-sig", "replace"))
        except configparser.Error as error:
            raise InputError(f"{source}: {error}") from error
        section = next((name for name in parser if squeezed(name) == "network"), "network")
        if name := parser.get(section, "cells", fallback="").strip("'\""):
            given = source.parent / name
    if given is None or isinstance(given, pd.DataFrame):
        return given
    table = TextTable(Path(given))
    if not (found := table.find_header(lambda cells: "neuron" in map(squeezed, cells))):
        raise InputError(f"{given}: the header has no column 'neuron'")
    return pd.concat(table.blocks(found[0] + 1, found[1]))


def _with_arrays(cells: pd.DataFrame | None, arrays: dict[str, Any]) -> pd.DataFrame:
    """An array follows the neurons' numbers, or else their rows. A Series goes by its index."""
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
        cells[key.split(".")[1]] = np.asarray(values)[order.get_indexer(names)]
    return cells


def _connectome(network: Any) -> Connectome:
    if not isinstance(network, pd.DataFrame):
        return matrix.from_array("the matrix", network, "target")
    return edge_list.from_frame(network)


def prepare(network: Any, keys: Mapping[str, Any], folder: Path) -> list[str]:
    """The program's arguments. Whatever is not yet a file is written into `folder`."""
    settings = {full_name(word): value for word, value in keys.items()}
    if isinstance(sizes := settings.get("network.populations"), Mapping):
        settings["network.populations"] = pd.DataFrame(sizes.items(), columns=["name", "neurons"])
    neurons = None
    if isinstance(network, (str, os.PathLike)):
        source = Path(network)
    else:
        source, connectome = folder / "network.ini", _connectome(network)
        source.write_text("[network]\nmodel = populations\n")
        connectome.check()
        settings["network.edges"], neurons = connectome.edge_table(), len(connectome.cells)
        # Populations number the neurons of a table, also those that have no edge.
        if not (isinstance(network, pd.DataFrame) and "network.populations" in settings):
            settings.setdefault("network.cells", connectome.cells)
    known = _known_keys(program.find())
    arrays = {key: settings.pop(key) for key, value in list(settings.items())
              if known.get(key) and np.ndim(value) > 0
              and (not isinstance(value, (list, tuple)) or len(value) == neurons)}
    if arrays:
        cells = _listed_cells(source, settings.get("network.cells"))
        settings["network.cells"] = _with_arrays(cells, arrays)
    for key, value in settings.items():
        if isinstance(value, pd.DataFrame):
            settings[key] = folder / f"{key.split('.')[-1]}.csv"
            write_table(settings[key], value if value.index.name is None else value.reset_index())
    return [*(f"--set={key}={as_text(value)}" for key, value in settings.items()),
            os.path.abspath(source)]
