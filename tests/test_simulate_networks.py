"""simulate with graphs, with populations alone and with model files, against inputs by hand."""

import shutil

import numpy as np
import pandas as pd
import pytest

import spikechaos
from support import INPUTS, circuit, run, write_table
from test_import import EDGES, N, NAMES, W, by_hand  # noqa: F401
from test_simulate import KEYS, environment  # noqa: F401

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::RuntimeWarning")]


def digest(*network, **keys):
    summary = spikechaos.simulate(*network, progress=False, **keys).summary
    assert summary["spikes"] > 0
    return summary["spike_digest"]


@pytest.fixture
def networkx():
    return pytest.importorskip("networkx")


def test_a_graph(networkx, by_hand):  # noqa: F811
    graph = networkx.MultiDiGraph()
    graph.add_nodes_from(NAMES, position=np.zeros(2))
    graph.add_weighted_edges_from([(NAMES[s], NAMES[t], w / 2) for s, t, w in EDGES] * 2)
    assert digest(graph, **KEYS) == by_hand["spike_digest"]
    with pytest.raises(spikechaos.InputError, match="to_directed"):
        digest(graph.to_undirected(), **KEYS)


def test_the_attributes_of_a_graph(networkx):
    graph = networkx.DiGraph([("b", (0, 1), {"weight": 0, "delay": 2})])
    graph.add_node("alone", population="I", tau_ms=20)
    result = spikechaos.simulate(graph, **{**KEYS, "current": np.array([1, 4, 1]) / 100,
                                           "rapidness": 1, "duration_s": 40})
    assert list(result.names) == ["b", "(0, 1)", "alone"] and list(result.slices) == ["other", "I"]
    assert result.rate_hz / result.rate_hz[0] == pytest.approx([1, 2, 0.5], abs=0.02)


def test_populations_alone(tmp_path):
    sizes, weight = {"E": 20, "I": 10}, [[0.05, -0.3], [0.1, -0.2]]
    expected = run(circuit(tmp_path, sizes, 0.3, weight), tmp_path / "run",
                   {"drive.current": 0.01, "run.warmup_spikes": 2})["spike_digest"]
    table = pd.DataFrame({"neurons": sizes}).rename_axis("name")
    assert digest(populations=sizes, probability=np.full((2, 2), 0.3), weight=weight,
                  **KEYS) == digest(table, probability=0.3, weight=weight, **KEYS) == expected
    with pytest.raises(spikechaos.InputError, match="a network is needed"):
        digest(**KEYS)


SHORT = {"run__warmup_s": 0, "duration_s": 0.1, "exponents": 0}
VOLTAGES, THRESHOLDS = np.linspace(-60, -51, N), np.linspace(-51, -50, N)
KINDS = np.where(np.arange(N * N).reshape(N, N) % 3, "excitatory", "inhibitory")


def test_the_keys_of_model_files(tmp_path, monkeypatch):
    model = shutil.copy(INPUTS / "models/cuba.model", tmp_path / "my own, cuba.model")
    write_table(tmp_path / "cells.csv", "neuron,Vt", enumerate(THRESHOLDS))
    write_table(tmp_path / "state.csv", "neuron,v", enumerate(VOLTAGES))
    write_table(tmp_path / "edges.csv", "source,target,weight,synapse",
                [(s, t, w, KINDS[t, s]) for s, t, w in EDGES])
    (tmp_path / "a.ini").write_text(
        "[network]\nmodel = populations\ncells = cells.csv\nedges = edges.csv\ndelay_ms = 1\n"
        "[neuron]\nmodel = cuba\n[parameters]\ntau = 10\n[run]\nstate = state.csv\n")
    expected = digest(tmp_path / "a.ini", **SHORT)
    keys = {**SHORT, "parameters": {"tau": 10, "Vt": THRESHOLDS}, "delay_ms": 1}
    monkeypatch.chdir(tmp_path)
    assert digest(W, neuron__model=model.name, network__synapse=KINDS, state={"v": VOLTAGES},
                  **keys) == expected
    assert digest(pd.read_csv("edges.csv", float_precision="round_trip"),
                  neuron__model={"all": model}, state=pd.DataFrame({"v": VOLTAGES}).rename_axis(
                      "neuron"), **keys) == expected
    assert digest("a.ini", parameters__EL=np.full(N, -49), **SHORT) == expected


def test_sources_and_a_matrix_of_synapses(tmp_path):
    """Only the synapse that is named lets the one spike fire its targets."""
    result = spikechaos.simulate(
        {"in": 1, "out": 2}, probability=[[0, 0], [1, 0]], weight=[[0, 0], [-200, 0]], delay_ms=1,
        network__synapse=[["", ""], ["inhibitory", ""]], neuron__model=["spikes", "coba"],
        current={"out": 0}, state={"neuron": [1, 2], "v": [-60, -60]}, parameters__Ei=0,
        parameters__Ee=-80, spikes={"time_ms": np.array([20], "m8[ms]"), "neuron": [0]},
        record_spikes=True, **SHORT)
    times, neurons = result.spikes()
    assert [0.021 < times[neurons == neuron][0] < 0.022 for neuron in (1, 2)] == [True, True]
