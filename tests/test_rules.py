"""The rules of a random graph, the scatter of its weights, and graphs of many populations."""

import numpy as np
import pytest
from scipy import stats

from support import assert_same_spikes, call, circuit, run, slow

SIZES, PROBABILITY = {"E": 600, "I": 50}, np.array([[0.5, 0.2], [0.1, 0.9]])


def edges(source, settings):
    call("graph", source, "-o", source.parent / "edges.csv", settings=settings)
    sources, targets, weights = np.loadtxt(source.parent / "edges.csv", delimiter=",", skiprows=1).T
    return sources.astype(int), targets.astype(int), weights


def counts(folder, rule):
    """[target, source]"""
    sources, targets, _ = edges(circuit(folder, SIZES, PROBABILITY, 1), {"network.rule": rule})
    return np.bincount(650 * targets + sources, minlength=650 ** 2).reshape(650, 650)


def test_multiple_synapses_are_poisson(tmp_path):
    found = counts(tmp_path, "multiple")
    assert not found.diagonal().any()
    for block, p in ((found[:600, :600][~np.eye(600, dtype=bool)], 0.5), (found[:600, 600:], 0.2)):
        expected = stats.poisson.pmf(range(5), -np.log(1 - p)) * block.size
        assert np.all(abs(np.bincount(block.ravel(), minlength=5)[:5] - expected)
                      < 4 * np.sqrt(expected) + 1)


def test_a_fixed_indegree_is_exact_and_fair(tmp_path):
    found = counts(tmp_path, "fixed-indegree")
    assert found.max() == 1 and not found.diagonal().any()
    np.testing.assert_array_equal(np.add.reduceat(found, [0, 600], axis=1),
                                  np.repeat([[300, 10], [60, 45]], [600, 50], axis=0))
    assert found[:600, :600].sum(axis=0).std() == pytest.approx(np.sqrt(150), rel=0.12)


@pytest.mark.parametrize("rule", ["pairwise", "fixed-indegree"])
@pytest.mark.parametrize("name, distribution", [
    ("normal", stats.truncnorm(-1 / 0.8, np.inf, 1, 0.8)),
    ("lognormal", stats.lognorm(np.sqrt(np.log(1.64)), scale=1.64 ** -0.5))])
def test_weights_have_their_distribution(tmp_path, rule, name, distribution):
    source, settings = circuit(tmp_path, SIZES, 0.1, -0.2), {"network.rule": rule}
    plain = edges(source, settings)
    found = edges(source, {**settings, "network.weight_sd": 0.8,
                           "network.weight_distribution": name})
    np.testing.assert_array_equal(found[:2], plain[:2])
    assert stats.kstest(found[2] / -0.2, distribution.cdf).pvalue > 1e-3


@pytest.mark.parametrize("populations, rule, current", [
    (2, "pairwise", 0.3), (2, "multiple", 0.3), slow(2, "fixed-indegree", 0.3),
    (40, "pairwise", 0.3), slow(40, "multiple", -0.01), slow(40, "fixed-indegree", 0.3)])
def test_grids_and_the_exported_graph_give_the_same_spikes(tmp_path, populations, rule, current):
    size = 700 if populations == 2 else 10
    source = circuit(tmp_path, {f"p{s}": size + s % 3 for s in range(populations)},
                     0.4 if populations == 2 else 0.08, [0.02, -0.05] * (populations // 2))
    drive = {"drive.current": " ".join([f"0.5 {current}"] * (populations // 2)),
             "run.warmup_spikes": 1, "run.duration_s": 0.2, "lyapunov.exponents": 0}
    graph = {"network.rule": rule, "network.weight_sd": 0.5}
    first = run(source, tmp_path / "first", {**drive, **graph})
    assert_same_spikes(run(source, tmp_path / "grid", {**drive, **graph}, grid="3x1"), first)
    if populations > 2 or rule == "multiple":
        edges(source, graph)
        assert_same_spikes(run(source, tmp_path / "stored", {
            **drive, "network.edges": tmp_path / "edges.csv", "network.probability": "",
            "network.weight": ""}), first)
