"""Brings a formula into the functions of model files, or says why it cannot be differentiated."""

import numpy as np

from .formulas import (BINDING, FUNCTIONS, Formula, Refusal, Role, apply, evaluate, is_constant,
                       number, parse, replace, roles, symbol, text)
from .quantities import condensed, tidy

SPELLED_OUT = {"tan": "sin(x) / cos(x)", "sinh": "(exp(x) - exp(-x)) / 2", "log1p": "log(1 + x)",
               "cosh": "(exp(x) + exp(-x)) / 2", "expm1": "x * exprel(x)",
               "log10": "log(x) / log(10)"}


def _change(part: Formula) -> Formula | None:
    if part.role is Role.SUBEXPRESSION and part.body:
        part.body = smooth(part.body)
    elif part.value is not None and not np.isfinite(part.value).all():
        raise Refusal(f"{text(part)} is not a finite number")
    if not part.args or part.op in BINDING or part.op in FUNCTIONS:
        return None
    if part.op in SPELLED_OUT:
        argument = smooth(part.args[0])
        return parse(SPELLED_OUT[part.op], lambda _: argument, lambda op, args: apply(op, *args))
    if is_constant(part):
        value = condensed(tidy(evaluate(part)))
        return smooth(symbol("derived", Role.OWN, value) if value.ndim else number(value))
    if part.op.startswith("arc"):
        raise Refusal(f"model files have no function {part.op}()")
    raise Refusal(f"'{text(part)}' has a corner or a jump, where the equations have no derivative"
                  + ". A TimedArray can switch an input at given times"
                  * (Role.STATE not in roles(part) and Role.BUILT_IN in roles(part)))


def smooth(formula: Formula) -> Formula:
    """Any function of constants is fine, since it can be worked out beforehand."""
    return replace(formula, _change)


def check_noise(formula: Formula) -> None:
    """It may only be added, with a factor that holds no variable."""
    noisy = [Role.NOISE in roles(arg) for arg in formula.args]
    if not any(noisy):
        return
    if formula.op not in ("+", "-", "neg"):
        is_product = noisy == [True, False] and formula.op == "/" or (
            formula.op == "*" and not all(noisy))
        if not is_product or Role.STATE in roles(formula.args[noisy.index(False)]):
            raise Refusal(f"the noise in '{text(formula)}' is multiplicative, and noise may only "
                          "be added")
    for arg in formula.args:
        check_noise(arg)
