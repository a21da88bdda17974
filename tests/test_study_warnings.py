"""Sweeps, locate and fit pass on the errors and the warnings of their runs."""

import h5py
import numpy as np
import pytest

import spikechaos
from spikechaos import plots
from spikechaos.plots.command import pictures
from support import INHIBITORY, SMALL, Run, call, experiment, rows_of, run, write_table

TINY = {**SMALL, "network.neurons": 50, "network.indegree": 10, "run.duration_s": 2}
ESTIMATES = ["lambda_max", "lambda_max_transverse", "entropy_bits_per_spike", "kaplan_yorke"]


def together(folder):
    """Neurons that start from these phases fire in bursts, if they are all but uncoupled."""
    return write_table(folder / "phases.csv", "neuron,phase", [[n, n / 1000] for n in range(50)])


@pytest.fixture(scope="module")
def single(tmp_path_factory):
    folder = tmp_path_factory.mktemp("single")
    write_table(folder / "conditions.csv", "condition,network.coupling,run.phases",
                [["bursts", 1e-4, together(folder)], ["plain", "", ""]])
    process = call("sweep", INHIBITORY, "-o", folder, "--conditions", folder / "conditions.csv",
                   "--vary", "neuron.rapidness=1,300", ranks=2, settings=TINY)
    return folder, process, [Run(folder / row["directory"]) for row in rows_of(folder / "runs.csv")]


def test_one_repeat_keeps_its_errors_and_warnings(single):
    folder, process, runs = single
    assert [bool(one["warnings"]) for one in runs] == [True, True, False, False]
    for row, line, one in zip(rows_of(folder / "table.csv"), process.stdout.splitlines()[1:], runs):
        for name in ESTIMATES:
            assert float(row[name + "_se"] or "nan") == pytest.approx(
                np.nan if one[name + "_se"] is None else one[name + "_se"], nan_ok=True)
        assert (row["errors_over"], row["warnings"]) == ("time", " | ".join(one["warnings"]))
        assert rows_of(folder / row["directory"] / "spectrum.csv") == rows_of(
            one.directory / "spectrum.csv")
        assert f"{one['lambda_max']:.4g} +- {one['lambda_max_se']:.2g}" in line
        assert ("[1]" in line) == bool(one["warnings"])
    assert process.stderr.count("population bursts") == 1 and "in 2 of 4 runs" in process.stderr
    assert all(text in process.stderr for text in runs[0]["warnings"])


def test_a_difference_of_two_runs_has_the_errors_and_warnings_of_both(single):
    folder, _, runs = single
    for row, control, own in zip(rows_of(folder / "differences.csv"), runs, runs[2:]):
        assert float(row["lambda_max_se"]) == pytest.approx(
            np.hypot(own["lambda_max_se"], control["lambda_max_se"]))
        assert "In the control: " + control["warnings"][0] in row["warnings"]


def test_python_and_the_plot_have_them(single):
    folder, _, runs = single
    found = spikechaos.load(folder)
    assert list(found.warnings.values()) == [one["warnings"] for one in runs[:2]]
    assert "2 with warnings" in repr(found)
    figure = dict(pictures(folder))["sweep"]
    axes, = [axes for axes in figure.axes if "transverse" in axes.get_ylabel()]
    assert any(list(line.get_ydata()) == [0, 0] for line in axes.lines)
    bars = axes.containers[1].lines[2][0].get_segments()
    np.testing.assert_allclose([bar[:, 1] for bar in bars], [
        one["lambda_max_transverse"] + one["lambda_max_transverse_se"] * np.array([-1, 1])
        for one in runs[1::2]])
    assert [len(line.get_xdata()) for line in axes.lines if line.get_gid() == "warned"] == [1, 1]
    assert " ".join(text.get_text() for text in figure.texts).count("population bursts") == 1


def test_a_fit_passes_on_the_warnings_of_its_rows_and_runs(single, tmp_path):
    folder, _, runs = single
    result = call("fit", "power", folder / "table.csv", "--x", "neuron.rapidness", "--y", "rate_hz",
                  "-o", tmp_path)
    assert "population bursts" in result.stderr and "the same weight" in result.stderr
    result = call("fit", "neutral", runs[0].directory, "-o", tmp_path, "--fresh")
    assert runs[0]["warnings"][0] in result.stderr
    assert [row["warning"] for row in rows_of(tmp_path / "fit-warnings.csv")] == runs[0]["warnings"]


def test_locate_passes_on_warnings_even_when_it_fails(tmp_path):
    result = call("locate", "peak", INHIBITORY, "-o", tmp_path, "--to", 2, "--points", 4,
                  "--repeats", 2, code=None, settings={**TINY, "network.coupling": 1e-4,
                                                       "run.phases": together(tmp_path)})
    assert result.stderr.count("population bursts") == 1


def test_locate_gives_no_errors_for_repeats_that_coincide(tmp_path):
    call("graph", INHIBITORY, "-o", tmp_path / "edges.csv", settings=SMALL)
    write_table(tmp_path / "populations.csv", "name,neurons", [["I", 200]])
    write_table(tmp_path / "phases.csv", "neuron,phase", enumerate(np.linspace(-3, 3, 200)))
    (tmp_path / "in.ini").write_text(
        "[network]\nmodel = populations\npopulations = populations.csv\nedges = edges.csv\n"
        "[drive]\ncurrent = 0.3\n[run]\nphases = phases.csv\nwarmup_spikes = 5\nduration_s = 8\n")
    found = experiment("locate", "peak", tmp_path / "in.ini", "-o", tmp_path / "out", "--to", 100,
                       "--points", 5, "--repeats", 2)
    assert found["r_peak"] > 1 and found["r_peak_se"] is None
    assert "same spikes" in (tmp_path / "out/locate-warnings.csv").read_text()


@pytest.mark.parametrize("exponents, vectors, warning, title", [
    (50, 30, None, ""), (50, 2, "first 2 of", "only the first 2 of"),
    (2, 2, "there may be more", "there may be more")])
def test_the_unstable_share_says_when_it_lacks_vectors(tmp_path, exponents, vectors, warning,
                                                       title):
    result = run(INHIBITORY, tmp_path, {**TINY, "neuron.rapidness": 1,
                                        "lyapunov.exponents": exponents,
                                        "lyapunov.vectors": vectors})
    said = [line for line in result.process.stderr.splitlines() if "unstable vectors" in line]
    assert [warning in line for line in said] == [True] * bool(warning)
    with h5py.File(tmp_path / "vectors.h5") as file:
        assert file.attrs["unstable_complete"] == (warning is None)
    loaded = spikechaos.load(tmp_path)
    assert loaded.vectors().unstable_complete == (warning is None)
    _, (axes,) = plots.page()
    plots.unstable_shares(axes, loaded)
    assert title in axes.get_title() and bool(title) == bool(axes.get_title())
