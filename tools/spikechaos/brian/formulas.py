"""Brian2's expressions as trees that can be evaluated, rearranged and written down."""

import ast
import functools
from dataclasses import dataclass
from enum import Enum, auto
from typing import Any, Callable, Iterator

import numpy as np
from brian2.core.functions import DEFAULT_FUNCTIONS

from ..files import Array
from .quantities import DIGITS, tidy


class Refusal(Exception):
    """Why an object cannot be imported. Whoever catches it adds the object's name."""


class Role(Enum):
    CONSTANT = auto()  # one number
    OWN = auto()  # a constant of each neuron
    EDGE = auto()  # a constant of each synapse
    STATE = auto()  # a variable of the neuron
    SOURCE = auto()  # a variable of the synapse, or with a body one of its source
    SUBEXPRESSION = auto()
    NOISE = auto()
    SIGNAL = auto()
    BUILT_IN = auto()  # t, weight or X_pre


CONSTANTS = {Role.CONSTANT, Role.OWN, Role.EDGE}


@dataclass(eq=False)
class Formula:
    """An operation with its arguments, a number, or a symbol. Each symbol exists once."""

    op: str
    args: tuple["Formula", ...] = ()
    name: str = ""
    role: Role | None = None
    value: Any = None  # of a number or a constant; a variable's start
    dimensions: Any = None
    body: "Formula | None" = None


def symbol(name: str, role: Role, value: Any = None, dimensions: Any = None,
           body: Formula | None = None) -> Formula:
    return Formula("symbol", (), name, role, value, dimensions, body)


def number(value: Any) -> Formula:
    return Formula("number", value=float(tidy(value)))


TIME, WEIGHT, PI = symbol("t", Role.BUILT_IN), symbol("weight", Role.BUILT_IN), Formula("pi")
OPERATORS = {ast.Add: "+", ast.Sub: "-", ast.Mult: "*", ast.Div: "/", ast.Pow: "**", ast.Mod: "%",
             ast.FloorDiv: "//", ast.USub: "neg", ast.Not: "not", ast.And: "and", ast.Or: "or",
             ast.Lt: "<", ast.LtE: "<=", ast.Gt: ">", ast.GtE: ">=", ast.Eq: "==", ast.NotEq: "!="}
FUNCTIONS = {"exp", "log", "sqrt", "sin", "cos", "tanh", "exprel"}  # of model files
VALUES: dict[str, Any] = {
    "+": np.add, "-": np.subtract, "*": np.multiply, "/": np.divide, "**": np.power, "%": np.mod,
    "//": np.floor_divide, "neg": np.negative, "not": np.logical_not, "and": np.logical_and,
    "or": np.logical_or, "<": np.less, "<=": np.less_equal, ">": np.greater, "==": np.equal,
    ">=": np.greater_equal, "!=": np.not_equal, "pi": lambda: np.pi, "int": np.trunc,
    "exprel": DEFAULT_FUNCTIONS["exprel"].pyfunc,
    **{name: getattr(np, name) for name in (
        "exp log sqrt sin cos tanh tan sinh cosh log10 log1p expm1 arcsin arccos arctan abs sign "
        "floor ceil clip").split()}}
BINDING = {"+": 1, "-": 1, "*": 2, "/": 2, "neg": 3, "**": 4}


def is_number(formula: Formula, value: float) -> bool:
    return formula.op == "number" and bool(formula.value == value)


def apply(op: str, *args: Formula) -> Formula:
    """Numbers are worked out, so that 10*ms is 10 and x/mV is x."""
    if all(arg.op == "number" for arg in args):
        return number(evaluate(Formula(op, args)))
    if op in ("*", "/") and is_number(args[1], 1):
        return args[0]
    if op == "*" and is_number(args[0], 1):
        return args[1]
    return Formula(op, args)


def parse(code: str | ast.expr, resolve: Callable[[str], Formula],
          call: Callable[[str, list[Formula]], Formula]) -> Formula:
    """`call` gets the functions that are not in VALUES."""
    def read(node: ast.expr) -> Formula:
        match node:
            case ast.Constant(value=int() | float() as value):
                return number(value)
            case ast.Name(id=name):
                return resolve(name)
            case ast.UnaryOp(op=ast.UAdd(), operand=operand):
                return read(operand)
            case ast.UnaryOp(op=op, operand=operand) if type(op) in OPERATORS:
                return apply(OPERATORS[type(op)], read(operand))
            case (ast.BinOp(left=left, op=op, right=right)
                  | ast.Compare(left=left, ops=[op], comparators=[right])) if type(op) in OPERATORS:
                return apply(OPERATORS[type(op)], read(left), read(right))
            case ast.BoolOp(op=op, values=values):
                return functools.reduce(functools.partial(apply, OPERATORS[type(op)]),
                                        map(read, values))
            case ast.Call(func=ast.Name(id=name), args=arguments, keywords=[]):
                args = list(map(read, arguments))
                is_known = name in VALUES and name in DEFAULT_FUNCTIONS
                return apply(name, *args) if is_known else call(name, args)
        raise Refusal(f"'{ast.unparse(node)}' is not understood")

    if isinstance(code, str):
        try:
            code = ast.parse(" ".join(code.split()), mode="eval").body
        except SyntaxError:
            raise Refusal(f"'{code}' is not an expression") from None
    return read(code)


def symbols(formula: Formula) -> Iterator[Formula]:
    """All in it, and in its subexpressions."""
    seen, waiting = set(), [formula]
    while waiting:
        if (part := waiting.pop()) in seen:
            continue
        seen.add(part)
        if part.role is Role.SUBEXPRESSION and part.body:
            waiting.append(part.body)
        if part.role:
            yield part
        waiting += reversed(part.args)


def having(formula: Formula, role: Role) -> set[Formula]:
    return {part for part in symbols(formula) if part.role is role}


def roles(formula: Formula) -> set[Role]:
    return {part.role for part in symbols(formula) if part.role} - {Role.SUBEXPRESSION}


def is_constant(formula: Formula) -> bool:
    return roles(formula) <= CONSTANTS


def evaluate(formula: Formula, neurons: Any = slice(None)) -> Array:
    """Of a constant. `neurons` picks from the constants of each neuron."""
    if formula.body:
        return evaluate(formula.body, neurons)
    if formula.value is not None:
        value = np.asarray(formula.value, float)
        return np.asarray(value[neurons]) if formula.role is Role.OWN and value.ndim else value
    with np.errstate(all="ignore"):
        return np.asarray(VALUES[formula.op](*(evaluate(arg, neurons) for arg in formula.args)),
                          float)


def replace(formula: Formula, change: Callable[[Formula], Formula | None]) -> Formula:
    """From the top down, until `change` answers. Whatever stays is the same object."""
    if changed := change(formula):
        return changed
    args = tuple(replace(arg, change) for arg in formula.args)
    return formula if args == formula.args else apply(formula.op, *args)


def _factors(formula: Formula, op: str = "*") -> Iterator[tuple[str, Formula]]:
    if formula.op == "neg":
        yield "*", number(-1)
        yield from _factors(formula.args[0], op)
    elif formula.op in ("*", "/"):
        yield from _factors(formula.args[0], op)
        yield from _factors(formula.args[1], "*" if op == formula.op else "/")
    else:
        yield op, formula


def split_product(formula: Formula, is_taken: Callable[[Formula], bool]) -> tuple[Formula, Formula]:
    """The product of the factors that are taken, and that of the others."""
    products = {True: number(1), False: number(1)}
    for op, factor in _factors(formula):
        side = is_taken(factor)
        products[side] = apply(op, products[side], factor)
    return products[True], products[False]


def text(formula: Formula, name: Callable[[Formula], str] = lambda part: part.name,
         binding: int = 0) -> str:
    """With parentheses if it binds less tightly than `binding`."""
    op, args = formula.op, formula.args
    if op == "symbol":
        return name(formula)
    if op == "pi":
        return op
    if op == "number":
        own, written = 3 if formula.value < 0 else 5, f"{formula.value:.{DIGITS}g}"
    elif op in ("neg", "not"):
        own, written = 3, ("-" if op == "neg" else "not ") + text(args[0], name, 5)
    elif op == "**":
        own, written = 4, f"{text(args[0], name, 5)}**{text(args[1], name, 5)}"
    elif op in OPERATORS.values():
        own = BINDING.get(op, 0)
        written = f"{text(args[0], name, max(own, 1))} {op} {text(args[1], name, own + 1)}"
    else:
        return f"{op}({', '.join(text(arg, name) for arg in args)})"
    return f"({written})" if own < binding else written


def meaning(formula: Formula) -> str:
    """The same for formulas that are written alike with equal constants, and for > and >=."""
    def name(part: Formula) -> str:
        if part.role is Role.CONSTANT:
            return f"{part.name}{float(part.value)!r}"
        return part.name if part.role is Role.BUILT_IN else str(id(part))

    if formula.op in ("<", "<=", ">", ">="):
        sides = [text(number(evaluate(side)) if roles(side) <= {Role.CONSTANT} else side, name)
                 for side in formula.args]
        return " > ".join(sides if ">" in formula.op else reversed(sides))
    if formula.role is Role.SUBEXPRESSION and formula.body:
        return meaning(formula.body)
    return text(formula, name)
