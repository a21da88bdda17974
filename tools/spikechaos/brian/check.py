"""Runs an imported network in both programs, and sets their rates and CVs side by side."""

from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Iterator

import brian2
import numpy as np
import pandas as pd

from ..files import Array, ProgramError
from ..simulation import simulate
from .conversion import Conversion
from .objects import SOURCES

# Rates differ if they are further apart than both this part and so many standard errors.
TOLERANCE, ERRORS = 0.05, 3
Spikes = tuple[Array, Array]  # times in s, and the neurons' numbers


def _in_brian2(conversion: Conversion, step_ms: float | None) -> Spikes:
    """Uses the network up. The script's monitors are left out, since they may record a lot."""
    objects = conversion.objects
    members = objects.of((brian2.NeuronGroup, brian2.Synapses, *SOURCES))
    for member in objects.all:
        member._network = None
    for clock in {member.clock for member in objects.all} if step_ms else ():
        clock.dt = step_ms * brian2.ms
    # One of these keeps the step at which it was made.
    members += [brian2.PoissonInput(own.group, own.target_var, own.N, own.rate, own.weight)
                for own in objects.of(brian2.PoissonInput)]
    monitors = {conversion.layout.first[group.id]: brian2.SpikeMonitor(group, name="check*")
                for group in objects.of(brian2.NeuronGroup) if "spike" in group.events}
    network = brian2.Network(members, monitors)
    network.t_ = objects.now / 1000
    try:
        network.run(conversion.duration_s * brian2.second, namespace=objects.namespace)
    except Exception as error:
        raise ProgramError(f"Brian2 cannot run the network: {error.__cause__ or error}") from error
    neurons = np.concatenate([[], *(first + own.i[:] for first, own in monitors.items())])
    return np.concatenate([[], *(own.t_[:] for own in monitors.values())]), neurons.astype(int)


def _in_ours(source: Path) -> Spikes:
    with TemporaryDirectory() as directory:
        run = simulate(source, directory, progress=False, lyapunov__exponents=0,
                       run__record_spikes=True)
        times, places = run.spikes()
        return times, run.names.astype(int)[places]


def _statistics(spikes: Spikes, size: int) -> tuple[Array, Array]:
    """Each neuron's count, and its CV if it has three spikes."""
    table = pd.DataFrame({"time": spikes[0], "neuron": spikes[1]})
    intervals = table.groupby("neuron")["time"].diff().groupby(table["neuron"])
    cv = (intervals.std(ddof=0) / intervals.mean()).where(intervals.count() > 1)
    return np.bincount(spikes[1], minlength=size), cv.reindex(range(size)).to_numpy()


def _mean_text(values: Array) -> str:
    return "-" if np.isnan(values).all() else f"{np.nanmean(values):.3f}"


def compare(conversion: Conversion, source: Path, step_ms: float | None) -> Iterator[str]:
    layout = conversion.layout
    yield (f"Check: {conversion.duration_s:g} s in both programs, with Brian2 at a step of "
           f"{step_ms or conversion.objects.step:g} ms.")
    ours = _statistics(_in_ours(source), layout.size)
    theirs = _statistics(_in_brian2(conversion, step_ms), layout.size)
    parts = {own.name: layout.numbers(own) for own in layout.populations
             if own.model in layout.models}
    for group in conversion.objects.of(brian2.NeuronGroup):
        if sum(own.group.id == group.id for own in layout.populations) > 1:
            parts[f"all of {conversion.objects.name(group)}"] = (
                layout.first[group.id] + np.arange(len(group)))
    rows, differing, unsure = [], list[str](), list[str]()
    for name, numbers in parts.items():
        counts = [own[0][numbers].sum() for own in (theirs, ours)]
        rates = [f"{count / len(numbers) / conversion.duration_s:.4g}" for count in counts]
        gap = counts[1] - counts[0]
        rows.append([name, len(numbers), *rates, f"{gap / counts[0]:+.1%}" if counts[0] else "-",
                     *(_mean_text(own[1][numbers]) for own in (theirs, ours))])
        if abs(gap) > TOLERANCE * counts[0]:
            (differing if abs(gap) > ERRORS * np.sqrt(sum(counts)) else unsure).append(name)
    yield pd.DataFrame(rows, columns=["group", "neurons", "brian2_rate_hz", "rate_hz", "difference",
                                      "brian2_cv", "cv"]).to_string(index=False)
    if differing:
        yield (f"The rates DIFFER in {', '.join(differing)}. That can come from Brian2's step, "
               "which --check-step shortens, or from chaos and noise, which another --seed shows.")
    if unsure:
        yield (f"The rates are more than {TOLERANCE:.0%} apart in {', '.join(unsure)}, but so few "
               "spikes can scatter that much. A longer run() would tell.")
    if not differing and not unsure:
        yield f"The rates agree within {TOLERANCE:.0%}."
