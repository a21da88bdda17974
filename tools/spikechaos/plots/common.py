"""Labels with units, pages of panels, and families of curves."""

from typing import Any, Iterator, Sequence

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..files import Array, Table, select

# Names come from users, and must not be read as TeX.
STYLE = {"text.parse_math": False, "font.size": 9, "axes.titlesize": 9, "legend.fontsize": 7,
         "legend.frameon": False, "axes.spines.top": False, "axes.spines.right": False,
         "lines.linewidth": 1.2, "lines.markersize": 3.5}

LABELS = {
    "alpha": "α in P ∝ N^α", "bits_per_s": "information rate (bit/s)", "coherence": "coherence",
    "current": "current (rest to threshold = 1)", "cv": "CV of the intervals",
    "density": "density (per unit of voltage)", "dv_dt_per_ms": "dV/dt (1/ms)",
    "entropy_bits_per_s": "entropy rate (bit/s)",
    "entropy_bits_per_spike": "entropy rate (bit/spike)", "freq_hz": "frequency (Hz)",
    "gain": "gain (Hz per unit of the signal)", "indegree": "in-degree K",
    "coupling": "coupling J0", "epsilon": "excitation ε", "kaplan_yorke": "Kaplan-Yorke dimension",
    "lambda_max": "largest exponent (1/s)", "lambda_mean": "mean exponent (1/s)",
    "lambda_max_transverse": "largest transverse exponent (1/s)",
    "local_exponent": "local exponent (1/s)", "network_rate_hz": "network rate (Hz)",
    "neurons": "neurons N", "neutral_exponent": "|neutral exponent| (1/s)",
    "participation_ratio": "participation ratio P (neurons)", "phase": "phase (rad)",
    "phase_rad": "phase (rad)", "power_hz": "spike spectrum (Hz)", "rapidness": "rapidness r",
    "r_crit": "r_crit", "r_peak": "r_peak",
    "rate_hz": "rate (Hz)", "response": "phase response (rad)", "synchrony": "synchrony χ",
    "tau_ms": "τ (ms)", "time_ms": "time (ms)", "time_s": "time (s)",
    "transition": "new phase (rad)", "voltage": "voltage (rest −0.5, threshold 0.5)",
}
SYMBOLS = {"rapidness": "r = {}", "rate_hz": "{} Hz", "network_rate_hz": "{} Hz",
           "neurons": "N = {}", "indegree": "K = {}", "epsilon": "ε = {}", "population": "{}",
           "condition": "{}"}
MOST_IN_A_LEGEND = 12


def label(column: str) -> str:
    if column.startswith("rate_hz["):
        return f"rate of {column[len('rate_hz['):-1]} (Hz)"
    name = column.split(".")[-1]
    return LABELS.get(name, name.replace("_", " "))


def page(rows: int, columns: int, width: float = 3.6, height: float = 2.8) -> tuple[Figure, Array]:
    matplotlib.rcParams.update(STYLE)
    figure = Figure(figsize=(width * columns, height * rows), layout="constrained")
    return figure, figure.subplots(rows, columns, squeeze=False).ravel()


def legend(axes: Axes) -> None:
    if 0 < len(axes.get_legend_handles_labels()[0]) <= MOST_IN_A_LEGEND:
        axes.legend()


def log_ticks(axes: Axes, x: bool = False, y: bool = False) -> None:
    """Logarithmic axes with plain numbers, since TeX is switched off."""
    for wanted, scale, axis in ((x, axes.set_xscale, axes.xaxis), (y, axes.set_yscale, axes.yaxis)):
        if wanted:
            scale("log")
            axis.set_major_formatter("{x:g}")
            axis.set_minor_formatter(lambda value, _, axis=axis: _minor_tick(axis, value))


def _minor_tick(axis: Any, value: float) -> str:
    low, high = axis.get_view_interval()
    digits = "123456789" if high < 4 * low else "25" if high < 50 * low else ""
    return f"{value:g}" if f"{value:e}"[0] in digits else ""


def spans_decades(values: Array) -> bool:
    if values.dtype.kind != "f" or not np.isfinite(values).any():
        return False
    return bool(0 < 15 * np.nanmin(values) < np.nanmax(values))


def groups(table: Table, keys: Sequence[str]) -> Iterator[tuple[str, Table]]:
    """The rows of each combination of the keys' values, with its name."""
    count = len(next(iter(table.values())))
    names = np.array([", ".join(
        SYMBOLS.get(key.split(".")[-1], key + " = {}").format(
            f"{table[key][row]:g}" if table[key].dtype.kind == "f" else table[key][row])
        for key in keys) for row in range(count)])
    for name in dict.fromkeys(names):
        yield str(name), select(table, names == name)


def curves(axes: Axes, table: Table, x: str, y: str, by: Sequence[str] = (), style: str = "o-",
           named: bool = True) -> None:
    """A curve for each group, with error bars if there is a column Y_se."""
    if table[x].dtype.kind == "U":  # words keep their order, and no line joins them
        style = style.rstrip("-")
        axes.margins(x=0.25)
    for index, (name, rows) in enumerate(groups(table, by)):
        if table[x].dtype.kind != "U":
            rows = select(rows, np.argsort(rows[x], kind="stable"))
        errors = np.nan_to_num(rows[y + "_se"]) if y + "_se" in rows else None
        axes.errorbar(rows[x], rows[y], errors, fmt=style, color=f"C{index}", elinewidth=0.8,
                      label=name if named and name else None)
    axes.set(xlabel=label(x), ylabel=label(y))
    log_ticks(axes, x=spans_decades(table[x]))
    legend(axes)
