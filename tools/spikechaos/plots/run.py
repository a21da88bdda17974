"""Pictures of one run."""

from typing import Iterator

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..files import Array
from ..run import Run
from .common import curves, label, legend, log_ticks, page
from .vectors import covariant_vectors


def spectrum(axes: Axes, exponents: Array, errors: Array, name: str | None = None,
             first_index: int = 1) -> None:
    """Exponents of minus infinity come last. They are counted, since they cannot be drawn."""
    if infinite := np.isneginf(exponents).sum():
        name = f"{name + ', ' if name else ''}and {infinite:,} of −∞"
        exponents, errors = exponents[:-infinite], errors[:-infinite]
    index = first_index + np.arange(len(exponents))
    line, = axes.plot(index, exponents, "o-" if len(index) < 50 else "-", label=name)
    axes.fill_between(index, exponents - errors, exponents + errors, color=line.get_color(),
                      alpha=0.3, linewidth=0)
    axes.axhline(0, color="grey", linewidth=0.5)
    axes.set(xlabel="index", ylabel="Lyapunov exponent (1/s)")
    legend(axes)


def convergence(axes: Axes, run: Run) -> None:
    for k in np.unique(np.geomspace(1, np.isfinite(run.exponents).sum(), 7).round().astype(int)):
        axes.plot(run.history_time_s, run.history[:, k - 1], ".-",
                  label=f"exponent {run.index[k - 1]}")
    axes.set(xlabel="measured time (s)", ylabel="estimate (1/s)")
    axes.legend(loc="center left", bbox_to_anchor=(1, 0.5))


def raster(axes: Axes, run: Run, neurons: int = 1000, spikes: int = 6000) -> None:
    """The first spikes of the first neurons of each population, in proportion to its size."""
    times, sources = run.spikes()
    rows, bounds = np.full(len(run.rate_hz), -1), [0]
    for own in run.slices.values():
        shown = int(np.ceil((own.stop - own.start) * min(1, neurons / len(rows))))
        rows[own.start:own.start + shown] = bounds[-1] + np.arange(shown)
        bounds.append(bounds[-1] + shown)
    kept = np.flatnonzero(rows[sources] >= 0)[:spikes]
    heights = rows[sources[kept]]
    colours = [f"C{p % 10}" for p in np.searchsorted(bounds, heights, side="right") - 1]
    axes.scatter(times[kept], heights, s=1.5 if bounds[-1] > 100 else 12, c=colours, marker="|",
                 linewidths=0.8, rasterized=True)
    axes.set(xlabel=label("time_s"), ylabel="neuron", ylim=(bounds[-1], -1))
    if 1 < len(run.slices) <= 20:
        axes.set_yticks((np.array(bounds[:-1]) + bounds[1:]) / 2, list(run.slices))


def histogram(axes: Axes, parts: dict[str, Array], name: str) -> None:
    everything = np.concatenate(list(parts.values()))
    finite = everything[np.isfinite(everything)]
    # Rates are multiples of one step, which bins must not beat against.
    step = np.diff(np.unique(finite)).min(initial=finite.max(initial=0) + 1)
    width = step * np.ceil(finite.max(initial=step) / step / 40)
    edges = np.arange(0, finite.max(initial=0) + 2 * width, width) - step / 2
    for part, values in parts.items():
        axes.stairs(np.histogram(values[np.isfinite(values)], edges)[0] / len(values), edges,
                    label=part if len(parts) > 1 else None)
    axes.set(xlabel=label(name), ylabel="fraction of neurons")
    legend(axes)


def _pictures(run: Run) -> Iterator[tuple[str, Figure]]:
    if np.isfinite(run.exponents).any():
        figure, panels = page(1, 2)
        for axes in panels:
            spectrum(axes, run.exponents, run.standard_errors, first_index=run.first_index)
        log_ticks(panels[1], x=True)
        yield "spectrum", figure
        figure, (axes,) = page(1, 1, 6)
        convergence(axes, run)
        yield "convergence", figure
    if run.has_spikes and run.summary["spikes"]:
        figure, (axes,) = page(1, 1, 7, 4.5)
        raster(axes, run)
        yield "raster", figure
    if run.summary["spikes"]:
        figure, panels = page(1, 2)
        for axes, name, values in zip(panels, ("rate_hz", "cv"), (run.rate_hz, run.cv)):
            histogram(axes, {part: values[own] for part, own in run.slices.items()}, name)
        yield "rates", figure
    if run.has_vectors:
        yield "vectors", covariant_vectors(run)
    if run.voltages:
        figure, (axes,) = page(1, 1, 5)
        curves(axes, run.voltages, "voltage", "density", ["population"], "-")
        yield "voltages", figure
    if run.traces:
        figure, (axes,) = page(1, 1, 7)
        for name in sorted(set(run.traces) - {"time_ms"}):
            axes.plot(run.traces["time_ms"], run.traces[name], label=name.replace("_", " "))
        axes.set(xlabel=label("time_ms"), ylabel=label("voltage"), ylim=(-2, 2))
        legend(axes)
        yield "traces", figure


def pictures(run: Run) -> Iterator[tuple[str, Figure]]:
    for name, figure in _pictures(run):
        figure.suptitle(f"{run.summary['neurons']:,} neurons, {run.summary['duration_s']:.4g} s"
                        + ("" if run.summary["finished"] else ", UNFINISHED"))
        yield name, figure
