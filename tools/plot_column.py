"""Draws docs/images/column.png from docs/data/column-spectrum.csv."""

from pathlib import Path

import numpy as np

from spikechaos.plots import Spectrum, save
from spikechaos.plots.run import spectrum_page

DOCS = Path(__file__).resolve().parent.parent / "docs"


def main() -> None:
    _, exponents, errors = np.loadtxt(DOCS / "data/column-spectrum.csv", delimiter=",", skiprows=1,
                                      unpack=True)
    sums = np.cumsum(exponents)
    whole = int(np.argmax(sums < 0))
    dimension = whole + sums[whole - 1] / -exponents[whole]
    figure = spectrum_page(Spectrum(exponents, errors, entropy=(sums.max(), None),
                                    dimension=(dimension, None)))
    figure.set_figheight(2.9)
    figure.suptitle(f"All {len(exponents):,} Lyapunov exponents of the cortical column, "
                    "over 0.25 s")
    save(figure, DOCS / "images/column.png", dpi=200)


if __name__ == "__main__":
    main()
