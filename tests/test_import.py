"""spikechaos-import, on files of the shapes in which connectomes are published."""

import csv
import gzip
import json
import re
import shutil
import sys

import h5py
import numpy as np
import pandas as pd
import pytest
import scipy.io
import scipy.sparse

import spikechaos
from spikechaos.connectomes import command, edge_list, text
from support import ROOT, assert_same_spikes, call, execute, rows_of, run, the_error, write_table

N = 12
_random = np.random.default_rng(4)
W = _random.normal(-0.1, 0.2, (N, N)) * (_random.random((N, N)) < 0.5)  # [target, source]
EDGES = [(source, target, W[target, source]) for target, source in zip(*np.nonzero(W))]
NAMES = [f"n{i}" for i in range(N)]
IDS = [str(720575940600000001 + i) for i in range(N)]  # which are all the same float
SHORT = {"run.warmup_spikes": 2, "lyapunov.exponents": 0, "run.record_spikes": "yes"}


@pytest.fixture
def convert(tmp_path, monkeypatch, capsys):
    """Returns what is printed. The files go to `out`."""
    def printed_by(path, *options, code=0):
        monkeypatch.setattr(sys, "argv", ["", str(path), "-o", str(tmp_path / "out"), *options])
        result, printed = command.main(), capsys.readouterr()
        assert result == code, printed.err
        return printed.err if code else printed.out
    return printed_by


def imported(folder):
    """The names, and the matrix."""
    names = [row["neuron"] for row in rows_of(folder / "cells.csv")]
    matrix = np.zeros((len(names), len(names)))
    for row in rows_of(folder / "edges.csv"):
        matrix[names.index(row["target"]), names.index(row["source"])] += float(row["weight"])
    return names, matrix


def lines(path, rows, separator=","):
    path.write_text("".join(separator.join(map(str, row)) + "\n" for row in rows))
    return path


def write_sonata(folder, edges=EDGES):
    """Inhibitory edges would need inhibitory sources, so the signs are in syn_weight."""
    with h5py.File(folder / "nodes.h5", "w") as file:
        file["nodes/net/node_type_id"] = np.full(N, 7)
    with h5py.File(folder / "edges.h5", "w") as file:
        source, target, weight = map(np.array, zip(*edges))
        group = file.create_group("edges/net_to_net")
        for end, ids in (("source", source), ("target", target)):
            group[f"{end}_node_id"] = ids
            group[f"{end}_node_id"].attrs["node_population"] = "net"
        group["edge_type_id"], group["0/syn_weight"] = np.ones(len(edges), int), weight
    return folder / "edges.h5"


def saved(save, path, matrix):
    save(path, matrix)
    return path


def packed(path):
    path.with_suffix(".csv.gz").write_bytes(gzip.compress(path.read_bytes()))
    return path.with_suffix(".csv.gz")


def labelled(names, matrix, corner):
    return [[*corner, *names], *([name, *row] for name, row in zip(names, matrix))]


FORMATS = {
    "padded names": (lambda at: lines(at / "a.csv", [["Source", "Target", "Weight"], *(
        (f"n{s}  ", f" n{t} ", w) for s, t, w in EDGES)]), [], NAMES),
    "long ids": (lambda at: packed(lines(at / "a.csv", [
        ["post_root_id", "neuropil", "pre_root_id", "syn_count"],
        *((IDS[t], "LO", IDS[s], w) for s, t, w in EDGES)])), [], IDS),
    "decimal commas": (lambda at: lines(at / "a.csv", [["A title"], ["pre", "post", "synapses"], *(
        (s, t, str(w).replace(".", ",")) for s, t, w in EDGES), ["Total", "", 1]], ";"), [], None),
    "no header": (lambda at: lines(at / "a.txt", [(IDS[s], IDS[t], w) for s, t, w in EDGES], "\t"),
                  [], IDS),
    "numpy's list": (lambda at: saved(lambda path, rows: np.savetxt(path, rows, header="from to w"),
                                      at / "a.txt", EDGES), [], None),
    "labelled": (lambda at: lines(at / "a.csv", labelled(NAMES, W.T, [""])), ["source"], NAMES),
    "labelled by ids": (lambda at: lines(at / "a.csv", labelled(IDS, W, [""])), ["target"], IDS),
    "a telling corner": (lambda at: lines(at / "a.csv", labelled(NAMES, W.T, ["pre\\post"])), [],
                         NAMES),
    "with notes": (lambda at: lines(at / "a.csv", [["note", *map(str.upper, NAMES), "cell"], *(
        ["seen", *row, name] for name, row in zip(NAMES, W))]), ["target"], NAMES),
    "R's": (lambda at: lines(at / "a.txt", labelled(NAMES, W, []), " "), ["target"], NAMES),
    "a header alone": (lambda at: lines(at / "a.csv", [NAMES, *W]), ["target"], NAMES),
    "bare": (lambda at: saved(np.savetxt, at / "a.txt", W.T), ["source"], None),
    "npy": (lambda at: saved(np.save, at / "a.npy", W), ["target"], None),
    "npz": (lambda at: saved(scipy.sparse.save_npz, at / "a.npz", scipy.sparse.csc_matrix(W.T)),
            ["source"], None),
    "Matrix Market": (lambda at: saved(lambda path, matrix: scipy.io.mmwrite(
        path, scipy.sparse.coo_matrix(matrix), precision=17), at / "a.mtx", W), ["target"], None),
    "SONATA": (write_sonata, [], None),
}


@pytest.fixture(scope="module")
def by_hand(tmp_path_factory):
    folder = tmp_path_factory.mktemp("edges")
    write_table(folder / "edges.csv", "source,target,weight", EDGES)
    write_table(folder / "all.csv", "name,neurons", [("all", N)])
    (folder / "a.ini").write_text(
        "[network]\nmodel = populations\npopulations = all.csv\nedges = edges.csv\n"
        "[neuron]\nrapidness = 10\n[drive]\ncurrent = 0.01\n[run]\nduration_s = 1\n")
    return run(folder / "a.ini", folder / "run", SHORT)


@pytest.mark.quick
@pytest.mark.parametrize("name", FORMATS)
def test_every_format_gives_the_same_spikes(tmp_path, convert, by_hand, name):
    make, rows, names = FORMATS[name]
    path = make(tmp_path)
    if rows:
        assert "--rows source or --rows target" in convert(path, code=2)
    assert f"{N} neurons and {len(EDGES)} edges" in convert(path, *["--rows"] * len(rows), *rows)
    found, matrix = imported(tmp_path / "out")
    assert found == (names or [str(i) for i in range(N)])
    np.testing.assert_array_equal(matrix, W)
    assert_same_spikes(run(tmp_path / "out/network.ini", tmp_path / "run", SHORT), by_hand)


@pytest.mark.parametrize("seed", range(8))
def test_random_lists_in_small_blocks(tmp_path, convert, monkeypatch, seed):
    monkeypatch.setattr(text, "BLOCK_CHARACTERS", 300)
    random = np.random.default_rng(seed)
    names = ["NA", "null", "007", "7", "a,b", 'say "x"', "é", "1e5", "x;y", "a b", "DA10", "DA9"]
    rows = [(*random.choice(names, 2), random.normal()) for _ in range(150)]
    with open(tmp_path / "a.csv", "w", newline="",
              encoding=["utf-8-sig", "utf-8"][seed // 4]) as file:
        csv.writer(file, delimiter=",;\t|"[seed % 4]).writerows(
            [["pre", "post", "weight"], *rows[:70], [], ["# a note"], *rows[70:]])
    convert(tmp_path / "a.csv", "--scale", "0.5", "--inhibitory", 'NA,"a,b"')
    assert [(row["source"], row["target"], float(row["weight"]))
            for row in rows_of(tmp_path / "out/edges.csv")] == [
        (s, t, -abs(w) / 2 if s in ("NA", "a,b") else w / 2) for s, t, w in rows]


def test_edges_of_several_types(tmp_path, convert):
    path = lines(tmp_path / "a.csv", [["Source", "Target", "Weight", "Type"],
                                      ["a", "b", 2, "chemical"], ["b", "c", "", "electrical"],
                                      ["b", "a", 3, " Chemical"]])
    assert "chemical (2), electrical (1). Choose with --where Type=" in convert(path, code=2)
    assert "no row" in convert(path, "--where", "Type=gap", code=2)
    assert "no column" in convert(path, "--where", "Sort=gap", code=2)
    cells = lines(tmp_path / "types.csv", [["root_id", "nt"], ["b", "GABA"], ["c", "ACH"]])
    assert "keeps 2 of 3" in convert(path, "--where", "type=chemical", "--cells", str(cells),
                                     "--population", "nt", "--inhibitory", "GABA")
    assert imported(tmp_path / "out")[1].tolist() == [[0, -3], [2, 0]]
    assert [row["population"] for row in rows_of(tmp_path / "out/cells.csv")] == ["other", "GABA"]
    assert "--fresh" in convert(path, code=2)
    assert "is an input" in convert(tmp_path / "out/edges.csv", "--fresh", code=2)


def test_a_sonata_circuit(tmp_path, convert):
    (tmp_path / "net").mkdir()
    lines(tmp_path / "net/n.csv", [["node_type_id", "ei", "model_type", "pop_name"],
                                   [1, "e", "point", "Pyr"], [2, "i", "point", "PV"],
                                   [3, "e", "virtual", "NULL"]], " ")
    lines(tmp_path / "net/e.csv", [["edge_type_id", "delay", "syn_weight"], [10, 1.5, 0.25],
                                   [11, 2.0, "NULL"]], " ")
    with h5py.File(tmp_path / "net/n.h5", "w") as file:
        file["nodes/v1/node_id"], file["nodes/v1/node_type_id"] = [2, 0, 1], [2, 1, 1]
        file["nodes/lgn/node_type_id"] = [3]
    with h5py.File(tmp_path / "net/e.h5", "w") as file:
        for name, sources, targets in (("v1", [0, 2, 1], [1, 0, 2]), ("lgn", [0, 0, 0], [0, 1, 2])):
            group = file.create_group(f"edges/{name}_to_v1")
            group["source_node_id"], group["target_node_id"] = sources, targets
            group["source_node_id"].attrs["node_population"] = name
            group["target_node_id"].attrs["node_population"] = np.bytes_("v1")
            group["edge_type_id"] = [10, 11, 10]
            group["edge_group_id"], group["edge_group_index"] = [0, 1, 0], [1, 0, 0]
            group["0/nsyns"], group["1/nsyns"] = [2, 3], [4]
            group["1/syn_weight"], group["1/delay"] = [0.125], [0.5]
    (tmp_path / "circuit_config.json").write_text(json.dumps({
        "manifest": {"$BASE": ".", "$NET": "$BASE/net"},
        "networks": {"nodes": [{"nodes_file": "$NET/n.h5", "node_types_file": "$NET/n.csv"}],
                     "edges": [{"edges_file": "$NET/e.h5", "edge_types_file": "$NET/e.csv"}]}}))
    printed = convert(tmp_path / "circuit_config.json")
    assert "1 virtual nodes" in printed and "the 3 edges of those nodes" in printed
    assert (tmp_path / "out/cells.csv").read_text() == "neuron,population\n0,Pyr\n1,Pyr\n2,PV\n"
    assert (tmp_path / "out/edges.csv").read_text() == (
        "source,target,weight,delay_ms\n0,1,0.75,1.5\n2,0,-0.5,0.5\n1,2,0.5,1.5\n")
    assert run(tmp_path / "out/network.ini", tmp_path / "run")["populations"] == ["Pyr", "PV"]


def write_circuit(folder, nodes, edges, node_entries=({},), edge_entries=({},), **config):
    """`nodes` has each population's attributes. `edges` has its ends' populations too, and leads
    from 0 to 1, 1 to 2 and 2 to 0."""
    with h5py.File(folder / "n.h5", "w") as file:
        for name, attributes in nodes.items():
            file[f"nodes/{name}/node_type_id"] = [-1] * 3
            for key, values in attributes.items():
                file[f"nodes/{name}/0/{key}"] = values
    with h5py.File(folder / "e.h5", "w") as file:
        for name, (source, target, attributes) in edges.items():
            group = file.create_group(f"edges/{name}")
            group["edge_type_id"] = [1, 1, 2]
            for end, ids, own in (("source", [0, 1, 2], source), ("target", [1, 2, 0], target)):
                group[f"{end}_node_id"] = ids
                group[f"{end}_node_id"].attrs["node_population"] = own
            for key, values in attributes.items():
                group[f"0/{key}"] = values
    (folder / "circuit_config.json").write_text(json.dumps({**config, "networks": {
        "nodes": [{"nodes_file": "n.h5", **entry} for entry in node_entries],
        "edges": [{"edges_file": "e.h5", **entry} for entry in edge_entries]}}))
    return folder / "circuit_config.json"


def weights_of(folder):
    return [float(row["weight"]) for row in rows_of(folder / "out/edges.csv")]


def listing(*names, **types):
    return {"populations": {**{name: {} for name in names},
                            **{name: {"type": kind} for name, kind in types.items()}}}


@pytest.mark.parametrize("others, nodes, edges", [
    ({}, [listing("cx")], [listing("new")]),
    ({}, [listing("cx")], [listing("new", "out")]),
    ({}, [listing("cx")] * 2, [listing("new"), {**listing("new"), "edges_file": "./e.h5"}]),
    ({}, [listing("cx"), listing(x="virtual")], [listing("new"), listing("out")]),
    ({}, [listing("cx", x="astrocyte")], [listing("new", out="synapse_astrocyte")]),
    ({}, [listing("cx", x="vasculature")], [listing("new", out="endfoot")]),
    ({"model_type": ["astrocyte"] * 3}, [{}], [listing("new", "out")]),
])
def test_only_the_listed_neurons_of_a_circuit(tmp_path, convert, others, nodes, edges):
    convert(write_circuit(
        tmp_path, {"cx": {"synapse_class": ["EXC", "EXC", "INH"]}, "x": others},
        {"old": ("cx", "cx", {"syn_weight": [7] * 3}), "out": ("x", "cx", {}),
         "new": ("cx", "cx", {"syn_weight": [0.1, 0.1, 0.2]})}, nodes, edges))
    assert imported(tmp_path / "out")[0] == ["0", "1", "2"]
    assert weights_of(tmp_path) == [0.1, 0.1, -0.2]


@pytest.mark.parametrize("options, weights", [
    ([], [0.6, 1.9, -0.8]), (["--weight", "u_syn"], [1, 0.25, -0.125]),
    (["--weight", "nsyns"], [2, 1, -1]), (["--weight", "none"], [1, 1, -1]),
    (["--inhibitory-where", "u_syn=0.5"], [-0.6, 1.9, -0.8])])
def test_conductances_of_a_circuit(tmp_path, convert, options, weights):
    path = write_circuit(tmp_path, {"cx": {}}, {"c": ("cx", "cx", {
        "conductance": [0.3, 1.9, 0.8], "u_syn": [0.5, 0.25, 0.125], "nsyns": [2, 1, 1],
        "syn_type_id": [100, 114, 3]})})
    assert "no attribute 'size'" in convert(path, "--weight", "size", code=2)
    convert(path, *options)
    assert weights_of(tmp_path) == weights


@pytest.mark.parametrize("inhibition", [{"sign": -1}, {"erev": -70.0}])
def test_signs_in_the_parameters_of_synapses(tmp_path, convert, inhibition):
    (tmp_path / "t.csv").write_text("edge_type_id syn_weight distance_range dynamics_params\n"
                                    "1 0.1 [0.0,150.0] a.json\n2 0.2 [0.0,50.0] b.json\n")
    path = write_circuit(tmp_path, {"cx": {}}, {"c": ("cx", "cx", {})},
                         edge_entries=[{"edge_types_file": "t.csv"}], manifest={"$AT": "."},
                         components={"synaptic_models_dir": "$AT/models"})
    (tmp_path / "models").mkdir()
    (tmp_path / "models/a.json").write_text('{"sign": 1}')
    assert "b.json: is missing" in convert(path, code=2)
    (tmp_path / "models/b.json").write_text(json.dumps(inhibition))
    convert(path)
    assert weights_of(tmp_path) == [0.1, 0.1, -0.2]


def test_a_listed_population_must_exist(tmp_path, convert):
    path = write_circuit(tmp_path, {"cx": {}}, {"c": ("cx", "cx", {})}, [listing("cy")])
    assert "lists the population 'cy'" in convert(path, code=2)


def test_inhibition_by_a_column(tmp_path, convert):
    path = lines(tmp_path / "a.csv", [["pre", "post", "syn_count", "nt_type", "type"],
                                      [1, 2, 5, "ACH", "e"], [1, 2, 6, "GLUT", "e"],
                                      [2, 1, 7, "GABA", "i"]])
    assert "no row" in convert(path, "--inhibitory-where", "type=x", code=2)
    convert(path, "--inhibitory-where", "type=i")
    assert weights_of(tmp_path) == [5, 6, -7]
    convert(path, "--fresh", "--where", "type=e", "--where", "type=i", "--scale", "2",
            "--inhibitory-where", "nt_type=gaba", "--inhibitory-where", "nt_type=GLUT")
    assert weights_of(tmp_path) == [10, -12, -14]


@pytest.mark.parametrize("table, options, words", [
    (",name,class\n1,KC1,KC\n2,KC2,KC\n3,APL,MBIN\n", [], None),
    (",name,class\n1,KC,KC\n2,KC,KC\n3,APL,MBIN\n", [], None),
    (",id,class\n1,3,MBIN\n2,1,KC\n3,2,KC\n", [], None),
    ("name,root_id,class\nx,1,KC\ny,2,KC\nz,3,MBIN\n", [], None),
    (",label,class\n1,3,MBIN\n2,1,KC\n3,2,KC\n", ["--id", "label"], None),
    (",label,class\n1,3,MBIN\n2,1,KC\n3,2,KC\n", [], "choose with --id"),
    ("name,class\nx,KC\n", [], "no row has a neuron"),
    ("id,class,note\n1,,x\n", [], "is blank for all"),
])
def test_the_column_of_cells_that_names_the_neurons(tmp_path, convert, table, options, words):
    (tmp_path / "c.csv").write_text(table)
    printed = convert(lines(tmp_path / "a.csv", [["pre", "post"], [1, 2], [2, 3]]), "--cells",
                      str(tmp_path / "c.csv"), *options, code=2 * bool(words))
    assert words in printed if words else [
        row["population"] for row in rows_of(tmp_path / "out/cells.csv")] == ["KC", "KC", "MBIN"]


@pytest.mark.parametrize("form", ["labelled", "ragged", "bare"])
def test_matrices_that_are_mostly_blank(tmp_path, convert, form):
    for size in range(3, 40):
        random = np.random.default_rng(size)
        matrix = random.integers(1, 9, (size, size)) * (random.random((size, size)) < 2 / size)
        names = [f"n{i}" for i in range(size)]
        cells = np.where(matrix, matrix, "")
        path = lines(tmp_path / "a.csv", cells if form == "bare" else labelled(names, cells, [""]))
        if form == "ragged":
            path.write_text(re.sub(",+\n", "\n", path.read_text()))
        convert(path, "--rows", "target", "--fresh")
        np.testing.assert_array_equal(imported(tmp_path / "out")[1], matrix)


@pytest.mark.parametrize("names", [NAMES, IDS, [str(i) for i in range(1, N + 1)]])
@pytest.mark.parametrize("corner", ["", "post"])
@pytest.mark.parametrize("below, right", [(1, 1), (1, 0), (0, 1)])
def test_labels_that_come_again(tmp_path, convert, names, corner, below, right):
    rows = [row + row[:right] for row in labelled(names, W, [corner])]
    convert(lines(tmp_path / "a.csv", rows + rows[:below]), "--rows", "target")
    found, matrix = imported(tmp_path / "out")
    assert found == names and (matrix == W).all()


def test_equal_rows_are_no_labels(tmp_path, convert):
    convert(lines(tmp_path / "a.csv", [["", 1, 2], ["", 1, 2], [1, 2, ""]]), "--rows", "target")
    assert imported(tmp_path / "out")[1].tolist() == [[0, 1, 2], [0, 1, 2], [1, 2, 0]]


@pytest.mark.parametrize("label, total", [(2, ["Total", "", 3]), (2, ["Total", None, 3]),
                                          ("Total", [None, None, 3])])
def test_a_frame_with_a_row_of_totals(label, total):
    frame = pd.DataFrame([["a", "b", 1], ["b", "a", 2], total], [0, 1, label],
                         ["source", "target", "weight"])
    assert edge_list.from_frame(frame).edges.to_numpy().tolist() == [[0, 1, 1], [1, 0, 2]]


@pytest.mark.parametrize("suffix", ["gz", "bz2", "xz", "zip"])
def test_packed_files(tmp_path, convert, suffix):
    path = tmp_path / f"a.csv.{suffix}"
    pd.DataFrame({"pre": ["a"], "post": ["b"], "weight": [2]}).to_csv(path)
    convert(path)
    assert weights_of(tmp_path) == [2]


@pytest.mark.parametrize("content, options, words", [
    ("pre,post,weight\na,b,1\n\nb,a,x\n", [], "a.csv:4: column 'weight': 'x' is not a number"),
    ("pre,post,weight\na,b,nan\n", [], "'nan' is not a number"),
    ('pre,post,weight\na,b,"1,500"\n', [], "ambiguous"),
    ("pre,post,weight\na,b,1\na,b,1,5\n", [], "a.csv:3: this row has more cells"),
    ("pre,post,weight\na,b,1\na,b,1,5,6,7,8\n", [], "a.csv:3: this row has more cells"),
    ('pre,post,weight\na,b,1\n"a,b,1\n', [], "a.csv:3: a quote"),
    ("pre,post,weight\n7.20576E+17,2,1\n", [], "lost digits"),
    ("pre,post,weight\n#N/A,b,1\n", [], "a neuron is missing"),
    ("pre,post,size\na,b,1\n", [], "--weight COLUMN"),
    ("pre_id,pre_name,post\n1,a,2\n", [], "--source COLUMN"),
    ("x,y,z\na,b,1\n", [], "--source, --target and --weight"),
    ("0,1,2\n1,0,1\n2,1,0\n", [], "--rows"),
    ("0,1,2\n1,0,1\n", ["--rows", "source"], "square"),
    ("pre,a,b\na,0,1\nb,1,0\n", ["--rows", "target"], "the corner"),
    (",a,b\na,0,1\na,1,0\n", ["--rows", "target"], "two rows"),
    ("pre,post\na,b\n", ["--inhibitory", "c"], "no neuron or population 'c'"),
    ("pre,post\na,b\n", ["--scale", "1e7"], "limit"),
    (f"pre,post\na,{'b' * 65}\n", [], "64 bytes"),
    ("pre;post;count\na;b;5\nb;a;1.200\n", [], "a.csv:3: column 'count': '1.200' is ambiguous"),
    ("0,NaN,2,0\n3,0,0,1\n4,1,0,2\n1,0,7,0\n", ["--rows", "source"], "'NaN' is not a number"),
    ("nan,1,2\n3,0,1\n4,1,0\n", ["--rows", "source"], "'nan' is not a number"),
    ("pre,partner,n,size\na,b,1,2\nb,a,3,4\n", [], "--source, --target and --weight"),
    ("pre,post,delay\na,b,0.0005\n", [], "Are they in ms"),
    ("pre,post\n", [], "no edges"),
    ("PAR1\0\0", [], "not a text file"),
], ids=lambda value: value[:20] if isinstance(value, str) else "")
def test_what_is_refused(tmp_path, convert, content, options, words):
    (tmp_path / "a.csv").write_text(content)
    assert words in convert(tmp_path / "a.csv", *options, code=2)
    assert not (tmp_path / "out").exists()


def test_spellings_of_one_word(tmp_path, convert):
    (tmp_path / "a.csv").write_text(
        "pre;post;weight;type\n\u00e9;b;1.125;Chemical.\nb;e\u0301;0.5;chemical\nb;c;1;gap\n")
    convert(tmp_path / "a.csv", "--where", "type=chemical")
    assert (tmp_path / "out/edges.csv").read_text() == (
        "source,target,weight\n\u00e9,b,1.125\nb,\u00e9,0.5\n")


def test_the_script(tmp_path):
    failure = execute([sys.executable, ROOT / "tools/spikechaos-import", tmp_path / "none.csv",
                       "-o", tmp_path], code=2)
    assert "none.csv: cannot be read" in failure.stderr and "Traceback" not in failure.stderr


def test_names_stay_text_in_every_output(tmp_path, convert):
    names, groups = ["=1+1", "a,b", "#c", "@d", '-"e"'], ["=SUM(A1)", "x,y"]
    write_table(tmp_path / "a.csv", "weight,pre,post",
                [(-0.1, a, b) for a in names for b in names if a != b])
    write_table(tmp_path / "b.csv", "type,name", zip(groups * 3, names))
    convert(tmp_path / "a.csv", "--cells", str(tmp_path / "b.csv"))
    settings = {**SHORT, "observe.voltage_bins": 2}
    result = run(tmp_path / "out/network.ini", tmp_path / "run", settings)
    assert sorted(result["populations"]) == groups
    assert sorted(spikechaos.load(result.directory).names) == sorted(names)
    call("analyse", result.directory, "-o", tmp_path / "run")
    found = spikechaos.read_table(tmp_path / "run/analyse-neurons.csv")
    loaded = spikechaos.load(result.directory)
    assert dict(zip(found["name"], found["rate_hz"])) == dict(zip(loaded.names, loaded.rate_hz))
    shutil.copy(tmp_path / "run/spikes.h5", tmp_path / "other.h5")
    with h5py.File(tmp_path / "other.h5", "r+") as file:
        file["names/x,y"][0] = b"z"
    assert "not of one network" in the_error(call(
        "analyse", result.directory, tmp_path / "other.h5", "-o", tmp_path / "no", code=2))
    call("graph", tmp_path / "out/network.ini", "-o", tmp_path / "run/graph.csv")
    write_table(tmp_path / "c.csv", "condition,network.silence", [("+a", ""), ("b", groups[0])])
    call("sweep", tmp_path / "out/network.ini", "-o", tmp_path / "sweep", "--conditions",
         tmp_path / "c.csv", settings=settings)
    assert spikechaos.load(tmp_path / "sweep").table["rate_hz[=SUM(A1)]"].isna().tolist() == [0, 1]
    for path in tmp_path.glob("*/**/*.csv"):
        with open(path, newline="") as file:
            rows = list(csv.reader(file))
        assert len(set(map(len, rows))) == 1, path
        assert not [cell for row in rows for cell in row if re.match(r"[=+@]|-[^\d]", cell)], path


def test_run_names_the_importer(tmp_path, by_hand):
    path = FORMATS["long ids"][0](tmp_path).with_suffix("")
    for source, settings in [(path, {}), (FORMATS["npy"][0](tmp_path), {}),
                             (by_hand.directory / "resolved.ini", {"network.edges": path})]:
        assert "spikechaos-import" in the_error(run(source, tmp_path, settings, code=2).process)
