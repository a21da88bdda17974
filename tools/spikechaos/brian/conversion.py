"""A network of Brian2's as an input: network.ini, its model files and its tables."""

from pathlib import Path
from typing import Any, Iterator, Mapping

import pandas as pd

from ..connectomes.connectome import write_table
from ..connectomes.selection import listed
from ..connectomes.writing import replacing
from . import tables
from .layout import Layout
from .objects import Objects
from .translation import translate

# A network with more variables starts with its leading exponents.
MOST_EXPONENTS, LEADING_EXPONENTS = 100, 4
HEADING = """\
# Imported from Brian2. The model files have the equations, in ms, mV, pA, nS and pF.
# reference.ini explains every key.
"""


class Conversion:
    """Raises InputError for a network that cannot be imported. Brian2's objects stay unchanged."""

    def __init__(self, network: Any, namespace: Mapping[str, Any], duration_s: float,
                 seed: int = 1) -> None:
        self.objects = Objects(network, namespace)
        self.layout = Layout(translate(self.objects))
        self.duration_s = duration_s
        self.tables: dict[str, pd.DataFrame] = {}
        variables = sum(len(own.start) * len(at) for own, at in self.layout.models.values())
        self.keys: dict[str, dict[str, Any]] = {
            "format": {"version": 1}, "network": {"model": "populations"}, "drive": {"seed": seed},
            "run": {"warmup_s": 0, "duration_s": f"{duration_s:.15g}"},
            "lyapunov": {"exponents": "all" if variables <= MOST_EXPONENTS else LEADING_EXPONENTS,
                         "warmup_s": 0}}
        self._add_tables()

    def _add(self, section: str, key: str, table: pd.DataFrame, stem: str = "") -> None:
        self.keys[section][key] = name = f"{stem or key}.csv"
        self.tables[name] = table

    def _add_tables(self) -> None:
        layout = self.layout
        for key, table in zip(("populations", "cells"), tables.neurons(layout)):
            self._add("network", key, table)
        self._add("run", "state", tables.start(layout), "start")
        if layout.found.edges:
            edges, delay = tables.edges(layout)
            self._add("network", "edges", edges)
            self.keys["network"].update({"delay_ms": delay} if delay else {})
        else:
            names = [own.name for own in layout.populations]
            zeros = pd.DataFrame(0, pd.Index(names, name="target"), names).reset_index()
            for key in ("probability", "weight"):
                self._add("network", key, zeros, "unconnected")
        spikes, period = tables.spikes(layout)
        if len(spikes):
            self._add("drive", "spikes", spikes)
            self.keys["drive"].update({"period_ms": period} if period else {})
        for key, table in tables.stimuli(layout).items():
            self._add("drive", key, table)
        if layout.found.is_noisy:
            self.keys["drive"]["noise_step_ms"] = self.objects.step

    def describe(self) -> Iterator[str]:
        layout = self.layout
        yield (f"Found {layout.size:,} neurons and {len(self.tables.get('edges.csv', ())):,} "
               "synapses.")
        yield "Populations: " + listed([f"{own.name} ({len(own.members):,}, {own.model})"
                                        for own in layout.populations]) + "."
        yield ("Values are in ms, mV, pA, nS and pF. The equations are solved without Brian2's "
               f"time step of {self.objects.step:g} ms, and monitors are left out.")
        yield from self.objects.notes

    def write(self, directory: Path, fresh: bool) -> Path:
        """Returns the input file, which is put in place last."""
        names = [*self.tables, *self.layout.models, "network.ini"]
        with replacing(directory, names, [], fresh) as drafts:
            for name, table in self.tables.items():
                write_table(Path(drafts, name), table)
            for name, (model, _) in self.layout.models.items():
                Path(drafts, name).write_text(model.text, encoding="utf-8")
            Path(drafts, "network.ini").write_text(HEADING + "".join(
                f"\n[{section}]\n" + "".join(f"{key} = {value}\n" for key, value in keys.items())
                for section, keys in self.keys.items()))
        return directory / "network.ini"
