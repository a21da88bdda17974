"""Which neurons and which spikes steer a network."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..files import Array, Findings, Table
from .activity import MOST_NAMES, name_rows
from .colours import PALETTE, Colours, by_name
from .common import label, log_ticks
from .style import legend, page, title

DECADES = 4  # that the raster's colours span
LEAST_SPIKES = 300


def _logarithms(table: Table) -> Array:
    with np.errstate(divide="ignore"):
        return np.asarray(table.get("log10_influence", np.log10(table["influence"])))


def _strong_stretch(logs: Array, most: int) -> slice:
    """Around the spikes that the colours tell apart, or if those are too many, the strongest."""
    if not len(logs):
        return slice(0, 0)
    first, last = np.flatnonzero(logs >= logs.max() - DECADES)[[0, -1]]
    count = min(most, len(logs), max(LEAST_SPIKES, int(1.2 * (last - first))))
    middle = logs.argmax() if last - first >= count else (first + last + 1) // 2
    start = np.clip(middle - count // 2, 0, len(logs) - count)
    return slice(start, start + count)


def influence_raster(axes: Axes, found: Findings, spikes: int = 6000,
                     colours: Colours | None = None) -> None:
    """The stretch with the strongest spikes, coloured by influence. The strongest are largest,
    and lie on top."""
    table, populations = found.tables["spikes"], found.tables["populations"]
    logs, duration = _logarithms(table), 1000 * found.summary["duration_s"]
    kept = np.flatnonzero(~np.isnan(logs))
    stretch = _strong_stretch(logs[kept], spikes)
    start, end = np.r_[0, table["time_ms"][kept], duration][[stretch.start, stretch.stop + 1]]
    kept = kept[stretch][np.argsort(logs[kept[stretch]])]
    top = logs[kept[-1]] if len(kept) and np.isfinite(logs[kept[-1]]) else 0
    shades = np.maximum(logs[kept], top - DECADES)
    dots = axes.scatter(table["time_ms"][kept], table["neuron_index"][kept], c=shades,
                        s=0.8 + 10 * ((shades - top) / DECADES + 1)**4, cmap="viridis_r",
                        vmin=top - DECADES, vmax=top, linewidths=0, rasterized=True)
    axes.figure.colorbar(dots, axes.inset_axes([1.02, 0, 0.02, 1]), label="log₁₀ influence")
    axes.set(xlabel=label("time_ms"), ylabel="neuron", ylim=(found.summary["neurons"], -1),
             xlim=(start, end))
    names = list(populations["population"])
    if len(names) > 1:
        name_rows(axes, names, np.r_[0, np.cumsum(populations["neurons"])],
                  colours or by_name(names))
    title(axes, f"{end - start:.3g} of {duration:,g} ms" if end - start < duration
          else f"{duration:,g} ms")


def influence_shares(axes: Axes, found: Findings) -> None:
    """Each population's share of the influence, beside its share of the neurons and the spikes.
    Of many populations, those whose neurons have the most."""
    table = found.tables["populations"]
    rows = np.sort(np.argsort(-np.nan_to_num(table["neuron_share"]))[:MOST_NAMES])
    places = np.arange(len(rows))
    for offset, name, colour in zip((-0.2, 0.2), ("neuron", "spike"), PALETTE):
        axes.barh(places + offset, 100 * table[f"{name}_share"][rows], 0.4, color=colour,
                  label=f"influence of {name}s")
        axes.plot(100 * table[f"{name}s"][rows] / max(1, table[f"{name}s"].sum()), places + offset,
                  "|k", label="their number" if offset > 0 else None)
    axes.set_yticks(places, table["population"][rows], parse_math=False)
    axes.set(xlabel="share (%)", ylim=(len(rows) - 0.5, -0.5))
    if len(rows) < len(table["population"]):
        title(axes, f"{len(rows)} of {len(table['population']):,} populations")
    legend(axes)


def influence_concentration(axes: Axes, found: Findings) -> None:
    """How much of all influence the strongest neurons, or spikes, hold."""
    for name, table, colour in zip(("neurons", "spikes"), ("table", "spikes"), PALETTE):
        logs = _logarithms(found.tables[table])
        logs = np.sort(logs[np.isfinite(logs)])[::-1]
        if not len(logs):
            continue
        held = np.cumsum(10**(logs - logs[0]))
        ranks = np.unique(np.geomspace(1, len(held), 300).round().astype(int))
        axes.plot(ranks, 100 * held[ranks - 1] / held[-1], color=colour,
                  label=f"{found.summary[name + '_with_half']:,} {name} hold half")
    log_ticks(axes, x=bool(axes.lines))
    axes.set(xlabel="the most influential ones", ylabel="share of all influence (%)", ylim=(0, 102))
    legend(axes)


def influence(found: Findings, colours: Colours | None = None) -> Figure:
    figure, panels = page(2, 2)
    for axes in panels[:2]:
        axes.remove()
    influence_raster(figure.add_subplot(panels[2].get_gridspec()[0, :]), found, colours=colours)
    influence_shares(panels[2], found)
    influence_concentration(panels[3], found)
    return figure
