"""The program and the importer read the same files by the same rules."""

import gzip
import shutil

import pytest

from spikechaos import InputError
from spikechaos.connectomes import edge_list, text
from spikechaos.connectomes.selection import Selection
from support import call, rows_of, run, the_error, write_table

NAMES = ["a", "b", "#c", "d e", 'f"', "\u00e9,1"]
HEADER = "source,target,weight\n"
CLEAN = HEADER + "a,b,0.5\nb,a,-2\n"
PLAIN = [("a", "b", 0.5), ("b", "a", -2)]
NOTED = "source,target,weight,note\na,b,0.5,{}\nb,a,-2,\"x\"\n"

SAME = {
    "clean": CLEAN,
    "mark and CRLF": "\ufeff" + CLEAN.replace("\n", "\r\n"),
    "CR": CLEAN.replace("\n", "\r"),
    "no last line end": CLEAN.rstrip(),
    "DOS": CLEAN + "\x1a",
    **{repr(mark): CLEAN.replace(",", mark) for mark in (";", "\t", "|", " ", "  \t ", " , ")},
    "indented": " source target weight \n  a  b  0.5 \n\t\n\tb a -2\n",
    "decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "decimal commas and spaces": CLEAN.replace(",", " ").replace(".", ","),
    "commas in cells": "source target weight range\na b 0.5 [0,1]\nb a -2 [1,2]\n",
    "quotes": '"source","target","weight"\n "a" ,"b","0.5"\n"b", "a",-2',
    "quotes and spaces": '"source" "target" "weight"\n"a"  "b" "0.5"\n"b"\t"a" -2\n',
    "blank rows and cells": CLEAN.replace("\n", ",,\n\n,,\n"),
    "short rows": "source,target,weight,x,y,z\na,b,0.5\nb,a,-2,1\n",
    "short rows and spaces": "source target weight note\na b 0.5\nb a -2\n",
    "tabs as padding": HEADER + 'a,\t"b",0.5\n\t\nb,a\t,-2\n',
    "titles": 'Edges from source to target\n"Table 1\n\n' + CLEAN,
    "a header as a comment": "# " + CLEAN.replace(",", " "),
    "comments": HEADER + '# it\'s "open\na,b,0.5\n#note\n# a,a,1\n##a,a,1\nb,a,-2\n#\n',
    "fences": "```csv\n" + CLEAN + "```\n",
    "totals": CLEAN + "Total,,-1.5\n",
    "an index": ",source,target,weight\n0,a,b,0.5\n1,b,a,-2\n",
    "lines in a cell": NOTED.format('"one\n\n# two,""2""\nthree"'),
    "a quote in a cell": NOTED.format('5" wide'),
    "text after a quote": NOTED.format('"big" cell'),
}
READ = {
    **{name: (content, PLAIN) for name, content in SAME.items()},
    "a name with #": (HEADER + "#c,a,1\na,#c,2\n", [("#c", "a", 1), ("a", "#c", 2)]),
    "quoted names": (HEADER + '"#c","f""",1\n"d" e,f",2\n"\u00e9,1",d e,3\n',
                     [("#c", 'f"', 1), ("d e", 'f"', 2), ("\u00e9,1", "d e", 3)]),
    "three decimals": ("source;target;weight\na;b;1,125\nb;a;0,5\n",
                       [("a", "b", 1.125), ("b", "a", 0.5)]),
}
REFUSED = {
    "UTF-16": (CLEAN.encode("utf-16"), 1, "Save it as UTF-8"),
    "UTF-16 without a mark": (CLEAN.encode("utf-16-le"), 1, "Save it as UTF-8"),
    "Windows-1252": ((CLEAN + "# d\xe9j\xe0\n").encode("cp1252"), 4, "Save it as UTF-8"),
    "packed": (gzip.compress(CLEAN.encode()), 1, "unpack it"),
    "an open quote": (CLEAN + '"a,a,1\na,b,1\n', 4, "a quote is opened here"),
    "one stray, one open": (NOTED.format('5","x').replace('"x"', "x"), 2, "a quote is opened"),
    "an open quote before others": (NOTED.format('"open'), 2, "a quote is opened"),
    "too many cells": (CLEAN + "a,a,1,5\n", 4, "is a comma a decimal mark"),
    "after a long cell": (NOTED.format('"1\n2"') + "a,a,x\n", 5, "'x' is not a number"),
    "thousands": ("source\ttarget\tweight\na\tb\t5\nb\ta\t1,200\n", 3, "ambiguous"),
    "thousands and semicolons": ("source;target;weight\na;b;1.200\n", 2, "ambiguous"),
    "a row or a comment": ("id,source,target,weight\n#1,a,b,1\n", 2, "a row or a comment"),
    "a spreadsheet's error": (CLEAN + "#REF!,a,1\n", 4, "#REF!"),
}


def write_input(folder, content):
    (folder / "e.csv").write_bytes(content if isinstance(content, bytes) else content.encode())
    (folder / "c.csv").write_text(
        "neuron\n" + "".join('"{}"\n'.format(name.replace('"', '""')) for name in NAMES), "utf-8")
    (folder / "in.ini").write_text(
        "[network]\nmodel = populations\ncells = c.csv\nedges = e.csv\n[neuron]\nrapidness = 3\n"
        "[drive]\ncurrent = 0.3\n[run]\nduration_s = 0.5\nwarmup_spikes = 1\n")
    return folder / "in.ini"


def by_the_program(folder):
    result = call("graph", folder / "in.ini", "-o", folder / "g.csv", code=None)
    if result.returncode:
        raise InputError(the_error(result))
    return [(row["source"].lstrip("'"), row["target"].lstrip("'"), float(row["weight"]))
            for row in rows_of(folder / "g.csv")]


def by_the_importer(folder):
    edges = edge_list.read_with_header(text.TextTable(folder / "e.csv"), edge_list.Columns(),
                                       Selection("e.csv")).edge_table()
    return list(edges.itertuples(index=False, name=None))


@pytest.fixture(params=[by_the_program, by_the_importer])
def read(request, monkeypatch):
    monkeypatch.setattr(text, "BLOCK_CHARACTERS", 12)
    return request.param


@pytest.mark.quick
@pytest.mark.parametrize("form", READ)
def test_what_is_read(tmp_path, read, form):
    content, edges = READ[form]
    write_input(tmp_path, content)
    assert sorted(read(tmp_path)) == sorted(edges)


@pytest.mark.parametrize("form", REFUSED)
def test_what_is_refused(tmp_path, read, form):
    content, line, words = REFUSED[form]
    write_input(tmp_path, content)
    with pytest.raises(InputError, match=f"e.csv:{line}: .*{words}"):
        read(tmp_path)


def test_known_names_tell_rows_from_comments(tmp_path):
    source = write_input(tmp_path, HEADER + "#c,a,1\n#a,b,2\n")
    assert by_the_program(tmp_path) == [("#c", "a", 1)]
    with pytest.raises(InputError, match="e.csv:2: '#c' could start a row or a comment"):
        by_the_importer(tmp_path)
    phases = write_table(tmp_path / "f.csv", "neuron,phase", [(name, 0) for name in NAMES])
    run(source, tmp_path / "out", {"run.phases": phases})
    write_table(tmp_path / "c.csv", "neuron", [[name] for name in NAMES])
    with pytest.raises(InputError, match="c.csv:4: '#c' could start a row or a comment"):
        by_the_program(tmp_path)


def test_a_stored_table_that_is_saved_anew_resumes(tmp_path):
    whole = run(write_input(tmp_path, CLEAN), tmp_path / "whole")
    shutil.copytree(whole.directory, tmp_path / "copy")
    source, table = tmp_path / "copy/resolved.ini", tmp_path / "copy/resolved-edges.csv"
    table.write_text(CLEAN, "utf-16")
    assert "Save it as UTF-8" in the_error(call("run", source, "-o", source.parent, code=2))
    table.write_text(CLEAN, "utf-8-sig")
    assert run(source, source.parent)["spike_digest"] == whole["spike_digest"]
