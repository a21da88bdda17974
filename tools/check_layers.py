"""Fails on an include that points upward, from one folder of src/ to a later one."""

import re
import sys
from pathlib import Path
from typing import Iterator

LAYERS = ["base", "kernels", "linalg", "network", "io", "equations", "models", "theory", "engine",
          "tangent", "analysis", "input", "run", "plan", "library", "studies", "bench", "cli"]
# The only headers that lie outside those folders, or that are named without theirs.
BARE = {"spikechaos.h", "build_info.h", "shipped_models.h", "vector.h", "functions.h", "basis.c"}
INCLUDE = re.compile(r'\s*#\s*include\s*"([^"]+)"')


def faults(root: Path) -> Iterator[str]:
    for path in sorted((root / "src").rglob("*.[ch]")):
        layer = path.relative_to(root / "src").parts[0]
        if layer not in LAYERS:
            yield f"{path}: {layer} is not among the layers in {Path(__file__).name}"
            continue
        allowed = LAYERS[:LAYERS.index(layer) + 1]
        for number, line in enumerate(path.read_text().splitlines(), 1):
            found = INCLUDE.match(line)
            if found and found[1] not in BARE and (found[1].split("/")[0] not in allowed
                                                   or ".." in found[1]):
                yield f"{path}:{number}: {layer} may not include {found[1]}"


if __name__ == "__main__":
    sys.exit("\n".join(faults(Path(sys.argv[1]))) or 0)
