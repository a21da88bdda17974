"""Brian2 fires a neuron whenever it is above its threshold and not refractory. Here it must have
been below since its last spike. This refuses the neurons for which that is known to differ."""

from .formulas import (TIME, Formula, Refusal, Role, apply, evaluate, having, is_constant, number,
                       replace)
from .neurons import Neurons


def _with(formula: Formula, values: dict[Formula, Formula]) -> Formula:
    def change(part: Formula) -> Formula | None:
        return replace(part.body, change) if part.body else values.get(part)

    return replace(formula, change)


def _check_own_fall(neurons: Neurons, watched: set[Formula]) -> None:
    """Without a reset, only another variable that it drives can end its spike."""
    if not neurons.refractory or not (evaluate(neurons.refractory) > 0).all():
        raise Refusal("it would fire in every time step above its threshold, since no reset takes "
                      "it below, and it has no refractory time")
    if not any(variable in having(neurons.rates[other], Role.STATE) for variable in watched
               for other in having(neurons.rates[variable], Role.STATE) - {variable}):
        raise Refusal("neither a reset nor its equations take it below its threshold, so it would "
                      "fire again after every refractory time")


def check_fires_once(neurons: Neurons) -> None:
    if not (threshold := neurons.threshold) or neurons.fires_once:
        return
    before = apply("-", *(threshold.args if ">" in threshold.op else reversed(threshold.args)))
    after, watched = _with(before, neurons.after_reset), having(before, Role.STATE)
    pulses = [weight for section in neurons.sections for weight in section.weights
              if any(own.variable in having(after, Role.STATE) for own in section.statements)]
    if not watched & neurons.after_reset.keys():
        _check_own_fall(neurons, watched)
    elif is_constant(after):
        if (evaluate(after) >= 0).any():
            raise Refusal("its reset leaves it above its threshold, where it would go on firing")
        return
    elif not having(after, Role.STATE) & neurons.after_reset.keys() & {
            own.variable for section in neurons.sections for own in section.statements}:
        return
    elif max(pulses) >= evaluate(_with(apply("-", before, after), {TIME: number(0)})).min():
        raise Refusal("a pulse can lift it further above its threshold than its reset takes it "
                      "down, and Brian2 would then fire it several times")
    neurons.objects.note(f"{neurons.objects.title(neurons.owner)} fires once for each crossing of "
                         "its threshold. Brian2 would fire it again if it were still above after "
                         "its reset and refractory time.")
