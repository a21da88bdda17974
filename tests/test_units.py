"""The C tests in unit/, and the check on the layers of src/."""

import re
import sys
from pathlib import Path

import pytest

from support import BUILD, ROOT, Run, assert_identical, command, execute, run, slow

NAMES = sorted({path.stem for path in (ROOT / "tests" / "unit").glob("test_*.c")}
               - {"test_large", "test_library"})
PARALLEL = [("test_linalg", 2), ("test_tangent", 2), ("test_models", 2), ("test_circuits", 3),
            ("test_windows", 3),
            slow("test_linalg", 6), slow("test_tangent", 6)]


@pytest.mark.parametrize("name, ranks", [(name, 1) for name in NAMES] + PARALLEL)
def test_unit(name, ranks):
    execute(command(ranks=ranks, program=BUILD / "tests" / name))


@pytest.mark.slow
def test_offsets_past_32_bits():
    if int(re.search(r"MemAvailable: *(\d+)", Path("/proc/meminfo").read_text())[1]) < 13e6:
        pytest.skip("this needs 13 GB of free memory")
    execute(command(program=BUILD / "tests/test_large"))


def test_the_library_is_silent_and_equals_the_program(tmp_path):
    (tmp_path / "first.ini").write_text(
        "[network]\nmodel = inhibitory\nneurons = 50\nindegree = 10\n[neuron]\nrapidness = 3\n"
        "[drive]\ncurrent = 0.3\n[run]\nduration_s = 2\n")
    result = execute(command(ranks=3, program=BUILD / "tests/test_library"), cwd=tmp_path)
    assert all(line.startswith("[") for line in (result.stdout + result.stderr).splitlines())
    even = Run(tmp_path / "even")
    assert_identical(even, run(tmp_path / "first.ini", tmp_path / "program", grid=even["grid"]))
    assert not (tmp_path / "none").exists()


@pytest.mark.parametrize("header, code", [("base/text.h", 0), ("run/run.h", 1),
                                          ("bench/bench.h", 1), ("base/../run/run.h", 1)])
def test_an_include_may_not_point_upward(tmp_path, header, code):
    (tmp_path / "src/model").mkdir(parents=True)
    (tmp_path / "src/model/a.c").write_text(f'#include "{header}"\n')
    result = execute([sys.executable, ROOT / "tools/check_layers.py", tmp_path], code=code)
    assert ("a.c:1" in result.stderr) == bool(code)
