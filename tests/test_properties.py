"""Seeded random circuits with silent, suppressed and erased neurons."""

import numpy as np
import pytest

from support import run, slow, write_table

KEYS = ("lambda_max", "lambda_max_transverse", "lambda_mean", "neutral_exponents",
        "positive_exponents", "erased_exponents", "entropy_nats_per_s", "kaplan_yorke", "rate_hz")


def random_circuit(folder, seed):
    """Returns the input, and its edges: a ring, and a few more."""
    generator = np.random.default_rng(seed)
    count, kind = int(generator.integers(5, 14)), ("theta", "lif", "erasing", "currents")[seed % 4]
    currents = generator.uniform(0.1, 0.6, count)
    silent, suppressed, pacemaker = generator.choice(count, 3, replace=False)
    currents[[silent, suppressed, pacemaker]] = (-0.5 if seed % 8 else 0.3), 0.01, 2
    pairs = {(i, (i + 1) % count) for i in range(count)}
    pairs |= {tuple(generator.choice(count, 2, replace=False)) for _ in range(count // 2)}
    pairs = sorted(pair for pair in pairs - {(pacemaker, suppressed)} if pair[1] != pacemaker)
    delay = 1.5 if kind == "erasing" else 0
    edges = [(*pair, -generator.uniform(0.05, 0.3), delay) for pair in pairs]
    edges.append((pacemaker, suppressed, -3, delay))
    write_table(folder / "cells.csv", "neuron,current", enumerate(currents))
    write_table(folder / "pulses.csv", "time_ms,neuron,weight",
                [(generator.uniform(0, 4000), pacemaker, 3 if kind == "erasing" else -0.2)])
    neuron = {"theta": "rapidness = 5", "currents": "model = lif\ntau_syn_ms = 3"}
    (folder / "in.ini").write_text(
        "[network]\nmodel = populations\ncells = cells.csv\nedges = edges.csv\n"
        f"[neuron]\n{neuron.get(kind, 'model = lif')}\n[run]\nduration_s = 4\nwarmup_spikes = 30\n"
        + ("[drive]\npulses = pulses.csv\n" if kind == "erasing" or seed % 3 == 0 else ""))
    return folder / "in.ini", edges


@pytest.mark.parametrize("seed", [*range(8), *map(slow, range(8, 24))])
def test_silent_neurons_need_no_edges_and_a_partial_spectrum_is_a_head(tmp_path, seed):
    source, edges = random_circuit(tmp_path, seed)
    write_table(tmp_path / "edges.csv", "source,target,weight,delay_ms", edges)
    whole = run(source, tmp_path / "whole")
    assert not any(words in warning for warning in whole["warnings"]
                   for words in ("cancellation", "ln det", "must be zero", "left out"))

    for count in (1, 3):
        part = run(source, tmp_path / f"first-{count}", {"lyapunov.exponents": count})
        np.testing.assert_allclose(part.dataset("spectrum/exponents"),
                                   whole.dataset("spectrum/exponents")[:count], atol=1e-4)

    silent = whole.dataset("neurons/rate_hz") == 0
    assert silent.any()
    write_table(tmp_path / "edges.csv", "source,target,weight,delay_ms",
                [edge for edge in edges if not silent[edge[0]]])
    pruned = run(source, tmp_path / "pruned")
    assert pruned["spike_digest"] == whole["spike_digest"]
    np.testing.assert_allclose(pruned.exponents, whole.exponents, atol=1e-4)
    assert [pruned[key] for key in KEYS] == pytest.approx([whole[key] for key in KEYS], abs=1e-4)
