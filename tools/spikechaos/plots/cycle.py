"""What a run does over the period of its stimulus."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..run import Run
from .colours import PALETTE, series
from .common import label, zero_line
from .style import TWO_COLUMNS, legend, page

LABELS = {"rate_hz": "rate (Hz)", "local_exponent": "local exponent\n(1/s)",
          "local_entropy_nats_per_s": "local entropy rate\n(nats/s)"}


def stimulus(axes: Axes, run: Run) -> None:
    """The first signals, the current that the last step has set, and the number of pulses."""
    names = [name for name in run.stimulus if name != "time_ms"]
    for name, colour in zip(names, series(len(names))):
        axes.plot(run.stimulus["time_ms"], run.stimulus[name], drawstyle="steps-mid", color=colour,
                  label=name.replace("_", " "))
    axes.set_ylabel(names[0].replace("_", " ") if len(names) == 1 else "stimulus")
    if len(names) > 1:
        legend(axes)


def over_cycle(axes: Axes, run: Run, column: str = "local_exponent") -> None:
    """A column of cycle.csv, in a band of one standard error."""
    time, values = run.cycle["time_ms"], run.cycle[column]
    errors = np.nan_to_num(run.cycle[column + "_se"])
    axes.fill_between(time, values - errors, values + errors, color=PALETTE[0], alpha=0.25,
                      linewidth=0)
    axes.plot(time, values, "-" if len(time) > 1 else "o", color=PALETTE[0])
    if column != "rate_hz":
        zero_line(axes)
    axes.set_ylabel(LABELS[column])


def cycle_page(run: Run) -> Figure:
    columns = [column for column in LABELS if np.isfinite(run.cycle[column]).any()]
    shown = len(run.stimulus) > 1
    figure, panels = page(max(1, shown + len(columns)), 1, 0.7 * TWO_COLUMNS, 1.2)
    if shown:
        stimulus(panels[0], run)
    for axes, column in zip(panels[shown:], columns):
        over_cycle(axes, run, column)
    for axes in panels:
        axes.set_xlim(0, run.cycle["time_ms"][0] + run.cycle["time_ms"][-1])
    panels[-1].set_xlabel(label("time_ms"))
    return figure
