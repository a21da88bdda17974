"""Spikes from outside: PoissonGroup, SpikeGeneratorGroup and PoissonInput."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..files import Array
from .formulas import Formula, Refusal, Role, apply, evaluate, is_constant, symbol
from .neurons import Neurons, Section
from .objects import Objects
from .quantities import condensed, converted, in_ms, tidy
from .scopes import Scope, values_of
from .statements import Statement
from .synapses import Edges, make_sections
from .weights import Effect

MOST_PULSES_HZ = 1e6  # of a drive
LEAST_HZ, MOST_HZ = 1e-4, 1e5  # of a source


@dataclass
class Source:
    """Neurons without equations. They have rates, or else spikes."""

    owner: Any
    size: int
    rates_hz: Array | None = None
    times: Array | None = None  # from the start of the run
    neurons: Array | None = None
    period: float = 0


@dataclass
class Drive:
    """The Poisson pulses that each neuron of a group gets for itself."""

    section: Section
    rates_hz: Array
    weights: Array


class _Rates(Scope):
    def own(self, name: str) -> Formula:
        if name == "rates":
            given = self.owner.variables[name]
            return self.read(given.expr) if hasattr(given, "expr") else symbol(
                name, Role.OWN, values_of(given))
        return symbol(name, Role.OWN, values_of(self.owner.variables[name]))


def _check_rates(rates_hz: Array, objects: Objects) -> None:
    chance = float(np.max(rates_hz)) * objects.step / 1000
    if not np.isfinite(rates_hz).all() or chance > 1:
        raise Refusal(f"a rate of {np.max(rates_hz):g} Hz is more than a spike in every time step")
    objects.note("Poisson spikes are frozen by drive.seed, and are not those that Brian2 would "
                 "draw.")
    if chance > 0.05:
        objects.note("Brian2 draws at most one spike of a Poisson neuron in a time step. At "
                     f"{np.max(rates_hz):g} Hz its counts have {chance:.0%} less variance than "
                     "true Poisson counts, which are used here.")


def _poisson(owner: Any, rates_hz: Array, objects: Objects) -> Source:
    if rates_hz[rates_hz < LEAST_HZ].any():
        objects.note(f"The rates of {objects.title(owner)} below {LEAST_HZ:g} Hz count as 0.")
    return Source(owner, len(rates_hz), np.where(rates_hz < LEAST_HZ, 0, rates_hz))


def poisson_group(group: Any, objects: Objects) -> Source:
    scope = _Rates(group, objects)
    try:
        rates = scope.resolve("rates")
    except Refusal as refusal:
        raise Refusal(f"its rates must be constant, but {refusal}") from None
    if not is_constant(rates):
        raise Refusal("its rates change in time, and a Poisson population has a constant rate")
    if scope.dimensions(getattr(group.variables["rates"], "expr", "Hz")) != scope.dimensions("Hz"):
        raise Refusal("its rates are not in Hz")
    rates_hz = np.broadcast_to(tidy(np.maximum(1000 * evaluate(rates), 0)), len(group))
    _check_rates(rates_hz, objects)
    if rates_hz.max() > MOST_HZ:
        raise Refusal(f"a rate of {rates_hz.max():g} Hz is past the limit of {MOST_HZ:g}")
    return _poisson(group, rates_hz, objects)


def spike_generator(group: Any, objects: Objects) -> Source:
    times, period = (in_ms(group.variables[name].get_value()) for name in ("spike_time", "period"))
    neurons = np.array(group.variables["neuron_index"].get_value())
    period = np.nan_to_num(period, posinf=0)
    times = tidy(times - objects.now)
    if period.any():
        times = tidy(times % period)
    return Source(group, len(group), None, times[times >= 0], neurons[times >= 0], period.item())


class _Pulses(Scope):
    """A weight may use the target's names. In a subgroup, i and N are its own."""

    def __init__(self, group: Any, target: Neurons) -> None:
        super().__init__(group, target.objects)
        self.target = target

    def own(self, name: str) -> Formula:
        if name == "i":
            return symbol(name, Role.OWN, np.arange(len(self.target.owner)) - self.owner.start)
        if name == "N":
            return symbol(name, Role.CONSTANT, condensed(len(self.owner)))
        self.target.check_fresh(found := self.target.resolve(name))
        return found


def poisson_input(given: Any, target: Neurons, drives: dict[Neurons, Drive]
                  ) -> tuple[Source, Edges] | None:
    """It joins the target's drive if there is room. Otherwise it becomes sources for each of its
    targets."""
    objects, scope = target.objects, _Pulses(given.group, target)
    if np.ndim(given.N) or np.ndim(given.rate) or (
            not isinstance(given.weight, str) and np.ndim(given.weight)):
        raise Refusal("its N, its rate and its weight must be the same for all neurons")
    if given.N < 0 or given.N != int(given.N) or given.rate < 0:
        raise Refusal("its N must be a count, and its rate not negative")
    if not (variable := target.variable(given.target_var)):
        raise Refusal(f"its target has no variable '{given.target_var}'")
    if isinstance(given.weight, str):
        weight = scope.read(given.weight)
        scope.check_statements(f"{given.target_var} += {given.weight}")
    else:
        weight = symbol("weight", Role.CONSTANT, converted(given.weight, variable.dimensions))
    _check_rates(np.array(float(given.rate)), objects)
    if not (rate_hz := float(tidy(given.N * float(given.rate)))):
        return None
    if rate_hz > MOST_PULSES_HZ:
        raise Refusal(f"it sends {rate_hz:g} pulses a second, past the limit of {MOST_PULSES_HZ:g}")
    objects.note(f"{objects.title(given)} is one Poisson train of {rate_hz:g} Hz for each neuron.")
    neurons, size = np.arange(given.group.start, given.group.stop), len(target.owner)
    (section, weights), = make_sections(
        target, Effect([Statement(variable, apply("+", variable, weight))], neurons))
    if not weights.any():
        return None
    drive = drives.setdefault(target, Drive(section, np.zeros(size), np.zeros(size)))
    if drive.section is section and not drive.rates_hz[neurons].any():
        drive.rates_hz[neurons], drive.weights[neurons] = rate_hz, weights
        return None
    targets = np.repeat(neurons, copies := int(np.ceil(rate_hz / MOST_HZ)))
    return (_poisson(given, np.full(len(targets), rate_hz / copies), objects),
            Edges(given, given.id, target, np.arange(len(targets)), targets, section, weights,
                  np.array(objects.step)))
