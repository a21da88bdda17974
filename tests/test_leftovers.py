"""What a kill leaves behind: in a run's directory, and of a Python that started the program."""

import os
import signal
import sys
from contextlib import suppress
from pathlib import Path

import pytest

from support import (INHIBITORY, PROGRAM, ROOT, SMALL, Run, assert_agree, run, slow, start,
                     wait_for)


@pytest.mark.parametrize("exponents, options", [("entropy", ["--fresh"]), (4, ["--fresh"]),
                                                (4, [])])
def test_a_run_removes_whatever_a_kill_left(tmp_path, exponents, options):
    settings = {**SMALL, "lyapunov.exponents": exponents}
    clean = run(INHIBITORY, tmp_path / "clean", settings)
    ours = ["exponent-pilot-1/checkpoint.prev.h5", "exponent-pilot-1/.spikechaos.lock",
            "exponent-pilot-2/checkpoint.h5", "exponent-pilot-12/summary.json",
            "exponent-pilot-12/.probe.a1B2c3", ".spikes.a1B2c3",
            *["resolved-cells.csv.tmp"] * len(options)]
    users = ["exponent-pilot-2-copy/checkpoint.h5", "exponent-pilot-7/notes.txt"]
    for name in ours + users:
        (tmp_path / "out" / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / "out" / name).write_text("left")
    assert_agree(run(INHIBITORY, tmp_path / "out", settings, *options), clean)
    assert ({*os.listdir(tmp_path / "out")} - {*os.listdir(clean.directory)}
            == {name.split("/")[0] for name in users})
    assert all((tmp_path / "out" / name).exists() for name in users)


def processes_in(folder):
    """Those that have it on their command line."""
    found = []
    for entry in Path("/proc").glob("[0-9]*"):
        with suppress(OSError):
            found += [int(entry.name)] * (bytes(folder) in (entry / "cmdline").read_bytes())
    return found


SCRIPT = """
import sys, numpy as np, spikechaos
getattr(spikechaos, sys.argv[1])(-0.1 * np.eye(20, k=1), sys.argv[2] or None, int(sys.argv[3]),
                                 rapidness=3, current=0.3, exponents=2, duration_s=1e9)
"""


@pytest.mark.parametrize("function, named, ranks, number", [
    ("simulate", False, 1, signal.SIGKILL), ("simulate", True, 2, signal.SIGTERM),
    slow("simulate", True, 1, signal.SIGTERM), slow("simulate", False, 2, signal.SIGKILL),
    slow("sweep", True, 2, signal.SIGKILL), slow("sweep", False, 1, signal.SIGTERM)])
def test_a_killed_python_leaves_only_a_named_directory(tmp_path, function, named, ranks, number):
    python = start(["env", f"TMPDIR={tmp_path}", f"SPIKECHAOS={PROGRAM}",
                    f"PYTHONPATH={ROOT / 'tools'}", sys.executable, "-c", SCRIPT, function,
                    str(tmp_path / "out") * named, str(ranks)])
    try:
        wait_for(lambda: any("resolved-edges.csv" in names for *_, names in os.walk(tmp_path)))
        os.killpg(python.pid, number)
        python.communicate()
        wait_for(lambda: not processes_in(tmp_path), 60, 0.05)
    finally:
        for process in processes_in(tmp_path):
            os.kill(process, signal.SIGKILL)
    assert os.listdir(tmp_path) == ["out"] * named
    if named:
        checkpoint, = tmp_path.rglob("checkpoint.h5")
        assert Run(checkpoint.parent)["stop_reason"] == "stop_file"
        assert not [*tmp_path.rglob("stop"), *tmp_path.rglob("input-*")]
