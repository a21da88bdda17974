"""From SI to units that fit together: ms, mV, pA, nS, pF, um and mM."""

from typing import Any

import brian2
import numpy as np
from brian2.units.fundamentalunits import DIMENSIONLESS, get_dimensions

from ..files import Array

# Our unit of each of SI's base quantities, as a power of ten. Those of mass and of amount are the
# ones that give mV and mM.
POWERS = {"m": -6, "kg": -12, "s": -3, "A": -12, "K": 0, "mol": -18, "cd": 0}
DIGITS = 15
NAMED = {"ms": brian2.second, "mV": brian2.volt, "pA": brian2.amp, "nS": brian2.siemens,
         "pF": brian2.farad, "Gohm": brian2.ohm, "mM": brian2.mmolar, "um": brian2.metre,
         "um^2": brian2.metre ** 2}
DIVISORS = {"": 1, "/ms": brian2.second, "/um^2": brian2.metre ** 2, "/mV": brian2.volt}


def tidy(values: Any) -> Array:
    """Without the last digits, in which 0.1 mV differs from 0.0001 V."""
    values = np.asarray(values, float)
    with np.errstate(all="ignore"):
        places = DIGITS - 1 - np.floor(np.log10(np.abs(values)))
        power = 10.0 ** np.where((places >= 0) & (places <= 22), places, np.nan)
        return np.where(np.isnan(power), values, np.rint(values * power) / power) + 0.0


def converted(values: Any, dimensions: Any) -> Array:
    """`values` are plain numbers in SI."""
    power = sum(own * dimensions.get_dimension(base) for base, own in POWERS.items())
    return tidy(np.asarray(values, float) * 10.0 ** -power)


def in_ms(seconds: Any) -> Array:
    return converted(seconds, brian2.second.dim)


def condensed(values: Any) -> Array:
    """One number in place of many equal ones."""
    array = np.asarray(values, float)
    return np.asarray(array.flat[0]) if array.size and (array == array.flat[0]).all() else array


def unit_name(dimensions: Any) -> str:
    """Empty for a plain number, and for a rare unit."""
    for ending, divisor in DIVISORS.items() if dimensions not in (None, DIMENSIONLESS) else ():
        for name, unit in {"1": 1, **NAMED}.items():
            if get_dimensions(unit / divisor) == dimensions:
                return name + ending
    return ""
