"""Code that sets variables: a reset, or what a spike does at a synapse."""

import ast
from dataclasses import dataclass
from typing import Callable, Collection, Sequence

from .formulas import (OPERATORS, Formula, Refusal, Role, apply, having, is_constant, number,
                       replace, symbols)


@dataclass(frozen=True)
class Statement:
    variable: Formula
    value: Formula

    @property
    def increment(self) -> Formula | None:
        """What it adds, if it has the form of x += ... or x -= ..."""
        def added(value: Formula) -> Formula | None:
            if value is self.variable:
                return number(0)
            if value.op not in ("+", "-") or not (first := added(value.args[0])):
                return None
            if value.args[0] is not self.variable:
                return apply(value.op, first, value.args[1])
            return value.args[1] if value.op == "+" else apply("neg", value.args[1])

        return added(self.value)

    @property
    def reads(self) -> set[Formula]:
        """The variables whose values matter to it. One that is only added to does not."""
        increment = self.increment
        return (having(increment, Role.STATE) if increment
                else having(self.value, Role.STATE) | {self.variable})


def commute(first: Sequence[Statement], second: Sequence[Statement]) -> bool:
    return not any(one.variable in other.reads or other.variable in one.reads
                   for one in first for other in second)


def assignments(code: str) -> list[tuple[str, ast.expr]]:
    """The names that the code sets, with x += y written out as x + y."""
    try:
        lines = ast.parse("\n".join(line.strip() for line in code.splitlines())).body
    except SyntaxError as error:
        raise Refusal(f"'{(error.text or code).strip()}' is not a statement") from None
    found = []
    for line in lines:
        match line:
            case ast.Assign(targets=[ast.Name(id=name)], value=value):
                found.append((name, value))
            case ast.AugAssign(target=ast.Name(id=name), op=op, value=value) if (
                    type(op) in OPERATORS):
                found.append((name, ast.BinOp(ast.Name(name, ast.Load()), op, value)))
            case _:
                raise Refusal(f"'{ast.unparse(line)}' is not an assignment")
    return found


def execute(code: str, variable: Callable[[str], Formula | None],
            read: Callable[[ast.expr, dict[str, Formula]], Formula],
            held: Collection[Formula] = ()) -> dict[Formula, Formula]:
    """The variables' new values, in terms of the old ones. `variable` gives None for a temporary
    name, and `read` gets those that are set so far. The code's writes to `held` may be lost."""
    values: dict[Formula, Formula] = {}
    temporaries: dict[str, Formula] = {}

    def present(part: Formula) -> Formula | None:
        if part.op == "temporary":
            return part.body
        if part.role is Role.SUBEXPRESSION and part.body and values.keys() & set(symbols(part)):
            return replace(part.body, present)
        return values.get(part)

    for name, expression in assignments(code):
        target, value = variable(name), read(expression, temporaries)
        for other in (set(symbols(value)) & values.keys() & set(held)) - {target}:
            raise Refusal(f"it reads '{other.name}' after setting it, which fails in the "
                          "refractory time")
        if target:
            values[target] = replace(value, present)
        else:
            temporaries[name] = Formula("temporary", body=replace(value, present))
    return values


def in_sequence(values: dict[Formula, Formula], held: Collection[Formula] = ()) -> list[Statement]:
    """Statements that give the variables these values when they are done one after another."""
    def after(variable: Formula, value: Formula) -> dict[Formula, Formula]:
        is_read = not is_constant(value) and variable not in held
        new = {value: Formula("new", body=variable)} if is_read else {}
        return {other: replace(own, new.get) for other, own in values.items()
                if other is not variable}

    statements = []
    while values:
        for variable, value in values.items():
            others = after(variable, value)
            if not any(variable in symbols(other) for other in others.values()):
                break
        else:
            raise Refusal(f"it sets {' and '.join(part.name for part in values)} from each other's "
                          "earlier values, and a model file has no temporary names to keep those")
        statements.append(Statement(
            variable, replace(value, lambda part: part.body if part.op == "new" else None)))
        values = others
    return statements
