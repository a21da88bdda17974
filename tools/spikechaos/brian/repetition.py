"""Brian2 fires a neuron whenever it is above its threshold and not refractory. Here only the end
of a refractory time can fire a neuron that has not been below since its last spike."""

from .formulas import (TIME, Formula, Refusal, Role, apply, evaluate, having, is_constant, number,
                       replace)
from .neurons import Neurons


def _with(formula: Formula, values: dict[Formula, Formula]) -> Formula:
    def change(part: Formula) -> Formula | None:
        return replace(part.body, change) if part.body else values.get(part)

    return replace(formula, change)


def settle_repetition(neurons: Neurons) -> None:
    if not (threshold := neurons.threshold) or neurons.fires_once:
        return
    before = apply("-", *(threshold.args if ">" in threshold.op else reversed(threshold.args)))
    after = _with(before, neurons.after_reset)
    if is_constant(after) and (evaluate(after) < 0).all():
        return
    neurons.repeats = neurons.is_timed
    if neurons.is_timed and neurons.refractory and (evaluate(neurons.refractory) > 0).all():
        return
    if is_constant(after) or not having(before, Role.STATE) & neurons.after_reset.keys():
        raise Refusal("it would fire in every time step above its threshold, since no reset takes "
                      "it below, and it has no refractory time")
    remaining = having(after, Role.STATE) & having(before, Role.STATE)
    pulses = [weight for section in neurons.sections for weight in section.weights
              if any(own.variable in remaining for own in section.statements)]
    if not pulses:
        return
    if max(pulses) >= evaluate(_with(apply("-", before, after), {TIME: number(0)})).min():
        raise Refusal("a pulse can lift it further above its threshold than its reset takes it "
                      "down, and Brian2 would then fire it several times")
    neurons.objects.note(f"{neurons.objects.title(neurons.owner)} fires once for each crossing of "
                         "its threshold. Brian2 would fire it again if pulses lifted it further "
                         "than its reset takes it down.")
