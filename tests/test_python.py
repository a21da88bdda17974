"""The Python module and spikechaos-plot."""

import shutil
import sys

import h5py
import numpy as np
import pytest

import spikechaos
from spikechaos.paper.claims import Claims, slope
from spikechaos.plots.command import pictures
from support import INHIBITORY, INPUTS, ROOT, SMALL, call, execute, run

OBSERVED = {**SMALL, "network.neurons": "160 60", "lyapunov.exponents": 30,
            "run.record_spikes": "yes", "observe.voltage_bins": 20, "observe.traces": 5,
            "observe.trace_s": 0.1}


@pytest.fixture(scope="module")
def result(tmp_path_factory):
    return run(INPUTS / "mixed.ini", tmp_path_factory.mktemp("run"), OBSERVED)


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


def drawn(directory):
    """Each picture's axes. They are all labelled, and all can be rendered."""
    found = dict(pictures(directory))
    for figure in found.values():
        figure.draw_without_rendering()
        assert all(axes.get_ylabel() and (axes.get_xlabel() or axes.get_label() == "<colorbar>")
                   for axes in figure.axes)
    return {name: figure.axes for name, figure in found.items()}


def test_pictures_of_a_run(result):
    axes = drawn(result.directory)
    assert set(axes) == {"spectrum", "convergence", "raster", "rates", "voltages", "traces"}
    np.testing.assert_array_equal(axes["spectrum"][0].lines[0].get_ydata(), result.exponents)


def test_an_unfinished_run_with_odd_names(tmp_path):
    (tmp_path / "cells.csv").write_text("name,neurons\n$x_{$,100\nL2/3,100\n")
    call("graph", INHIBITORY, "-o", tmp_path / "edges.csv", settings=SMALL)
    run(INPUTS / "three-neurons.ini", tmp_path / "run", {
        "network.populations": tmp_path / "cells.csv", "network.edges": tmp_path / "edges.csv",
        "run.record_spikes": "yes", "run.warmup_spikes": 0, "lyapunov.warmup_spikes": 0},
        "--max-steps", 4, code=75)
    assert "UNFINISHED" in drawn(tmp_path / "run")["raster"][0].figure.texts[0].get_text()


@pytest.mark.slow
def test_pictures_of_everything_else(tmp_path):
    stable = {**SMALL, "neuron.rapidness": 1000}
    for words, settings in [
            (["sweep", INHIBITORY, "--vary", "neuron.rapidness=1,30", "--repeats", 2], SMALL),
            (["vector", INHIBITORY], SMALL), (["perturb", INHIBITORY, "--trials", 3], SMALL),
            (["fluxtubes", INHIBITORY, "--trials", 5, "--pixels", 5], stable),
            (["poincare", INPUTS / "three-neurons.ini"], {"run.duration_s": 50}),
            (["fit", "power", tmp_path / "table.csv", "--x", "neuron.rapidness", "--y",
              "lambda_max"], {}),
            (["locate", "crit", INHIBITORY, "--from", 30, "--points", 4, "--repeats", 4],
             {**SMALL, "run.duration_s": 20})]:
        call(*words, "-o", tmp_path, settings=settings)
    call("scaling", INHIBITORY, "-o", tmp_path / "ranks.csv", ranks=2, settings=SMALL)
    (tmp_path / "gain.csv").write_text(
        call("theory", "response", "--rapidness", "1,10", "--rate-hz", 5).stdout)
    (tmp_path / "notes.csv").write_bytes(b"\xff\xfe,not\nours")
    axes = drawn(tmp_path)
    assert set(axes) == {"sweep", "vector", "perturb", "fluxtubes", "poincare", "fit", "locate",
                         "ranks", "gain"}
    assert axes["gain"][0].get_legend_handles_labels()[1] == ["r = 1", "r = 10"]


@pytest.mark.parametrize("damage, words", [("empty", "nothing to draw"), ("cut", "damaged"),
                                           ("newer", "newer spikechaos")])
def test_what_cannot_be_drawn(result, tmp_path, damage, words):
    if damage != "empty":
        shutil.copy(result.directory / "results.h5", tmp_path)
        with h5py.File(tmp_path / "results.h5", "r+") as file:
            file.attrs.modify("format_version", 2)
    if damage == "cut":
        (tmp_path / "results.h5").write_bytes((tmp_path / "results.h5").read_bytes()[:3000])
    failure = execute([sys.executable, ROOT / "tools/spikechaos-plot", tmp_path], code=2)
    assert words in failure.stderr and "Traceback" not in failure.stderr


def test_claims_are_judged_by_their_errors():
    x, y = np.arange(5.0), np.array([0.1, 2.2, 3.7, 6.3, 7.9])
    (expected, _), covariance = np.polyfit(x, y, 1, cov=True)
    assert slope(x, y, np.zeros(5)) == pytest.approx((expected, np.sqrt(covariance[0, 0])))
    claims = Claims()
    for ours in ((1.1, 0.01), (1.3, 0.2), (1.3, 0.1), (np.nan, np.nan)):
        claims.value("", 1, ours)
    assert [row[3] for row in claims.rows] == [True, True, False, False]
    assert claims.rows[0][2] == "1.100 ± 0.010"
