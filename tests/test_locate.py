"""locate and fit."""

import numpy as np
import pytest

import spikechaos
from spikechaos.plots.command import pictures
from support import (ENVIRONMENT, INHIBITORY, INPUTS, PROGRAM, SMALL, Run, call, experiment, run,
                     the_error)


def fit(folder, law, x, y, errors=None):
    columns = {"N": x, "value": y, **({} if errors is None else {"value_se": errors})}
    np.savetxt(folder / "table.csv", np.column_stack(list(columns.values())), delimiter=",",
               header=",".join(columns))
    return experiment("fit", law, folder / "table.csv", "--x", "N", "--y", "value", "-o", folder,
                      "--fresh")


X = np.geomspace(100, 1e6, 9)


@pytest.mark.parametrize("law, truth", [
    ("power", {"factor": 3, "exponent": 0.4}), ("power", {"factor": -2e5, "exponent": -1.3}),
    ("limit", {"factor": -400, "exponent": -0.3, "limit": 150})])
def test_a_fit_finds_its_law_and_its_errors(tmp_path, law, truth):
    exact = truth.get("limit", 0) + truth["factor"] * X**truth["exponent"]
    found = fit(tmp_path, law, X, exact)
    assert {key: found[key] for key in truth} == pytest.approx(truth, rel=1e-7)
    errors, power = 0.01 * abs(exact), X**truth["exponent"]
    slopes = np.array([power, truth["factor"] * power * np.log(X), X**0][:len(truth)]) / errors
    expected = np.sqrt(np.diag(np.linalg.inv(slopes @ slopes.T)))
    found = fit(tmp_path, law, X, exact, errors)
    assert [found[key + "_se"] for key in truth] == pytest.approx(expected, rel=1e-5)


def test_the_neutral_exponent_decays(tmp_path):
    call("sweep", INHIBITORY, "-o", tmp_path, "--repeats", 4, "--repeat-over", "state", settings={
        **SMALL, "network.neurons": 20, "network.indegree": 10, "run.duration_s": 64})
    runs = sorted(tmp_path.glob("point/repeat-*"))
    found = experiment("fit", "neutral", *runs, "-o", tmp_path)
    histories = [Run(directory).dataset("history/exponents") for directory in runs]
    neutral = [abs(history[:, abs(history[-1]).argmin()]) for history in histories]
    np.testing.assert_allclose(found.table()["y"], np.mean(neutral, axis=0))
    assert -1.3 < found["exponent"] < -0.4


@pytest.mark.parametrize("law, text, words", [
    ("power", "N,value\n1,1\n1,2\n", "2 or more different x"),
    ("power", "N,value\n1,1\n0,2\n", "table.csv:3"),
    ("power", "N,other\n1,1\n", "no column 'value'"),
    ("limit", "N,value\n1,1\n2,4\n3,9\n4,16\n", "no limit"),
])
def test_bad_fit(tmp_path, law, text, words):
    (tmp_path / "table.csv").write_text(text)
    assert words in the_error(call("fit", law, tmp_path / "table.csv", "--x", "N", "--y", "value",
                                   "-o", tmp_path, code=2))


@pytest.mark.slow
def test_the_end_of_chaos(tmp_path):
    found = experiment("locate", "crit", INPUTS / "locate.ini", "-o", tmp_path, "--from", 50,
                       "--points", 5, ranks=2)
    assert found["r_crit"] == pytest.approx(203, rel=0.15) and found["r_crit_se"] < 20


def test_a_peak_is_found_resumed_and_tabulated(tmp_path):
    arguments = ["peak", INHIBITORY, "-o", tmp_path, "--to", 100, "--points", 5, "--repeats", 3,
                 "--vary", "neuron.tau_ms=10,20"]
    settings = {**SMALL, "run.duration_s": 8}
    call("locate", *arguments, "--walltime", "0.01s", settings=settings, code=75)
    found = experiment("locate", *arguments, settings=settings, ranks=2)
    table, scan = found.table(), found.table("scan")
    fine = scan[(scan["pass"] == "fine") & (scan["neurontau_ms"] == 10)]
    cubic = np.polynomial.Polynomial.fit(np.log(fine["rapidness"]), fine["lambda_max"], 3)
    place = np.log(table["r_peak"][0])
    assert abs(cubic.deriv()(place)) < 1e-6 and cubic.deriv(2)(place) < 0
    assert table["lambda_max"][0] == pytest.approx(cubic(place))
    # Doubling tau only halves the pace.
    assert table["lambda_max"][1] == pytest.approx(table["lambda_max"][0] / 2, rel=0.1)


@pytest.mark.slow
def test_the_vector_localises_past_the_peak(tmp_path):
    found = experiment("locate", "localisation", INPUTS / "vector.ini", "-o", tmp_path, "--to", 30,
                       "--points", 4, "--repeats", 2, "--scales", "1,4", ranks=2,
                       settings={"run.warmup_spikes": 10, "drive.tolerance": 0.05})
    assert found.table("scan")["alpha"][0] > 0.2 and 3 < found["r_localisation"] < 20


@pytest.mark.parametrize("landmark", ["crit", "peak"])
def test_a_bracket_without_the_landmark(tmp_path, landmark):
    result = call("locate", landmark, INHIBITORY, "-o", tmp_path, "--to", 2, "--points", 4,
                  "--repeats", 2, settings={**SMALL, "run.duration_s": 4}, code=2)
    assert f"no r_{landmark} between r = 1 and 2" in the_error(result)


def test_leaky_neurons_have_no_rapidness_to_locate(tmp_path):
    result = call("locate", "peak", INPUTS / "fluxtubes-lif.ini", "-o", tmp_path / "out", code=2)
    assert "neuron.model: locate searches for a rapidness" in the_error(result)
    assert not (tmp_path / "out").exists()


@pytest.mark.slow
def test_the_onset_of_chaos_over_another_key(tmp_path, monkeypatch):
    monkeypatch.setattr("os.environ", {**ENVIRONMENT, "SPIKECHAOS": str(PROGRAM)})
    source = INPUTS / "fluxtubes-lif.ini"
    found = spikechaos.locate(source, tmp_path, key="tau_syn_ms", between=(3, 30), points=4,
                              repeats=3, progress=False)
    onset = found.summary["crit"]
    assert found.summary["chaotic"] == "above" and found.summary["crit_se"] < onset / 4
    below, above = (run(source, tmp_path / str(factor), {
        "neuron.tau_syn_ms": factor * onset, "lyapunov.exponents": 2, "run.duration_s": 3})
        for factor in (0.6, 1.7))
    assert below["lambda_max_transverse"] < 0 < above["lambda_max_transverse"]
    assert dict(pictures(tmp_path))["locate"].axes[0].get_xlabel() == "synaptic τ (ms)"


@pytest.mark.slow
@pytest.mark.parametrize("arguments, words", [
    ("crit --key neuron.tau_syn --from 1 --to 2", "did you mean neuron.tau_syn_ms"),
    ("crit --key neuron.model --from 1 --to 2", "not a number"),
    ("crit --key neuron.tau_syn_ms --to 2", "needs --from and --to"),
    ("crit --key neuron.tau_syn_ms --from -1 --to 2", "tau_syn_ms"),
    ("peak --key neuron.tau_syn_ms --from 1 --to 2", "is for locate crit"),
    ("crit --key neuron.reset --from -0.2 --to 0.1 --points 4 --repeats 2",
     "no edge of chaos between neuron.reset = -0.2 and 0.1"),
    ("crit --key network.neurons --from 99 --to 101 --points 4 --repeats 2",
     "between network.neurons = 99 and 102"),
], ids=lambda value: value[-24:])
def test_a_bad_key_or_bracket(tmp_path, arguments, words):
    landmark, *options = arguments.split()
    assert words in the_error(call("locate", landmark, INPUTS / "fluxtubes-lif.ini", "-o", tmp_path,
                                   *options, code=2))
    assert ("between" in words) == any(tmp_path.glob("**/results.h5"))
