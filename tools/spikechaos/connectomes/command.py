"""spikechaos-import: a published connectome, as an input."""

import argparse
import csv
import io
import math
import shlex
import sys
from pathlib import Path
from typing import Iterator

import numpy as np

from ..brian import command as brian
from ..files import InputError, ProgramError
from . import reading, writing
from .cells import text_of
from .connectome import Connectome
from .selection import listed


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
           f"0.01, measured for {connectome.duration_s:g} s.")


def _export(arguments: argparse.Namespace) -> None:
    with writing.replacing(arguments.output.parent, [arguments.output.name], [arguments.file],
                           arguments.fresh) as drafts:
        with open(drafts / arguments.output.name, "w", encoding="utf-8", newline="") as file:
            file.writelines(line + "\n" for line in reading.text_lines(arguments))
    print(f"Wrote the table of {arguments.file} to {arguments.output}.")


def convert(arguments: argparse.Namespace) -> None:
    if brian.is_script(arguments.file):
        return brian.convert(arguments)
    if arguments.to_csv:
        return _export(arguments)
    inputs = [arguments.file, *[arguments.cells] * bool(arguments.cells)]
    writing.check_room(arguments.output, writing.FILES, inputs, arguments.fresh)
    connectome = reading.connectome_of(arguments)
    if connectome.edges.empty:
        raise InputError(f"{arguments.file}: has no edges")
    connectome.edges["weight"] *= arguments.scale
    if arguments.inhibitory:
        connectome.make_inhibitory(arguments.inhibitory)
    connectome.check()
    writing.write(connectome, arguments.output, inputs + connectome.files, arguments.fresh)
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
        prog="spikechaos-import", description="Turns an edge list, a matrix, a graph or a SONATA "
        "circuit into network.ini and its tables. It reads text, Excel, Parquet, Feather, MATLAB, "
        "numpy, Matrix Market, GraphML and GML files. A FILE that ends in .py is a script of "
        "Brian2's, and is run up to its first run().")
    add = parser.add_argument
    add("file", type=Path, metavar="FILE", help="for SONATA, its configuration")
    add("-o", "--output", type=Path, metavar="DIR", required=True, help="where the files go")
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
        help="the column of --cells, or the attribute of the nodes, that holds it")
    for part, kind in (("sheet", "a workbook"), ("variable", "a .mat or .npz file")):
        add(f"--{part}", metavar="NAME", help=f"the {part} of {kind}")
        add(f"--cells-{part}", metavar="NAME", help="the same for --cells")
    add("--names", metavar="NAME",
        help="the MATLAB variable, or the attribute of a graph's nodes, that names the neurons")
    add("--both-ways", action="store_true", help="an undirected edge is a synapse each way")
    add("--spikes", action="append", default=[], metavar="[POPULATION=]FILE",
        help="the spikes of SONATA's virtual nodes; repeat it for more files")
    add("--to-csv", action="store_true",
        help="only write the table of FILE as text to the file of -o, such as spikes to analyse")
    add("--fresh", action="store_true", help="replace the files of an earlier import")
    brian.add_options(parser)
    if isinstance(sys.stdout, io.TextIOWrapper):  # names may be beyond the terminal's alphabet
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        convert(brian.parse(parser, sys.argv[1:]))
    except (ProgramError, OSError) as error:
        print(f"spikechaos-import: error: {error}", file=sys.stderr)
        return 2 if isinstance(error, InputError) else 1
    return 0
