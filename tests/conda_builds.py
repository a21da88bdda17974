"""Builds against conda-forge's libraries, and the conda package. `make check-conda` runs these;
the other tests need no conda."""

import os
import shlex
import shutil
from pathlib import Path

import h5py
import numpy as np
import pytest

from support import (BUILD, ENVIRONMENT, INHIBITORY, INPUTS, ROOT, SMALL, STAGGERED, Run,
                     assert_agree, call, command, execute, rows_of, run, the_error)
from test_install import make

HOME = BUILD / "conda"
OPEN_MPI = ["openmpi>=5", "hdf5=*=mpi_openmpi*"]
# By the MPI and BLAS for make: the packages, and what results.h5 then says of the two.
STACKS = {
    "mpich-mkl": (["mpich", "hdf5=*=mpi_mpich*", "mkl-devel", "libblas=*=*mkl"],
                  "MPICH", "Math Kernel Library"),
    "openmpi-openblas": ([*OPEN_MPI, "openblas=*=openmp*"], "Open MPI v5", "USE_OPENMP"),
    "openmpi-blis": ([*OPEN_MPI, "blis", "libblas=*=*blis"], "Open MPI v5", "BLIS"),
}
RECORDED = {"run.record_spikes": "yes"}
CASES = {
    "calibrated": (INPUTS / "column-small.ini", {
        "network.scale": 0.005, "run.warmup_spikes": 5, "drive.tolerance": 0.2,
        "run.duration_s": 0.2}),
    "staggered": (INHIBITORY, {**STAGGERED, **RECORDED}),
    "householder": (INHIBITORY, {**SMALL, **RECORDED, "lyapunov.method": "householder"}),
    "driven": (INPUTS / "driven.ini", {"drive.rate_hz": "", "drive.current": 5.5,
                                       "run.warmup_s": 0.05, "run.duration_s": 0.2}),
    "leaky": (INPUTS / "fluxtubes-lif.ini", {"neuron.tau_syn_ms": 2, "network.delay_ms": 1,
                                             "lyapunov.exponents": 100, **RECORDED}),
}


def conda_environment(prefix, *packages):
    if not (prefix / "conda-meta").exists():
        execute(["micromamba", "create", "-y", "-p", prefix, "--override-channels", "-c",
                 "conda-forge", *packages])
    return prefix


class Stack:
    def __init__(self, name):
        self.name = name
        self.prefix = conda_environment(HOME / name, *STACKS[name][0], "scalapack", "gsl",
                                        "jansson", "libutf8proc")
        self.program = HOME / f"{name}-build/spikechaos"
        mpi, blas = name.split("-")
        libraries = self.prefix / "lib"
        make(ROOT, f"BUILD={self.program.parent}", f"MPI={mpi}", f"BLAS={blas}", "MPI_LIBS=-lmpi",
             "CFLAGS=-O2 -Werror", f"LDFLAGS=-L{libraries} -Wl,-rpath,{libraries}",
             f"PKG_CONFIG=PKG_CONFIG_LIBDIR={libraries}/pkgconfig pkg-config")

    def call(self, *arguments, ranks=2, settings=None, environment=None, before=(), **options):
        # Open MPI 5 has other names for some of the settings that the tests give Open MPI 4.
        own = {"PATH": f"{self.prefix}/bin:{os.environ['PATH']}", "OMPI_MCA_btl": "self,sm",
               "PRTE_MCA_rmaps_default_mapping_policy": ":oversubscribe",
               "PRTE_MCA_hwloc_default_binding_policy": "none"}
        words = command(*arguments, ranks=ranks, settings=settings, program=self.program)
        return execute([*before, *words], environment={**own, **(environment or {})}, **options)


@pytest.fixture(scope="module", params=STACKS)
def stack(request):
    return Stack(request.param)


@pytest.mark.parametrize("case", CASES)
def test_the_same_spikes_and_exponents(stack, case, tmp_path):
    source, settings = CASES[case]
    ours = run(source, tmp_path / "ours", settings)
    # Each goes on from a checkpoint of the usual build.
    for grid in ("1x2", "2x1"):
        run(source, tmp_path / grid, settings, "--max-steps", 3, code=75)
        stack.call("run", source, "-o", tmp_path / grid, "--grid", grid, settings=settings)
        assert_agree(Run(tmp_path / grid), ours)
        print(stack.name, case, grid, abs(Run(tmp_path / grid).exponents - ours.exponents).max())
    with h5py.File(tmp_path / "2x1/results.h5") as file:
        record = str(dict(file["provenance"].attrs))
    assert all(words in record for words in STACKS[stack.name][1:]), record


@pytest.mark.parametrize("threads", [1, 2])
def test_the_blas_starts_only_the_threads_that_it_is_asked_for(stack, threads, tmp_path):
    if "blis" in stack.name:
        pytest.skip("this BLIS does not use OpenMP")
    # OpenMP then prints a line for each thread that it puts to work.
    environment = {"OPENBLAS_NUM_THREADS": str(threads), "MKL_NUM_THREADS": str(threads),
                   "OMP_DISPLAY_AFFINITY": "true", "OMP_AFFINITY_FORMAT": "OpenMP thread %n"}
    result = stack.call("run", INHIBITORY, "-o", tmp_path, ranks=1, settings=STAGGERED,
                        environment=environment)
    assert ("OpenMP thread 1" in result.stdout + result.stderr) == (threads == 2)


@pytest.mark.parametrize("limit", [["OMP_NUM_THREADS=1"], ["OMP_THREAD_LIMIT=1"],
                                   ["OMP_DYNAMIC=true"],
                                   ["taskset", "-c", str(min(os.sched_getaffinity(0)))]])
def test_more_threads_than_openmp_starts_do_not_hang(stack, limit, tmp_path):
    if "openblas" not in stack.name:
        pytest.skip("only OpenBLAS waits for such threads")
    stack.call("run", INHIBITORY, "-o", tmp_path / "theirs", ranks=1, settings=STAGGERED,
               environment={"OPENBLAS_NUM_THREADS": "2"},
               before=["timeout", "-s", "KILL", "120", "env", *limit])
    assert_agree(Run(tmp_path / "theirs"), run(INHIBITORY, tmp_path / "ours", STAGGERED))


def test_the_same_sweep(stack, tmp_path):
    words = ["sweep", INHIBITORY, "--repeats", 4, "-o"]
    call(*words, tmp_path / "ours", settings=SMALL)
    stack.call(*words, tmp_path / "theirs", settings=SMALL)
    ours, theirs = ([row["spike_digest"] for row in rows_of(tmp_path / name / "runs.csv")]
                    for name in ("ours", "theirs"))
    assert theirs == ours


def test_a_write_error_ends_one_run_alone(stack, faults, tmp_path):
    stack.call("sweep", INHIBITORY, "--repeats", 3, "-o", tmp_path, settings=SMALL, code=1,
               environment={**faults, "FAULTY_FILE": "repeat-1/checkpoint"})
    assert [row["status"] for row in rows_of(tmp_path / "runs.csv")] == [
        "finished", "failed", "finished"]


def test_locks_that_mpi_io_needs_are_tried_first(stack, faults, tmp_path):
    needed = stack.name.startswith("mpich")
    result = stack.call("run", INHIBITORY, "-o", tmp_path, settings=SMALL, code=2 * needed,
                        environment={**faults, "NO_LOCKS": "1"})
    assert "MPI-IO needs" in the_error(result) if needed else Run(tmp_path)["finished"]


def test_srun_without_pmi_is_refused(stack, cluster, tmp_path):
    cluster.call("env", "-u", "OMPI_MCA_btl", "srun", "--mpi=none", "-n", 2, "-e", "errors",
                 *command("run", INHIBITORY, "-o", "run", settings=SMALL, program=stack.program),
                 cwd=tmp_path, code=2)
    assert (tmp_path / "errors").read_text().count("MPI has not joined them") == 1
    assert not (tmp_path / "run").exists()


def test_the_package_computes_and_plots_on_two_ranks(tmp_path):
    builder = conda_environment(HOME / "builder", "rattler-build")
    channel, prefix = tmp_path / "channel", tmp_path / "installed"
    execute([builder / "bin/rattler-build", "build", "--recipe", ROOT / "tools/conda", "--variant",
             "mpi=openmpi", "--output-dir", channel], environment={"MAKEFLAGS": ""})
    shutil.rmtree(channel / "bld", ignore_errors=True)
    version = call("--version").stdout.split()[1]
    conda_environment(prefix, "-c", channel, f"spikechaos={version}")
    settings = {name: value for name, value in ENVIRONMENT.items() if "AS_ROOT" in name}
    execute(["env", "-i", f"HOME={tmp_path}", *(f"{k}={v}" for k, v in settings.items()),
             f"PATH={prefix}/bin:/usr/bin:/bin", "sh", "-ec", f"""
        mpirun -n 2 --map-by :oversubscribe --bind-to none --mca mpi_yield_when_idle 1 \\
            spikechaos run {shlex.quote(str(prefix))}/share/spikechaos/inputs/reference.ini -o first
        spikechaos-plot first"""], cwd=tmp_path)
    installed = Run(tmp_path / "first")
    assert np.prod([int(side) for side in installed["grid"].split("x")]) == 2
    assert_agree(installed, run(INPUTS / "reference.ini", tmp_path / "ours"))
    assert Path(tmp_path / "first/plots/spectrum.png").stat().st_size > 10000
