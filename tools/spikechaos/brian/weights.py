"""Finds the one number of each synapse in what its spikes do, and the values that they carry."""

from typing import Any

import numpy as np

from ..files import Array
from .formulas import (CONSTANTS, WEIGHT, Formula, Refusal, Role, apply, evaluate, is_constant,
                       is_number, meaning, number, replace, roles, split_product, symbol, text)
from .quantities import condensed, tidy
from .statements import Statement, commute

LARGEST_WEIGHT = 1e6


def _is_weight(factor: Formula) -> bool:
    """The target's own constants stay its parameters."""
    own = roles(factor)
    return own <= CONSTANTS and (Role.EDGE in own or Role.OWN not in own)


def _is_carried(part: Formula) -> bool:
    return roles(part) - CONSTANTS == {Role.SOURCE}


class Effect:
    """Statements with a blank for each constant of the synapse, and for each carried value."""

    def __init__(self, statements: list[Statement], targets: Any) -> None:
        self.targets = targets
        self.blanks: dict[Formula, Formula] = {}  # with what they stand for
        self.carried: dict[Formula, Formula] = {}
        self.statements = list(map(self._with_blanks, statements))

    def _blank(self, constant: Formula) -> Formula:
        blank = symbol(text(constant), Role.EDGE, condensed(tidy(evaluate(constant, self.targets))))
        self.blanks[blank] = constant
        if not np.isfinite(blank.value).all():
            raise Refusal(f"'{blank.name}' is not a finite number for every synapse")
        return blank

    def _carry(self, formula: Formula) -> Formula:
        for blank, own in self.carried.items():
            if meaning(own) == meaning(formula):
                return blank
        self.carried[blank := symbol("", Role.BUILT_IN)] = formula
        return blank

    def _take(self, part: Formula) -> Formula | None:
        if Role.EDGE in roles(part) and is_constant(part):
            return self._blank(part)
        if part.op in ("*", "/"):
            for is_taken, take in ((_is_carried, self._carry), (_is_weight, self._blank)):
                taken, rest = split_product(part, is_taken)
                if roles(taken) & {Role.SOURCE, Role.EDGE}:
                    return apply("*", take(taken), replace(rest, self._take))
        return self._carry(part) if _is_carried(part) else None

    def _with_blanks(self, statement: Statement) -> Statement:
        if not (increment := statement.increment):
            return Statement(statement.variable, replace(statement.value, self._take))
        factor, rest = split_product(increment, _is_weight)
        added = apply("*", self._blank(factor), replace(rest, self._take))
        return Statement(statement.variable, apply("+", statement.variable, added))

    def weighted(self) -> list[tuple[list[Statement], Array]]:
        """Statements in terms of `weight`, with its values. Those that need different weights
        become synapses of their own, if their order does not matter."""
        if found := self._weighted(self.statements):
            return [found]
        parts = [self._weighted([statement]) for statement in self.statements]
        if all(parts) and all(commute([statement], self.statements[:place])
                              for place, statement in enumerate(self.statements)):
            return [part for part in parts if part]
        names = dict.fromkeys(f"'{blank.name}'" for blank in self.blanks if blank.value.ndim)
        raise Refusal(f"{' and '.join(names)} differ from synapse to synapse, and a synapse has "
                      "only one number, its weight")

    def _weighted(self, statements: list[Statement]) -> tuple[list[Statement], Array] | None:
        blanks: list[Formula] = []
        for statement in statements:
            replace(statement.value, lambda part: blanks.append(part) if part in self.blanks
                    else None)
        base = max((blank.value for blank in blanks), default=np.array(1.0),
                   key=lambda value: (value.ndim, value.any()))
        place = np.abs(base).argmax()
        largest = base.flat[place]
        weight = base
        if abs(largest) > LARGEST_WEIGHT:
            weight = tidy(base / 10 ** np.floor(np.log10(abs(largest))))
        filled = {}
        for blank in blanks:
            if blank.value.ndim < base.ndim:
                filled[blank] = number(blank.value)
                continue
            ratio = number(blank.value.flat[place] / weight.flat[place] if largest else 1)
            if not is_number(ratio, 1) or blank.value is not weight:
                if not np.allclose(blank.value, ratio.value * weight, rtol=1e-13, atol=0):
                    return None
            filled[blank] = apply("*", ratio, WEIGHT)
        return [Statement(own.variable, replace(own.value, filled.get))
                for own in statements], weight
