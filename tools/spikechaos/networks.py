"""The objects that can stand for a network, as the keys that describe it."""

from typing import Any, Collection, Mapping

import numpy as np
import pandas as pd
import scipy.sparse

from .connectomes import edge_list, graphs, matrix
from .connectomes.connectome import Connectome
from .connectomes.selection import Selection
from .files import InputError
from .units import ma, plain

POPULATIONS, CELLS, EDGES = "network.populations", "network.cells", "network.edges"


def filled(values: Any, blank: Any) -> Any:
    return np.where(values.mask, blank, values.data) if ma.is_masked(values) else values


def _from_graph(network: Any, cell_columns: Collection[str]) -> Connectome:
    if not network.is_directed():
        raise InputError("the graph is undirected, but a synapse has a direction. Pass its "
                         "to_directed() for a synapse each way, or else a DiGraph")
    graph = graphs.Graph("the graph", network)
    edges, nodes = plain(graph.edges(), graph.origin), graph.nodes()
    connectome = graphs.connect(graph, edges, edge_list.columns_of(edges), Selection(graph.origin),
                                "none", None)
    for name, column in plain(nodes[[name for name in nodes if name in cell_columns]],
                              graph.origin).items():
        connectome.cells[name] = column.to_numpy()
    return connectome


def connectome_of(network: Any, cell_columns: Collection[str] = ()) -> Connectome:
    """Of a matrix, a table of edges or a graph, whose nodes may have the `cell_columns`."""
    if graphs.is_graph(network):
        connectome = _from_graph(network, cell_columns)
    elif not isinstance(network := plain(network, "the network"), pd.DataFrame):
        connectome = matrix.from_array("the matrix", filled(network, 0), "target")
    elif len(network) and set(network.index) == set(network.columns):
        raise InputError("a pandas table must list edges, but this one is a matrix. Pass its "
                         "to_numpy(), with a row for each target and a column for each source")
    else:
        connectome = edge_list.from_frame(network)
    connectome.check()
    return connectome


def are_populations(network: Any) -> bool:
    """One of scipy's sparse matrices is a dictionary too."""
    return (isinstance(network, Mapping) and not scipy.sparse.issparse(network)) or (
        isinstance(network, pd.DataFrame) and "neurons" in network
        and "name" in [*network, network.index.name])
