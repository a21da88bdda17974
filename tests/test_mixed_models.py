"""Networks whose populations have different neuron models."""

import math

import numpy as np
import pytest

import spikechaos
from support import (assert_agree, assert_identical, call, circuit, in_pieces, run, the_error,
                     write_table)

TAU = 0.01
MIXED = {"neuron.model": "rapid-theta lif", "neuron.tau_syn_ms": 2, "neuron.refractory_ms": 1,
         "neuron.reset": 0.2, "drive.current": "0.4 0.5"}


def theta_rate(rapidness, current):
    bend = (rapidness + 1) / (2 * rapidness)
    return math.sqrt(current * bend) / (TAU * math.pi / 2 * (1 + 1 / rapidness))


def leaky_rate(current, reset=0.2, refractory=0.001):
    return 1 / (refractory + TAU * math.log((1 + current - reset) / current))


def firing_rates(result):
    times, neurons = result.spikes
    return [1 / np.diff(times[neurons == neuron]).mean() for neuron in np.unique(neurons)]


@pytest.mark.quick
def test_uncoupled_neurons_keep_the_rates_and_exponents_of_their_models(tmp_path):
    source = circuit(tmp_path, {"A": 2, "B": 2}, 0, 0)
    cells = write_table(tmp_path / "cells.csv", "neuron,rapidness,tau_syn_ms,reset",
                        [(0, 3, "", ""), (1, "", "", ""), (2, "", 4, 0.2), (3, "", 2, -0.5)])
    # A setting would override the table of cells.
    kept = {key: value for key, value in MIXED.items()
            if key not in ("neuron.tau_syn_ms", "neuron.reset")}
    result = run(source, tmp_path / "out", {**kept, "network.cells": cells, "run.duration_s": 20})
    np.testing.assert_allclose(firing_rates(result), [
        theta_rate(3, 0.4), theta_rate(10, 0.4), leaky_rate(0.5), leaky_rate(0.5, -0.5)], rtol=1e-9)
    np.testing.assert_allclose(sorted(result.exponents), [-500, -250, 0, 0, 0, 0], atol=0.3)
    assert result["lambda_mean_theory"] is None
    table = spikechaos.load(tmp_path / "out").populations
    assert list(table["model"]) == ["rapid-theta", "lif"]
    np.testing.assert_array_equal([table["rapidness"], table["reset"]],
                                  [[10, np.nan], [np.nan, 0]])


def test_leaky_neurons_below_rheobase_forget_what_theta_neurons_send(tmp_path):
    source = circuit(tmp_path, {"A": 2, "B": 2}, [[0, 0], [1, 0]], -0.1)
    result = run(source, tmp_path / "out",
                 {**MIXED, "drive.current": "0.4 -0.5", "run.duration_s": 20})
    np.testing.assert_allclose(firing_rates(result), [theta_rate(10, 0.4)] * 2, rtol=1e-9)
    np.testing.assert_allclose(sorted(result.exponents), [-500, -500, -100, -100, 0, 0], atol=0.5)


def test_a_leaky_neuron_paces_a_theta_neuron(tmp_path):
    """With a rapidness of 1, the voltage is root * tan(angle), and the angle moves evenly."""
    weight, root, duration = -0.3, math.sqrt(0.4), 20
    source = circuit(tmp_path, {"A": 1, "B": 1}, [[0, 1], [0, 0]], weight)
    start = write_table(tmp_path / "start.csv", "neuron,voltage", [(0, 0), (1, 0.2)])
    result = run(source, tmp_path / "out", {
        **MIXED, "neuron.rapidness": 1, "neuron.tau_syn_ms": 0, "run.voltages": start,
        "run.warmup_spikes": 0, "lyapunov.warmup_spikes": 0, "run.duration_s": duration})
    spikes, angle, now, growth = [], 0, 0, 0
    for pulse in np.arange(1 / leaky_rate(0.5) - 0.001, duration, 1 / leaky_rate(0.5)):
        angle += (pulse - now) * root / TAU
        if angle > math.pi / 2:
            spikes.append(pulse - (angle - math.pi / 2) * TAU / root)
        before = math.tan(angle)
        after = before + weight / root
        angle, now = math.atan(after), pulse
        growth += math.log((1 + before**2) / (1 + after**2))
    times, neurons = result.spikes
    np.testing.assert_allclose(times[neurons == 0][:len(spikes)], spikes, rtol=0, atol=1e-8)
    np.testing.assert_allclose(sorted(result.exponents), sorted([0, growth / duration]), atol=0.3)


@pytest.mark.parametrize("delay", [0, 1.5])
def test_grids_pieces_and_the_resolved_input_agree(tmp_path, delay):
    source = circuit(tmp_path, {"A": 9, "B": 8, "C": 7}, 0.4, [[-0.1, -0.1, 0.02]] * 3)
    write_table(tmp_path / "populations.csv", "name,neurons,model,rapidness",
                [("A", 9, "", 3), ("B", 8, "LIF", ""), ("C", 7, "rapid-theta", 20)])
    settings = {"neuron.rapidness": "", "neuron.tau_syn_ms": 2, "drive.current": 0.4,
                "network.delay_ms": delay, "lyapunov.exponents": 6, "run.duration_s": 0.5}
    whole = run(source, tmp_path / "whole", settings)
    resolved = tmp_path / "whole/resolved.ini"
    assert "model = rapid-theta lif rapid-theta\nrapidness = 3 - 20\n" in resolved.read_text()
    assert_identical(whole, run(resolved, tmp_path / "again"))
    assert_agree(whole, run(source, tmp_path / "grid", settings, grid="2x1"))
    pieces, _ = in_pieces(source, tmp_path / "pieces", settings, whole["steps"] // 3 + 1)
    assert_agree(whole, pieces)
    swapped = {**settings, "neuron.model": "A:lif", "network.populations": write_table(
        tmp_path / "other.csv", "name,neurons,model,rapidness",
        [("A", 9, "", ""), ("B", 8, "lif", ""), ("C", 7, "", 20)])}
    assert "started" in the_error(run(source, tmp_path / "whole", swapped, code=2).process)


def test_each_model_is_calibrated_to_its_rate(tmp_path):
    source = circuit(tmp_path, {"A": 40, "B": 40}, 0.3, -0.1)
    result = run(source, tmp_path / "out", {
        **MIXED, "drive.current": "", "drive.rate_hz": "10 25", "lyapunov.exponents": 0,
        "drive.tolerance": 0.03, "run.duration_s": 4})
    counts = np.bincount(result.spikes[1].astype(int) // 40)
    np.testing.assert_allclose(counts / 40 / 4, [10, 25], rtol=0.06)


def test_python_gives_models_and_values_by_population(tmp_path):
    result = spikechaos.simulate(
        circuit(tmp_path, {"A": 2, "B": 2, "C": 2}, 0, 0), tmp_path / "out", progress=False,
        neuron__model={"B": "lif"}, rapidness=[1, None, 5], current=0.5, exponents=0, duration_s=10)
    np.testing.assert_allclose(result.populations["rate_hz"], [
        theta_rate(1, 0.5), leaky_rate(0.5, 0, 0), theta_rate(5, 0.5)], atol=0.1)


@pytest.mark.parametrize("settings, table, words", [
    ({"neuron.rapidness": "3 4"}, None, "population B, has no effect with neuron.model = lif"),
    ({"neuron.reset": "A:0.5"}, None, "0.5, for population A, needs neuron.model = lif"),
    ({"neuron.rapidness": "- -"}, None, "neuron.rapidness: '-' is not a number"),
    ({"neuron.rapidness": ""}, None, "neuron.rapidness is missing for population A"),
    ({"neuron.model": "lif qif"}, None, "'qif' is not one of: rapid-theta, lif"),
    ({"neuron.model": "lif lif lif"}, None, "3 values for 2 populations"),
    ({}, ("cells", "neuron,rapidness\n0,2\n1,3\n"), "rapidness: 3, for neuron 1, has no effect"),
    ({}, ("populations", "name,neurons,reset\nA,1,0.5\nB,1,\n"), "for population A, needs"),
    ({"neuron.model": ""}, ("populations", "name,neurons,model\nA,1,\nB,1,iaf\n"),
     "table.csv:3: model: 'iaf' is not one of")], ids=str)
def test_refusals(tmp_path, settings, table, words):
    source = circuit(tmp_path, {"A": 1, "B": 1}, 0, 0)
    if table:
        (tmp_path / "table.csv").write_text(table[1])
        settings = {**settings, f"network.{table[0]}": "table.csv"}
    assert words in the_error(run(source, tmp_path / "out", {**MIXED, **settings}, code=2).process)


def test_a_column_of_notes_on_the_model_is_ignored_where_the_key_names_it(tmp_path):
    source = circuit(tmp_path, {"A": 2}, 1, -0.1)
    write_table(tmp_path / "populations.csv", "name,neurons,model", [("A", 2, "iaf_psc_exp")])
    result = call("graph", source, "-o", tmp_path / "graph.csv",
                  settings={"neuron.model": "lif", "neuron.rapidness": ""})
    assert "column 'model' is ignored" in result.stderr
