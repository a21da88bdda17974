"""A run's covariant vectors."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..files import Array, ResultError
from ..run import Run, Vectors
from .colours import GREY, PALETTE, population_colours
from .common import label, log_ticks
from .style import legend, page, title

MOST_POPULATIONS = 10
UNSETTLED = 0.1  # the uncertainty above which a run warns


def _shown(vectors: Vectors) -> Array:
    """The populations that carry most of the unstable vectors, or else of all the vectors."""
    carried = vectors.population_share[:vectors.unstable or None].mean(axis=0)
    return np.sort(np.argsort(-carried, kind="stable")[:MOST_POPULATIONS])


def _index(axes: Axes, vectors: Vectors) -> Array:
    """Labels the axis of the vectors' numbers, and marks where the unstable ones end."""
    count = len(vectors.exponent)
    axes.set_xlabel("covariant vector")
    axes.locator_params(axis="x", integer=True, min_n_ticks=1)
    if 0 < vectors.unstable < count:
        axes.axvline(vectors.unstable + 0.5, color="k", linestyle=":", linewidth=0.8)
    return 1 + np.arange(count)


def covariant_shares(axes: Axes, run: Run) -> None:
    """Each vector's share in each population."""
    vectors, colours = run.vectors(), population_colours(run)
    shown = _shown(vectors)
    names, shares = list(run.populations["name"][shown]), vectors.population_share
    edges = np.append(_index(axes, vectors) - 0.5, len(shares) + 0.5)
    axes.stackplot(edges, np.vstack([shares, shares[-1]])[:, shown].T, labels=names, step="post",
                   colors=[colours[name] for name in names], linewidth=0)
    axes.set(ylabel="share of the squared length", ylim=(0, 1), xlim=edges[[0, -1]])
    if len(shown) < len(run.slices):
        title(axes, f"the {len(shown)} largest of {len(run.slices):,} populations' shares")
    legend(axes)


def unstable_shares(axes: Axes, run: Run) -> None:
    """Each population's share of the unstable vectors, with its standard error over the snapshots,
    beside its share of the neurons. Without unstable vectors, it is that of all the vectors."""
    vectors, colours = run.vectors(), population_colours(run)
    shown, sizes = _shown(vectors), run.populations["neurons"]
    names, places = list(run.populations["name"][shown]), np.arange(len(shown))
    samples = vectors.unstable_share
    errors = (samples[:, shown].std(axis=0, ddof=1) / np.sqrt(len(samples))
              if samples is not None and len(samples) > 1 else None)
    axes.bar(places - 0.2, vectors.population_share[:vectors.unstable or None, shown].mean(axis=0),
             0.4, yerr=errors, color=[colours[name] for name in names],
             error_kw={"linewidth": 0.8, "ecolor": GREY})
    axes.bar(places + 0.2, sizes[shown] / sizes.sum(), 0.4, fill=False, edgecolor=GREY,
             linewidth=0.6, label="its share of the neurons")
    axes.set_xticks(places, names, rotation=45 * (sum(map(len, names)) > 40), parse_math=False)
    axes.set(xlabel="population",
             ylabel=f"share of the {'unstable ' * bool(vectors.unstable)}vectors")
    if vectors.unstable and not vectors.unstable_complete:
        positive = run.summary["positive_exponents"]
        title(axes, f"only the first {vectors.unstable:,} " + (
            f"of {positive:,} unstable vectors" if positive
            else "unstable vectors; there may be more"))
    legend(axes)


def covariant_participation(axes: Axes, run: Run) -> None:
    """Over about how many neurons each vector is spread."""
    vectors = run.vectors()
    index, settled = _index(axes, vectors), vectors.uncertainty <= UNSETTLED
    for own, name, face in ((settled, "converged", PALETTE[0]), (~settled, "may be mixed", "none")):
        if own.any():
            axes.plot(index[own], vectors.participation_ratio[own], "o", color=PALETTE[0],
                      markerfacecolor=face, markersize=2.5, markeredgewidth=0.5, label=name)
    axes.set_ylabel(label("participation_ratio"))
    log_ticks(axes, y=True)
    legend(axes)


def covariant_angles(axes: Axes, run: Run) -> None:
    """Of each unstable vector with the span of the stable ones, and the other way round."""
    vectors = run.vectors()
    if vectors.angle_rad is None or vectors.principal_angles_rad is None:
        raise ResultError(f"{run.directory}: angles need both unstable and stable vectors")
    index, angles = _index(axes, vectors), np.degrees(vectors.angle_rad)
    axes.fill_between(index, angles.min(axis=0), angles.max(axis=0), color=PALETTE[0], alpha=0.3,
                      linewidth=0, label="range of the snapshots")
    axes.plot(index, np.median(angles, axis=0), color=PALETTE[0], label="median")
    axes.set(ylabel="angle with the other kind's span (°)", ylim=(0, 90))
    title(axes, "the unstable and stable spans come within "
          f"{np.degrees(vectors.principal_angles_rad.min()):.2g}°")
    legend(axes)


def covariant_vectors(run: Run) -> Figure:
    figure, panels = page(2, 2)
    for axes, draw in zip(panels, (covariant_shares, unstable_shares, covariant_participation)):
        draw(axes, run)
    if run.vectors().angle_rad is None:
        panels[3].remove()
    else:
        covariant_angles(panels[3], run)
    figure.suptitle(f"{len(run.vectors().exponent):,} covariant vectors of "
                    f"{run.summary['neurons']:,} neurons, over {run.summary['duration_s']:.4g} s")
    return figure
