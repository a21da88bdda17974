"""A run's results as arrays."""

import json
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from .files import Array, Location, ResultError, Table, open_store, read_group


@dataclass(frozen=True)
class Vectors:
    """Covariant vectors, in Gram-Schmidt order: the datasets and attributes of vectors.h5."""

    path: Path
    unstable: int  # the first so many
    stable: int  # the last so many
    unstable_complete: bool  # False if the network has, or may have, further unstable vectors
    time_s: Array  # [snapshot]
    exponent: Array  # [vector]
    participation_ratio: Array  # [vector]
    population_share: Array  # [vector, population]
    uncertainty: Array  # [vector]
    angle_rad: Array | None = None  # [snapshot, vector]; None without both kinds of direction
    principal_angles_rad: Array | None = None  # [snapshot, pair]
    unstable_share: Array | None = None  # [snapshot, population]; None without unstable vectors

    def snapshot(self, number: int) -> Array:
        """The vectors themselves: [vector, variable]."""
        with open_store(self.path) as file:
            entries: Array = file["covariant"][number]
        return entries


@dataclass(frozen=True)
class Run:
    """Exponents are in 1/s. Neurons count from 0, population after population."""

    directory: Path
    summary: dict[str, Any]  # as summary.json
    exponents: Array  # largest first
    standard_errors: Array
    history_time_s: Array
    history: Array  # [time, exponent], in the order of `exponents`
    rate_hz: Array  # of each neuron
    cv: Array
    populations: Table  # name, neurons, rate_hz, current, rapidness, tau_ms, wanted_rate_hz
    voltages: Table  # empty unless they were observed
    traces: Table
    first_index: int = 1  # above 1 for a trailing run
    given_names: Array | None = None  # None where a neuron's place is its number
    cycle: Table = field(default_factory=dict)  # as cycle.csv
    stimulus: Table = field(default_factory=dict)  # the tables over that cycle, for a picture

    def __repr__(self) -> str:
        """A notebook shows this, so it leaves out the arrays."""
        found = ", ".join(f"{name} {value:.4g}" for name in (
            "duration_s", "rate_hz", "lambda_max", "entropy_bits_per_spike", "kaplan_yorke")
            if (value := self.summary.get(name)) is not None)
        return (f"<Run in {self.directory}{'' if self.summary['finished'] else ', unfinished'}: "
                f"{len(self.rate_hz):,} neurons, {len(self.exponents):,} exponents, {found}>")

    @property
    def names(self) -> Array:
        """Each neuron's name in network.cells, or its number in the intact network, as text."""
        if self.given_names is None:
            return np.arange(len(self.rate_hz)).astype(str)
        return self.given_names

    @property
    def index(self) -> Array:
        """Each exponent's place in the full spectrum, from 1."""
        return self.first_index + np.arange(len(self.exponents))

    @property
    def slices(self) -> dict[str, slice]:
        """Each population's neurons."""
        ends = np.cumsum(self.populations["neurons"])
        return {str(name): slice(int(end - size), int(end)) for name, size, end
                in zip(self.populations["name"], self.populations["neurons"], ends)}

    @property
    def has_spikes(self) -> bool:
        return (self.directory / "spikes.h5").exists()

    @property
    def has_vectors(self) -> bool:
        return (self.directory / "vectors.h5").exists()

    def vectors(self) -> Vectors:
        if not self.has_vectors:
            raise ResultError(f"{self.directory}: has no covariant vectors; they need "
                              "lyapunov.vectors, and a finished run")
        with open_store(path := self.directory / "vectors.h5") as file:
            unstable = int(file.attrs["unstable"])
            return Vectors(path, unstable, int(file.attrs["stable"]),
                           unstable == self.summary["positive_exponents"],
                           **{name: data[()] for name, data in file.items() if data.ndim < 3})

    def spikes(self) -> tuple[Array, Array]:
        """The times in s, rising, and the neurons."""
        if not self.has_spikes:
            raise ResultError(f"{self.directory}: has no spikes; they need run.record_spikes = yes")
        with open_store(self.directory / "spikes.h5") as file:
            groups = [(file["spikes"][name.replace("/", "_")], own.start)
                      for name, own in self.slices.items()]
            times = np.concatenate([group["timestamps"][()] for group, _ in groups]) / 1000
            neurons = np.concatenate([group["node_ids"][()].astype(int) + first
                                      for group, first in groups])
        order = np.lexsort((neurons, times))
        return times[order], neurons[order]

    def spike_trains(self) -> list[Any]:
        """A neo.SpikeTrain for each neuron, with its name, population and node_id."""
        try:
            import neo
        except ImportError as error:
            raise ImportError("spike_trains() needs Neo (on Debian, python3-neo); "
                              "spikes() gives plain arrays") from error
        times, neurons = self.spikes()
        counts = np.bincount(neurons, minlength=len(self.rate_hz))
        trains = np.split(times[np.argsort(neurons, kind="stable")], np.cumsum(counts)[:-1])
        end = max(self.summary["duration_s"], times.max(initial=0))
        names = self.names
        return [neo.SpikeTrain(train, units="s", t_stop=end, name=str(names[own.start + i]),
                               population=name, node_id=i)
                for name, own in self.slices.items() for i, train in enumerate(trains[own])]


def load(directory: Location) -> Run:
    """The results so far, whether the run is finished or not."""
    with open_store(Path(directory) / "results.h5") as file:
        spectrum, history = read_group(file["spectrum"]), read_group(file["history"])
        order = np.argsort(-spectrum["exponents"], kind="stable")
        times, neurons = history["time_s"], read_group(file["neurons"])
        return Run(
            Path(directory), json.loads(file["summary/json"][()]),
            spectrum["exponents"][order], spectrum["standard_error"][order],
            times, history.get("exponents", np.empty((len(times), 0)))[:, order],
            neurons["rate_hz"], neurons["cv"], read_group(file["populations"]),
            read_group(file.get("voltages", {})), read_group(file.get("traces", {})),
            int(file["spectrum"].attrs.get("first_index", 1)), neurons.get("name"),
            read_group(file.get("cycle", {})), read_group(file.get("stimulus", {})))
