"""spikechaos-plot: draws whatever a directory holds."""

import argparse
import sys
from pathlib import Path
from typing import Iterator

from matplotlib.figure import Figure

from ..files import ResultError, load_findings, read_table
from ..run import load
from . import findings, run, tables


def table_pictures(path: Path) -> Iterator[tuple[str, Figure]]:
    table = read_table(path)
    if {"runs", "directory", "lambda_max_se"} <= set(table):
        if path.stem != "differences":
            yield "sweep", tables.sweep(path.parent, table)
        elif len(table["runs"]):
            yield "differences", tables.differences(table)
    elif {"ranks", "speedup"} <= set(table):
        yield path.stem, tables.scaling(table)
    elif figure := tables.theory(table):
        yield path.stem, figure


def may_be_drawn(path: Path) -> bool:
    """By its header alone, so that a large or foreign table is never read."""
    with open(path, errors="replace") as file:
        names = set(file.readline(10000).strip().split(","))
    return any(marks <= names for marks in (
        {"runs", "directory"}, {"speedup"}, {"tau_ms", "rapidness", "current"}, {"r_breakdown"},
        {"r_vertex"}))


def pictures(source: Path) -> Iterator[tuple[str, Figure]]:
    if not source.is_dir():
        yield from table_pictures(source)
        return
    if (source / "results.h5").exists():
        yield from run.pictures(load(source))
    for name, draw in findings.EXPERIMENTS.items():
        if (source / f"{name}.h5").exists():
            yield name, draw(load_findings(source, name))
    for path in filter(may_be_drawn, sorted(source.glob("*.csv"))):
        yield from table_pictures(path)


def main() -> int:
    parser = argparse.ArgumentParser(
        prog="spikechaos-plot", description="Draws the results of runs, finished or not, and of "
        "sweeps, experiments, scaling series and the theory.")
    parser.add_argument("source", type=Path, metavar="DIR", help="a directory, or one CSV table")
    parser.add_argument("-o", "--output", type=Path, metavar="DIR",
                        help="where the pictures go (plots, beside the results)")
    parser.add_argument("--format", choices=["png", "pdf"], default="png")
    arguments = parser.parse_args()
    source = arguments.source
    output = arguments.output or (source if source.is_dir() else source.parent) / "plots"
    drawn = 0
    try:
        for drawn, (name, figure) in enumerate(pictures(source), 1):
            output.mkdir(parents=True, exist_ok=True)
            figure.savefig(path := output / f"{name}.{arguments.format}", dpi=150)
            print(path)
        if not drawn:
            raise ResultError(f"{source}: holds nothing to draw yet")
    except (ResultError, OSError) as error:
        print(f"spikechaos-plot: error: {error}", file=sys.stderr)
        return 2 if isinstance(error, ResultError) else 1
    return 0
