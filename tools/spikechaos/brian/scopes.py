"""What the names in an object's code stand for."""

import ast
from contextlib import contextmanager
from typing import Any, Iterator

import brian2
from brian2.codegen.translation import get_identifiers_recursively
from brian2.core.functions import DEFAULT_CONSTANTS, DEFAULT_FUNCTIONS
from brian2.core.namespace import DEFAULT_UNITS
from brian2.core.variables import Constant
from brian2.equations.unitcheck import check_units_statements
from brian2.parsing.expressions import parse_expression_dimensions
from brian2.utils.stringtools import get_identifiers

from .formulas import PI, TIME, Formula, Refusal, Role, apply, number, parse, symbol
from .objects import Objects
from .quantities import condensed, converted
from .statements import assignments

TIMING = {"lastspike", "not_refractory", "lastupdate", "t_in_timesteps"}


@contextmanager
def _asking_brian2() -> Iterator[None]:
    try:
        yield
    except (brian2.DimensionMismatchError, KeyError, SyntaxError, TypeError, ValueError) as error:
        cause = error.args[0] if isinstance(error, KeyError) else error
        raise Refusal(f"Brian2 finds a mistake in it: {cause}") from error


def values_of(variable: Any) -> Any:
    return converted(variable.get_value(), variable.dim)


class Scope:
    """Knows the names that all objects have, and those of the namespaces."""

    def __init__(self, owner: Any, objects: Objects) -> None:
        self.owner, self.objects = owner, objects
        self.known: dict[str, Formula] = {}

    def read(self, code: str | ast.expr, temporaries: dict[str, Formula] | None = None) -> Formula:
        return parse(code, lambda name: (temporaries or {}).get(name) or self.resolve(name),
                     self.call)

    def resolve(self, name: str) -> Formula:
        if name not in self.known:
            self.known[name] = self._find(name)
        return self.known[name]

    def own(self, name: str) -> Formula:
        """For a name among the owner's variables."""
        raise Refusal(f"it uses '{name}', which has no counterpart here")

    def call(self, name: str, args: list[Formula]) -> Formula:
        if name in ("rand", "randn", "poisson"):
            raise Refusal(f"{name}() draws random numbers during the run. Only xi, PoissonInput "
                          "and PoissonGroup can be frozen")
        if name in DEFAULT_FUNCTIONS:
            raise Refusal(f"the function {name}() is not supported")
        if isinstance(self.lookup(name), brian2.TimedArray):
            raise Refusal(f"the TimedArray '{name}' can only be read in a NeuronGroup's "
                          "differential equations")
        raise Refusal(f"the function {name}() is the script's own, and cannot be differentiated")

    def lookup(self, name: str) -> Any:
        with _asking_brian2():
            return self.owner.resolve_all([name], self.objects.namespace, set())[name]

    def _find(self, name: str) -> Formula:
        if name == "t":
            return apply("+", TIME, number(self.objects.now)) if self.objects.now else TIME
        if name == "dt":
            self.objects.note(f"Where the code uses dt, it stays {self.objects.step:g} ms.")
            return symbol(name, Role.CONSTANT, condensed(self.objects.step), brian2.second.dim)
        if name.removesuffix("_pre").removesuffix("_post") in TIMING and (
                name in self.owner.variables):
            raise Refusal(f"it uses '{name}', which belongs to Brian2's bookkeeping, and is no "
                          "variable here")
        if name in self.owner.variables:
            return self.own(name)
        if name == "pi":
            return PI
        if not isinstance(found := self.lookup(name), Constant):
            raise Refusal(f"'{name}' is neither a number nor one of its variables")
        if name in DEFAULT_UNITS or name in DEFAULT_CONSTANTS:
            return number(values_of(found))
        return symbol(name, Role.CONSTANT, values_of(found), found.dim)

    # Changing the units is right only if they fit. Brian2 would check that in the run.

    def check_equations(self, equations: Any) -> None:
        with _asking_brian2():
            equations.check_units(self.owner, run_namespace=self.objects.namespace)

    def _variables(self, names: set[str], more: Any = None) -> Any:
        return self.owner.resolve_all(names, self.objects.namespace, set(), more)

    def dimensions(self, code: str) -> Any:
        with _asking_brian2():
            return parse_expression_dimensions(code.strip(), self._variables(get_identifiers(code)))

    def check_statements(self, code: str, more: Any = None) -> None:
        lines = assignments(code)
        temporary = {name for name, _ in lines if name not in self.owner.variables}
        code = "\n".join(f"{name} = {ast.unparse(value)}" for name, value in lines)
        with _asking_brian2():
            names = get_identifiers_recursively([code], self.owner.variables) - temporary
            check_units_statements(code, self._variables(names, more))
