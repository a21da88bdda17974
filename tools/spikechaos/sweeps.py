"""A sweep's tables, in pandas."""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from .files import Location, read_table
from .run import Run
from .run import load as load_run

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True)
class Sweep:
    """Each result NAME has its standard error in NAME_se."""

    directory: Path
    table: "pd.DataFrame"  # a row for each point
    runs: "pd.DataFrame"  # a row for each run
    differences: "pd.DataFrame | None"  # from the control; None without conditions

    def __repr__(self) -> str:
        return (f"<Sweep in {self.directory}: {(self.runs['status'] == 'finished').sum():,} of "
                f"{len(self.runs):,} runs finished; see .table, .runs and .differences>")

    def run(self, number: int) -> Run:
        """The run in a row of `runs`."""
        return load_run(self.directory / self.runs["directory"][number])


def load_sweep(directory: Location) -> Sweep:
    import pandas as pd

    def frame(name: str) -> pd.DataFrame:
        table = pd.DataFrame(read_table(Path(directory) / name))
        return table.astype({name: np.int64 for name in ("run", "repeat", "runs") if name in table})

    compared = (Path(directory) / "differences.csv").exists()
    return Sweep(Path(directory), frame("table.csv"), frame("runs.csv"),
                 frame("differences.csv") if compared else None)
