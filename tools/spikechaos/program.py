"""Starts the program, and turns what it prints into a progress bar, warnings and errors."""

import fcntl
import os
import pty
import re
import shlex
import shutil
import signal
import subprocess
import sys
import termios
import warnings
from contextlib import suppress
from pathlib import Path
from typing import IO, Any, Iterator, Sequence

from tqdm.auto import tqdm

from .files import InputError, ProgramError
from .workplace import Workplace

BAD_INPUT, STOPPED = 2, 75
WITH_CHECKPOINTS = ("run", "sweep", "locate")
# Open MPI otherwise refuses in a container that runs as root.
MPI_SETTINGS = {"OMPI_ALLOW_RUN_AS_ROOT": "1", "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM": "1"}
MESSAGE = re.compile(r"spikechaos: (error|warning|notice): (.*)")
STAGE = re.compile(r"([a-z][^:\[]*?)(?: \[[# ]*\]|:) (?:(\d+)%|(?=round ))(?:, )?(.*)")
SWEEP_RUN = re.compile(r"run \d+ of 0-(\d+) ")


def find() -> str:
    """$SPIKECHAOS; else the one that was built or installed with this module, or is on the path."""
    folders = Path(__file__).resolve().parents
    places = [folders[2] / "build"] if folders[1].name == "tools" else []
    places += [folder.parent / "bin" for folder in folders[:5] if folder.name in ("lib", "lib64")]
    places.append(folders[1] / "bin")  # of pip's --target
    name = os.environ.get("SPIKECHAOS") or "spikechaos"
    if found := shutil.which(name, path=os.pathsep.join([*map(str, places), *os.get_exec_path()])):
        return os.path.abspath(found)
    raise ProgramError(f"the program {name} is not found. Install it with pip from the top of the "
                       "source, or with 'make install'; or put its file's name into $SPIKECHAOS")


def _failure(code: int, message: str) -> ProgramError:
    return (InputError if code == BAD_INPUT else ProgramError)(message)


def ask(path: str, *words: str) -> str:
    """The answer of the program at `path` to a query, which takes no MPI. Notices are passed on."""
    answer = subprocess.run([path, *words], stdin=subprocess.DEVNULL, capture_output=True,
                            encoding="utf-8", errors="replace")
    if answer.returncode != 0:
        raise _failure(answer.returncode, answer.stderr.strip().removeprefix("spikechaos: error: "))
    sys.stderr.write(answer.stderr)
    return answer.stdout


class _Display:
    def __init__(self, shown: bool) -> None:
        self.bar = tqdm(total=100, desc="starting", disable=not shown, leave=False,
                        bar_format="{l_bar}{bar}| {elapsed}{postfix}")
        self.errors: list[str] = []
        self.warnings: list[str] = []
        self.others: list[str] = []

    def take(self, line: str) -> None:
        if message := MESSAGE.fullmatch(line):
            if message[1] == "notice":
                self.bar.write(line, file=sys.stderr)
            else:
                (self.errors if message[1] == "error" else self.warnings).append(message[2])
        elif self.errors and not self.others and not line.startswith(("---", "srun")):
            self.errors[-1] += "\n" + line
        elif run := SWEEP_RUN.match(line):
            self.bar.total = int(run[1]) + 1
            self.bar.n += 1
            self.bar.set_description("runs")
        elif stage := STAGE.fullmatch(line):
            self.bar.n = int(stage[2] or 0)
            self.bar.set_postfix_str(stage[3], refresh=False)
            self.bar.set_description(stage[1])
        elif not line.startswith(("starting ", "resuming ", "checkpoint: ")):
            self.others.append(line)


def _lines(terminal: IO[bytes]) -> Iterator[str]:
    pending = b""
    with suppress(OSError):  # how a terminal says that its other end is closed
        while data := terminal.read(4096):
            *lines, pending = re.split(rb"[\r\n]|\x1b\[K", pending + data)
            yield from (line.decode(errors="replace") for line in lines if line)


def _stop(process: "subprocess.Popen[Any]", terminal: IO[bytes], display: _Display,
          directory: Path) -> None:
    """Unlike a signal, the stop file gets through every launcher, and cannot come too early."""
    (directory / "stop").touch()
    try:
        display.bar.set_description("writing a checkpoint")
        for _ in _lines(terminal):
            pass
        if process.wait() in (0, STOPPED):
            display.bar.write(f"Stopped. The same call with out={str(directory)!r} goes on from "
                              "here.", file=sys.stderr)
    finally:
        (directory / "stop").unlink(missing_ok=True)


def _follow(process: "subprocess.Popen[Any]", terminal: IO[bytes], display: _Display,
            directory: Path | None) -> None:
    """Without a directory for the stop file, the program is simply ended."""
    try:
        for line in _lines(terminal):
            display.take(line)
        process.wait()
    except KeyboardInterrupt:
        if directory:
            _stop(process, terminal, display, directory)
        raise
    finally:
        if process.poll() is None:
            os.killpg(process.pid, signal.SIGTERM)


def _hang_up_with_python() -> None:
    """In the child: the kernel ends it once its terminal is closed."""
    signal.signal(signal.SIGHUP, signal.SIG_DFL)
    fcntl.ioctl(2, termios.TIOCSCTTY, 0)


def call(words: Sequence[str], place: Workplace, ranks: int, progress: bool) -> None:
    """Runs a command that works in the place's directory. Ctrl-C stops it, with a checkpoint
    if it has any."""
    directory, stoppable = place.directory, words[0] in WITH_CHECKPOINTS
    launcher = shlex.split(os.environ.get("SPIKECHAOS_LAUNCHER", "mpirun -n"))
    line = [*([*launcher, str(ranks)] if ranks != 1 else []), find(), *words]
    if not shutil.which(line[0]):
        raise ProgramError(f"{line[0]} is not found; $SPIKECHAOS_LAUNCHER names another launcher")
    # The program reports often only to a terminal. In its own session, Ctrl-C does not reach it.
    ours, theirs = pty.openpty()
    with open(ours, "rb", buffering=0) as terminal:
        with open(theirs, "wb") as stderr:
            process = subprocess.Popen(
                line, stdin=subprocess.DEVNULL, stdout=place.output, stderr=stderr,
                env={**MPI_SETTINGS, **os.environ, "TERM": "xterm"}, start_new_session=True,
                preexec_fn=None if stoppable else _hang_up_with_python)
        display = _Display(progress)
        with display.bar:
            _follow(process, terminal, display, directory if stoppable else None)
    for text in display.warnings:
        warnings.warn(text, RuntimeWarning, stacklevel=4)
    if process.returncode not in (0, STOPPED):
        raise _failure(process.returncode, "\n".join(display.errors[:1] or display.others[-20:])
                       or f"{line[0]} ended with the code {process.returncode}")
    if process.returncode == STOPPED:
        warnings.warn(f"{directory}: was stopped before its end; the same call goes on",
                      RuntimeWarning, stacklevel=4)
