"""spikechaos-plot: draws whatever a directory holds."""

import argparse
import sys
from pathlib import Path
from typing import Iterator, Sequence

from matplotlib.figure import Figure

from ..files import ResultError, load_findings, read_table
from ..run import load
from . import findings, run, tables
from .colours import Colours, population_colours
from .style import save


def table_pictures(path: Path, fraction: bool = False) -> Iterator[tuple[str, Figure]]:
    table = read_table(path)
    if {"runs", "directory", "lambda_max_se"} <= set(table):
        if path.stem != "differences":
            yield "sweep", tables.sweep(path.parent, table, fraction)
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


def _experiment(source: Path, name: str, colours: Colours) -> Figure:
    """In the colours of the run beside it, if it is about the same populations."""
    found, draw = load_findings(source, name), findings.EXPERIMENTS[name]
    listed = found.tables.get(findings.WITH_POPULATIONS.get(name, ""))
    if listed and colours and set(listed["population"]) <= set(colours):
        return draw(found, colours)
    return draw(found)


def pictures(source: Path, fraction: bool = False) -> Iterator[tuple[str, Figure]]:
    if not source.is_dir():
        yield from table_pictures(source, fraction)
        return
    colours: Colours = {}
    if (source / "results.h5").exists():
        loaded = load(source)
        colours = population_colours(loaded)
        yield from run.pictures(loaded, fraction)
    for name in findings.EXPERIMENTS:
        if (source / f"{name}.h5").exists():
            yield name, _experiment(source, name, colours)
    for path in filter(may_be_drawn, sorted(source.glob("*.csv"))):
        yield from table_pictures(path, fraction)


def overlay(sources: Sequence[Path], fraction: bool = False) -> Iterator[tuple[str, Figure]]:
    """The spectra of several runs, named by their directories."""
    short = len({source.name for source in sources}) == len(sources)
    runs = {short and source.name or str(source): load(source) for source in sources}
    for loaded in runs.values():
        if not run.has_exponents(loaded):
            raise ResultError(f"{loaded.directory}: has no exponents to draw")
    yield "spectra", run.spectrum_page({
        name + ("" if loaded.summary["finished"] else " (unfinished)"): loaded
        for name, loaded in runs.items()}, fraction)


def main() -> int:
    parser = argparse.ArgumentParser(
        prog="spikechaos-plot", description="Plots the results of runs, finished or not, and of "
        "sweeps, experiments, scaling series and the theory.")
    parser.add_argument("sources", type=Path, metavar="DIR", nargs="+",
                        help="a directory, or one CSV table; or several runs, to overlay their "
                        "spectra")
    parser.add_argument("-o", "--output", type=Path, metavar="DIR",
                        help="where the pictures go (plots, beside the first results)")
    parser.add_argument("--format", choices=["png", "pdf", "svg"], default="png")
    parser.add_argument("--fraction", action="store_true",
                        help="plot spectra over i/N, to compare networks of different sizes")
    arguments = parser.parse_args()
    source, *others = arguments.sources
    output = arguments.output or (source if source.is_dir() else source.parent) / "plots"
    drawn = 0
    try:
        for drawn, (name, figure) in enumerate(
                overlay(arguments.sources, arguments.fraction) if others
                else pictures(source, arguments.fraction), 1):
            output.mkdir(parents=True, exist_ok=True)
            save(figure, path := output / f"{name}.{arguments.format}")
            print(path)
        if not drawn:
            raise ResultError(f"{source}: holds nothing to draw yet")
    except (ResultError, OSError) as error:
        print(f"spikechaos-plot: error: {error}", file=sys.stderr)
        return 2 if isinstance(error, ResultError) else 1
    return 0
