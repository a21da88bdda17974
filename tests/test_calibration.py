"""Currents are found from rates."""

import numpy as np
import pytest

from support import INHIBITORY, INPUTS, assert_same_spikes, call, run, the_error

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


@pytest.mark.parametrize("mode", ["each", "common"])
def test_an_unreachable_rate_names_the_population(tmp_path, mode):
    # Its own excitation keeps E firing, whatever its current.
    settings = {"network.neurons": "200 50", "network.indegree": 20, "weight.E.E": 0.2,
                "weight.E.I": 0, "weight.I.E": 0, "neuron.rapidness": 1, "drive.calibrate": mode}
    result = call("calibrate", MIXED, "-o", tmp_path / "out.ini", settings=settings, code=2)
    assert "population E" in the_error(result)
    assert not (tmp_path / "out.ini").exists()
