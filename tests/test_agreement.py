"""Results must not depend on the grid, the kernel, the method or the schedule."""

import h5py
import numpy as np
import pytest

from support import (INHIBITORY, INPUTS, SMALL, STAGGERED, assert_agree, assert_same_spikes, call,
                     run, slow)

COLUMN = INPUTS / "column-small.ini"
# Its smallest population has two neurons.
TINY_COLUMN = {"network.scale": 0.002, "run.warmup_spikes": 5, "run.duration_s": 1,
               "drive.tolerance": 0.2}


@pytest.fixture(scope="module")
def tiny_column(tmp_path_factory):
    return run(COLUMN, tmp_path_factory.mktemp("column"), TINY_COLUMN)


@pytest.mark.parametrize("grid", ["2x1", "1x2", "2x2", slow("3x2"), slow("5x1")])
def test_grids_agree_through_calibration(tmp_path, tiny_column, grid):
    result = run(COLUMN, tmp_path, TINY_COLUMN, grid=grid)
    assert result["current"] == tiny_column["current"]
    assert result["synaptic_events"] == tiny_column["synaptic_events"]
    assert_agree(result, tiny_column)


@pytest.mark.quick
@pytest.mark.parametrize("kernel", ["portable", "avx2", "avx512"])
def test_kernels_agree(tmp_path, tiny_column, kernel):
    result = run(COLUMN, tmp_path, TINY_COLUMN, "--kernel", kernel, code=None)
    if "for this processor" in result.process.stderr and kernel != "portable":
        pytest.skip(f"this processor cannot run the {kernel} kernel")
    assert result["kernel"] == kernel
    assert_agree(result, tiny_column)


@pytest.mark.parametrize("change", [{"lyapunov.exponents": 0}, {"lyapunov.exponents": 1},
                                    {"run.record_spikes": "no"}], ids=str)
def test_spikes_do_not_depend_on_what_is_measured(tmp_path, tiny_column, change):
    result = run(COLUMN, tmp_path, {**TINY_COLUMN, **change})
    assert_same_spikes(tiny_column, result)
    assert result["lambda_mean"] == pytest.approx(tiny_column["lambda_mean"], rel=1e-12)


@pytest.mark.quick
def test_published_spikes_stay_the_same(tmp_path):
    """Another digest means that a resolved.ini no longer gives the spikes of the first release."""
    currents = ("0.00024330293989186956 0.00080865955592801866 0.0061985481402590361 "
                "0.0069878346592376715 0.0012969721080144418 0.0056110706789714998 "
                "0.0065307166503207666 0.0081374003602596931")
    result = run(COLUMN, tmp_path,
                 {**TINY_COLUMN, "drive.calibrate": "none", "drive.current": currents})
    assert result["spike_digest"] == "c8bb57097d8fd9bc"


def test_more_ranks_than_neurons(tmp_path):
    settings = {**SMALL, "network.neurons": 3, "network.indegree": 2, "run.duration_s": 5}
    assert_agree(run(INHIBITORY, tmp_path / "five", settings, grid="5x1"),
                 run(INHIBITORY, tmp_path / "one", settings))


@pytest.mark.parametrize("rapidness, current, chaotic", [
    (10, 1, True), slow(1000, 1, False), slow(1, 1, True), slow(100, 1, True),
    slow(1000, 30, True)])
def test_methods_and_intervals_agree(tmp_path, rapidness, current, chaotic):
    settings = {**SMALL, "network.neurons": 300, "network.indegree": 100, "drive.current": current,
                "neuron.rapidness": rapidness, "run.duration_s": 0.5, "lyapunov.warmup_spikes": 3}
    plain = run(INHIBITORY, tmp_path / "plain",
                {**settings, "lyapunov.method": "householder", "lyapunov.interval": 25})
    assert (plain["lambda_max"] > 10) == chaotic
    for method, grid in [("gram-schmidt", "1x1"), ("gram-schmidt", "2x2"), ("householder", "1x2"),
                         ("lu", "2x1")]:
        result = run(INHIBITORY, tmp_path / f"{method}{grid}",
                     {**settings, "lyapunov.method": method}, grid=grid)
        assert_agree(result, plain)
        assert result["worst_cancellation"] < 1e9
        assert abs(result["log_det_residual"]) < 1e-4


@pytest.mark.parametrize("method, grid", [slow("gram-schmidt", "2x2"), slow("householder", "1x1"),
                                          ("lu", "1x2")])
def test_staggering_changes_nothing(tmp_path, method, grid):
    staggered = run(INHIBITORY, tmp_path / "auto", {**STAGGERED, "lyapunov.method": method},
                    grid=grid)
    assert staggered["staggered_steps"] > 0
    assert_agree(staggered, run(INHIBITORY, tmp_path / "fixed",
                                {**STAGGERED, "lyapunov.interval": 100}))


@pytest.mark.slow
def test_more_columns_than_one_tile(tmp_path):
    settings = {**SMALL, "network.neurons": 2500, "lyapunov.ends": "leading",
                "lyapunov.warmup_spikes": 0, "run.duration_s": 0.01, "run.warmup_spikes": 1}
    panels = run(INHIBITORY, tmp_path / "lu",
                 {**settings, "lyapunov.method": "lu", "lyapunov.interval": 80})
    assert panels["orthonormalisations"] > 1
    assert_agree(panels, run(INHIBITORY, tmp_path / "qr",
                             {**settings, "lyapunov.method": "householder"}))


@pytest.mark.parametrize("count, grid", [(1, "1x1"), (1, "1x2"), (5, "1x1"), (40, "2x2")])
def test_a_partial_spectrum_is_the_head_of_the_full_one(tmp_path, count, grid):
    full = run(INHIBITORY, tmp_path / "full", SMALL).dataset("spectrum/exponents")
    part = run(INHIBITORY, tmp_path / "part", {**SMALL, "lyapunov.exponents": count}, grid=grid)
    np.testing.assert_allclose(part.dataset("spectrum/exponents"), full[:count], rtol=0, atol=1e-5)


def test_equal_times_fire_in_index_order(tmp_path):
    phases = tmp_path / "phases.csv"
    phases.write_text("neuron,phase\n" + "".join(f"{i},3.1\n" for i in range(20)))
    settings = {**SMALL, "network.neurons": 20, "network.indegree": 5, "run.phases": phases,
                "run.warmup_spikes": 0, "lyapunov.warmup_spikes": 0, "run.duration_s": 0.01,
                "run.record_spikes": "yes"}
    call("run", INHIBITORY, "-o", tmp_path / "run", "--grid", "3x1", ranks=3, settings=settings)
    with h5py.File(tmp_path / "run" / "spikes.h5") as file:
        assert list(file["spikes/I/node_ids"]) == list(range(20))
        assert len(set(file["spikes/I/timestamps"])) == 1
