"""Keeps the order in which Brian2 does what falls into one time step: first the synapses, one
object after another, and then the resets."""

import itertools
from typing import Any

import brian2
import numpy as np

from ..files import Array
from .formulas import Refusal, Role, evaluate, having, symbol
from .objects import Objects
from .statements import commute
from .synapses import Edges

# In time steps: just long enough for a pulse with a delay of one.
HOLD = 1.001


def _before_reset(edges: Edges, objects: Objects) -> None:
    """Without a delay, the pulses of neurons that fire together come before their resets, which
    wipe them out. Here they come a step later, so the variable is held for that step."""
    target = edges.target
    is_long = target.refractory is not None and (evaluate(target.refractory) > objects.step).all()
    acting = [own for own in edges.section.statements
              if not (is_long and target.is_timed and own.variable in target.held)]
    for name in {own.variable.name for own in acting if own.variable in target.sent}:
        raise Refusal(f"it changes '{name}' without a delay, while other synapses read "
                      f"'{name}_pre' in the same time step")
    if not (open_ := [own for own in acting if not commute([own], target.reset)]):
        return
    variables = {own.variable for own in open_}
    is_wiped = variables <= {own.variable for own in target.reset} and not any(
        variables & having(own.value, Role.STATE) for own in target.reset)
    if is_wiped and not target.is_timed:
        target.refractory = target.refractory or symbol(
            "t_hold", Role.CONSTANT, np.array(HOLD * objects.step), brian2.second.dim)
        target.held |= variables
        objects.note(f"{objects.title(target.owner)} stays at its reset for one time step, since "
                     "Brian2's reset wipes out the pulses without a delay of that step.")
    elif edges.source == target.owner.id:
        raise Refusal(f"it changes '{open_[0].variable.name}' without a delay, which in neurons "
                      "that fire together Brian2 does before their resets. Give it a delay, or "
                      "hold the variable with (unless refractory)")


def _arrivals(edges: Edges, step: float) -> Array:
    pairs = edges.sources.astype(np.int64) * len(edges.target.owner) + edges.targets
    arrivals: Array = pairs + 1j * np.maximum(1, np.rint(edges.delays / step))
    return arrivals


def keep_order(all_edges: list[Edges], neurons: Any, objects: Objects) -> None:
    """`neurons` has the ids of the groups with equations."""
    for edges in all_edges:
        if edges.source in neurons and (edges.delays < objects.step / 2).any():
            with objects.judging(edges.origin):
                _before_reset(edges, objects)
    for one, other in itertools.combinations(all_edges, 2):
        if (one.source == other.source and one.target is other.target
                and one.section is not other.section
                and not commute(one.section.statements, other.section.statements)
                and np.isin(_arrivals(one, objects.step), _arrivals(other, objects.step)).any()):
            with objects.judging(other.origin):
                raise Refusal("its spikes arrive at the same moment as those of "
                              f"{objects.title(one.origin)}, and their order matters")
