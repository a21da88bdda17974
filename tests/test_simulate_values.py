"""Python's values with units or masks, and arrays beside an input's own table of cells."""

import datetime

import numpy as np
import pandas as pd
import pytest
import scipy.sparse

import spikechaos
from test_simulate import environment  # noqa: F401

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")

W = -0.1 * (1 - np.eye(3))
D = np.arange(11, 20).reshape(3, 3) / 10
KEYS = {"rapidness": 1, "current": 0.3, "duration_s": 0.5, "run__warmup_spikes": 2, "exponents": 0}


def digest(network, **keys):
    return spikechaos.simulate(network, **{**KEYS, **keys}).summary["spike_digest"]


@pytest.fixture(scope="module", params=["brian2", "quantities", "pint", "astropy.units", "unyt"])
def units(request):
    """A library's second, millisecond, kilohertz and millivolt."""
    library = pytest.importorskip(request.param)
    if request.param == "pint":
        library = library.UnitRegistry()
    return [getattr(library, "second" if name == "s" and request.param == "brian2" else name)
            for name in ("s", "ms", "kHz", "mV")]


def test_units_are_converted(units):
    s, ms, khz, _ = units
    assert digest(W, delay_ms=D / 1000 * s, tau_ms=np.array([9., 10, 11]) * ms, duration_s=400 * ms,
                  poisson_hz={"all": 0.2 * khz}, poisson_weight=0.1, every=60 * s) == digest(
        W, delay_ms=D, tau_ms=[9, 10, 11], duration_s=0.4, poisson_hz=200, poisson_weight=0.1)


def test_units_in_sweeps_and_tables(units):
    s, ms, *_ = units

    def found(times, taus, delay, whole):
        pulses = pd.DataFrame({"time_ms": times, "neuron": [0, 1], "weight": 0.5})
        return spikechaos.sweep(W, vary={"tau_ms": taus}, pulses=pulses, **KEYS, conditions={
            "one": {"delay_ms": delay}, "each": {"delay_ms": whole}}).runs

    times = np.empty(2, object)
    times[0], times[1] = 0.1 * s, 200 * ms
    pd.testing.assert_frame_equal(*(runs[["directory", "spike_digest"]] for runs in (
        found(times, np.array([0.007, 0.011]) * s, 1.1 * ms, [[d * ms for d in row] for row in D]),
        found([100, 200], [7.0, 11.0], 1.1, D))))


def test_other_units_are_refused(units):
    s, _, _, mv = units
    for network, keys, words in [
            (W * mv, {}, "the network: .* must be a pure number"),
            (W, {"current": [0.1 * mv] * 3}, "drive.current: .* must be a pure number"),
            (W, {"delay_ms": D * mv}, "delay_ms: .* cannot be converted to ms"),
            (W, {"rate_hz": 3 * s}, "rate_hz: .* cannot be converted to Hz")]:
        with pytest.raises(spikechaos.InputError, match=words):
            digest(network, **keys)


def test_spans_of_time_are_converted():
    edges = pd.DataFrame({"source": [0, 1], "target": [1, 0], "weight": -0.1, "delay": [1.5, 2]})
    assert digest(edges.assign(delay=pd.to_timedelta(edges["delay"], "ms")),
                  duration_s=datetime.timedelta(seconds=0.4), tau_ms=np.timedelta64(9, "ms")
                  ) == digest(edges, duration_s=0.4, tau_ms=9)


def test_what_is_masked_is_not_there():
    mask = np.tri(3, dtype=bool)
    masked, kept = np.ma.array(np.where(mask, np.nan, W), mask=mask), W * ~mask
    assert digest(masked, delay_ms=np.ma.array(D, mask=mask)) == digest(kept, delay_ms=D)
    assert digest(list(masked)) == digest(scipy.sparse.dok_matrix(kept))
    cells = pd.DataFrame({"neuron": range(3), "tau_ms": [np.nan, 20, 30]})
    assert digest(W, cells=cells, tau_ms=np.ma.array([1, 2, 5], mask=[1, 1, 0])) == digest(
        W, tau_ms=[10, 20, 5])


def test_a_masked_matrix_over_populations(tmp_path):
    (tmp_path / "a.ini").write_text("[network]\nmodel = populations\n")
    keys = {"populations": {"a": 3, "b": 3}, "weight": np.full((2, 2), -0.1)}
    assert digest(tmp_path / "a.ini", probability=np.ma.array(np.ones((2, 2)), mask=np.eye(2)),
                  **keys) == digest(tmp_path / "a.ini", probability=1 - np.eye(2), **keys)


@pytest.mark.parametrize("keys, words", [
    ({"delay_ms": np.ma.array(D, mask=np.eye(3, k=1))}, r"masked at \[0, 1\], where there is an"),
    ({"tau_ms": np.ma.masked}, "tau_ms: a value is masked"),
    ({"traces": np.ma.array([0, 1], mask=[0, 1])}, "traces: a value is masked"),
    ({"vary": {"tau_ms": np.ma.array([5, 9], mask=[0, 1])}}, "tau_ms: a value is masked"),
], ids=lambda value: value if isinstance(value, str) else "")
def test_a_mask_without_a_meaning_is_refused(keys, words):
    with pytest.raises(spikechaos.InputError, match=words):
        spikechaos.sweep(W, **{**KEYS, **keys})


@pytest.mark.parametrize("lines, keys", [
    ("[network]\nmodel = populations\n  cells = it's.csv\n  edges = edges.csv\n", {}),
    ("[ NETWORK ] ; ours\nmodel: populations\nCells: 'it''s.csv' # x\nedges = edges.csv\n", {}),
    ("network.cells = it's.csv\n[network]\nmodel = populations\nedges = edges.csv\n", {}),
    ("[network]\nmodel = populations\nedges = edges.csv\n", {"cells": "it's.csv"}),
], ids=["indented", "quoted", "no section", "as a key"])
def test_an_array_joins_the_table_of_cells(tmp_path, lines, keys):
    (tmp_path / "it's.csv").write_text("Our cells\nNeuron;Tau ms\n0;20\n1;12,500\n2;\nTotal;32,5\n")
    (tmp_path / "edges.csv").write_text("source,target,weight\n0,1,0\n")
    (tmp_path / "a.ini").write_text(lines)
    result = spikechaos.simulate(tmp_path / "a.ini", **keys,
                                 **{**KEYS, "current": np.full(3, 0.3), "duration_s": 50})
    np.testing.assert_allclose(result.rate_hz, 0.3**0.5 / np.pi / np.array([0.02, 0.0125, 0.01]),
                               atol=0.021)


def test_a_list_of_traces_names_each_neuron_exactly():
    edges = pd.DataFrame({"source": ["a", "b"], "target": ["a b", '"a"'], "weight": -0.1})
    result = spikechaos.simulate(edges, traces=["a b", '"a"'], **KEYS)
    assert set(result.traces) == {"time_ms", "neuron_a b", 'neuron_"a"'}
