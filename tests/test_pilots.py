"""lyapunov.exponents = entropy and dimension, and warm-ups in model time."""

import numpy as np
import pytest

from support import (INHIBITORY, SMALL, assert_identical, call, contents, experiment, rows_of, run,
                     the_error)

SMOOTH = {**SMALL, "network.neurons": 400, "neuron.rapidness": 2, "run.duration_s": 2}
CALIBRATED = {**SMALL, "drive.current": "", "drive.rate_hz": 5, "drive.tolerance": 0.1,
              "lyapunov.exponents": "dimension"}


@pytest.fixture(scope="module")
def full(tmp_path_factory):
    return run(INHIBITORY, tmp_path_factory.mktemp("full"), SMOOTH)


@pytest.mark.parametrize("wanted, result, needed, grid", [
    ("entropy", "entropy_nats_per_s", "positive_exponents", "1x1"),
    ("dimension", "kaplan_yorke", "kaplan_yorke", "1x2")])
def test_the_pilot_finds_enough_exponents(tmp_path, full, wanted, result, needed, grid):
    found = run(INHIBITORY, tmp_path, {**SMOOTH, "lyapunov.exponents": wanted}, grid=grid)
    assert found[result] == pytest.approx(full[result], rel=1e-6) and found["warnings"] == []
    assert full[needed] < found["exponents"] < 1.6 * full[needed] + 20
    assert f"exponents = {found['exponents']}\n" in (tmp_path / "resolved.ini").read_text()
    assert not list(tmp_path.glob("*pilot*"))


def test_a_pilot_stops_and_resumes(tmp_path):
    whole = run(INHIBITORY, tmp_path / "whole", CALIBRATED)
    assert whole["spike_digest"] == run(INHIBITORY, tmp_path / "bare", {
        **CALIBRATED, "lyapunov.exponents": 0})["spike_digest"]
    run(INHIBITORY, tmp_path / "broken", CALIBRATED, "--max-steps", 3, code=75)
    assert (tmp_path / "broken/exponent-pilot-1/checkpoint.h5").exists()
    for _ in range(100):
        result = run(INHIBITORY, tmp_path / "broken", CALIBRATED, "--max-steps", 25, code=None)
        if result.process.returncode != 75:
            break
    assert_identical(result, whole)
    before = contents(whole.directory)
    assert "exponent-pilot" not in run(INHIBITORY, whole.directory, CALIBRATED).process.stderr
    assert contents(whole.directory) == before


def test_a_sweep_runs_a_pilot_for_each_point(tmp_path):
    call("sweep", INHIBITORY, "-o", tmp_path, "--vary", "neuron.rapidness=2,30", "--repeats", 2,
         settings={**SMALL, "lyapunov.exponents": "dimension"})
    smooth, rapid = rows_of(tmp_path / "table.csv")
    assert float(smooth["exponents"]) > float(smooth["kaplan_yorke"]) > float(rapid["exponents"])


def test_too_few_exponents_for_the_result_become_more(tmp_path):
    run(INHIBITORY, tmp_path, {**SMALL, "lyapunov.exponents": 2}, "--max-steps", 2, code=75)
    result = run(INHIBITORY, tmp_path, {**SMALL, "lyapunov.exponents": "entropy"})
    assert result["exponents"] > result["positive_exponents"] > 2 and result["warnings"] == []
    whole = run(INHIBITORY, tmp_path / "whole", SMALL)
    assert result["entropy_nats_per_s"] == pytest.approx(whole["entropy_nats_per_s"], abs=1e-4)


def test_warm_ups_in_model_time_shift_the_spikes_by_that_time(tmp_path):
    recorded = {**SMALL, "run.record_spikes": "yes", "run.warmup_spikes": ""}
    times, neurons = run(INHIBITORY, tmp_path / "all", {
        **recorded, "run.warmup_s": 0, "lyapunov.warmup_s": 0}).spikes
    settings = {**recorded, "run.warmup_s": 0.25, "lyapunov.warmup_s": 0.125,
                "run.duration_s": 0.625}
    late = run(INHIBITORY, tmp_path / "late", settings)
    np.testing.assert_array_equal(late.spikes[1], neurons[times >= 0.375])
    np.testing.assert_allclose(late.spikes[0], times[times >= 0.375] - 0.375, rtol=0, atol=1e-12)
    assert_identical(run(late.directory / "resolved.ini", tmp_path / "again"), late)
    vector = experiment("vector", INHIBITORY, "-o", tmp_path / "vector", settings=settings)
    assert vector["lambda_max"] == pytest.approx(late.dataset("spectrum/exponents")[0], rel=1e-6)


def test_a_warm_up_given_twice_is_refused(tmp_path):
    message = the_error(run(INHIBITORY, tmp_path, {**SMALL, "run.warmup_s": 1}, code=2).process)
    assert "run.warmup_s" in message and "run.warmup_spikes" in message
