"""spikechaos-import for a script of Brian2's."""

import argparse
import shlex
import warnings
from importlib import import_module
from pathlib import Path
from typing import Any, Mapping, Sequence

from ..connectomes.writing import check_room
from ..files import InputError

OPTIONS = {"check", "check_step", "seed"}


def add_options(parser: argparse.ArgumentParser) -> None:
    def step(text: str) -> float:
        if not 0 < (value := float(text)) < float("inf"):
            raise ValueError(text)
        return value

    def seed(text: str) -> int:
        if not 0 <= (value := int(text)) < 2 ** 32:
            raise ValueError(text)
        return value

    add = parser.add_argument_group("for a script of Brian2's, whose own arguments go after --"
                                    ).add_argument
    add("--check", action="store_true", help="run it in both programs, and compare rates and CVs")
    add("--check-step", type=step, metavar="MS", help="the same, with this time step in Brian2")
    add("--seed", type=seed, metavar="N", help="of its random numbers, unless it sets one (1)")


def is_script(path: Path) -> bool:
    return path.suffix.lower() == ".py"


def parse(parser: argparse.ArgumentParser, words: Sequence[str]) -> argparse.Namespace:
    """What follows a script and -- is its own. Options for another kind of file are refused."""
    end = words.index("--") if "--" in words else len(words)
    if not any(is_script(Path(word)) for word in words[:end]):
        end = len(words)
    arguments = parser.parse_args(words[:end])
    given = {name for name, value in vars(arguments).items() if value != parser.get_default(name)}
    for name in (given - OPTIONS - {"file", "output", "fresh"} if is_script(arguments.file)
                 else given & OPTIONS):
        raise InputError(f"--{name.replace('_', '-')} is {'not ' * is_script(arguments.file)}for "
                         "a script of Brian2's")
    arguments.script_arguments = words[end + 1:]
    return arguments


def convert(arguments: argparse.Namespace) -> None:
    path, directory = arguments.file, arguments.output
    seed = 1 if arguments.seed is None else arguments.seed
    if not path.is_file():
        raise InputError(f"{path}: cannot be read: there is no such file")
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", FutureWarning)
            import_module("brian2")
    except Exception as error:
        raise InputError(f"{path}: needs Brian2 (on Debian, python3-brian), which this Python "
                         f"cannot import: {error}") from error
    from .conversion import Conversion
    from .script import run_until_simulation

    def receive(network: Any, namespace: Mapping[str, Any], duration_s: float,
                notes: list[str]) -> None:
        try:
            conversion = Conversion(network, namespace, duration_s, seed)
        except InputError as error:
            raise InputError(f"{path}: {error}") from None
        source = conversion.write(directory, arguments.fresh)
        print(*notes, *conversion.describe(), "Assumed in network.ini: it starts from the script's "
              f"state, has no warm-up, and measures {duration_s:g} s.", sep="\n", flush=True)
        if arguments.check or arguments.check_step:
            from .check import compare
            for line in compare(conversion, source, arguments.check_step):
                print(line, flush=True)
        print(f"Next: spikechaos run {shlex.quote(str(source))} -o DIR")

    check_room(directory, ["network.ini"], [], arguments.fresh)
    run_until_simulation(path, arguments.script_arguments, seed, receive)
