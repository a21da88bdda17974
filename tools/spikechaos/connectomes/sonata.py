"""SONATA circuits."""

import json
import re
from pathlib import Path
from typing import Any, Callable, Iterator

import h5py
import numpy as np
import pandas as pd

from ..files import Array, InputError
from .cells import each, numbers, squeezed, text_of
from .connectome import Connectome
from .selection import Selection, listed
from .text import TextTable

Files = list[tuple[Path, Path | None, dict[str, Any]]]  # HDF5, its types, its populations' settings

POPULATION_COLUMNS = ["pop_name", "model_name", "mtype", "cell_type", "ei", "synapse_class"]
EDGE_COLUMNS = {"nsyns", "syn_weight", "delay", "weight_function", "is_gap_junction"}


def _configured(path: Path, may_refer: bool = True) -> dict[str, Files]:
    config = json.loads(path.read_bytes())
    folder = str(path.parent.resolve())
    manifest = {"$configdir": folder, **config.get("manifest", {})}

    def resolve(name: str) -> Path:
        for _ in manifest:
            name = re.sub(r"\$\{?(\w+)\}?", lambda word: manifest.get(f"${word[1]}", word[0]), name)
        return Path(folder, name)

    if "networks" not in config and "network" in config and may_refer:
        return _configured(resolve(config["network"]), False)
    return {kind: [(resolve(entry[f"{kind}s_file"]),
                    resolve(types) if (types := entry.get(f"{kind}_types_file")) else None,
                    entry.get("populations", {}))
                   for entry in config["networks"].get(f"{kind}s", [])
                   if entry.get("enabled", True)] for kind in ("node", "edge")}


def _by_custom(path: Path) -> dict[str, Files]:
    """Without a configuration, NAME_nodes.h5 goes with NAME_node_types.csv, and so for edges."""
    def files(kind: str) -> Iterator[tuple[Path, Path | None, dict[str, Any]]]:
        alone = path.is_file() and path.name.endswith(f"{kind}s.h5") and kind == "edge"
        for file in [path] if alone else sorted(folder.glob(f"*{kind}s.h5")):
            types = file.with_name(file.name.removesuffix("s.h5") + "_types.csv")
            yield file, types if types.exists() else None, {}

    folder = path if path.is_dir() else path.parent
    return {kind: list(files(kind)) for kind in ("node", "edge")}


def _read(data: h5py.Dataset) -> Array:
    values: Array = (data.asstr() if h5py.check_string_dtype(data.dtype) else data)[()]
    return values


def _types(path: Path | None, kind: str) -> pd.DataFrame:
    if not path:
        return pd.DataFrame()
    table, key = TextTable(path), f"{kind}_type_id"
    if not (found := table.find_header(lambda cells: key in cells)):
        raise InputError(f"{path}: has no column {key}")
    types = table.rows(found[0] + 1, found[1])
    types.index = numbers(types.pop(key), str(path)).astype(np.int64)
    return types.mask(types.isin(["NULL", "NONE", "None", ""]))


def _attributes(group: h5py.Group, types: pd.DataFrame, kind: str,
                wanted: Callable[[str], bool]) -> pd.DataFrame:
    """Of each node or edge. Its own override those of its type."""
    type_ids = group[f"{kind}_type_id"][()].astype(np.int64)
    if "population" in types:
        types = types[types.pop("population").isin([Path(group.name).name, np.nan])]
    if len(types.columns) and (unknown := np.setdiff1d(type_ids, types.index)).size:
        raise InputError(f"{group.file.filename}: the table of types has no {kind}_type_id "
                         f"{unknown[0]}")
    frame = types[list(filter(wanted, types))].reindex(type_ids).reset_index(drop=True)
    frame[f"{kind}_type_id"] = type_ids
    group_ids = group.get(f"{kind}_group_id", np.zeros(len(frame), int))[()]
    places = group.get(f"{kind}_group_index", np.arange(len(frame)))[()]
    for number in np.unique(group_ids):
        own, members = group.get(str(number), {}), np.flatnonzero(group_ids == number)
        for name in (name for name in own if wanted(name) and isinstance(own[name], h5py.Dataset)):
            values = _read(own[name])[places[members]]
            if f"@library/{name}" in own:
                values = _read(own[f"@library/{name}"])[values]
            column = pd.Series(values, members).reindex(frame.index)
            frame[name] = column.where(column.notna(), frame[name]) if name in frame else column
    return frame


def _populations(files: Files, kind: str, wanted: Callable[[str], bool]) -> Iterator[
        tuple[h5py.Group, pd.DataFrame]]:
    for path, types, settings in files:
        with h5py.File(path, "r") as file:
            for name, group in file[f"{kind}s"].items():
                frame = _attributes(group, _types(types, kind), kind, wanted)
                frame["population"] = name
                frame["type"] = settings.get(name, {}).get("type", "chemical")
                yield group, frame


def _says(frame: pd.DataFrame, column: str, *words: str) -> Array:
    if column not in frame:
        return np.zeros(len(frame), bool)
    return each(frame[column], lambda cell: text_of(cell).lower() in words, bool)


def _nodes(files: Files, column: str | None) -> pd.DataFrame:
    """With the column `row`: the place among the neurons, or -1 for a virtual node."""
    wanted = {*POPULATION_COLUMNS, "model_type", column}.__contains__
    nodes = pd.concat([
        frame.assign(node_id=group.get("node_id", np.arange(len(frame)))[()].astype(np.uint64))
        .sort_values("node_id") for group, frame in _populations(files, "node", wanted)],
        ignore_index=True)
    real = ~(_says(nodes, "model_type", "virtual") | _says(nodes, "type", "virtual"))
    return nodes.assign(row=np.where(real, np.cumsum(real) - 1, -1))


def _cells(origin: str, nodes: pd.DataFrame, column: str | None, notes: list[str]) -> pd.DataFrame:
    if column and column not in nodes:
        raise InputError(f"--population: the nodes of {origin} have no attribute '{column}'")
    column = column or next((name for name in POPULATION_COLUMNS
                             if name in nodes and nodes[name].notna().all()), "population")
    notes.append(f"Populations are by the nodes' '{column}'.")
    names = nodes["node_id"].astype(str)
    if nodes["population"].nunique() > 1:
        names = nodes["population"] + "_" + names
    return pd.DataFrame({"neuron": names.to_numpy(),
                         "population": each(nodes[column], text_of, object)})


def _ends(group: h5py.Group, nodes: pd.DataFrame, end: str) -> Array:
    """The rows of the edges' sources or targets."""
    ids = group[f"{end}_node_id"]
    name = ids.attrs["node_population"]
    name = name.decode() if isinstance(name, bytes) else name
    own, wanted = nodes[nodes["population"] == name], ids[()].astype(np.uint64)
    places = pd.Index(own["node_id"]).get_indexer(wanted)
    if (places < 0).any():
        raise InputError(f"{group.file.filename}: the {end} {wanted[places < 0][0]} is not among "
                         f"the nodes of '{name}'")
    rows: Array = own["row"].to_numpy()[places]
    return rows


def _number(edges: pd.DataFrame, name: str, fallback: float, origin: str,
            notes: list[str]) -> Array:
    column = edges[name] if name in edges else pd.Series(np.nan, edges.index)
    if missing := column.isna().sum():
        notes.append(f"Assumed: {name} is {fallback:g} for the {missing:,} edges without it.")
    return numbers(column.where(column.notna(), fallback), origin)


def _edges(origin: str, files: Files, nodes: pd.DataFrame, selection: Selection,
           notes: list[str]) -> pd.DataFrame:
    parts, outside = [], 0
    for group, frame in _populations(
            files, "edge", lambda name: name in EDGE_COLUMNS or squeezed(name) in selection.wanted):
        frame = frame.assign(**{end: _ends(group, nodes, end) for end in ("source", "target")})
        frame.loc[_says(frame, "is_gap_junction", "1", "1.0", "true"), "type"] = "electrical"
        parts.append(frame[(frame["source"] >= 0) & (frame["target"] >= 0)])
        outside += len(frame) - len(parts[-1])
    if virtual := (nodes["row"] < 0).sum():
        notes.append(f"Left out: {virtual:,} virtual nodes and their {outside:,} edges. "
                     "drive.current or drive.poisson_hz can stand in for them.")
    found = selection.keep(pd.concat(parts, ignore_index=True))
    notes += selection.finish()
    edges = found[["source", "target"]].assign(weight=_number(found, "nsyns", 1, origin, notes)
                                               * _number(found, "syn_weight", 1, origin, notes))
    notes.append("A weight is nsyns times syn_weight. The nodes' own models are not used.")
    if "weight_function" in found and (unused := set(found["weight_function"].dropna()) - {"wmax"}):
        notes.append(f"Not applied: the weight functions {listed(sorted(unused))}.")
    if "delay" in found and found["delay"].notna().any():
        edges["delay_ms"] = _number(found, "delay", 0, origin, notes)
    return edges


def read(path: Path, selection: Selection, population: str | None) -> Connectome:
    """`path` is a configuration, a folder, or an HDF5 file beside the others."""
    origin, notes = str(path), ["A SONATA circuit."]
    config = path / "circuit_config.json" if path.is_dir() else path
    try:
        is_config = config.suffix.lower() == ".json" and config.exists()
        files = _configured(config) if is_config else _by_custom(path)
        if not all(files.values()):
            raise InputError(f"{path}: a SONATA circuit needs files of nodes and of edges; give "
                             "its circuit_config.json")
        nodes = _nodes(files["node"], population)
        edges = _edges(origin, files["edge"], nodes, selection, notes)
    except (KeyError, IndexError, TypeError, AttributeError) as error:
        raise InputError(f"{path}: is not a SONATA circuit; it lacks {error}") from error
    nodes = nodes[nodes["row"] >= 0]
    inhibitory = _says(nodes, "ei", "i", "inh", "inhibitory") | _says(nodes, "synapse_class", "inh")
    edges["weight"] = edges["weight"].mask(inhibitory[edges["source"]], -edges["weight"].abs())
    if inhibitory.any():
        notes.append(f"The edges from {inhibitory.sum():,} nodes that are marked inhibitory (ei or "
                     "synapse_class) are negative.")
    return Connectome(origin, _cells(origin, nodes, population, notes), edges, notes)
