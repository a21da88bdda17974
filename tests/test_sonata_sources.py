"""SONATA's virtual nodes, as populations that send given spikes."""

import json

import h5py
import numpy as np
import pytest

from support import assert_same_spikes, rows_of, run, write_table
from test_import import convert, lines, write_circuit  # noqa: F401

SPIKES = [(5.0, 2), (20.5, 0), (40.0, 2)]  # of lgn
EXPECTED = [(time, f"lgn_{node}") for time, node in SPIKES]


@pytest.fixture
def circuit(tmp_path):
    virtual = {"model_type": ["virtual"] * 3, "side": ["off", "on", "on"]}
    return write_circuit(
        tmp_path, {"lgn": virtual, "tw": virtual, "v1": {"ei": ["e", "e", "i"]}},
        {f"{name}_v1": (name, "v1", {"syn_weight": weights, "delay": [1.5] * 3}) for name, weights
         in (("lgn", [2, 0.5, 3]), ("tw", [1] * 3), ("v1", [0.1] * 3))})


def spike_file(path, group="spikes/lgn", ids="node_ids", ms=1, spikes=SPIKES, **attributes):
    with h5py.File(path, "w") as file:
        file[f"{group}/timestamps"] = [time / ms for time, _ in spikes[::-1]]
        file[f"{group}/{ids}"] = [node for _, node in spikes[::-1]]
        file[f"{group}/timestamps"].attrs.update(attributes)
    return path


def simulation(at, config=(), **entry):
    (at / "simulation_config.json").write_text(json.dumps({
        "manifest": {"$IN": "."}, "run": {"tstop": 100.0}, **dict(config), "inputs": {
            "thalamus": {"input_type": "spikes", "module": "h5", "input_file": "$IN/s.h5", **entry},
            "old": {"input_type": "spikes", "module": "nwb", "enabled": False}}}))
    return at / "simulation_config.json"


def spikes_of(at):
    return [(float(row["time_ms"]), row["neuron"]) for row in rows_of(at / "out/spikes.csv")]


def test_the_same_spikes_as_the_input_by_hand(tmp_path, convert, circuit):  # noqa: F811
    spike_file(tmp_path / "s.h5")
    simulation(tmp_path, node_set="lgn")
    (tmp_path / "config.json").write_text(json.dumps(
        {"network": circuit.name, "simulation": "simulation_config.json"}))
    assert "Left out: 3 virtual nodes" in convert(tmp_path / "config.json")
    write_table(tmp_path / "sizes.csv", "name,neurons", [("e", 2), ("i", 1), ("lgn", 3)])
    write_table(tmp_path / "edges.csv", "source,target,weight,delay_ms", [
        (*edge, 1.5) for edge in [(0, 1, 0.1), (1, 2, 0.1), (2, 0, -0.1), (3, 1, 2), (4, 2, 0.5),
                                  (5, 0, 3)]])
    write_table(tmp_path / "given.csv", "time_ms,neuron", [(t, 3 + node) for t, node in SPIKES])
    (tmp_path / "a.ini").write_text(
        "[network]\nmodel = populations\npopulations = sizes.csv\nedges = edges.csv\n[neuron]\n"
        "model = rapid-theta rapid-theta spikes\nrapidness = 10\n[drive]\ncurrent = 0.01\n"
        "spikes = given.csv\n[run]\nduration_s = 0.1\n")
    short = {"run.warmup_spikes": 2, "run.record_spikes": "yes"}
    result = run(tmp_path / "out/network.ini", tmp_path / "run", short)
    assert_same_spikes(result, run(tmp_path / "a.ini", tmp_path / "by hand", short))
    times, neurons = result.spikes
    assert len(result.exponents) == 3
    for time, node in SPIKES:  # each strong pulse fires its target
        assert np.any((neurons == (node + 1) % 3) & (abs(1000 * times - time - 5) < 3.5))


@pytest.mark.parametrize("make, options", [
    (lambda at: spike_file(at / "s.h5", ms=1000, units="s"), ["--spikes", "{}"]),
    (lambda at: spike_file(at / "s.h5", "spikes", "gids"), ["--spikes", "lgn={}"]),
    (lambda at: lines(at / "s.csv", [["timestamps", "population", "node_ids"], *(
        (time, "lgn", node) for time, node in SPIKES)], " "), ["--spikes", "{}"]),
    (lambda at: lines(at / "s.csv", [["Time [s]", "id"], *(
        (time / 1000, node) for time, node in SPIKES)]), ["--spikes", "lgn={}"]),
])
def test_spikes_by_the_option(tmp_path, convert, circuit, make, options):  # noqa: F811
    convert(circuit, *(word.format(make(tmp_path)) for word in options))
    assert spikes_of(tmp_path) == EXPECTED
    assert "duration_s = 0.04\n" in (tmp_path / "out/network.ini").read_text()


@pytest.mark.parametrize("config, entry, expected, sources", [
    ({"node_sets": {"L": ["on"], "on": {"population": "lgn", "side": "on"}}}, {"node_set": "L"},
     EXPECTED[::2], 2),
    ({}, {"node_set": {"population": ["lgn", "tw"]}}, EXPECTED, 6),
    ({"network": "circuit_config.json"}, {"module": "synapse_replay", "node_set": "v1", "delay": 0,
                                          "duration": 30}, EXPECTED[:2], 3),
])
def test_node_sets(tmp_path, convert, circuit, config, entry, expected, sources):  # noqa: F811
    spike_file(tmp_path / "s.h5")
    convert(simulation(tmp_path, config, **entry))
    assert spikes_of(tmp_path) == expected
    assert len(rows_of(tmp_path / "out/cells.csv")) == len(rows_of(tmp_path / "out/edges.csv")) == (
        3 + sources)


def test_a_spike_that_repeats_is_kept(tmp_path, convert, circuit):  # noqa: F811
    cells = lines(tmp_path / "c.csv", [["id", "type"], [0, "A"], [2, "A"]])
    convert(circuit, "--spikes", str(spike_file(tmp_path / "s.h5", spikes=[(5.0, 1)] * 2)),
            "--cells", str(cells))
    assert spikes_of(tmp_path) == [(5, "lgn_1"), (5.000001, "lgn_1")]
    assert (tmp_path / "out/populations.csv").read_text() == (
        "name,neurons,model\nA,2,rapid-theta\nother,1,rapid-theta\nlgn,3,spikes\n")


@pytest.mark.parametrize("file, entry, words", [
    ({"group": "spikes"}, {}, "--spikes POPULATION=FILE"),
    ({"group": "spikes/v1"}, {"node_set": "v1"}, "is not for virtual nodes"),
    ({"spikes": [(1.0, 3)]}, {}, "3 is not among the nodes of 'lgn'"),
    ({"spikes": [(-1.0, 0)]}, {}, "has the time -1"),
    ({"units": "steps"}, {}, "'steps'"),
    ({}, {"input_file": "none.h5"}, "none.h5: cannot be read"),
    ({}, {"module": "nwb"}, "--spikes none"),
    ({}, {"module": "synapse_replay", "node_set": {"ei": "e"}}, "only some neurons"),
], ids=lambda value: value if isinstance(value, str) else "")
def test_what_is_refused(tmp_path, convert, circuit, file, entry, words):  # noqa: F811
    spike_file(tmp_path / "s.h5", **file)
    assert words in convert(simulation(tmp_path, **entry), code=2)
    assert "Found 3 neurons" in convert(simulation(tmp_path, **entry), "--spikes", "none")
