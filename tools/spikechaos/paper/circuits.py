"""Figure 5: the cortical column, and networks with motifs."""

import numpy as np
from matplotlib.figure import Figure

from ..plots.activity import raster
from ..plots.common import curves
from ..plots.style import letter, page
from ..plots.tables import sweep_spectra
from .claims import Claims, ratio
from .spectra import R, mixed
from .work import Work


def draw(work: Work, claims: Claims) -> Figure:
    figure, (b, c, d, e, g, spare) = page(2, 3)
    source, settings = work.size.column, work.size.column_settings
    raster(b, work.run("column", source, {**settings, "lyapunov.exponents": 0,
                                          "run.record_spikes": "yes"}), 1000, 2000)
    column = work.sweep("columns", source, {**settings, "run.record_spikes": "no"},
                        {R: (1, 3, 10, 30, 100)})
    curves(c, column, R, "lambda_max")
    curves(d, column, R, "entropy_bits_per_spike")
    sweep_spectra(e, work.directory / "columns", column)
    part = "motifs.interpolation"
    motifs = work.sweep("motifs", "motifs.ini",
                        {**mixed(work), "run.duration_s": work.size.seconds / 2},
                        {part: (0, 1), R: (1, 3, 10, 30, 100)})
    curves(g, {**motifs, "population": np.where(motifs[part] == 0, "random", "with motifs")}, R,
           "entropy_bits_per_spike", ["population"])
    spare.remove()
    letter((b, c, d, e, g), "bcdeg")

    claims.value(f"The column's λ_max peaks at r, of 1, 3, 10, 30 and 100 ({source})", 10,
                 (column[R][column["lambda_max"].argmax()], 0))
    claims.bound("Its entropy rate falls with r: r = 100 over r = 3", "<", 1,
                 ratio(column, "entropy_bits_per_spike", 4, 1))
    claims.bound("So does that of a network with motifs: r = 100 over r = 1", "<", 1,
                 ratio(motifs, "entropy_bits_per_spike", 9, 5))
    return figure
