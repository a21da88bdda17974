"""A NeuronGroup's equations, threshold and reset."""

import re
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Collection

import brian2
import numpy as np
from brian2.equations.equations import DIFFERENTIAL_EQUATION, SUBEXPRESSION

from ..files import Array
from .formulas import (Formula, Refusal, Role, apply, evaluate, having, is_constant, meaning,
                       number, roles, symbol, symbols)
from .objects import Objects
from .quantities import condensed, in_ms
from .scopes import Scope, values_of
from .smooth import check_noise, smooth
from .statements import Statement, assignments, execute, in_sequence

if TYPE_CHECKING:
    from .plasticity import Plasticity


@dataclass
class Signal:
    """The TimedArray that a group reads."""

    name: str
    array: Any
    columns: Array | None  # each neuron's, if it has two dimensions
    symbol: Formula


@dataclass
class Section:
    """A kind of synapse."""

    name: str
    statements: list[Statement]
    weights: list[float] = field(default_factory=list)  # the largest of each pathway


class Neurons(Scope):
    """`written` names the variables that synapses and inputs set."""

    def __init__(self, group: Any, objects: Objects, written: Collection[str]) -> None:
        super().__init__(group, objects)
        self.equations = group.user_equations
        self.reset_code = group.event_codes.get("spike", "")
        self.written = set(written)
        self.rates: dict[Formula, Formula] = {}
        self.held: set[Formula] = set()
        self.threshold: Formula | None = None
        self.refractory: Formula | None = None
        self.is_timed = False  # whether that time is Brian2's
        self.reset: list[Statement] = []
        self.after_reset: dict[Formula, Formula] = {}  # in terms of the values before it
        self.fires_once = False  # whether it must fall below its threshold first, in Brian2 too
        self.repeats = False  # whether a refractory time can end above its threshold
        self.signal: Signal | None = None
        self.sections: list[Section] = []
        self.sent: set[Formula] = set()  # the variables that its synapses read
        self.plasticities: list["Plasticity"] = []

    def translate(self) -> None:
        for name, equation in self.equations.items():
            if "linked" in equation.flags:
                raise Refusal(f"the linked variable '{name}' couples neurons at all times, and "
                              "here they act on each other only by spikes")
        if not all(isinstance(own, str) for own in (self.reset_code, *self.owner.events.values())):
            raise Refusal("its threshold and its reset must be strings")
        self.written |= {name for name, _ in assignments(self.reset_code)}
        for name, equation in self.equations.items():
            if equation.type == DIFFERENTIAL_EQUATION:
                self.rates[self.resolve(name)] = rate = smooth(self.read(equation.expr.code))
                check_noise(rate)
            elif name in self.written and equation.type != SUBEXPRESSION:
                self.rates[self.resolve(name)] = number(0)
        self.check_equations(self.owner.equations)
        if "spike" in self.owner.events:
            self._read_spike()
        if not self.rates:
            raise Refusal("it has no variable that changes")
        for variable in self.rates:
            smooth(variable)

    def own(self, name: str) -> Formula:
        if name in ("i", "N"):
            size = len(self.owner)
            return (symbol(name, Role.OWN, condensed(np.arange(size))) if name == "i"
                    else symbol(name, Role.CONSTANT, condensed(size)))
        if name in self.equations.stochastic_variables:
            return symbol(name, Role.NOISE)
        if name not in self.equations:
            return super().own(name)
        equation, variable = self.equations[name], self.owner.variables[name]
        if equation.type == SUBEXPRESSION:
            return self._subexpression(equation)
        if equation.type != DIFFERENTIAL_EQUATION and name not in self.written:
            return symbol(name, Role.OWN, condensed(values_of(variable)), variable.dim)
        if variable.dtype_str not in ("float", "float32", "float64") or variable.read_only or (
                variable.constant or variable.scalar):
            raise Refusal(f"'{name}' is changed, but is an integer, a boolean, shared or constant")
        return symbol(name, Role.STATE, values_of(variable), variable.dim)

    def _subexpression(self, equation: Any) -> Formula:
        body = self.read(equation.expr.code)
        if equation.var_type == "integer":
            body = apply("int", body)
        if "constant over dt" in equation.flags:
            self.objects.note("What is (constant over dt) changes continuously, as it would with "
                              "an ever shorter step.")
        return symbol(equation.varname, Role.SUBEXPRESSION, None, equation.dim, body)

    def call(self, name: str, args: list[Formula]) -> Formula:
        if name in ("rand", "randn") or not isinstance(array := self.lookup(name),
                                                       brian2.TimedArray):
            return super().call(name, args)
        if not args or args[0] is not self.resolve("t") or not all(map(is_constant, args[1:])) or (
                len(args) != array.values.ndim):
            raise Refusal(f"the TimedArray '{name}' must be read at t itself, and in a column "
                          "that stays the same")
        columns = np.broadcast_to(evaluate(args[1]), len(self.owner)) if args[1:] else None
        if columns is not None and not ((columns >= 0) & (columns < array.values.shape[1])).all():
            raise Refusal(f"the TimedArray '{name}' is read in a column that it does not have")
        signal = self.signal = self.signal or Signal(
            name, array, columns, symbol("current", Role.SIGNAL, None, array.dim))
        if signal.array is not array or np.any(signal.columns != columns):
            raise Refusal(f"it reads two TimedArrays or columns, '{signal.name}' and '{name}', and "
                          "a neuron has one input in time. Add them up in the script")
        return signal.symbol

    def at_spikes(self, formula: Formula) -> Formula:
        """For whatever is not a differential equation."""
        for part in symbols(formula):
            if part.role in (Role.SIGNAL, Role.NOISE):
                raise Refusal("noise and TimedArrays can only be read in differential equations")
        return smooth(formula)

    def check_fresh(self, formula: Formula) -> None:
        for part in having(formula, Role.SUBEXPRESSION):
            if "constant over dt" in self.equations[part.name].flags and not is_constant(part):
                raise Refusal(f"at a spike it reads '{part.name}', which is (constant over dt), "
                              "and so has an earlier value")

    def _read_spike(self) -> None:
        condition = self.read(code := self.owner.events["spike"])
        self.dimensions(code)
        while condition.body:
            condition = condition.body
        if is_constant(condition) and not evaluate(condition).any():
            return
        if condition.op not in ("<", "<=", ">", ">=") or Role.STATE not in roles(condition):
            raise Refusal(f"its threshold '{code}' is not a single comparison with a variable")
        self.threshold = Formula(condition.op, tuple(map(self.at_spikes, condition.args)))

        def read(code: Any, temporaries: dict[str, Formula]) -> Formula:
            self.check_fresh(formula := self.read(code, temporaries))
            return formula

        values = execute(self.reset_code, self.variable, read)
        self.check_statements(self.reset_code)
        self.reset = [Statement(own.variable, self.at_spikes(own.value))
                      for own in in_sequence(values)]
        self.after_reset = {variable: smooth(value) for variable, value in values.items()}
        self._read_refractoriness(condition, bool(values.keys() & having(condition, Role.STATE)))

    def variable(self, name: str) -> Formula | None:
        """What a statement sets; None for a temporary name."""
        if name not in self.owner.variables:
            return None
        if (found := self.resolve(name)).role is not Role.STATE:
            raise Refusal(f"it sets '{name}', which is no variable")
        return found

    def _read_refractoriness(self, threshold: Formula, is_lowered: bool) -> None:
        given = self.owner._refractory
        flagged = {variable for variable in self.rates
                   if "unless refractory" in self.equations[variable.name].flags}
        if isinstance(given, str) and self.dimensions(given) != brian2.second.dim:
            if meaning(self.read(given)) != meaning(threshold):
                raise Refusal(f"it is refractory while '{given}'. That must be a time, or the "
                              "threshold itself")
            if flagged and not is_lowered:
                raise Refusal("it holds variables for as long as it is above its threshold")
            self.fires_once = True
            return
        time = (self.read(given) if isinstance(given, str)
                else symbol("t_ref", Role.CONSTANT, in_ms(float(given)), brian2.second.dim))
        if not is_constant(time):
            raise Refusal(f"its refractory time '{given}' changes during the run")
        if (evaluate(time) < 0).any():
            raise Refusal("its refractory time is negative")
        if evaluate(time).any():
            self.refractory, self.held, self.is_timed = smooth(time), flagged, True

    def section(self, statements: list[Statement]) -> Section:
        """The one with these statements, which may be new."""
        def form(own: list[Statement]) -> list[tuple[Formula, str]]:
            return [(statement.variable, meaning(statement.value)) for statement in own]

        for section in self.sections:
            if form(section.statements) == form(statements):
                return section
        stem = plain("_".join(statement.variable.name for statement in statements))
        taken = {"excitatory", "inhibitory", *(section.name.lower() for section in self.sections)}
        self.sections.append(Section(unused(stem, taken), statements))
        return self.sections[-1]


def plain(name: str) -> str:
    """In ASCII, and short enough to take a number."""
    return re.sub(r"\W", "_", name, flags=re.A)[:56]


def unused(stem: str, taken: Collection[str]) -> str:
    """`taken` is in lower case."""
    name, count = stem, 1
    while name.lower() in taken:
        name = f"{stem}_{(count := count + 1)}"
    return name
