"""Variables of synapses that follow from the source's spikes alone, as variables of the source."""

from dataclasses import dataclass

import numpy as np
from scipy.integrate import solve_ivp

from ..files import Array
from .formulas import Formula, Refusal, Role, evaluate, replace, symbol, text
from .neurons import Neurons
from .quantities import tidy
from .statements import Statement, in_sequence

CARRIED = ["release", "release_2", "release_3", "release_4"]  # a spike has room for four values


@dataclass
class Plasticity:
    """What synapses add to their source's model."""

    rates: dict[Formula, Formula]
    updates: list[Statement]
    carried: list[Formula]  # subexpressions
    valued: list[Formula]  # its variables and constants
    used: Array  # by each neuron

    def _form(self) -> list[str]:
        def name(part: Formula) -> str:
            return str(self.valued.index(part) if part in self.valued else id(part))

        return [text(formula, name) for formula in (
            *self.rates, *self.rates.values(), *(own.variable for own in self.updates),
            *(own.value for own in self.updates), *(own.body or own for own in self.carried))]

    def absorb(self, other: "Plasticity") -> bool:
        """Takes on the other's neurons, if both have the same equations, and the same values in
        the neurons that they share."""
        both = self.used & other.used
        pairs = list(zip(self.valued, other.valued))
        if self._form() != other._form() or not all(
                np.array_equal(ours.value[both], theirs.value[both]) for ours, theirs in pairs):
            return False
        for ours, theirs in pairs:
            ours.value = np.where(other.used, theirs.value, ours.value)
        self.used |= other.used
        return True


def _advance(rates: dict[Formula, Formula], spans: Array) -> None:
    """Moves the variables' starts on by a time for each neuron."""
    def velocity(_: float, state: Array) -> Array:
        for variable, values in zip(rates, state.reshape(len(rates), -1)):
            variable.value = tidy(values)
        return np.concatenate([spans * evaluate(rate) for rate in rates.values()])

    start = np.concatenate([variable.value for variable in rates])
    if velocity(0, start).any():
        course = solve_ivp(velocity, (0, 1), start, "DOP853", [1], rtol=1e-10, atol=1e-14)
        if not course.success:
            raise Refusal("its variables run away within its delay")
        velocity(1, course.y[:, -1].copy())


def move_to_source(source: Neurons, sources: Array, targets: Array, delays: Array,
                   rates: dict[Formula, Formula], updates: dict[Formula, Formula],
                   carried: list[Formula]) -> list[str]:
    """Returns the names under which the source's spikes carry those formulas. The source sees a
    spike before the synapse does, so its variables run ahead by the mean of the delays."""
    size, moved = len(source.owner), dict[Formula, Formula]()

    def by_source(part: Formula) -> Array:
        values, own = evaluate(part, targets), np.full(size, np.nan)
        own[sources] = values
        if not np.array_equal(own[sources], np.broadcast_to(values, len(sources)), equal_nan=True):
            raise Refusal(f"'{part.name}' differs between the synapses of one neuron. Short-term "
                          "plasticity needs the same constants and the same start in all of them")
        return own

    def move(part: Formula) -> Formula | None:
        if part.body:
            return part.body if part.role is Role.SOURCE else replace(part.body, move)
        if part.role in (Role.STATE, Role.NOISE, Role.SIGNAL):
            raise Refusal(f"its variables depend on '{part.name}', so that each synapse would need "
                          "a state of its own")
        if part.role in (None, Role.BUILT_IN):
            return None
        if part not in moved:
            moved[part] = symbol(part.name, Role.STATE if part.role is Role.SOURCE else Role.OWN,
                                 by_source(part), part.dimensions)
        return moved[part]

    def there(formula: Formula) -> Formula:
        return replace(formula, move)

    rates = {there(variable): there(rate) for variable, rate in rates.items()}
    statements = [(there(own.variable), there(own.value)) for own in in_sequence(updates)]
    carried = list(map(there, carried))
    counts = np.bincount(sources, minlength=size)
    used = counts > 0
    for part in moved.values():
        part.value[~used] = part.value[used][0]
        if not np.isfinite(part.value).all():
            raise Refusal(f"'{part.name}' is not a finite number")
    if rates and delays.any():
        _advance(rates, np.bincount(sources, np.broadcast_to(delays, len(sources)), size)
                 / np.maximum(counts, 1))
    found = Plasticity(
        {variable: source.at_spikes(rate) for variable, rate in rates.items()},
        [Statement(variable, source.at_spikes(value)) for variable, value in statements],
        [symbol("", Role.SUBEXPRESSION, body=source.at_spikes(body)) for body in carried],
        list(moved.values()), used)
    for other in source.plasticities:
        if other.absorb(found):
            return [own.name for own in other.carried]
    names = CARRIED[sum(len(other.carried) for other in source.plasticities):]
    if len(names) < len(carried):
        raise Refusal(f"its source's spikes would carry more than {len(CARRIED)} different values")
    for own, name in zip(found.carried, names):
        own.name = name
    source.plasticities.append(found)
    return names[:len(carried)]
