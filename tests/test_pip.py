"""pip's installations, outside the checkout. They take the program that is built already;
test_install.py shows that a git URL and the source archive have all that it is built from."""

import shlex
import sys
import zipfile
from email import message_from_bytes

import numpy as np
import pytest

from support import BUILD, PROGRAM, ROOT, Run, call, execute, the_error
from test_import import N, W
from test_install import CLEAN, make

pytestmark = [pytest.mark.slow,
              pytest.mark.skipif(not (ROOT / ".git").exists(), reason="this needs a git checkout")]

OFFLINE = ["--no-index", "--no-build-isolation", "--no-cache-dir", "--no-deps"]
URL = f"git+file://{ROOT}"


def pip(folder, *words, python=sys.executable, make_words=(), code=0):
    built = [f"BUILD={BUILD}", "-o", str(PROGRAM), *make_words]
    return execute([*CLEAN, python, "-m", "pip", "-q", *words, *OFFLINE], code, cwd=folder,
                   environment={"SPIKECHAOS_MAKE": shlex.join(built)})


def wheel_of(folder, source):
    pip(folder, "wheel", source)
    wheel, = folder.glob("*.whl")
    return wheel


def contents(wheel):
    """The module's files, and what it needs."""
    with zipfile.ZipFile(wheel) as archive:
        names = archive.namelist()
        about = message_from_bytes(archive.read(next(n for n in names if n.endswith("/METADATA"))))
        return ({name for name in names if name.startswith("spikechaos/")}, about["Version"],
                about.get_all("Requires-Dist"), about["Requires-Python"],
                archive.read(next(name for name in names if name.endswith("entry_points.txt"))))


@pytest.fixture(scope="module")
def wheel(tmp_path_factory):
    return wheel_of(tmp_path_factory.mktemp("wheel"), URL)


@pytest.fixture(scope="module")
def installed(tmp_path_factory, wheel):
    folder = tmp_path_factory.mktemp("pip") / "my venv"
    execute([sys.executable, "-m", "venv", "--system-site-packages", "--without-pip", folder])
    pip(folder, "install", "--ignore-installed", "--no-compile", wheel,
        python=folder / "bin/python")
    return folder


def test_a_wheel_ends_with_a_spectrum(wheel, installed):
    assert wheel.name.startswith(f"spikechaos-{call('--version').stdout.split()[1]}-py3-none-linux")
    np.save(installed / "w.npy", W)
    execute(["bash", "-euc", """
        bin/spikechaos-import w.npy --rows target -o imported
        bin/python -c 'import spikechaos; spikechaos.simulate("imported/network.ini", "run")'
        bin/spikechaos run share/spikechaos/inputs/three-neurons.ini -o shipped \
            --set run.duration_s=1
        bin/spikechaos-plot shipped"""], cwd=installed,
            environment={"SPIKECHAOS": "", "PYTHONPATH": "", "PATH": "/usr/bin:/bin"})
    assert [len(Run(installed / name).exponents) for name in ("run", "shipped")] == [N, 3]
    assert (installed / "shipped/plots/spectrum.png").exists()


def test_the_module_alone_is_the_same(tmp_path, wheel):
    alone = wheel_of(tmp_path, f"{URL}#subdirectory=tools")
    assert alone.name.endswith("-any.whl") and contents(alone) == contents(wheel)


def test_the_source_archive_names_a_missing_package(tmp_path):
    archive = make(ROOT, "dist", f"BUILD={tmp_path}").strip()
    failure = pip(tmp_path, "wheel", archive, code=1, make_words=[
        "BUILD=objects", "HDF5_CFLAGS=", "GSL_LIBS=-lnone", "SOURCES=src/io/store.c", "ISAS="])
    assert "On Debian, install libhdf5-openmpi-dev libgsl-dev." in failure.stderr


def test_a_library_that_is_missing_at_the_start_is_named(tmp_path, installed):
    execute(["bash", "-euc", """
        mkdir -p bin libexec/spikechaos
        cp "$0/bin/spikechaos" bin
        cp "$0/libexec/spikechaos/libraries.txt" libexec/spikechaos
        echo 'int gone(void) { return 0; }' | cc -shared -x c - -o libgsl.so.999
        echo 'int gone(void); int main(void) { return gone(); }' |
            cc -x c - -L. -l:libgsl.so.999 -o libexec/spikechaos/spikechaos
        rm libgsl.so.999""", installed], cwd=tmp_path)
    assert "missing: libgsl.so.999. On Debian, install libgsl-dev." in the_error(
        execute([tmp_path / "bin/spikechaos", "--version"], code=1))
