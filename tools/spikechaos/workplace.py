"""The folders of one call of the program, and a watcher that tidies up if Python is killed."""

import os
import secrets
import shutil
import subprocess
import tempfile
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Iterator

from .files import Location

# It is a shell, so that it outlives a kill of every Python. Its standard input comes from Python,
# and ends without a line only if that dies. In place of its standard output it gets that of the
# program, which ends when the program and its launcher have.
WATCHER = """
trap '' HUP INT TERM
exec 3<&1 >/dev/null 2>&1
cat <&3 &
read -r _ && exit
touch "$1/stop"
wait
rm -rf "$1/stop" "$2"
[ -z "$3" ] || rmdir "$1"
"""


@dataclass(frozen=True)
class Workplace:
    directory: Path  # of the run or the sweep
    tables: Path  # a temporary folder in it, which every rank can see
    output: IO[bytes]  # must be the program's standard output


@contextmanager
def _watched(directory: Path, temporary: Path, is_new: bool) -> Iterator[IO[bytes]]:
    watchers, programs = os.pipe()
    with open(programs, "wb") as output:
        with open(watchers, "rb") as heard:
            watcher = subprocess.Popen(
                ["/bin/sh", "-c", WATCHER, "spikechaos-watcher", directory, temporary,
                 "new" * is_new], stdin=subprocess.PIPE, stdout=heard, start_new_session=True)
        try:
            yield output
        finally:
            watcher.communicate(b"\n")


def _remove_if_empty(directory: Path) -> None:
    with suppress(OSError):
        directory.rmdir()


@contextmanager
def workplace(out: Location | None) -> Iterator[Workplace]:
    """Without `out` the directory is a temporary one. If Python is killed meanwhile, the program
    stops with a checkpoint, and whatever is temporary is removed."""
    token = secrets.token_hex(6)
    directory = Path(f"{tempfile.gettempdir()}/spikechaos-{token}" if out is None else out)
    directory, is_new = directory.absolute(), out is None or not directory.exists()
    tables = directory / f"input-{token}"
    with ExitStack() as stack:
        output = stack.enter_context(_watched(directory, directory if out is None else tables,
                                              is_new))
        directory.mkdir(0o700 if out is None else 0o777, parents=True, exist_ok=out is not None)
        if is_new:
            stack.callback(_remove_if_empty, directory)
        tables.mkdir()
        stack.callback(shutil.rmtree, tables, ignore_errors=True)
        yield Workplace(directory, tables, output)
