"""Covariant vectors, against the theta neuron's Jacobian in numpy."""

import json
import shutil

import h5py
import numpy as np
import pytest
import scipy.linalg

import spikechaos
from spikechaos.plots.command import pictures
from support import (INPUTS, assert_agree, assert_same_spikes, call, columns_of, in_pieces, run,
                     slow, the_error)

MIXED = INPUTS / "mixed.ini"
CURRENTS, TAU = np.array([0.3, 0.2]), 0.01
TINY = {"network.neurons": "20 13", "network.indegree": 8, "neuron.rapidness": 1,
        "drive.rate_hz": "", "drive.current": "0.3 0.2", "run.warmup_spikes": 5,
        "run.duration_s": 2, "run.record_spikes": "yes", "lyapunov.exponents": "all",
        "lyapunov.vectors": 33}
# Several panels, staggered steps, and fewer vectors than exponents.
LARGE = {**TINY, "network.neurons": "500 300", "network.indegree": 40, "run.duration_s": 2,
         "lyapunov.exponents": 330, "lyapunov.vectors": 290, "lyapunov.snapshots": 8}


def vectors_of(result):
    with h5py.File(result.directory / "vectors.h5") as file:
        return {**{name: data[()] for name, data in file.items()}, **file.attrs}


def speeds(result):
    """Of each neuron's phase."""
    return np.repeat(2 * np.sqrt(CURRENTS) / TAU, result.dataset("populations/neurons"))


def worst_turn(result, settings):
    """The largest sine between a vector that is carried forward and the next snapshot's."""
    call("graph", MIXED, "-o", result.directory / "edges.csv", settings=settings)
    source, target, weight = np.loadtxt(result.directory / "edges.csv", delimiter=",", skiprows=1).T
    found, omega = vectors_of(result), speeds(result)
    root = omega * TAU / 2
    # A neuron's phase is known from its first spike on.
    phases, now, worst, snapshot = np.full(len(omega), np.nan), 0, 0, 0
    shifts = np.zeros(found["covariant"][0].T.shape)
    for time, neuron in zip(*result.spikes):
        while time > found["time_s"][snapshot]:
            given, carried = found["covariant"][snapshot].T, omega[:, None] * shifts
            if snapshot > 0:
                carried /= np.linalg.norm(carried, axis=0)
                worst = np.maximum(worst, np.linalg.norm(carried - given, axis=0).max())
            shifts, snapshot = given / omega[:, None], snapshot + 1
            if snapshot == len(found["time_s"]):
                return worst
        phases, now = phases + omega * (time - now), time
        phases[neuron] = -np.pi
        own = slice(*np.searchsorted(source, [neuron, neuron + 1]))
        rows = target[own].astype(int)
        before = np.tan(phases[rows] / 2)
        after = before + weight[own] / root[rows]
        slopes = ((1 + before**2) / (1 + after**2))[:, None]
        phases[rows] = 2 * np.arctan(after)
        shifts[rows] = slopes * shifts[rows] + (1 - slopes) * shifts[neuron]


@pytest.fixture(scope="module")
def tiny(tmp_path_factory):
    return run(MIXED, tmp_path_factory.mktemp("tiny"), TINY)


@pytest.fixture(scope="module")
def large(tmp_path_factory):
    return run(MIXED, tmp_path_factory.mktemp("large"), LARGE)


def test_vectors_that_are_carried_forward_stay_parallel(tiny):
    assert vectors_of(tiny)["covariant"].shape == (8, 33, 33)
    assert worst_turn(tiny, TINY) < 1e-7


@pytest.mark.slow
def test_so_they_do_with_panels_and_staggered_steps(large):
    assert large["staggered_steps"] > 0
    assert worst_turn(large, LARGE) < 1e-5


@pytest.mark.parametrize("grid, changes, tolerance", [
    ("2x2", {"lyapunov.method": "lu"}, 1e-6),
    ("3x1", {"lyapunov.method": "householder"}, 1e-6),
    ("1x2", {"lyapunov.precision": "single", "lyapunov.block_exponents": 2}, 0.02)])
def test_so_they_do_by_every_method(tmp_path, tiny, grid, changes, tolerance):
    result = run(MIXED, tmp_path, {**TINY, **changes, "lyapunov.vectors": 12}, grid=grid)
    assert worst_turn(result, TINY) < tolerance
    np.testing.assert_allclose(vectors_of(result)["covariant"],
                               vectors_of(tiny)["covariant"][:, :12], atol=tolerance)


@pytest.mark.parametrize("case, settings, grid",
                         [("tiny", TINY, "2x3"), slow("large", LARGE, "2x2")])
def test_grids_agree(tmp_path, request, case, settings, grid):
    one, other = request.getfixturevalue(case), run(MIXED, tmp_path, settings, grid=grid)
    assert_agree(one, other)
    for name, values in vectors_of(one).items():
        if name != "uncertainty":  # which has a random start
            np.testing.assert_allclose(vectors_of(other)[name], values, rtol=1e-5, atol=1e-5)


def test_the_statistics_are_those_of_the_vectors(tiny):
    found = vectors_of(tiny)
    squares, unstable, stable = found["covariant"]**2, found["unstable"], found["stable"]
    assert unstable == tiny["positive_exponents"] > 1 and stable == 32 - unstable
    np.testing.assert_allclose(squares.sum(2), 1)
    np.testing.assert_allclose(found["participation_ratio"], (1 / (squares**2).sum(2)).mean(0))
    np.testing.assert_allclose(found["population_share"],
                               np.add.reduceat(squares, [0, 20], axis=2).mean(0))
    np.testing.assert_allclose(found["unstable_share"],
                               np.add.reduceat(squares[:, :unstable], [0, 20], axis=2).mean(1))
    assert found["uncertainty"].max() > 0.1 and "have not converged" in " ".join(tiny["warnings"])
    for vectors, each, principal in zip(found["covariant"], found["angle_rad"],
                                        found["principal_angles_rad"]):
        spans = vectors[:unstable].T, vectors[-stable:].T
        np.testing.assert_allclose(principal, scipy.linalg.subspace_angles(*spans)[::-1], atol=1e-6)
        np.testing.assert_allclose(each, [
            scipy.linalg.subspace_angles(vector[:, None], spans[int(j < unstable)])[0]
            for j, vector in enumerate(vectors)], atol=1e-6)


def test_the_uncertainty_covers_what_another_first_basis_changes(tmp_path):
    settings = {**TINY, "network.neurons": "60 20", "run.duration_s": 32, "lyapunov.vectors": 40,
                "lyapunov.exponents": 40, "run.record_spikes": "no"}
    one, other = (vectors_of(run(MIXED, tmp_path / basis, {**settings, "lyapunov.basis": basis}))
                  for basis in ("random", "orthogonal"))
    sines = np.sqrt(abs(1 - (one["covariant"] * other["covariant"]).sum(2)**2)).max(0)
    settled = np.maximum(one["uncertainty"], other["uncertainty"]) <= 0.1
    assert sines[settled].max() < 0.1 < sines.max() and settled.sum() > 5


@pytest.mark.quick
def test_the_neutral_vector_is_the_shift_in_time(tmp_path):
    result = run(MIXED, tmp_path, {**TINY, "run.duration_s": 1000, "run.record_spikes": "no",
                                   "lyapunov.exponents": 16, "lyapunov.vectors": 14})
    found, shift = vectors_of(result), speeds(result) / np.linalg.norm(speeds(result))
    neutral = found["covariant"][:, found["unstable"]]
    np.testing.assert_allclose(neutral, np.tile(shift, (8, 1)), atol=1e-8)
    assert found["uncertainty"].max() < 1e-3 and "converged" not in " ".join(result["warnings"])


@pytest.mark.parametrize("changes", [
    {"network.delay_ms": 1.5},
    {"neuron.model": "lif", "neuron.rapidness": "", "neuron.tau_syn_ms": "0 3",
     "network.eta": 0}], ids=["delays", "leaky"])
def test_with_windows(tmp_path, changes):
    settings = {**TINY, **changes, "lyapunov.vectors": 20}
    one, other = (run(MIXED, tmp_path / grid, settings, grid=grid) for grid in ("1x1", "2x2"))
    assert_agree(one, run(MIXED, tmp_path / "bare", {**settings, "lyapunov.vectors": 0}))
    found = vectors_of(one)
    np.testing.assert_allclose(vectors_of(other)["covariant"], found["covariant"], atol=1e-6)
    np.testing.assert_allclose(found["population_share"][:, 1],
                               (found["covariant"][:, :, 20:]**2).sum(2).mean(0))


def test_the_neutral_vector_with_delays(tmp_path):
    result = run(MIXED, tmp_path, {**TINY, "run.duration_s": 100, "network.delay_ms": 1.5,
                                   "lyapunov.exponents": 8, "lyapunov.vectors": 6})
    found, shift = vectors_of(result), speeds(result) / np.linalg.norm(speeds(result))
    np.testing.assert_allclose(found["covariant"][:, found["unstable"]], np.tile(shift, (8, 1)),
                               atol=1e-8)


def test_the_neutral_vector_of_leaky_neurons(tmp_path):
    """It is the flow, in which dV/dt + dq/dt = (1 + I - V)/tau."""
    found = vectors_of(run(INPUTS / "inhibitory.ini", tmp_path, {
        **TINY, "network.neurons": 20, "drive.current": 0.3, "neuron.model": "lif",
        "neuron.rapidness": "", "neuron.tau_syn_ms": 3, "run.duration_s": 20,
        "lyapunov.vectors": 10, "observe.traces": "0 1 2", "observe.trace_step_ms": 625,
        "observe.trace_s": 20}))
    traces = columns_of(tmp_path / "traces.csv")
    for time, neutral in zip(found["time_s"], found["covariant"][:, found["unstable"]]):
        voltages = np.array(traces[traces["time_ms"] == 1000 * time].item()[1:])
        scales = (neutral[:3] + neutral[20:23]) / (1.3 - voltages)
        np.testing.assert_allclose(scales, scales[0], rtol=1e-6)


def test_a_neutral_vector_alone_is_not_called_unstable(tmp_path):
    alone = {**TINY, "lyapunov.exponents": 1, "lyapunov.vectors": 1}
    for scale, unstable in ((0, 0), (1, 1)):
        found = vectors_of(run(MIXED, tmp_path, {**alone, "network.weight_scale": scale,
                                                 "run.duration_s": 10}, "--fresh"))
        assert (found["unstable"], found["stable"]) == (unstable, 0)


def test_stops_change_nothing(tmp_path, tiny):
    result, _ = in_pieces(MIXED, tmp_path, TINY, tiny["steps"] // 9)
    for name, values in vectors_of(tiny).items():
        np.testing.assert_array_equal(vectors_of(result)[name], values)


def test_an_extension_lets_the_vectors_converge(tmp_path, tiny):
    shutil.copytree(tiny.directory, tmp_path, dirs_exist_ok=True)
    longer = {**TINY, "run.duration_s": 20}
    run(MIXED, tmp_path, longer, "--max-steps", 3, code=75)
    assert not (tmp_path / "vectors.h5").exists()
    result = run(MIXED, tmp_path, longer, grid="1x2")
    before, after = vectors_of(tiny), vectors_of(result)
    np.testing.assert_array_equal(after["time_s"], before["time_s"])
    assert worst_turn(result, TINY) < 1e-7
    final = vectors_of(run(MIXED, tmp_path, {**TINY, "run.duration_s": 100}))["covariant"]
    errors = [(1 - (found["covariant"] * final).sum(2)**2).sum() for found in (before, after)]
    assert errors[1] < errors[0] / 3


def test_lost_and_damaged_factors(tmp_path, tiny):
    shutil.copytree(tiny.directory, tmp_path, dirs_exist_ok=True)
    factors = tmp_path / "vectors-work/factors.bin"
    whole = factors.read_bytes()
    factors.unlink()
    assert_same_spikes(run(MIXED, tmp_path, TINY), tiny)
    (tmp_path / "vectors.h5").unlink()
    for content in (whole[:-8], whole[:5000] + bytes([whole[5000] ^ 1]) + whole[5001:]):
        factors.write_bytes(content)
        assert "factors.bin is missing or damaged" in the_error(
            run(MIXED, tmp_path, TINY, grid="2x1", code=1).process)
    factors.write_bytes(whole)
    np.testing.assert_array_equal(vectors_of(run(MIXED, tmp_path, TINY))["covariant"],
                                  vectors_of(tiny)["covariant"])
    run(MIXED, tmp_path, {**TINY, "lyapunov.vectors": 0}, "--fresh")
    assert not list(tmp_path.glob("vectors*"))


def test_pilots_take_enough_exponents(tmp_path):
    result = run(MIXED, tmp_path, {**TINY, "network.neurons": "80 40", "lyapunov.vectors": 110,
                                   "lyapunov.exponents": "entropy"})
    assert vectors_of(result)["covariant"].shape == (8, 110, 120)


@pytest.mark.slow
def test_plan_forecasts_the_disk(large):
    plan = json.loads(call("plan", MIXED, "--ranks", 1, "--json", settings=LARGE).stdout)
    used = sum(path.stat().st_size for path in [large.directory / "vectors.h5",
                                                *large.directory.glob("vectors-work/*")])
    assert plan["vector_bytes"] == pytest.approx(used, rel=0.25)


@pytest.mark.parametrize("changes, words", [
    ({"lyapunov.exponents": 5}, "lyapunov.vectors: 33 is more than the run's 5 exponents"),
    ({"lyapunov.ends": "both"}, "leading end alone"),
    ({"neuron.model": "lif", "neuron.rapidness": "", "network.delay_ms": 1}, "cannot be undone")])
def test_what_is_refused(tmp_path, changes, words):
    assert words in the_error(run(MIXED, tmp_path, {**TINY, **changes}, code=2).process)


def test_python_and_the_picture(tiny):
    loaded, found = spikechaos.load(tiny.directory).vectors(), vectors_of(tiny)
    np.testing.assert_array_equal(loaded.snapshot(3), found["covariant"][3])
    figure = dict(pictures(tiny.directory))["vectors"]
    figure.draw_without_rendering()
    assert [bar.get_height() for bar in figure.axes[1].patches] == pytest.approx(
        [*found["population_share"][:found["unstable"]].mean(0), 20 / 33, 13 / 33])
    errors = [np.ptp(line[:, 1]) / 2 for line in figure.axes[1].collections[0].get_segments()]
    assert errors == pytest.approx(found["unstable_share"].std(0, ddof=1) / np.sqrt(8))
