"""The text of a model file, with names that mean nothing else to the program."""

import re
from dataclasses import dataclass
from typing import Any, Iterator

import numpy as np

from ..files import Array
from .formulas import FUNCTIONS, Formula, Refusal, Role, evaluate, number, symbols, text
from .neurons import Neurons, plain
from .plasticity import CARRIED, Plasticity
from .quantities import condensed, unit_name
from .statements import Statement

MOST = {"variables": 32, "kinds of synapse": 32, "noises": 8}
MOST_PARAMETERS = 63  # beside `current`
# Words of model files, and the columns of tables. Columns may be in any letter case.
WORDS = {*FUNCTIONS, *CARRIED, "t", "pi", "xi", "weight", "rand", "randn", "unless"}
COLUMNS = set("""neuron neurons population name model rate_hz current current_sd current_group
    poisson_hz poisson_weight noise_sd synapse rapidness tau_ms tau_syn_ms refractory_ms reset
    threshold voltage phase time_ms""".split())
# A variable of another size gets a [scale].
ORDINARY = (1e-2, 1e4)


@dataclass
class ModelFile:
    text: str
    columns: dict[str, Array]  # the parameters that differ between its neurons
    start: dict[str, Array]


class _Writer:
    def __init__(self, neurons: Neurons, plasticities: list[Plasticity], members: Array) -> None:
        self.neurons, self.members = neurons, members
        self.rates = dict(neurons.rates)
        self.reset = [*(own for added in plasticities for own in added.updates), *neurons.reset]
        for added in plasticities:
            self.rates.update(added.rates)
        carried = [own for added in plasticities for own in added.carried]
        statements = [*self.reset, *(own for kind in neurons.sections for own in kind.statements)]
        formulas = [*self.rates, *self.rates.values(), *carried, neurons.threshold,
                    neurons.refractory, *(own.value for own in statements)]
        self.symbols = list(dict.fromkeys(part for formula in formulas if formula
                                          for part in symbols(formula)))
        self.names = {own: own.name for own in carried}
        for part in self.symbols:
            self.names.setdefault(part, self._name(part))

    def having(self, *roles: Role) -> list[Formula]:
        return [part for part in self.symbols if part.role in roles]

    def _name(self, part: Formula) -> str:
        if part.role in (Role.BUILT_IN, Role.NOISE, Role.SIGNAL):
            return part.name
        for other, name in self.names.items():
            if part.role is other.role is Role.CONSTANT and (part.name, part.value) == (
                    other.name, other.value):
                return name
        name = re.sub(r"^(?![A-Za-z])|^(?=xi_)", "x", plain(part.name))
        if name in WORDS or name.lower() in COLUMNS or name.endswith("_pre"):
            name += "_"
        stem, count = name, 1
        while name in self.names.values():
            name = f"{stem.rstrip('_')}_{(count := count + 1)}"
        return name

    def text(self, formula: Formula) -> str:
        return text(formula, self.names.__getitem__)

    def values(self, part: Formula) -> Array:
        return condensed(part.value[self.members] if np.ndim(part.value) else part.value)

    def _statement(self, statement: Statement) -> str:
        name = self.names[statement.variable]
        if not (increment := statement.increment):
            return f"{name} = {self.text(statement.value)}"
        if increment.op == "neg":
            return f"{name} -= {self.text(increment.args[0])}"
        return f"{name} += {self.text(increment)}"

    def _assignment(self, part: Formula, value: Any, *remarks: str) -> str:
        renamed = f"Brian2's {part.name}" * (self.names[part] != part.name)
        remark = ", ".join(filter(None, (unit_name(part.dimensions), renamed, *remarks)))
        return f"{self.names[part]} = {text(number(value))}" + f"  # {remark}" * bool(remark)

    def _first(self, part: Formula, table: str) -> str:
        values = self.values(part) if part.value is not None else np.array(0)
        return self._assignment(part, values.flat[0], f"{table} has each neuron's" * values.ndim)

    def _size(self, variable: Formula) -> float:
        """A power of ten, judged by its start and its jumps, or else by the constants in its unit.
        Plain numbers and voltages are taken to be of an ordinary size."""
        if variable.dimensions.is_dimensionless or unit_name(variable.dimensions) == "mV":
            return 1
        sizes = [np.abs(self.values(variable)).max(), *(
            weight for kind in self.neurons.sections for weight in kind.weights
            if any(own.variable is variable and own.increment
                   and self.text(own.increment) == "weight" for own in kind.statements))]
        alike = [size for part in self.having(Role.CONSTANT, Role.OWN)
                 if part.dimensions == variable.dimensions
                 and (size := np.abs(evaluate(part)).max())]
        size = max(sizes) or (np.median(alike) if alike else 1)
        return 1 if ORDINARY[0] <= size <= ORDINARY[1] else float(10 ** np.rint(np.log10(size)))

    def sections(self) -> Iterator[tuple[str, list[str]]]:
        neurons = self.neurons
        constants = list({self.names[part]: part for part in self.having(
            Role.CONSTANT, Role.OWN)}.values())
        # Past the limit, those that are the same for all neurons become plain numbers.
        fixed = sorted(constants, key=lambda part: -self.values(part).ndim)[MOST_PARAMETERS:]
        if any(self.values(part).ndim for part in fixed):
            raise Refusal(f"more than {MOST_PARAMETERS} constants differ between its neurons")
        yield "equations", [
            *(f"d{self.names[variable]}/dt = {self.text(rate)}"
              + "  (unless refractory)" * (variable in neurons.held)
              for variable, rate in self.rates.items()),
            *(f"{self.names[part]} = {self.text(part.body)}"
              for part in self.having(Role.SUBEXPRESSION) if part.body),
            *(self._first(part, "") for part in fixed)]
        yield "spike", [*(f"{key} = {self.text(formula)}" for key, formula in (
            ("threshold", neurons.threshold), ("refractory", neurons.refractory)) if formula),
            *["repeat = yes"] * neurons.repeats]
        yield "reset", list(map(self._statement, self.reset)) if neurons.threshold else []
        for kind in neurons.sections:
            yield f"synapse {kind.name}", list(map(self._statement, kind.statements))
        yield "parameters", [
            *(self._first(part, "cells.csv") for part in constants if part not in fixed),
            *(self._assignment(part, 0, f"the TimedArray {neurons.signal.name}")
              for part in self.having(Role.SIGNAL) if neurons.signal)]
        yield "start", [self._first(variable, "start.csv") for variable in self.rates]
        yield "scale", [f"{self.names[variable]} = {size:g}" for variable in self.rates
                        if (size := self._size(variable)) != 1]


def model_file(neurons: Neurons, plasticities: list[Plasticity], members: Array) -> ModelFile:
    """For those `members` of the group that have these plasticities."""
    writer = _Writer(neurons, plasticities, members)
    counts = (len(writer.rates), len(neurons.sections), len(writer.having(Role.NOISE)))
    for (kind, most), count in zip(MOST.items(), counts):
        if count > most:
            raise Refusal(f"its model would have {count} {kind}, and the limit is {most}")
    heading = (f"# Brian2's {neurons.objects.title(neurons.owner)}.\n"
               "# Units: ms, mV, pA, nS, pF, um, mM.\n")
    body = "\n".join(f"[{title}]\n" + "".join(f"{line}\n" for line in lines)
                     for title, lines in writer.sections() if lines)
    return ModelFile(
        heading + body,
        {writer.names[part]: values for part in writer.having(Role.OWN)
         if (values := writer.values(part)).ndim},
        {writer.names[variable]: variable.value[members] for variable in writer.rates})
