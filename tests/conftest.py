"""The SLURM that tests share, and one line of totals at the end of their output."""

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


def pytest_unconfigure(config):
    stats = config.pluginmanager.get_plugin("terminalreporter").stats
    passed, failed, errors, skipped = (len(stats.get(kind, []))
                                       for kind in ("passed", "failed", "error", "skipped"))
    rest = f", {skipped} skipped" if skipped else ""
    print(f"{passed} passed, {failed + errors} failed{rest}")
