"""The C tests in unit/."""

import pytest

from support import BUILD, ROOT, command, execute

NAMES = sorted(path.stem for path in (ROOT / "tests" / "unit").glob("test_*.c"))
PARALLEL = [(name, ranks) for name in ("test_linalg", "test_tangent") for ranks in (2, 6)]


@pytest.mark.parametrize("name, ranks", [(name, 1) for name in NAMES] + PARALLEL)
def test_unit(name, ranks):
    execute(command(ranks=ranks, program=BUILD / "tests" / name))
