"""Sweeps."""

import numpy as np
import pytest

from support import (INHIBITORY, INPUTS, SMALL, Run, assert_identical, call, contents, rows_of, run,
                     the_error)

TINY = {**SMALL, "network.neurons": 50, "network.indegree": 10}
AXES = ["--vary", "neuron.rapidness=1,3", "--vary", "drive.current=0.2,0.3", "--repeats", 3]


def sweep(directory, *arguments, settings=TINY, **options):
    return call("sweep", INHIBITORY, "-o", directory, *arguments, settings=settings, **options)


def tables(directory):
    return [(directory / name).read_text() for name in ("runs.csv", "table.csv")]


@pytest.fixture(scope="module")
def serial(tmp_path_factory):
    directory = tmp_path_factory.mktemp("sweep")
    sweep(directory, *AXES)
    return directory


@pytest.mark.quick
def test_tables_hold_means_and_standard_errors(serial, tmp_path):
    runs, table = rows_of(serial / "runs.csv"), rows_of(serial / "table.csv")
    assert [(row["neuron.rapidness"], row["drive.current"]) for row in table] == [
        ("1", "0.2"), ("1", "0.3"), ("3", "0.2"), ("3", "0.3")]
    repeats = [Run(serial / row["directory"]) for row in runs[6:9]]
    assert_identical(repeats[2], run(INHIBITORY, tmp_path, {
        **TINY, "neuron.rapidness": 3, "drive.current": 0.2, "network.seed": 3, "run.seed": 3}))
    for key in ("rate_hz", "lambda_max", "kaplan_yorke"):
        values = [repeat[key] for repeat in repeats]
        assert [float(row[key]) for row in runs[6:9]] == values
        assert float(table[2][key]) == pytest.approx(np.mean(values))
        assert float(table[2][key + "_se"]) == pytest.approx(np.std(values, ddof=1) / np.sqrt(3))
    spectra = [repeat.exponents for repeat in repeats]
    mean = np.loadtxt(serial / table[2]["directory"] / "spectrum.csv", delimiter=",", skiprows=1)
    np.testing.assert_allclose(mean[:, 1], np.mean(spectra, 0), atol=1e-12)
    np.testing.assert_allclose(mean[:, 2], np.std(spectra, 0, ddof=1) / np.sqrt(3))


def test_ranks_share_the_runs(serial, tmp_path):
    sweep(tmp_path / "three", *AXES, ranks=3)
    assert tables(tmp_path / "three") == tables(serial)
    sweep(tmp_path / "pairs", *AXES, "--grid", "2x1", ranks=4)
    assert ([row["spike_digest"] for row in rows_of(tmp_path / "pairs/runs.csv")]
            == [row["spike_digest"] for row in rows_of(serial / "runs.csv")])


def test_tasks_and_collecting(serial, tmp_path):
    assert len(sweep(tmp_path, *AXES, "--list").stdout.splitlines()) == 12
    for task in range(11, 0, -1):
        sweep(tmp_path, *AXES, "--task", task)
    sweep(tmp_path, *AXES, "--collect")
    assert rows_of(tmp_path / "runs.csv")[0]["status"] == "not started"
    assert [row["runs"] for row in rows_of(tmp_path / "table.csv")] == ["2", "3", "3", "3"]
    sweep(tmp_path, *AXES, "--task", 0)
    sweep(tmp_path, *AXES, "--collect")
    assert tables(tmp_path) == tables(serial)


def test_a_sweep_resumes_and_grows(serial, tmp_path):
    sweep(tmp_path, "--vary", "neuron.rapidness=3", "--vary", "drive.current=0.3")
    first = tmp_path / rows_of(tmp_path / "runs.csv")[0]["directory"]
    before = contents(first)
    (tmp_path / "stop").touch()
    sweep(tmp_path, *AXES, ranks=2, code=75)
    sweep(tmp_path, *AXES, "--max-steps", 20, code=75)
    assert rows_of(tmp_path / "runs.csv")[0]["status"] == "unfinished"
    sweep(tmp_path, *AXES)
    assert tables(tmp_path) == tables(serial) and contents(first) == before


def test_results_of_other_physics_are_not_collected(tmp_path):
    sweep(tmp_path)
    sweep(tmp_path, "--collect", settings={**TINY, "neuron.rapidness": 2}, code=1)
    row, = rows_of(tmp_path / "runs.csv")
    assert (row["status"], row["lambda_max"]) == ("failed", "") and "rapidness" in row["warnings"]


def test_repeats_over_states_share_the_calibration(tmp_path):
    settings = {**TINY, "drive.current": "", "drive.rate_hz": 5}
    arguments = ["--repeats", 3, "--repeat-over", "state"]
    # The last repeat comes before there is a calibration to take over, the second after.
    messages = [sweep(tmp_path, *arguments, "--task", task, settings=settings).stderr
                for task in (2, 0, 1)]
    assert ["calibration" in message for message in messages] == [True, True, False]
    sweep(tmp_path, *arguments, settings=settings)
    rows = rows_of(tmp_path / "runs.csv")
    assert [(row["graph_seed"], row["state_seed"]) for row in rows] == [("1", s) for s in "123"]
    repeats = [Run(tmp_path / row["directory"]) for row in rows]
    assert len({repeat["current"][0] for repeat in repeats}) == 1
    assert len({repeat["spike_digest"] for repeat in repeats}) == 3
    for repeat in repeats[1:]:
        again = run(repeat.directory / "resolved.ini", tmp_path / "again", None, "--fresh")
        assert again["spike_digest"] == repeat["spike_digest"]


def test_a_failed_point_does_not_stop_the_others(tmp_path):
    result = sweep(tmp_path, "--vary", 'neuron.rapidness=2,=../"x",4', ranks=2, code=1)
    rows = rows_of(tmp_path / "runs.csv")
    assert [row["status"] for row in rows] == ["finished", "failed", "finished"]
    assert rows[1]["neuron.rapidness"] == "'=../\"x\"" and "not a number" in rows[1]["warnings"]
    assert (tmp_path / rows[1]["directory"]).resolve().parent.parent == tmp_path.resolve()
    assert "1 of 3 runs failed" in the_error(result)


@pytest.mark.parametrize("arguments, words", [
    (["--vary", "neuron.rapid=1,2"], "did you mean neuron.rapidness"),
    (["--vary", "neuron.rapidness=1,1"], "twice"),
    (["--vary", "neuron.rapidness=-1,-2"], "out of range"),
    (["--repeats", 2, "--task", 2], "--task"),
    (["--repeat-over", "time"], "both, graph, state"),
])
def test_a_bad_sweep_is_refused_at_once(tmp_path, arguments, words):
    assert words in the_error(sweep(tmp_path / "out", *arguments, code=2))
    assert not (tmp_path / "out").exists()


def test_a_resumed_calibration_is_not_overwritten_by_a_shared_one(tmp_path):
    settings = {**TINY, "drive.current": "", "drive.rate_hz": 5, "drive.tolerance": 0.1}
    repeats = ["--repeats", 2, "--repeat-over", "state"]
    second = "point/repeat-1"
    sweep(tmp_path / "alone", *repeats, "--task", 1, settings=settings)
    sweep(tmp_path / "late", *repeats, "--task", 1, "--max-steps", 2, settings=settings, code=75)
    assert Run(tmp_path / "late" / second)["stage"] == "calibration"
    sweep(tmp_path / "late", *repeats, settings=settings)
    assert_identical(Run(tmp_path / "late" / second), Run(tmp_path / "alone" / second))


MIXED = {**TINY, "network.neurons": "40 20", "lyapunov.exponents": "all"}


def compare(directory, text, *arguments, **options):
    (directory / "conditions.csv").write_text(text)
    return call("sweep", INPUTS / "mixed.ini", "-o", directory / "out", "--conditions",
                directory / "conditions.csv", *arguments, settings=MIXED, **options)


def test_conditions_give_paired_differences(tmp_path):
    text = 'Condition;network.silence;drive.current;notes\ncontrol\n"=no, E";E;;x\nmore;;I:0.5\n'
    assert "'notes' is ignored" in compare(tmp_path, text, "--repeats", 3, ranks=2).stderr
    runs, differences = (rows_of(tmp_path / f"out/{name}.csv") for name in ("runs", "differences"))
    assert [row["condition"] for row in differences] == ["'=no, E", "more"]
    own = [Run(tmp_path / "out" / row["directory"]) for row in runs]
    assert_identical(own[4], run(INPUTS / "mixed.ini", tmp_path / "alone", {
        **MIXED, "network.silence": "E", "network.seed": 2, "run.seed": 2}))
    for key, value in [("lambda_max", lambda one: one["lambda_max"]),
                       ("entropy_bits_per_s", lambda one: one["entropy_nats_per_s"] / np.log(2)),
                       ("rate_hz[I]", lambda one: one["population_rate_hz"][-1])]:
        values = np.reshape([value(one) for one in own], (3, 3))
        np.testing.assert_allclose([float(row[key]) for row in runs], values.ravel())
        for row, paired in zip(differences, values[1:] - values[0]):
            assert float(row[key]) == pytest.approx(paired.mean())
            assert float(row[key + "_se"]) == pytest.approx(paired.std(ddof=1) / np.sqrt(3))
    assert [bool(row["rate_hz[E]"]) for row in rows_of(tmp_path / "out/table.csv")] == [1, 0, 1]

    (own[0].directory / "results.h5").unlink()
    compare(tmp_path, text, "--repeats", 3, "--collect")
    row = rows_of(tmp_path / "out/differences.csv")[1]
    assert row["runs"] == "2"
    assert float(row["rate_hz[I]"]) == pytest.approx((values[2] - values[0])[1:].mean())


@pytest.mark.parametrize("text, arguments, words", [
    ("name,neuron.rapidness\na,1\n", [], "no column 'condition'"),
    ("condition,rapidness\na,1\n", [], "csv:1: column 'rapidness': unknown key; did you mean"),
    ("condition,neuron.rapidness\na,1\na,2\n", [], "csv:3: condition 'a' is listed twice"),
    ("condition,network.silence\na,\nb,X\nc,E\n", [], "network.silence: there is no population"),
    ("condition,run.seed\na,1\n", ["--vary", "run.seed=1,5"], "set by --conditions too"),
], ids=lambda value: value[-20:] if isinstance(value, str) else "")
def test_bad_conditions_are_refused_at_once(tmp_path, text, arguments, words):
    assert words in the_error(compare(tmp_path, text, *arguments, code=2))
    assert not (tmp_path / "out").exists()


def test_runs_that_coincide(serial, tmp_path):
    assert "coincide" not in sweep(serial, *AXES, "--collect").stderr
    for seeds, warned in (("1,2", True), ("1,4", False)):
        listing = sweep(tmp_path, "--vary", f"run.seed={seeds}", "--repeats", 3, "--list")
        assert ("not independent" in listing.stderr) == warned
    # An edge table is the same for every network.seed.
    result = call("sweep", INPUTS / "three-neurons.ini", "-o", tmp_path, "--repeats", 2,
                  "--repeat-over", "graph", settings={"run.duration_s": 1})
    assert "1 of the runs coincide" in result.stderr
    assert "same spikes as run 0" in rows_of(tmp_path / "runs.csv")[1]["warnings"]
    row, = rows_of(tmp_path / "table.csv")
    assert (row["runs"], row["errors_over"]) == ("2", "time") and "count as one" in row["warnings"]
    assert float(row["lambda_max_se"]) == Run(tmp_path / "point/repeat-0")["lambda_max_se"] > 0


def test_conditions_with_leaky_neurons_and_a_matrix_of_delays(tmp_path):
    (tmp_path / "slow.csv").write_text("target,E,I\nE,1,2\nI,1.5,0.5\n")
    compare(tmp_path, "condition,neuron.model,neuron.rapidness,network.delay_ms\n"
            "theta,,,\nleaky,lif,unset,slow.csv\n", "--repeats", 2)
    runs = [Run(tmp_path / "out" / row["directory"]) for row in rows_of(tmp_path / "out/runs.csv")]
    assert_identical(runs[2], run(INPUTS / "mixed.ini", tmp_path / "alone", {
        **MIXED, "neuron.model": "lif", "neuron.rapidness": "",
        "network.delay_ms": tmp_path / "slow.csv"}))
    (tmp_path / "slow.csv").unlink()
    assert_identical(runs[3], run(runs[3].directory / "resolved.ini", tmp_path / "again"))
    row, = rows_of(tmp_path / "out/differences.csv")
    largest = np.array([one["lambda_max"] for one in runs])
    assert float(row["lambda_max"]) == pytest.approx((largest[2:] - largest[:2]).mean())
    assert rows_of(tmp_path / "out/condition=leaky/spectrum.csv")[-1] == {
        "index": "60", "exponent": "-inf", "standard_error": ""}


def test_repeats_over_the_poisson_input(tmp_path):
    driven = {**TINY, "drive.poisson_hz": 100, "drive.poisson_weight": 0.1}
    listing = sweep(tmp_path, "--repeats", 2, "--list", settings=driven)
    assert "same Poisson pulses" in listing.stderr
    for over, seed in (("input", 1), ("all", 2)):
        assert "same Poisson pulses" not in sweep(tmp_path / over, "--repeats", 2, "--repeat-over",
                                                  over, settings=driven).stderr
        assert_identical(Run(tmp_path / over / "point/repeat-1"), run(
            INHIBITORY, tmp_path / over / "alone",
            {**driven, "drive.seed": 2, "network.seed": seed, "run.seed": seed}))
