"""spikechaos-import on workbooks, frames, MAT-files and graphs, each written by its own library."""

import gzip
import sys

import h5py
import numpy as np
import pandas as pd
import pytest
import scipy.io
import scipy.sparse

import spikechaos
from spikechaos.connectomes import command
from support import call, rows_of, the_error
from test_import import EDGES, IDS, N, NAMES, W, convert, imported, labelled, lines  # noqa: F401

pytestmark = pytest.mark.slow  # the sanitizers have little to see here

LIST = [["pre", "post", "weight"], *([NAMES[s], NAMES[t], float(w)] for s, t, w in EDGES)]
NUMBERS = [str(i) for i in range(N)]
GROUPS = ["E"] * 8 + ["I"] * (N - 8)


def workbook(path, merged=(), **sheets):
    """`merged` has the first and last row, and the first and last column, from 0."""
    if path.suffix == ".xls":
        book = pytest.importorskip("xlwt").Workbook()
        for name, rows in sheets.items():
            sheet = book.add_sheet(name, cell_overwrite_ok=True)
            for span in merged:
                sheet.merge(*span)
            for r, row in enumerate(rows):
                for c, cell in enumerate(row):
                    sheet.write(r, c, cell)
    else:
        book = pytest.importorskip("openpyxl").Workbook()  # which has an empty sheet
        for name, rows in sheets.items():
            sheet = book.create_sheet(name)
            for row in rows:
                sheet.append(list(row))
            for top, bottom, left, right in merged:
                sheet.merge_cells(None, top + 1, left + 1, bottom + 1, right + 1)
    book.save(path)
    return path


def arrow(path, frame):
    pyarrow = pytest.importorskip("pyarrow")
    table = pyarrow.Table.from_pandas(frame)
    if path.suffix == ".parquet":
        pytest.importorskip("pyarrow.parquet").write_table(table, path, row_group_size=7)
    else:
        with pyarrow.ipc.new_file(path, table.schema) as file:
            file.write_table(table, 7)
    return path


def mat(path, **variables):
    scipy.io.savemat(path, variables)
    return path


def mat73(path, **variables):
    """hdf5storage writes no sparse matrices, so they are laid out here as MATLAB does."""
    sparse = {name: variables.pop(name).tocsc() for name in list(variables)
              if scipy.sparse.issparse(variables[name])}
    pytest.importorskip("hdf5storage").savemat(str(path), {"one": 1.0, **variables},
                                               store_python_metadata=False)
    with h5py.File(path, "r+") as file:
        for name, matrix in sparse.items():
            group = file.create_group(name)
            group.attrs.update(MATLAB_class=np.bytes_("double"), MATLAB_sparse=matrix.shape[0])
            group.update(data=matrix.data, ir=matrix.indices.astype(np.uint64),
                         jc=matrix.indptr.astype(np.uint64))
    return path


def graph_of(names, **attributes):
    graph = pytest.importorskip("networkx").MultiDiGraph()
    graph.add_nodes_from((name, {key: values[i] for key, values in attributes.items()})
                         for i, name in enumerate(names))
    graph.add_weighted_edges_from((names[s], names[t], float(w)) for s, t, w in EDGES)
    return graph


def drawn(path, graph):
    getattr(sys.modules["networkx"], f"write_{path.suffixes[0][1:].lower()}")(graph, path)
    return path


def cells(rows):
    return np.array(rows, object)


def columns():
    return {name: cells(values)[:, None] if name != "weight" else np.array(values)
            for name, *values in zip(*LIST)}


def long_ids():
    return pd.DataFrame({"pre_root_id": [int(IDS[s]) for s, _, _ in EDGES],
                         "position": [[1, 2]] * len(EDGES),
                         "post_root_id": pd.Categorical([int(IDS[t]) for _, t, _ in EDGES]),
                         "syn_count": [w for _, _, w in EDGES]})


SOURCE, TARGET = ["--rows", "source"], ["--rows", "target"]
FORMATS = {
    **{f"{kind} {suffix}": (
        lambda at, suffix=suffix, rows=rows: workbook(at / f"a{suffix}", a=rows), options, names)
       for suffix in (".xlsx", ".xls") for kind, rows, options, names in [
           ("list", [["From, to; weight"], [], *LIST, ["Total", None, 3]], [], NAMES),
           ("numbered", [[int(s), int(t), w] for s, t, w in EDGES], [], NUMBERS),
           ("matrix", labelled(NAMES, np.where(W == 0, None, W), [None]), TARGET, NAMES)]},
    **{f"{kind} {suffix}": (lambda at, suffix=suffix, make=make: arrow(at / f"a{suffix}", make()),
                            options, names)
       for suffix in (".parquet", ".feather") for kind, make, options, names in [
           ("long ids", long_ids, [], IDS),
           ("indexed", lambda: long_ids().set_index(["pre_root_id", "post_root_id"]), [], IDS),
           ("matrix", lambda: pd.DataFrame(W.T, NAMES, NAMES).replace(0, np.nan), SOURCE, NAMES),
           ("bare", lambda: pd.DataFrame(W, columns=NUMBERS), TARGET, NUMBERS)]},
    **{f"{kind} {save.__name__}": (
        lambda at, save=save, make=make: save(at / "a.mat", **make()), options, names)
       for save in (mat, mat73) for kind, make, options, names in [
           ("dense", lambda: {"A": W, "rates": np.ones(N)}, TARGET, NUMBERS),
           ("sparse", lambda: {"A": scipy.sparse.csr_matrix(W.T), "names": cells(NAMES)}, SOURCE,
            NAMES),
           ("field", lambda: {"net": {"A": W, "B": W.T, "id": np.array(IDS, np.int64)}},
            [*TARGET, "--variable", "net.A", "--names", "net.id"], IDS),
           ("in a cell", lambda: {"all": cells([W.T, W, "x"])}, [*TARGET, "--variable", "all{2}"],
            NUMBERS),
           ("numbers", lambda: {"edges": np.array(EDGES)}, [], NUMBERS),
           ("cells", lambda: {"edges": cells(LIST)}, [], NAMES),
           ("struct", lambda: {"edges": columns()}, [], NAMES),
           ("vectors", columns, [], NAMES),
           ("chosen", lambda: {**columns(), "A": W}, ["--variable", "pre,post,weight"], NAMES)]},
    "structs": (lambda at: mat(at / "a.mat", edges=np.array(
        list(map(tuple, LIST[1:])), [(name, object) for name in LIST[0]])), [], NAMES),
    "text as .mat": (lambda at: lines(at / "a.mat", W, " "), TARGET, NUMBERS),
    "text as .xls": (lambda at: lines(at / "a.xls", LIST, "\t"), [], NAMES),
    "padded names": (lambda at: mat(at / "a.MAT", A=W, names=NAMES), TARGET, NAMES),
    "GraphML": (lambda at: drawn(at / "a.graphml", graph_of(IDS, name=NAMES)), [], IDS),
    "igraph's": (lambda at: drawn(at / "a.graphml.gz", graph_of(NAMES, name=IDS)), [], IDS),
    "GML": (lambda at: drawn(at / "a.gml", graph_of(NAMES[::-1])), [], NAMES[::-1]),
}


@pytest.mark.parametrize("name", FORMATS)
def test_every_format_gives_the_matrix(tmp_path, convert, name):  # noqa: F811
    make, options, names = FORMATS[name]
    convert(make(tmp_path), *options)
    found, matrix = imported(tmp_path / "out")
    assert found == names
    np.testing.assert_allclose(matrix, W, rtol=1e-15 * ("xlsx" in name))  # it writes 16 digits


TYPES = [["id", "class"], *zip(NAMES, GROUPS)]
MERGED = [["id", "class"], *([name, group if i in (0, 8) else None]
                             for i, (name, group) in enumerate(zip(NAMES, GROUPS)))]


@pytest.mark.parametrize("make, options", [
    (lambda at: workbook(at / "c.xlsx", a=LIST, b=TYPES), ["--sheet", "B"]),
    (lambda at: workbook(at / "c.xlsx", [(1, 8, 1, 1), (9, N, 1, 1)], a=MERGED), []),
    (lambda at: workbook(at / "c.xls", [(1, 8, 1, 1), (9, N, 1, 1)], a=MERGED), []),
    (lambda at: arrow(at / "c.parquet", pd.DataFrame({"type": GROUPS}, NAMES)), []),
    (lambda at: mat(at / "c.mat", A=W, b=cells(TYPES)), ["--cells-variable", "b"]),
    (lambda at: drawn(at / "c.graphml", graph_of(NAMES, type=GROUPS)), []),
])
def test_cells_in_every_format(tmp_path, convert, make, options):  # noqa: F811
    convert(lines(tmp_path / "a.csv", LIST), "--cells", str(make(tmp_path)), *options)
    assert [row["population"] for row in rows_of(tmp_path / "out/cells.csv")] == GROUPS


def test_edges_and_cells_of_one_workbook(tmp_path, convert):  # noqa: F811
    path = workbook(tmp_path / "a.xlsx", edges=[["pre", "post", "n", "nt"], ["n0", "n9", 2, "ACh"],
                                                ["n9", "n0", 3, "GABA"]], types=TYPES)
    options = ["--sheet", "edges", "--weight", "n", "--inhibitory-where", "nt=gaba", "--cells",
               str(path), "--id", "id"]
    assert "--cells-sheet NAME among 'edges', 'types'" in convert(path, *options, code=2)
    convert(path, *options, "--cells-sheet", "types")
    assert imported(tmp_path / "out")[1].tolist() == [[0, -3], [2, 0]]
    assert (tmp_path / "out/cells.csv").read_text() == "neuron,population\nn0,E\nn9,I\n"


def written(path, text):
    pytest.importorskip("networkx")
    path.write_text(text)
    return path


def gml(at, edges, directed=1):
    return written(at / "a.gml", f'''Creator "a graph [ maker" graph [ directed {directed}
        node [ id 1 label "é 1e5" kind "I" ] node [ id 2 label "b" graphics [ x 1 ] ]
        node [ id 3 label "alone" ] {" ".join(f"edge [ {edge} ]" for edge in edges)} ]''')


def graphml(at, body):
    return written(at / "a.graphml", f'''<graphml xmlns="http://graphml.graphdrawing.org/xmlns">
        <key id="w" for="edge" attr.name="weight" attr.type="double"><default>0.5</default></key>
        {body}</graphml>''')


PAIR = '''<graph edgedefault="directed"><node id="a"/><node id="b"/><edge source="a" target="b"/>
    <edge source="a" target="b"><data key="w">2</data></edge>
    <edge source="b" target="a"/></graph>'''


@pytest.mark.parametrize("make, options, names, matrix", [
    (lambda at: gml(at, ["source 1 target 2 value 1e-05", "source 1 target 2 value 2E+0"]),
     ["--weight", "value"], ["é 1e5", "b", "alone"], [[0, 0, 0], [2.00001, 0, 0], [0, 0, 0]]),
    (lambda at: gml(at, ['source 2 target 1 id 7 label "x"', "source 2 target 2"], 0),
     ["--both-ways", "--names", "none", "--population", "kind", "--inhibitory", "I"],
     ["1", "2", "3"], [[0, 1, 0], [-1, 1, 0], [0, 0, 0]]),
    (lambda at: graphml(at, PAIR), [], ["a", "b"], [[0, 0.5], [2.5, 0]]),
])
def test_graphs_of_others(tmp_path, convert, make, options, names, matrix):  # noqa: F811
    convert(make(tmp_path), *options)
    found = imported(tmp_path / "out")
    assert (found[0], found[1].tolist()) == (names, matrix)


def cut(path):
    path.write_bytes(path.read_bytes()[:300])
    return path


@pytest.mark.parametrize("make, options, words", [
    (lambda at: workbook(at / "a.xlsx", a=LIST, b=LIST), [], "--sheet NAME among 'a', 'b'"),
    (lambda at: workbook(at / "a.xls", a=LIST), ["--sheet", "c"], "no usable sheet 'c'"),
    (lambda at: workbook(at / "a.xlsx", a=[LIST[0], [], ["a", "b", "x"]]), [],
     "a.xlsx[a]:3: column 'weight': 'x' is not a number"),
    (lambda at: workbook(at / "a.xlsx", a=[LIST[0], [10**15 + 1, 1, 1]]), [], "lost digits"),
    (lambda at: workbook(at / "a.xlsx", a=[[0, "=1+1"], [1, 0]]), SOURCE, "the formula in B1"),
    (lambda at: cut(workbook(at / "a.xlsx", a=LIST)), [], "cannot be read as an Excel workbook"),
    (lambda at: lines(at / "a.csv", LIST), ["--sheet", "a"], "--sheet: no file"),
    (lambda at: lines(at / "a.csv", LIST), ["--names", "a"], "names its own neurons"),
    (lambda at: arrow(at / "a.parquet", pd.DataFrame({"x": ["a"], "y": ["b"]})), [], "among x, y"),
    (lambda at: arrow(at / "a.feather", pd.DataFrame({"pre": cells([1, None]), "post": [1, 2]})),
     [], "a.feather:2: column 'pre': a neuron is missing"),
    (lambda at: mat(at / "a.mat", A=W, B=W, n=N), SOURCE, "--variable NAME among 'A', 'B'"),
    (lambda at: mat(at / "a.mat", A=W), [], "--rows source or --rows target"),
    (lambda at: mat(at / "a.mat", n=N), [], "none of the variables n"),
    (lambda at: mat(at / "a.mat", a=[1, 2], b=[1, 2, 3]), ["--variable", "a,b"], "one length"),
    (lambda at: mat73(at / "a.mat", A=W * 1j), SOURCE, "real numbers"),
    (lambda at: cut(mat(at / "a.mat", A=W)), SOURCE, "cannot be read as a MAT-file"),
    (lambda at: gml(at, ["source 1 target 2"], 0), [], "--both-ways"),
    (lambda at: gml(at, ["source 1 target 2 size 1 length 2"]), [], "size, length"),
    (lambda at: gml(at, ["source 1 target 2 weight 1", "source 2 target 1"]), [],
     "the edge from 2 to 1: column 'weight': a number is missing"),
    (lambda at: graphml(at, PAIR * 2), [], "has 2 graphs"),
], ids=lambda value: value if isinstance(value, str) else "")
def test_what_is_refused(tmp_path, convert, make, options, words):  # noqa: F811
    assert words in convert(make(tmp_path), *options, code=2)
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize("suffix, module, package", [
    ("xlsx", "openpyxl", "python3-openpyxl"), ("xls", "xlrd", "python3-xlrd"),
    ("parquet", "pyarrow.parquet", "pyarrow from conda-forge"),
    ("feather", "pyarrow.ipc", "pyarrow from conda-forge"),
    ("gml", "networkx", "python3-networkx")])
def test_a_missing_library_is_named(tmp_path, convert, monkeypatch, suffix, module,  # noqa: F811
                                    package):
    monkeypatch.setitem(sys.modules, module, None)
    assert f"Install {package}" in convert(lines(tmp_path / f"a.{suffix}", ["\0"]), code=2)


SPIKES = [["time_ms", "neuron", "population"], *([t + 0.5, t % 3 // 2, "=E"] for t in range(30))]


def packed(path):
    path.write_bytes(gzip.compress(lines(path, SPIKES).read_bytes()))
    return path


@pytest.mark.parametrize("make", [
    lambda at: workbook(at / "a.xls", a=SPIKES), lambda at: packed(at / "a.csv.gz"),
    lambda at: arrow(at / "a.parquet", pd.DataFrame(SPIKES[1:], columns=SPIKES[0])),
    lambda at: mat73(at / "a.mat", spikes=cells(SPIKES))])
def test_analyse_says_how_to_read_a_table(tmp_path, monkeypatch, make):
    path, text = make(tmp_path), tmp_path / "spikes.csv"
    options = ["-o", tmp_path, "--to-ms", 1000]
    assert "--to-csv" in the_error(call("analyse", path, *options, code=2))
    monkeypatch.setattr(sys, "argv", ["", str(path), "--to-csv", "-o", str(text)])
    assert (command.main(), command.main()) == (0, 2)
    assert path.suffix == ".gz" or rows_of(text)[0]["population"] == "'=E"
    call("analyse", text, *options)
    assert spikechaos.read_table(tmp_path / "analyse-neurons.csv")["rate_hz"].tolist() == [20, 10]
