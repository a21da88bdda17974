"""Draws docs/images/column.png from docs/data/column-spectrum.csv."""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from spikechaos.plots.run import spectrum

DOCS = Path(__file__).resolve().parent.parent / "docs"


def main() -> None:
    index, exponents, errors = np.loadtxt(DOCS / "data/column-spectrum.csv", delimiter=",",
                                          skiprows=1, unpack=True)
    positive, dimension = np.count_nonzero(exponents > 0), np.argmax(np.cumsum(exponents) < 0)
    figure = Figure(figsize=(9, 3.4), layout="constrained")
    whole, head = figure.subplots(1, 2, sharey=True)
    for axes in (whole, head):
        spectrum(axes, exponents, errors)
    whole.set(title=f"All {len(exponents):,} exponents")
    whole.locator_params(axis="x", nbins=5)
    head.set(title="The same, on a logarithmic axis", xscale="log", ylabel="")
    head.fill_between(index[:positive], exponents[:positive], color="C1", alpha=0.25, linewidth=0,
                      label="positive: their sum is the entropy rate")
    head.axvline(dimension, color="C2", linestyle="--", label="Kaplan-Yorke dimension")
    head.legend(loc="lower left", borderaxespad=0.1, fontsize="small", frameon=False)
    figure.savefig(DOCS / "images/column.png", dpi=120)


if __name__ == "__main__":
    main()
