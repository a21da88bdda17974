"""From the importer's options to a connectome. Options that do not suit the file are refused."""

import lzma
import tarfile
import zipfile
import zlib
from argparse import Namespace
from contextlib import contextmanager
from pathlib import Path
from typing import Iterator

import h5py

from ..files import InputError
from . import edge_list, formats, graphs, matrix, populations, sonata
from .connectome import Connectome
from .parts import Matrix, Part
from .selection import Selection, listed
from .text import TextTable


@contextmanager
def _reading(path: Path) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except (OSError, ValueError, EOFError, ImportError, zipfile.BadZipFile, zlib.error,
            lzma.LZMAError, tarfile.TarError) as error:
        raise InputError(f"{path}: cannot be read: {error}") from error


def _refuse(arguments: Namespace, reason: str, *options: str) -> None:
    for option in options:
        if getattr(arguments, option):
            raise InputError(f"--{option.replace('_', '-')}: {reason}")


def _parts(arguments: Namespace) -> tuple[Part, Part]:
    """Of the file and of --cells. --sheet and --variable are for --cells if only that has any."""
    own = formats.part_of(arguments.file)
    other = formats.part_of(arguments.cells) if arguments.cells else ""
    used = [own, other if other != own and not getattr(arguments, f"cells_{other}", None)
            else f"cells_{other}" * bool(other)]
    for kind in ("sheet", "variable"):
        _refuse(arguments, f"no file that is given has {kind}s for it to choose from",
                *{kind, f"cells_{kind}"} - set(used))
    first, second = (Part(getattr(arguments, name, None), f"--{name.replace('_', '-')}")
                     for name in used)
    return first, second


def _from_table(table: TextTable, arguments: Namespace, columns: edge_list.Columns,
                selection: Selection) -> Connectome:
    if found := edge_list.read_with_header(table, columns, selection):
        return found
    line, first = matrix.first_row(table)
    if arguments.rows or matrix.says_it_is_one(table):
        _refuse(arguments, f"{table.origin} is a matrix, which has no columns to choose by",
                "where", "inhibitory_where")
        return matrix.read_text(table, arguments.rows)
    if columns == edge_list.Columns() and (
            found := edge_list.read_without_header(table, selection)):
        return found
    raise InputError(
        f"{table.origin}{f':{line}' if line else ''}: the source and the target are not named "
        f"among {listed(first)}. If it is a matrix, {matrix.ASK_FOR_ROWS}. If it is an edge list, "
        "give it the header source,target,weight, or name its columns with --source, --target and "
        "--weight")


def _from_matrix(stored: Matrix, arguments: Namespace, selection: Selection) -> Connectome:
    """Two or three long columns are an edge list, as they are in text."""
    shape = stored.values.shape
    if len(shape) == 2 and 2 <= shape[1] <= 3 < shape[0] and not arguments.rows:
        _refuse(arguments, f"{stored.origin} is an edge list without a header", "names", "source",
                "target", "weight")
        if found := edge_list.read_without_header(formats.as_table(arguments.file, stored),
                                                  selection):
            return found
    _refuse(arguments, f"{stored.origin} is a matrix, which has no columns to choose by", "where",
            "inhibitory_where")
    return matrix.from_stored(stored, arguments.rows, arguments.names)


def _from_graph(stored: graphs.Graph, arguments: Namespace, columns: edge_list.Columns,
                selection: Selection) -> Connectome:
    _refuse(arguments, f"{stored.origin} is a graph, whose edges say where they lead", "source",
            "target", "rows")
    if stored.graph.is_directed():
        _refuse(arguments, f"{stored.origin} is directed", "both_ways")
    elif not arguments.both_ways:
        raise InputError(
            f"{stored.origin}: the graph is undirected, but a synapse has a direction. Either add "
            "--both-ways for a synapse each way, or mark the file as directed: with 'directed 1' "
            'in GML, or edgedefault="directed" in GraphML')
    stored = graphs.Graph(stored.origin, stored.graph.to_directed(as_view=True))
    return graphs.connect(stored, stored.edges(), columns, selection, arguments.names,
                          None if arguments.cells else arguments.population)


def _read(path: Path, part: Part, arguments: Namespace) -> Connectome:
    selection = Selection(str(path), arguments.where, arguments.inhibitory_where)
    if not formats.format_of(path) and (path.is_dir() or path.suffix.lower() == ".json"
                                        or h5py.is_hdf5(path)):
        path.stat()
        _refuse(arguments, f"{path} is SONATA, which has no use for it", "source", "target", "rows",
                "names", "both_ways")
        has_signs = bool(arguments.inhibitory or arguments.inhibitory_where)
        return sonata.read(path, selection, None if arguments.cells else arguments.population,
                           arguments.weight, has_signs, arguments.spikes)
    _refuse(arguments, f"{path} is no SONATA circuit, and has no virtual nodes", "spikes")
    stored = formats.read(path, part)
    columns = edge_list.Columns(arguments.source, arguments.target, arguments.weight)
    if isinstance(stored, graphs.Graph):
        return _from_graph(stored, arguments, columns, selection)
    _refuse(arguments, f"{path} is no GraphML or GML file", "both_ways")
    if not arguments.cells:
        _refuse(arguments, "names a column of --cells, which is not given", "population")
    if isinstance(stored, Matrix):
        return _from_matrix(stored, arguments, selection)
    _refuse(arguments, f"{stored.origin} is a table, which names its own neurons", "names")
    return _from_table(stored, arguments, columns, selection)


def connectome_of(arguments: Namespace) -> Connectome:
    if not arguments.cells:
        _refuse(arguments, "names a column of --cells, which is not given", "id")
    part, cells_part = _parts(arguments)
    with _reading(arguments.file):
        connectome = _read(arguments.file, part, arguments)
    if path := arguments.cells:
        with _reading(path):
            populations.add(connectome, formats.read_table(path, cells_part), arguments.population,
                            arguments.id)
    return connectome


def text_lines(arguments: Namespace) -> Iterator[str]:
    """Of the file's table, for --to-csv."""
    _refuse(Namespace(**{**vars(arguments), "scale": arguments.scale != 1}),
            "has no effect with --to-csv, which leaves the table as it is", "scale", "where",
            "inhibitory", "inhibitory_where", "rows", "source", "target", "weight", "cells", "id",
            "population", "names", "both_ways", "spikes")
    with _reading(arguments.file):
        yield from formats.read_table(arguments.file, _parts(arguments)[0]).as_text()
