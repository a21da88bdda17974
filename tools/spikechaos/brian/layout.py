"""Numbers the neurons group after group, and divides them into populations."""

from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

import brian2
import numpy as np
import pandas as pd
from brian2.groups.subgroup import Subgroup

from ..connectomes.cells import TOTAL
from ..connectomes.connectome import MOST_POPULATIONS
from ..files import Array
from .formulas import Refusal
from .model_file import ModelFile, model_file
from .neurons import Neurons, plain, unused
from .sources import Source
from .translation import Translation

# What the program's keys and tables would not take for the name of a population.
KEYWORDS = {"none", "unset", "target"}


@dataclass
class Population:
    name: str
    group: Any  # Brian2's object
    members: Array  # their indices in the group
    model: str  # a file's name, poisson or spikes
    keys: dict[str, Any] = field(default_factory=dict)  # further columns of its row


class Layout:
    def __init__(self, found: Translation) -> None:
        self.found, self.objects = found, found.objects
        self.first: dict[Any, int] = {}  # the number of each group's first neuron
        self.size = 0
        self.populations: list[Population] = []
        self.models: dict[str, tuple[ModelFile, Array]] = {}  # with the numbers of its neurons
        self.subgroups = [end for synapses in self.objects.of(brian2.Synapses)
                          for end in (synapses.source, synapses.target)]
        self.subgroups += [given.group for given in self.objects.of(brian2.PoissonInput)]
        self.subgroups = [own for own in self.subgroups if isinstance(own, Subgroup)]
        if 2 * len({(own.source.id, own.start, own.stop) for own in self.subgroups}) > (
                MOST_POPULATIONS // 2):
            self.subgroups = []
        for neurons in found.neurons.values():
            with self.objects.judging(neurons.owner):
                self._add_neurons(neurons)
        for source in found.sources.values():
            with self.objects.judging(source.owner):
                self._add_source(source)
        self.objects.conclude()

    def numbers(self, population: Population) -> Array:
        return self.first[population.group.id] + population.members

    def _place(self, group: Any, size: int) -> None:
        self.first[group.id] = self.size
        self.size += size

    def _add(self, name: str, group: Any, members: Array, model: str, **keys: Any) -> None:
        if len(self.populations) == MOST_POPULATIONS:
            raise Refusal(f"with it there would be more than {MOST_POPULATIONS:,} populations. "
                          "Each different Poisson rate needs one")
        name = plain(name)
        name += "_" * bool(name.lower() in KEYWORDS or TOTAL.fullmatch(name))
        self.populations.append(Population(
            unused(name, {own.name.lower() for own in self.populations}), group, members, model,
            keys))

    def _piece_name(self, group: Any, start: int, stop: int) -> str:
        if stop - start == len(group):
            return self.objects.name(group)
        for own in self.objects.namespace.values():
            with suppress(ReferenceError):  # the subgroup of a group that is gone
                if type(own) is Subgroup and own.id in self.objects.variables and (
                        own.source.id, own.start, own.stop) == (group.id, start, stop):
                    return self.objects.name(own)
        return f"{self.objects.name(group)}_{start}_{stop - 1}"

    def _add_neurons(self, neurons: Neurons) -> None:
        """Subgroups that synapses or inputs tell apart become populations. Those that need the
        same variables for their synapses share a model."""
        group = neurons.owner
        self._place(group, len(group))
        cuts = sorted({0, len(group), *(end for own in self.subgroups if own.source.id == group.id
                                        for end in (own.start, own.stop))})
        pieces = {(start, stop): tuple(place for place, own in enumerate(neurons.plasticities)
                                       if own.used[start:stop].any())
                  for start, stop in zip(cuts, cuts[1:])}
        files = {}
        for kind in dict.fromkeys(pieces.values()):
            members = np.concatenate([np.arange(*own) for own in pieces if pieces[own] == kind])
            stem = unused(plain(self.objects.name(group)),
                          {name.lower().removesuffix(".model") for name in self.models})
            files[kind] = f"{stem}.model"
            self.models[files[kind]] = (
                model_file(neurons, [neurons.plasticities[place] for place in kind], members),
                self.first[group.id] + members)
        drive = self.found.drives.get(neurons)
        for piece, kind in pieces.items():
            self._add(self._piece_name(group, *piece), group, np.arange(*piece), files[kind],
                      **{"synapse": drive.section.name} if drive else {})

    def _add_source(self, source: Source) -> None:
        self._place(source.owner, source.size)
        name = self.objects.name(source.owner)
        if source.rates_hz is None:
            self._add(name, source.owner, np.arange(source.size), "spikes")
            return
        for rate in (rates := pd.unique(source.rates_hz)):
            members = np.flatnonzero(source.rates_hz == rate)
            self._add(f"{name}_{members[0]}" if len(rates) > 1 else name, source.owner, members,
                      "poisson" if rate else "spikes", **{"rate_hz": rate} if rate else {})
