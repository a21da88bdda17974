"""analyse, against numpy on the same spikes."""

import bz2
import gzip

import h5py
import numpy as np
import pytest

import spikechaos
from spikechaos.plots.command import pictures
from support import INPUTS, SMALL, call, experiment, rows_of, run, the_error

SIZES = {"exc": 14, "inh": 6}


def make_spikes(seed, duration):
    """Correlated trains, in ms. One neuron is silent, and one fires once."""
    generator = np.random.default_rng(seed)
    common = generator.uniform(0, duration - 5, 300)
    trains = [np.concatenate([generator.uniform(0, duration, 100 + 10 * i),
                              generator.choice(common, 60) + generator.uniform(0, 5, 60)])
              for i in range(20)]
    trains[3], trains[15] = trains[3][:0], trains[15][:1]
    return [np.sort(train) for train in trains]


def write_sonata(path, trains, units="ms", kind=np.float64):
    with h5py.File(path, "w") as file:
        for name, own in (("exc", trains[:14]), ("inh", trains[14:])):
            times, group = np.concatenate(own), file.create_group(f"spikes/{name}")
            order = np.random.default_rng(0).permutation(len(times))
            ids = np.repeat(np.arange(len(own)), [len(train) for train in own])
            group["node_ids"] = ids[order].astype(np.uint32)
            group.create_dataset("timestamps", compression="gzip",
                                 data=(times[order] / (1000 if units == "s" else 1)).astype(kind))
            group["timestamps"].attrs["units"] = np.bytes_(units) if units == "s" else units
    return path


def count(trains, width, duration=8000):
    return np.array([np.histogram(train, np.arange(0, duration + 1, width))[0] for train in trains])


@pytest.mark.quick
@pytest.mark.parametrize("runs, ranks", [(1, 1), (2, 3)])
def test_equal_to_numpy(tmp_path, runs, ranks):
    spikes = [make_spikes(seed, 8000) for seed in range(runs)]
    files = [write_sonata(tmp_path / f"{i}.h5", trains, ["ms", "s"][i])
             for i, trains in enumerate(spikes)]
    found = experiment("analyse", *files, "-o", tmp_path, "--to-ms", 8000, "--bin-ms", 2,
                       "--lag-ms", 10, ranks=ranks)
    counts = np.hstack([count(trains, 20) for trains in spikes])
    intervals = [np.concatenate([np.diff(trains[i]) for trains in spikes]) for i in range(20)]
    np.testing.assert_allclose(found.table("neurons")["rate_hz"], counts.sum(1) / 8 / runs)
    np.testing.assert_allclose(found.table("neurons")["cv"],
                               [x.std() / x.mean() if len(x) > 1 else np.nan for x in intervals])

    matrix = np.corrcoef(np.delete(counts, 3, axis=0))
    np.testing.assert_allclose(found.array("correlation_matrix"), matrix, atol=1e-12)
    blocks = [matrix[:13, :13][np.triu_indices(13, 1)], matrix[:13, 13:].ravel(),
              matrix[13:, 13:][np.triu_indices(6, 1)]]
    pairs = found.table("correlations")
    np.testing.assert_allclose(pairs["correlation_mean"], [block.mean() for block in blocks])
    np.testing.assert_allclose(pairs["correlation_sd"], [block.std() for block in blocks])
    assert abs(found["shuffled_mean"]) < 0.015 < 0.03 < found["correlation_mean"]
    assert found["shuffled_sd"] == pytest.approx(1 / np.sqrt(400 * runs), rel=0.2)
    values = np.linalg.eigvalsh(matrix)[::-1]
    np.testing.assert_allclose(found.table("components")["variance"], values / 19)
    assert found["participation_dimension"] == pytest.approx(values.sum()**2 / (values**2).sum())
    assert found["pca_dimension"] == 1 + np.argmax(np.cumsum(values) >= 0.95 * 19)

    fine = np.array([count(trains, 2) for trains in spikes], dtype=float)
    chance, others = np.outer(*2 * [fine.mean((0, 2))]), 1 - np.eye(20)
    rows = {"exc": slice(0, 14), "inh": slice(14, 20)}
    for first, second, lag_ms, value in found.table("correlograms"):
        lag = int(lag_ms) // 2
        early, late = fine[..., max(0, -lag):4000 - max(0, lag)], fine[..., max(0, lag):]
        products = np.einsum("rit,rjt->ij", early, late[..., :early.shape[2]]) / early[:, 0].size
        block = rows[first], rows[second]
        assert value == pytest.approx(
            (products * others)[block].sum() / (chance * others)[block].sum() - 1, abs=1e-10)


def test_a_run_and_a_sample_of_it(tmp_path):
    result = run(INPUTS / "mixed.ini", tmp_path, {
        **SMALL, "network.neurons": "320 80", "lyapunov.exponents": 0, "run.record_spikes": "yes"})
    found = experiment("analyse", tmp_path, "-o", tmp_path, "--sample", 50)
    for key in ("rate_hz", "cv"):
        np.testing.assert_allclose(found.table("neurons")[key], result.dataset(f"neurons/{key}"))
    sample, (times, neurons) = found.table("sample"), result.spikes
    chosen = sample["node_id"] + 320 * (sample["population"] == "I")
    counts = count([1000 * times[neurons == i] for i in chosen], 20, 1000)
    assert len(set(chosen)) == 50 and 5 < (chosen >= 320).sum() < 15
    np.testing.assert_allclose(found.array("correlation_matrix"), np.corrcoef(counts), atol=1e-12)


def test_the_older_layout_without_populations(tmp_path):
    with h5py.File(tmp_path / "old.h5", "w") as file:
        file["spikes/gids"], file["spikes/timestamps"] = [2, 0, 2, 2], [10, 30, 50, 100]
    found = experiment("analyse", tmp_path / "old.h5", "-o", tmp_path)
    np.testing.assert_allclose(found.table("neurons")["rate_hz"], [10, 0, 30])


@pytest.mark.parametrize("datasets, words", [
    (None, "not HDF5"),
    ({"other": [1]}, "no group /spikes"),
    ({"spikes/a/timestamps": [1.0]}, "node_ids"),
    ({"spikes/a/timestamps": [b"x"], "spikes/a/node_ids": [0]}, "timestamps"),
    ({"spikes/a/timestamps": [1.0, 2.0], "spikes/a/node_ids": [0]}, "2 timestamps, but 1 ids"),
    ({"spikes/a/timestamps": [np.nan], "spikes/a/node_ids": [0]}, "nan"),
    ({"spikes/a/timestamps": [1.0], "spikes/a/node_ids": [-1]}, "id -1"),
    ({"spikes/a/timestamps": [1.0], "spikes/a/node_ids": [2**63]}, "the id"),
], ids=lambda value: value if isinstance(value, str) else "")
def test_bad_spike_file(tmp_path, datasets, words):
    path = tmp_path / "bad.h5"
    path.touch()
    for name, values in (datasets or {}).items():
        with h5py.File(path, "a") as file:
            file[name] = values
    message = the_error(call("analyse", path, "-o", tmp_path / "out", ranks=2, code=2))
    assert words in message and "bad.h5" in message and not (tmp_path / "out").exists()


def spike_rows(first_id=0):
    trains = [train for train in make_spikes(3, 2000) if len(train)]
    rows = [(first_id + i, time) for i, train in enumerate(trains) for time in train]
    return trains, sorted(rows, key=lambda row: row[1])


def assert_found(found, trains, first_id):
    rows = rows_of(f"{found.stem}-neurons.csv")
    assert [row["node_id"] for row in rows] == [str(first_id + i) for i in range(len(trains))]
    np.testing.assert_allclose([float(row["rate_hz"]) for row in rows],
                               [len(train) / 2 for train in trains])
    np.testing.assert_allclose(found.array("correlation_matrix"),
                               np.corrcoef(count(trains, 20, 2000)), atol=1e-12)


NEST_HEADER = "# NEST version: 3.6\n# RecordingBackendASCII version: 2\nsender\ttime_ms\n"


@pytest.mark.parametrize("name, header, row, first_id", [
    ("a.dat", NEST_HEADER, "{id}\t{ms}\n", 1),
    ("a.gdf", "", "{id}\t{ms}\t\n", 1001),
    ("a.csv", "Time (s);neuron\r\n", "{s};{id}\r\n", 720575940600000001),
    ("a.txt", "# from my simulator, v2\n", "{ms:.17e} {id:.17e}\n", 0),
    ("a.csv", "timestamps population node_ids\n", "{ms} v1 {id}\n", 0),
    ("a.csv", "Time [ms], Neuron ID\n", "{ms},{id}\n", 0),
    ("a.txt", "Neuron index\tSpike times (s)\n", "{id}\t{s}\n", 0),
    ("a.dat", NEST_HEADER.replace("_ms", "_ms\ttrial\tnote"), "{id}\t{ms}\t1\tgood\n", 1),
], ids=["NEST 3", "NEST 2", "long ids", "numpy", "BMTK", "GeNN", "words", "more columns"])
def test_tables_of_spikes(tmp_path, name, header, row, first_id):
    trains, rows = spike_rows(first_id)
    (tmp_path / name).write_text(header + "".join(row.format(id=i, ms=time, s=time / 1000)
                                                  for i, time in rows))
    assert_found(experiment("analyse", tmp_path / name, "-o", tmp_path, "--to-ms", 2000), trains,
                 first_id)


def test_nests_threads_and_recorders_are_one_run(tmp_path):
    trains, rows = spike_rows(1)
    for label, ids in (("ex-21", range(1, 13)), ("in-22", range(13, 20))):
        for thread in range(3):
            (tmp_path / f"{label}-{thread}.dat").write_text(NEST_HEADER + "".join(
                f"{i}\t{time}\n" for i, time in rows if i in ids and i % 2 == thread))
    found = experiment("analyse", *sorted(tmp_path.iterdir()), "-o", tmp_path, "--to-ms", 2000)
    assert_found(found, trains, 1)
    assert found.table("populations")[["population", "neurons"]].tolist() == [
        ("ex-21", 12), ("in-22", 7)]


@pytest.mark.parametrize("recorders, populations", [
    ({"r-31": "2\t5.0\n4\t9.5\n", "r-32": "", "r-33": "21\t7.0\n"},
     [("r-31", 10, 2), ("r-32", 5, 0), ("r-33", 10, 1)]),
    ({"r-33": "21\t7.0\n"}, [("r-33", 10, 1)]),
    ({"r-31": "2\t5.0\n21\t7.0\n4\t9.5\n"},
     [("ids-1-10", 10, 2), ("ids-11-15", 5, 0), ("ids-16-25", 10, 1)]),
], ids=["each", "one of them", "one for all"])
def test_nests_list_of_populations(tmp_path, recorders, populations):
    (tmp_path / "population_nodeids.dat").write_text("1 10\n11 15\n16 25\n")
    for label, rows in recorders.items():
        (tmp_path / f"{label}-0.dat").write_text(NEST_HEADER + rows)
    files = sorted(tmp_path.iterdir())
    found = experiment("analyse", *files, "-o", tmp_path, "--to-ms", 100)
    assert found.table("populations")[["population", "neurons", "rate_hz"]].tolist() == [
        (name, size, pytest.approx(spikes / size / 0.1)) for name, size, spikes in populations]
    assert found.table("neurons")[["node_id", "rate_hz"]].tolist()[-5] == (21, 10)
    files[0].write_text("1 10\n")
    assert "no population has the id 21" in the_error(
        call("analyse", *files, "-o", tmp_path / "no", code=2))


def test_two_forms_of_an_accent_are_one_name(tmp_path):
    (tmp_path / "a.csv").write_text("time_ms,neuron,population\n1,0,\u00e9\n9,1,e\u0301\n")
    for file_name, name in (("b.h5", "e\u0301"), ("c.h5", "\u00e9")):
        with h5py.File(tmp_path / file_name, "w") as file:
            file[f"spikes/{name}/node_ids"], file[f"spikes/{name}/timestamps"] = [0, 1], [1, 9]
            file[f"names/{name}"] = np.array([name.encode(), b"x"])
    for files in (["a.csv"], ["b.h5", "c.h5"]):
        found = experiment("analyse", *(tmp_path / name for name in files), "-o", tmp_path,
                           "--to-ms", 100, "--fresh")
        assert (found["neurons"], found["rate_hz"]) == (2, 10)


def test_long_ids_in_sonata(tmp_path):
    trains, rows = spike_rows(2**62)
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file["spikes/a/node_ids"], file["spikes/a/timestamps"] = zip(*rows)
    assert_found(experiment("analyse", tmp_path / "a.h5", "-o", tmp_path, "--to-ms", 2000), trains,
                 2**62)
    ids = spikechaos.read_table(tmp_path / "analyse-neurons.csv")["node_id"]
    assert ids.tolist() == list(range(2**62, 2**62 + 19))


@pytest.mark.slow
def test_a_thousand_populations(tmp_path):
    trains = np.random.default_rng(1).uniform(0, 400, (1000, 2, 10))
    (tmp_path / "a.csv").write_text("population,neuron,time_ms\n" + "".join(
        f"p{p},{i},{time}\n" for (p, i, _), time in np.ndenumerate(trains)))
    found = experiment("analyse", tmp_path / "a.csv", "-o", tmp_path, "--to-ms", 400)
    np.testing.assert_allclose(found.table("populations")["rate_hz"], np.full(1000, 25))
    first, second = count(trains[-1], 1, 400)
    assert found.array("correlograms/correlogram")[-51] == pytest.approx(
        (first * second).mean() / first.mean() / second.mean() - 1)


def test_no_spikes_are_a_result(tmp_path):
    run(INPUTS / "mixed.ini", tmp_path, {**SMALL, "network.neurons": "30 20", "drive.current": -1,
                                         "network.indegree": 5, "run.record_spikes": "yes",
                                         "lyapunov.exponents": 0})
    found = experiment("analyse", tmp_path, "-o", tmp_path, ranks=2)
    assert [found[key] for key in ("neurons", "spikes", "rate_hz", "correlation_mean")] == [
        50, 0, 0, None]
    assert "analyse" in dict(pictures(tmp_path))
    (tmp_path / "a.gdf").touch()
    found = experiment("analyse", tmp_path / "a.gdf", "-o", tmp_path, "--fresh")
    assert [found[key] for key in ("neurons", "spikes", "rate_hz")] == [0, 0, None]


@pytest.mark.parametrize("name, content, words", [
    ("a.gdf.gz", gzip.compress(b"1 2.5\n"), "unpack it"),
    ("a.h5", bz2.compress(b"x", 1), "has yet to be unpacked"),
    ("a.txt", b"1 2\n3 4\n", "needs a header"),
    ("a.txt", b"when who\n1.5 2\n", "a.txt:1: expected a header"),
    ("a.dat", b"sender\ttime_ms\tV_m\n1\t1.0\t-70\n", "not from a spike recorder"),
    ("a.dat", b"sender\ttime_ms\tCa\n" + b"".join(b"1\t%d\t0.5\n" % t for t in range(5)),
     "at equal intervals"),
    ("population_nodeids.dat", b"1 10\n", "holds no spikes"),
    ("a.csv", b"time,id\n1,2\n2,7.2e17\n", "a.csv:3: column 'id': '7.2e17' is not an id"),
], ids=lambda value: value if isinstance(value, str) else "")
def test_bad_table_of_spikes(tmp_path, name, content, words):
    (tmp_path / name).write_bytes(content)
    assert words in the_error(call("analyse", tmp_path / name, "-o", tmp_path / "out", code=2))


def test_a_filter_that_hdf5_lacks(tmp_path):
    with h5py.File(tmp_path / "a.h5", "w") as file:
        for name in ("timestamps", "node_ids"):
            file.create_dataset(f"spikes/a/{name}", data=np.ones(500), compression="lzf")
    assert "compressed with the filter lzf" in the_error(
        call("analyse", tmp_path / "a.h5", "-o", tmp_path, code=2))


def test_populations_that_differ_only_in_spelling(tmp_path):
    for name, warned in (("EXC", True), ("exc.", True), ("exc2", False)):
        (tmp_path / "a.csv").write_text(f"time_ms,neuron,population\n1,1,exc\n99,1,{name}\n")
        printed = call("analyse", tmp_path / "a.csv", "-o", tmp_path, "--fresh").stderr
        assert ("different populations" in printed) == warned
