"""Neurons from model files, against other solutions, closed forms and the built-in neurons."""

import re
import shutil

import numpy as np
import pytest

from support import (DATA, assert_agree, assert_identical, assert_same_spikes, call, circuit,
                     columns_of, in_pieces, run, slow, the_error, write_table)

CASES = DATA / "equations"
LEAKY = """[equations]
dv/dt = (1 + current - v) / tau_ms + q / tau_syn_ms  (unless refractory)
dq/dt = -q / tau_syn_ms
[spike]
threshold = v > 1
refractory = refractory_ms
[reset]
v = reset
[synapse any]
q += weight
[parameters]
current = 0
tau_ms = 10
tau_syn_ms = 1
refractory_ms = 0
reset = 0
"""
QUADRATIC = """[equations]
dv/dt = (v**2 + current) / 10
[spike]
threshold = v > 1e9
[reset]
v = -1e9
[synapse any]
v += weight
[parameters]
current = 0
"""


def alone(folder, model, settings=None, neurons=1, **options):
    """Runs neurons without synapses. The model is a shipped name or a file's text."""
    if "\n" in model:
        (folder / "own.model").write_text(model)
    source = network_of(folder, "own.model" if "\n" in model else model, {"A": neurons}, 0, 0)
    return run(source, folder / "out",
               {"run.warmup_s": 0, "lyapunov.warmup_s": 0, **(settings or {})}, **options)


def network_of(folder, model, sizes, probability, weight):
    source = circuit(folder, sizes, probability, weight)
    source.write_text(source.read_text().replace("rapidness = 10", f"model = {model}"))
    return source


def assert_solves(result, folder, seconds=1e-6, exponents=0.05):
    spikes = columns_of(folder / "expected_spikes.csv")
    expected = columns_of(folder / "expected_spectrum.csv")["exponent"]
    np.testing.assert_array_equal(result.spikes[1], spikes["neuron"])
    np.testing.assert_allclose(result.spikes[0], spikes["time_s"], rtol=0, atol=seconds)
    np.testing.assert_allclose(result.exponents[:len(expected)], expected, rtol=0, atol=exponents)


@pytest.mark.parametrize("case", ["cuba", "adex-and-coba", "tsodyks", "izhikevich", "coba-no-delay",
                                  slow("traub")])
def test_exact(tmp_path, case):
    one, four = (run(CASES / case / "exact.ini", tmp_path / grid, grid=grid)
                 for grid in ("1x1", "2x2"))
    assert_solves(one, CASES / case)
    assert_solves(four, CASES / case)
    assert_same_spikes(one, four)


def test_a_tighter_tolerance_gives_closer_spikes(tmp_path):
    case = CASES / "adex-and-coba"
    assert_solves(run(case / "exact.ini", tmp_path, {"neuron.tolerance": 1e-13}), case, 1e-10, 1e-5)


@pytest.mark.parametrize("case", ["tsodyks", "coba-no-delay"])
def test_spikes_depend_on_nothing_that_is_measured(tmp_path, case):
    source = CASES / case / "exact.ini"
    whole = run(source, tmp_path / "whole")
    for name, settings, extra in (
            ("bare", {"lyapunov.exponents": 0}, ["--kernel", "portable"]),
            ("traced", {"observe.traces": 1, "lyapunov.precision": "single"}, [])):
        assert_same_spikes(run(source, tmp_path / name, settings, *extra), whole)
    np.testing.assert_allclose(columns_of(tmp_path / "traced/spectrum.csv")["exponent"],
                               whole.exponents, atol=0.1)
    steps = whole["steps"] // 4
    assert_identical(in_pieces(source, tmp_path / "pieces", {}, steps)[0], whole)
    assert_agree(in_pieces(source, tmp_path / "moved", {}, 2 * steps, ("2x1", "1x1"))[0], whole)


def test_two_halves_give_the_leading_ends_spectrum(tmp_path):
    source = CASES / "coba-no-delay" / "exact.ini"
    settings = {"run.duration_s": 4, "lyapunov.basis": "orthogonal", "lyapunov.warmup_s": 1}
    leading = run(source, tmp_path / "leading", settings)
    both = run(source, tmp_path / "both", {**settings, "lyapunov.ends": "both"})
    np.testing.assert_allclose(both.exponents, leading.exponents, atol=1)
    assert leading.exponents.mean() == pytest.approx(leading["lambda_mean"], abs=1e-6)
    assert both.exponents.mean() == pytest.approx(leading["lambda_mean"], abs=0.1)


@pytest.mark.parametrize(
    "case, model",
    [("lif-currents", LEAKY),
     ("lif-pulses", re.sub(r" \+ q / tau_syn_ms|dq/dt.*\n", "", LEAKY).replace("q +=", "v +="))],
    ids=["currents", "pulses"])
def test_the_leaky_neuron_as_equations(tmp_path, case, model):
    shutil.copytree(DATA / case, tmp_path, dirs_exist_ok=True)
    (tmp_path / "leaky.model").write_text(model)
    (tmp_path / "start.csv").write_text(
        (tmp_path / "start.csv").read_text().replace("voltage", "v"))
    source = tmp_path / "exact.ini"
    source.write_text(source.read_text().replace("= lif",
                                                 "= leaky.model").replace("voltages", "state"))
    assert_solves(run(source, tmp_path / "out", {"neuron.tolerance": 1e-11}), tmp_path, 1e-10, 1e-4)


def test_the_theta_neuron_as_equations(tmp_path):
    """Frozen pulses make the network reliable. The two norms differ, which fades as 1 / time."""
    (tmp_path / "quadratic.model").write_text(QUADRATIC)
    write_table(tmp_path / "state.csv", "neuron,v", enumerate(np.linspace(-2, 1, 6)))
    source = network_of(tmp_path, "quadratic.model", {"A": 6}, 0.5, -0.1)
    settings = {"drive.current": 0.3, "drive.poisson_hz": 100, "drive.poisson_weight": -0.3,
                "run.state": tmp_path / "state.csv", "run.warmup_s": 0, "lyapunov.warmup_s": 0,
                "run.duration_s": 20, "network.delay_ms": 1, "neuron.tolerance": 1e-10}
    written = run(source, tmp_path / "written", settings)
    built_in = run(
        source, tmp_path / "built-in",
        {**settings, "neuron.tolerance": "", "neuron.model": "rapid-theta", "neuron.rapidness": 1})
    assert written["spikes"] > 300
    np.testing.assert_allclose(written.spikes, built_in.spikes, rtol=0, atol=1e-7)
    np.testing.assert_allclose(written.exponents, built_in.exponents, atol=0.3)


@pytest.mark.slow
@pytest.mark.parametrize("parameters, rate, exponents, within", [
    ({}, 22.315, [0, -454.1], 0.5),
    ({"a": 0.2, "b": 2, "c": -56, "d": -16, "current": -99}, 88.3, [98.8, 0], 2)])
def test_one_izhikevich_neuron(tmp_path, parameters, rate, exponents, within):
    """The chaotic one's rate scatters by 0.35 Hz between stretches of 100 s."""
    result = alone(tmp_path, "izhikevich", {
        "run.warmup_s": 1, "lyapunov.warmup_s": 1, "run.duration_s": 1000 if parameters else 100,
        **{f"parameters.{name}": value for name, value in parameters.items()}})
    assert result["rate_hz"] == pytest.approx(rate, rel=0.005)
    np.testing.assert_allclose(result.exponents, exponents, atol=within)
    assert result["neutral_exponents"] == 1


# Means and standard deviations over four graphs: of the rates, and of the transverse exponent.
NETWORKS = {
    "cuba": ({}, [5.7, 5.6, -4.6], [0.3, 0.1, 0.8]),
    "adex": ({}, [8.1, 12.4, 30], [0.8, 0.4, 5]),
}


@pytest.mark.slow
@pytest.mark.parametrize("name", NETWORKS)
def test_reference_networks(tmp_path, name):
    settings, means, deviations = NETWORKS[name]
    result = run(CASES / f"network-{name}" / "network.ini", tmp_path, settings)
    found = np.array([*result["population_rate_hz"], result["lambda_max_transverse"]])
    assert (abs(found - means) <= np.maximum(4 * np.array(deviations), 0.1 * np.abs(means))).all()


def test_a_resting_neuron_has_the_eigenvalues_of_its_flow(tmp_path):
    """Its state asks for no short steps, but its fast direction does."""
    model = "[equations]\ndv/dt = -v / 10 + w\ndw/dt = -20 * w\n[synapse any]\nv += weight\n"
    result = alone(tmp_path, model, {"run.duration_s": 0.1, "lyapunov.basis": "identity"})
    np.testing.assert_allclose(result.exponents, [-100, -20000], rtol=1e-5)


def test_an_upstroke_to_0_mv_is_no_growth(tmp_path):
    model = (
        "[equations]\ndv/dt = (-70 - v + 2 * exp((v + 50) / 2) + 25) / 10\n"
        "[spike]\nthreshold = v > 0\n[reset]\nv = -70\n[synapse any]\nv += weight\n"
        "[start]\nv = -70\n"
    )
    result = alone(tmp_path, model, {"run.duration_s": 10})
    voltages = np.linspace(-70, 0, 700001)
    times = 0.01 / (-45 - voltages + 2 * np.exp((voltages + 50) / 2))
    period = (times.sum() - times[0] / 2) * 1e-4
    np.testing.assert_allclose(np.diff(result.spikes[0]), period, rtol=1e-6)
    assert abs(result.exponents[0]) < 0.5


def test_a_reset_of_two_variables_erases_one_direction(tmp_path):
    model = ("[equations]\ndv/dt = 1 - w\ndw/dt = (v / 20 - w) / 10\ndz/dt = -z / 20 + v\n[spike]\n"
             "threshold = v > 5\n[reset]\nv = 0\nw = 0\n[synapse any]\nv += weight\n")
    result = alone(tmp_path, model, {"run.duration_s": 5, "lyapunov.warmup_s": 0.2})
    np.testing.assert_allclose(result.exponents, [0, -50, -np.inf], atol=0.5)


def test_the_time_counts_from_the_measurement(tmp_path):
    model = ("[equations]\ndv/dt = -v\n[spike]\nthreshold = sin(2 * pi * t / 7) > 0.5\n"
             "[synapse any]\nv += weight\n")
    result = alone(tmp_path, model, {"run.warmup_s": 0.0123, "lyapunov.warmup_s": 0.0041,
                                     "run.duration_s": 0.1})
    np.testing.assert_allclose(1000 * result.spikes[0], 7 / 12 + 7 * np.arange(15), atol=1e-6)
    assert result["neutral_exponents"] == 0


def test_frozen_noise_has_its_variance(tmp_path):
    """Of an Ornstein-Uhlenbeck process, and traced in two variables."""
    model = ("[equations]\ndv/dt = -v / 2 + xi\ndw/dt = -w / 2 + 3 * xi_w\n[scale]\nw = 5\n"
             "[synapse any]\nv += weight\n")
    settings = {"observe.traces": "0 1 2 3", "observe.variables": "w v", "run.duration_s": 2,
                "observe.trace_s": 2, "observe.trace_step_ms": 1, "lyapunov.exponents": 0}
    result = alone(tmp_path, model, settings, neurons=4)
    v, w = (np.array([result.dataset(f"traces/neuron_{n}.{name}") for n in range(4)])
            for name in "vw")
    np.testing.assert_allclose([v.var(), w.var()], [1, 9], rtol=0.1)
    assert abs(np.corrcoef([*v, *w]) - np.eye(8)).max() < 0.15


@pytest.mark.parametrize("rate, grid, time_ms", [
    ("w**2", "2x1", 2), ("sqrt(1.5 - w) + 1", "1x1", 2 - 2 * np.log(2))])
def test_a_neuron_that_runs_away_is_named(tmp_path, rate, grid, time_ms):
    model = f"[equations]\ndv/dt = -v\ndw/dt = {rate}\n[synapse]\nv += weight\n[start]\nw = 0.5\n"
    result = alone(tmp_path, model, neurons=2, grid=grid, code=2)
    found = re.search(r"neuron 0 .*: (\S+) ms .* variable w ", the_error(result.process))
    assert float(found[1]) == pytest.approx(time_ms, abs=1e-3)


def test_sources_are_shared_and_left_out_of_the_rates(tmp_path):
    """Each target fires 1 ms after each spike of either source."""
    (tmp_path / "relay.model").write_text(
        "[equations]\ndv/dt = -v\n[spike]\nthreshold = v > 1\n[reset]\nv = 0\n"
        "[synapse any]\nv += weight\n"
    )
    write_table(tmp_path / "spikes.csv", "time_ms,neuron", [(0, 1), (250.5, 1)])
    source = network_of(tmp_path, "P:poisson S:spikes A:relay.model", {"P": 1, "S": 1, "A": 3},
                        [[0, 0, 0], [0, 0, 0], [1, 1, 0]], 2)
    result = run(source, tmp_path / "out", {
        "drive.rate_hz": "P:400", "drive.spikes": tmp_path / "spikes.csv", "network.delay_ms": 1,
        "run.warmup_s": 0, "lyapunov.warmup_s": 0, "run.duration_s": 2}, grid="2x1")
    times, neurons = result.spikes
    sent = times[neurons < 2]
    assert times[neurons == 1].tolist() == pytest.approx([0, 0.2505], abs=1e-14)
    gaps = np.diff(times[neurons == 0])
    assert (gaps.mean(), gaps.std()) == pytest.approx((0.0025, 0.0025), rel=0.15)
    for target in (2, 3, 4):
        np.testing.assert_allclose(times[neurons == target], sent[sent < 1.999] + 0.001, atol=1e-12)
    assert result["spikes"] == (neurons >= 2).sum() == result["rate_hz"] * 3 * 2
    assert (len(result.exponents), result["neutral_exponents"]) == (3, 0)


@pytest.mark.slow
@pytest.mark.parametrize("model, weights, rates", [
    ("coba", [6, -67], [30, 40]), ("P:poisson E:izhikevich I:adex", [1, -4], [5, 15])])
def test_calibration(tmp_path, model, weights, rates):
    driven = "poisson" in model
    sizes = {"P": 50, "E": 160, "I": 40} if driven else {"E": 160, "I": 40}
    probability = [[0, 0, 0], [0.2] * 3, [0.2] * 3] if driven else 0.2
    source = network_of(tmp_path, model, sizes, probability, [1] * driven + weights)
    result = run(source, tmp_path / "out", {
        "drive.rate_hz": "P:20 " * driven + f"E:{rates[0]} I:{rates[1]}", "drive.tolerance": 0.05,
        "network.delay_ms": 1, "run.duration_s": 5, "lyapunov.exponents": 0})
    np.testing.assert_allclose(result["population_rate_hz"][driven:], rates, rtol=0.12)


def test_pilots_covariant_vectors_and_plan(tmp_path):
    source = network_of(tmp_path, "coba", {"E": 32, "I": 8}, 0.5, [6, -40])
    settings = {"network.delay_ms": 0.5, "run.duration_s": 1, "lyapunov.warmup_s": 0.5}
    piloted = run(source, tmp_path / "pilot", {**settings, "lyapunov.exponents": "dimension"})
    whole = run(source, tmp_path / "whole", {**settings, "lyapunov.vectors": 2})
    assert piloted["exponents"] < whole["exponents"] == 120
    assert piloted["kaplan_yorke"] == pytest.approx(whole["kaplan_yorke"], abs=0.2)
    assert (whole.directory / "vectors.h5").exists()
    assert "120 exponents" in call("plan", source, "--ranks", 2, settings=settings).stdout
