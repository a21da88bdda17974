"""A network that exists in this Python, as simulate() and sweep() take it."""

import inspect
import sys
from pathlib import Path
from typing import Any, Mapping

import brian2

from ..files import Location
from .conversion import Conversion

DURATION_S = 1


def _callers_names() -> dict[str, Any]:
    """Brian2 takes the names that equations leave open from whoever calls run()."""
    frame, package = inspect.currentframe(), __name__.partition(".")[0]
    while frame and str(frame.f_globals.get("__name__")).partition(".")[0] == package:
        frame = frame.f_back
    return {**frame.f_globals, **frame.f_locals} if frame else {}


def write_input(network: Any, directory: Location, namespace: Mapping[str, Any] | None = None,
                fresh: bool = False) -> Path:
    """Writes network.ini and its files, and prints what was assumed."""
    if isinstance(network, brian2.BrianObject):
        network = [network]
    conversion = Conversion(network, _callers_names() if namespace is None else namespace,
                            DURATION_S)
    print(*conversion.describe(), f"It starts from the present state, without a warm-up, and runs "
          f"for {DURATION_S} s, unless keys say otherwise.", sep="\n", file=sys.stderr)
    return conversion.write(Path(directory), fresh)
