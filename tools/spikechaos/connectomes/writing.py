"""An imported connectome's input file and tables."""

from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Iterable, Iterator, Sequence

import pandas as pd

from ..files import InputError
from .connectome import Connectome, write_table

FILES = ("cells.csv", "edges.csv", "network.ini")
MOST_EXPONENTS = 500  # a larger network starts with its leading ones
INPUT = """\
# Written by spikechaos-import. The neurons, their drive and the run are only a start: a connectome
# does not say what they are. reference.ini explains every key.

[format]
version = 1

[network]
model = populations
{populations}cells = cells.csv
edges = edges.csv

[neuron]
rapidness = 10

[drive]
# For a rate, put rate_hz in its place.
current = 0.01
{spikes}
[run]
duration_s = {duration_s:.12g}

[lyapunov]
exponents = {exponents}
"""


def check_room(directory: Path, names: Iterable[str], inputs: Sequence[Path], fresh: bool) -> None:
    for path in filter(Path.exists, (directory / name for name in names)):
        if path.resolve() in [given.resolve() for given in inputs]:
            raise InputError(f"{path} is an input, and would be overwritten. Choose another place")
        if not fresh:
            raise InputError(f"{path} exists. Choose another place, or add --fresh to replace it")


@contextmanager
def replacing(directory: Path, names: Sequence[str], inputs: Sequence[Path],
              fresh: bool) -> Iterator[Path]:
    """A folder in which to write these files. They reach `directory` once all are whole."""
    check_room(directory, names, inputs, fresh)
    directory.mkdir(parents=True, exist_ok=True)
    with TemporaryDirectory(dir=directory) as drafts:
        yield Path(drafts)
        for name in names:
            Path(drafts, name).replace(directory / name)


def _source_tables(connectome: Connectome) -> dict[str, pd.DataFrame]:
    if (spikes := connectome.spikes) is None:
        return {}
    sizes = connectome.cells["population"].value_counts(sort=False)
    models = ["spikes" if name in connectome.sources else "rapid-theta" for name in sizes.index]
    return {"populations": pd.DataFrame({"name": sizes.index, "neurons": sizes.to_numpy(),
                                         "model": models}),
            "spikes": spikes.assign(neuron=pd.Categorical.from_codes(
                spikes["neuron"], connectome.cells["neuron"]))}


def write(connectome: Connectome, directory: Path, inputs: Sequence[Path], fresh: bool) -> None:
    tables = {"cells": connectome.cells, "edges": connectome.edge_table(),
              **_source_tables(connectome)}
    neurons = len(connectome.cells)
    if connectome.sources:
        neurons -= connectome.cells["population"].isin(connectome.sources).sum()
    with replacing(directory, [*(f"{name}.csv" for name in tables), "network.ini"], inputs,
                   fresh) as drafts:
        for name, table in tables.items():
            write_table(drafts / f"{name}.csv", table)
        (drafts / "network.ini").write_text(INPUT.format(
            exponents="all" if neurons <= MOST_EXPONENTS else 16, duration_s=connectome.duration_s,
            **{key: f"{key} = {key}.csv\n" * (key in tables) for key in ("populations", "spikes")}))
