"""Sets plan's forecasts beside real runs, none of which its constants were fitted to.

It needs two idle cores, and fails if a run's time is outside the range that was forecast.
"""

import argparse
import csv
import json
import shlex
import subprocess
import sys
import tempfile
import time
from pathlib import Path

INPUTS = Path(__file__).resolve().parent.parent / "inputs"
# By input: the ranks, and the settings.
CASES = {
    "four-types": (1, ""),
    "mixed": (2, ""),
    "driven": (1, ""),
    "column-small": (2, ""),
    "inhibitory": (2, "network.neurons=4000 neuron.rapidness=3 lyapunov.exponents=dimension"),
    "column-paper": (2, "lyapunov.exponents=64 run.duration_s=0.5 run.warmup_spikes=1 "
                        "lyapunov.warmup_spikes=0.1 drive.tolerance=0.1"),
    "brunel": (2, "run.duration_s=0.3"),
    "microcircuit-poisson": (2, "lyapunov.exponents=64 run.warmup_s=0.1 lyapunov.warmup_s=0.05 "
                                "run.duration_s=0.15"),
}


def compare(options: argparse.Namespace, name: str) -> dict[str, object]:
    ranks, settings = CASES[name]
    words = [str(INPUTS / f"{name}.ini"), *(f"--set={one}" for one in settings.split())]
    plan = json.loads(
        subprocess.check_output([options.program, "plan", *words, f"--ranks={ranks}", "--json"]))
    launcher = shlex.split(options.launcher) if ranks > 1 else []
    with tempfile.TemporaryDirectory(dir=options.scratch) as directory:
        start = time.monotonic()
        subprocess.run([*launcher, options.program, "run", *words, "-o", directory, "--quiet"],
                       check=True, stdout=subprocess.DEVNULL)
        seconds = time.monotonic() - start
        summary = json.loads(Path(directory, "summary.json").read_text())
    least, most = plan["wall_seconds_least"], plan["wall_seconds_most"]
    return {"input": name, "grid": summary["grid"], "exponents": summary["exponents"],
            "planned_s": round(plan["wall_seconds"], 1), "least_s": round(least, 1),
            "most_s": round(most, 1), "taken_s": round(seconds, 1),
            "planned_measurement_s": round(plan["seconds"]["total"], 1),
            "taken_measurement_s": round(summary["seconds"]["total"], 1),
            "planned_mb": round(plan["bytes_per_rank"] / 1e6),
            "taken_mb": round(summary["peak_memory_bytes"] / 1e6),
            "in_range": least <= seconds <= most}


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("program")
    parser.add_argument("--launcher", default="mpirun -n 2", help="starts two ranks")
    parser.add_argument("--scratch", help="where the runs are written")
    parser.add_argument("--only", nargs="+", choices=CASES, default=list(CASES))
    options = parser.parse_args()
    writer = csv.writer(sys.stdout, lineterminator="\n")
    rows: list[dict[str, object]] = []
    for name in options.only:
        rows.append(compare(options, name))
        if len(rows) == 1:
            writer.writerow(rows[0])
        writer.writerow(rows[-1].values())
        sys.stdout.flush()
    return 0 if all(row["in_range"] for row in rows) else 1


if __name__ == "__main__":
    sys.exit(main())
