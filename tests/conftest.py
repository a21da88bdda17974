"""The SLURM, hosts and faults that tests share, and one line of totals after their output."""

import functools
import os
from pathlib import Path

import pytest

pytest.register_assert_rewrite("support")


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


@functools.cache
def is_ours(name):
    """Runs that share the folder SPIKECHAOS_CLAIMS leave each file to the first that reaches it."""
    try:
        if "SPIKECHAOS_CLAIMS" in os.environ:
            Path(os.environ["SPIKECHAOS_CLAIMS"], name).mkdir()
    except FileExistsError:
        return False
    return True


@pytest.hookimpl(tryfirst=True)
def pytest_runtest_protocol(item):
    return None if is_ours(item.path.name) else True


def pytest_unconfigure(config):
    stats = config.pluginmanager.get_plugin("terminalreporter").stats
    passed, failed, errors, skipped = (len(stats.get(kind, []))
                                       for kind in ("passed", "failed", "error", "skipped"))
    rest = f", {skipped} skipped" if skipped else ""
    print(f"{passed} passed, {failed + errors} failed{rest}")
