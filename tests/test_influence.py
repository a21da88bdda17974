"""Which neurons and spikes steer a network: influence, and perturb's aimed twins."""

import heapq

import numpy as np
import pandas as pd
import pytest

import spikechaos
from spikechaos.plots.command import pictures
from support import (ENVIRONMENT, INHIBITORY, INPUTS, PROGRAM, SMALL, call, contents, experiment,
                     rows_of, run, the_error, write_table)

RAPIDNESS, TAU, CURRENT, DURATION = 3, 0.01, 0.6, 0.15
BEND = (RAPIDNESS + 1) / (2 * RAPIDNESS)
TOP, TURN = np.pi / 2 / RAPIDNESS, np.pi / 2 + np.pi / 2 / RAPIDNESS


def angle_of(voltage, current):
    x = voltage * np.sqrt(BEND / current)
    k = np.where(x > 0, RAPIDNESS, 1)
    return np.arctan(k * x) / k


def voltage_of(angle, current):
    k = np.where(angle > 0, RAPIDNESS, 1)
    return np.tan(k * angle) / k * np.sqrt(current / BEND)


class Thetas:
    """Ten rapid theta neurons, as an input and as a simulation that has no Jacobian."""

    def __init__(self, folder, delayed, driven):
        random = np.random.default_rng(3)
        self.phases = random.uniform(-3, 3, 10)
        self.edges = [(j, i, random.uniform(-0.6, 0.25), delayed * random.integers(5, 90) / 10)
                      for j in range(10) for i in range(10) if i != j and random.random() < 0.5]
        self.pulses = sorted((random.uniform(0, 150), random.integers(10), random.normal(0, 0.3))
                             for _ in range(25 * driven))
        self.steps = [(20.5, 1, 1.4), (33.3, 5, 0.2), (71.7, 7, 2.0)][:3 * driven]
        write_table(folder / "populations.csv", "name,neurons", [("A", 6), ("B", 4)])
        write_table(folder / "edges.csv", "source,target,weight,delay_ms", self.edges)
        write_table(folder / "phases.csv", "neuron,phase", enumerate(self.phases))
        write_table(folder / "pulses.csv", "time_ms,neuron,weight", self.pulses)
        write_table(folder / "steps.csv", "time_ms,neuron,current", self.steps)
        self.path = folder / "thetas.ini"
        self.path.write_text(
            "[network]\nmodel = populations\npopulations = populations.csv\nedges = edges.csv\n"
            f"[neuron]\nrapidness = {RAPIDNESS}\n[drive]\ncurrent = {CURRENT}\n"
            + "pulses = pulses.csv\nsteps = steps.csv\n" * driven
            + f"[run]\nphases = phases.csv\nwarmup_spikes = 0\nduration_s = {DURATION}\n"
            "[lyapunov]\nwarmup_spikes = 0\n")
        self.end, self.spikes = self.simulate()

    def simulate(self, size=0, pushed=None, at=0, late=None, lost=None):
        """The end in the norm, and the spikes. It pushes a neuron, or delays or loses a spike."""
        angles, currents = (self.phases / 2 / np.pi + 0.5) * TURN - np.pi / 2, np.full(10, CURRENT)
        events = sorted([(at, "push", pushed, size)] * (pushed is not None)
                        + [(ms / 1000, "pulse", *rest) for ms, *rest in self.pulses]
                        + [(ms / 1000, "step", *rest) for ms, *rest in self.steps]
                        + [(DURATION, "end", 0, 0)])
        now, spikes, flights = 0, [], []
        while True:
            speeds = np.sqrt(currents * BEND) / TAU
            waits = (TOP - angles) / speeds
            time, kind, i, value = (heapq.heappop(events) if events[0][0] <= now + waits.min()
                                    else (now + waits.min(), "spike", waits.argmin(), 0))
            angles, now = angles + speeds * (time - now), time
            voltages = voltage_of(angles, currents)
            if kind == "end":
                return np.r_[2 * np.pi * angle_of(voltages, CURRENT) / TURN, flights], spikes
            if kind == "spike":
                sent = now + size * (len(spikes) == late)
                arrivals = [(sent + ms / 1000, "pulse", target, weight * (len(spikes) != lost))
                            for source, target, weight, ms in self.edges if source == i]
                events = sorted(events + arrivals)
                flights += [sent / TAU] * bool(max(arrivals)[0] > DURATION)
                angles[i] = -np.pi / 2
                spikes.append((now, i))
                continue
            if kind == "push":
                voltages[i] = voltage_of(angle_of(voltages[i], CURRENT)
                                         + value * TURN / 2 / np.pi, CURRENT)
            currents[i] = value if kind == "step" else currents[i]
            angles[i] = angle_of(voltages[i] + value * (kind == "pulse"), currents[i])

    def response(self, size, **change):
        return np.linalg.norm(self.simulate(size, **change)[0] - self.end) / size


ENGINES = pytest.mark.parametrize(
    "delayed, driven", [(False, False), (False, True), (True, False), (True, True)],
    ids=["time form", "voltage form", "delays", "delays and input"])


@ENGINES
def test_both_tables_agree_with_twins(tmp_path, delayed, driven):
    network = Thetas(tmp_path, delayed, driven)
    spikes = network.spikes
    assert len(spikes) > 25 and (len(network.end) > 10) == (delayed and not driven)
    found = experiment("influence", network.path, "-o", tmp_path, "--probes", 10)
    neurons = np.array([network.response(1e-7, pushed=i) for i in range(10)])
    late = np.array([1e-3 * network.response(1e-9, late=s) for s in range(len(spikes))])
    np.testing.assert_allclose(found.table()["influence"], neurons, rtol=1e-4)
    table, shares = found.table("spikes"), found.table("populations")
    np.testing.assert_allclose(np.c_[table["time_ms"] / 1000, table["neuron"]], spikes, atol=1e-11)
    np.testing.assert_allclose(table["influence"], late, rtol=1e-3)
    assert shares["neuron_share"][0] == pytest.approx(neurons[:6].sum() / neurons.sum(), 1e-4)
    assert shares["spike_share"][1] == pytest.approx(late[table["neuron"] > 5].sum() / late.sum(),
                                                     1e-3)
    for name, values in (("neurons", neurons), ("spikes", late)):
        held = np.cumsum(np.sort(values)[::-1])
        assert found[f"{name}_with_half"] == 1 + np.searchsorted(held, held[-1] / 2)
    assert (found["most_influential"], found["relative_error"]) == (neurons.argmax(), 0)


@pytest.mark.slow
@ENGINES
def test_perturb_takes_a_neuron_and_a_time(tmp_path, delayed, driven):
    network = Thetas(tmp_path, delayed, driven)
    aim = ["perturb", network.path, "-o", tmp_path, "--fresh", "--trials", 1, "--samples", 15,
           "--neuron", 4, "--at-ms", 42.3]
    found = experiment(*aim)
    assert 41 < found["at_ms"] <= 42.3 and (delayed or found["at_ms"] == pytest.approx(42.3))
    distances = found.array("distances")[0]
    assert not distances[:5].any() and distances[5:].all()
    assert found["first_distance"] == pytest.approx(1e-8, rel=1e-4)
    growth = network.response(1e-7, pushed=4, at=found["at_ms"] / 1000)
    assert found["last_distance"] == pytest.approx(1e-8 * growth, rel=1e-3)
    assert found["divergence_rate"] == pytest.approx(
        np.log(growth) / (DURATION - found["at_ms"] / 1000), abs=0.02)

    end, spikes = network.end, network.spikes
    lost = next(s for s, (time, neuron) in enumerate(spikes) if neuron == 4 and time > 0.0423)
    phases = (network.simulate(lost=lost)[0][:10] - end[:10] + np.pi) % (2 * np.pi) - np.pi
    found = experiment(*aim, "--kind", "spike")
    assert not found.array("distances")[0][:1 + int(100 * spikes[lost][0])].any()
    assert found["last_distance"] >= np.linalg.norm(phases) * (1 - 1e-9)
    assert delayed or found["last_distance"] == pytest.approx(np.linalg.norm(phases))


LEAKY = {"neuron.tau_syn_ms": 2, "neuron.refractory_ms": 2, "run.duration_s": 0.1}
POISSON = {"drive.poisson_hz": 500, "drive.poisson_weight": 0.05, "drive.current": -0.05}
NETWORKS = {
    "time form": (INHIBITORY, {**SMALL, "run.duration_s": 0.1}),
    "at rest": (INHIBITORY, {**SMALL, **POISSON, "run.warmup_spikes": 1, "run.duration_s": 0.2}),
    "leaky": (INPUTS / "fluxtubes-lif.ini", LEAKY),
    "leaky with delays": (INPUTS / "fluxtubes-lif.ini",
                          {**LEAKY, "network.delay_ms": 2, "network.delay_sd": 0.5}),
}


@pytest.mark.slow
@pytest.mark.parametrize("name", NETWORKS)
def test_it_follows_a_runs_spikes_on_any_grid(tmp_path, name):
    source, settings = NETWORKS[name]
    times, neurons = run(source, tmp_path, {**settings, "run.record_spikes": "yes",
                                            "lyapunov.exponents": 1}).spikes
    alone, shared = (experiment("influence", source, "-o", tmp_path / grid, "--grid", grid,
                                "--probes", 6, ranks=ranks, settings=settings)
                     for grid, ranks in (("1x1", 1), ("2x2", 4)))
    table = alone.table("spikes")
    np.testing.assert_array_equal(table["neuron"], neurons)
    np.testing.assert_allclose(table["time_ms"], 1000 * times, rtol=1e-13)
    for part in ("", "spikes"):
        np.testing.assert_allclose(shared.table(part)["influence"], alone.table(part)["influence"],
                                   rtol=1e-7)
    exact = experiment("influence", source, "-o", tmp_path, "--probes", 10**6, settings=settings)
    twins = experiment("perturb", source, "-o", tmp_path, "--neuron", exact["most_influential"],
                       "--trials", 1, "--samples", 1, "--size", 1e-9, settings=settings)
    assert twins["last_distance"] == pytest.approx(1e-9 * exact.table()["influence"].max(), 2e-3)


@pytest.mark.slow
@pytest.mark.parametrize("duration", [0.02, 0.2])
def test_64_probes_find_the_first_ten_of_1000(tmp_path, duration):
    settings = {**SMALL, "network.neurons": 1000, "run.duration_s": duration}
    found, exact = (experiment("influence", INHIBITORY, "-o", tmp_path / str(probes), "--probes",
                               probes, settings=settings) for probes in (64, 1000))
    rough, true = found.table()["influence"], exact.table()["influence"]
    assert set(np.argsort(rough)[-10:]) <= set(np.argsort(true)[-20:])
    assert np.sqrt(np.mean((rough / true - 1)**2)) < 2 * found["relative_error"] < 0.2


@pytest.mark.slow
def test_growth_past_the_range_of_a_double(tmp_path):
    """The first vector of the identity basis is a change of neuron 0."""
    settings = {**SMALL, "network.neurons": 64, "run.duration_s": 30,
                "lyapunov.warmup_spikes": 0, "lyapunov.basis": "identity", "lyapunov.exponents": 1}
    decades = 30 * run(INHIBITORY, tmp_path, settings)["lambda_max"] / np.log(10)
    found = experiment("influence", INHIBITORY, "-o", tmp_path, settings=settings)
    assert 308 < found.table()["log10_influence"][0] == pytest.approx(decades, rel=1e-9)
    first, *_, last = rows_of(tmp_path / "influence-spikes.csv")
    assert first["influence"] == "" and float(first["log10_influence"]) > 308
    assert float(last["influence"]) == pytest.approx(10**float(last["log10_influence"]))


def test_a_network_at_rest_forgets_at_its_own_rate(tmp_path):
    """The phase's slope is the same at both ends, so the voltage's decay is all that is left."""
    found = experiment("influence", INHIBITORY, "-o", tmp_path, "--probes", 200, settings={
        **SMALL, "drive.current": -0.5, "run.duration_s": 10})
    assert found["spikes"] == 0 and not rows_of(tmp_path / "influence-spikes.csv")
    np.testing.assert_allclose(found.table()["log10_influence"],
                               -10 * 2 * np.sqrt(0.5 * 0.55) / 0.01 / np.log(10), rtol=1e-9)


@pytest.mark.slow
@pytest.mark.parametrize("arguments, settings, words", [
    (["influence", "--probes", 10**6], {"network.neurons": 10**6}, "Use fewer --probes"),
    (["influence"], {"network.neurons": 10**6, "run.duration_s": 1e9}, "to go back through 1e+09"),
    (["influence", "--grid", "3x1"], {}, "needs 3 ranks"),
    (["perturb", "--neuron", 200], {}, "--neuron: "),
    (["perturb", "--at-ms", 1000], {}, "before the end"),
    (["perturb", "--neuron", 3, "--kind", "spike", "--trials", 2], {"drive.current": -1},
     "3 sends no pulse"),
], ids=lambda value: value if isinstance(value, str) else "")
def test_refusals(tmp_path, arguments, settings, words):
    result = call(*arguments, INHIBITORY, "-o", tmp_path, settings={**SMALL, **settings}, ranks=2,
                  code=2)
    assert words in the_error(result) and not list(tmp_path.iterdir())


def test_a_failure_leaves_the_earlier_files(tmp_path):
    arguments = ["influence", INHIBITORY, "-o", tmp_path, "--fresh"]
    call(*arguments, settings={**SMALL, "run.duration_s": 0.1})
    before = contents(tmp_path)
    (tmp_path / "influence.json.tmp").mkdir()
    assert "cannot write" in the_error(call(*arguments, settings=SMALL, code=1))
    (tmp_path / "influence.json.tmp").rmdir()
    assert contents(tmp_path) == before


@pytest.mark.slow
def test_from_python_to_a_picture(tmp_path, monkeypatch):
    monkeypatch.setattr("os.environ", {**ENVIRONMENT, "SPIKECHAOS": str(PROGRAM)})
    names = [f"cell, {k}" for k in range(12)]
    pairs = np.argwhere((np.random.default_rng(1).random((12, 12)) < 0.5) & ~np.eye(12, dtype=bool))
    edges = pd.DataFrame({"source": [names[j] for j in pairs[:, 0]],
                          "target": [names[i] for i in pairs[:, 1]], "weight": -0.3})
    keys = {"rapidness": 3, "current": 0.5, "duration_s": 0.2, "progress": False}
    found = spikechaos.influence(edges, tmp_path, **keys)
    neurons, spikes = found.tables["table"], found.tables["spikes"]
    assert sorted(neurons["neuron"]) == sorted(names)
    assert ([row["neuron"] for row in rows_of(tmp_path / "influence-spikes.csv")]
            == list(neurons["neuron"][spikes["neuron_index"].astype(int)]))
    twins = spikechaos.perturb(edges, tmp_path, neuron=found.summary["most_influential"], at_ms=0,
                               trials=1, **keys)
    assert twins.summary["last_distance"] == pytest.approx(1e-8 * neurons["influence"].max(), 1e-4)
    shares, _, raster = dict(pictures(tmp_path))["influence"].axes
    time, _ = raster.collections[0].get_offsets()[-1]
    assert time == spikes["time_ms"][spikes["influence"].argmax()]
    assert shares.patches[0].get_width() == pytest.approx(100)
