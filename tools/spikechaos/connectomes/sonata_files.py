"""The files of a SONATA circuit, and the attributes of their nodes and edges."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any, Callable, Iterator

import h5py
import numpy as np
import pandas as pd

from ..files import Array, InputError
from . import formats, sonata_config
from .cells import numbers, text_of
from .selection import listed
from .sonata_config import Config


@dataclass
class Population:
    """Of nodes or of edges."""

    kind: str
    path: Path
    name: str
    types: Path | None
    type: str  # as the configuration has it
    models: list[Path]  # where its synapses' parameters may be


@dataclass
class Circuit:
    nodes: list[Population]
    edges: list[Population]
    unlisted: set[str]  # populations of nodes that the configuration leaves out
    configs: list[Config]


def _names(path: Path, kind: str) -> list[str]:
    with h5py.File(path, "r") as file:
        return list(file[f"{kind}s"])


def _usual_models(path: Path) -> list[Path]:
    return [folder / "components/synaptic_models" for folder in path.resolve().parents[:2]]


def _configured(path: Path) -> Circuit:
    configs = sonata_config.family(path)
    config = sonata_config.stating(configs, "networks") or configs[-1]

    def stated_models(owner: Config, settings: dict[str, Any]) -> list[Path]:
        return [owner.resolve(name)] if (name := settings.get("synaptic_models_dir")) else []

    models = [folder for owner in configs
              for folder in stated_models(owner, owner.settings.get("components", {}))][:1]
    found: dict[str, dict[tuple[Path, str], Population]] = {"node": {}, "edge": {}}
    stored = set()
    for kind, populations in found.items():
        for entry in config.settings["networks"].get(f"{kind}s", []):
            if not entry.get("enabled", True):
                continue
            file, types = config.resolve(entry[f"{kind}s_file"]), entry.get(f"{kind}_types_file")
            names, chosen = _names(file, kind), entry.get("populations") or {}
            if missing := set(chosen) - set(names):
                raise InputError(f"{path}: lists the population '{min(missing)}', but {file} has "
                                 f"only {listed(names)}")
            stored.update(names if kind == "node" else [])
            for name in (name for name in names if name in chosen or not chosen):
                settings = chosen.get(name, {})
                if name in chosen or (file, name) not in populations:
                    populations[file, name] = Population(
                        kind, file, name, config.resolve(types) if types else None,
                        settings.get("type", "chemical"),
                        stated_models(config, settings) or models or _usual_models(file))
    return Circuit(list(found["node"].values()), list(found["edge"].values()),
                   stored - {name for _, name in found["node"]}, configs)


def _by_custom(path: Path) -> Circuit:
    """Without a configuration, NAME_nodes.h5 goes with NAME_node_types.csv, and so for edges."""
    def populations(kind: str) -> Iterator[Population]:
        alone = path.is_file() and path.name.endswith(f"{kind}s.h5") and kind == "edge"
        for file in [path] if alone else sorted(folder.glob(f"*{kind}s.h5")):
            types = file.with_name(file.name.removesuffix("s.h5") + "_types.csv")
            for name in _names(file, kind):
                yield Population(kind, file, name, types if types.exists() else None, "chemical",
                                 _usual_models(file))

    folder = path if path.is_dir() else path.parent
    return Circuit(list(populations("node")), list(populations("edge")), set(), [])


def find(path: Path) -> Circuit:
    """`path` is a configuration, a folder, or an HDF5 file beside the others."""
    config = path / "circuit_config.json" if path.is_dir() else path
    is_config = config.suffix.lower() == ".json" and config.exists()
    circuit = _configured(config) if is_config else _by_custom(path)
    if not (circuit.nodes and circuit.edges):
        raise InputError(f"{path}: a SONATA circuit needs files of nodes and of edges; give its "
                         "circuit_config.json")
    files: dict[str, Path] = {}
    for nodes in circuit.nodes:
        if files.setdefault(nodes.name, nodes.path) != nodes.path:
            raise InputError(f"{path}: both {files[nodes.name]} and {nodes.path} have the nodes "
                             f"'{nodes.name}'")
    return circuit


def _read(data: h5py.Dataset) -> Array:
    values: Array = (data.asstr() if h5py.check_string_dtype(data.dtype) else data)[()]
    return values


def _types(path: Path | None, kind: str) -> pd.DataFrame:
    if not path:
        return pd.DataFrame()
    table, key = formats.read_table(path), f"{kind}_type_id"
    if not (found := table.find_header(lambda cells: key in cells)):
        raise InputError(f"{path}: has no column {key}")
    types = table.rows(found[0] + 1, found[1])
    types.index = numbers(types.pop(key), str(path)).astype(np.int64)
    types = types.apply(lambda column: column.astype(object).map(text_of))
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
        inner = own["dynamics_params"] if isinstance(own.get("dynamics_params"), h5py.Group) else {}
        for name, data in {**inner, **own}.items():
            if not (wanted(name) and isinstance(data, h5py.Dataset)):
                continue
            values = _read(data)[places[members]]
            if f"@library/{name}" in own:
                values = _read(own[f"@library/{name}"])[values]
            column = pd.Series(values, members).reindex(frame.index)
            frame[name] = column.where(column.notna(), frame[name]) if name in frame else column
    return frame


def opened(populations: list[Population], wanted: Callable[[str], bool]) -> Iterator[
        tuple[Population, h5py.Group, pd.DataFrame]]:
    """Each with its group, and a row of the wanted attributes for each member."""
    for population in populations:
        with h5py.File(population.path, "r") as file:
            group = file[f"{population.kind}s"][population.name]
            frame = _attributes(group, _types(population.types, population.kind), population.kind,
                                wanted)
            yield population, group, frame.assign(population=population.name, type=population.type)
