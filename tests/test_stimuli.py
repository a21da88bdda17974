"""Signals, noise, tables that repeat, and what a run finds over their cycle."""

import numpy as np
import pytest

import spikechaos
from spikechaos.plots.run import pictures
from support import (PROGRAM, assert_agree, assert_identical, circuit, columns_of, in_pieces, run,
                     slow, the_error, write_table)

NEURONS = 8
MODELS = {
    "theta": {"drive.current": 0.4},
    "theta with delays": {"drive.current": 0.4, "network.delay_ms": 0.7},
    "lif": {
        "neuron.model": "lif", "neuron.rapidness": "", "neuron.tau_syn_ms": 2, "drive.current": 0.4,
        "network.delay_ms": 0.7
    },
    "cuba": {"neuron.model": "cuba", "neuron.rapidness": "", "drive.current": 3},
}
AT_ONCE = {
    "run.warmup_s": 0, "lyapunov.warmup_s": 0, "run.duration_s": 0.2, "lyapunov.exponents": 3
}


def driven(folder, signals, gains, **keys):
    names = ",".join("ab"[:np.shape(signals)[1] - 1])
    return {"drive.signals": write_table(folder / "signals.csv", f"time_ms,{names}", signals),
            "drive.gains": write_table(folder / "gains.csv", f"neuron,{names}", gains), **keys}


def assert_close_runs(one, other):
    np.testing.assert_allclose(one.spikes, other.spikes, rtol=0, atol=1e-8)
    np.testing.assert_allclose(one.exponents, other.exponents, atol=1e-3)


@pytest.mark.parametrize("model", MODELS)
def test_signals_that_repeat_equal_a_table_of_steps(tmp_path, model):
    generator = np.random.default_rng(1)
    source, settings = circuit(tmp_path, {"A": NEURONS}, 0.4, -0.1), {**AT_ONCE, **MODELS[model]}
    times = np.array([0, 3.1, 11, 11.05, 29])
    values, gains = generator.normal(0, 0.2, (5, 2)), generator.normal(0, 1, (NEURONS, 2))
    tables = driven(tmp_path, np.c_[times, values], [(n, *row) for n, row in enumerate(gains)])
    repeated = run(source, tmp_path / "repeated", {**settings, **tables, "drive.period_ms": 37})
    steps = [(time + 37 * period, neuron, settings["drive.current"] + row @ gains[neuron])
             for period in range(6) for time, row in zip(times, values)
             for neuron in range(NEURONS)]
    table = write_table(tmp_path / "steps.csv", "time_ms,neuron,current", steps)
    stepped = run(source, tmp_path / "stepped", {**settings, "drive.steps": table})
    assert repeated["spikes"] > 20 and repeated["neutral_exponents"] == 0
    assert_close_runs(repeated, stepped)


def test_all_tables_repeat_and_act_in_the_warmups(tmp_path):
    """A warm-up is made up to whole periods, so its run is the later part of one without."""
    source = circuit(tmp_path, {"S": 1, "A": NEURONS}, [[0, 0], [1, 0.4]], [[0, 0], [3, -1]])
    tables = {"pulses": ("time_ms,neuron,weight", [(0, 2, 4), (12.5, 3, -2)]),
              "steps": ("time_ms,neuron,current", [(5, 1, 8), (21, 1, 1)]),
              "spikes": ("time_ms,neuron", [(0, 0), (17.3, 0)])}

    def settings(periods):
        keys = {**AT_ONCE, "neuron.model": "S:spikes A:cuba", "neuron.rapidness": "",
                "drive.current": "A:3", "lyapunov.exponents": 0, "network.delay_ms": 0.5}
        for name, (header, rows) in tables.items():
            keys[f"drive.{name}"] = write_table(tmp_path / f"{name}{periods}.csv", header, [
                (time + 30 * period, *rest) for period in range(periods) for time, *rest in rows])
        return keys

    times, neurons = run(source, tmp_path / "written out",
                         {**settings(10), "run.duration_s": 0.28}).spikes
    repeated = run(source, tmp_path / "repeated", {
        **settings(1), "drive.period_ms": 30, "run.warmup_s": 0.05, "lyapunov.warmup_s": 0.01,
        "run.duration_s": 0.19})
    later = times > 0.09 - 1e-12
    np.testing.assert_allclose(repeated.spikes, (times[later] - 0.09, neurons[later]), atol=1e-8)


def test_noise_has_its_size_and_its_step(tmp_path):
    """A leaky neuron far below its threshold filters it."""
    source = circuit(tmp_path, {"A": 2, "B": 2}, 0, 0)
    result = run(
        source, tmp_path / "out", {
            **AT_ONCE, "neuron.model": "lif", "neuron.rapidness": "", "neuron.tau_ms": 1,
            "drive.current": -9, "drive.noise_sd": "0.5 0", "drive.noise_step_ms": 0.4,
            "run.duration_s": 4, "run.warmup_s": 0.05, "observe.traces": "0 1 2",
            "observe.trace_s": 4, "observe.trace_step_ms": 0.8
        })
    first, second, quiet = (result.dataset(f"traces/neuron_{n}") for n in range(3))
    np.testing.assert_allclose([first.var(), second.var()], 0.25 * np.tanh(0.2), rtol=0.1)
    assert abs(np.corrcoef(first, second)[0, 1]) < 0.08 and np.ptp(quiet) < 1e-9


@pytest.mark.parametrize("model", ["lif", "cuba", slow("theta")])
def test_a_driven_run_is_the_same_on_a_grid_and_in_pieces(tmp_path, model):
    source = circuit(tmp_path, {"A": NEURONS}, 0.4, -0.1)
    settings = {
        **AT_ONCE, **MODELS[model],
        **driven(tmp_path, [(2, 0.3), (9, -0.3)], [(0, 1), (5, -1)]), "drive.period_ms": 20,
        "drive.noise_sd": 0.5, "observe.cycle_bins": 5, "run.warmup_s": "", "run.warmup_spikes": 1
    }
    whole = run(source, tmp_path / "whole", settings)
    pieces = in_pieces(source, tmp_path / "pieces", settings, whole["steps"] // 3)[0]
    assert_identical(pieces, whole)
    assert len({(one.directory / "cycle.csv").read_text() for one in (pieces, whole)}) == 1
    assert_agree(run(source, tmp_path / "grid", settings, grid="2x1"), whole)
    cycle, times = columns_of(whole.directory / "cycle.csv"), whole.spikes[0]
    counts = np.histogram(times, np.arange(51) * 0.004)[0].reshape(10, 5) / NEURONS / 0.004
    np.testing.assert_allclose(cycle["rate_hz"], counts.mean(axis=0))
    np.testing.assert_allclose(cycle["rate_hz_se"],
                               counts.std(axis=0, ddof=1) / np.sqrt(10), atol=1e-9)
    assert cycle["local_exponent"].mean() == pytest.approx(
        whole.dataset("history/exponents")[-1, 0])


def test_local_exponents_at_rest_have_their_closed_form(tmp_path):
    """In one dimension a perturbation moves as the velocity does, here that of the phase."""
    source, currents = circuit(tmp_path, {"A": 1}, 0, 0), (-0.25, -1.0)
    steps = write_table(tmp_path / "s.csv", "time_ms,population,current",
                        zip((0, 20), "AA", currents))
    result = run(source, tmp_path / "out", {
        "neuron.rapidness": 1, "drive.current": currents[0], "drive.period_ms": 40,
        "drive.steps": steps, "run.warmup_s": 0.4, "lyapunov.warmup_s": 0, "run.duration_s": 0.12,
        "run.voltages": write_table(tmp_path / "v.csv", "neuron,voltage", [(0, -0.5)]),
        "observe.cycle_bins": 8})
    voltage, rates = -1.0, []
    for current in np.tile(np.repeat(currents, 4), 12):
        rest = np.sqrt(-current)
        after = rest * (voltage - rest * np.tanh(rest / 2)) / (rest - voltage * np.tanh(rest / 2))
        speeds = [(u * u + current) / (u * u + 1) for u in (voltage, after)]
        voltage, rates = after, [*rates, np.log(speeds[1] / speeds[0]) / 0.005 if speeds[0] else 0]
    cycle = columns_of(result.directory / "cycle.csv")
    np.testing.assert_allclose(cycle["local_exponent"], rates[-8:], rtol=1e-7)
    np.testing.assert_array_equal(cycle["time_ms"], 2.5 + 5 * np.arange(8))
    assert (cycle["local_exponent_se"] < 1e-6).all() and not cycle["local_entropy_nats_per_s"].any()


@pytest.mark.slow
def test_python_takes_arrays_and_plots_the_cycle(tmp_path, monkeypatch):
    monkeypatch.setenv("SPIKECHAOS", str(PROGRAM))
    times = np.arange(50.0)
    weights = -0.15 * (np.random.default_rng(2).random((40, 40)) < 0.3)
    result = spikechaos.simulate(
        weights, out=tmp_path / "out", rapidness=3, current=0.3, duration_s=2, period_ms=50,
        signals=(times, np.sin(2 * np.pi * times / 50)), gains=np.full(40, 0.1), cycle_bins=10)
    cycle = result.cycle
    assert result.summary["positive_exponents"] > 1 and cycle["rate_hz"].argmax() < 5
    assert cycle["local_entropy_nats_per_s"].mean() == pytest.approx(
        result.summary["entropy_nats_per_s"], rel=0.02)
    assert len(dict(pictures(result))["cycle"].axes) == 4


@pytest.mark.parametrize(
    "signals, gains, keys, words",
    [("time_ms,a\n0,1\n", None, {}, "needs drive.gains"),
     ("time_ms,a,b\n0,1,2\n", "neuron,a\n0,1\n", {}, "gains.csv:1"),
     ("time_ms,a\n0,1\n", "neuron,a,other\n0,1,2\n", {}, "no signal of that name"),
     ("time_ms,a\n0,1\n0,2\n", "neuron,a\n0,1\n", {}, "two rows for 0 ms"),
     ("time_ms,a\n0,1\n10,2\n", "neuron,a\n0,1\n", {"drive.period_ms": 10},
      "signals.csv:3: 10 ms is not within"),
     ("time_ms,a\n0,1\n", "population,a\nA,1\nA,2\n", {}, "gains.csv:3: this population"),
     ("time_ms,a\n0,1\n", "neuron,a\n0,1\n", {"observe.cycle_bins": 4}, "without drive.period_ms")])
def test_refusals(tmp_path, signals, gains, keys, words):
    for name, text in (("signals", signals), ("gains", gains)):
        if text:
            (tmp_path / f"{name}.csv").write_text(text)
            keys = {**keys, f"drive.{name}": tmp_path / f"{name}.csv"}
    result = run(circuit(tmp_path, {"A": 2}, 0, 0), tmp_path / "out", {"drive.current": 1, **keys},
                 code=2)
    assert words in the_error(result.process)
