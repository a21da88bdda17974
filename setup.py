"""Lets pip build the program with make, and install it beside the Python module."""

import os
import shlex
import shutil
import subprocess
import sysconfig
from pathlib import Path

from setuptools import setup
from distutils.command.install_data import install_data  # setuptools provides it

PRIVATE = "libexec/spikechaos"  # where tools/pip/spikechaos looks for the program


def built_program() -> str:
    """$SPIKECHAOS_MAKE has further words for make, such as MPI=mpich."""
    if not shutil.which("make"):
        raise SystemExit("error: the build needs make and a C compiler. On Debian, install make "
                         "gcc libc6-dev pkgconf.")
    words = ["BUILD=build/pip/objects", *shlex.split(os.environ.get("SPIKECHAOS_MAKE", ""))]
    folder = [word for word in words if word.startswith("BUILD=")][-1].removeprefix("BUILD=")
    make = ["make", "-s", f"-j{min(len(os.sched_getaffinity(0)), 8)}", *words]
    if subprocess.call([*make, program := f"{folder}/spikechaos"]):
        subprocess.call([*make, "libraries"])
        raise SystemExit("error: the program could not be built, for the reason above.")
    return program


class InstallData(install_data):
    """The program joins the list only here, so that no source archive takes it in."""

    def run(self) -> None:
        self.data_files = [*self.data_files, (PRIVATE, [built_program()])]
        super().run()


setup(
    cmdclass={"install_data": InstallData},
    scripts=["tools/pip/spikechaos"],
    data_files=[(PRIVATE, ["tools/pip/libraries.txt"]), ("share/man/man1", ["docs/spikechaos.1"]),
                *((f"share/spikechaos/{path.parent}", [str(path)]) for top in ("inputs", "jobs")
                  for path in sorted(Path(top).rglob("*")) if path.is_file())],
    # The wheel suits any Python 3, but only this kind of machine.
    options={"build": {"build_base": "build/pip"},
             "bdist_wheel": {"plat_name": sysconfig.get_platform()}},
)
