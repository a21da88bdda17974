"""A population's step moves the mean of its currents, and keeps their differences."""

import shutil

import numpy as np
import pytest

from support import DATA, assert_same_spikes, call, in_pieces, run, the_error, write_table

OWN = [0.1, 1, 10]


def uncoupled(folder, currents, steps):
    """A step is (time in ms, neuron or None, current)."""
    write_table(folder / "cells.csv", "neuron,current", enumerate(currents))
    write_table(folder / "edges.csv", "source,target,weight", [(0, 1, 0)])
    write_table(folder / "steps.csv", "time_ms,neuron,population,current",
                [(time, neuron, "all", current) for time, neuron, current in steps])
    (folder / "in.ini").write_text(
        "[network]\nmodel = populations\ncells = cells.csv\nedges = edges.csv\n"
        "[neuron]\nrapidness = 1\n[drive]\nsteps = steps.csv\n[lyapunov]\nexponents = 0\n"
        "[run]\nduration_s = 1\nwarmup_spikes = 2\nrecord_spikes = yes\n")
    return folder / "in.ini"


def last_currents(result, leaky=False):
    """From each neuron's last interval between spikes, with tau = 10 ms."""
    times, neurons = result.spikes
    taus = np.array([np.diff(times[neurons == n])[-1] for n in np.unique(neurons)]) / 0.01
    return 1 / np.expm1(taus) if leaky else (np.pi / taus)**2


@pytest.mark.parametrize("currents, steps, settings, right", [
    (OWN, [(0, None, 3.7)], {}, OWN),
    (OWN, [(50, None, 1), (100, None, 4.7)], {}, [1.1, 2, 11]),
    (OWN, [(50, None, 4.7)], {"network.delay_ms": 1}, [1.1, 2, 11]),
    (OWN, [(50, None, 4.7)], {"neuron.model": "lif", "neuron.rapidness": ""}, [1.1, 2, 11]),
    ([None, 1, 4], [(50, None, 3)], {"drive.current": "", "network.populations": "p.csv"},
     [2, 2, 5]),
    ([1, 1, 1], [(20, 0, 4), (50, None, 3)], {}, [5, 2, 2]),
    (OWN, [(50, None, 4.7), (50, 2, 3)], {}, [1.1, 2, 3]),
    (OWN, [(50, None, 4.7), (50, 2, 3)], {"network.delay_ms": 1}, [1.1, 2, 3]),
    ([None] * 3, [(10, None, 1), (20, 0, 4), (50, None, 3)], {"drive.rate_hz": 20}, [5, 2, 2]),
], ids=["to the mean", "twice", "delays", "leaky", "a blank cell", "after a neuron's step",
        "at one time", "at one time with delays", "calibrated"])
def test_the_currents_after_a_step(tmp_path, currents, steps, settings, right):
    write_table(tmp_path / "p.csv", "name,neurons,current", [("all", 3, 1)])
    result = run(uncoupled(tmp_path, currents, steps), tmp_path / "out", settings)
    np.testing.assert_allclose(last_currents(result, "neuron.model" in settings), right, rtol=1e-7)


def test_the_scatter_stays_on_any_grid_and_across_resumes(tmp_path):
    settings = {"drive.current_sd": 0.02}
    before = last_currents(run(uncoupled(tmp_path, OWN, [(900, 0, 0.1)]), tmp_path / "before",
                               {**settings, "drive.steps": ""}))
    source = uncoupled(tmp_path, OWN, [(20, 2, 7), (300, None, 3.7)])
    whole = run(source, tmp_path / "whole", settings)
    assert abs(before - OWN).min() > 1e-4
    np.testing.assert_allclose(last_currents(whole), [*before[:2] + 1, 8], rtol=1e-7)
    pieces, _ = in_pieces(source, tmp_path / "pieces", settings, whole["steps"] // 2,
                          ["2x1", "1x1"])
    assert_same_spikes(pieces, whole)


def test_a_step_that_needs_the_calibrated_currents(tmp_path):
    source = uncoupled(tmp_path, [None] * 3, [(20, 0, 4), (50, None, 3)])
    message = the_error(run(source, tmp_path / "out", {"drive.rate_hz": 20}, code=2).process)
    assert "drive.steps" in message and "spikechaos calibrate" in message
    call("calibrate", source, "-o", tmp_path / "fixed.ini", settings={"drive.rate_hz": 20})
    result = run(tmp_path / "fixed.ini", tmp_path / "out")
    currents = last_currents(result)
    assert currents.mean() == pytest.approx(3)
    assert currents[0] - currents[1] == pytest.approx(4 - result["current"][0])


@pytest.mark.parametrize("name, currents", [("alike", [1, 1, 1]), ("erased", OWN)])
def test_a_stored_run_goes_on_unless_its_step_erased_currents(tmp_path, name, currents):
    source = uncoupled(tmp_path, currents, [(0, None, 3.7)])
    shutil.copytree(DATA / "format-3" / f"step-{name}", tmp_path / "out")
    result = run(source, tmp_path / "out", code=0 if name == "alike" else 2)
    if name == "erased":
        assert "erased them when the run started" in the_error(result.process)
        result = run(source, tmp_path / "out", None, "--fresh")
    np.testing.assert_allclose(last_currents(result), 3.7 if name == "alike" else OWN, rtol=1e-7)
