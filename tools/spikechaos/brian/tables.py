"""The tables of an imported network."""

from typing import Any, Iterable, Iterator

import numpy as np
import pandas as pd

from ..connectomes.connectome import LONGEST_DELAY_MS, MOST_DELAY_RATIO, SHORTEST_DELAY_MS
from ..files import Array
from .formulas import Refusal
from .layout import Layout
from .neurons import Signal
from .quantities import converted, in_ms, tidy

NEVER_MS = 1e9


def _gathered(size: int, pieces: Iterable[tuple[dict[str, Array], Array]]) -> dict[str, Array]:
    """Columns over all neurons, from those over some. The rest is blank."""
    columns: dict[str, Array] = {}
    for own, numbers in pieces:
        for name, values in own.items():
            columns.setdefault(name, np.full(size, np.nan))[numbers] = values
    return columns


def _drives(layout: Layout) -> Iterator[tuple[dict[str, Array], Array]]:
    for neurons, drive in layout.found.drives.items():
        yield ({"poisson_hz": drive.rates_hz, "poisson_weight": drive.weights},
               layout.first[neurons.owner.id] + np.arange(len(drive.weights)))


def neurons(layout: Layout) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Populations and cells. A drive that is the same in each population goes into their table."""
    populations = pd.DataFrame([{"name": own.name, "neurons": len(own.members), "model": own.model,
                                 **own.keys} for own in layout.populations])
    names = np.empty(layout.size, object)
    for own in layout.populations:
        names[layout.numbers(own)] = own.name
    columns = _gathered(layout.size, ((own.columns, at) for own, at in layout.models.values()))
    drives = _gathered(layout.size, _drives(layout))
    shared = {key: [np.unique(values[layout.numbers(own)]) for own in layout.populations]
              for key, values in drives.items()}
    if all(len(values) == 1 for column in shared.values() for values in column):
        populations = populations.assign(**{key: np.concatenate(shared[key]) for key in shared})
        drives = {}
    return populations, pd.DataFrame({"neuron": np.arange(layout.size), "population": names,
                                      **columns, **drives})


def start(layout: Layout) -> pd.DataFrame:
    size = sum(len(numbers) for _, numbers in layout.models.values())
    return pd.DataFrame({"neuron": np.arange(size), **_gathered(
        size, ((own.start, numbers) for own, numbers in layout.models.values()))})


def edges(layout: Layout) -> tuple[pd.DataFrame, float | None]:
    """With their delay, if all have the same."""
    objects, blocks = layout.objects, layout.found.edges
    delays = [np.maximum(block.delays, objects.step) for block in blocks]
    shortest = min(own.min() for own in delays)
    for block, own in zip(blocks, delays):
        with objects.judging(block.origin):
            if own.min() < SHORTEST_DELAY_MS or own.max() > min(LONGEST_DELAY_MS,
                                                                MOST_DELAY_RATIO * shortest):
                raise Refusal(f"it has delays from {own.min():g} to {own.max():g} ms, and the "
                              f"network's shortest is {shortest:g} ms. They must lie from "
                              f"{SHORTEST_DELAY_MS:g} to {LONGEST_DELAY_MS:,} ms, and within a "
                              f"factor of {MOST_DELAY_RATIO:,}")
    objects.conclude()

    def joined(values: Iterable[Any]) -> Array:
        return np.concatenate([np.broadcast_to(own, len(block.sources))
                               for own, block in zip(values, blocks)])

    columns = {
        "source": joined(block.sources + layout.first[block.source] for block in blocks),
        "target": joined(block.targets + layout.first[block.target.owner.id] for block in blocks),
        "weight": joined(block.weights for block in blocks)}
    is_common = all(own.max() == shortest for own in delays)
    if not is_common:
        columns["delay_ms"] = joined(delays)
    if any(len(block.target.sections) > 1 for block in blocks):
        names = list(dict.fromkeys(block.section.name for block in blocks))
        columns["synapse"] = pd.Categorical.from_codes(
            joined(np.int16(names.index(block.section.name)) for block in blocks), names)
    return pd.DataFrame(columns, copy=False), float(shortest) if is_common else None


def spikes(layout: Layout) -> tuple[pd.DataFrame, float]:
    """With the period, or 0."""
    objects = layout.objects
    given = [(source, source.times, source.neurons) for source in layout.found.sources.values()
             if source.times is not None and source.neurons is not None and len(source.times)]
    periods = {source.period for source, _, _ in given}
    periods |= {0 for own in layout.found.neurons.values() if own.signal}
    for source, _, _ in given:
        with objects.judging(source.owner):
            if source.period and len(periods) > 1:
                raise Refusal(f"it repeats every {source.period:g} ms, and another "
                              "SpikeGeneratorGroup or a TimedArray does not. All given input "
                              "shares one period")
    objects.conclude()
    frames = [pd.DataFrame({"time_ms": times, "neuron": layout.first[source.owner.id] + indices})
              for source, times, indices in given]
    if not frames:
        silent = [layout.numbers(own)[0] for own in layout.populations if own.model == "spikes"]
        if silent:
            objects.note(f"Silent sources need a spike in their table: it is at {NEVER_MS:g} ms.")
        return pd.DataFrame({"time_ms": NEVER_MS, "neuron": silent[:1]}), 0
    return pd.concat(frames).sort_values(["time_ms", "neuron"]), max(periods)


def _course(signal: Signal, now: float) -> tuple[Array, Array]:
    """The times from now on, and the values from each."""
    values = converted(signal.array.values, signal.array.dim)
    if not np.isfinite(values).all():
        raise Refusal(f"the TimedArray '{signal.name}' has a value that is not a finite number")
    times = tidy(np.arange(len(values)) * in_ms(signal.array.dt)) - now
    first = np.count_nonzero(times <= 0) - 1
    return np.maximum(tidy(times[first:]), 0), values[first:]


def stimuli(layout: Layout) -> dict[str, pd.DataFrame]:
    """A TimedArray is a signal, or with a column for each neuron, steps of their currents."""
    signals, gains, steps = {}, {}, []
    for place, own in enumerate(layout.found.neurons.values(), 1):
        with layout.objects.judging(own.owner):
            if not own.signal:
                continue
            times, values = _course(own.signal, layout.objects.now)
            if own.signal.columns is None:
                signals[name := f"signal_{place}"] = pd.Series(values, times)
                gains[name] = [float(population.group.id == own.owner.id)
                               for population in layout.populations]
                continue
            values = values[:, own.signal.columns.astype(int)]
            rows, members = np.nonzero(np.diff(values, axis=0, prepend=0))
            steps.append(pd.DataFrame({"time_ms": times[rows], "current": values[rows, members],
                                       "neuron": layout.first[own.owner.id] + members}))
    layout.objects.conclude()
    found = {}
    if signals:
        table = pd.DataFrame(signals).sort_index().ffill()
        found["signals"] = table[table.ne(table.shift()).any(axis=1)].rename_axis(
            "time_ms").reset_index()
        names = pd.Index([own.name for own in layout.populations], name="population")
        table = pd.DataFrame(gains, names).reset_index()
        found["gains"] = table[table[list(gains)].any(axis=1)]
    if any(map(len, steps)):
        found["steps"] = pd.concat(steps)[["time_ms", "neuron", "current"]].sort_values(
            ["time_ms", "neuron"])
    return found
