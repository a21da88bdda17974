"""Inputs with model files: their forms, which value wins, what is refused, and what a run keeps."""

import configparser
import shutil

import numpy as np
import pytest

from support import (assert_identical, assert_same_spikes, call, rows_of, run, the_error)

# It fires with the period `span / current`.
RAMP = """[equations]
dv/dt = current
dg/dt = -g / tau
[spike]
threshold = v > span
[reset]
v = 0
[synapse up]
v += weight
[synapse down]
v -= weight
[synapse scaled]
v += weight * g_pre
[parameters]
span = 10
tau = 5
current = 1
"""
PLAIN = RAMP.replace("[synapse down]\nv -= weight\n[synapse scaled]\nv += weight * g_pre\n", "")
FILES = {
    "in.ini": "[network]\nmodel = populations\npopulations = p.csv\nedges = e.csv\n"
              "[neuron]\nmodel = ramp.model\n[run]\nwarmup_s = 0\nduration_s = 0.0291\n"
              "record_spikes = yes\n[lyapunov]\nexponents = 0\nwarmup_s = 0\n",
    "ramp.model": RAMP,
    "plain.model": PLAIN,
    "p.csv": "name,neurons\nA,2\nB,2\n",
    "e.csv": "source,target,weight,synapse\n0,2,0,up\n",
}
UNNAMED = {"e.csv": "source,target,weight\n0,2,1.5\n"}


def write(folder, files=None, ini=""):
    for name, text in {**FILES, **(files or {})}.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text + ini * (name == "in.ini"), encoding="utf-8")
    return folder / "in.ini"


def first_spikes(result):
    """In ms, by neuron."""
    times, neurons = result.spikes
    return [1000 * times[neurons == n].min(initial=np.inf) for n in range(4)]


def assert_first_spikes(result, expected):
    np.testing.assert_allclose(first_spikes(result), expected, rtol=1e-9)


def assert_reruns(result, folder):
    """From a moved directory, once nothing else is left."""
    moved = folder.parent / f"{folder.name} moved"
    shutil.copytree(result.directory, moved)
    shutil.rmtree(folder)
    again = run(moved / "resolved.ini", folder)
    assert_identical(again, type(result)(moved))
    assert again.dataset("input/physics") == type(result)(moved).dataset("input/physics")


def test_a_value_comes_from_the_file_the_tables_the_key_and_the_option(tmp_path):
    source = write(tmp_path, {
        "p.csv": "name,neurons,SPAN,current\nA,1,,\nB,1,12,4\nC,1,14,\nD,2,16,\n",
        "c.csv": "neuron,span,current\n0,,\n1,,\n2,,\n3,18,\n4,19,\n"},
        "[parameters]\nSpan = C:15 D:17\ncurrent = C:2\n")
    result = run(source, tmp_path / "a", {"network.cells": "c.csv"})
    assert_first_spikes(result, [10, 3, 7.5, 18])
    result = run(source, tmp_path / "b", {"network.cells": "c.csv", "parameters.span": "D:20",
                                          "drive.current": "C:3"})
    assert_first_spikes(result, [10, 3, 5, 20])
    assert_reruns(result, tmp_path)


def test_letter_case_counts_where_two_names_differ_in_nothing_else(tmp_path):
    source = write(tmp_path, {
        "ramp.model": RAMP.replace("> span", "> span + Span + tau_ms") + "Span = 0\ntau_ms = 0\n",
        "p.csv": "name,neurons,Span,span,tau_ms\nA,2,1,,2\nB,2,,5,\n"})
    result = run(source, tmp_path / "out", {"parameters.Span": "B:3"})
    assert_first_spikes(result, [13, 13, 8, 8])
    assert_reruns(result, tmp_path)


@pytest.mark.parametrize("model", ['"ré: 1/a b.model" other/ramp.model', None])
def test_paths_may_hold_anything(tmp_path, model):
    source = write(tmp_path, {
        "ré: 1/a b.model": RAMP.replace("span = 10", "span = 7"), "other/ramp.model": RAMP,
        "other/a b.model": RAMP,
        "p.csv": "name,neurons,model\nA,2,ré: 1/a b.model\nB,2,other/a b.model\n"})
    result = run(source, tmp_path / "out", {"neuron.model": model or ""})
    assert_first_spikes(result, [7, 7, 10, 10])
    assert_reruns(result, tmp_path)


def test_a_shipped_model_is_kept_with_its_run_and_the_shorthands_take_it(tmp_path):
    source = write(tmp_path, {"in.ini": "[network]\nmodel = mixed\nneurons = 8 4\nindegree = 2\n"
                                        "[neuron]\nmodel = E:cuba I:lif\ntau_ms = 12\n"
                                        "[drive]\ncurrent = I:0.5\n[run]\nwarmup_s = 0\n"
                                        "duration_s = 0.1\n[lyapunov]\nwarmup_s = 0\n"})
    result = run(source, tmp_path / "out")
    assert len(result.exponents) == 8 * 3 + 4
    assert "dge/dt" in (tmp_path / "out" / "resolved-cuba.model").read_text()
    assert_reruns(result, tmp_path)


# Neuron 0 starts at 9 and fires at 1 ms, when its g is 3 exp(-0.2), and again at 11 ms.
@pytest.mark.parametrize("files, settings, expected", [
    ({"e.csv": "source,target,weight,synapse\n0,2,3,DOWN\n0,3,2,scaled\n0,2,1,\n"},
     {"network.synapse": "up"}, [14, 10 - 6 * np.exp(-0.2)]),
    ({**UNNAMED, "k.csv": "source,A,B\nA,,down\nB,up,-\n",
      "o.csv": "time_ms,neuron,weight\n2,3,4\n"},
     {"network.synapse": "k.csv", "drive.synapse": "B:up", "drive.pulses": "o.csv"}, [13, 6]),
    ({**UNNAMED, "o.csv": "time_ms,neuron,weight\n2,3,4\n"},
     {"network.synapse": "down", "drive.pulses": "o.csv"}, [13, 14]),
], ids=["column", "matrix", "name"])
def test_synapses_are_chosen_by_name(tmp_path, files, settings, expected):
    source = write(tmp_path, {**files, "s.csv": "neuron,G,v\n0,3,9\n1,,5\n"})
    result = run(source, tmp_path / "out", {**settings, "run.state": "s.csv"})
    assert_first_spikes(result, [1, 5, *expected])
    assert_reruns(result, tmp_path)


def test_the_table_of_a_drawn_graph_has_its_kinds_of_synapse(tmp_path):
    source = write(tmp_path, {
        "in.ini": FILES["in.ini"].replace("populations\npopulations = p.csv\nedges = e.csv",
                                          "mixed\nneurons = 8 4\nindegree = 3"),
        "k.csv": "target,E,I\nE,up,down\nI,down,up\n", "p.csv": "name,neurons\nE,8\nI,4\n"})
    drawn = {"network.synapse": "k.csv", "network.delay_ms": 0.7}
    call("graph", source, "-o", tmp_path / "e.csv", settings=drawn)
    edges = rows_of(tmp_path / "e.csv")
    assert len(edges) > 30 and [row["synapse"] for row in edges] == [
        "up" if (int(row["source"]) < 8) == (int(row["target"]) < 8) else "down" for row in edges]
    (tmp_path / "listed.ini").write_text(FILES["in.ini"])
    assert_same_spikes(run(source, tmp_path / "a", drawn),
                       run(tmp_path / "listed.ini", tmp_path / "b"))


def test_sources_fire_at_their_times_and_rates_without_a_calibration(tmp_path):
    source = write(tmp_path, {
        "p.csv": "name,neurons,model,rate_hz\nA,2,spikes,\nB,2,plain.model,\nP,100,poisson,200\n",
        "e.csv": "source,target,weight\n1,2,1\n1,2,2\n",
        "t.csv": "time_ms,neuron\n20,1\n4,0\n2,1\n"})
    result = run(source, tmp_path / "out", {"neuron.model": "", "drive.spikes": "t.csv"})
    assert_first_spikes(result, [4, 2, 7, 10])
    assert abs(np.sum(result.spikes[1] >= 4) - 582) < 4 * np.sqrt(582)
    assert_reruns(result, tmp_path)


@pytest.mark.parametrize("model", ["lif", "rapid-theta"])
def test_the_state_of_built_in_neurons_is_their_voltage(tmp_path, model):
    rows = "0,0.2\n1,0.4\n2,-0.3\n3,0.9\n"
    source = write(tmp_path, {"s.csv": "neuron,v\n" + rows, "v.csv": "neuron,voltage\n" + rows,
                              "e.csv": "source,target,weight\n3,2,-0.1\n"})
    settings = {"neuron.model": model, "drive.current": 0.5, "run.duration_s": 0.1,
                "neuron.rapidness": 3 if model != "lif" else ""}
    assert_same_spikes(run(source, tmp_path / "a", {**settings, "run.state": "s.csv"}),
                       run(source, tmp_path / "b", {**settings, "run.voltages": "v.csv"}))


def test_equations_with_the_time_get_warm_ups_in_model_time(tmp_path):
    source = write(tmp_path, {"ramp.model": RAMP.replace("v > span", "v > span + sin(t)")})
    run(source, tmp_path / "out", {"run.warmup_s": "", "lyapunov.warmup_s": ""})
    resolved = configparser.ConfigParser()
    resolved.read(tmp_path / "out" / "resolved.ini")
    for section in ("run", "lyapunov"):
        assert resolved[section]["warmup_s"] == "1" and "warmup_spikes" not in resolved[section]


def test_a_resume_follows_the_meaning_of_its_files(tmp_path):
    source = write(tmp_path, {
        "s.csv": "neuron,v\n0,1\n", "s2.csv": "neuron,v\n0,2\n",
        "e2.csv": FILES["e.csv"].replace("up", "down"),
        "moved/same.model": "# A ramp\n\n" + RAMP.replace(" = ", "=").replace("=10", "=10 # mV"),
        "other.model": RAMP.replace("tau = 5", "tau = 6")})
    settings = {"run.state": "s.csv", "run.duration_s": 0.0491}
    run(source, tmp_path / "out", {"run.state": "s.csv"})
    for key, value, words in [("neuron.model", "other.model", "equations or defaults of"),
                              ("parameters.tau", 6, "is 6, but was 5"),
                              ("run.state", "s2.csv", "differs"),
                              ("network.edges", "e2.csv", "differs")]:
        message = the_error(run(source, tmp_path / "out", {**settings, key: value}, code=2).process)
        assert key in message and words in message, message
    resumed = run(source, tmp_path / "out", {**settings, "neuron.model": "moved/same.model"})
    assert_same_spikes(resumed, run(source, tmp_path / "whole", settings))
    run(source, tmp_path / "out", {"neuron.model": "other.model"}, "--fresh")
    assert [path.name for path in (tmp_path / "out").glob("*.model")] == ["resolved-other.model"]


def test_a_sweep_varies_a_parameter_and_the_model(tmp_path):
    source = write(tmp_path, {"study/fast.model": RAMP.replace("current = 1", "current = 2"),
                              "study/c.csv": "condition,neuron.model\nslow,\nfast,fast.model\n"})
    call("sweep", source, "-o", tmp_path / "out", "--conditions", tmp_path / "study" / "c.csv",
         "--vary", "parameters.span=4,10")
    spikes = {(row["condition"], row["parameters.span"]): round(float(row["rate_hz"]) * 0.0291)
              for row in rows_of(tmp_path / "out" / "table.csv")}
    assert spikes == {("slow", "4"): 7, ("slow", "10"): 2, ("fast", "4"): 14, ("fast", "10"): 5}


NO_CURRENT = {"ramp.model": RAMP.replace("current", "slope")}
SPIKES = {"neuron.model": "A:spikes", "drive.spikes": "t.csv"}
FIVE_NAMES = {f"{n}.model": PLAIN.replace("v += weight", f"v += {names}") for n, names in enumerate(
    ["a_pre + b_pre + c_pre", "d_pre + e_pre"])}


@pytest.mark.parametrize("files, settings, words", [
    ({}, {"neuron.model": "cuab"}, "'cuab' is not one of: rapid-theta, lif, poisson, spikes, "),
    ({}, {"neuron.model": "lost.model"}, "lost.model: cannot be read"),
    ({}, {"neuron.model": "A:my models/a.model"}, "double quotes"),
    ({"cuba": RAMP}, {"neuron.model": "cuba"}, "Write ./cuba"),
    ({"ramp.model": RAMP.replace("/ tau", "/ tua")}, {}, "ramp.model:3"),
    ({}, {"parameters.spam": 1}, "did you mean parameters.span?"),
    ({"ramp.model": RAMP + "Span = 1\n"}, {"parameters.SPAN": 1}, "could be span or Span"),
    ({"p.csv": "name,neurons,spam\nA,2,1\nB,2,1\n"}, {}, "p.csv:1: unknown column 'spam'"),
    ({}, {"neuron.model": "B:cuba", "parameters.span": "B:1"}, "for population B, has no effect"),
    ({"in.ini": FILES["in.ini"] + "[parameters]\ncurrent = 1\n[drive]\ncurrent = A:2\n"}, {},
     "give only one"),
    ({}, {"neuron.model": "lif", "parameters.span": 1}, "needs a model file"),
    ({}, {"neuron.model": "lif", "neuron.tolerance": 1e-6}, "without a model file"),
    ({}, {"neuron.tau_ms": 10}, "neuron.tau_ms: 10, for population A, has no effect"),
    ({}, {"parameters.tau": 0}, "--set: the parameters that population A gives"),
    (NO_CURRENT, {"drive.current": 1}, "has no parameter 'current'"),
    (NO_CURRENT, {"drive.rate_hz": 1}, "a calibration changes the parameter 'current'"),
    ({**NO_CURRENT, "o.csv": "time_ms,population,current\n1,A,1\n"}, {"drive.steps": "o.csv"},
     "o.csv:2: this changes the parameter"),
    (UNNAMED, {}, "has the synapses up, down, scaled. Say which with network.synapse"),
    ({"e.csv": "source,target,weight,synapse\n0,2,1,upp\n"}, {}, "e.csv:2: column 'synapse'"),
    ({**UNNAMED, "k.csv": "target,A,B\nA,,\nB,upp,\n"}, {"network.synapse": "k.csv"},
     "k.csv:3: from population A: there is no synapse 'upp'"),
    ({}, {"drive.poisson_hz": 1, "drive.poisson_weight": 1}, "Say which with drive.synapse"),
    ({}, {"drive.poisson_hz": 1, "drive.poisson_weight": 1, "network.synapse": "scaled"},
     "these pulses have no source"),
    (UNNAMED, {"network.synapse": "scaled", "neuron.model": "A:cuba"}, "uses g_pre, but the"),
    (FIVE_NAMES, {"neuron.model": "0.model 1.model"}, "past the limit of 4"),
    (UNNAMED, {"neuron.model": "B:poisson"}, "from A to B, but the model poisson"),
    ({}, {"neuron.model": "A:poisson"}, "drive.rate_hz is missing for population A"),
    ({}, {"neuron.model": "A:spikes"}, "drive.spikes is missing"),
    ({"t.csv": "time_ms,neuron\n1,0\n2,0\n1,0\n"}, SPIKES, "t.csv:4: neuron 0 fires at 1 ms in"),
    ({"t.csv": "time_ms,neuron\n1,2\n"}, SPIKES, "t.csv:2: neuron 2 is in population B"),
    ({}, {"neuron.model": "A:poisson", "network.silence": "B"}, "leaves only sources"),
    ({"p.csv": "name,neurons\nA,2\nB,2\nC,1\n", **UNNAMED},
     {"neuron.model": "lif lif cuba", "network.silence": "C"}, "gets excitatory pulses"),
    ({"s.csv": "neuron,voltage\n0,1\n"}, {"run.voltages": "s.csv"}, "run.state sets"),
    ({"s.csv": "neuron,ge\n2,1\n"}, {"run.state": "s.csv", "neuron.model": "A:cuba"},
     "s.csv:2: neuron 2, of the model"),
    ({}, {"observe.traces": 0, "observe.variables": "v w"}, "no traced neuron has a variable 'w'"),
    ({"ramp.model": RAMP.replace("v > span", "v > span + sin(t)")}, {"run.warmup_spikes": 5},
     "Give run.warmup_s"),
], ids=lambda value: value if isinstance(value, str) else "")
def test_refusals(tmp_path, files, settings, words):
    source = write(tmp_path, files)
    assert words in the_error(run(source, tmp_path / "out", settings, code=2).process)
