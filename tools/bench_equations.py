"""Times the benchmarks CUBA, COBA and COBAHH beside Brian2's C++ standalone mode, on one core each.

Brian2 takes steps of 0.1 ms, with the methods of its own examples, on a graph of its own. Neither
building a network nor its warm-up is timed. Then one neuron of each kind gets the same pulses in
both programs, and their spike times are compared with SciPy's at a tolerance of 1e-13.
"""

import argparse
import csv
import json
import subprocess
import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Callable

import brian2 as b2
import h5py
import numpy as np
import numpy.typing as npt
from scipy.integrate import solve_ivp
from scipy.special import exprel

INPUTS = Path(__file__).resolve().parent.parent / "inputs"
WARMUP_S, STEP_MS, ALONE_MS = 0.1, 0.1, 500
Array = npt.NDArray[np.float64]
DECAYS = {"ge": "-ge / 5", "gi": "-gi / 10"}
CONDUCTANCES = "10 * (-60 - v) - ge * v + gi * (-80 - v)"


@dataclass
class Benchmark:
    model: str
    rates: dict[str, str]  # by the ms
    method: str
    weights: tuple[float, float]  # as the input has them
    seconds: float  # of the model
    start: dict[str, float]  # of the neuron alone
    threshold: float = -50
    resets: bool = True  # to -60 mV, for 5 ms

    def step(self, weight: Any) -> Any:
        """What a weight adds to its variable."""
        return weight if self.model == "cuba" else abs(weight)


BENCHMARKS = {
    "cuba": Benchmark("cuba", {"v": "(-49 - v + ge + gi) / 20", **DECAYS}, "exact", (1.62, -9), 5,
                      {"v": -60}),
    "coba": Benchmark("coba", {"v": f"({CONDUCTANCES} + 200) / 200", **DECAYS}, "euler", (6, -67),
                      2, {"v": -60}),
    "cobahh": Benchmark(
        "traub", {
            "v": f"({CONDUCTANCES} + 20000 * m * m * m * h * (50 - v)"
            " + 6000 * n * n * n * n * (-90 - v)) / 200",
            "m": "1.28 / exprel((-50 - v) / 4) * (1 - m) - 1.4 / exprel((v + 23) / 5) * m",
            "h": "0.128 * exp((-46 - v) / 18) * (1 - h) - 4 / (1 + exp((-23 - v) / 5)) * h",
            "n": "0.16 / exprel((-48 - v) / 5) * (1 - n) - 0.5 * exp((-53 - v) / 40) * n", **DECAYS
        }, "exponential_euler", (6, -67), 0.3, {"v": -65, "h": 1}, -20, False),
}


def neurons_of(benchmark: Benchmark, count: int) -> b2.NeuronGroup:
    held = {"v": "(unless refractory)"} if benchmark.resets else {}
    equations = "\n".join(f"d{name}/dt = ({rate}) / ms : 1 {held.get(name, '')}"
                          for name, rate in benchmark.rates.items())
    neurons = b2.NeuronGroup(count, equations, threshold=f"v > {benchmark.threshold}",
                             reset="v = -60" if benchmark.resets else None, method=benchmark.method,
                             refractory=(5 if benchmark.resets else 3) * b2.ms)
    neurons.set_states(benchmark.start)
    return neurons


def time_brian2(benchmark: Benchmark, seconds: float, folder: Path) -> tuple[float, float]:
    """Seconds for one of the model, and the rate."""
    b2.set_device("cpp_standalone", build_on_run=False)
    b2.device.reinit()
    b2.device.activate(build_on_run=False)
    b2.seed(1)
    neurons = neurons_of(benchmark, 4000)
    neurons.v = "-60 + 10 * rand()" if benchmark.resets else "-65 + 5 * randn()"
    counter = b2.SpikeMonitor(neurons, record=False)
    network = b2.Network(neurons, counter)
    for part, name, weight in zip((neurons[:3200], neurons[3200:]), DECAYS, benchmark.weights):
        synapses = b2.Synapses(part, neurons, on_pre=f"{name} += {benchmark.step(weight)}")
        synapses.connect(p=0.02)
        network.add(synapses)
    network.run(WARMUP_S * b2.second)
    network.run(seconds * b2.second)
    b2.device.build(directory=str(folder), with_output=False)
    return b2.device._last_run_time / seconds, counter.num_spikes / 4000 / (WARMUP_S + seconds)


def run_ours(program: Path, source: Path, folder: Path, *settings: str) -> dict[str, Any]:
    subprocess.run([str(program), "run", str(source), "-o", str(folder), "--quiet", "--fresh",
                    *(f"--set={setting}" for setting in ("lyapunov.warmup_s=0", *settings))],
                   check=True, stdout=subprocess.DEVNULL)
    return dict(json.loads((folder / "summary.json").read_text()))


def pulses_for(benchmark: Benchmark) -> tuple[Array, Array]:
    """As from 64 and 16 neurons at 10 Hz. They lie on Brian2's grid, which favours it."""
    generator = np.random.default_rng(1)
    steps = np.flatnonzero(generator.random(int(ALONE_MS / STEP_MS) - 2) < 0.8 * STEP_MS) + 1
    return steps * STEP_MS, generator.choice(benchmark.weights, len(steps), p=(0.9, 0.1))


def fire_exactly(benchmark: Benchmark, times: Array, weights: Array) -> Array:
    names = list(benchmark.rates)
    rates: Callable[..., list[float]] = eval(
        f"lambda {', '.join(names)}: [{', '.join(benchmark.rates.values())}]",
        {"exp": np.exp, "exprel": exprel})

    def crossing(_: float, state: Array) -> float:
        return float(state[0] - benchmark.threshold)

    setattr(crossing, "direction", 1)
    setattr(crossing, "terminal", benchmark.resets)
    state = np.array([benchmark.start.get(name, 0.0) for name in names], dtype=float)
    now, release, spikes = 0.0, 0.0, []
    for time, weight in zip([*times, ALONE_MS], [*weights, 0]):
        while now < time:
            free = np.array([now >= release, *[True] * (len(names) - 1)])
            way = solve_ivp(lambda _, x: free * rates(*x),
                            (now, time if free[0] else min(time, release)), state, "DOP853",
                            events=crossing, rtol=1e-13, atol=1e-13)
            now, state = way.t[-1], way.y[:, -1]
            spikes += list(way.t_events[0])
            if way.status == 1:
                state[0], release = -60, now + 5
        state[names.index("gi" if weight < 0 else "ge")] += benchmark.step(weight)
    return np.array(spikes)


def fire_in_brian2(benchmark: Benchmark, times: Array, weights: Array) -> Array:
    """A spike acts in Brian2 at the end of its step."""
    b2.set_device("runtime")
    b2.prefs.codegen.target = "numpy"
    neuron = neurons_of(benchmark, 1)
    sources = b2.SpikeGeneratorGroup(2, (weights < 0).astype(int), (times - STEP_MS) * b2.ms)
    monitor = b2.SpikeMonitor(neuron)
    network = b2.Network(neuron, sources, monitor)
    for source, (name, weight) in enumerate(zip(DECAYS, benchmark.weights)):
        synapses = b2.Synapses(sources, neuron, on_pre=f"{name} += {benchmark.step(weight)}")
        synapses.connect(i=source, j=0)
        network.add(synapses)
    network.run(ALONE_MS * b2.ms)
    return np.asarray(monitor.t / b2.ms, dtype=float)


def fire_in_ours(program: Path, benchmark: Benchmark, times: Array, weights: Array,
                 folder: Path) -> Array:
    folder.mkdir()
    files = {
        "cells.csv": "neuron,population\n0,A\n",
        "edges.csv": "source,target,weight,delay_ms\n0,0,0,1\n",
        "state.csv": f"neuron,v\n0,{benchmark.start['v']}\n",
        "pulses.csv": "time_ms,neuron,weight\n" + "".join(
            f"{time:.1f},0,{weight}\n" for time, weight in zip(times, weights)),
        "alone.ini": "[network]\nmodel = populations\ncells = cells.csv\nedges = edges.csv\n"
                     f"[neuron]\nmodel = {benchmark.model}\n[drive]\npulses = pulses.csv\n"
                     f"[run]\nstate = state.csv\nwarmup_s = 0\nduration_s = {ALONE_MS / 1000}\n"
                     "record_spikes = yes\n",
    }
    for name, text in files.items():
        (folder / name).write_text(text)
    run_ours(program, folder / "alone.ini", folder / "run", "lyapunov.exponents=0")
    with h5py.File(folder / "run" / "spikes.h5") as file:
        return np.asarray(file["spikes/A/timestamps"], dtype=float)


def median_error(spikes: Array, exact: Array) -> float:
    return float(np.median(np.abs(spikes[:, None] - exact).min(axis=0)))


def compare(program: Path, name: str, part: float, folder: Path) -> dict[str, object]:
    benchmark = BENCHMARKS[name]
    seconds = part * benchmark.seconds
    theirs, their_rate = time_brian2(benchmark, seconds, folder / "brian2")
    alone, with_vector = (
        run_ours(program, INPUTS / f"{name}.ini", folder / "ours", f"run.warmup_s={WARMUP_S}",
                 f"run.duration_s={seconds}", f"lyapunov.exponents={count}") for count in (0, 1))
    ours = alone["seconds"]["total"] / seconds
    pulses = pulses_for(benchmark)
    exact = fire_exactly(benchmark, *pulses)
    return {
        "network": name,
        "our_s": ours,
        "brian2_s": theirs,
        "ratio": ours / theirs,
        "largest_exponent_ratio": with_vector["seconds"]["total"] / seconds / ours,
        "our_hz": alone["rate_hz"],
        "brian2_hz": their_rate,
        "spikes_alone": len(exact),
        "our_error_ms": median_error(fire_in_ours(program, benchmark, *pulses, folder / "alone"),
                                     exact),
        "brian2_error_ms": median_error(fire_in_brian2(benchmark, *pulses), exact),
        "brian2_version": b2.__version__,
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("program", type=Path)
    parser.add_argument("--scratch", type=Path, help="where to build and run")
    parser.add_argument("--only", choices=BENCHMARKS)
    parser.add_argument("--quick", action="store_true", help="a tenth of the time, not for quoting")
    arguments = parser.parse_args()
    writer = csv.writer(sys.stdout, lineterminator="\n")
    for count, name in enumerate([arguments.only] if arguments.only else BENCHMARKS):
        with tempfile.TemporaryDirectory(dir=arguments.scratch) as scratch:
            row = compare(arguments.program.resolve(), name, 0.1 if arguments.quick else 1,
                          Path(scratch))
        if count == 0:
            writer.writerow(row)
        writer.writerow(f"{value:.3g}" if isinstance(value, float) else value
                        for value in row.values())
        sys.stdout.flush()


if __name__ == "__main__":
    main()
