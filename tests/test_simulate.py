"""Runs and sweeps from Python, against the same ones from the command line."""

import _thread
import os
import re
import signal
import threading

import numpy as np
import pandas as pd
import pytest
import scipy.sparse

import spikechaos
from spikechaos.plots.command import pictures
from support import (ENVIRONMENT, INHIBITORY, INPUTS, PROGRAM, ROOT, SMALL, Run, assert_agree,
                     assert_same_spikes, run, wait_for, write_table)
from test_import import EDGES, IDS, N, W, by_hand  # noqa: F401

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")

KEYS = {"rapidness": 10, "current": 0.01, "duration_s": 1, "run__warmup_spikes": 2, "exponents": 0,
        "record_spikes": True}


@pytest.fixture(autouse=True)
def environment(monkeypatch, tmp_path):
    monkeypatch.setattr(os, "environ", {**ENVIRONMENT, "SPIKECHAOS": str(PROGRAM)})
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))


@pytest.mark.quick
@pytest.mark.parametrize("network, ranks", [
    (W, 1), (scipy.sparse.csr_matrix(W), 2),
    (pd.DataFrame(EDGES, columns=["source", "target", "weight"]), 1),
    (pd.DataFrame([(int(IDS[s]), int(IDS[t]), w) for s, t, w in EDGES],
                  columns=["pre", "post", "synapses"]), 1),
], ids=["numpy", "scipy", "pandas", "long ids"])
def test_the_same_spikes_as_an_edge_table(by_hand, capsys, network, ranks):  # noqa: F811
    result = spikechaos.simulate(network, ranks=ranks, **KEYS)
    assert_same_spikes(Run(result.directory), by_hand)
    np.testing.assert_array_equal(result.spikes(), by_hand.spikes)
    assert result.summary["grid"].count("2") == ranks - 1
    assert f"{N} neurons" in repr(result) and len(repr(result)) < 400
    assert "warm-up:   0%|" in capsys.readouterr().err


def test_values_for_each_neuron_and_population(tmp_path):
    """Alone, a theta neuron fires at sqrt(current) / (pi tau)."""
    currents, long = np.array([0.1, 0.2, 0.4]), {**KEYS, "rapidness": 1, "duration_s": 50}
    rates = np.sqrt(currents) / np.pi / 0.01
    result = spikechaos.simulate(np.zeros((3, 3)), **{**long, "current": currents},
                                 populations={"a": 2, "b": 1}, tau_ms={"b": 20})
    np.testing.assert_allclose(result.rate_hz, rates / [1, 1, 2], atol=0.021)
    write_table(tmp_path / "cells.csv", "neuron,tau_ms", [("z", 10), ("y", 20), ("x", 10)])
    write_table(tmp_path / "edges.csv", "source,target,weight", [("x", "y", 0)])
    (tmp_path / "a.ini").write_text(
        "[network]\nmodel = populations\ncells = cells.csv # ours\nedges = edges.csv\n")
    result = spikechaos.simulate(tmp_path / "a.ini",
                                 **{**long, "current": pd.Series(currents, list("xyz"))})
    assert list(result.names) == list("zyx")
    np.testing.assert_allclose(result.rate_hz, rates[::-1] / [1, 2, 1], atol=0.021)


@pytest.mark.parametrize("network, keys, words", [
    (W, {"rapidness": 0.5}, "neuron.rapidness: 0.5 is out of range"),
    (W, {"rapidnes": 1}, "did you mean rapidness"),
    (W, {"seed": 1}, "network__seed or drive__seed or run__seed"),
    (W, {"current": np.ones(N + 1)}, f"each of the {N} neurons"),
    (W[1:], {}, "square"),
    (W * np.nan, {}, "is nan"),
    (pd.DataFrame({"pre": [7.2e17], "post": [1]}), {}, "lost digits"),
    (pd.DataFrame(W), {}, "this one is a matrix"),
    (W, {"delay_ms": W * np.nan}, "not a finite number"),
    (W, {"delay_ms": np.full((N, N), 1e-4)}, "Are they in ms"),
    (W, {"delay_ms": np.ones((2, 2))}, "needs the network's shape"),
    ("none.ini", {}, "none.ini: cannot be read"),
], ids=lambda value: value if isinstance(value, str) else "")
def test_bad_input(tmp_path, network, keys, words):
    with pytest.raises(spikechaos.InputError, match=words):
        spikechaos.simulate(network, **{**KEYS, **keys})
    assert not list(tmp_path.iterdir())


def test_the_programs_warnings_are_pythons():
    with pytest.warns(RuntimeWarning, match="silent"):
        spikechaos.simulate(W, **{**KEYS, "current": -0.1})


@pytest.mark.parametrize("ranks", [1, pytest.param(2, marks=pytest.mark.slow)])
def test_ctrl_c_leaves_a_run_that_goes_on(tmp_path, ranks):
    def interrupt():
        wait_for((tmp_path / "out/checkpoint.h5").exists)
        _thread.interrupt_main()

    keys = {**SMALL, "lyapunov.exponents": 4, "checkpoint.every": "0.1s", "run.duration_s": 1e6}
    # A shell starts its background jobs with this signal ignored.
    signal.signal(signal.SIGINT, signal.default_int_handler)
    threading.Thread(target=interrupt).start()
    with pytest.raises(KeyboardInterrupt):
        spikechaos.simulate(INHIBITORY, tmp_path / "out", ranks, **keys)
    stopped = Run(tmp_path / "out").summary
    assert stopped["stop_reason"] == "stop_file"
    keys.update({"run.duration_s": int(stopped["duration_s"]) + 2, "checkpoint.every": "1h"})
    spikechaos.simulate(INHIBITORY, tmp_path / "out", **keys)
    assert_agree(Run(tmp_path / "out"), run(INHIBITORY, tmp_path / "whole", keys))


def test_a_sweep_in_pandas(tmp_path):
    keys = {**SMALL, "network.neurons": [40, 20], "network.indegree": 10, "exponents": 0}
    found = spikechaos.sweep(INPUTS / "mixed.ini", tmp_path / "out", repeats=2, **keys,
                             conditions={"NA": {}, "=1,2": {"silence": "E"}},
                             vary={"rapidness": [1, 3]})
    assert found.table[["condition", "neuron.rapidness"]].values.tolist() == [
        ["NA", 1], ["NA", 3], ["=1,2", 1], ["=1,2", 3]]
    assert found.differences["neurons"].tolist() == [-40, -40]
    assert found.run(7).summary["spike_digest"] == found.runs["spike_digest"][7]
    pd.testing.assert_frame_equal(spikechaos.load(tmp_path / "out").runs, found.runs)


@pytest.mark.slow
def test_the_tutorial_silences_sst(tmp_path, monkeypatch, capsys):
    script, = re.findall(r"^```python\n(.*?)^```", (ROOT / "docs/tutorial.md").read_text(),
                         re.M | re.S)
    (tmp_path / "inputs").symlink_to(INPUTS)
    monkeypatch.chdir(tmp_path)
    exec(script, {})
    rates = np.reshape([Run(folder)["entropy_nats_per_s"] / np.log(2) for folder
                        in sorted(tmp_path.glob("silencing/*/repeat-*"))], (2, -1))
    change = rates[1] - rates[0]
    error = change.std(ddof=1) / np.sqrt(len(change))
    assert f"change: {change.mean():+.0f} ± {error:.0f} bit/s" in capsys.readouterr().out
    assert len(script.splitlines()) < 20
    assert set(dict(pictures(tmp_path / "silencing"))) == {"sweep", "differences"}


@pytest.mark.slow
def test_leaky_neurons_with_delays_are_loaded_and_drawn(tmp_path):
    edges = pd.DataFrame(EDGES, columns=["pre", "post", "weight"]).assign(delay=1.0)
    keys = {"neuron__model": "lif", "current": 0.3, "duration_s": 2, "run__warmup_spikes": 2}
    charged = spikechaos.simulate(edges, tau_syn_ms=np.linspace(1, 3, N), **keys)
    assert len(charged.exponents) == 2 * N and "spectrum" in dict(pictures(charged.directory))
    erased = spikechaos.sweep(edges, repeats=2, weight_scale=3, **keys)
    assert erased.run(0).exponents[-1] == -np.inf
    for folder, name in ((erased.run(0).directory, "spectrum"), (erased.directory, "sweep")):
        drawn = dict(pictures(folder))
        for figure in drawn.values():
            figure.draw_without_rendering()
        assert "of −∞" in " ".join(drawn[name].axes[-1].get_legend_handles_labels()[1])


@pytest.mark.slow
def test_matrices_of_delays_and_over_populations(tmp_path):
    delays = 1 + np.arange(N * N).reshape(N, N) / 100
    write_table(tmp_path / "edges.csv", "source,target,weight,delay",
                [(s, t, w, delays[t, s]) for s, t, w in EDGES])
    sizes = {"a": 8, "b": N - 8}
    write_table(tmp_path / "sizes.csv", "name,neurons", sizes.items())
    (tmp_path / "a.ini").write_text("[network]\nmodel = populations\npopulations = sizes.csv\n")

    def digest(network, **keys):
        return spikechaos.simulate(network, **KEYS, **keys).summary["spike_digest"]

    assert digest(tmp_path / "a.ini", edges=tmp_path / "edges.csv") == digest(
        W, delay_ms=delays) == digest(W, delay_ms=scipy.sparse.coo_matrix(delays))
    (tmp_path / "w.csv").write_text("target,a,b\na,0.1,-0.3\nb,0.2,-0.4\n")
    weights = pd.DataFrame([[0.1, -0.3], [0.2, -0.4]], list("ab"), list("ab"))
    assert len({digest(tmp_path / "a.ini", populations=sizes, weight=form,
                       probability=np.full((2, 2), 0.5))
                for form in (tmp_path / "w.csv", weights.to_numpy(), weights[::-1],
                             weights.T.rename_axis("source"))}) == 1


@pytest.mark.slow
@pytest.mark.parametrize("base", [{}, {"tau_ms": np.linspace(9, 11, N), "delay_ms": 1 + W**2}],
                         ids=["plain", "with arrays"])
def test_a_condition_takes_what_simulate_does(base):
    conditions = {"control": {}, "currents": {"current": np.linspace(0.01, 0.03, N)},
                  "rewired": {"edges": W.T}, "slow": {"delay_ms": 2 + W**2},
                  "leaky": {"neuron__model": "lif", "rapidness": None, "delay_ms": 1}}
    found = spikechaos.sweep(W, conditions=conditions, **KEYS, **base)
    assert found.runs["spike_digest"].tolist() == [
        spikechaos.simulate(own.pop("edges", W), **{**KEYS, **base, **own}).summary["spike_digest"]
        for own in conditions.values()]
    assert found.runs["spike_digest"].is_unique
