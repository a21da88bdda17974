"""Pictures of what the experiments find."""

from typing import Callable

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm, SymLogNorm
from matplotlib.figure import Figure

from ..files import Findings, select
from .common import MOST_IN_A_LEGEND, curves, groups, label, legend, log_ticks, page
from .run import histogram

MOST_PAIRS = 36  # of populations, whose correlograms are drawn


def vector_over_time(panels: list[Axes], found: Findings) -> None:
    entries = found.arrays["entries"]
    series = select(found.tables["table"], np.arange(len(entries)))
    end, neurons = series["time_s"][-1], found.summary["neurons"]
    times, rows = np.nonzero(abs(entries) > neurons**-0.5)
    panels[0].plot(series["time_s"][times], found.arrays["neurons"][0][rows], ",k", rasterized=True)
    panels[0].set(xlabel=label("time_s"), ylabel="neurons with |δφ| > 1/√N", ylim=(0, neurons))
    curves(panels[1], series, "time_s", "local_exponent", style="-")
    curves(panels[2], series, "time_s", "participation_ratio", style="-")
    for axes in panels[:3]:
        axes.set(xscale="linear", xlim=(0, end))


def vector(found: Findings) -> Figure:
    figure, panels = page(2, 3)
    vector_over_time(list(panels), found)
    for axes, column, text in zip(panels[3:], ("pulses", "growth_per_s", "largest_growth"), (
            "pulses per bin", "share of the largest exponent (1/s)",
            "largest ln growth of a pulse")):
        curves(axes, found.tables["phases"], "phase", column, ["population"], "-")
        axes.set(xlabel="the target's phase (rad)", ylabel=text)
    return figure


def perturb(found: Findings) -> Figure:
    figure, (axes,) = page(1, 1, 5, 3.5)
    table, rate = found.tables["table"], found.summary["divergence_rate"]
    axes.plot(table["time_s"], found.arrays["distances"][:30].T, color="0.8", linewidth=0.5)
    axes.plot(table["time_s"], table["median"], label="median of the trials")
    log_ticks(axes, y=True)
    if rate is not None:
        axes.set_ylim(axes.get_ylim())
        growth = np.exp(np.minimum(rate * table["time_s"], 99))
        axes.plot(table["time_s"], table["median"][0] * growth, "--", label=f"{rate:.3g} /s")
    axes.set(xlabel=label("time_s"), ylabel="distance (rad)", title=found.summary["kind"])
    legend(axes)
    return figure


def tube_section(axes: Axes, found: Findings) -> None:
    section, extent = found.arrays["section"].astype(int), found.summary["extent"]
    colours = np.random.default_rng(0).uniform(0.15, 1, (section.max() + 1, 3))
    axes.imshow(colours[section], origin="lower", extent=2 * [-extent, extent],
                interpolation="nearest")
    axes.set(xlabel="first direction (rad)", ylabel="second direction (rad)")


def fluxtubes(found: Findings) -> Figure:
    figure, panels = page(1, 1 + ("section" in found.arrays), 4, 3.5)
    table = found.tables["table"]
    curves(panels[0], table, "size", "separated", style="o")
    panels[0].plot(table["size"], table["fit"], label=f"radius {found.summary['radius']:.3g} rad")
    panels[0].set(xlabel="displacement (rad)", ylabel="probability of separation")
    legend(panels[0])
    if "section" in found.arrays:
        tube_section(panels[1], found)
    return figure


def section_map(axes: Axes, found: Findings, name: str) -> None:
    values = found.arrays[name]
    if name == "counts":
        colours, norm, text = "inferno", LogNorm(1, max(2, values.max())), "points per pixel"
    else:
        reach = max(100, np.nanquantile(abs(values), 0.999))
        colours, norm = "coolwarm", SymLogNorm(10, vmin=-reach, vmax=reach)
        text = f"local exponent {name.split('_')[-1]} (1/s)"
    image = axes.imshow(values, origin="lower", extent=2 * [-np.pi, np.pi], cmap=colours, norm=norm,
                        interpolation="nearest")
    axes.figure.colorbar(image, axes.inset_axes([1.03, 0, 0.04, 1]), label=text, format="%g")
    axes.set(xlabel=f"phase of neuron {found.summary['neuron_x']} (rad)",
             ylabel=f"phase of neuron {found.summary['neuron_y']} (rad)")


def poincare(found: Findings) -> Figure:
    names = ["counts", *(f"local_exponent_{k}" for k in sorted({1, len(found.arrays) - 1})
                         if len(found.arrays) > 1)]
    figure, panels = page(1, len(names), 4.2, 3.4)
    for axes, name in zip(panels, names):
        section_map(axes, found, name)
    return figure


def correlation_histogram(axes: Axes, found: Findings, matrix: str, name: str,
                          population: str | None = None) -> None:
    own = np.flatnonzero((found.tables["sample"]["population"] == population) | (not population))
    values = found.arrays[matrix][np.ix_(own, own)][np.triu_indices(len(own), 1)]
    reach = 6 * (found.summary["correlation_sd"] or 0.1)
    axes.hist(values, 80, (-reach, reach), histtype="step", label=name)
    axes.set(xlabel=f"count correlation in {found.summary['window_ms']:g} ms", ylabel="pairs")
    legend(axes)


def analyse(found: Findings) -> Figure:
    if not found.summary["spikes"]:
        figure, _ = page(1, 1)
        figure.clear()
        figure.suptitle(f"No spikes from {found.summary['neurons']:,} neurons")
        return figure
    figure, panels = page(2, 3)
    neurons, components = found.tables["neurons"], found.tables["components"]
    parts = ["population"] * (len(found.tables["populations"]["neurons"]) <= MOST_IN_A_LEGEND)
    for axes, name in zip(panels, ("rate_hz", "cv")):
        histogram(axes, {part: rows[name] for part, rows in groups(neurons, parts)}, name)
    reach = 3 * (found.summary["correlation_sd"] or 0.1)
    image = panels[2].imshow(found.arrays["correlation_matrix"][:200, :200], cmap="coolwarm",
                             vmin=-reach, vmax=reach)
    figure.colorbar(image, label="count correlation")
    panels[2].set(xlabel="neuron of the sample", ylabel="neuron of the sample")
    for matrix, column, name in (("correlation_matrix", "variance", "spikes"),
                                 ("shuffled_matrix", "shuffled_variance", "shuffled")):
        correlation_histogram(panels[3], found, matrix, name)
        panels[4].plot(components["index"], 100 * components[column], label=name)
    panels[4].set(xlabel="principal component", ylabel="variance (%)")
    legend(panels[4])
    table = found.tables["correlograms"]
    table = select(table, np.arange(len(table["first"])) < MOST_PAIRS * len(set(table["lag_ms"])))
    pairs = np.char.add(np.char.add(table["first"], " and "), table["second"])
    curves(panels[5], {**table, "population": pairs}, "lag_ms", "correlogram", ["population"], "-")
    panels[5].set(xlabel="lag (ms)", ylabel="cross-correlogram")
    return figure


def locate(found: Findings) -> Figure:
    scan, table, name = found.tables["scan"], found.tables["table"], found.summary["landmark"]
    keys = [key for key in scan if "." in key]
    figure, panels = page(1, 1 + bool(keys), 4.2, 3.2)
    quantity = next(key[:-3] for key in scan if key.endswith("_se"))
    curves(panels[0], scan, "rapidness", quantity, keys)
    for index, place in enumerate(table[name]):
        panels[0].axvline(place, color=f"C{index}", linestyle=":")
    if keys:
        try:
            table = {**table, keys[-1]: table[keys[-1]].astype(float)}
        except ValueError:
            pass
        curves(panels[1], table, keys[-1], name, keys[:-1])
    return figure


def fit(found: Findings) -> Figure:
    figure, (axes,) = page(1, 1, 4.5, 3.2)
    table, summary = found.tables["table"], found.summary
    curves(axes, table, "x", "y", style="o")
    x = np.geomspace(table["x"].min(), table["x"].max(), 200)
    axes.plot(x, summary.get("limit", 0) + summary["factor"] * x**summary["exponent"],
              label=f"exponent {summary['exponent']:.3g}")
    if "limit" in summary:
        axes.axhline(summary["limit"], color="k", linestyle="--", label="limit")
    log_ticks(axes, x=True, y="limit" not in summary and table["y"].min() > 0)
    axes.set(xlabel=label(summary["x"]), ylabel=label(summary["y"]))
    legend(axes)
    return figure


EXPERIMENTS: dict[str, Callable[[Findings], Figure]] = {
    draw.__name__: draw for draw in (vector, perturb, fluxtubes, poincare, analyse, locate, fit)}
