"""Brian2, given our exported graph, converges to our spikes as its step shrinks."""

import numpy as np
import pytest

from support import call, circuit, columns_of, run, write_table

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore")]


def first_spikes(times, neurons, end):
    """By neuron, and then by time."""
    order = np.lexsort((times, neurons))
    order = order[times[order] < end]
    return times[order], neurons[order]


def test_brian2_converges_to_our_spikes(tmp_path):
    b2 = pytest.importorskip("brian2")
    b2.prefs.codegen.target = "numpy"
    source = circuit(tmp_path, {"E": 16, "I": 4}, 0.4, [0.04, -0.15])
    voltages = np.random.default_rng(3).uniform(0, 1, 20)
    settings = {"neuron.model": "lif", "neuron.rapidness": "", "neuron.tau_syn_ms": 2,
                "neuron.refractory_ms": 2, "neuron.reset": 0.2, "drive.current": 1,
                "network.rule": "multiple", "network.weight_sd": 0.2, "network.delay_ms": 1,
                "network.delay_sd": 0.5, "run.warmup_spikes": 0, "run.duration_s": 0.03,
                "lyapunov.exponents": 0, "lyapunov.warmup_spikes": 0,
                "run.voltages": write_table(tmp_path / "v.csv", "neuron,voltage",
                                            enumerate(voltages))}
    times, neurons = run(source, tmp_path / "run", settings).spikes
    call("graph", source, "-o", tmp_path / "edges.csv", settings=settings)
    edges = columns_of(tmp_path / "edges.csv")
    # The comparison ends in the widest gap between late spikes.
    late = times[times > 0.02]
    end = late[np.argmax(np.diff(late))] + np.diff(late).max() / 2
    times, neurons = first_spikes(times, neurons, end)
    errors = []
    for step in (0.025, 0.00625, 0.0015625):
        b2.defaultclock.dt = step * b2.ms
        group = b2.NeuronGroup(20, """dv/dt = (2 - v) / (10*ms) + q / (2*ms) : 1 (unless refractory)
                                      dq/dt = -q / (2*ms) : 1""", threshold="v > 1",
                               reset="v = 0.2", refractory=2 * b2.ms, method="exact")
        group.v = voltages
        synapses = b2.Synapses(group, group, "w : 1", on_pre="q += w")
        synapses.connect(i=edges["source"], j=edges["target"])
        synapses.w, synapses.delay = edges["weight"], edges["delay_ms"] * b2.ms
        monitor = b2.SpikeMonitor(group)
        b2.Network(group, synapses, monitor).run(end * b2.second, namespace={})
        theirs = first_spikes(np.array(monitor.t_), np.array(monitor.i), end)
        np.testing.assert_array_equal(theirs[1], neurons)
        errors.append(np.abs(theirs[0] - times).mean())
    assert len(times) > 50
    assert errors[0] > 2.5 * errors[1] > 2.5 ** 2 * errors[2] and errors[2] < 3e-6, errors
