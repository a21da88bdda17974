"""A sweep's tables, in pandas."""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from .files import Location, Table, read_table
from .run import Run
from .run import load as load_run

if TYPE_CHECKING:
    import pandas as pd


def warnings_of(table: Table) -> list[list[str]]:
    """Those of each row of table.csv or differences.csv."""
    cells = table.get("warnings", [""] * len(next(iter(table.values()))))
    return [cell.split(" | ") if isinstance(cell, str) and cell else [] for cell in cells]


@dataclass(frozen=True)
class Sweep:
    """Each result NAME has its standard error in NAME_se: over the repeats, or over the time of a
    point's only run, as the column errors_over says."""

    directory: Path
    table: "pd.DataFrame"  # a row for each point
    runs: "pd.DataFrame"  # a row for each run
    differences: "pd.DataFrame | None"  # from the control; None without conditions

    def __repr__(self) -> str:
        warned = f", {len(self.warnings):,} with warnings" * bool(self.warnings)
        return (f"<Sweep in {self.directory}: {(self.runs['status'] == 'finished').sum():,} of "
                f"{len(self.runs):,} runs finished at {len(self.table):,} points{warned}; "
                "see .table, .runs, .differences and .warnings>")

    @property
    def warnings(self) -> dict[str, list[str]]:
        """Those of each point that has any, by the name of its directory."""
        columns = {name: self.table[name].to_numpy() for name in self.table}
        return {str(name): texts for name, texts
                in zip(columns["directory"], warnings_of(columns)) if texts}

    def run(self, number: int) -> Run:
        """The run in a row of `runs`."""
        return load_run(self.directory / self.runs["directory"][number])


def load_sweep(directory: Location) -> Sweep:
    import pandas as pd

    def frame(name: str) -> pd.DataFrame:
        table = pd.DataFrame(read_table(Path(directory) / name))
        for text in {"warnings", "errors_over"} & set(table):  # also where all cells are blank
            table[text] = table[text].astype(object).where(table[text].notna(), "")
        return table.astype({name: np.int64 for name in ("run", "repeat", "runs") if name in table})

    compared = (Path(directory) / "differences.csv").exists()
    return Sweep(Path(directory), frame("table.csv"), frame("runs.csv"),
                 frame("differences.csv") if compared else None)
