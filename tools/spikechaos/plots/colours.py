"""Colours that readers with red-green colour blindness can tell apart."""

import re
from typing import Iterable

import matplotlib
import numpy as np
from matplotlib.colors import to_hex

from ..run import Run
from .record import recorded

# Okabe and Ito's, with a wine red in place of their yellow, which is too faint on white.
PALETTE = ("#0072b2", "#d55e00", "#009e73", "#e69f00", "#cc79a7", "#56b4e9", "#000000", "#882255")
GREY = "#808080"

Colours = dict[str, str]


def series(count: int) -> list[str]:
    """More curves than the palette has colours get a ramp, so that none shares its colour."""
    if count <= len(PALETTE):
        return list(PALETTE[:count])
    return list(map(to_hex, matplotlib.colormaps["viridis"](np.linspace(0, 0.9, count))))


def _numbered(name: str) -> list[str | int]:
    return [int(part) if k % 2 else part for k, part in enumerate(re.split(r"([0-9]+)", name))]


def by_name(names: Iterable[str]) -> Colours:
    """By the names' sorted order, since files list the same populations in different orders. A
    spike file has "_" for "/", so that spelling gets the same colour."""
    spelled = {str(name): name.replace("/", "_") for name in names}
    ordered = sorted(set(spelled.values()))
    if len(ordered) > len(PALETTE):
        ordered.sort(key=_numbered)  # along a ramp, P2 comes before P10
    colours = dict(zip(ordered, series(len(ordered))))
    return {**colours, **{name: colours[plain] for name, plain in spelled.items()}}


def population_colours(run: Run) -> Colours:
    """Silenced populations keep their colours, so the others' are those of the intact network."""
    silenced = recorded(run, "network", "silence")
    return by_name([*run.slices, *(silenced.split(", ") if silenced else [])])
