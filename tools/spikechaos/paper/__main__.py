"""Computes and draws the paper's figures, and writes claims.md."""

import argparse
import shlex
from pathlib import Path

from ..plots.style import save
from . import circuits, dimension, disagreements, localisation, neuron, scalings, spectra
from .claims import Claims
from .work import SIZES, Work

FIGURES = {"figure-1": neuron.draw, "figure-2": spectra.draw, "figure-3": localisation.draw,
           "figure-4": dimension.draw, "figure-5": circuits.draw, "scalings": scalings.draw}
EXTRAS = {"disagreements": disagreements.draw}  # only on request


def main() -> None:
    parser = argparse.ArgumentParser(prog="python3 -m spikechaos.paper", description=__doc__)
    parser.add_argument("directory", type=Path, help="for the runs and the pictures")
    parser.add_argument("--size", choices=SIZES, default="small")
    parser.add_argument("--only", choices=[*FIGURES, *EXTRAS], action="append",
                        help="may be repeated")
    parser.add_argument("--format", choices=["png", "pdf", "svg"], default="png")
    parser.add_argument("--program", type=Path, default=Path("build/spikechaos"))
    parser.add_argument("--inputs", type=Path, default=Path("inputs"))
    parser.add_argument("--launcher", type=shlex.split, default=[], help='such as "mpirun -n 2"')
    arguments = parser.parse_args()
    work = Work(arguments.directory, SIZES[arguments.size], arguments.program, arguments.inputs,
                arguments.launcher)
    claims = Claims()
    for name in arguments.only or FIGURES:
        figure = {**FIGURES, **EXTRAS}[name](work, claims)
        save(figure, path := work.directory / f"{name}.{arguments.format}", dpi=170)
        print(path, flush=True)
    if not arguments.only:
        (work.directory / "claims.md").write_text(claims.markdown(), encoding="utf-8")
    print(claims.markdown(), end="")


if __name__ == "__main__":
    main()
