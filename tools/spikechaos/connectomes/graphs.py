"""Graphs of networkx's, and GraphML and GML files through it."""

import io
import re
import warnings
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Mapping

import numpy as np
import pandas as pd

from ..files import InputError
from . import edge_list
from .cells import each, name_of, squeezed, text_of
from .connectome import Connectome
from .parts import Part, chosen_names, library
from .selection import Selection, listed
from .text import contents

# Drawing programs add these to every edge.
DECORATIONS = {"id", "key", "label", "name", "color", "edgeid", "edgelabel", "graphics",
               "labelgraphics"}


@dataclass(frozen=True)
class Graph:
    origin: str
    graph: Any

    def nodes(self) -> pd.DataFrame:
        """Their attributes, with the nodes themselves as text for an index."""
        return self._frame("node", [data for _, data in self.graph.nodes(data=True)]).set_axis(
            pd.Index(map(str, self.graph), dtype=object))

    def edges(self) -> pd.DataFrame:
        """The index is what a message calls each."""
        edges = list(self.graph.edges(data=True))
        return self._frame("edge", [data for _, _, data in edges]).assign(
            source=[str(edge[0]) for edge in edges], target=[str(edge[1]) for edge in edges]
        ).set_axis([f" the edge from {source} to {target}" for source, target, _ in edges])

    def _frame(self, kind: str, attributes: list[Mapping[str, Any]]) -> pd.DataFrame:
        """networkx keeps GraphML's defaults apart. What is nested becomes text."""
        defaults = self.graph.graph.get(f"{kind}_default", {})
        rows = [{name: str(value) if isinstance(value, (dict, list, tuple, set))
                 or getattr(value, "shape", None) else value
                 for name, value in {**defaults, **own}.items()} for own in attributes]
        return pd.DataFrame(rows, range(len(rows)), dtype=object)


def is_graph(value: Any) -> bool:
    return any(kind.__module__.startswith("networkx.") and kind.__name__ == "Graph"
               for kind in type(value).__mro__)


def read_graphml(path: Path, _: Part) -> Graph:
    networkx, data = library("networkx", path), contents(path)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)  # of ports, and of attributes without a type
        # read_graphml takes the first graph of several, but it knows files without a namespace.
        graphs = (list(networkx.GraphMLReader(force_multigraph=True)(path=io.BytesIO(data)))
                  or [networkx.read_graphml(io.BytesIO(data), force_multigraph=True)])
    if len(graphs) > 1:
        raise InputError(f"{path}: has {len(graphs)} graphs. Save the one to import by itself")
    return Graph(str(path), graphs[0])


def read_gml(path: Path, _: Part) -> Graph:
    """Other programs repeat edges without saying so, which networkx refuses. They also write
    1e-05, which it would read as 1."""
    networkx = library("networkx", path)
    text = re.sub(r'("[^"]*"|#.*)|(?<![\w.])(\d+)(?=[eE][-+]?\d)|(\bgraph\s*\[)',
                  lambda found: found[1] or (f"{found[2]}.0" if found[2] else
                                             f"{found[3]} multigraph 1 "),
                  contents(path).decode("utf-8-sig"))
    return Graph(str(path), networkx.parse_gml(text, label=None))


def _names(graph: Graph, nodes: pd.DataFrame, given: str | None, notes: list[str]) -> pd.Series:
    """By the nodes. Where those are only counted, an attribute may have the names."""
    texts = {str(name): list(map(text_of, column)) for name, column in nodes.items()}
    lists = {name: cells for name, cells in texts.items()
             if all(cells) and len(set(cells)) == len(cells)}
    ids = {node.removeprefix("n") for node in nodes.index}
    counted = any(ids == set(map(str, range(first, first + len(ids)))) for first in (0, 1))
    likely = {tuple(cells): name for name, cells in lists.items()
              if counted and squeezed(name) in ("name", "label")}
    chosen = chosen_names(graph.origin, lists, given, list(likely.values()), notes)
    cells = pd.Series(nodes.index if chosen is None else chosen,
                      [f" the node {node}" for node in nodes.index], object)
    names = pd.Series(each(cells, name_of, object, graph.origin), nodes.index)
    if names.duplicated().any():
        raise InputError(f"{graph.origin}: two nodes are called "
                         f"{names[names.duplicated()].iloc[0]}")
    return names


def _add_populations(connectome: Connectome, nodes: pd.DataFrame, given: str | None) -> None:
    found = [name for name in nodes if squeezed(name) == squeezed(given or "population")]
    if given and not found:
        raise InputError(f"--population: the nodes of {connectome.origin} have no attribute "
                         f"'{given}'; they have {listed(list(nodes)) or 'none'}")
    if found:
        groups = each(nodes[found[0]], text_of, object)
        connectome.cells["population"] = np.where(groups == "", "other", groups)
        connectome.notes.append(f"Populations are by the nodes' '{found[0]}'. "
                                f"{(groups == '').sum():,} without one are in 'other'.")


def connect(graph: Graph, edges: pd.DataFrame, columns: edge_list.Columns, selection: Selection,
            names: str | None, population: str | None) -> Connectome:
    """`edges` are those of the directed `graph`. Every node is a neuron, in the graph's order."""
    origin, nodes, notes = graph.origin, graph.nodes(), ["A graph."]
    if not len(nodes):
        raise InputError(f"{origin}: has no nodes")
    neurons = _names(graph, nodes, names, notes)
    edges = edges[[name for name in edges if squeezed(name) not in DECORATIONS
                   or selection.reads(name) or name == columns.weight]]
    # The ends go as places, which are in their natural order already.
    ends = {end: neurons.index.get_indexer(edges[end]) for end in ("source", "target")}
    if len(edges):
        found = edge_list.from_blocks(origin, list(edges), [edges.assign(**ends)],
                                      replace(columns, source="source", target="target"), selection)
        places = found.cells["neuron"].to_numpy().astype(np.int32)
        edges = found.edges.assign(**{end: places[found.edges[end]] for end in ends})
        notes += found.notes
    else:
        edges = pd.DataFrame({**ends, "weight": np.empty(0)})
    connectome = Connectome(origin, pd.DataFrame({"neuron": neurons.to_numpy()}), edges, notes)
    _add_populations(connectome, nodes, population)
    return connectome
