"""Ends the tests' output with one line of totals."""

import pytest

pytest.register_assert_rewrite("support")


def pytest_unconfigure(config):
    stats = config.pluginmanager.get_plugin("terminalreporter").stats
    passed, failed, errors, skipped = (len(stats.get(kind, []))
                                       for kind in ("passed", "failed", "error", "skipped"))
    rest = f", {skipped} skipped" if skipped else ""
    print(f"{passed} passed, {failed + errors} failed{rest}")
