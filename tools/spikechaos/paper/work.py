"""Runs spikechaos for the figures. Finished work is kept, so the same command goes on."""

import subprocess
import sys
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Mapping, Sequence

from ..files import Findings, Table, load_findings, read_table
from ..run import Run, load

Settings = Mapping[str, object]


@dataclass(frozen=True)
class Size:
    """All that differs between the quick figures and those at the paper's size."""

    neurons: int  # of the networks whose whole spectrum is taken
    seconds: float
    repeats: int
    sizes: Sequence[int]  # for the extensivity
    vector_sizes: Sequence[int]
    spike_seconds: float  # for correlations
    ensemble: int
    pixels: int
    column: str
    column_settings: Settings


SIZES = {
    "small": Size(1000, 8, 2, (250, 500, 1000, 2000), (1000, 4000, 16000, 64000), 500, 128, 120,
                  "column-small.ini", {"lyapunov.exponents": 128, "run.duration_s": 8}),
    "paper": Size(10000, 20, 10, (1000, 2000, 5000, 10000, 20000), (1000, 10000, 100000, 1000000),
                  10000, 10000, 500, "column-paper.ini",
                  {"lyapunov.exponents": 512, "run.duration_s": 2}),
}
# Too rough to read; it shows within minutes whether a job script works.
SIZES["trial"] = replace(SIZES["small"], seconds=2, vector_sizes=(1000, 2000), ensemble=32,
                         pixels=20)


def joined(values: Sequence[object]) -> str:
    return ",".join(map(str, values))


@dataclass(frozen=True)
class Work:
    directory: Path
    size: Size
    program: Path
    inputs: Path
    launcher: Sequence[str]

    def call(self, name: str, words: Sequence[object], settings: Settings | None = None) -> str:
        """Returns the command's output. If it stops or fails, so does this program."""
        sets = [f"--set={key}={value}" for key, value in (settings or {}).items()]
        line = [str(self.program), *map(str, words), *sets]
        done = self.directory / "done" / f"{name.replace('/', '-')}.txt"
        # The file also records the command, so that a changed one is not taken for finished.
        heading = " ".join(Path(word).name for word in line) + "\n"
        if not done.exists() or not done.read_text().startswith(heading):
            print(name, file=sys.stderr, flush=True)
            result = subprocess.run([*self.launcher, *line], stdout=subprocess.PIPE, text=True,
                                    stdin=subprocess.DEVNULL)
            if result.returncode != 0:
                raise SystemExit(result.returncode)
            done.parent.mkdir(parents=True, exist_ok=True)
            done.with_suffix(".tmp").write_text(heading + result.stdout)
            done.with_suffix(".tmp").replace(done)
        return done.read_text()[len(heading):]

    def theory(self, name: str, line: str) -> Table:
        path = self.directory / f"{name}.csv"
        text = self.call(name, ["theory", *line.split()])
        path.write_text(text)
        return read_table(path)

    def run(self, name: str, source: str, settings: Settings) -> Run:
        self.call(name, ["run", self.inputs / source, "-o", self.directory / name, "--quiet"],
                  settings)
        return load(self.directory / name)

    def sweep(self, name: str, source: str, settings: Settings, varied: dict[str, Sequence[object]],
              repeats: int | None = None) -> Table:
        axes = [f"--vary={key}={joined(values)}" for key, values in varied.items()]
        self.call(name, ["sweep", self.inputs / source, "-o", self.directory / name, "--quiet",
                         *axes, "--repeats", repeats or self.size.repeats], settings)
        return read_table(self.directory / name / "table.csv")

    def experiment(self, name: str, words: Sequence[object],
                   settings: Settings | None = None) -> Findings:
        again = [] if words[0] == "locate" else ["--fresh"]
        quiet = [] if words[0] in ("analyse", "fit") else ["--quiet"]
        self.call(f"{name}-{words[0]}", [*words, "-o", self.directory / name, *again, *quiet],
                  settings)
        return load_findings(self.directory / name, str(words[0]))
