"""The Python module, and the arithmetic of the paper's figures."""

import numpy as np
import pytest

import spikechaos
from spikechaos.paper import three_neurons
from spikechaos.paper.claims import Claims, slope
from support import INPUTS, SMALL, run

OBSERVED = {**SMALL, "network.neurons": "160 60", "lyapunov.exponents": 30,
            "run.record_spikes": "yes"}


@pytest.fixture(scope="module")
def result(tmp_path_factory):
    return run(INPUTS / "mixed.ini", tmp_path_factory.mktemp("run"), OBSERVED)


@pytest.mark.quick
def test_load(result):
    loaded = spikechaos.load(result.directory)
    assert loaded.summary == result.summary
    assert loaded.slices == {"E": slice(0, 160), "I": slice(160, 220)}
    np.testing.assert_array_equal(loaded.exponents, result.exponents)
    np.testing.assert_array_equal(loaded.history[-1], result.exponents)
    np.testing.assert_array_equal(loaded.spikes(), result.spikes)
    assert loaded.rate_hz[160:].mean() == pytest.approx(result["population_rate_hz"][1])


def test_neo_spike_trains(result):
    pytest.importorskip("neo")
    trains, (times, neurons) = spikechaos.load(result.directory).spike_trains(), result.spikes
    assert trains[163].annotations == {"population": "I", "node_id": 3} and trains[0].t_stop == 1
    for neuron, train in enumerate(trains):
        np.testing.assert_array_equal(train.rescale("s").magnitude, times[neurons == neuron])


def test_claims_are_judged_by_their_errors():
    x, y = np.arange(5.0), np.array([0.1, 2.2, 3.7, 6.3, 7.9])
    (expected, _), covariance = np.polyfit(x, y, 1, cov=True)
    assert slope(x, y, np.zeros(5)) == pytest.approx((expected, np.sqrt(covariance[0, 0])))
    claims = Claims()
    for ours in ((1.1, 0.01), (1.3, 0.2), (1.3, 0.1), (np.nan, np.nan)):
        claims.value("", 1, ours)
    assert [row[3] for row in claims.rows] == [True, True, False, False]
    assert claims.rows[0][2] == "1.100 ± 0.010"


def test_the_second_method_for_three_neurons():
    """Against 64 runs of 10^7 spikes that carried a tangent vector, in a separate C program."""
    exponents, rates = three_neurons.measure(100, 3000)
    assert exponents.mean() == pytest.approx(4.77, abs=0.25)
    assert rates.mean() == pytest.approx(29.13, abs=0.15)
