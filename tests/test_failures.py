"""Kills, damaged checkpoints and full disks lose no finished work."""

import os
import random
import shlex
import shutil
import subprocess
import time
from pathlib import Path

import h5py
import pytest

from support import (INHIBITORY, SMALL, Run, assert_agree, assert_identical, contents, execute,
                     kill_with_ranks, run, run_command, slow, start, the_error, wait_for)

RECORDED = {**SMALL, "run.record_spikes": "yes"}
KILLS = int(os.environ.get("SPIKECHAOS_KILLS", 6))


@pytest.mark.parametrize("grid", ["1x1", slow("2x1")])
def test_sigkill_at_random_moments(tmp_path, grid):
    settings = {**RECORDED, "drive.current": "", "drive.rate_hz": 5, "run.duration_s": 20,
                "checkpoint.every": "0.01s"}
    whole = run(INHIBITORY, tmp_path / "whole", {**settings, "checkpoint.every": "1h"}, grid=grid)
    generator = random.Random(1)
    directory, kills, in_writes = tmp_path / "killed", 0, 0
    while kills < KILLS or (in_writes == 0 and kills < 10 * KILLS):
        job = start(run_command(INHIBITORY, directory, settings, grid=grid))
        job.stderr.readline()
        time.sleep(generator.uniform(0, 0.12))
        if kills % 2:
            wait_for(lambda: job.poll() is not None or any(directory.glob("*.h5.tmp")), pause=1e-4)
        if job.poll() is None:
            kill_with_ranks(job)
            kills += 1
            in_writes += any(directory.glob("*.tmp"))
        else:
            job.communicate()
            assert job.returncode == 0
            assert_identical(Run(directory), whole)
            shutil.rmtree(directory)
    assert in_writes > 0
    assert_identical(run(INHIBITORY, directory, {**settings, "checkpoint.every": "1h"}, grid=grid),
                     whole)


@pytest.fixture(scope="module")
def whole(tmp_path_factory):
    return run(INHIBITORY, tmp_path_factory.mktemp("whole"), RECORDED)


@pytest.fixture
def stopped(tmp_path):
    """A directory with a checkpoint and a previous one."""
    for _ in range(2):
        run(INHIBITORY, tmp_path / "run", RECORDED, "--max-steps", 14, code=75)
    return tmp_path / "run"


def flip(path, place):
    data = bytearray(path.read_bytes())
    data[place] ^= 4
    path.write_bytes(data)


def flip_in(path, dataset):
    with h5py.File(path) as file:
        place = file[dataset].id.get_offset() + file[dataset].id.get_storage_size() - 8
    flip(path, place)


DAMAGE = {
    "truncated": lambda path: os.truncate(path, path.stat().st_size // 2),
    "emptied": lambda path: os.truncate(path, 0),
    "removed": Path.unlink,
    "basis": lambda path: flip_in(path, "tangent/basis"),
    "times": lambda path: flip_in(path, "trajectory/times"),
    "spikes": lambda path: flip_in(path, "spikes/neuron"),
    "physics": lambda path: flip_in(path, "physics"),
}


@pytest.mark.parametrize("damage, grid", [(name, "1x1") for name in DAMAGE] + [("basis", "2x2")])
def test_a_damaged_checkpoint_falls_back(stopped, whole, damage, grid):
    previous = (stopped / "checkpoint.prev.h5").read_bytes()
    DAMAGE[damage](stopped / "checkpoint.h5")
    result = run(INHIBITORY, stopped, RECORDED, grid=grid)
    assert result.process.stderr.count("going on from the previous checkpoint") == 1
    assert (stopped / "checkpoint.prev.h5").read_bytes() == previous
    (assert_identical if grid == "1x1" else assert_agree)(result, whole)


@pytest.mark.slow
def test_no_flipped_bit_gives_a_wrong_result(stopped, whole, tmp_path):
    # HDF5's own structures and the small values are at the start and the end of the file.
    for place in random.Random(1).sample(range(-6000, 6000), 25):
        shutil.copytree(stopped, tmp_path / "copy", dirs_exist_ok=True)
        flip(tmp_path / "copy/checkpoint.h5", place)
        assert_identical(run(INHIBITORY, tmp_path / "copy", RECORDED), whole)


def test_without_a_good_checkpoint_nothing_is_deleted(stopped):
    DAMAGE["basis"](stopped / "checkpoint.h5")
    DAMAGE["truncated"](stopped / "checkpoint.prev.h5")
    before = contents(stopped)
    result = run(INHIBITORY, stopped, RECORDED, grid="2x1", code=1)
    assert "no good checkpoint" in the_error(result.process)
    assert contents(stopped) == before


def test_a_death_between_the_renames_loses_nothing(stopped):
    steps = Run(stopped)["steps"]
    (stopped / "checkpoint.h5").rename(stopped / "checkpoint.h5.tmp")
    assert run(INHIBITORY, stopped, RECORDED, "--max-steps", 1, code=75)["steps"] == steps + 1


def on_a_small_disk(folder, size, script):
    """Runs a script that fails, with the folder's run moved to disk/run for the while."""
    (folder / "disk").mkdir()
    mount = f"mount -t tmpfs -o size={size} tmpfs disk"
    if subprocess.run(["unshare", "-m", "sh", "-c", mount], cwd=folder).returncode != 0:
        pytest.skip("a small disk cannot be mounted here")
    whole = f"{mount} && mv run disk && {{ {script}; }}; status=$?; mv disk/run . && exit $status"
    return execute(["unshare", "-m", "sh", "-c", whole], cwd=folder, code=1)


def test_a_disk_that_is_full_from_the_start(stopped, whole, tmp_path):
    before = contents(stopped)
    job = shlex.join(run_command(INHIBITORY, "disk/run", RECORDED, grid="2x1"))
    result = on_a_small_disk(tmp_path, "1100k", job)
    assert "No space left" in the_error(result) and "resuming" not in result.stderr
    assert contents(stopped) == before
    assert_identical(run(INHIBITORY, stopped, RECORDED), whole)


@pytest.mark.parametrize("grid, every", [("1x1", "1h"), ("1x1", "0.1s"), ("2x1", "0.1s"),
                                         slow("1x3", "0.1s"), slow("2x2", "0.1s")])
def test_a_disk_that_fills_up(stopped, tmp_path, grid, every):
    endless = {**RECORDED, "run.duration_s": 1e6, "checkpoint.every": every}
    job = shlex.join(run_command(INHIBITORY, "disk/run", endless, grid=grid))
    result = on_a_small_disk(tmp_path, "1600k", job)
    assert "resuming" in result.stderr and "cannot write" in the_error(result)
    after = run(INHIBITORY, stopped, endless, "--max-steps", 1, code=75)
    assert "resuming" in after.process.stderr and "warning" not in after.process.stderr


def test_a_lost_basis_is_an_error_and_no_result(tmp_path):
    result = run(INHIBITORY, tmp_path, {**SMALL, "lyapunov.exponents": 1, "lyapunov.interval": 1e9,
                                        "run.duration_s": 1000, "run.warmup_spikes": 0,
                                        "network.neurons": 100}, code=1)
    assert "lyapunov.interval" in the_error(result.process)
    assert not (tmp_path / "summary.json").exists()
