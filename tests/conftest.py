"""What tests share: SLURM, hosts, faults and the cores. One line of totals ends their output."""

import os

import pytest

pytest.register_assert_rewrite("support")

# The longest files start first, so that the workers end together.
LONGEST = ("agreement components pitfalls slurm plan experiments halves leaky locate failures "
           "calibration units circuits analyse simulate plots install docs vectors resume theory "
           "reference hosts cluster_faults sweep brian_networks brian2").split()


@pytest.fixture(scope="session")
def cluster():
    from slurm_cluster import Cluster, obstacle
    if obstacle():
        pytest.skip(f"the SLURM tests: {obstacle()}")
    cluster = Cluster()
    try:
        cluster.start()
        yield cluster
    finally:
        cluster.stop()


@pytest.fixture(scope="session")
def hosts():
    from two_hosts import obstacle, two_hosts
    if obstacle():
        pytest.skip(f"the tests on two hosts: {obstacle()}")
    with two_hosts() as hosts:
        yield hosts


@pytest.fixture(scope="session")
def faults(tmp_path_factory):
    """The environment that preloads faults.c."""
    from support import ROOT, execute
    library = tmp_path_factory.mktemp("faults") / "faults.so"
    execute(["cc", "-shared", "-fPIC", "-o", library, ROOT / "tests/faults.c"])
    return {"LD_PRELOAD": str(library), "ASAN_OPTIONS": "verify_asan_link_order=0"}


def pytest_configure(config):
    """Gives each worker of pytest-xdist its own cores. Ranks that wait for each other give way at
    every spike, and would lose a whole time slice each time to another worker's test."""
    if hasattr(config, "workerinput"):
        cores = sorted(os.sched_getaffinity(0))
        shares = min(config.workerinput["workercount"], len(cores))
        share = int(config.workerinput["workerid"].removeprefix("gw")) % shares
        os.sched_setaffinity(0, cores[share::shares])


def pytest_collection_modifyitems(items):
    places = {f"test_{name}.py": place for place, name in enumerate(LONGEST)}
    items.sort(key=lambda item: places.get(item.path.name, len(places)))


def pytest_unconfigure(config):
    if hasattr(config, "workerinput"):
        return
    stats = config.pluginmanager.get_plugin("terminalreporter").stats
    passed, failed, errors, skipped = (len(stats.get(kind, []))
                                       for kind in ("passed", "failed", "error", "skipped"))
    rest = f", {skipped} skipped" if skipped else ""
    print(f"{passed} passed, {failed + errors} failed{rest}")
