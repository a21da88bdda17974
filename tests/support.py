"""Running the program and reading what it writes."""

import csv
import json
import os
import signal
import subprocess
import tempfile
import time
from pathlib import Path

import h5py
import numpy as np
import pytest

ROOT = Path(__file__).resolve().parent.parent
BUILD = Path(os.environ.get("SPIKECHAOS_BUILD", ROOT / "build"))
PROGRAM = BUILD / "spikechaos"
DATA = ROOT / "tests" / "data"
INPUTS = ROOT / "inputs"
INHIBITORY = INPUTS / "inhibitory.ini"

# Open MPI removes its top directory when that is empty, even as another job starts in it.
MPI_DIRECTORY = tempfile.TemporaryDirectory(prefix="mpi-")
os.chmod(MPI_DIRECTORY.name, 0o1777)

# More ranks than cores, on this machine alone, and perhaps as root.
ENVIRONMENT = {
    **{name: value for name, value in os.environ.items() if not name.startswith("SLURM_")},
    "OMPI_ALLOW_RUN_AS_ROOT": "1",
    "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM": "1",
    "OMPI_MCA_rmaps_base_oversubscribe": "1",
    "OMPI_MCA_orte_tmpdir_base": MPI_DIRECTORY.name,
    "OMPI_MCA_pml": "ob1",
    "OMPI_MCA_btl": "self,vader",
    "OMPI_MCA_oob_tcp_if_include": "lo",
    "OMPI_MCA_mpi_yield_when_idle": "1",
    "OMPI_MCA_ess_singleton_isolated": "1",
    "OMPI_MCA_odls_base_sigkill_timeout": "0",
    "OPENBLAS_NUM_THREADS": "1",
    # Under mpirun the leak check meets MPI's own leaks, and naming their functions is slow.
    "OMPI_MCA_mca_base_env_list": "ASAN_OPTIONS=symbolize=0",
    "OMPI_MCA_hwloc_base_binding_policy": "none",
}

# A chaotic network of 200 neurons that needs no calibration.
SMALL = {
    "network.neurons": 200,
    "network.indegree": 50,
    "drive.rate_hz": "",
    "drive.current": 0.3,
    "run.warmup_spikes": 5,
    "run.duration_s": 1,
}
# Large enough for several panels, and for staggering to pay.
STAGGERED = {**SMALL, "network.neurons": 900, "run.duration_s": 1, "lyapunov.warmup_spikes": 0.5,
             "neuron.tau_ms": 5, "drive.current": 0.12, "lyapunov.ends": "leading"}


def slow(*values):
    """One case of a parametrised test."""
    return pytest.param(*values, marks=pytest.mark.slow)


def command(*arguments, ranks=1, settings=None, program=PROGRAM):
    launcher = ["mpirun", "-n", str(ranks)] if ranks > 1 else []
    sets = [word for key, value in (settings or {}).items() for word in ("--set", f"{key}={value}")]
    return [*launcher, str(program), *map(str, arguments), *sets]


def execute(words, code=0, environment=None, **options):
    result = subprocess.run(words, env={**ENVIRONMENT, **(environment or {})}, text=True,
                            stdin=subprocess.DEVNULL, capture_output=True, timeout=600, **options)
    assert code is None or result.returncode == code, result.stdout + result.stderr
    return result


def call(*arguments, ranks=1, settings=None, **options):
    return execute(command(*arguments, ranks=ranks, settings=settings), **options)


def run_command(source, directory, settings=None, *extra, grid="1x1"):
    rows, columns = map(int, grid.split("x"))
    return command("run", source, "-o", directory, "--grid", grid, *extra,
                   ranks=rows * columns, settings=settings)


def run(source, directory, settings=None, *extra, grid="1x1", **options):
    process = execute(run_command(source, directory, settings, *extra, grid=grid), **options)
    return Run(directory, process)


FACTORISATIONS = ("Gram-Schmidt", "Householder", "LU", "a staggered step")


def in_pieces(source, directory, settings, steps, grids=("1x1",), methods=("auto",)):
    """Returns the finished run, and the states in which it was stopped."""
    states = set()
    for piece in range(1000):
        result = run(source, directory,
                     {**settings, "lyapunov.method": methods[piece % len(methods)]},
                     "--max-steps", steps, grid=grids[piece % len(grids)], code=None)
        if result.process.returncode == 0:
            return result, states
        assert result.process.returncode == 75, result.process.stderr
        assert (result["finished"], result["stop_reason"]) == (False, "max_steps")
        states.add(result["stage"])
        latest = directory / "checkpoint.h5"
        if (directory / "checkpoint-trailing.h5").exists():
            latest = directory / "checkpoint-trailing.h5"
            states.add("trailing half")
        with h5py.File(latest) as file:
            if "held_spike" in file:
                states.add("held spike")
            factor = file["factor"].attrs if "factor" in file else {"done": 0, "end": 0}
            if 0 < factor["done"] < factor["end"]:
                states.add("inside " + FACTORISATIONS[factor["method"]])
    raise AssertionError("the run does not end")


def start(words):
    return subprocess.Popen(words, env=ENVIRONMENT, text=True, start_new_session=True,
                            stdin=subprocess.DEVNULL, stdout=subprocess.PIPE,
                            stderr=subprocess.PIPE)


def kill_with_ranks(job):
    """mpirun gives each rank its own process group, but leaves them in its session."""
    for entry in Path("/proc").glob("[0-9]*"):
        try:
            if os.getsid(int(entry.name)) == job.pid:
                os.kill(int(entry.name), signal.SIGKILL)
        except ProcessLookupError:
            pass
    job.communicate()


def wait_for(condition, seconds=120, pause=0.005):
    end = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < end, "waited in vain"
        time.sleep(pause)


def the_error(result):
    """The one message of a failed command."""
    lines = [line for line in result.stderr.splitlines() if line.startswith("spikechaos: error:")]
    assert len(lines) == 1, result.stderr
    return lines[0]


def write_table(path, header, rows):
    with open(path, "w", newline="") as file:
        csv.writer(file).writerows([header.split(","), *rows])
    return path


def circuit(folder, sizes, probability, weight):
    """An input with these populations. A matrix may be one number."""
    write_table(folder / "populations.csv", "name,neurons", sizes.items())
    for name, cells in (("probability", probability), ("weight", weight)):
        matrix = np.broadcast_to(cells, (len(sizes), len(sizes)))
        write_table(folder / f"{name}.csv", ",".join(["target", *sizes]),
                    [[target, *row] for target, row in zip(sizes, matrix)])
    (folder / "circuit.ini").write_text(
        "[network]\nmodel = populations\npopulations = populations.csv\n"
        "probability = probability.csv\nweight = weight.csv\n[neuron]\nrapidness = 10\n"
        "[run]\nwarmup_spikes = 5\nduration_s = 1\nrecord_spikes = yes\n")
    return folder / "circuit.ini"


def rows_of(path):
    with open(path, newline="") as file:
        return list(csv.DictReader(file))


def columns_of(path):
    return np.genfromtxt(path, delimiter=",", names=True, dtype=None, encoding="utf-8", ndmin=1)


def contents(directory):
    return {path.name: path.read_bytes() for path in Path(directory).iterdir()}


class Run:
    """A run's directory."""

    def __init__(self, directory, process=None):
        self.directory = Path(directory)
        self.process = process

    @property
    def summary(self):
        return json.loads((self.directory / "summary.json").read_text())

    def __getitem__(self, key):
        return self.summary[key]

    @property
    def exponents(self):
        rows = rows_of(self.directory / "spectrum.csv")
        return np.array([float(row["exponent"]) for row in rows])

    def dataset(self, name):
        with h5py.File(self.directory / "results.h5") as file:
            return file[name][()]

    @property
    def spikes(self):
        """Times in s and neurons, in the order of time."""
        sizes = self.dataset("populations/neurons")
        with h5py.File(self.directory / "spikes.h5") as file:
            groups = [file["spikes"][name.replace("/", "_")] for name in self["populations"]]
            times = np.concatenate([group["timestamps"][:] for group in groups]) / 1000
            neurons = np.concatenate([group["node_ids"][:].astype(int) + first for group, first
                                      in zip(groups, np.cumsum(sizes) - sizes)])
        order = np.lexsort((neurons, times))
        return times[order], neurons[order]


class Findings:
    """What an experiment has left in a directory."""

    def __init__(self, directory, name):
        self.stem = Path(directory) / name

    def __getitem__(self, key):
        return json.loads(Path(f"{self.stem}.json").read_text())[key]

    def table(self, name=""):
        return columns_of(f"{self.stem}{'-' if name else ''}{name}.csv")

    def array(self, name):
        with h5py.File(f"{self.stem}.h5") as file:
            return file[name][()]


def experiment(name, *arguments, **options):
    call(name, *arguments, **options)
    return Findings(arguments[arguments.index("-o") + 1], name)


def assert_same_spikes(run, other):
    assert run["spike_digest"] == other["spike_digest"]
    assert run["spikes"] == other["spikes"] > 0
    if (other.directory / "spikes.h5").exists():
        np.testing.assert_array_equal(run.spikes, other.spikes)


def assert_agree(run, other):
    """The same spikes, and exponents to 1e-4 /s plus 1e-5 of their own magnitude."""
    assert_same_spikes(run, other)
    np.testing.assert_allclose(run.exponents, other.exponents, rtol=1e-5, atol=1e-4)


def assert_identical(run, other):
    assert_same_spikes(run, other)
    assert ((run.directory / "spectrum.csv").read_bytes()
            == (other.directory / "spectrum.csv").read_bytes())
    varying = {"seconds": None, "peak_memory_bytes": None}
    assert {**run.summary, **varying} == {**other.summary, **varying}
    np.testing.assert_array_equal(run.dataset("neurons/cv"), other.dataset("neurons/cv"))
