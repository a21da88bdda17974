"""Pictures of tables: sweeps, strong scaling, and what the theory command prints."""

import re
from pathlib import Path
from typing import Sequence
from urllib.parse import unquote

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..files import Array, Table, read_table
from .common import curves, groups, label, legend, log_ticks, page, spans_decades
from .run import spectrum

SWEPT = ["lambda_max", "lambda_mean", "entropy_bits_per_s", "entropy_bits_per_spike",
         "kaplan_yorke", "participation_ratio", "synchrony", "rate_hz"]
MOST_RATES = 8  # of populations
AXES = ["freq_hz", "time_ms", "phase", "voltage"]
PARAMETERS = ["rapidness", "network_rate_hz", "indegree", "coupling", "tau_ms", "band_hz", "weight",
              "sigma", "current", "threshold_distance_mv", "slope_factor_mv"]
ANSWERS = ["gain", "phase_rad", "power_hz", "coherence", "bits_per_s", "lambda_mean", "density",
           "dv_dt_per_ms", "transition", "response", "rate_hz", "cv", "stimulus", "r_breakdown",
           "r_vertex", "r_slope"]


def varied_keys(table: Table) -> list[str]:
    return [key for key in table if key == "condition" or re.fullmatch(r"\w+\..+", key)]


def _results(table: Table, spare: int) -> tuple[Figure, Array]:
    """A panel for each result, over the key with the most values. Returns the spare panels."""
    keys = sorted(varied_keys(table), key=lambda key: -len(set(table[key]))) or ["directory"]
    rates = [name for name in table if re.fullmatch(r"rate_hz\[.*\]", name)]
    shown = [name for name in SWEPT + rates * (1 < len(rates) <= MOST_RATES)
             if name in table and np.isfinite(table[name]).any()]
    figure, panels = page(max(len(shown) + spare - 1, 0) // 3 + 1, 3)
    for axes, name in zip(panels, shown):
        curves(axes, table, keys[0], name, keys[1:])
    for axes in panels[len(shown) + spare:]:
        axes.remove()
    return figure, panels[len(shown):]


def differences(table: Table) -> Figure:
    figure, _ = _results(table, 0)
    for axes in figure.axes:
        axes.axhline(0, color="grey", linewidth=0.5)
    figure.suptitle("Paired differences from the control, with their standard errors")
    return figure


def sweep(directory: Path, table: Table) -> Figure:
    spectra = [path for name in table["directory"]
               if (path := directory / name / "spectrum.csv").exists()]
    figure, spare = _results(table, bool(spectra))
    for path in spectra[::len(spectra) // 8 + 1]:
        mean = read_table(path)
        spectrum(spare[0], mean["exponent"], mean["standard_error"], unquote(path.parent.name),
                 int(min(mean["index"], default=1)))
    figure.suptitle(f"{table['runs'].sum():g} finished runs at {len(table['runs'])} points")
    return figure


def scaling(table: Table) -> Figure:
    figure, (times, gains) = page(1, 2)
    ranks = table["ranks"]
    for phase in ("total", "orthonormalise", "tangent", "trajectory"):
        times.plot(ranks, table[phase + "_s"], "o-", label=phase)
    gains.plot(ranks, table["speedup"], "o-", label="measured")
    gains.plot(ranks, ranks / ranks[0], "k--", label="ideal")
    for axes, text in ((times, "wall time (s)"), (gains, "speed-up")):
        log_ticks(axes, x=True, y=True)
        axes.set(xlabel="ranks", ylabel=text, xticks=ranks)
        axes.set_xticks([], minor=True)
        legend(axes)
    return figure


def unwrapped(table: Table, by: Sequence[str]) -> Table:
    """Takes the jumps at pi out of each curve's phases, and moves the simulated ones along."""
    turns = np.zeros(len(table["phase_rad"]))
    for _, rows in groups({**table, "row": np.arange(len(turns))}, by):
        turns[rows["row"]] = np.unwrap(rows["phase_rad"]) - rows["phase_rad"]
    return {name: column + turns if name in ("phase_rad", "simulated_phase_rad") else column
            for name, column in table.items()}


def theory_curves(axes: Axes, table: Table, x: str, y: str, by: Sequence[str]) -> None:
    """Lines for the theory, and squares for its simulation."""
    if y == "phase_rad":
        table = unwrapped(table, by)
    if "simulated_" + y in table:
        curves(axes, table, x, "simulated_" + y, by, "s", named=False)
    curves(axes, table, x, y, by, "-" if len(table[x]) > 20 else ".-")
    log_ticks(axes, y=x == "freq_hz" and spans_decades(table[y]))
    if y == "voltage":
        axes.set_ylim(-1.5, 2)


def theory(table: Table) -> Figure | None:
    """None unless the table is one of the theory's, with a curve in it."""
    varied = [name for name in PARAMETERS if name in table and len(set(table[name])) > 1]
    x = next((name for name in AXES if name in table), varied[0] if varied else None)
    shown = [name for name in ANSWERS if name in table] + ["voltage"] * ("spikes" in table)
    if x is None or not shown or not {"tau_ms", "r_vertex"} & set(table):
        return None
    # A current or a sigma that follows from the other parameters makes no curve of its own.
    by: list[str] = []
    for name in varied:
        known = [table[key] for key in (x, *by)]
        if len(set(zip(*known, table[name]))) > len(set(zip(*known))):
            by.append(name)
    figure, panels = page(1, len(shown), 4.2, 3.2)
    for axes, name in zip(panels, shown):
        theory_curves(axes, table, x, name, by)
        axes.set_ylabel(label(name))
    return figure
