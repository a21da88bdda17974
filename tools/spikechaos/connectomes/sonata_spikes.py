"""The spikes that a SONATA circuit's virtual nodes are given."""

import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Iterator, Sequence

import h5py
import numpy as np
import pandas as pd

from ..files import Array, InputError
from . import formats, sonata_config
from .cells import each, fail_at, name_of, numbers, squeezed, text_of
from .selection import listed
from .sonata_config import Config

MS_IN = {"ms": 1, "msec": 1, "milliseconds": 1, "s": 1000, "sec": 1000, "seconds": 1000, "us": 1e-3}
TIME = re.compile(r"(?:timestamps?|(?:spike[ _]?)?times?|t)"
                  rf"(?:[\W_]+(?:in[ _])?({'|'.join(MS_IN)})\W?)?", re.I)
ID = re.compile("((node|neuron|cell)[ _]?|g)?ids?|neurons?|senders?", re.I)
APART_MS = 1e-6  # a source cannot fire twice at one time

Rules = list[dict[str, Any]]  # a node that meets any of them is in the set


@dataclass(frozen=True)
class Train:
    """A file of spikes, and the nodes that it is for."""

    path: Path
    sources: Rules | None = None  # None for those of the file's populations
    targets: Rules | None = None  # None for all
    end_ms: float = np.inf

    def attributes(self) -> set[str]:
        return {name for rules in (self.sources, self.targets) for rule in rules or []
                for name in rule}


def _rules(definition: Any, sets: dict[str, Any]) -> Rules | None:
    """A name that is no node set's is a population's."""
    if isinstance(definition, list):
        return [rule for item in definition for rule in _rules(item, sets) or []]
    if not isinstance(definition, str):
        return None if definition is None else [definition]
    others = {name: rules for name, rules in sets.items() if name != definition}
    return _rules(sets.get(definition, {"population": definition}), others)


def configured(configs: list[Config], notes: list[str]) -> list[Train]:
    """BMTK's `node_set` has the sources, and that of a `synapse_replay` the targets."""
    if not (config := sonata_config.stating(configs, "inputs")):
        return []
    inputs = {name: entry for name, entry in config.settings["inputs"].items()
              if entry.get("enabled", True)}
    wanted = {name: entry for name, entry in inputs.items() if entry.get("input_type") == "spikes"}
    if unused := [name for name in inputs if name not in wanted]:
        notes.append(f"Warning: the inputs {listed(unused)} are no spikes, and are not applied.")
    sets, trains = sonata_config.node_sets(configs) if wanted else {}, []
    for name, entry in wanted.items():
        file = entry.get("input_file") or entry.get("spike_file")
        if entry.get("module") == "nwb" or not isinstance(file, str) or entry.get("delay"):
            raise InputError(f"{config.path}: the input '{name}' must be one SONATA spike file or "
                             "table, without a delay. --spikes gives other files in place of the "
                             "inputs, and --spikes none leaves them out")
        path, nodes = config.resolve(file), _rules(entry.get("node_set"), sets)
        trains.append(Train(path, _rules(entry.get("source"), sets), nodes,
                            entry.get("duration", np.inf))
                      if entry.get("module") == "synapse_replay" else Train(path, nodes))
    return trains


def given(words: Sequence[str]) -> list[Train]:
    """Each is FILE or POPULATION=FILE."""
    return [Train(Path(word)) if "=" not in word or Path(word).exists() else
            Train(Path(word.split("=", 1)[1]), [{"population": word.split("=")[0]}])
            for word in words if word != "none"]


def _from_hdf5(path: Path) -> Iterator[tuple[str, Array, Array]]:
    """Before there were populations, the lists lay in /spikes itself."""
    with h5py.File(path, "r") as file:
        if "spikes" not in file:
            raise InputError(f"{path}: is not a SONATA spike file: it has no group /spikes")
        spikes = file["spikes"]
        for name, group in ({"": spikes} if "timestamps" in spikes else spikes).items():
            times, ids = group["timestamps"], group["gids" if "gids" in group else "node_ids"]
            unit = text_of(np.ravel(times.attrs.get("units", "ms"))[0]).lower()
            if unit not in MS_IN:
                raise InputError(f"{path}: the timestamps' units are '{unit}', and not ms or s")
            if times.shape != ids.shape:
                raise InputError(f"{path}: has {times.size:,} timestamps, but {ids.size:,} ids")
            yield name, times[()].astype(float) * MS_IN[unit], ids[()].astype(np.uint64)


def _id_of(cell: Any) -> int:
    if not re.fullmatch("[0-9]{1,19}", name := name_of(cell)):
        raise ValueError(f"'{name}' is not a node's id")
    return int(name)


def _from_table(path: Path) -> Iterator[tuple[str, Array, Array]]:
    def columns(header: list[str]) -> list[list[str]]:
        return [[name for name in header if kind.fullmatch(name)] for kind in (TIME, ID)]

    table = formats.read_table(path)
    if not (found := table.find_header(lambda header: list(map(len, columns(header))) == [1, 1])):
        raise InputError(f"{table.origin}: needs one column of times and one of ids, such as "
                         "timestamps and node_ids")
    rows, ((time,), (node,)) = table.rows(found[0] + 1, found[1]), columns(found[1])
    unit = MS_IN[TIME.findall(time)[0].lower() or "ms"]
    times = numbers(rows[time], table.origin, european=table.european) * unit
    if (times < 0).any():
        fail_at(table.origin, rows[time], int(np.argmax(times < 0)), "a time cannot be negative")
    ids = each(rows[node], _id_of, np.uint64, table.origin)
    groups = next((each(rows[name], text_of, object) for name in rows
                   if squeezed(name) == "population"), np.full(len(rows), "", object))
    return ((name, times[groups == name], ids[groups == name]) for name in pd.unique(groups))


def _members(rules: Rules, nodes: pd.DataFrame, path: Path) -> Array:
    found = np.zeros(len(nodes), bool)
    for rule in rules:
        meets = np.ones(len(nodes), bool)
        for name, values in rule.items():
            if name not in nodes or isinstance(values, dict):
                raise InputError(f"{path}: its node set must list values of the nodes' attributes, "
                                 f"which '{name}' does not")
            wanted = values if isinstance(values, list) else [values]
            meets &= nodes[name].isin([*wanted, *map(str, wanted)]).to_numpy()
        found |= meets
    return found


def _spikes_of(train: Train, nodes: pd.DataFrame, notes: list[str]) -> tuple[Array, pd.DataFrame]:
    """Which nodes are its sources, and its spikes with their places among the nodes."""
    path, populations = train.path, nodes["population"].to_numpy()
    groups = list((_from_hdf5 if h5py.is_hdf5(path) and not formats.format_of(path)
                   else _from_table)(path))
    virtual = nodes["virtual"].to_numpy()
    allowed = virtual if train.sources is None else virtual & _members(train.sources, nodes, path)
    if not (possible := list(pd.unique(populations[allowed]))):
        raise InputError(f"{path}: is not for virtual nodes, the only ones that take spikes. The "
                         f"circuit's are in: {listed(list(pd.unique(populations[virtual])))}")
    if train.targets and not _members(train.targets, nodes, path)[nodes["row"] >= 0].all():
        raise InputError(f"{path}: is replayed to only some neurons, but a source reaches all its "
                         "targets. --spikes FILE replays it to all")
    sources, parts = np.zeros(len(nodes), bool) if train.sources is None else allowed, []
    for name, times, ids in groups:
        if name not in populations and len(groups) == len(possible) == 1:
            notes.append(f"Assumed: {path.name} has the spikes of '{(name := possible[0])}'.")
        if name not in populations:
            raise InputError(f"{path}: {f'{name!r} is not' if name else 'does not name'} one of "
                             f"the populations {listed(possible)}. Choose with --spikes "
                             "POPULATION=FILE")
        own = np.flatnonzero(populations == name)
        places = pd.Index(nodes["node_id"].to_numpy()[own]).get_indexer(ids)
        if (places < 0).any():
            raise InputError(f"{path}: {ids[places < 0][0]} is not among the nodes of '{name}'")
        if len(bad := times[~(np.isfinite(times) & (times >= 0))]):
            raise InputError(f"{path}: a spike of '{name}' has the time {bad[0]:g}")
        kept = allowed[own[places]] & (times <= train.end_ms)
        if not kept.all():
            notes.append(f"Left out: {(~kept).sum():,} spikes of '{name}' in {path.name}, which "
                         "are not of the input's virtual nodes, or come after its duration.")
        sources = sources | (allowed & (populations == name))
        parts.append(pd.DataFrame({"time_ms": times[kept], "node": own[places[kept]]}))
    if not (parts and sources.any()):
        raise InputError(f"{path}: has no spikes of the virtual nodes in {listed(possible)}")
    return sources, pd.concat(parts)


def read(trains: list[Train], nodes: pd.DataFrame, notes: list[str]) -> tuple[Array, pd.DataFrame]:
    """Which nodes are sources, and the spikes of all files."""
    found = []
    for train in trains:
        try:
            found.append(_spikes_of(train, nodes, notes))
        except (OSError, KeyError) as error:
            raise InputError(f"{train.path}: cannot be read: {error}") from error
    spikes = pd.concat([part for _, part in found], ignore_index=True)
    if (repeats := spikes.groupby(["time_ms", "node"]).cumcount()).any():
        spikes["time_ms"] += APART_MS * repeats
        notes.append(f"{(repeats > 0).sum():,} spikes repeat a node's time, and come "
                     f"{APART_MS:g} ms later.")
    return np.any([sources for sources, _ in found], 0), spikes.sort_values(["time_ms", "node"])
