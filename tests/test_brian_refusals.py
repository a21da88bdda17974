"""What cannot be imported from Brian2 is refused, with the object's name and the reason."""

import pytest

from brian_support import build, plain_brian2  # noqa: F401
from spikechaos import InputError
from spikechaos.brian import write_input

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore")]

HELPERS = """
def cells(rate='-v/ms', more='', **keys):
    return NeuronGroup(3, f'dv/dt = {rate} : 1\\n{more}',
                       **{'threshold': 'v > 1', 'reset': 'v = 0', **keys})

def synapses(on_pre, model='', source=None, **keys):
    made = Synapses(G if source is None else source, G, model, on_pre=on_pre,
                    **{'delay': 1*ms if on_pre else None, **keys})
    made.connect(i=[0, 0, 1], j=[1, 2, 2])
    return made

G = cells(more='dg/dt = -g/ms : 1\\nI : 1')
stimulus = TimedArray([1, 2], dt=1*ms)
"""
DEPRESSING = "X = synapses('g += x; x *= U', 'dx/dt = (1 - x)/ms : 1 (event-driven)\\nU : 1'"

CASES = [
    ("X = cells(events={'burst': 'v > 2'})", "custom event 'burst'"),
    ("X = cells(order=1)", "order=1"),
    ("X = cells(); X.thresholder['spike'].when = 'end'", "when='end'"),
    ("X = cells(dt=1*ms)", "a clock of its own"),
    ("X = cells(); X.active = False", "not active"),
    ("X = cells(); X.resetter['spike'].active = False", "not active"),
    ("X = cells(); X.run_regularly('v += 1')", "run_regularly('v += 1')"),
    ("X = NetworkOperation(lambda: None)", "runs Python code"),
    ("class Own(NeuronGroup):\n def run(self): pass\nX = Own(1, 'dv/dt = 1/ms : 1')", "not known"),
    ("X = cells('u/ms', 'u : 1 (linked)'); X.u = linked_var(G, 'v')", "linked variable 'u'"),
    ("X = cells('-abs(v)/ms')", "'abs(v)' has a corner"),
    ("X = cells('int(t > 5*ms)/ms')", "A TimedArray can switch"),
    ("X = cells('v*xi/ms**0.5')", "multiplicative"),
    ("X = cells('u/ms', 'u = randn() : 1 (constant over dt)')", "randn() draws"),
    ("X = cells(more='u = 2*v : 1 (constant over dt)', reset='v = -u')", "an earlier value"),
    ("X = cells('(t - lastspike)/ms**2', refractory=1*ms)", "'lastspike'"),
    ("X = cells('-v/missing')", '"missing" could not be resolved'),
    ("X = cells('-v/mV')", "Brian2 finds a mistake"),
    ("X = cells(reset='v = 1*mV')", "Brian2 finds a mistake"),
    ("own = check_units(x=1, result=1)(lambda x: x); X = cells('own(v)/ms')", "own() is the"),
    ("X = cells('stimulus(t - 1*ms)/ms')", "at t itself"),
    ("other = TimedArray([1], dt=ms); X = cells('stimulus(t)*other(t)/ms')", "two TimedArrays"),
    ("X = cells(threshold='v > stimulus(t)')", "only be read in differential equations"),
    ("X = cells(threshold='v > 1 and t > 1*ms')", "not a single comparison"),
    ("X = cells(reset='v = rand()')", "rand() draws"),
    ("X = cells(more='n : integer', reset='v = 0; n += 1')", "an integer"),
    ("X = cells(more='u : 1', reset='old = v; v = u; u = old')", "each other's earlier values"),
    ("X = cells(reset='')", "in every time step"),
    ("X = cells(reset='v = 1.5')", "no reset takes it below"),
    ("X = cells(reset='v -= 1'); S = PoissonInput(X, 'v', 1, Hz, 2.5)", "can lift it further"),
    ("X = cells(refractory='v > 0.5')", "refractory while 'v > 0.5'"),
    ("X = cells(refractory='v*ms')", "changes during the run"),
    ("X = cells(); X.v = np.nan", "not a finite number"),
    ("X = synapses('', 'I_post = v_pre : 1 (summed)')", "summed variable 'I_post'"),
    ("X = synapses('g += w', 'w : 1', on_post='w += 1')", "on_post is plasticity"),
    ("X = synapses('g += int(rand() < 0.5)')", "rand() draws"),
    ("X = synapses('g_pre += 1')", "sets 'g_pre'"),
    ("X = synapses('g += v_pre')", "'v_pre' after a delay"),
    ("X = synapses('g += g_pre', delay=None)", "in the same time step"),
    ("k = 1; G = cells(more='u = k*v : 1'); X = synapses('v += u', namespace={'k': 2})",
     "'k' means something else"),
    ("X = synapses('g += w; w += v', 'w : 1')", "depend on 'v'"),
    ("X = synapses('v += w*(E - v)', 'w : 1\\nE : 1'); X.w = [1, 2, 3]; X.E = [1, 0, 1]",
     "'w' and 'E' differ"),
    (DEPRESSING + "); X.U = [0.1, 0.2, 0.2]", "'U' differs between the synapses of one neuron"),
    ("P = PoissonGroup(2, 1*Hz); " + DEPRESSING + ", P)", "PoissonGroup 'P'"),
    ("S = synapses('g += 1'); X = synapses('g *= 0.5')", "their order matters"),
    ("G = cells(refractory=2*ms); X = synapses('v += 0.1', delay=None)", "before their resets"),
    ("X = synapses('g += 1', delay=20*second)", "delays from 20000"),
    ("X = Synapses(G, G, on_pre='g += 1')", "connect() was never called"),
    ("H = cells(); X = synapses('g += 1', source=H); net = Network(G, X)", "not in the network"),
    ("X = PoissonGroup(2, 'stimulus(t)*Hz')", "must be constant"),
    ("X = PoissonGroup(2, 't*Hz/ms')", "change in time"),
    ("X = PoissonGroup(2, 20*kHz)", "a spike in every time step"),
    ("X = PoissonGroup(1100, np.arange(1100)*Hz)", "more than 1,024 populations"),
    ("X = PoissonInput(G, 'g', 10, 5*Hz, 'rand()')", "rand() draws"),
    ("X = PoissonInput(G, 'g', 10, 5*Hz, 1, when='end')", "when='end'"),
    ("P = SpikeGeneratorGroup(1, [0], [1]*ms)\n"
     "X = SpikeGeneratorGroup(1, [0], [1]*ms, period=5*ms)", "shares one period"),
]


@pytest.mark.parametrize("code, reason", CASES, ids=[reason for _, reason in CASES])
def test_refused(tmp_path, code, reason):
    network, names = build(HELPERS + code)
    with pytest.raises(InputError) as caught:
        write_input(network, tmp_path / "out", names)
    _, line = str(caught.value).split("\n  ")
    assert line.startswith(f"{type(names['X']).__name__} 'X'") and reason in line
    assert not (tmp_path / "out").exists()


def test_another_schedule_is_refused(tmp_path):
    network, names = build(HELPERS)
    network.schedule = ["start", "groups", "synapses", "thresholds", "resets", "end"]
    with pytest.raises(InputError, match="schedule"):
        write_input(network, tmp_path / "out", names)
