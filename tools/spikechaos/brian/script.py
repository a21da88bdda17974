"""Runs a script up to its first run()."""

import os
import random
import runpy
import sys
import traceback
from contextlib import ExitStack, redirect_stdout
from pathlib import Path
from typing import Any, Callable, Mapping, Sequence
from unittest.mock import patch

import brian2
import brian2.only
import numpy as np
from brian2.core.namespace import get_local_namespace

from ..files import InputError

# Gets the network, its namespace, the duration in s, and notes.
Receiver = Callable[[Any, Mapping[str, Any], float, list[str]], None]


class _Reached(BaseException):
    """Unwinds the script, past its handlers of ordinary errors."""


class _Script:
    def __init__(self, path: Path, receive: Receiver) -> None:
        self.path, self.receive = path, receive
        self.process, self.stdout = os.getpid(), sys.stdout
        self.directory = os.getcwd()
        self.target = brian2.prefs.codegen.target
        self.real_run, self.real_seed = brian2.Network.run, np.random.seed
        self.notes: list[str] = []
        self.is_reached = self.has_own_code = False
        self.failure: Exception | None = None

    def _where(self, frames: Sequence[traceback.FrameSummary]) -> str:
        own = [frame for frame in frames if frame.filename == str(self.path)]
        return f"{self.path}:{own[-1].lineno}" if own else str(self.path)

    def usual_target(self) -> None:
        """Back to the code that Brian2 would generate, unless the script has chosen."""
        if brian2.prefs.codegen.target is _NUMPY:
            brian2.prefs.codegen.target = self.target

    def seed(self, *args: Any, **options: Any) -> None:
        """Compiled code draws other synapses from the same seed than numpy's does."""
        self.usual_target()
        self.real_seed(*args, **options)

    def set_device(self, name: Any, *_: Any, **__: Any) -> None:
        if name != "runtime" and not self.notes:
            self.notes.append("set_device() is ignored, so a seed gives other random numbers than "
                              "on that device.")

    def insert_code(self, *_: Any, **__: Any) -> None:
        self.has_own_code = True

    def run(self, network: Any, duration: Any, namespace: Any, level: int) -> None:
        if os.getpid() != self.process:
            raise RuntimeError("run() is called in another process, from which no network can be "
                               "imported. Call the function that builds it directly")
        if not self.is_reached:
            if not brian2.have_same_dimensions(duration, brian2.second) or not (
                    0 <= float(duration) < np.inf):
                raise ValueError(f"run() needs a time, not {duration!r}")
            if not float(duration):
                return
            self.is_reached = True
            self._hand_over(network, float(duration), get_local_namespace(level + 2)
                            if namespace is None else namespace)
        raise _Reached

    def _hand_over(self, network: Any, duration_s: float, namespace: Mapping[str, Any]) -> None:
        """At once, since the script may take its network apart as it is unwound."""
        self.notes.insert(0, f"Ran {self._where(traceback.extract_stack())} up to its first run(), "
                          f"of {duration_s:g} s. Whatever the script does from there on is left "
                          "out.")
        self.usual_target()
        os.chdir(self.directory)
        try:
            if self.has_own_code:
                raise InputError("it inserts code of its own into the device's program")
            if network is brian2.magic_network:
                network.check_dependencies()
            with patch.object(brian2.Network, "run", self.real_run), redirect_stdout(self.stdout):
                self.receive(network, namespace, duration_s, self.notes)
        except Exception as error:
            self.failure = error

    def execute(self) -> None:
        try:
            runpy.run_path(str(self.path), run_name="__main__")
        except KeyboardInterrupt:
            raise
        except BaseException as error:
            if not self.is_reached and not (isinstance(error, SystemExit) and not error.code):
                frames = traceback.extract_tb(error.__traceback__)
                cause = "".join(traceback.format_exception_only(type(error), error)).strip(".\n ")
                may_lack = isinstance(error, SystemExit) or "argv" in (frames[-1].line or "")
                raise InputError(f"{self._where(frames)}: the script ended before its first run(), "
                                 f"with {cause}" + ". Its arguments go after --" * may_lack
                                 ) from error
        if self.failure:
            raise self.failure
        if not self.is_reached:
            raise InputError(f"{self.path}: the script ended without calling Brian2's run() in "
                             "this process")


class _Default(str):
    """A preference that the script has not set."""


_NUMPY = _Default("numpy")


def run_until_simulation(path: Path, arguments: Sequence[str], seed: int,
                         receive: Receiver) -> None:
    """The script opens no window, and needs no compiler unless it sets a seed."""
    script = _Script(path, receive)

    def run(self: Any, duration: Any, report: Any = None, report_period: Any = None,
            namespace: Any = None, profile: Any = None, level: int = 0) -> None:
        script.run(self, duration, namespace, level)

    if pyplot := sys.modules.get("matplotlib.pyplot"):
        pyplot.switch_backend("agg")
    random.seed(seed)
    brian2.seed(seed)
    if script.target == "auto":
        brian2.prefs.codegen.target = _NUMPY
    with ExitStack() as stack:
        for owner, name, value in (
                (brian2.Network, "run", run), (np.random, "seed", script.seed),
                (type(brian2.get_device()), "insert_code", script.insert_code),
                *((module, "set_device", script.set_device) for module in (
                    brian2, brian2.only, brian2.devices, sys.modules["brian2.devices.device"])),
                (sys, "argv", [str(path), *arguments]),
                (sys, "path", [str(path.resolve().parent), *sys.path])):
            stack.enter_context(patch.object(owner, name, value))
        stack.enter_context(patch.dict(os.environ, MPLBACKEND="agg"))
        stack.callback(os.chdir, script.directory)
        stack.callback(script.usual_target)
        script.execute()
