"""What a run writes and prints."""

import os
import pty
import re
import shutil
import subprocess

import h5py
import numpy as np
import pytest

from support import (DATA, ENVIRONMENT, INHIBITORY, INPUTS, SMALL, assert_identical,
                     assert_same_spikes, call, execute, rows_of, run, run_command)

MIXED = {**SMALL, "network.model": "mixed", "network.neurons": "120 30", "network.indegree": 20,
         "run.duration_s": 2.1, "run.record_spikes": "yes"}


@pytest.fixture(scope="module")
def result(tmp_path_factory):
    return run(INHIBITORY, tmp_path_factory.mktemp("mixed"), MIXED, grid="2x2")


def test_summary_follows_from_the_spectrum(result):
    exponents = result.exponents
    assert list(exponents) == sorted(result.dataset("spectrum/exponents"), reverse=True)
    neutral = np.argmin(np.abs(exponents))
    assert result["neutral_exponent"] == exponents[neutral]
    assert result["lambda_max"] == result["lambda_max_transverse"] == exponents[0]
    assert result["lambda_mean"] == pytest.approx(exponents.mean())
    exponents[neutral] = 0
    entropy = exponents[exponents > 0].sum()
    whole = (np.cumsum(exponents) >= 0).sum()
    assert result["positive_exponents"] == (exponents > 0).sum() > 0
    assert result["entropy_nats_per_s"] == pytest.approx(entropy)
    assert result["entropy_bits_per_spike"] == pytest.approx(
        entropy * 2.1 / result["spikes"] / np.log(2))
    assert result["kaplan_yorke"] == pytest.approx(
        whole - exponents[:whole].sum() / exponents[whole])
    assert (result["format_version"], result["finished"], result["stop_reason"]) == (1, True, None)
    assert set(result["seconds"]) == {"trajectory", "tangent", "orthonormalise", "io", "total"}


def test_history_is_at_times_that_runs_share(result, tmp_path):
    times = result.dataset("history/time_s")
    assert list(times) == [0.25 * block for block in range(1, 9)] + [2.1]
    shorter = run(INHIBITORY, tmp_path, {**MIXED, "run.duration_s": 0.5})
    np.testing.assert_allclose(result.dataset("history/exponents")[1],
                               shorter.dataset("spectrum/exponents"), rtol=0, atol=1e-4)


@pytest.mark.slow
def test_standard_errors_match_the_scatter_between_runs(tmp_path):
    call("sweep", INHIBITORY, "-o", tmp_path, "--repeats", 30, "--repeat-over", "state",
         settings={**SMALL, "network.neurons": 60, "network.indegree": 20, "neuron.rapidness": 3,
                   "run.duration_s": 8})
    rows = rows_of(tmp_path / "runs.csv")
    for key in ("lambda_max", "lambda_mean", "entropy_nats_per_s", "kaplan_yorke"):
        values, errors = np.array([[row[key], row[key + "_se"]] for row in rows], float).T
        assert 0.6 < errors.mean() / values.std(ddof=1) < 1.6, key


def test_statistics_follow_from_the_spikes(result, tmp_path):
    times, neurons = result.spikes
    counts = np.bincount(neurons, minlength=150)
    assert len(times) == result["spikes"] and 0 <= times[0] and times[-1] < 2.1
    assert result["population_rate_hz"] == pytest.approx(
        [counts[:120].mean() / 2.1, counts[120:].mean() / 2.1])
    np.testing.assert_allclose(result.dataset("neurons/rate_hz"), counts / 2.1)
    intervals = [np.diff(times[neurons == i]) for i in range(150)]
    np.testing.assert_allclose(result.dataset("neurons/cv"),
                               [x.std() / x.mean() if len(x) > 1 else np.nan for x in intervals])
    call("graph", INHIBITORY, "-o", tmp_path / "g.csv", settings=MIXED)
    sources = [int(row["source"]) for row in rows_of(tmp_path / "g.csv")]
    assert result["synaptic_events"] == counts[sources].sum()


def test_spikes_are_in_the_sonata_layout(result):
    with h5py.File(result.directory / "spikes.h5") as file:
        assert file.attrs["magic"] == 0x0A7A and file.attrs["magic"].dtype == np.uint32
        assert list(file.attrs["version"]) == [0, 1]
        assert set(file["spikes"]) == {"E", "I"}
        group = file["spikes/I"]
        sorting = h5py.check_enum_dtype(group.attrs.get_id("sorting").dtype)
        assert sorting == {"none": 0, "by_id": 1, "by_time": 2} and group.attrs["sorting"] == 2
        assert group["timestamps"].attrs["units"] == "ms"
        assert (np.diff(group["timestamps"]) >= 0).all()
        assert group["node_ids"].dtype == np.uint64 and group["node_ids"][:].max() == 29


def test_resolved_input_stands_alone(tmp_path):
    shutil.copytree(INPUTS, tmp_path / "inputs")
    first = run(tmp_path / "inputs/column-small.ini", tmp_path / "first",
                {"network.scale": 0.003, "run.duration_s": 0.5, "weight.L4e.L4i": -0.05,
                 "neuron.tau_ms": "L5i:7", "network.seed": 2**64 - 1})
    shutil.rmtree(tmp_path / "inputs")
    first.directory = first.directory.rename(tmp_path / "moved")
    again = run(first.directory / "resolved.ini", tmp_path / "again")
    assert_same_spikes(again, first)
    assert list(again.exponents) == list(first.exponents)


def test_names_stay_text(tmp_path):
    shutil.copytree(DATA / "exact-populations", tmp_path / "in")
    table = tmp_path / "in/populations.csv"
    names = ['L2/3 "e"', "=1+1,\\", "é$(x)"]
    table.write_text(table.read_text().replace("slow", '"L2/3 ""e"""')
                     .replace("sharp", f'"{names[1]}"').replace("fast", names[2]))
    result = run(tmp_path / "in/exact.ini", tmp_path / "out", grid="2x1")
    assert result["populations"] == names
    assert [name.decode() for name in result.dataset("populations/name")] == names
    assert_identical(run(result.directory / "resolved.ini", tmp_path / "again", grid="2x1"), result)


def test_what_is_not_determined_is_null(tmp_path):
    partial = run(INHIBITORY, tmp_path / "partial", {**SMALL, "lyapunov.exponents": 2})
    for key in ("positive_exponents", "entropy_nats_per_s", "kaplan_yorke", "log_det_residual"):
        assert partial[key] is None
    alone = run(INHIBITORY, tmp_path / "alone", {**SMALL, "lyapunov.exponents": 0})
    assert alone["lambda_max"] is None and len(alone.exponents) == 0


def test_a_stable_network_has_no_entropy(tmp_path):
    result = run(INHIBITORY, tmp_path, {**SMALL, "neuron.rapidness": 1000, "run.duration_s": 4})
    assert [result[key] for key in ("positive_exponents", "entropy_nats_per_s", "kaplan_yorke")] \
        == [0, 0, 1]
    assert result["lambda_max_transverse"] < -5 < -1 < result["neutral_exponent"] < 1


@pytest.mark.parametrize("words, settings", [
    ("cancellation", {"lyapunov.interval": 400}),
    ("ln det", {"lyapunov.interval": 5000, "run.duration_s": 8}),
    ("population bursts", {"weight.I.I": 0.01, "lyapunov.exponents": 0, "neuron.rapidness": 100}),
    ("too short", {"run.duration_s": 0.01}),
    ("No neuron fired", {"run.duration_s": 1e-8}),
], ids=lambda value: value if isinstance(value, str) else "")
def test_a_run_warns(tmp_path, words, settings):
    result = run(INHIBITORY, tmp_path, {**SMALL, "run.duration_s": 4, **settings}, "--quiet")
    assert any(words in warning for warning in result["warnings"])
    assert result.process.stderr.count(words) == 1


def test_progress_and_summary_go_to_their_streams(result, tmp_path):
    assert "measurement: " in result.process.stderr and "\r" not in result.process.stderr
    assert result.process.stdout.count("Kaplan-Yorke dimension") == 1
    assert run(INHIBITORY, tmp_path, SMALL, "--quiet").process.stderr == ""


@pytest.mark.parametrize("grid", ["1x1", "1x2"])
def test_a_terminal_gets_a_bar(tmp_path, grid):
    ours, theirs = pty.openpty()
    subprocess.run(run_command(INHIBITORY, tmp_path, SMALL, grid=grid), check=True, stderr=theirs,
                   stdin=subprocess.DEVNULL, stdout=subprocess.DEVNULL,
                   env={**ENVIRONMENT, "TERM": "xterm"})
    assert b"\rmeasurement [" in os.read(ours, 1 << 16)
    os.close(ours)
    os.close(theirs)


@pytest.mark.quick
def test_every_key_is_documented(tmp_path):
    keys = [line.split()[0].split(".") for line in call("--keys").stdout.splitlines()]
    sections = dict(re.findall(r"^\[(\w+)\]$([^\[]*(?:\[(?!\w+\]$)[^\[]*)*)",
                               (INPUTS / "reference.ini").read_text(), re.M))
    assert len(keys) > 30
    for section, key in keys:
        assert re.search(rf"^;?{key} =", sections[section], re.M), (section, key)
    assert run(INPUTS / "reference.ini", tmp_path)["warnings"] == []


@pytest.mark.slow
@pytest.mark.parametrize("source", sorted(INPUTS.glob("*.ini")), ids=lambda path: path.name)
def test_shipped_inputs_start(tmp_path, source):
    result = run(source, tmp_path, {"lyapunov.exponents": 1}, "--max-steps", 2, code=75)
    assert result["steps"] == 2


def test_threads_that_outnumber_the_cores_draw_a_warning(tmp_path):
    cores = os.cpu_count()
    every_core = ["taskset", "-c", f"0-{cores - 1}"]
    if not 2 <= int(execute([*every_core, "nproc"]).stdout) <= cores <= 16:
        pytest.skip("this needs 2 to 16 cores")
    words = run_command(INHIBITORY, tmp_path, {**SMALL, "run.duration_s": 0.01},
                        grid=f"1x{cores + 1}")
    result = execute([*every_core, *words], environment={"OPENBLAS_NUM_THREADS": "2"})
    assert result.stderr.count("OPENBLAS_NUM_THREADS=1") == 1
