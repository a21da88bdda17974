"""The experiments on neurons from model files, with sources and with numbers that spikes carry."""

import numpy as np
import pytest

from spikechaos.plots.command import pictures
from support import DATA, call, circuit, columns_of, experiment, run, the_error, write_table

DEPRESSING = """
[equations]
dv/dt = (q - v + current) / 10
dq/dt = -q / 3
dx/dt = (1 - x) / 50
[spike]
threshold = v > 1
[reset]
v = 0
x *= 0.6
[synapse only]
q += weight * x_pre
[parameters]
current = 1.3
[start]
v = rand()
x = 1
[scale]
q = 1000
x = 1000
"""
EDGES = [(0, 1, -0.9), (0, 2, 0.5), (1, 2, -0.8), (1, 0, -0.3), (2, 1, -0.7), (2, 0, -0.2)]


def depressing(folder, delays, duration):
    """Three neurons, with a delay for each one's synapses."""
    (folder / "depressing.model").write_text(DEPRESSING)
    write_table(folder / "cells.csv", "neuron,population,current",
                [(0, "A", 1.15), (1, "A", 1.9), (2, "A", 2.3)])
    write_table(folder / "start.csv", "neuron,v", [(0, 0.7), (1, 0.2), (2, 0.5)])
    write_table(folder / "edges.csv", "source,target,weight,delay_ms",
                [(*edge, delays[edge[0]]) for edge in EDGES])
    (folder / "three.ini").write_text(
        "[network]\nmodel = populations\ncells = cells.csv\nedges = edges.csv\n"
        "[neuron]\nmodel = depressing.model\ntolerance = 1e-12\n"
        f"[run]\nstate = start.csv\nwarmup_s = 0\nduration_s = {duration}\n"
        "[lyapunov]\nexponents = 1\nwarmup_s = 0\n")
    return folder / "three.ini"


def test_the_influence_of_an_independent_solution(tmp_path):
    case = DATA / "equations" / "cuba"
    found = experiment("influence", case / "exact.ini", "-o", tmp_path, ranks=2)
    np.testing.assert_allclose(found.table()["influence"],
                               columns_of(case / "expected_influence.csv")["influence"], rtol=1e-5)


def test_a_spike_that_carries_a_number_is_delayed_with_it(tmp_path):
    """Neuron 0 fires once, so longer delays of its synapses are a delay of that spike's pulses.
    The scales leave only the voltages in the norm."""
    ends = []
    for delay in (1.001, 0.999):
        run(depressing(tmp_path, [delay, 0.5, 0.7], 0.031), tmp_path, {
            "observe.traces": "0 1 2", "observe.trace_step_ms": 10, "observe.trace_s": 0.031},
            "--fresh")
        time, *state = columns_of(tmp_path / "traces.csv")[3]
        ends.append(state)
    spikes = experiment("influence", depressing(tmp_path, [1, 0.5, 0.7], time / 1000), "-o",
                        tmp_path).table("spikes")
    assert len(spikes) > 5 and spikes["time_ms"][-1] < time - 1
    influence, = spikes["influence"][spikes["neuron"] == 0]
    assert influence == pytest.approx(np.linalg.norm(np.subtract(*ends)) / 0.002, rel=1e-4)


@pytest.mark.slow
def test_the_vector_and_a_section_have_a_runs_exponents(tmp_path):
    source = depressing(tmp_path, [0, 0, 0], 8)
    settings = {"lyapunov.warmup_s": 0.5, "neuron.tolerance": 1e-9}
    whole = run(source, tmp_path, {**settings, "lyapunov.exponents": 3})
    vector = experiment("vector", source, "-o", tmp_path, "--step-ms", 100, settings=settings)
    account, = vector.table("phases")
    assert abs(whole.exponents - vector["lambda_max"]).min() < 1e-6
    assert account["growth_per_s"] == pytest.approx(vector["lambda_max"], abs=1e-6)
    assert account["pulses"] == whole["synaptic_events"]

    section = experiment("poincare", source, "-o", tmp_path, "--pixels", 20,
                         settings={**settings, "lyapunov.exponents": 3})
    assert [section[f"lambda_{k}"] for k in (1, 2, 3)] == pytest.approx(whole.exponents, abs=1.5)
    points = section.table()
    assert section["variable_x"] == "v" and section["x_from"] < 0 < 0.9 < section["x_to"] < 1.1
    np.testing.assert_array_equal(section.array("counts"), np.histogram2d(
        points["phase_y"], points["phase_x"], 20,
        [(section["y_from"], section["y_to"]), (section["x_from"], section["x_to"])])[0])
    drawn = dict(pictures(tmp_path))
    assert drawn["poincare"].axes[0].get_xlim() == (section["x_from"], section["x_to"])
    assert drawn["vector"].axes[3].patches[0].get_height() == account["pulses"]


@pytest.mark.slow
def test_twins_of_conductance_neurons_part_at_the_largest_exponent(tmp_path):
    """The first trial has the run's spikes, and the identity basis starts with the same push."""
    source = circuit(tmp_path, {"first": 1, "E": 159, "I": 40}, 0.1,
                     [[0, 1, -1], [20, 20, -200], [20, 20, -200]])
    settings = {"neuron.model": "coba", "neuron.rapidness": "", "network.delay_ms": 1,
                "drive.current": 400, "run.warmup_spikes": "", "run.warmup_s": 0.05,
                "lyapunov.warmup_s": 0, "lyapunov.basis": "identity", "run.duration_s": 0.8}
    whole = run(source, tmp_path, {**settings, "lyapunov.exponents": 1})
    twins = experiment("perturb", source, "-o", tmp_path, "--trials", 1, "--samples", 1,
                       "--neuron", 0, settings=settings)
    assert 3 < twins["divergence_rate"] == pytest.approx(whole["lambda_max"], rel=1e-3)


def test_sources_drive_the_experiments_and_have_no_state(tmp_path):
    source = circuit(tmp_path, {"thalamus": 6, "I": 12}, [[0, 0], [0.5, 0.4]], [[0, 0], [2, -3]])
    settings = {"neuron.model": "poisson cuba", "neuron.rapidness": "", "network.delay_ms": 1.5,
                "drive.rate_hz": "thalamus:60", "run.warmup_spikes": "", "run.warmup_s": 0.05,
                "lyapunov.warmup_s": 0.05, "run.duration_s": 0.15}
    options = {"settings": settings}
    found = experiment("influence", source, "-o", tmp_path, **options)
    neurons, spikes = found.table(), found.table("spikes")
    assert list(np.isnan(neurons["influence"])) == [True] * 6 + [False] * 12
    assert (np.isnan(spikes["influence"]) == (spikes["neuron"] < 6)).all()
    assert 0 < found["spikes"] == (spikes["neuron"] >= 6).sum() < len(spikes)
    assert list(found.table("populations")["neuron_share"]) == [0, 1]

    twins = ["perturb", source, "-o", tmp_path, "--fresh", "--trials", 1, "--samples", 3]
    pushed = experiment(*twins, "--neuron", 9, "--size", 1e-6, **options)
    assert pushed["last_distance"] == pytest.approx(1e-6 * neurons["influence"][9], rel=1e-4)
    assert experiment(*twins, "--size", 1e-3, **options)["first_distance"] == pytest.approx(1e-3)
    assert experiment(*twins, "--neuron", 2, "--kind", "spike", **options)["first_distance"] > 1
    assert "is a source" in the_error(call(*twins, "--neuron", 2, code=2, **options))
    assert "is a source" in the_error(call("poincare", source, "-o", tmp_path, code=2, **options))

    tubes = experiment("fluxtubes", source, "-o", tmp_path, "--trials", 4, "--sizes", "1e-7,30",
                       settings={**settings, "run.duration_s": 0.3})
    assert tubes["lambda_max_transverse"] < 0 and tubes.table()["separated"][0] == 0
