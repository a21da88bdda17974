"""plan, bench and scaling. Their times are for people to judge; these tests check the rest."""

import json
import sys

import pytest

from support import (INHIBITORY, INPUTS, PROGRAM, ROOT, SMALL, STAGGERED, call, execute, rows_of,
                     run, the_error)


def plan(source, ranks, settings, *arguments):
    return json.loads(call("plan", source, "--ranks", ranks, "--json", *arguments,
                           settings=settings).stdout)


@pytest.mark.parametrize("change", [{}, {"lyapunov.ends": "auto", "lyapunov.precision": "single"}],
                         ids=str)
def test_a_plan_matches_its_run(tmp_path, change):
    settings = {**STAGGERED, "run.record_spikes": "yes", "run.duration_s": 2, **change}
    expected = plan(INHIBITORY, 2, settings)
    call("run", INHIBITORY, "-o", tmp_path, ranks=2, settings=settings)
    found = json.loads((tmp_path / "summary.json").read_text())
    assert expected["grid"] == found["grid"] and set(expected["seconds"]) == set(found["seconds"])
    assert expected["checkpoint_bytes"] == pytest.approx(
        (tmp_path / "checkpoint.h5").stat().st_size, rel=0.01)
    assert expected["spikes"] == pytest.approx(found["spikes"], rel=0.05)
    assert expected["orthonormalisations"] == pytest.approx(found["orthonormalisations"], rel=0.35)


@pytest.mark.slow
def test_a_basis_far_beyond_this_machine(tmp_path):
    settings = {**SMALL, "network.neurons": 200000, "network.indegree": 30,
                "lyapunov.interval": 1000, "lyapunov.ends": "leading",
                "lyapunov.method": "householder"}
    basis = 8 * 200000**2
    whole = plan(INHIBITORY, 16, settings, "--memory-gb", 4)
    assert not whole["within_32_bit_limits"]
    assert basis / 16 < whole["bytes_per_rank"] < 1.2 * basis / 16
    assert basis / 4e9 < whole["least_ranks"] < 1.2 * basis / 4e9
    assert "32-bit" in the_error(run(INHIBITORY, tmp_path, settings, code=2).process)
    halves = plan(INHIBITORY, 16, {**settings, "lyapunov.ends": "", "lyapunov.method": "",
                                   "lyapunov.precision": "single"})
    assert halves["within_32_bit_limits"] and halves["ends"] == "both"
    assert basis / 64 < halves["bytes_per_rank"] < 1.2 * basis / 64


@pytest.mark.slow
@pytest.mark.parametrize("gigabytes, advice", [
    (0.19, "fit with lyapunov.ends = both; or with lyapunov.precision = single."),
    (0.12, "fit with lyapunov.ends = both and lyapunov.precision = single."),
    (0.05, "Use more ranks, or at most")])
def test_a_plan_names_the_settings_that_would_fit(gigabytes, advice):
    settings = {**SMALL, "network.neurons": 5000, "lyapunov.ends": "leading",
                "lyapunov.interval": 100}
    assert advice in call("plan", INHIBITORY, "--ranks", 1, "--memory-gb", gigabytes,
                          settings=settings).stdout


@pytest.mark.slow
def test_a_plan_estimates_what_a_pilot_will_find(tmp_path):
    settings = {**STAGGERED, "lyapunov.exponents": "dimension", "lyapunov.ends": ""}
    expected = plan(INHIBITORY, 1, settings)
    assert expected["exponents"] == pytest.approx(run(INHIBITORY, tmp_path, settings)["exponents"],
                                                  rel=0.3)
    assert expected["pilot_seconds"] > 0


@pytest.mark.slow
@pytest.mark.parametrize("source, settings", [
    (INHIBITORY, STAGGERED),
    (INPUTS / "column-small.ini", {"lyapunov.exponents": 128, "run.duration_s": 0.5,
                                   "run.warmup_spikes": 5, "drive.tolerance": 0.3})])
def test_counted_messages_match_the_model(tmp_path, source, settings):
    call("scaling", source, "-o", tmp_path / "s.csv", ranks=4, settings=settings)
    rows = rows_of(tmp_path / "s.csv")
    assert [row["ranks"] for row in rows] == ["1", "2", "4"] and rows[0]["messages"] == "0"
    for row in rows[1:]:
        assert float(row["bytes"]) == pytest.approx(float(row["model_bytes"]), rel=0.2)
        assert float(row["messages"]) == pytest.approx(float(row["model_messages"]), rel=0.35)


@pytest.mark.slow
def test_the_benchmark_against_a_release_compares_the_results(tmp_path):
    other = tmp_path / "other"
    other.write_text(f'#!/bin/sh\nexec "{PROGRAM}" "$@" --set=run.seed=2\n')
    other.chmod(0o755)
    words = [sys.executable, ROOT / "tools/bench_release.py", "--quick", PROGRAM]
    assert execute([*words, PROGRAM]).stdout.count(",True,") == 5
    assert execute([*words, other], code=1).stdout.count(",False,") == 5


def test_every_benchmark_runs(tmp_path):
    result = call("bench", "--quick", "-o", tmp_path / "b.csv", ranks=2)
    rows = rows_of(tmp_path / "b.csv")
    by_name = {row["benchmark"]: row for row in rows}
    assert len(by_name) == len(rows) == 26
    # The one figure that is no time: 64 vectors of 772 neurons, and the process that holds them.
    basis, peak = (float(by_name["memory-column"][key]) for key in ("baseline", "ours"))
    assert basis == pytest.approx(8 * 64 * 772 / 1e6, rel=0.01) and peak > basis
    for row in rows:
        assert 0 < float(row["ours"]) < float("inf") and 0 < float(row["baseline"]) < float("inf")
        assert row["sizes"] == "quick" and row["unit"] and row["baseline_method"]
        assert row["benchmark"] in result.stdout and row["blas_kernel"] in result.stdout
        assert float(row["gain"]) == pytest.approx(float(row["baseline"]) / float(row["ours"]),
                                                   rel=1e-3)
