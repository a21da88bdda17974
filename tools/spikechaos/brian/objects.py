"""Sorts a network's objects by kind, and refuses every kind that is not known to be right."""

import re
from contextlib import contextmanager
from typing import Any, Iterable, Iterator, Mapping

import brian2
from brian2.devices.device import RuntimeDevice
from brian2.groups.group import CodeRunner
from brian2.groups.subgroup import Subgroup

from ..files import InputError
from .formulas import Refusal
from .quantities import in_ms

MONITORS = (brian2.StateMonitor, brian2.EventMonitor, brian2.PopulationRateMonitor)
SOURCES = (brian2.PoissonGroup, brian2.SpikeGeneratorGroup)
KINDS = (brian2.NeuronGroup, *SOURCES, brian2.Synapses, brian2.PoissonInput, Subgroup, *MONITORS)
SCHEDULE = ["groups", "thresholds", "synapses", "resets"]
# A subclass with one of these may do anything in a run.
HOOKS = {"run", "before_run", "update_abstract_code", "create_code_objects"}


def whole(group: Any) -> Any:
    return group.source if isinstance(group, Subgroup) else group


def _within(members: Iterable[Any]) -> Iterator[Any]:
    for member in members:
        yield member
        yield from _within(member.contained_objects)


def _parts(member: Any) -> Iterator[tuple[Any, tuple[str, ...], int]]:
    """What runs for an object, with the slots and the order in which it may."""
    for part in getattr(member, "thresholder", {}).values():
        yield part, ("thresholds",), 0
    for part in getattr(member, "resetter", {}).values():
        yield part, ("resets", "after_resets"), 0
    for part in getattr(member, "_pathways", ()):
        yield part, ("synapses",), -1 if part.prepost == "pre" else 1
    for part in getattr(member, "summed_updaters", {}).values():
        yield part, ("groups",), -1
    if part := getattr(member, "state_updater", None):
        yield part, ("groups",), 0
    if part := getattr(member, "subexpression_updater", None):
        yield part, ("before_start",), 0
    if isinstance(member, brian2.PoissonInput):
        yield member, ("synapses",), 0
    if isinstance(member, SOURCES):
        yield member, ("thresholds",), 0


class Objects:
    """A network as it stands at the start of a run. Times are in ms."""

    def __init__(self, network: Any, namespace: Mapping[str, Any]) -> None:
        self.namespace = namespace
        self.notes: list[str] = []
        self.refusals: list[str] = []
        network = [network] if isinstance(network, brian2.BrianObject) else network
        self._check_setting(network)
        members = {member.id: member for member in _within(
            network.objects if isinstance(network, brian2.Network) else network)}
        self.variables: dict[Any, str] = {}  # the script's name for an object, by its id
        for name, value in namespace.items():
            if issubclass(type(value), brian2.BrianObject) and not name.startswith("_"):
                self.variables.setdefault(value.id, name)
        places = {identity: place for place, identity in enumerate(self.variables)}
        self.all = sorted(members.values(), key=lambda member: (
            places.get(member.id, len(places)), len(member.name), member.name))
        self.known = [member for member in self.all if isinstance(member, KINDS)]
        self.running = [member for member in self.known if member.active
                        and not isinstance(member, (Subgroup, *MONITORS))]
        groups = self.of(brian2.NeuronGroup)
        self.step = float(in_ms((groups[0].clock if groups else brian2.defaultclock).dt_))
        self.now = float(in_ms(_time_of(network, groups)))
        self._check_members()
        if not groups and not self.refusals:
            self.refusals.append("it has no NeuronGroup")

    def of(self, kind: Any) -> list[Any]:
        return [member for member in self.running if isinstance(member, kind)]

    def name(self, member: Any) -> str:
        """The one that it was given, or else that of its variable."""
        kinds = "|".join(kind.__name__.lower() for kind in KINDS)
        is_automatic = re.fullmatch(rf"({kinds}|networkoperation|spatialneuron|.*_subgroup)(_\d+)?",
                                    member.name)
        return str(self.variables.get(member.id, member.name) if is_automatic else member.name)

    def title(self, member: Any) -> str:
        title = f"{member.__class__.__name__} '{self.name(member)}'"
        return title if self.name(member) == member.name else f"{title} ({member.name})"

    def note(self, note: str) -> None:
        if note not in self.notes:
            self.notes.append(note)

    @contextmanager
    def judging(self, member: Any) -> Iterator[None]:
        """Keeps a refusal for `conclude`, so that one message has all of them."""
        try:
            yield
        except Refusal as refusal:
            if (line := f"{self.title(member)}: {refusal}") not in self.refusals:
                self.refusals.append(line)

    def conclude(self) -> None:
        if self.refusals:
            raise InputError("this network cannot be imported:"
                             + "".join(f"\n  {line}" for line in self.refusals))

    def _check_setting(self, network: Any) -> None:
        if not isinstance(brian2.get_device(), RuntimeDevice):
            self.refusals.append("a standalone device has no synapses or values until it has run. "
                                 "Leave out set_device(), or give the script to spikechaos-import")
        schedule = getattr(network, "schedule", brian2.prefs.core.network.default_schedule)
        if [slot for slot in schedule if slot in SCHEDULE] != SCHEDULE:
            self.refusals.append(f"its schedule {schedule} is not in Brian2's usual order")
        for member in () if isinstance(network, brian2.Network) else network:
            if not isinstance(member, brian2.BrianObject):
                self.refusals.append(f"a {type(member).__name__} is not one of Brian2's objects")
        self.conclude()

    def _check_members(self) -> None:
        expected = {part.id for member in self.known for part, _, _ in _parts(member)}
        expected |= {part.id for member in self.all if isinstance(member, brian2.SpatialNeuron)
                     for part in member.contained_objects}
        for member in self.all:
            is_runner = type(member) is CodeRunner
            with self.judging(member.group if is_runner else member):
                if isinstance(member, (Subgroup, *MONITORS)):
                    continue
                if member.id in expected and not isinstance(member, KINDS):
                    continue
                if not member.active and not isinstance(member, (brian2.NeuronGroup, *SOURCES)):
                    self.note(f"{self.title(member)} is not active, and is left out.")
                elif is_runner:
                    raise Refusal(f"run_regularly({' '.join(member.abstract_code.split())!r}) "
                                  "changes variables on a clock, outside of the equations")
                else:
                    self._check(member)

    def _check(self, member: Any) -> None:
        if isinstance(member, brian2.NetworkOperation):
            raise Refusal("a network operation runs Python code during the simulation")
        if isinstance(member, brian2.SpatialNeuron):
            raise Refusal("it has compartments, and only point neurons are supported")
        own = [kind for kind in type(member).__mro__ if not kind.__module__.startswith("brian2.")]
        if any(HOOKS & set(vars(kind)) for kind in own) or (
                not isinstance(member, KINDS) and (isinstance(member, CodeRunner) or not own)):
            raise Refusal("it is not known what this kind of object does in a run")
        if others := set(getattr(member, "thresholder", ())) - {"spike"}:
            raise Refusal(f"it has the custom event '{min(others)}', and only spikes are supported")
        if isinstance(member, brian2.Synapses):
            _check_synapses(member)
        present = {other.id for other in self.all}
        for end in self._ends(member):
            if not isinstance(whole(end), (brian2.NeuronGroup, *SOURCES)):
                raise Refusal(f"it is connected to {self.title(end)}, which is no group of neurons")
            if whole(end).id not in present:
                raise Refusal(f"it needs {self.title(whole(end))}, which is not in the network")
        for part, slots, order in _parts(member):
            self._check_timing(member, part, slots, order)

    @staticmethod
    def _ends(member: Any) -> list[Any]:
        if isinstance(member, brian2.Synapses):
            return [member.source, member.target]
        return [member.group] if isinstance(member, brian2.PoissonInput) else []

    def _check_timing(self, member: Any, part: Any, slots: tuple[str, ...], order: int) -> None:
        if not part.active and hasattr(part, "prepost"):
            self.note(f"The pathway '{part.objname}' of {self.title(member)} is not active, and "
                      "is left out.")
        elif not part.active or not member.active:
            raise Refusal(f"'{part.name}' is not active. Make it so, or remove it from the network")
        elif part.when not in slots or part.order != order:
            raise Refusal(f"'{part.name}' runs with when='{part.when}' and order={part.order}, in "
                          f"place of '{slots[0]}' and {order}. There is no time step here whose "
                          "parts could be reordered")
        elif not all(isinstance(own.clock, brian2.Clock) and in_ms(own.clock.dt_) == self.step
                     for own in (part, member)):
            raise Refusal(f"it has a clock of its own, beside one with a step of {self.step:g} ms")


def _check_synapses(synapses: Any) -> None:
    for name in synapses.summed_updaters:
        raise Refusal(f"the summed variable '{name}' couples neurons at all times, as a gap "
                      "junction does, and here they act on each other only by spikes")
    for pathway in synapses._pathways:
        if pathway.active and pathway.prepost == "post":
            raise Refusal("on_post is plasticity with a state in every synapse, which is not "
                          "supported")
        if pathway.active and pathway.event != "spike":
            raise Refusal(f"it acts on the custom event '{pathway.event}', and only spikes are "
                          "supported")


def _time_of(network: Any, groups: list[Any]) -> float:
    """In s. A clock shows the time of whichever network used it last."""
    if isinstance(network, brian2.Network):
        return float(network.t_)
    if not groups or groups[0]._network is None:
        return 0
    is_magic = groups[0]._network == brian2.magic_network.id
    return float(brian2.magic_network.t_ if is_magic else groups[0].clock.t_)
