"""Generated graphs are Erdos-Renyi graphs, and can be exported."""

import math

import numpy as np
import pytest

from support import INHIBITORY, INPUTS, assert_agree, call, run


def export(path, source, settings):
    call("graph", source, "-o", path, settings=settings)
    return np.loadtxt(path, delimiter=",", skiprows=1)


def adjacency(path, neurons, indegree, seed=1):
    edges = export(path, INHIBITORY, {"network.neurons": neurons, "network.indegree": indegree,
                                      "network.seed": seed})[:, :2].astype(int)
    matrix = np.zeros((neurons, neurons))
    np.add.at(matrix, (edges[:, 0], edges[:, 1]), 1)
    assert matrix.max() == 1 and np.trace(matrix) == 0
    return matrix


def binomial_cdf(trials, p):
    logs = [math.lgamma(trials + 1) - math.lgamma(k + 1) - math.lgamma(trials - k + 1)
            + k * math.log(p) + (trials - k) * math.log1p(-p) for k in range(trials + 1)]
    return np.cumsum(np.exp(logs))


# The second has several segments for each source.
@pytest.mark.parametrize("neurons, indegree", [(2000, 10), (1200, 700)])
def test_erdos_renyi_statistics(tmp_path, neurons, indegree):
    p = indegree / (neurons - 1)
    matrix = adjacency(tmp_path / "a.csv", neurons, indegree)
    for axis in (0, 1):
        degrees = np.bincount(matrix.sum(axis).astype(int), minlength=neurons)
        distance = np.abs(np.cumsum(degrees) / neurons - binomial_cdf(neurons - 1, p)).max()
        assert distance < 1.95 / np.sqrt(neurons)  # Kolmogorov-Smirnov at 0.1%

    def standard(graph):
        return (graph - p) / np.sqrt(p * (1 - p)) * (1 - np.eye(neurons))

    ours = standard(matrix)
    other_seed = standard(adjacency(tmp_path / "b.csv", neurons, indegree, 2))
    partners = {
        "reciprocal": ours.T / np.sqrt(2),
        "next source": np.roll(ours, 1, 0),
        "next target": np.roll(ours, 1, 1),
        "next of both": np.roll(ours, (1, 1), (0, 1)),
        "next segment": np.roll(ours, neurons // 4, 1),
        "next seed": other_seed,
        "next seed and source": np.roll(other_seed, 1, 0),
    }
    for name, partner in partners.items():
        assert abs((ours * partner).sum()) / neurons < 4, name


def test_each_projection_has_its_probability_and_weight(tmp_path):
    edges = export(tmp_path / "g.csv", INPUTS / "column.ini",
                   {"network.scale": 0.03, "network.weight_scale": 2, "probability.L5i.L4e": 1})

    def table(name, columns):
        return np.loadtxt(INPUTS / "column" / name, delimiter=",", skiprows=1, usecols=columns)

    sizes = np.rint(0.03 * table("populations.csv", 1)).astype(int)
    probability, weight = table("probability.csv", range(1, 9)), table("weight.csv", range(1, 9))
    probability[5, 2] = 1
    source, target = np.repeat(np.arange(8), sizes)[edges[:, :2].astype(int).T]
    counts = np.zeros((8, 8))
    np.add.at(counts, (target, source), 1)
    expected = probability * (np.outer(sizes, sizes) - np.diag(sizes))
    assert (np.abs(counts - expected) <= 4.5 * np.sqrt(expected * (1 - probability))).all()
    np.testing.assert_array_equal(edges[:, 2], 2 * weight[target, source])


def test_mixed_weights_follow_the_paper(tmp_path):
    edges = export(tmp_path / "g.csv", INPUTS / "mixed.ini",
                   {"network.neurons": "80 20", "network.indegree": 16, "network.coupling": 2})
    expected = 2 / 4 * np.array([[0.27, -np.sqrt(1 - 0.27**2)], [0.3, -np.sqrt(1 - 0.3**2)]])
    source, target = (edges[:, :2].T >= 80).astype(int)
    np.testing.assert_allclose(edges[:, 2], expected[target, source], rtol=1e-14)
    assert np.bincount(source) / 100 == pytest.approx([16, 16], rel=0.1)


@pytest.mark.parametrize("grid", ["1x1", "3x1"])
def test_an_exported_graph_gives_the_same_spikes(tmp_path, grid):
    source = INPUTS / "column-small.ini"
    settings = {"network.scale": 0.004, "run.duration_s": 0.5, "run.warmup_spikes": 5,
                "drive.tolerance": 0.2, "lyapunov.exponents": 10}
    export(tmp_path / "g.csv", source, settings)
    stored = {**settings, "network.edges": tmp_path / "g.csv", "network.probability": "",
              "network.weight": "", "network.weight_scale": ""}
    assert_agree(run(source, tmp_path / "stored", stored, grid=grid),
                 run(source, tmp_path / "drawn", settings))
