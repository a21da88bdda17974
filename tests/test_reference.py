"""Against values that were obtained independently; data/README.md says how."""

import numpy as np
import pytest

from support import DATA, INHIBITORY, INPUTS, call, rows_of, run, slow


@pytest.mark.quick
@pytest.mark.parametrize("method", ["gram-schmidt", "householder", "lu"])
@pytest.mark.parametrize("grid", ["1x1", slow("2x1"), slow("1x2"), "2x2", slow("3x2")])
@pytest.mark.parametrize("case", ["exact", "exact-populations", "below-rheobase"])
def test_exact_solution(tmp_path, case, grid, method):
    result = run(DATA / case / "exact.ini", tmp_path, {"lyapunov.method": method}, grid=grid)
    spikes = np.loadtxt(DATA / case / "expected_spikes.csv", delimiter=",", skiprows=1)
    spectrum = np.loadtxt(DATA / case / "expected_spectrum.csv", delimiter=",", skiprows=1)
    times, neurons = result.spikes
    np.testing.assert_array_equal(neurons, spikes[:, 1])
    np.testing.assert_allclose(times, spikes[:, 0], rtol=0, atol=1e-10)
    np.testing.assert_allclose(result.exponents, spectrum[:, 1], rtol=0, atol=1e-6)


@pytest.mark.slow
@pytest.mark.parametrize("row", rows_of(DATA / "networks.csv"), ids=lambda row: row["case"])
def test_independent_implementation(tmp_path, row):
    model, *pairs = row["case"].split()
    keys = {"N": "network.neurons", "K": "network.indegree", "r": "neuron.rapidness",
            "current": "drive.current", "epsilon": "network.epsilon", "eta": "network.eta"}
    settings = {keys[name]: value.replace("/", " ")
                for name, value in (pair.split("=") for pair in pairs)}
    call("sweep", INHIBITORY, "-o", tmp_path, "--repeats", 2, ranks=2, settings={
        **settings, "network.model": model, "drive.rate_hz": "",
        "run.duration_s": row["duration_s"]})
    runs = rows_of(tmp_path / "runs.csv")
    for key in ("rate_hz", "lambda_max", "lambda_mean", "entropy_bits_per_spike", "kaplan_yorke"):
        ours = np.mean([float(one[key]) for one in runs])
        deviation = float(row[key + "_sd"])
        assert ours == pytest.approx(float(row[key]), abs=4 * deviation, rel=0.01), key
    assert {one["warnings"] for one in runs} == {""}


@pytest.mark.slow
@pytest.mark.parametrize("neurons, indegree, rapidness, current, expected", [
    (200, 50, 1, 0.327078, (5, 29.0, -18.8, 0.735, 0.482)),
    (200, 50, 10, 0.298577, (5, 50.5, -32.4, 0.178, 0.103)),
    (500, 100, 1, 0.066627, (1, 19.2, -21.5, 0.946, 0.188)),
])
def test_lequipe(tmp_path, neurons, indegree, rapidness, current, expected):
    result = run(INHIBITORY, tmp_path, {
        "network.neurons": neurons, "network.indegree": indegree, "neuron.rapidness": rapidness,
        "drive.current": current, "drive.rate_hz": "", "run.duration_s": 20})
    found = (result["rate_hz"], result["lambda_max"], result["lambda_mean"],
             result["entropy_bits_per_spike"], result["kaplan_yorke"] / neurons)
    assert found == pytest.approx(expected, rel=0.1)


@pytest.mark.slow
def test_tenth_of_the_column(tmp_path):
    """The values are those of a separate prototype, on a graph of its own."""
    result = run(INPUTS / "column-tenth.ini", tmp_path,
                 {"lyapunov.exponents": 16, "run.duration_s": 4})
    assert result["current"] == pytest.approx(
        [0.0432, 0.1058, 0.2628, 0.2118, 0.2167, 0.2327, 0.3642, 0.3044], rel=0.05)
    assert result["lambda_max"] == pytest.approx(314, rel=0.05)
    assert result["lambda_mean"] == pytest.approx(-56.2, rel=0.05)
    assert result["warnings"] == []


def test_uncoupled_neurons_fire_at_the_closed_form_rate(tmp_path):
    result = run(INHIBITORY, tmp_path, {
        "network.neurons": 20, "network.indegree": 5, "network.coupling": 0, "drive.rate_hz": "",
        "drive.current": 0.2, "neuron.rapidness": 4, "run.record_spikes": "yes"})
    times, neurons = result.spikes
    period = np.pi * 0.01 / np.sqrt(0.2 / (5 / 8))
    np.testing.assert_allclose(np.diff(times[neurons == 3]), period, rtol=1e-11)
    np.testing.assert_allclose(result.exponents, 0, atol=1e-9)
