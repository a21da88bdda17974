"""The picture of a run's covariant vectors."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..run import Run, Vectors
from .common import label, legend, log_ticks, page

MOST_POPULATIONS = 10
UNSETTLED = 0.1  # the uncertainty above which a run warns


def _shares(panels: list[Axes], run: Run, vectors: Vectors) -> None:
    """Of the populations that carry most of the unstable vectors, or else of all the vectors."""
    names, sizes = run.populations["name"], run.populations["neurons"]
    shares = vectors.population_share
    carried = shares[:vectors.unstable or None].mean(axis=0)
    shown = np.sort(np.argsort(-carried, kind="stable")[:MOST_POPULATIONS])
    edges = np.arange(len(shares) + 1) + 0.5
    panels[0].stackplot(edges, np.vstack([shares, shares[-1]])[:, shown].T, labels=names[shown],
                        step="post")
    panels[0].set(ylabel="share of the squared length", ylim=(0, 1), xlim=edges[[0, -1]])
    panels[0].legend(loc="center left", bbox_to_anchor=(1, 0.5))
    places = np.arange(len(shown))
    panels[1].bar(places - 0.2, carried[shown], 0.4, color="C3",
                  label="of the unstable vectors" if vectors.unstable else "of the vectors")
    panels[1].bar(places + 0.2, sizes[shown] / sizes.sum(), 0.4, color="grey",
                  label="of the neurons")
    panels[1].set_xticks(places, names[shown], rotation=45 * (len(shown) > 4))
    panels[1].set(xlabel="population", ylabel="share")
    legend(panels[1])


def covariant_vectors(run: Run) -> Figure:
    vectors = run.vectors()
    figure, panels = page(2, 2, 4.4, 3.0)
    _shares(list(panels[:2]), run, vectors)
    index, settled = 1 + np.arange(len(vectors.exponent)), vectors.uncertainty <= UNSETTLED
    for own, name, face in ((settled, "converged", "C0"), (~settled, "still mixed", "none")):
        if own.any():
            panels[2].plot(index[own], vectors.participation_ratio[own], "o", color="C0",
                           markerfacecolor=face, markeredgewidth=0.6, label=name)
    panels[2].set_ylabel(label("participation_ratio"))
    log_ticks(panels[2], y=True)
    legend(panels[2])
    if vectors.angle_rad is None or vectors.principal_angles_rad is None:
        panels[3].remove()
    else:
        angles = np.degrees(vectors.angle_rad)
        panels[3].fill_between(index, angles.min(axis=0), angles.max(axis=0), alpha=0.3,
                               linewidth=0, label="range of the snapshots")
        panels[3].plot(index, np.median(angles, axis=0), label="median")
        least = np.degrees(vectors.principal_angles_rad.min(initial=np.pi / 2))
        panels[3].set(ylabel="angle with the other kind's span (°)", ylim=(0, 90),
                      title=f"the unstable and stable spans come within {least:.2g}°")
        legend(panels[3])
    for axes in panels[[0, 2, 3]]:
        axes.set_xlabel("covariant vector")
        if 0 < vectors.unstable < len(index):
            axes.axvline(vectors.unstable + 0.5, color="k", linestyle=":", linewidth=1)
    return figure
