"""What the readers of other programs' formats share: their libraries, and the choice of a part."""

from dataclasses import dataclass, field
from importlib import import_module
from pathlib import Path
from typing import Any, Mapping, Sequence

from ..files import InputError
from .cells import text_of

NOT_IN_DEBIAN = {"pyarrow"}


def library(module: str, path: Path) -> Any:
    """Imports what only this kind of file needs."""
    try:
        return import_module(module)
    except ImportError as error:
        name = module.split(".")[0]
        debian = "" if name in NOT_IN_DEBIAN else f"python3-{name} on Debian, or "
        raise InputError(f"{path}: needs a package that is missing ({error}). Install {debian}"
                         f"{name} from conda-forge or with pip") from error


@dataclass(frozen=True)
class Part:
    """The sheet or the variable that the user has named, and the option that names it."""

    name: str | None
    option: str

    def among(self, path: Path, choices: Sequence[str], kind: str) -> str:
        """Without a name, there must be just one choice."""
        if not choices:
            raise InputError(f"{path}: has no {kind} with a table or a matrix")
        found = list(choices)
        if self.name is not None:
            found = [choice for choice in choices if choice == self.name] or [
                choice for choice in choices
                if text_of(choice).lower() == text_of(self.name).lower()]
        if len(found) == 1:
            return found[0]
        problem = f"several {kind}s" if self.name is None else f"no usable {kind} '{self.name}'"
        raise InputError(f"{path}: has {problem}. Choose with {self.option} NAME among "
                         + ", ".join(f"'{choice}'" for choice in choices))


@dataclass(frozen=True)
class Matrix:
    """A dense or sparse array, and the lists beside it that could name its neurons."""

    origin: str
    values: Any
    names: Mapping[str, Sequence[Any]] = field(default_factory=dict)


def chosen_names(origin: str, lists: Mapping[str, Sequence[Any]], given: str | None,
                 likely: Sequence[str], notes: list[str]) -> Sequence[Any] | None:
    """The list that --names gives, or else the only likely one."""
    if given == "none" or not (given or lists):
        return None
    if given and not lists:
        raise InputError(f"--names: {origin} has no list with a distinct name for each neuron")
    if given or len(likely) == 1:
        name = Part(given or likely[0], "--names").among(Path(origin), list(lists), "list")
        notes.append(f"{'The' if given else 'Assumed: the'} neurons' names are in '{name}'.")
        return lists[name]
    if likely:
        notes.append(f"Not used: the names in {' and in '.join(likely)}. --names chooses one.")
    return None
