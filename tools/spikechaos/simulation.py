"""Runs, sweeps and experiments, started from Python."""

from pathlib import Path
from typing import Any, Callable, Iterable, Mapping

import pandas as pd

from . import program
from .connectomes.connectome import write_table
from .files import Findings, InputError, Location, load_findings
from .run import Run
from .run import load as load_run
from .settings import Input, as_text, full_name
from .sweeps import Sweep, load_sweep
from .units import plain
from .workplace import workplace


def _start(command: str, arguments: Callable[[Path], list[str]], out: Location | None, ranks: int,
           fresh: bool, progress: bool) -> Path:
    """`arguments` gets a folder for tables. A run keeps copies of them."""
    with workplace(out) as place:
        program.call([command, "-o", str(place.directory), *["--fresh"] * fresh,
                      *arguments(place.tables)], place, ranks, progress)
    return place.directory


def simulate(network: Any = None, out: Location | None = None, ranks: int = 1, *,
             fresh: bool = False, progress: bool = True, **keys: Any) -> Run:
    """Starts, resumes or extends a run in `out`, which is a new temporary directory by default.

    `network` is an INI file, a numpy or scipy matrix W[target, source], a pandas table of edges, a
    networkx graph, the sizes of populations by name, or a network of Brian2's, with `namespace` as
    for its run(). Without it, the keys describe the network.
    Keys go by their last word, such as rapidness=10, or as section__key. Bad input raises
    InputError. Ctrl-C leaves a checkpoint, from which the same call goes on.
    """
    return load_run(_start("run", lambda folder: Input(network, keys, folder).arguments(), out,
                           ranks, fresh, progress))


def _conditions(conditions: Any, given: Input) -> str:
    if isinstance(conditions, Mapping):
        conditions = pd.DataFrame([{"condition": name, **given.condition(keys)}
                                   for name, keys in conditions.items()])
    if not isinstance(conditions, pd.DataFrame):
        return as_text(Path(conditions))
    conditions = plain(conditions, "conditions")
    write_table(path := given.folder / "conditions.csv",
                conditions if conditions.index.name is None else conditions.reset_index())
    return str(path)


def _axis(word: str, values: Iterable[Any]) -> str:
    key = full_name(word)
    values = [values] if isinstance(values, str) else values
    texts = [as_text(plain(value, key), key) for value in values]
    if any("," in text for text in texts):
        raise InputError(f"{word}: a varied value cannot hold a comma; make it a condition")
    return f"--vary={key}={', '.join(texts)}"


def sweep(network: Any = None, out: Location | None = None, ranks: int = 1, *,
          conditions: Any = None, vary: Mapping[str, Iterable[Any]] | None = None, repeats: int = 1,
          repeat_over: str = "both", fresh: bool = False, progress: bool = True,
          **keys: Any) -> Sweep:
    """As simulate, for every condition and every combination of the values in `vary`.

    `conditions` maps names to their keys, with the control first; or it is a table or its file.
    """
    def arguments(folder: Path) -> list[str]:
        given = Input(network, keys, folder)
        named = [] if conditions is None else ["--conditions", _conditions(conditions, given)]
        return [*named, *(_axis(*item) for item in (vary or {}).items()), f"--repeats={repeats}",
                f"--repeat-over={repeat_over}", *given.arguments()]

    return load_sweep(_start("sweep", arguments, out, ranks, fresh, progress))


def _options(**values: Any) -> list[str]:
    return [f"--{name.replace('_', '-')}={as_text(plain(value, name), name)}"
            for name, value in values.items() if value is not None]


def influence(network: Any = None, out: Location | None = None, ranks: int = 1, *,
              probes: int = 64, fresh: bool = False, progress: bool = True,
              **keys: Any) -> Findings:
    """How much each neuron and each spike changes the state at the end of the measurement.

    The network and the keys are as for simulate. The tables are "table" for the neurons, "spikes"
    and "populations". With as many probes as variables the result is exact.
    """
    return load_findings(_start("influence", lambda folder: [
        *_options(probes=probes), *Input(network, keys, folder).arguments()],
        out, ranks, fresh, progress), "influence")


def perturb(network: Any = None, out: Location | None = None, ranks: int = 1, *,
            neuron: Any = None, at_ms: Any = None, kind: str | None = None,
            size: float | None = None, trials: int | None = None, samples: int | None = None,
            fresh: bool = False, progress: bool = True, **keys: Any) -> Findings:
    """The distance between twins over time, with the options of the command of this name."""
    if isinstance(neuron, float) and neuron.is_integer():  # as a table of findings has it
        neuron = int(neuron)
    options = _options(neuron=neuron, at_ms=at_ms, kind=kind, size=size, trials=trials,
                       samples=samples)
    return load_findings(_start("perturb", lambda folder: [
        *options, *Input(network, keys, folder).arguments()],
        out, ranks, fresh, progress), "perturb")


def locate(network: Any = None, out: Location | None = None, ranks: int = 1, *,
           key: str = "rapidness", between: tuple[Any, Any] = (1, 1000),
           points: int | None = None, repeats: int | None = None, fresh: bool = False,
           progress: bool = True, **keys: Any) -> Findings:
    """The value of a key, between two others, at which chaos begins or ends."""
    name = full_name(key)
    low, high = (as_text(plain(value, name), name) for value in between)
    options = _options(key=name, to=high, points=points, repeats=repeats, **{"from": low})
    return load_findings(_start("locate", lambda folder: [
        "crit", *options, *Input(network, keys, folder).arguments()],
        out, ranks, fresh, progress), "locate")
