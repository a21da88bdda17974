"""Second-order networks have the motifs that were asked for."""

import numpy as np
import pytest

from support import INHIBITORY, SMALL, assert_agree, call, run, the_error

NAMES = ["reciprocal", "convergent", "divergent", "chain"]


def motifs(alphas):
    return {"motifs.population": "I", **{f"motifs.{name}": a for name, a in zip(NAMES, alphas)}}


def count_motifs(path, neurons):
    edges = np.loadtxt(path, delimiter=",", skiprows=1, usecols=(0, 1), dtype=int)
    matrix = np.zeros((neurons, neurons))
    matrix[edges[:, 0], edges[:, 1]] = 1
    outs, ins, mutual = matrix.sum(1), matrix.sum(0), (matrix * matrix.T).sum()
    pairs = neurons * (neurons - 1)
    joint = np.array([mutual * (neurons - 2), ins @ (ins - 1), outs @ (outs - 1),
                      ins @ outs - mutual]) / pairs / (neurons - 2)
    probability = len(edges) / pairs
    return [probability, *(joint / probability**2 - 1)]


@pytest.mark.parametrize("alphas, part", [([3, 0.4, 0.3, 0.2], 1), ([3, 0.4, 0.3, 0.2], 0.5),
                                          ([-0.5, 0.2, 0.5, -0.1], 1), ([3, 0.4, 0.3, 0.2], 0)])
def test_motif_counts(tmp_path, alphas, part):
    counts = []
    for seed in range(8):
        call("graph", INHIBITORY, "-o", tmp_path / "edges.csv", settings={
            **motifs(alphas), "motifs.interpolation": part, "network.neurons": 801,
            "network.indegree": 40, "network.seed": seed})
        counts.append(count_motifs(tmp_path / "edges.csv", 801))
    errors = np.std(counts, axis=0, ddof=1) / np.sqrt(len(counts))
    assert np.all(abs(np.mean(counts, axis=0) - [0.05, *(part * np.array(alphas))]) < 4.5 * errors)
    assert errors.max() < 0.05


def test_motifs_are_the_same_on_every_grid(tmp_path):
    settings = {**SMALL, **motifs([1, 0.2, 0.1, 0.1])}
    assert_agree(run(INHIBITORY, tmp_path / "three", settings, grid="3x1"),
                 run(INHIBITORY, tmp_path / "one", settings))


@pytest.mark.parametrize("alphas, key", [
    ([0, 0.1, 0.1, 0.3], "chain"), ([9, 0, 0, 0], "reciprocal"),
    ([0, -0.2, 0, 0], "convergent"), ([0, 2, 2, 0], "divergent")])
def test_impossible_motifs_are_refused(tmp_path, alphas, key):
    message = the_error(run(INHIBITORY, tmp_path, {**SMALL, **motifs(alphas)}, code=2).process)
    assert f"motifs.{key}" in message and "must lie between" in message
