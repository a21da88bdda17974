"""What a SONATA circuit's nodes and edges are as neurons and weights."""

import json
import math
from pathlib import Path
from typing import Sequence

import h5py
import numpy as np
import pandas as pd

from ..files import Array, InputError
from . import sonata_config, sonata_files, sonata_spikes
from .cells import each, numbers, squeezed, text_of
from .connectome import Connectome
from .selection import Selection, listed
from .sonata_files import Circuit, Population

POPULATION_COLUMNS = ["pop_name", "model_name", "mtype", "cell_type", "ei", "synapse_class"]
WEIGHT_COLUMNS = ["syn_weight", "conductance", "weight"]
EDGE_COLUMNS = {*WEIGHT_COLUMNS, "nsyns", "delay", "weight_function", "is_gap_junction", "sign",
                "dynamics_params", "syn_type_id"}
NO_NEURONS = ("astrocyte", "glia", "vasculature")
FIRST_EXCITATORY_TYPE = 100  # of syn_type_id
INHIBITORY_REVERSAL_MV = -60


def _says(frame: pd.DataFrame, column: str, *words: str) -> Array:
    if column not in frame:
        return np.zeros(len(frame), bool)
    return each(frame[column], lambda cell: text_of(cell).lower() in words, bool)


def _nodes(circuit: Circuit, columns: set[str | None], notes: list[str]) -> pd.DataFrame:
    """With the columns `row`, the place among the neurons or else -1, and `sign`, 0 if unknown."""
    wanted = {*POPULATION_COLUMNS, "model_type", *columns}.__contains__
    nodes = pd.concat([
        frame.assign(node_id=group.get("node_id", np.arange(len(frame)))[()].astype(np.uint64))
        .sort_values("node_id") for _, group, frame in sonata_files.opened(circuit.nodes, wanted)],
        ignore_index=True)
    virtual, others = (_says(nodes, "model_type", *words) | _says(nodes, "type", *words)
                       for words in (["virtual"], NO_NEURONS))
    if circuit.unlisted:
        notes.append(f"Left out: the nodes {listed(sorted(circuit.unlisted))}, which the "
                     "configuration does not list.")
    if others.any():
        notes.append(f"Left out: {others.sum():,} nodes of glia and vessels.")
    real = ~(virtual | others)
    inhibitory, excitatory = (_says(nodes, "ei", *words) | _says(nodes, "synapse_class", *words)
                              for words in (["i", "inh", "inhibitory"], ["e", "exc", "excitatory"]))
    return nodes.assign(row=np.where(real, np.cumsum(real) - 1, -1), virtual=virtual,
                        sign=np.select([inhibitory, excitatory], [-1, 1]))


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


def _ends(group: h5py.Group, nodes: pd.DataFrame, end: str, unlisted: set[str]) -> Array:
    """The rows of the edges' sources or targets."""
    ids = group[f"{end}_node_id"]
    name = ids.attrs["node_population"]
    name = name.decode() if isinstance(name, bytes) else name
    if name in unlisted:
        return np.full(len(ids), -1)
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


def _parameter_files(population: Population, frame: pd.DataFrame) -> pd.DataFrame:
    """Adds what the edges' dynamics_params say of their sign, and `unread` for a missing file."""
    for name in frame["dynamics_params"].dropna().unique() if "dynamics_params" in frame else []:
        rows, paths = frame["dynamics_params"] == name, [at / name for at in population.models]
        if not (path := next(filter(Path.is_file, paths), None)):
            frame["unread"] = frame.get("unread", pd.Series(None, frame.index, object)).mask(
                rows, str(paths[0]))
            continue
        try:
            parameters = json.loads(path.read_bytes())
            values = {"sign": float(parameters.get("sign", np.nan)),
                      "reversal_mv": float(parameters.get("erev", parameters.get("e", np.nan)))}
        except (ValueError, TypeError, AttributeError) as error:
            raise InputError(f"{path}: cannot be read: {error}") from error
        for key, value in values.items():
            own = _optional(frame, key)
            frame[key] = own.mask(rows & own.isna(), value)
    return frame


def _optional(edges: pd.DataFrame, name: str) -> pd.Series:
    return pd.to_numeric(edges[name]) if name in edges else pd.Series(np.nan, edges.index)


def _strengths(origin: str, edges: pd.DataFrame, column: str | None, notes: list[str]) -> Array:
    if column == "none":
        return np.ones(len(edges))
    names = [name for name in ([name for name in edges if squeezed(name) == squeezed(column)]
                               if column else WEIGHT_COLUMNS)
             if name in edges and edges[name].notna().any()]
    values = pd.Series(np.nan, edges.index, object)
    for name in names:
        values = values.where(values.notna(), edges[name])
    if column and values.isna().any():
        raise InputError(f"--weight: {values.isna().sum():,} of the {len(edges):,} edges of "
                         f"{origin} have no attribute '{column}'")
    label = " or else ".join(names) or WEIGHT_COLUMNS[0]
    weights = _number(values.to_frame(label), label, 1, origin, notes)
    if label != "nsyns":
        weights, label = weights * _number(edges, "nsyns", 1, origin, notes), f"nsyns times {label}"
    notes.append(f"A weight is {label}. The nodes' own models are not used.")
    return weights


def _signed(edges: pd.DataFrame, weights: Array, by_source: Array, has_signs: bool,
            notes: list[str]) -> Array:
    """A synapse's own sign multiplies its weight, as in BMTK."""
    sign = _optional(edges, "sign").to_numpy(float)
    stated, kind = ~np.isnan(sign), _optional(edges, "syn_type_id").to_numpy(float)
    reversal = _optional(edges, "reversal_mv").to_numpy(float)
    inhibitory = ~stated & ((by_source < 0) | ((by_source == 0) & (kind < FIRST_EXCITATORY_TYPE))
                            | (reversal <= INHIBITORY_REVERSAL_MV))
    if stated.any():
        notes.append(f"{stated.sum():,} weights are multiplied by the sign in their "
                     "dynamics_params.")
    if inhibitory.any():
        notes.append(f"{inhibitory.sum():,} edges are negative by their source's ei or "
                     "synapse_class, their syn_type_id or their reversal potential.")
    if "unread" in edges and len(unread := edges["unread"].dropna()):
        unknown = edges["unread"][~stated & (by_source == 0)].dropna()
        if len(unknown) and not (has_signs or (weights < 0).any()):
            raise InputError(f"{unknown.iloc[0]}: is missing, and nothing else says whether its "
                             f"{(unknown == unknown.iloc[0]).sum():,} edges are inhibitory. Put it "
                             "there, or give --inhibitory or --inhibitory-where")
        notes.append(f"Not found, and not used: {listed(list(unread.unique()))}.")
    return np.where(stated, sign * weights, np.where(inhibitory, -np.abs(weights), weights))


def _edges(circuit: Circuit, nodes: pd.DataFrame, named: set[str],
           notes: list[str]) -> pd.DataFrame:
    """Those that reach a neuron from another or from a source, with their attributes."""
    parts, outside = [], 0
    neurons = ((nodes["row"] >= 0) & ~nodes["virtual"]).sum()
    for population, group, frame in sonata_files.opened(
            circuit.edges, lambda name: name in EDGE_COLUMNS or squeezed(name) in named):
        frame = frame.assign(**{end: _ends(group, nodes, end, circuit.unlisted)
                                for end in ("source", "target")})
        frame.loc[_says(frame, "is_gap_junction", "1", "1.0", "true"), "type"] = "electrical"
        inside = frame[(frame["source"] >= 0) & frame["target"].between(0, neurons - 1)].copy()
        parts.append(_parameter_files(population, inside))
        outside += len(frame) - len(inside)
    if virtual := (nodes["virtual"] & (nodes["row"] < 0)).sum():
        notes.append(f"Left out: {virtual:,} virtual nodes. The simulation's configuration or "
                     "--spikes gives them spikes; drive.poisson_hz can stand in for them.")
    if outside:
        notes.append(f"Left out: the {outside:,} edges of those nodes.")
    return pd.concat([part for part in parts if len(part)] or parts, ignore_index=True)


def _add_sources(connectome: Connectome, nodes: pd.DataFrame, spikes: pd.DataFrame,
                 circuit: Circuit) -> None:
    """`nodes` are the sources. The run lasts as long as the simulation, or else as the spikes."""
    taken, own = set(connectome.cells["population"]), nodes["population"]
    populations = own.mask(own.isin(taken), own + "_source")
    connectome.cells = pd.concat([connectome.cells, pd.DataFrame({
        "neuron": own + "_" + nodes["node_id"].astype(str), "population": populations})],
        ignore_index=True)
    connectome.sources = list(populations.unique())
    connectome.spikes = pd.DataFrame({"time_ms": spikes["time_ms"].to_numpy(),
                                      "neuron": nodes["row"][spikes["node"]].to_numpy()})
    config = sonata_config.stating(circuit.configs, "run")
    stated = config.settings["run"].get("tstop") if config else None
    connectome.duration_s = (
        stated or math.ceil(spikes["time_ms"].to_numpy().max(initial=1))) / 1000
    connectome.notes.append(f"Sources: the {len(nodes):,} virtual nodes of "
                            f"{listed(connectome.sources)}, with {len(spikes):,} spikes.")


def read(path: Path, selection: Selection, population: str | None, weight: str | None,
         has_signs: bool, spike_files: Sequence[str]) -> Connectome:
    """`has_signs` if the user says which edges are inhibitory. `spike_files` replace the inputs of
    the configuration."""
    origin, notes = str(path), ["A SONATA circuit."]
    try:
        circuit = sonata_files.find(path)
        trains = (sonata_spikes.given(spike_files) if spike_files
                  else sonata_spikes.configured(circuit.configs, notes))
        nodes = _nodes(circuit, {population}.union(*(train.attributes() for train in trains)),
                       notes)
        if trains:
            chosen, spikes = sonata_spikes.read(trains, nodes, notes)
            nodes.loc[chosen, "row"] = nodes["row"].max() + 1 + np.arange(chosen.sum())
        found = selection.keep(_edges(circuit, nodes, {*selection.named, squeezed(weight)}, notes))
    except (KeyError, IndexError, TypeError, AttributeError) as error:
        raise InputError(f"{path}: is not a SONATA circuit; it lacks {error}") from error
    nodes = nodes[nodes["row"] >= 0].sort_values("row")
    weights = _signed(found, _strengths(origin, found, weight, notes),
                      nodes["sign"].to_numpy()[found["source"]], has_signs, notes)
    edges = found[["source", "target"]].assign(weight=selection.signed(found, weights))
    notes += selection.finish()
    if "weight_function" in found and (unused := set(found["weight_function"].dropna()) - {"wmax"}):
        notes.append(f"Not applied: the weight functions {listed(sorted(unused))}.")
    if "delay" in found and found["delay"].notna().any():
        edges["delay_ms"] = _number(found, "delay", 0, origin, notes)
    connectome = Connectome(origin, _cells(origin, nodes[~nodes["virtual"]], population, notes),
                            edges, notes, files=[train.path for train in trains])
    if trains:
        _add_sources(connectome, nodes[nodes["virtual"]], spikes, circuit)
    return connectome
