"""Brian2's networks as inputs. Only the modules of this package import Brian2."""

import sys
from typing import Any


def is_network(network: Any) -> bool:
    """Whether it is a Network, one of Brian2's objects, or a collection that holds some."""
    if (brian2 := sys.modules.get("brian2")) is None:
        return False
    members = network if isinstance(network, (set, frozenset, list, tuple)) else [network]
    return any(isinstance(member, (brian2.Network, brian2.BrianObject)) for member in members)
