"""Runs spikechaos, and reads what it writes.

    import spikechaos
    run = spikechaos.simulate(W, rapidness=10, rate_hz=3, duration_s=5)
    run = spikechaos.load("build/demo")
    run.exponents, run.summary["kaplan_yorke"], run.spikes()
"""

from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Any

from .files import (Findings, InputError, Location, ProgramError, ResultError, load_findings,
                    read_table)
from .run import Run, Vectors
from .run import load as load_run
from .sweeps import Sweep, load_sweep

if TYPE_CHECKING:
    from .simulation import influence, locate, perturb, simulate, sweep

__all__ = ["Findings", "InputError", "ProgramError", "ResultError", "Run", "Sweep", "Vectors",
           "influence", "load", "load_findings", "locate", "perturb", "read_table", "simulate",
           "sweep"]


def load(directory: Location) -> Run | Sweep:
    """The results so far of a run or a sweep, whether it is finished or not."""
    if (Path(directory) / "runs.csv").exists() and not (Path(directory) / "results.h5").exists():
        return load_sweep(directory)
    return load_run(directory)


def __getattr__(name: str) -> Any:
    """Reading a run works without pandas, scipy and tqdm, so they are imported only here."""
    if name in ("simulate", "sweep", "influence", "perturb", "locate"):
        return getattr(import_module(".simulation", __name__), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
