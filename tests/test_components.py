"""Graphs that are not strongly connected, and their neutral exponents."""

import numpy as np
import pytest

from support import DATA, INHIBITORY, SMALL, call, columns_of, run, slow

LAYERS = DATA / "feed-forward/layers.ini"


@pytest.mark.parametrize("change, grid", [
    ({}, "1x1"), slow({"lyapunov.method": "lu"}, "2x2"), ({"lyapunov.ends": "both"}, "1x3"),
    ({"lyapunov.ends": "both", "lyapunov.precision": "single"}, "1x1")], ids=str)
def test_feed_forward_layers(tmp_path, change, grid):
    result = run(LAYERS, tmp_path, change, grid=grid)
    assert result.exponents[-1] == pytest.approx(-19.20, abs=0.3)
    assert (result["neutral_exponents"], result["positive_exponents"]) == (4, 0)
    np.testing.assert_allclose(result.exponents[:4], 0, atol=0.05)
    assert result["lambda_max_transverse"] == result.exponents[4] < -0.1
    assert result["kaplan_yorke"] == 4 and "neutral exponents" in result.process.stdout


def test_the_identity_basis_keeps_all_pulses_and_warns(tmp_path):
    result = run(LAYERS, tmp_path, {"lyapunov.basis": "identity", "run.duration_s": 2})
    assert any("not strongly connected" in warning for warning in result["warnings"])


def two_populations(directory, loose):
    """A chaotic population, beside `loose` neurons without any synapse."""
    directory.mkdir()
    sizes = {"I": 200, "loose": loose} if loose else {"I": 200}
    (directory / "p.csv").write_text("name,neurons\n" + "".join(
        f"{name},{size}\n" for name, size in sizes.items()))
    for name, value in (("probability", 0.25), ("weight", -0.14)):
        (directory / f"{name}.csv").write_text(
            f"target,I,loose\nI,{value},0\nloose,0,0\n" if loose else f"target,I\nI,{value}\n")
    (directory / "n.ini").write_text(
        "[network]\nmodel = populations\npopulations = p.csv\nprobability = probability.csv\n"
        "weight = weight.csv\n[neuron]\nrapidness = 10\n[drive]\ncurrent = 0.3\n"
        "[run]\nwarmup_s = 1\nduration_s = 10\n[lyapunov]\nwarmup_s = 1\n")
    return directory / "n.ini"


def test_unconnected_neurons_add_only_zeros(tmp_path):
    alone = run(two_populations(tmp_path / "a", 0), tmp_path / "alone")
    source = two_populations(tmp_path / "b", 80)
    beside = run(source, tmp_path / "beside", grid="1x2")
    assert (alone["neutral_exponents"], beside["neutral_exponents"]) == (1, 81)
    assert beside["spikes"] > alone["spikes"] and alone["positive_exponents"] > 3
    assert beside["positive_exponents"] == pytest.approx(alone["positive_exponents"], abs=1)
    # The two runs round differently, so their trajectories part.
    for key, more in (("entropy_nats_per_s", 0), ("kaplan_yorke", 80)):
        error = np.hypot(alone[key + "_se"], beside[key + "_se"])
        assert beside[key] == pytest.approx(alone[key] + more, abs=3 * error)
    # A spectrum that ends among the zeros cannot tell how many of its exponents are positive.
    part = run(source, tmp_path / "part", {"lyapunov.exponents": 50, "run.duration_s": 2})
    assert part["positive_exponents"] is None and part["lambda_max_transverse"] > 10


@pytest.mark.slow
def test_halves_in_single_precision_where_most_exponents_are_zero(tmp_path):
    source, short = two_populations(tmp_path / "in", 400), {"run.duration_s": 1}
    plain = run(source, tmp_path / "plain", {**short, "lyapunov.ends": "leading"})
    halves = run(source, tmp_path / "halves", {**short, "lyapunov.precision": "single"})
    assert (halves["ends"], halves["warnings"]) == ("both", [])
    np.testing.assert_allclose(halves.exponents, plain.exponents, rtol=0, atol=0.15)


@pytest.mark.parametrize("indegree, seed", [(0.8, 1), (1.5, 2), (3, 3), (6, 4)])
def test_a_sparse_random_graph_has_the_zeros_of_its_reachability(tmp_path, indegree, seed):
    settings = {**SMALL, "network.indegree": indegree, "network.seed": seed,
                "lyapunov.exponents": 1, "run.record_spikes": "yes"}
    call("graph", INHIBITORY, "-o", tmp_path / "edges.csv", settings=settings)
    edges, reaches = columns_of(tmp_path / "edges.csv"), np.eye(200)
    result = run(INHIBITORY, tmp_path / "run", settings, grid="2x1")
    times, neurons = result.spikes
    edges = edges[np.isin(edges["source"], neurons[times > 0.5])]
    reaches[edges["source"], edges["target"]] = 1
    for _ in range(8):
        reaches = np.sign(reaches @ reaches)
    together = reaches * reaches.T
    undriven = (reaches == together).all(axis=0)
    expected = round((1 / together.sum(axis=0))[undriven].sum())
    assert result["neutral_exponents"] == expected
