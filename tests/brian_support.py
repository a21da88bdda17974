"""What the tests of the import from Brian2 share."""

import numpy as np
import pytest

import spikechaos
from support import ENVIRONMENT, PROGRAM

b2 = pytest.importorskip("brian2")


@pytest.fixture(autouse=True)
def plain_brian2(monkeypatch, tmp_path):
    """No compiler, and a clock and a scope that no other test has used."""
    monkeypatch.setattr("os.environ", {**ENVIRONMENT, "SPIKECHAOS": str(PROGRAM)})
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    b2.prefs.codegen.target = "numpy"
    b2.defaultclock.dt = 0.1 * b2.ms
    b2.start_scope()


def build(code, step_ms=0.1):
    """The network that this code makes, and its names."""
    b2.defaultclock.dt = step_ms * b2.ms
    b2.seed(1)
    names = {}
    exec("from brian2 import *", names)
    exec(code, names)
    return names.get("net") or b2.Network(
        [own for own in names.values() if isinstance(own, b2.BrianObject)
         and own.add_to_magic_network]), names


def by_neuron(times, neurons):
    order = np.lexsort((times, neurons))
    return times[order], neurons[order]


def our_spikes(network, names, end_ms, **keys):
    """Those of the neurons with equations, in ms."""
    run = spikechaos.simulate(network, namespace=names, duration_s=end_ms / 1000, exponents=0,
                              record_spikes=True, progress=False, **keys)
    times, places = run.spikes()
    neurons = run.names.astype(int)[places]
    kept = neurons < sum(len(own) for own in network if isinstance(own, b2.NeuronGroup))
    return by_neuron(1000 * times[kept], neurons[kept])


def their_spikes(network, names, end_ms):
    monitors = [b2.SpikeMonitor(own) for own in names.values() if isinstance(own, b2.NeuronGroup)]
    start = float(network.t)
    network.add(monitors)
    network.run(end_ms * b2.ms, namespace=names)
    firsts = np.cumsum([0, *(len(own.source) for own in monitors)])
    return by_neuron(1000 * (np.concatenate([own.t_[:] for own in monitors]) - start),
                     np.concatenate([own.i[:] + first for own, first in zip(monitors, firsts)]))
