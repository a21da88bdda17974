"""spikechaos-import: a published connectome, as an input."""

import argparse
import csv
import io
import lzma
import math
import shlex
import sys
import tarfile
import zipfile
import zlib
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Iterator

import h5py
import numpy as np

from ..files import InputError
from . import edge_list, matrix, populations, sonata
from .cells import text_of
from .connectome import Connectome, write_table
from .selection import Selection, listed
from .text import TextTable

FILES = ("cells.csv", "edges.csv", "network.ini")
MOST_EXPONENTS = 500  # a larger network starts with its leading ones
INPUT = """\
# Written by spikechaos-import. The neurons, their drive and the run are only a start: a connectome
# does not say what they are. reference.ini explains every key.

[format]
version = 1

[network]
model = populations
cells = cells.csv
edges = edges.csv

[neuron]
rapidness = 10

[drive]
# For a rate, put rate_hz in its place.
current = 0.01

[run]
duration_s = 1

[lyapunov]
exponents = {exponents}
"""


def read(path: Path, arguments: argparse.Namespace) -> Connectome:
    selection = Selection(str(path), arguments.where, arguments.inhibitory_where)
    if arguments.id and not arguments.cells:
        raise InputError("--id names a column of --cells, which is not given")
    if path.is_dir() or path.suffix.lower() == ".json" or h5py.is_hdf5(path):
        path.stat()
        if arguments.source or arguments.target or arguments.rows:
            raise InputError(f"{path}: SONATA has no use for --source, --target or --rows")
        has_signs = bool(arguments.inhibitory or arguments.inhibitory_where)
        return sonata.read(path, selection, None if arguments.cells else arguments.population,
                           arguments.weight, has_signs)
    if arguments.population and not arguments.cells:
        raise InputError("--population names a column of --cells, which is not given")
    if not (found := matrix.read_stored(path, arguments.rows)):
        table = TextTable(path)
        columns = edge_list.Columns(arguments.source, arguments.target, arguments.weight)
        if found := edge_list.read_with_header(table, columns, selection):
            return found
        line, first = matrix.first_row(table)
        if arguments.rows or matrix.says_it_is_one(table):
            found = matrix.read_text(table, arguments.rows)
        elif columns == edge_list.Columns() and (
                found := edge_list.read_without_header(table, selection)):
            return found
        else:
            raise InputError(
                f"{path}:{line}: the source and the target are not named among {listed(first)}. If "
                f"it is a matrix, {matrix.ASK_FOR_ROWS}. If it is an edge list, give it the header "
                "source,target,weight, or name its columns with --source, --target and --weight")
    if selection.named:
        raise InputError(f"--{'' if arguments.where else 'inhibitory-'}where: {path} is a matrix, "
                         "which has no columns to choose by")
    return found


def describe(connectome: Connectome, scale: float) -> Iterator[str]:
    cells, edges = connectome.cells, connectome.edges
    weights = edges["weight"]
    pairs = np.sort(edges["source"].to_numpy(np.int64) * len(cells) + edges["target"].to_numpy())
    yield from connectome.notes
    yield (f"Found {len(cells):,} neurons and {len(edges):,} edges. "
           f"{(edges['source'] == edges['target']).sum():,} are self-connections, and "
           f"{(pairs[1:] == pairs[:-1]).sum():,} repeat a pair and add to it.")
    if "population" in cells:
        sizes = cells["population"].value_counts(sort=False)
        yield f"Populations: {listed([f'{name} ({size:,})' for name, size in sizes.items()])}."
    yield (f"Weights, times --scale {scale:g}: from {weights.min():g} to {weights.max():g}, with "
           f"the sum {weights.sum():,.10g}. {(weights < 0).sum():,} are negative.")
    if "delay_ms" in edges:
        yield f"Delays: from {edges['delay_ms'].min():g} to {edges['delay_ms'].max():g} ms."
    if weights.min() >= 0:
        yield "Warning: no edge is inhibitory; --inhibitory or --inhibitory-where says which are."
    if weights.abs().median() >= 1:
        yield ("Warning: a weight of 1 takes a neuron from rest to threshold, and most are that "
               "large. --scale turns counts of synapses into such units.")
    yield ("Assumed in network.ini: rapid theta neurons with a rapidness of 10 and a current of "
           "0.01, measured for 1 s.")


def write(connectome: Connectome, directory: Path) -> None:
    directory.mkdir(parents=True, exist_ok=True)
    with TemporaryDirectory(dir=directory) as drafts:
        write_table(Path(drafts, "cells.csv"), connectome.cells)
        write_table(Path(drafts, "edges.csv"), connectome.edge_table())
        Path(drafts, "network.ini").write_text(INPUT.format(
            exponents="all" if len(connectome.cells) <= MOST_EXPONENTS else 16))
        for name in FILES:
            Path(drafts, name).replace(directory / name)


def convert(arguments: argparse.Namespace) -> None:
    for path in filter(Path.exists, (arguments.output / name for name in FILES)):
        if any(given and path.resolve() == given.resolve()
               for given in (arguments.file, arguments.cells)):
            raise InputError(f"{path} is an input, and would be overwritten. Choose another "
                             "directory")
        if not arguments.fresh:
            raise InputError(f"{path} exists. Choose another directory, or add --fresh to replace "
                             "it")
    path = arguments.file
    try:
        connectome = read(path, arguments)
        if path := arguments.cells:
            populations.add(connectome, path, arguments.population, arguments.id)
    except InputError:
        raise
    except (OSError, ValueError, EOFError, ImportError, zipfile.BadZipFile, zlib.error,
            lzma.LZMAError, tarfile.TarError) as error:
        raise InputError(f"{path}: cannot be read: {error}") from error
    if connectome.edges.empty:
        raise InputError(f"{arguments.file}: has no edges")
    connectome.edges["weight"] *= arguments.scale
    if arguments.inhibitory:
        connectome.make_inhibitory(arguments.inhibitory)
    connectome.check()
    write(connectome, arguments.output)
    print(*describe(connectome, arguments.scale), sep="\n")
    print(f"Next: spikechaos run {shlex.quote(str(arguments.output / 'network.ini'))} -o DIR")


def assignment(text: str) -> tuple[str, str]:
    column, equals, value = text.partition("=")
    if not equals:
        raise argparse.ArgumentTypeError(f"'{text}' is not COLUMN=VALUE")
    return column.strip(), value.strip()


def names(text: str) -> list[str]:
    return [text_of(name) for name in next(csv.reader([text], skipinitialspace=True)) if name]


def factor(text: str) -> float:
    if not math.isfinite(value := float(text)):
        raise ValueError(text)
    return value


def main() -> int:
    parser = argparse.ArgumentParser(
        prog="spikechaos-import", description="Turns an edge list, a matrix (text, .npy, .npz or "
        "Matrix Market) or a SONATA circuit into network.ini, cells.csv and edges.csv.")
    add = parser.add_argument
    add("file", type=Path, metavar="FILE", help="for SONATA, its circuit_config.json")
    add("-o", "--output", type=Path, metavar="DIR", required=True, help="where the three files go")
    add("--where", type=assignment, action="append", default=[], metavar="COLUMN=VALUE",
        help="keep only these edges; repeat it for more values or columns")
    add("--inhibitory", type=names, action="extend", metavar="NAME,...",
        help='neurons or populations whose edges are negative; put "" around a name with a comma')
    add("--inhibitory-where", type=assignment, action="append", default=[], metavar="COLUMN=VALUE",
        help="these edges are negative; repeat it as --where")
    add("--scale", type=factor, default=1.0, metavar="X", help="multiplies every weight (1)")
    add("--rows", choices=["source", "target"], help="what the rows of a matrix are")
    for role in ("source", "target", "weight"):
        add(f"--{role}", metavar="COLUMN", help=f"the edges' column for the {role}")
    add("--cells", type=Path, metavar="TABLE", help="gives each neuron's population")
    add("--id", metavar="COLUMN", help="the column of --cells that names the neurons")
    add("--population", metavar="COLUMN",
        help="the column of --cells, or the attribute of SONATA's nodes, that holds it")
    add("--fresh", action="store_true", help="replace the files of an earlier import")
    if isinstance(sys.stdout, io.TextIOWrapper):  # names may be beyond the terminal's alphabet
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        convert(parser.parse_args())
    except (InputError, OSError) as error:
        print(f"spikechaos-import: error: {error}", file=sys.stderr)
        return 2 if isinstance(error, InputError) else 1
    return 0
