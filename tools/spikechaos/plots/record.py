"""The keys of the input that a run recorded."""

import re

from ..files import open_store
from ..run import Run


def recorded(run: Run, section: str, name: str) -> str:
    """Empty if the run has no such key."""
    with open_store(run.directory / "results.h5") as file:
        text = file["input/resolved_ini"][()].decode()
    found = re.search(rf"^\[{section}\]\n(?:(?!\[).*\n)*?{name} = (.*)$", text, re.M)
    return found[1].strip('"') if found else ""
