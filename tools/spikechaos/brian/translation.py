"""A whole network in our terms, before its neurons are numbered."""

from collections import defaultdict
from dataclasses import dataclass, field
from typing import Any

import brian2
import numpy as np

from .coincidence import keep_order
from .formulas import Refusal, Role, evaluate, having
from .neurons import Neurons
from .objects import Objects, whole
from .quantities import in_ms
from .repetition import settle_repetition
from .sources import Drive, Source, poisson_group, poisson_input, spike_generator
from .synapses import Connection, Edges, pathways, written_by


@dataclass
class Translation:
    """Groups go by the ids of Brian2's objects."""

    objects: Objects
    neurons: dict[Any, Neurons] = field(default_factory=dict)
    sources: dict[Any, Source] = field(default_factory=dict)
    edges: list[Edges] = field(default_factory=list)
    drives: dict[Neurons, Drive] = field(default_factory=dict)

    @property
    def is_noisy(self) -> bool:
        return any(having(rate, Role.NOISE) for own in self.neurons.values()
                   for rate in own.rates.values())


def _read_groups(found: Translation) -> None:
    objects, written = found.objects, defaultdict[Any, set[str]](set)
    for synapses in objects.of(brian2.Synapses):
        with objects.judging(synapses):
            written[whole(synapses.target).id].update(written_by(synapses))
    for given in objects.of(brian2.PoissonInput):
        written[whole(given.group).id].add(given.target_var)
    for group in objects.of(brian2.NeuronGroup):
        with objects.judging(group):
            found.neurons[group.id] = Neurons(group, objects, written[group.id])
            found.neurons[group.id].translate()
    for kind, read in ((brian2.PoissonGroup, poisson_group),
                       (brian2.SpikeGeneratorGroup, spike_generator)):
        for group in objects.of(kind):
            with objects.judging(group):
                found.sources[group.id] = read(group, objects)


def _target(found: Translation, group: Any) -> Neurons:
    if whole(group).id not in found.neurons:
        raise Refusal(f"its target, {found.objects.title(whole(group))}, has no equations")
    return found.neurons[whole(group).id]


def _read_inputs(found: Translation) -> None:
    objects = found.objects
    for synapses in objects.of(brian2.Synapses):
        with objects.judging(synapses):
            found.edges += Connection(synapses, objects, found.neurons.get(
                whole(synapses.source).id), _target(found, synapses.target)).translate()
    for given in objects.of(brian2.PoissonInput):
        with objects.judging(given):
            if added := poisson_input(given, _target(found, given.group), found.drives):
                found.sources[given.id] = added[0]
                found.edges.append(added[1])


def _has_pending(found: Translation) -> bool:
    """Whether a neuron is refractory, or a spike may be on its way."""
    now = found.objects.now
    return bool(now and any(map(pathways, found.objects.of(brian2.Synapses)))) or any(
        np.any(now - in_ms(own.owner.variables["lastspike"].get_value()) < evaluate(own.refractory))
        for own in found.neurons.values() if own.is_timed and own.refractory)


def translate(objects: Objects) -> Translation:
    """Raises InputError with every reason of the first stage that has any."""
    found = Translation(objects)
    objects.conclude()
    _read_groups(found)
    objects.conclude()
    _read_inputs(found)
    objects.conclude()
    for neurons in found.neurons.values():
        with objects.judging(neurons.owner):
            settle_repetition(neurons)
    keep_order(found.edges, found.neurons, objects)
    objects.conclude()
    if objects.now:
        objects.note(f"Brian2's clock is at {objects.now:g} ms, which is time 0 here.")
    if _has_pending(found):
        objects.note("At the start no neuron is refractory, and no spike is on its way.")
    if found.is_noisy:
        objects.note(f"Noise is frozen by drive.seed, and constant over {objects.step:g} ms.")
    if any((edges.delays < objects.step).any() for edges in found.edges):
        objects.note(f"Delays below Brian2's time step are one step, {objects.step:g} ms, since "
                     "that is how soon it lets a spike act.")
    return found
