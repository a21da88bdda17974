"""Currents are found from rates."""

import re

import numpy as np
import pytest

from support import INHIBITORY, INPUTS, assert_same_spikes, call, circuit, in_pieces, run, the_error

MIXED = INPUTS / "mixed.ini"
ALONE = {"lyapunov.exponents": 0, "run.warmup_spikes": 10, "run.duration_s": 40}


@pytest.mark.parametrize("rapidness", [1, 100])
def test_each_population_gets_its_rate(tmp_path, rapidness):
    result = run(MIXED, tmp_path, {**ALONE, "network.neurons": "800 200", "network.indegree": 50,
                                   "drive.rate_hz": "E:2 I:5", "neuron.rapidness": rapidness})
    assert result["population_rate_hz"] == pytest.approx([2, 5], rel=0.02)


def test_a_common_factor_keeps_the_ratios(tmp_path):
    result = run(INPUTS / "column-small.ini", tmp_path, {**ALONE, "run.record_spikes": "no"})
    given = np.loadtxt(INPUTS / "column/populations-paper.csv", delimiter=",", skiprows=1,
                       usecols=2)
    factors = result["current"] / given
    np.testing.assert_allclose(factors, factors[0], rtol=1e-13)
    assert result["rate_hz"] == pytest.approx(3, rel=0.02)


@pytest.mark.quick
def test_uncoupled_neurons_get_the_closed_form_current(tmp_path):
    result = run(INHIBITORY, tmp_path, {**ALONE, "network.neurons": 200, "network.coupling": 0,
                                        "drive.rate_hz": 7, "drive.current": 5,
                                        "drive.calibrate": "each"})
    assert result["current"] == pytest.approx([(np.pi * 7 * 0.01) ** 2 * 0.55], rel=0.03)


def test_a_calibrated_input_gives_the_same_run(tmp_path):
    source, fixed = INPUTS / "column-small.ini", tmp_path / "elsewhere; #1" / "fixed.ini"
    settings = {"network.scale": 0.005, "run.duration_s": 1, "lyapunov.exponents": 0}
    fixed.parent.mkdir()
    call("calibrate", source, "-o", fixed, ranks=2, settings=settings)
    result = run(fixed, tmp_path / "fixed")
    assert "calibration" not in result.process.stderr
    assert_same_spikes(result, run(source, tmp_path / "direct", settings))


def test_a_purely_excitatory_network(tmp_path):
    source = circuit(tmp_path, {"E": 200}, 0.1, 0.02)
    result = run(source, tmp_path / "out", {**ALONE, "neuron.rapidness": 3, "drive.rate_hz": 1})
    assert result["current"] == pytest.approx([0.00032], rel=0.1)
    assert result["rate_hz"] == pytest.approx(1, rel=0.04)


def test_a_large_network_in_bursts(tmp_path):
    """A short round holds one or two of its bursts."""
    result = run(circuit(tmp_path, {"E": 2000}, 0.01, 0.02), tmp_path / "out", {
        **ALONE, "neuron.rapidness": 3, "drive.rate_hz": 1, "drive.tolerance": 0.04,
        "run.warmup_spikes": 20, "run.record_spikes": "no"})
    assert result["rate_hz"] == pytest.approx(1, rel=0.06)


def test_rates_that_drift_during_the_warm_up(tmp_path):
    """These neurons take longer to synchronise than a first round settles, and slow down by 4%."""
    result = run(circuit(tmp_path, {"E": 1000}, 0.02, 0.0015), tmp_path / "out", {
        **ALONE, "neuron.rapidness": 30, "drive.rate_hz": 5, "run.warmup_spikes": 100,
        "run.record_spikes": "no"})
    assert result["rate_hz"] == pytest.approx(5, rel=0.02)


PAIR = {**ALONE, "neuron.rapidness": 3, "drive.rate_hz": "1 2", "drive.tolerance": 0.05,
        "run.duration_s": 200, "run.record_spikes": "no"}


@pytest.mark.slow
def test_two_excitatory_populations_that_tend_to_fire_together(tmp_path):
    source = circuit(tmp_path, {"A": 100, "B": 100}, [[0.1, 0.02], [0.02, 0.1]], 0.02)
    whole = run(source, tmp_path / "whole", PAIR)
    assert whole["population_rate_hz"] == pytest.approx([1, 2], rel=0.08)
    pieces, _ = in_pieces(source, tmp_path / "pieces", PAIR, whole["steps"] // 5)
    assert_same_spikes(pieces, whole)


@pytest.mark.slow
def test_rates_that_lie_within_a_jump_are_refused(tmp_path):
    source = circuit(tmp_path, {"A": 200, "B": 200}, [[0, 0.1], [0.1, 0]], 0.02)
    result = call("calibrate", source, "-o", tmp_path / "out.ini", code=2,
                  settings={**PAIR, "neuron.rapidness": 10})
    low, high = re.search(r"no steady state.* at (\S+) to (\S+) times", the_error(result)).groups()
    assert float(low) < 0.2 and float(high) > 1.8


@pytest.mark.slow
def test_four_cell_types(tmp_path):
    """The currents are those of a separate prototype, on a graph of its own."""
    result = run(INPUTS / "four-types.ini", tmp_path, {**ALONE, "drive.tolerance": 0.05})
    assert result["current"] == pytest.approx([1.38, 0.27, -0.18, 0.03], abs=0.03)
    assert result["population_rate_hz"] == pytest.approx([3, 12, 5, 6], rel=0.08)


@pytest.mark.slow
@pytest.mark.parametrize("sizes, groups", [([40] * 20, 0), (range(30, 50), "1 " * 20 + "0")])
def test_clusters_share_one_current(tmp_path, sizes, groups):
    probability, weight = np.full((21, 21), 0.5), np.full((21, 21), 0.04)
    probability[:20, :20] = 0.18 + 0.32 * np.eye(20)
    weight[:20, :20], weight[:, 20] = 0.03 + 0.05 * np.eye(20), -0.14
    source = circuit(tmp_path, {**{f"E{c}": size for c, size in enumerate(sizes)}, "I": 200},
                     probability, weight)
    result = run(source, tmp_path / "out", {
        **ALONE, "run.duration_s": 10, "drive.rate_hz": "3 " * 20 + "6", "drive.tolerance": 0.04,
        "drive.current_group": groups})
    rates = result["population_rate_hz"]
    assert len(set(result["current"][:20])) == 1 and len(set(result["current"])) == 2
    assert [np.average(rates[:20], weights=sizes), rates[20]] == pytest.approx([3, 6], rel=0.06)
    assert "calibrated" not in " ".join(result["warnings"])


@pytest.mark.slow
def test_a_hundred_populations(tmp_path):
    rates = np.random.default_rng(1).uniform(2, 6, 100).round(1)
    source = circuit(tmp_path, {f"p{s}": 20 for s in range(100)}, 0.025, -0.1)
    result = run(source, tmp_path / "out", {**ALONE, "drive.rate_hz": " ".join(map(str, rates)),
                                            "drive.tolerance": 0.06})
    assert np.std(result["population_rate_hz"] / rates) < 0.05


def test_outside_input_can_need_a_negative_current(tmp_path):
    result = run(circuit(tmp_path, {"I": 100}, 0.2, -0.1), tmp_path / "out", {
        **ALONE, "run.duration_s": 10, "drive.rate_hz": 10, "drive.tolerance": 0.05,
        "drive.poisson_hz": 500, "drive.poisson_weight": 0.1})
    assert result["current"][0] < 0 and result["rate_hz"] == pytest.approx(10, rel=0.05)


@pytest.mark.parametrize("weight, mode, cause", [
    ([[0, -0.3], [-0.3, 0]], "each", "A and B inhibit each other"),
    ([[0.3, 0], [0, 0]], "common", "too much even without currents")])
def test_a_failure_gives_its_cause_and_the_best_round(tmp_path, weight, mode, cause):
    source = circuit(tmp_path, {"A": 60, "B": 40}, 0.5, weight)
    result = call("calibrate", source, "-o", tmp_path / "out.ini", ranks=2, code=2, settings={
        "neuron.rapidness": 1, "drive.rate_hz": 5, "drive.calibrate": mode, "drive.tolerance": 0.2})
    assert cause in the_error(result)
    assert re.search(r"best round.*\n.*\n +A +5 +\S+ +\S+\n +B +5 ", result.stderr)
    assert not (tmp_path / "out.ini").exists()
