"""Imported networks fire as they do in Brian2."""

import numpy as np
import pytest

import spikechaos
from brian_support import b2, build, our_spikes, plain_brian2, their_spikes  # noqa: F401
from spikechaos.brian import write_input
from test_docs import python_example

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore")]

# Subgroups that overlap, several synapses between them, depression and facilitation, and constants
# of each neuron, in units that are not ours.
CIRCUIT = """
Cm, El, weight = 0.1*nF, -0.06*volt, 3*nS
G = NeuronGroup(8, '''dv/dt = (gl*(El - v) + I_syn + current - w)/Cm : volt (unless refractory)
                      I_syn = -ge*v + gi*(-80*mV - v) : amp
                      dge/dt = -ge/(2*ms) : siemens
                      dgi/dt = -gi*200*Hz : siemens
                      dw/dt = -w/(20*ms) : amp
                      current = (0.5 + 0.3*i/N)*nA : amp
                      gl : siemens (shared)
                      rest : second (constant)''',
                threshold='v > -50*mV', reset='jump = 0.01*nA; v = El; w += jump',
                refractory='rest', method='rk2', namespace={'El': -61*mV})
G.v, G.gl, G.rest = 'El + rand()*9*mV', 0.02*uS, '(1 + 0.2*i)*ms'
E = Synapses(G[:6], G, '''du/dt = -u/(10*ms) : 1 (event-driven)
                          dx/dt = (1 - x)/(15*ms) : 1 (event-driven)
                          strength : 1''', delay=1*ms,
             on_pre='u += 0.4*(1 - u); r = u*x; x -= r; ge += weight*r*strength')
E.connect(p=0.5)
E.x, E.u, E.strength = 0.6, 0.3, '1 + rand()'
I = Synapses(G[4:], G[1:], on_pre={'fast': 'gi += weight*(1 + j)/N_incoming', 'slow': 'w -= 9*pA'},
             delay={'slow': 2*ms})
I.connect(p=0.6)
I.fast.delay = '(0.4 + 0.2*i)*ms'
"""

NETWORKS = {
    "channels for each area": """
G = NeuronGroup(2, '''dv/dt = (I - gCa*m*(v - 120*mV) - gK*n*(v + 84*mV) - gL*(v + 60*mV))/C : volt
                      m = 0.5*(1 + tanh((v + 1.2*mV)/(18*mV))) : 1
                      dn/dt = (0.5*(1 + tanh(y)) - n)*cosh(y/2)/(2.5*ms) : 1
                      y = (v - 2*mV)/(30*mV) : 1
                      dCa/dt = m*0.2*nmolar/ms - Ca/(5*ms) : mmolar
                      I = I0*(1 - Ca/(Ca + Kd)) : amp/metre**2
                      I0 : amp/metre**2''', threshold='v > 0*mV', refractory='v >= 0*volt',
                method='rk2')
gCa, gK, gL, C = 4.4*mS/cm**2, 8*mS/cm**2, 2*mS/cm**2, 2*uF/cm**2
Kd = 2*nmolar
G.v, G.I0 = -50*mV, [130, 160]*uA/cm**2
""",
    "given spikes, and several constants of a synapse": """
G = NeuronGroup(3, '''dv/dt = (a - b + level - v)/(4*ms) : 1
                      da/dt = -a/(3*ms) : 1
                      db/dt = -b/(1*ms) : 1
                      level : 1''', threshold='v > 1', reset='v = 0; level *= 0.5', method='rk2')
P = SpikeGeneratorGroup(3, [0, 1, 2, 1], [0.5, 0, 2, 4]*ms, period=5*ms)
S = Synapses(P, G, 'p : 1\\nq : 1', on_pre='a += p*abs(q); b += q; level += 0.3', delay=0.5*ms)
S.connect('i > 0', n=2)
S.p, S.q = 'rand()', 'rand() - 0.2'
T = Synapses(P, G[1:], 'w : 1', on_pre='a = w; b += a')
T.connect('i == 0')
T.w, T.delay = [0, 2], 0.2*ms
off = Synapses(P, G, on_pre='v += 5')
off.connect()
off.active = False
""",
    "arrays in time, after a first run": """
ramp = TimedArray([1, 3, 3, 0, 2.5, 4]*mV, dt=3*ms)
each = TimedArray([[2, 0], [3, 5], [0, 2]], dt=6*ms)
A = NeuronGroup(2, 'dv/dt = (ramp(t)*(1 + i) + sin(t/ms)*mV - v)/(8*ms) : volt',
                threshold='v > 1*mV', reset='v = 0*mV', method='rk2')
B = NeuronGroup(3, 'dv/dt = (each(t, i % 2) + 0.1*i - v)/(6*ms) : 1', threshold='v > 1',
                reset='v = 0', method='rk2')
net = Network(A, B)
net.run(4*ms, namespace=globals())
""",
    "neurons that fire together, or stay above their threshold": """
G = NeuronGroup(3, 'dv/dt = (2 - v)/(5*ms) : 1\\ndg/dt = (1 - g)/(2*ms) : 1', threshold='v > 1',
                reset='v = 0', method='rk2')
S = Synapses(G, G, on_pre='v += 0.2')
S.connect()
H = NeuronGroup(2, 'dv/dt = (q - v)/(5*ms) : 1\\ndq/dt = -q/(5*ms) : 1', threshold='v > 1',
                reset='v = 0', method='rk2')
quiet, empty = PoissonGroup(1, 0*Hz), SpikeGeneratorGroup(1, [], []*ms)
T = Synapses(G, H, on_pre='q += g_pre*(0.5 + 0.2*j)')
T.connect()
above = NeuronGroup(2, 'dv/dt = (1.6*sin(t/(4*ms)) - v)/ms : 1', threshold='v > 1 - 0.4*i',
                    refractory=2*ms, method='rk2')
""",
}


def errors(ours, theirs, end_ms):
    """Of the spike times in ms, up to a moment near the end at which no neuron fires."""
    late = np.sort([0.8 * end_ms, *ours[0][ours[0] > 0.8 * end_ms], end_ms])
    end = late[np.argmax(np.diff(late))] + np.diff(late).max() / 2
    np.testing.assert_array_equal(theirs[1][theirs[0] < end], ours[1][ours[0] < end])
    return np.abs(theirs[0][theirs[0] < end] - ours[0][ours[0] < end])


def test_brian2_converges_to_the_imported_network():
    ours = our_spikes(*build(CIRCUIT), 20)
    found = [errors(ours, their_spikes(*build(CIRCUIT, step), 20), 20).mean()
             for step in (0.04, 0.01, 0.0025)]
    assert len(ours[0]) > 30
    assert found[0] > 2.5 * found[1] > 2.5 ** 2 * found[2] and found[2] < 0.005, found


@pytest.mark.parametrize("name", NETWORKS)
def test_the_same_spikes(name):
    network, names = build(NETWORKS[name], 0.01)
    ours = our_spikes(network, names, 15)
    found = errors(ours, their_spikes(network, names, 15), 15)
    assert len(set(ours[1])) >= 2 and len(found) >= 4 and found.max() < 0.1


def test_random_input_has_the_right_size():
    """These neurons only integrate. A count is then the sum of its input, and with noise its
    variance follows from that of the inverse Gaussian intervals."""
    network, names = build("""
G = NeuronGroup(300, 'v : volt\\nu : volt', threshold='v + u > 0.999*mV', reset='v = 0*mV; u = v')
X = NeuronGroup(400, 'dv/dt = 0.1*volt/second + 3*mV/second**0.5*xi : volt',
                threshold='v > 1*mV', reset='v = 0*mV')
first = PoissonInput(G[:200], 'v', 50, 10*Hz, 0.125*mV)
second_ = PoissonInput(G[100:200], 'u', 250, 4*Hz, '0.125*mV')
P = PoissonGroup(100, '(200 + 400*(i % 2))*Hz')
S = Synapses(P, G[200:], on_pre='v += 0.25*mV')
S.connect(j='i')
""")
    times, neurons = our_spikes(network, names, 400)
    rates = (np.bincount(neurons) + 0.45) / 0.4
    np.testing.assert_allclose(
        [rates[:100].mean(), rates[100:200].mean(), rates[200:300:2].mean(),
         rates[201:300:2].mean(), rates[300:].mean()], [62.5, 187.5, 50, 150, 100], rtol=0.04)
    intervals = np.diff(times)[(np.diff(neurons) == 0) & (neurons[1:] >= 300)]
    assert intervals.std() / intervals.mean() == pytest.approx(0.3, rel=0.04)


def test_a_live_network_takes_the_callers_names_and_keys(capsys):
    tau = 10 * b2.ms
    cell = b2.NeuronGroup(1, "dv/dt = (2 - v)/tau : 1\ndw/dt = -w/(4*ms) : 1", threshold="v > 1",
                          reset="v = 0")
    run = spikechaos.simulate(b2.collect(), progress=False, record_spikes=True)
    assert list(run.slices) == ["cell"] and "unless keys say otherwise" in capsys.readouterr().err
    assert run.summary["duration_s"] == 1 and run.exponents == pytest.approx([0, -250], abs=3)
    assert np.diff(run.spikes()[0]) == pytest.approx(float(tau) * np.log(2), rel=1e-6)
    run = spikechaos.simulate(cell, parameters__tau=20, duration_s=50 * b2.ms, progress=False,
                              record_spikes=True)
    assert run.spikes()[0] == pytest.approx(0.02 * np.log(2) * np.arange(1, 4), rel=1e-6)
    assert cell.v[0] == 0


def test_only_sources_get_the_variables_of_their_synapses(tmp_path):
    network, names = build(CIRCUIT + """
again = Synapses(G[:6], G[:2], str(E.event_driven), on_pre=E.pre.code.replace('strength', '2'),
                 delay=1*ms)
again.connect()
again.x, again.u = 0.6, 0.3
""")
    run = spikechaos.simulate(network, namespace=names, duration_s=0.02, progress=False)
    assert len(run.exponents) == 8 * 4 + 6 * 2


def test_the_manuals_example():
    """Inhibition only slows these neurons down from the rate that the key gives them."""
    exec(python_example("docs/brian2.md"), names := {})
    assert 50 < names["run"].summary["rate_hz"] < 1000 / (12 * np.log(2))
    assert len(names["run"].exponents) == 20 and abs(names["run"].exponents[0]) < 2


def test_the_model_file_can_be_read(tmp_path):
    network, names = build(NETWORKS["channels for each area"])
    write_input(network, tmp_path / "out", names)
    lines = (tmp_path / "out/G.model").read_text().splitlines()
    assert {"gK = 0.08  # nS/um^2", "C = 0.02  # pF/um^2", "Kd = 2e-06  # mM", "threshold = v > 0",
            "m = 0.5 * (1 + tanh((v + 1.2) / 18))"} <= set(lines)
    assert lines[-2:] == ["[scale]", "Ca = 1e-06"]
