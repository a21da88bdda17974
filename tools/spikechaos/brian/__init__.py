"""Brian2's networks as inputs. Brian2 itself is imported only once there is such a network."""

import inspect
import sys
from pathlib import Path
from typing import Any, Mapping

from ..files import Location

DURATION_S = 1


def is_network(network: Any) -> bool:
    """Whether it is a Network, one of Brian2's objects, or a collection that holds some."""
    if (brian2 := sys.modules.get("brian2")) is None:
        return False
    members = network if isinstance(network, (set, frozenset, list, tuple)) else [network]
    return any(isinstance(member, (brian2.Network, brian2.BrianObject)) for member in members)


def _callers_names() -> dict[str, Any]:
    """Brian2 takes the names that equations leave open from whoever calls run()."""
    frame, package = inspect.currentframe(), __name__.partition(".")[0]
    while frame and str(frame.f_globals.get("__name__")).partition(".")[0] == package:
        frame = frame.f_back
    return {**frame.f_globals, **frame.f_locals} if frame else {}


def write_input(network: Any, directory: Location, namespace: Mapping[str, Any] | None = None,
                fresh: bool = False) -> Path:
    """Writes network.ini and its files for a live network, and prints what was assumed."""
    from .conversion import Conversion
    conversion = Conversion(network, _callers_names() if namespace is None else namespace,
                            DURATION_S)
    print(*conversion.describe(), "It starts from the present state, has no warm-up, and measures "
          f"{DURATION_S} s, unless keys say otherwise.", sep="\n", file=sys.stderr)
    return conversion.write(Path(directory), fresh)
