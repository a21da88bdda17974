"""A Synapses object as edges, and as sections of its target's model."""

import ast
from dataclasses import dataclass
from typing import Any, Iterator

import numpy as np
from brian2.equations.equations import DIFFERENTIAL_EQUATION, SUBEXPRESSION

from ..files import Array
from .formulas import (Formula, Refusal, Role, apply, evaluate, having, is_constant, meaning,
                       number, symbol, symbols)
from .neurons import Neurons, Section
from .objects import Objects, whole
from .plasticity import move_to_source
from .quantities import condensed, in_ms
from .scopes import Scope, values_of
from .statements import Statement, assignments, execute, in_sequence
from .weights import Effect


@dataclass
class Edges:
    """Synapses of one kind between two groups, whose neurons count from 0 in each."""

    origin: Any  # the object that they come from
    source: Any  # the id of a group
    target: Neurons
    sources: Array
    targets: Array
    section: Section
    weights: Array  # one for all, or one each
    delays: Array  # likewise, as they were given


def pathways(synapses: Any) -> list[Any]:
    return [pathway for pathway in synapses._pathways if pathway.active]


def written_by(synapses: Any) -> Iterator[str]:
    """The names that it may set in its target."""
    for pathway in pathways(synapses):
        for name, _ in assignments(pathway.code):
            yield name.removesuffix("_post")


def make_sections(target: Neurons, effect: Effect) -> Iterator[tuple[Section, Array]]:
    for statements, weights in effect.weighted():
        section = target.section([Statement(own.variable, target.at_spikes(own.value))
                                  for own in statements])
        section.weights.append(float(np.abs(weights).max()))
        yield section, weights


class Connection(Scope):
    """`source` is None for a group that has no equations."""

    def __init__(self, synapses: Any, objects: Objects, source: Neurons | None,
                 target: Neurons) -> None:
        super().__init__(synapses, objects)
        self.source, self.target = source, target
        self.sources = np.array(synapses.variables["_synaptic_pre"].get_value())
        self.targets = np.array(synapses.variables["_synaptic_post"].get_value())
        self.equations = {**synapses.equations, **(synapses.event_driven or {})}
        written = {name for pathway in pathways(synapses) for name, _ in assignments(pathway.code)}
        self.changing = [name for name, equation in self.equations.items() if (
            equation.type == DIFFERENTIAL_EQUATION or name in written)]

    def _of_each(self, name: str, values: Any, dimensions: Any = None) -> Formula:
        values = condensed(values)
        return symbol(name, Role.EDGE if values.ndim else Role.CONSTANT, values, dimensions)

    def own(self, name: str) -> Formula:
        synapses, variable = self.owner, self.owner.variables[name]
        if equation := self.equations.get(name):
            if equation.type == SUBEXPRESSION:
                return self._subexpression(equation)
            if name not in self.changing:
                return self._of_each(name, values_of(variable), variable.dim)
            if not np.issubdtype(variable.dtype, np.floating) or variable.scalar:
                raise Refusal(f"'{name}' is changed, but is an integer, a boolean or shared")
            return symbol(name, Role.SOURCE, values_of(variable), variable.dim)
        if name in ("i", "i_pre"):
            return self._of_each(name, self.sources - synapses.source.start)
        if name in ("j", "i_post"):
            return self._of_each(name, self.targets - synapses.target.start)
        if name in ("N", "N_pre", "N_post"):
            return self._of_each(name, variable.get_value())
        if name in ("N_incoming", "N_outgoing"):
            ends = self.targets if name == "N_incoming" else self.sources
            return self._of_each(name, np.bincount(ends)[ends])
        if name.endswith("_pre"):
            return self._of_source(name.removesuffix("_pre"))
        if name.removesuffix("_post") in self.target.equations:
            return self._of_neurons(self.target, name.removesuffix("_post"))
        if name == "xi" or name.startswith("xi_"):
            raise Refusal("noise in a synapse gives each one a state of its own")
        return super().own(name)

    def _subexpression(self, equation: Any) -> Formula:
        body = self.read(equation.expr.code)
        return apply("int", body) if equation.var_type == "integer" else body

    def _of_neurons(self, neurons: Neurons, name: str) -> Formula:
        """Brian2 looks up the constants of a neuron's subexpression anew, in our namespace."""
        neurons.check_fresh(found := neurons.resolve(name))
        for part in having(found, Role.CONSTANT):
            if part.name not in neurons.owner.variables and (
                    meaning(self.resolve(part.name)) != meaning(part)):
                raise Refusal(f"it reads '{name}', in which '{part.name}' means something else to "
                              "it than to the neurons")
        return found

    def _of_source(self, name: str) -> Formula:
        if not self.source or name not in self.source.equations:
            return super().own(name + "_pre")
        if is_constant(found := self._of_neurons(self.source, name)):
            return self._of_each(name, evaluate(found, self.sources), found.dimensions)
        self.source.sent |= having(found, Role.STATE)
        return symbol(name + "_pre", Role.SOURCE, body=found)

    def _variable(self, name: str) -> Formula | None:
        if name not in self.owner.variables and name != "delay":
            return None
        if name.endswith("_pre"):
            raise Refusal(f"it sets '{name}', and a synapse can change only its target")
        if (found := self.resolve(name)).role not in (Role.STATE, Role.SOURCE):
            raise Refusal(f"it sets '{name}', which is no variable")
        return found

    def translate(self) -> list[Edges]:
        if self.owner.subexpression_updater:
            raise Refusal("(constant over dt) is not supported in synapses")
        if not self.owner._connect_called:
            raise Refusal("it has no synapses, since connect() was never called")
        if not len(self.sources) or not pathways(self.owner):
            self.objects.note(f"{self.objects.title(self.owner)} does nothing, and is left out.")
            return []
        return [edges for pathway in pathways(self.owner) for edges in self._pathway(pathway)]

    def _pathway(self, pathway: Any) -> Iterator[Edges]:
        delays = condensed(in_ms(pathway.variables["delay"].get_value()))
        if not (np.isfinite(delays) & (delays >= 0)).all():
            raise Refusal("a delay is negative, or not a finite number")

        def read(code: ast.expr, temporaries: dict[str, Formula]) -> Formula:
            return self.read(code, {"delay": self._of_each("delay", delays), **temporaries})

        values = execute(pathway.code, self._variable, read, self.target.held)
        self.check_statements(pathway.code, {"delay": pathway.variables["delay"]})
        updates = {own: value for own, value in values.items() if own.role is Role.SOURCE}
        effect = Effect(in_sequence({own: value for own, value in values.items()
                                     if own not in updates}, self.target.held), self.targets)
        if self.changing or effect.carried:
            self._carry(effect, updates, delays)
        for section, weights in make_sections(self.target, effect) if effect.statements else ():
            yield Edges(self.owner, whole(self.owner.source).id, self.target, self.sources,
                        self.targets, section, weights, delays)

    def _carry(self, effect: Effect, updates: dict[Formula, Formula], delays: Array) -> None:
        rates = {self.resolve(name): number(0) if self.equations[name].expr is None
                 else self.read(self.equations[name].expr.code) for name in self.changing}
        self.check_equations(self.owner.event_driven or self.owner.equations)
        names = ", ".join(f"'{name}'" for name in self.changing)
        if not self.source:
            raise Refusal(f"its variables ({names}) would move to its source, but "
                          f"{self.objects.title(whole(self.owner.source))} has no equations")
        if self.changing and len(pathways(self.owner)) > 1:
            raise Refusal(f"it has several pathways, and variables of its own ({names})")
        if self.owner.event_driven and self.objects.now:
            raise Refusal(f"the network has run already, so its event-driven variables ({names}) "
                          "are out of date. Import it before run(), or after restore()")
        formulas = [*rates.values(), *updates.values(), *effect.carried.values()]
        is_late = (delays >= self.objects.step / 2).any()
        for part in (part for formula in formulas for part in symbols(formula)):
            if is_late and part.role is Role.SOURCE and part.body:
                raise Refusal(f"it reads '{part.name}' after a delay, and a spike can carry only "
                              "the value that its source had when it fired")
            if is_late and part.role is Role.BUILT_IN:
                raise Refusal("its variables depend on t, and it has a delay")
        if self.changing:
            self.objects.note(
                f"The variables {names} of {self.objects.title(self.owner)} belong to its source, "
                "since all of a neuron's synapses see the same spikes."
                + " Their start is that at the mean of its delays." * delays.ndim)
        carried = move_to_source(self.source, self.sources, self.targets, delays * is_late, rates,
                                 updates, list(effect.carried.values()))
        for blank, name in zip(effect.carried, carried):
            blank.name = name + "_pre"
