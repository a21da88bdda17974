"""Bad input gets one clear message; files as people save them read like clean ones."""

import random
import re
import shutil

import pytest

from support import DATA, INHIBITORY, INPUTS, Run, call, run, the_error

FILES = {
    "in.ini": "[network]\nmodel = populations\npopulations = pops.csv\nprobability = p.csv\n"
              "weight = w.csv\n[neuron]\nrapidness = 3\ntau_ms = 10.5\n"
              "[run]\nduration_s = 0.5\nwarmup_spikes = 1\n",
    "pops.csv": "name,neurons,current\nE,16,0.2\nI,4,0.15\n",
    "p.csv": "target,E,I\nE,0.25,0.5\nI,0.5,0\n",
    "w.csv": "target,E,I\nE,0.05,-0.3\nI,0.1,-0.2\n",
}


def write(folder, changes):
    for name, text in {**FILES, **changes}.items():
        (folder / name).write_bytes(text if isinstance(text, bytes) else text.encode())
    return folder / "in.ini"


def edited(name, old, new):
    assert old in FILES[name]
    return {name: FILES[name].replace(old, new)}


def with_edges(text):
    return {**edited("in.ini", "probability = p.csv\nweight = w.csv", "edges = e.csv"),
            "e.csv": "source,target,weight\n0,1,0.1\n" + text}


def with_phases(text):
    return {"in.ini": FILES["in.ini"] + "phases = f.csv\n", "f.csv": "neuron,phase\n" + text}


def with_cells(text):
    return {**edited("in.ini", "[neuron]", "cells = c.csv\n[neuron]"), "c.csv": text}


def with_drive(lines, text=""):
    return {"in.ini": f"{FILES['in.ini']}[drive]\n{lines}\n", "d.csv": text}


@pytest.mark.parametrize("changes, words", [
    (edited("in.ini", "rapidness", "rapidnes"), ["in.ini:7", "did you mean neuron.rapidness?"]),
    (edited("in.ini", "tau_ms", "tau"), ["in.ini:8", "did you mean neuron.tau_ms?"]),
    (edited("in.ini", "[run]\n", ""), ["in.ini:9", "did you mean run.duration_s?"]),
    (edited("in.ini", "= 3", "= 0.5"), ["in.ini:7", "neuron.rapidness", "out of range"]),
    (edited("in.ini", "= 0.5", "= long"), ["in.ini:10", "run.duration_s", "not a number"]),
    (edited("in.ini", "= 0.5", "= nan"), ["in.ini:10", "not a number"]),
    (edited("in.ini", "= 3", "= 3 4 5"), ["in.ini:7", "3 values for 2 populations"]),
    (edited("in.ini", "= 3", "= 3,4"), ["in.ini:7", "ambiguous"]),
    (edited("in.ini", "= 3", "= X:3"), ["in.ini:7", "no population 'X'"]),
    (edited("in.ini", "= 3", "= E:3"), ["neuron.rapidness is missing for population I"]),
    (edited("in.ini", "= 3", "3"), ["in.ini:7", "key = value"]),
    (edited("in.ini", "tau_ms", "rapidness"), ["in.ini:8", "twice", "in.ini:7"]),
    (edited("in.ini", "duration_s = 0.5", ""), ["run.duration_s is missing"]),
    (edited("in.ini", "[neuron]", "indegree = 5\n[neuron]"), ["in.ini:6", "no effect"]),
    (edited("in.ini", "[neuron]", "edges = p.csv\n[neuron]"), ["in.ini:6", "takes the place"]),
    (edited("in.ini", "[neuron]", "scale = 0.01\n[neuron]"), ["in.ini:6", "without neurons"]),
    (edited("in.ini", "[run]", "[drive]\nrate_hz = 1\n[run]"), ["drive.calibrate must say"]),
    (edited("in.ini", "[run]", "[lyapunov]\nexponents = 21\n[run]"), ["in.ini:10", "20 neurons"]),
    (edited("in.ini", "[run]", "[weight]\nE.X = 1\n[run]"), ["in.ini:10", "no population 'X'"]),
    (edited("in.ini", "[run]", "[format]\nversion = 2\nnew = 1\n[run]"), ["newer spikechaos"]),
    (edited("in.ini", "w.csv", "none.csv"), ["in.ini:5", "none.csv", "No such file"]),
    (edited("pops.csv", "16", "16.5"), ["pops.csv:2", "whole number"]),
    (edited("pops.csv", "16", "1.000"), ["pops.csv:2", "ambiguous"]),
    (edited("pops.csv", "current", "curent"), ["pops.csv:1", "did you mean current?"]),
    (edited("pops.csv", "I,", "E,"), ["pops.csv:3", "twice"]),
    ({"pops.csv": "name;neurons;current\nE;16;0,2\nI;4;1.500\n"}, ["pops.csv:3", "ambiguous"]),
    ({"pops.csv": "name;neurons;current\nE;16;0.2\nI;4;1,500\n"}, ["pops.csv:3", "ambiguous"]),
    (edited("pops.csv", "0.2", "0,2"), ["pops.csv:2", "decimal"]),
    ({"pops.csv": ""}, ["pops.csv", "no header"]),
    ({"pops.csv": b"PK\x03\x04\x00\x00\x08"}, ["pops.csv", "not a text file"]),
    (edited("p.csv", "0.25", "1.25"), ["p.csv:2", "out of range", "from 0 to 1"]),
    (edited("p.csv", "target,E,I", "target,E,PV"), ["p.csv:1", "no population 'PV'"]),
    (edited("p.csv", "\nI,0.5,0", ""), ["p.csv:2", "without a row for population I"]),
    (edited("p.csv", "0.5,0\n", "0.5\n"), ["p.csv:3", "2 cells"]),
    (edited("w.csv", "0.1", '"0.1'), ["w.csv:3", "quote"]),
    ({**with_edges(""), "e.csv": "source,target,weight\n"}, ["e.csv:1", "no edges"]),
    (with_edges("3,20,0.1\n"), ["e.csv:3", "no neuron 20"]),
    ({**with_edges(""), "e.csv": "source,target,weight,Delay (ms)\n0,1,0.1,2\n"},
     ["e.csv:1", "'Delay (ms)'; did you mean delay_ms?"]),
    (edited("pops.csv", "current\nE,16,0.2", "current,refractory_ms\nE,16,0.2,2"),
     ["refractory_ms", "neuron.model = lif"]),
    (with_cells("neuron,tau_syn_ms\n" + "".join(f"{n},3\n" for n in range(20))),
     ["tau_syn_ms", "neuron.model = lif"]),
    (edited("pops.csv", "current", "current,V_th"), ["'V_th' names physics"]),
    (with_cells("neuron,rate_hz\n0,3\n"), ["c.csv:1", "'rate_hz' names physics"]),
    (with_cells("neuron,curent\n0,3\n"), ["c.csv:1", "did you mean current?"]),
    (with_cells("neuron\n0\n1\n"), ["c.csv", "has 2 neurons, but the populations have 20"]),
    (with_cells("neuron,population\na,E\nb,PV\n"), ["c.csv:3", "no population 'PV'"]),
    (with_cells("neuron\n" + "".join(f"n{i % 19}\n" for i in range(20))), ["c.csv:21", "twice"]),
    (with_drive("pulses = d.csv", "time_ms,neuron,weight\n-1,0,1\n"), ["d.csv:2", "measurement"]),
    (with_drive("steps = d.csv", "time_ms,current\n1,1\n"), ["d.csv:1", "nor 'population'"]),
    (with_drive("steps = d.csv", "time_ms,population,current\n1,E,1\n1,E,2\n"), ["two currents"]),
    (with_drive("poisson_hz = 100"), ["in.ini:13", "without drive.poisson_weight"]),
    (with_drive("calibrate = common\nrate_hz = 3\ncurrent = I:-1"), ["all positive"]),
    (edited("in.ini", "[neuron]", "silence = E, I\n[neuron]"), ["in.ini:6", "leaves no neurons"]),
    (edited("in.ini", "[neuron]", "silence = SST\n[neuron]"), ["in.ini:6", "no population 'SST'"]),
    (with_edges("#REF!,4,0.1\n"), ["e.csv:3", "'#REF!' is not a number"]),
    (with_edges("3,4\n"), ["e.csv:3", "weight", "missing"]),
    (with_phases("0,3.2\n"), ["f.csv:2", "out of range"]),
    (with_phases("0,1\n"), ["f.csv:2", "without a phase for neuron 1"]),
], ids=lambda value: value[-1] if isinstance(value, list) else "")
def test_bad_file(tmp_path, changes, words):
    message = the_error(call("run", write(tmp_path, changes), "-o", tmp_path / "out", code=2))
    assert all(word in message for word in words), message
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize("arguments, ranks, words", [
    (["--grid", "2x2"], 3, ["--grid", "needs 4 ranks", "3"]),
    (["--grid", "two"], 1, ["PxQ"]),
    (["--set", "neuron.rapid=3"], 3, ["--set", "neuron.rapidness?"]),
    (["--set", "network.neurons=5e6"], 2, ["lyapunov.exponents", "TB of memory"]),
    (["--set", "network.indegree=2000"], 1, ["network.indegree", "probability above 1"]),
    (["--set", "nonsense"], 1, ["SECTION.KEY=VALUE"]),
    (["--walltime", "soon"], 1, ["--walltime", "soon"]),
    (["--kernel", "gpu"], 1, ["portable"]),
    (["--json"], 1, ["unknown option '--json'"]),
    (["--grid"], 1, ["needs a value"]),
    (["another.ini"], 1, ["unexpected argument"]),
], ids=str)
def test_bad_command_line(tmp_path, arguments, ranks, words):
    result = call("run", INHIBITORY, "-o", tmp_path / "out", *arguments, ranks=ranks, code=2)
    assert all(word in the_error(result) for word in words), result.stderr
    assert result.stdout == "" and not (tmp_path / "out").exists()


@pytest.mark.parametrize("key, meant", [
    ("drive.poison_hz", "drive.poisson_hz"), ("nueron.tau_ms", "neuron.tau_ms"),
    ("drive.rate", "drive.rate_hz"), ("synapse.tau_ms", None), ("neuron.tau_syn_ms", None),
    ("drive.noise_hz", None), ("network.delay_sd", None), ("neuron.threshold", None)])
def test_only_a_misspelling_gets_a_suggestion(tmp_path, key, meant):
    message = the_error(call("graph", INHIBITORY, "-o", tmp_path / "g", settings={key: 1}, code=2))
    assert message.partition("did you mean ")[2] == (f"{meant}?" if meant else "")


def test_an_output_never_replaces_the_input(tmp_path):
    source = write(tmp_path, {})
    call("calibrate", source, "-o", source, code=2)
    call("graph", source, "-o", tmp_path / "w.csv", code=2)
    assert all((tmp_path / name).read_text() == text for name, text in FILES.items())


@pytest.mark.parametrize("name", [
    "run", "calibrate", "graph", "plan", "sweep", "locate", "fit", "vector", "perturb", "fluxtubes",
    "influence", "poincare", "analyse", "theory", "bench", "scaling"])
def test_help(name):
    assert name in call("--help").stdout
    assert f"Usage: spikechaos {name}" in call(name, "--help").stdout
    assert f"did you mean {name}?" in the_error(call(name + "x", code=2))


def tables(change):
    return {name: change(text) for name, text in FILES.items() if name.endswith(".csv")}


def everything(change):
    return {name: change(text) for name, text in FILES.items()}


MESSY = {
    "mark and CRLF": everything(lambda text: "\ufeff" + text.replace("\n", "\r\n")),
    "CR": everything(lambda text: text.replace("\n", "\r")),
    "no last newline": everything(str.rstrip),
    "tabs": tables(lambda text: text.replace(",", "\t")),
    "spaces": tables(lambda text: text.replace(",", "   ")),
    "padding": tables(lambda text: text.replace(",", " , ").replace("\n", ",,\n\n,,\n")),
    "decimal commas": {**tables(lambda text: text.replace(",", ";").replace(".", ",")),
                       **edited("in.ini", "= 0.5", "= 0,5")},
    "quotes": tables(
        lambda text: '"' + text.strip().replace(",", '","').replace("\n", '"\n"') + '"'),
    "title": tables(lambda text: "Table 1: name and neurons of E and I\n\n" + text),
    "numpy": {"pops.csv": "# name,neurons,current\nE,1.6e+01,2.0e-01\nI,4.0e+00,1.5e-01\n"},
    "columns": {"pops.csv": 'Current,note,NEURONS,Name\n0.2,"a,\nb",16,E\n0.15,,4,I\n'},
    "words": {"pops.csv": "Name,Neurons,Current,Rate Hz\nE,16,0.2,\nI,4,0.15,\n"},
    "matrix order": {"p.csv": ",i,e\nI,,0.5\nE,0.5,0.25\n"},
    "no corner": {"w.csv": '"E" "I"\n"E" 0.05 -0.3\n"I" 0.1 -0.2\n'},
    "totals": {"pops.csv": FILES["pops.csv"] + "Total,20,0.35\n",
               "p.csv": "target,E,I,Sum\nE,0.25,0.5,0.75\nI,0.5,0,0.5\nTotal,0.75,0.5,1.25\n"},
    "remarks": {"w.csv": "Remarks,target,E,I,Notes\nfrom E,E,0.05,-0.3\n,I,0.1,-0.2,guessed\n"},
    **{corner: {"w.csv": f"{corner},E,I\nE,0.05,0.1\nI,-0.3,-0.2\n"} for corner in (
        "source", "From", "pre", "presynaptic", "source\\target", "Source population",
        "columns: target")},
    **{corner: edited("w.csv", "target", corner) for corner in ("to/from", "Post", "type")},
    "comments": edited("in.ini", "rapidness = 3", "  RAPIDNESS: 3, 3.0  # " + "long " * 100),
    "by name": edited("in.ini", "= 3", '= "I: 3, E: 3" ; both'),
}


@pytest.fixture(scope="module")
def clean(tmp_path_factory):
    folder = tmp_path_factory.mktemp("clean")
    return run(write(folder, {}), folder / "out")


@pytest.mark.quick
@pytest.mark.parametrize("form", MESSY)
def test_messy_files_read_like_clean_ones(tmp_path, clean, form):
    result = run(write(tmp_path, MESSY[form]), tmp_path / "out")
    assert result["spike_digest"] == clean["spike_digest"]
    # They are also the same physics to a resume.
    assert result.dataset("input/physics") == clean.dataset("input/physics")


def test_what_is_ignored_or_assumed_gets_one_notice(tmp_path, clean):
    changes = {**MESSY["totals"], "w.csv": MESSY["remarks"]["w.csv"].replace("target", "type")}
    result = call("graph", write(tmp_path, changes), "-o", tmp_path / "g", ranks=2)
    notices = [line for line in result.stderr.splitlines() if "notice" in line]
    words = ["pops.csv:4: row 'Total'", "column 'Sum'", "p.csv:4: row 'Total'",
             "read as targets", "column 'Remarks'", "column 'Notes'"]
    assert len(notices) == len(words) and all(a in b for a, b in zip(words, notices)), notices
    assert "notice" not in clean.process.stderr


def test_a_value_by_name_changes_no_other(tmp_path):
    source = write(tmp_path, edited("in.ini", "[run]", "[drive]\ncurrent = 0.3 0.4\n[run]"))
    result = run(source, tmp_path / "out", {"drive.current": "I:0.5"},
                 "--set", "neuron.tau_ms=I:7", "--set", "neuron.tau_ms=E:8")
    assert result["current"] == [0.3, 0.5]
    assert list(result.dataset("populations/tau_ms")) == [8, 7]
    call("sweep", source, "-o", tmp_path / "sweep", "--vary", "neuron.rapidness=I:5,I:30")
    found = [Run(path).dataset("populations/rapidness") for path in tmp_path.glob("sweep/*/rep*")]
    assert sorted(map(list, found)) == [[3, 5], [3, 30]]


def test_repeated_edges_add_up_in_any_order(tmp_path):
    shutil.copytree(DATA / "exact", tmp_path / "in")
    header, *rows = (DATA / "exact/edges.csv").read_text().split()
    halves = 2 * [f"x,{s},{t},{float(w) / 2}" for s, t, w in (row.split(",") for row in rows)]
    random.Random(1).shuffle(halves)
    (tmp_path / "in/edges.csv").write_text("\n".join(["kind," + header] + halves))
    assert (run(tmp_path / "in/exact.ini", tmp_path / "halves")["spike_digest"]
            == run(DATA / "exact/exact.ini", tmp_path / "whole")["spike_digest"])


def test_sizes_are_scaled_as_rint_does(tmp_path):
    result = run(INPUTS / "column-tenth.ini", tmp_path, {"lyapunov.exponents": 0},
                 "--max-steps", 1, code=75)
    sizes = result.dataset("populations/neurons")
    assert list(sizes) == [2068, 583, 2192, 548, 485, 106, 1440, 295]


def test_mangled_files_never_crash(tmp_path):
    generator = random.Random(1)
    for _ in range(60):
        name = generator.choice(list(FILES))
        text = bytearray(FILES[name].encode())
        for _ in range(generator.randint(1, 4)):
            at = generator.randrange(len(text))
            text[at:at + generator.randint(0, 3)] = [generator.choice(b'\n,;"#[]=:. -e\xff\t')]
        source = write(tmp_path, {name: bytes(text)})
        result = call("graph", source, "-o", tmp_path / "g", code=None)
        assert result.returncode == 0 or (result.returncode == 2 and the_error(result)), text


@pytest.mark.parametrize("names, text, right", [
    ("E I", "0,2000", None), ("E I", "0,5", None), ("E I", "2,500.5", None),
    ("E I", "2.500,5", None), ("E I", "0,05", [0.05, 0.05]), ("E I", "0,0", [0, 0]),
    ("E I", "0, 2000", [0, 2000]), ("E I", "0,5 1,5", [0.5, 1.5]), ("E I", "0.5,200", [0.5, 200]),
    ("E I J", "0,5", [0.5] * 3), ("E I J", "0,20,3", [0, 20, 3]),
    ("E I", "E:0,5,I:2.5", [0.5, 2.5]), ("1 2", "1:3,2:5,5", [3, 5.5]),
    ("L2.3 4e", "L2.3:0,5, 4e: 1", [0.5, 1]), ("a_b a", "a b:1,a:2", [1, 2]),
], ids=str)
def test_a_comma_is_read_in_the_only_way_that_fits(tmp_path, names, text, right):
    source = write(tmp_path, {**with_edges(""), "pops.csv": "name,neurons\n" + "".join(
        f"{name.replace('_', ' ')},2\n" for name in names.split())})
    settings = {"drive.current": 1, "drive.poisson_weight": 0, "drive.poisson_hz": text}
    result = call("calibrate", source, "-o", tmp_path / "fixed.ini", settings=settings,
                  code=0 if right else 2)
    if right is None:
        assert f"drive.poisson_hz: '{text}' is ambiguous" in the_error(result)
    else:
        found = re.search("poisson_hz = (.*)", (tmp_path / "fixed.ini").read_text())[1].split()
        assert list(map(float, found)) in (right, list(set(right)))


@pytest.mark.parametrize("values, count", [
    ("0,05", 0), ("1,000", 0), ("E:0,5", 0), ("0,1 0,2", 0), ("1, 1,5, 2", 0), ("0,5", 2),
    ("1, 05", 2), ("E:1,E:2", 2), ("1 2,2 1", 2), ("0.5,0.05, 1", 3)])
def test_commas_between_varied_values(tmp_path, values, count):
    result = call("sweep", write(tmp_path, {}), "-o", tmp_path / "out", "--list",
                  f"--vary=drive.current={values}", code=0 if count else 2)
    assert len(result.stdout.splitlines()) == count
    assert count or f"--vary: '{values}' is ambiguous" in the_error(result)


def test_lines_of_any_length(tmp_path):
    names = [f"{'population' * 6}{n}" for n in range(60)]
    source = write(tmp_path, {
        "pops.csv": "name,neurons\n" + "".join(f"{name},1\n" for name in names),
        "e.csv": "source,target,weight\n0,1,0\n",
        "in.ini": f"[network{' ' * 300}]\nmodel = populations\npopulations = pops.csv\n"
                  f"edges{' ' * 300}= e.csv\n[neuron]\nrapidness = 1\n[drive]\ncurrent = "
                  + " ".join(f"{name}:{n + 1}" for n, name in enumerate(names))})
    call("calibrate", source, "-o", tmp_path / "fixed.ini")
    assert f"current = {' '.join(map(str, range(1, 61)))}\n" in (tmp_path / "fixed.ini").read_text()
