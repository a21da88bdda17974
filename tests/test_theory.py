"""The single-neuron theory, against reference values, closed forms and simulations."""

import csv
import io
from collections import defaultdict

import numpy as np
import pytest

from support import DATA, INHIBITORY, call, rows_of, run, the_error


def theory(topic, ranks=1, **options):
    words = [word for name, value in options.items() for word in (
        "--" + name.replace("_", "-"), ",".join(map(str, np.atleast_1d(value))))]
    rows = list(csv.DictReader(io.StringIO(call("theory", topic, *words, ranks=ranks).stdout)))
    return {name: np.array([row[name] if name == "name" else float(row[name] or "nan")
                            for row in rows]) for name in rows[0]}


# A quantity's topic, result column and further options.
QUANTITIES = {
    "rate_hz": ("rate", "rate_hz", {}),
    "isi_cv": ("rate", "cv", {}),
    "selfconsistent_I": ("current", "current", {}),
    "response_mean": ("response", "gain", {"modulate": "mean"}),
    "response_variance": ("response", "gain", {"modulate": "variance"}),
    "response_current": ("response", "gain", {"modulate": "current"}),
    "response_input_rate": ("response", "gain", {"modulate": "input-rate"}),
    "spike_spectrum_hz": ("spectrum", "power_hz", {}),
    "info_rate_bits_per_s": ("information", "bits_per_s", {}),
    "mean_lyapunov_per_s": ("mean-exponent", "lambda_mean", {}),
    "mean_lyapunov_largeK_per_s": ("mean-exponent", "lambda_mean", {"indegree": "inf"}),
}


def options_of(row):
    topic = QUANTITIES[row["quantity"]][0]
    options = {"input": row["input_model"], "rapidness": row["r"], "tau_ms": row["tau_ms"]}
    self_consistent = topic in ("current", "mean-exponent")
    if self_consistent or row["input_model"] == "shot":
        options.update(indegree=row["K"], coupling=row["J0"] or 1, rate_hz=row["nu_hz"])
    if not self_consistent:
        options.update(current=row["current"], sigma=row["sigma"])
    return tuple((name, value) for name, value in options.items() if value)


@pytest.mark.parametrize("quantity", QUANTITIES)
def test_reference_values(quantity):
    topic, column, more = QUANTITIES[quantity]
    curves = defaultdict(list)
    for row in rows_of(DATA / "theory.csv"):
        if row["quantity"] == quantity:
            curves[options_of(row)].append(row)
    assert curves
    for options, rows in curves.items():
        axis = {"band_hz" if topic == "information" else "freq_hz":
                [row["freq_hz"] for row in rows]} if rows[0]["freq_hz"] else {}
        found = theory(topic, **dict(options), **more, **axis)
        values = found[column] * np.exp(1j * found.get("phase_rad", 0))
        for row, value in zip(rows, np.broadcast_to(values, len(rows))):
            expected = float(row["value"]) * np.exp(1j * float(row["phase_rad"] or 0))
            assert abs(value / expected - 1) <= max(float(row["tolerance_rel"]), 1e-4), row


def test_a_table_of_cells(tmp_path):
    rows = [row for row in rows_of(DATA / "theory.csv") if row["input_model"] == "eif"]
    (tmp_path / "cells.csv").write_text("Name;threshold_distance_mv;slope_factor_mv\r\n" + "".join(
        f"=cell {i};{row['current']};{row['sigma']}\r\n".replace(".", ",")
        for i, row in enumerate(rows)))
    found = theory("eif", cells=str(tmp_path / "cells.csv"))
    assert found["name"][0] == "'=cell 0" and len(rows) == 12
    for i, row in enumerate(rows):
        assert found[row["quantity"][4:]][i] == pytest.approx(float(row["value"]), rel=1e-8)


@pytest.mark.parametrize("rapidness", [1, 30, 10000])
def test_without_noise(rapidness):
    currents = np.array([1e-3, 0.3, 40])
    found = theory("rate", rapidness=rapidness, current=currents, sigma=0)
    curvature = (rapidness + 1) / (2 * rapidness)
    np.testing.assert_allclose(found["rate_hz"], 100 * np.sqrt(currents / curvature) / np.pi, 1e-8)
    np.testing.assert_array_equal(found["cv"], 0)


def airy_squares(z):
    """Ai(z)^2 + Bi(z)^2, from their Taylor series."""
    even, odd, first, second = 0, 0, 1, z
    for k in range(0, 300, 3):
        even, odd = even + first, odd + second
        first, second = first * z**3 / ((k + 2) * (k + 3)), second * z**3 / ((k + 3) * (k + 4))
    even, odd = 0.3550280538878172 * even, 0.2588194037928068 * odd
    return (even - odd)**2 + 3 * (even + odd)**2


@pytest.mark.parametrize("sigma", [0.15, 1])
def test_the_theta_neuron_follows_the_airy_functions(sigma):
    currents = np.linspace(-0.3, 0.3, 7)
    interval = np.pi**2 * sigma**(-2 / 3) * airy_squares(-currents * sigma**(-4 / 3))
    found = theory("rate", rapidness=1, current=currents, sigma=sigma)
    np.testing.assert_allclose(found["rate_hz"], 100 / interval, rtol=1e-8)


WHITE = {"input": "white", "rapidness": 3, "indegree": 100, "rate_hz": 10}
SHOT = {**WHITE, "input": "shot"}


@pytest.mark.parametrize("seed", range(6))
def test_the_slowest_response_is_the_slope_of_the_rate(seed):
    generator = np.random.default_rng(seed)
    cell = {"input": ["white", "shot"][seed % 2], "rapidness": 10**generator.uniform(0, 4),
            "indegree": 10**generator.uniform(1, 3), "rate_hz": 10**generator.uniform(0, 1.5),
            "coupling": generator.uniform(0.5, 2), "tau_ms": generator.uniform(5, 20)}
    current = theory("current", **cell)["current"][0]
    rates = theory("rate", **cell, current=current + np.array([-1e-5, 0, 1e-5]))["rate_hz"]
    assert rates[1] == pytest.approx(cell["rate_hz"], rel=1e-7)
    gain = theory("response", **cell, freq_hz=1e-3)["gain"][0]
    assert gain == pytest.approx((rates[2] - rates[0]) / 2e-5, rel=1e-4)


@pytest.mark.parametrize("cell, modulate", [(WHITE, "mean"), (WHITE, "variance"),
                                            (SHOT, "current"), (SHOT, "input-rate")])
def test_the_fastest_response_meets_its_limit(cell, modulate):
    found = theory("response", **cell, modulate=modulate, freq_hz=1e6)
    ratio = found["gain"] / found["limit_gain"] * np.exp(
        1j * (found["phase_rad"] - found["limit_phase_rad"]))
    assert abs(ratio - 1) < 2e-3


@pytest.mark.slow
@pytest.mark.parametrize("cell", [WHITE, SHOT], ids=["white", "shot"])
@pytest.mark.parametrize("topic, options, columns", [
    ("rate", {}, ["rate_hz", "cv"]),
    ("density", {"voltage": "-0.5,0,0.3"}, ["density"]),
    ("mean-exponent", {}, ["lambda_mean"]),
    ("response", {"freq_hz": "5,40"}, ["gain", "phase_rad"]),
    ("response", {"freq_hz": 20, "modulate": "input-rate"}, ["gain", "phase_rad"]),
    ("spectrum", {"freq_hz": "5,15,60"}, ["power_hz"]),
], ids=lambda value: value if isinstance(value, str) else "")
def test_simulation_agrees(cell, topic, options, columns):
    assert_simulated(theory(topic, **cell, **options, neurons=1024), columns)


@pytest.mark.slow
@pytest.mark.parametrize("topic, options, columns", [
    ("response", {"freq_hz": 20, "modulate": "variance"}, ["gain", "phase_rad"]),
    ("spectrum", {"freq_hz": "5,15,25"}, ["coherence"]),
    ("information", {"band_hz": 200}, ["bits_per_s"]),
])
def test_simulation_of_white_noise_agrees(topic, options, columns):
    assert_simulated(theory(topic, **WHITE, **options, neurons=2048, ranks=2), columns)


def assert_simulated(found, columns):
    for column in columns:
        error = found[f"simulated_{column}_se"]
        assert np.all(abs(found[f"simulated_{column}"] - found[column]) < 4 * error), found
        assert np.all(error < (0.15 if column == "phase_rad" else 0.15 * abs(found[column])))


def test_a_simulation_does_not_depend_on_the_ranks():
    one, three = (theory("rate", **SHOT, neurons=40, duration_s=1, ranks=ranks) for ranks in (1, 3))
    assert one == three


def test_a_rapid_ensemble_tracks_its_stimulus_better():
    def correlation(rapidness):
        found = theory("track", rapidness=rapidness, rate_hz=10, neurons=200)
        return np.corrcoef(found["stimulus"], found["rate_hz"])[0, 1]
    assert correlation(30) > correlation(1) + 0.2


def test_the_density_adds_up():
    found = theory("density", **SHOT, voltage="-30:30:6001")
    # Far out, the density is the flux over the drift.
    tails = 0.1 * (1.5 / 30.25 + 1 / 6 / 29.75)
    assert np.trapz(found["density"], found["voltage"]) + tails == pytest.approx(1, abs=2e-4)


@pytest.mark.slow
@pytest.mark.parametrize("rapidness", [1, 10])
def test_a_network_has_the_mean_exponent(tmp_path, rapidness):
    result = run(INHIBITORY, tmp_path, {"neuron.rapidness": rapidness, "lyapunov.exponents": 0})
    expected = theory("mean-exponent", rapidness=rapidness, indegree=100, rate_hz=1)["lambda_mean"]
    assert result["lambda_mean"] == pytest.approx(expected[0], rel=0.05)
    assert result["lambda_mean_theory"] == pytest.approx(expected[0], rel=0.02)
    assert "random-matrix theory" in result.process.stdout


def test_neuron_curves():
    drift = theory("drift", rapidness=7, voltage="-0.5,-0.4999,0.5,0.5001")["dv_dt_per_ms"]
    np.testing.assert_allclose(drift, [0, -1e-5, 0, 7e-5], atol=1e-7)
    cell = {"rapidness": 7, "current": 0.2, "phase": "-3:3:6001"}
    curves = theory("phase", **cell)
    for name in ("transition", "response", "infinitesimal_response"):
        gaps = np.gradient(curves[name], curves["phase"]) - curves[name + "_slope"]
        assert np.quantile(abs(gaps), 0.99) < 1e-3 * abs(curves[name + "_slope"]).max()
    np.testing.assert_allclose(theory("phase", **cell, weight=1e-7)["response"] / 1e-7,
                               curves["infinitesimal_response"], rtol=1e-4)
    trace = theory("trace", rapidness=7, current=0.2, duration_s=2)
    intervals = np.diff(trace["time_ms"][trace["spikes"] > 0])
    np.testing.assert_allclose(intervals, 10 * np.pi / np.sqrt(0.2 * 7 / 4), atol=0.1)


def test_the_breakdown_is_where_a_pulse_spans_the_onset():
    rapidness = theory("breakdown", indegree=100, rate_hz=10)["r_breakdown"][0]
    assert (0.05 / (rapidness * (rapidness + 1) / 2))**(1 / 3) == pytest.approx(0.1)


@pytest.mark.parametrize("line, words", [
    ("rates", "not one of"),
    ("rate --current 1 --sigma 1", "--rapidness is missing"),
    ("rate --rapidness 0.5 --current 1 --sigma 1", "out of range"),
    ("rate --rapidness 1e7 --current 1 --sigma 1", "out of range"),
    ("rate --rapidness 3 --current -50 --sigma 0.01", "out of the solver's range"),
    ("rate --rapidness 3 --current 1 --sigma 1 --freq-hz 3", "no effect"),
    ("response --rapidness 3 --current 1 --sigma 0", "without noise"),
    ("response --rapidness 3 --indegree 100 --rate-hz 1 --current -1", "never fires"),
    ("response --rapidness 3 --indegree 100 --rate-hz 1 --modulate variance", "shot noise takes"),
    ("current --input shot --rapidness 3 --rate-hz 1", "--indegree"),
    ("eif --slope-factor-mv 2 --threshold-distance-mv 1", "no resting state"),
])
def test_bad_question(line, words):
    result = call("theory", *line.split(), code=2)
    assert words in the_error(result) and result.stdout == ""
