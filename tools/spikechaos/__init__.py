"""Reads what spikechaos writes.

    import spikechaos
    run = spikechaos.load("build/demo")
    run.exponents, run.summary["kaplan_yorke"], run.spikes()
"""

from .files import Findings, ResultError, load_findings, read_table
from .run import Run, load

__all__ = ["Findings", "ResultError", "Run", "load", "load_findings", "read_table"]
