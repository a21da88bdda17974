"""What a run observes beside its spectrum, and the model's scale invariances."""

import numpy as np
import pytest

import spikechaos
from spikechaos.plots.activity import traces
from spikechaos.plots.style import page
from support import (INHIBITORY, INPUTS, SMALL, columns_of, in_pieces, run, slow, the_error,
                     write_table)

OBSERVED = {**SMALL, "observe.voltage_bins": 30, "observe.traces": "3 150",
            "observe.trace_s": 0.6, "observe.trace_step_ms": 0.5}
UNCOUPLED = {**OBSERVED, "network.coupling": 0, "lyapunov.exponents": 0, "neuron.rapidness": 1,
             "run.record_spikes": "yes", "run.duration_s": 20}


def test_voltages_of_uncoupled_neurons(tmp_path):
    result = run(INHIBITORY, tmp_path, UNCOUPLED, grid="2x1")
    root, (times, neurons) = np.sqrt(0.3), result.spikes
    histogram, traces = columns_of(tmp_path / "voltages.csv"), columns_of(tmp_path / "traces.csv")
    np.testing.assert_allclose(histogram["density"],
                               root / np.pi / (histogram["voltage"]**2 + 0.3), rtol=0.03)
    wait = 1000 * times[neurons == 150][0] - traces["time_ms"]
    np.testing.assert_allclose(traces["neuron_150"], root / np.tan(root * wait / 10), rtol=1e-6)
    np.testing.assert_array_equal(result.dataset("traces/neuron_3"), traces["neuron_3"])


def test_neurons_in_step_are_fully_synchronous(tmp_path):
    (tmp_path / "phases.csv").write_text("neuron,phase\n" + "".join(f"{i},1\n" for i in range(200)))
    result = run(INHIBITORY, tmp_path / "run", {**UNCOUPLED, "run.phases": tmp_path / "phases.csv"})
    assert result["synchrony"] == pytest.approx(1)


@pytest.mark.slow
def test_synchrony_falls_with_the_root_of_the_size(tmp_path):
    small, large = (run(INPUTS / "vector.ini", tmp_path / str(size), {
        "network.neurons": size, "neuron.rapidness": 10, "lyapunov.exponents": 0,
        "run.warmup_spikes": 20})["synchrony"] for size in (1000, 16000))
    assert small == pytest.approx(0.095, rel=0.1) and large == pytest.approx(small / 4, rel=0.15)


@pytest.mark.parametrize("exponents, grid", [slow(1, "1x1"), (40, "1x1"), (40, "2x2")])
def test_observers_survive_checkpoints_and_change_no_spike(tmp_path, exponents, grid):
    plain = run(INHIBITORY, tmp_path / "plain", {**SMALL, "lyapunov.exponents": 1})
    whole = run(INHIBITORY, tmp_path / "whole", {**OBSERVED, "lyapunov.exponents": 1})
    settings = {**OBSERVED, "lyapunov.exponents": exponents}
    broken, states = in_pieces(INHIBITORY, tmp_path / "broken", settings, 1 + exponents // 2,
                               [grid])
    assert "measurement" in states
    assert broken["spike_digest"] == plain["spike_digest"]
    for key in ("synchrony", "participation_ratio"):
        assert broken[key] == pytest.approx(plain[key], rel=1e-7)
    for name in ("voltages.csv", "traces.csv"):
        assert (broken.directory / name).read_text() == (whole.directory / name).read_text()
        assert not (plain.directory / name).exists()


@pytest.mark.parametrize("settings, words", [
    ({"observe.traces": "3 200"}, "out of range"),
    ({"observe.trace_s": 1}, "without observe.traces"),
    ({"observe.voltage_bins": 5, "observe.voltage_to": -2}, "empty"),
])
def test_bad_observer(tmp_path, settings, words):
    assert words in the_error(run(INHIBITORY, tmp_path, {**SMALL, **settings}, code=2).process)


# Factors on J0, the current and tau, and what they do to all times. Powers of two round alike.
@pytest.mark.parametrize("coupling, current, tau, slowing", [(2, 4, 1, 0.5), (4, 16, 4, 1),
                                                             (1, 1, 8, 8)])
def test_scale_invariance(tmp_path, coupling, current, tau, slowing):
    settings = {**SMALL, "run.record_spikes": "yes", "lyapunov.warmup_spikes": 1}
    plain = run(INHIBITORY, tmp_path / "plain", settings)
    scaled = run(INHIBITORY, tmp_path / "scaled", {
        **settings, "network.coupling": coupling, "drive.current": 0.3 * current,
        "neuron.tau_ms": 10 * tau, "run.duration_s": slowing})
    np.testing.assert_array_equal(scaled.spikes[1], plain.spikes[1])
    np.testing.assert_allclose(scaled.spikes[0], slowing * plain.spikes[0], rtol=1e-14)
    np.testing.assert_allclose(scaled.exponents * slowing, plain.exponents, atol=1e-5)


def test_traced_neurons_of_any_name(tmp_path):
    """Alone, a neuron fires at sqrt(current) / (pi tau), which tells the traces apart."""
    names = ["L2/3e_1", "/", "50%2F", "$x^$", "é;#", "AVA left", "AVA, #2", 'a "b"']
    write_table(tmp_path / "cells.csv", "neuron,current",
                [(name, n * n) for n, name in enumerate(names, 1)])
    write_table(tmp_path / "edges.csv", "source,target,weight", [(*names[:2], 0)])
    (tmp_path / "in.ini").write_text(
        "[network]\nmodel = populations\ncells = cells.csv\nedges = edges.csv\n"
        "[neuron]\nrapidness = 1\n[run]\nduration_s = 0.2\n")
    run(tmp_path / "in.ini", tmp_path / "out", {"observe.traces": " ".join(names)})
    run(tmp_path / "out/resolved.ini", tmp_path / "out", {"run.duration_s": 1})
    loaded, table = spikechaos.load(tmp_path / "out"), tmp_path / "out/traces.csv"
    for n, name in enumerate(names, 1):
        trace = loaded.traces[f"neuron_{name}"]
        assert (np.diff(trace) < 0).sum() == pytest.approx(100 * n / np.pi, abs=1)
        np.testing.assert_array_equal(trace, spikechaos.read_table(table)[f"neuron_{name}"])
    figure, (axes,) = page()
    traces(axes, loaded, len(names))
    figure.draw_without_rendering()
    assert set(axes.get_legend_handles_labels()[1]) == {f"neuron {name}" for name in names}
