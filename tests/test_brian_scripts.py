"""spikechaos-import with a script of Brian2's."""

import re
import sys

import numpy as np
import pytest

from brian_support import b2, plain_brian2  # noqa: F401
from spikechaos.connectomes.command import main
from support import ROOT, execute, rows_of, run

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore")]

CELLS = """from brian2 import *
G = NeuronGroup(4, 'dv/dt = (2 - v)/(10*ms) : 1', threshold='v > 1', reset='v = 0', method='euler')
"""


@pytest.fixture
def imported(tmp_path, monkeypatch, capsys):
    """The exit code and the output for a script, whose files go to `out`."""
    def call(code, *options, name="model.py"):
        (tmp_path / name).write_text(code)
        monkeypatch.chdir(tmp_path)
        monkeypatch.setattr(sys, "argv", ["spikechaos-import", name, "-o", "out", *options])
        return main(), "".join(capsys.readouterr())
    return call


def test_a_script_as_people_write_them(tmp_path):
    (tmp_path / "constants.py").write_text("SIZE = 3\n")
    (tmp_path / "model.py").write_text("""
import argparse, os
import matplotlib.pyplot as plt
from brian2 import *
from constants import SIZE

def trial(tau):
    cells = NeuronGroup(SIZE, 'dv/dt = (2 - v)/tau : 1', threshold='v > 1', reset='v = 0')
    cells.v = 'i*0.25'
    network = Network(cells, SpikeMonitor(cells))
    network.run(0*ms)
    try:
        network.run(30*ms, report='text')
    except:
        cells.v = 0

if __name__ == '__main__':
    parser = argparse.ArgumentParser()
    parser.add_argument('--tau', type=float)
    set_device('cpp_standalone', directory='compiled')
    os.chdir('/')
    plt.plot([0, 1])
    plt.show()
    for factor in (1, 2):
        trial(factor*parser.parse_args().tau*ms)
    raise RuntimeError('this is not reached')
""")
    said = execute([sys.executable, ROOT / "tools/spikechaos-import", "model.py", "-o", "out", "--",
                    "--tau", "25"], cwd=tmp_path).stdout
    assert "model.py:13 up to its first run(), of 0.03 s" in said and "set_device()" in said
    times, neurons = run(tmp_path / "out/network.ini", tmp_path / "run",
                         {"run.record_spikes": "yes"}).spikes
    assert list(neurons) == [2, 1, 0, 2]
    assert times == pytest.approx(0.025 * np.log([1.5, 1.75, 2, 3]), rel=1e-6)


def test_the_seed_chooses_the_random_numbers(imported, tmp_path):
    starts = []
    for code, options in (("", ()), ("", ()), ("", ("--seed", "2")), ("seed(2)\n", ())):
        assert imported(CELLS + code + "G.v = 'rand()'\nrun(1*ms)", "--fresh", *options)[0] == 0
        starts.append([float(row["v"]) for row in rows_of(tmp_path / "out/start.csv")])
    assert starts[0] == starts[1] != starts[2] == starts[3]
    assert starts[3] == pytest.approx(np.random.RandomState(2).rand(4), rel=1e-14)


def test_the_check_shows_both_programs(imported):
    """Euler's method at a step of 5 ms gives a spike in every second step."""
    script = CELLS.replace("(4,", "(100,").replace("v > 1", "v > 1.01") + (
        "defaultclock.dt = 5*ms\nsilent = PoissonInput(G[:3], 'v', 10, 1*Hz, 0)\nrun(0.1*second)")
    for options, rate, verdict in ((["--check"], 100, "DIFFER"),
                                   (["--check-step", "0.1"], 140, "agree")):
        code, said = imported(script, "--fresh", *options)
        rows = re.findall(r"^ *(G_0_2|G_3_99|all of G) +\d+ +(\S+) +(\S+) +\S+ +(\S+) +(\S+)$",
                          said, re.M)
        assert code == 0 and len(rows) == 3 and f"The rates {verdict}" in said, said
        assert ("apart in G_0_2," in said) is (verdict == "DIFFER")
        assert [list(map(float, row[1:])) for row in rows] == [[rate, 140, 0, 0]] * 3


@pytest.mark.parametrize("code, options, message", [
    (CELLS, (), "model.py: the script ended without calling Brian2's run()"),
    (CELLS + "1 / 0", (), "model.py:3: the script ended before its first run(), with ZeroDivision"),
    ("import sys\nsys.argv[1]", (), "Its arguments go after --"),
    ("def f(:", (), "SyntaxError"),
    (CELLS + "device.insert_code('main', '')\nrun(1*ms)", (), "inserts code of its own"),
    (CELLS + "G.run_regularly('v = 0')\ntry: run(1*ms)\nexcept: pass", (), "NeuronGroup 'G'"),
    (CELLS + "run(1*ms)", ("--scale", "2"), "--scale is not for a script"),
])
def test_nothing_is_written_after_an_error(imported, tmp_path, code, options, message):
    real = b2.Network.run
    result = imported(code, *options)
    assert result[0] == 2 and message in result[1]
    assert not (tmp_path / "out").exists() and b2.Network.run is real


def test_an_earlier_import_is_kept(imported, tmp_path):
    (tmp_path / "out").mkdir()
    (tmp_path / "out/G.model").write_text("edited")
    code, said = imported(CELLS + "run(1*ms)")
    assert code == 2 and "--fresh" in said and (tmp_path / "out/G.model").read_text() == "edited"


def test_a_table_takes_no_check(imported):
    code, said = imported("source,target,weight\n0,1,1\n", "--check", name="edges.csv")
    assert code == 2 and "--check is for a script" in said
