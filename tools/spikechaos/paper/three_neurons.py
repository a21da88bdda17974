"""The paper's three neurons at r = 1, computed without the program, as a second method.

The state is the half phase of the paper's listing, which runs from -pi/2 to pi/2 in pi tau.
"""

import numpy as np

from ..files import Array

TAU_S = 0.01
TARGETS = np.array([1, 2, 1])
SHIFT = 1e-9
SPIKES_BETWEEN_RESCALINGS = 10


def _fire(phases: Array) -> Array:
    """Advances each row to just after its next spike, and returns the times that took."""
    rows, source = np.arange(len(phases)), phases.argmax(axis=1)
    wait: Array = np.pi / 2 - phases[rows, source]
    phases += wait[:, None]
    phases[rows, TARGETS[source]] = np.arctan(np.tan(phases[rows, TARGETS[source]]) - 1)
    phases[rows, source] = -np.pi / 2
    return TAU_S * wait


def measure(trajectories: int, spikes: int, seed: int = 1) -> tuple[Array, Array]:
    """The largest exponent and the rate of each trajectory. The exponent comes from a twin that
    is kept nearby, so it shares no Jacobian with the program."""
    phases = np.tile(np.random.default_rng(seed).random((trajectories, 3)), (2, 1))
    first, twin = phases[:trajectories], phases[trajectories:]
    direction = np.tile([0, 0.6, 0.8], (trajectories, 1))
    growth, time = np.zeros(trajectories), np.zeros(trajectories)
    rounds = spikes // SPIKES_BETWEEN_RESCALINGS
    for number in range(-rounds // 10, rounds):
        twin[:] = first + SHIFT * direction
        waited = sum(_fire(phases)[:trajectories] for _ in range(SPIKES_BETWEEN_RESCALINGS))
        # Neuron 0 hears nobody, so its phase is a clock. This removes the shift in time.
        apart = (twin - first - (twin - first)[:, :1] + np.pi / 2) % np.pi - np.pi / 2
        length = np.linalg.norm(apart, axis=1)
        # Twins whose last two spikes swapped places are far apart for a moment: skip that round.
        near = (0 < length) & (length < 1e-3)
        direction[near] = apart[near] / length[near, None]
        if number >= 0:
            growth[near] += np.log(length[near] / SHIFT)
            time += waited
    return growth / time, spikes / 3 / time
