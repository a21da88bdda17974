"""Times whole spectra beside an earlier release, and checks that both give the same results.

The release runs with LU, its fastest method. It has the same spikes but another starting basis, so
the exponents count as equal if they differ by less than their standard errors, in the mean square.
"""

import argparse
import csv
import json
import math
import shlex
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path

INPUTS = Path(__file__).resolve().parent.parent / "inputs"
SINGLE = "lyapunov.precision=single"


@dataclass(frozen=True)
class Case:
    name: str
    file: str
    currents: str
    grid: str
    quick: str
    variants: dict[str, list[str]]


CASES = [
    Case("inhibitory", "inhibitory.ini", "0.0586", "1x1", "network.neurons=200",
         {"default": [], "single": [SINGLE]}),
    Case("tenth", "column-tenth.ini", "0.0432 0.1058 0.2628 0.2118 0.2167 0.2327 0.3642 0.3044",
         "1x2", "network.scale=0.002",
         {"default": [], "single": [SINGLE],
          "single-head-blocks": [SINGLE, "lyapunov.block_exponents=512"]}),
]


@dataclass(frozen=True)
class Result:
    seconds: float
    digest: str
    exponents: list[float]
    errors: list[float]


def rms(values: list[float]) -> float:
    return math.hypot(*values) / math.sqrt(len(values))


def run(options: argparse.Namespace, program: str, case: Case, settings: list[str]) -> Result:
    settings = ["drive.calibrate=none", f"drive.current={case.currents}", *settings,
                *([case.quick] if options.quick else [])]
    launcher = [] if case.grid == "1x1" else shlex.split(options.launcher)
    with tempfile.TemporaryDirectory(dir=options.scratch) as directory:
        start = time.monotonic()
        subprocess.run([*launcher, program, "run", INPUTS / case.file, "-o", directory, "--quiet",
                        "--grid", case.grid, *(f"--set={one}" for one in settings)],
                       check=True, stdout=subprocess.DEVNULL)
        seconds = time.monotonic() - start
        summary = json.loads(Path(directory, "summary.json").read_text())
        with open(Path(directory, "spectrum.csv"), newline="") as file:
            rows = list(csv.DictReader(file))
    return Result(seconds, summary["spike_digest"], [float(row["exponent"]) for row in rows],
                  [float(row["standard_error"]) for row in rows])


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("program")
    parser.add_argument("release", help="the earlier release's program")
    parser.add_argument("--launcher", default="mpirun -n 2")
    parser.add_argument("--scratch", help="where the runs may write")
    parser.add_argument("--quick", action="store_true", help="small sizes, not for quoting")
    options = parser.parse_args()
    print("benchmark,ours_s,release_s,gain,same_spikes,rms_difference,rms_standard_error")
    equal = True
    for case in CASES:
        theirs = run(options, options.release, case, ["lyapunov.method=lu"])
        for name, settings in case.variants.items():
            ours = run(options, options.program, case, settings)
            gaps = [a - b for a, b in zip(ours.exponents, theirs.exponents, strict=True)]
            equal &= ours.digest == theirs.digest and rms(gaps) <= rms(theirs.errors)
            print(f"{case.name}-{name},{ours.seconds:.2f},{theirs.seconds:.2f},"
                  f"{theirs.seconds / ours.seconds:.2f},{ours.digest == theirs.digest},"
                  f"{rms(gaps):.2g},{rms(theirs.errors):.2g}", flush=True)
    if not equal:
        print("The results differ, so the times do not compare.", file=sys.stderr)
    return not equal


if __name__ == "__main__":
    sys.exit(main())
