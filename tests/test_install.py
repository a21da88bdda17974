"""From a tarball or a git URL to a plot, without the source and without root; and the tutorial."""

import os
import re
import shlex
import shutil
import sys
import tempfile
from pathlib import Path

import numpy as np
import pytest

from slurm_cluster import obstacle
from support import ROOT, Run, columns_of, command, execute

pytestmark = pytest.mark.slow

# Nothing of the make that runs these tests may reach the one that they start.
CLEAN = ["env", "-u", "MAKEFLAGS", "-u", "MFLAGS", "-u", "MAKELEVEL", "-u", "CFLAGS", "-u", "BUILD"]
NOBODY = ["setpriv", "--reuid=65534", "--regid=65534", "--clear-groups"] * (os.geteuid() == 0)


def make(folder, *arguments):
    return execute([*CLEAN, "make", "-s", "-j", "4", "CFLAGS=-O1", *arguments], cwd=folder).stdout


@pytest.fixture
def place():
    """A folder that any user can enter."""
    with tempfile.TemporaryDirectory() as name:
        os.chmod(name, 0o755)
        yield Path(name)


def as_user(home, prefix, script):
    home.mkdir(exist_ok=True)
    home.chmod(0o777)
    return execute([*NOBODY, "bash", "-euc", script], cwd=home, environment={
        "HOME": str(home), "PATH": f"{prefix}/bin:/usr/bin:/bin", "PYTHONPATH": ""})


def files_in(folder):
    return {str(path.relative_to(folder)) for path in folder.rglob("*") if path.is_file()}


def test_from_a_tarball(place):
    tarball = make(ROOT, "dist", f"BUILD={place}").strip()
    execute(["tar", "-xf", tarball], cwd=place)
    source, prefix = Path(tarball.removesuffix(".tar.gz")), place / "my programs"
    where = [f"PREFIX={prefix}", f"DESTDIR={place}/stage"]
    make(source, "install", *where)
    assert not prefix.exists()
    shutil.copytree(f"{place}/stage{prefix}", prefix)
    assert files_in(prefix) >= {"share/man/man1/spikechaos.1", "share/spikechaos/jobs/sweep.sh",
                                "share/spikechaos/CITATION.cff"}
    Path(f"{place}/stage{prefix}/share/spikechaos/inputs/mine.ini").touch()
    make(source, "uninstall", *where)
    assert [Path(name).name for name in files_in(place / "stage")] == ["mine.ini"]
    shutil.rmtree(source)
    as_user(place / "home", prefix, f"""
        spikechaos run '{prefix}/share/spikechaos/inputs/reference.ini' -o first
        spikechaos-plot first --format pdf
        spikechaos bench --quick --only tangent""")
    assert (place / "home/first/plots/spectrum.pdf").read_bytes().startswith(b"%PDF")

    flags = execute(["pkg-config", "--cflags", "--libs", "spikechaos"],
                    environment={"PKG_CONFIG_PATH": f"{prefix}/lib/pkgconfig"}).stdout
    execute(["cc", "-Wall", "-Wextra", "-Werror", "-o", place / "example",
             prefix / "share/spikechaos/docs/examples/spectrum.c", *shlex.split(flags)])
    words = [place / "home/first/resolved.ini", place / "library"]
    printed = execute(command(*words, 3, ranks=2, program=place / "example")).stdout
    assert [float(line.split()[0]) for line in printed.splitlines()] == pytest.approx(
        sorted(Run(place / "home/first").dataset("spectrum/exponents")[:3])[::-1], abs=1e-4)
    refused = execute(command(*words, "many", program=place / "example"), code=2)
    assert len(refused.stderr.splitlines()) == 1 and "lyapunov.exponents" in refused.stderr


def test_the_tutorial_from_a_git_url(place, request):
    if not (ROOT / ".git").exists() or sys.executable != "/usr/bin/python3":
        pytest.skip("this needs a git checkout, and the system's Python")
    execute(["git", "clone", "-q", f"file://{ROOT}", "source"], cwd=place)
    home, prefix = place / "home", place / "home/.local"
    make(place / "source", "install", f"PREFIX={prefix}")
    shutil.rmtree(place / "source")
    text = (prefix / "share/spikechaos/docs/tutorial.md").read_text()
    *lines, submission = "".join(re.findall(r"^```sh\n(.*?)^```", text, re.M | re.S)).splitlines()
    as_user(home, prefix, "\n".join(lines))
    assert Run(home / "mine")["warnings"] == [] and Run(home / "first")["duration_s"] == 20
    for picture in ("first/plots/spectrum", "rapidness/plots/sweep", "mine/plots/analyse"):
        assert (home / f"{picture}.png").stat().st_size > 10000
    table = columns_of(home / "rapidness/table.csv")
    assert table["lambda_max"].argmax() == 2
    assert (np.diff(table["entropy_bits_per_spike"]) < 0).all()
    if not obstacle():
        cluster = request.getfixturevalue("cluster")
        cluster.call("env", "-u", "SPIKECHAOS", *submission.split(), cwd=home)
        cluster.wait_until_empty()
        assert Run(home / "long")["finished"]
