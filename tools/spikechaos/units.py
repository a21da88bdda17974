"""From quantities with units to the plain numbers that keys and columns stand for.

The libraries are known by their methods, so none of them has to be installed.
"""

import datetime
import re
import sys
from typing import Any, Mapping

import numpy as np
import pandas as pd
import scipy.sparse

from .files import Array, InputError

CLOCK_KEYS = {"checkpoint.every", "checkpoint.warning"}  # a bare number there counts minutes
ma: Any = np.ma  # older versions of numpy give it no types


def _unit_of(name: str) -> str:
    """Empty for a pure number."""
    if found := re.search(r"[_ (]+(ms|s|hz)\)?$", name, re.I):
        return found[1].lower().replace("hz", "Hz")
    return "ms" if name.lower() in ("delay", "delays") else "s" * (name in CLOCK_KEYS)


def _is_brians(value: Any) -> bool:
    return any(kind.__module__.startswith("brian2.") for kind in type(value).__mro__)


def _is_time(value: Any) -> bool:
    return (isinstance(value, datetime.timedelta)
            or getattr(getattr(value, "dtype", None), "kind", "") == "m")


def _has_units(value: Any) -> bool:
    return (_is_time(value) or _is_brians(value)
            or any(getattr(value, name, None) is not None for name in ("units", "unit")))


def _magnitude(value: Any, unit: str) -> Any:
    """Raises what the library does if the dimensions differ."""
    if _is_time(value):
        span = pd.Timedelta(value) if isinstance(value, datetime.timedelta) else value
        if unit not in ("s", "ms"):
            raise ValueError("it is a time")
        return span / np.timedelta64(1, "s") * (1000 if unit == "ms" else 1)
    if _is_brians(value):
        brian2 = sys.modules["brian2"]
        value = value if isinstance(value, np.ndarray) else value[:]  # a variable of a group
        ratio = value / {"": 1, "s": brian2.second, "ms": brian2.ms, "Hz": brian2.Hz}[unit]
        if not brian2.is_dimensionless(ratio):
            raise ValueError(f"it has the dimensions {brian2.get_dimensions(value)}")
        return ratio
    if hasattr(value, "to_value"):  # astropy, unyt
        return value.to_value(unit)
    if hasattr(value, "rescale"):  # quantities
        return value.rescale(unit or "dimensionless").magnitude
    converted = value.to(unit)  # pint, or a column of astropy's
    return converted.magnitude if hasattr(converted, "magnitude") else converted.value


def _rounded(values: Array) -> Any:
    """Takes off what the conversion has added to the last bits of a short number."""
    with np.errstate(all="ignore"):
        scale = 10 ** (11 - np.floor(np.log10(abs(values))))
        short = np.rint(values * scale) / scale
        return np.where(abs(short - values) <= 4 * np.spacing(abs(values)), short, values)[()]


def _converted(value: Any, name: str, unit: str) -> Any:
    try:
        magnitude = _magnitude(value, unit)
        return _rounded(np.asarray(magnitude, float)), getattr(magnitude, "mask", False)
    except Exception as error:  # each library has errors of its own
        raise InputError(
            f"{name}: this {type(value).__name__} " + (
                f"cannot be converted to {unit}" if unit else
                "has a unit, but must be a pure number. Weights, voltages and currents are in "
                "units of the distance from rest to threshold, or in those of their model file")
            + f" ({error})") from error


def _column(column: pd.Series, name: str, unit: str) -> pd.Series:
    if column.dtype == object:
        kinds = dict(zip(map(type, column), column))
        if not any(map(_has_units, kinds.values())):
            return column
    elif not (_is_time(column) or hasattr(column.dtype, "units")):
        return column
    return pd.Series([plain(cell, name, unit) for cell in column], column.index, name=column.name)


def plain(value: Any, name: str, unit: str | None = None) -> Any:
    """`value` in the unit of the key or column `name`. What has a mask becomes a masked array of
    numpy's, if anything in it is masked."""
    if type(value) in (int, float, str) or scipy.sparse.issparse(value):
        return value
    unit = _unit_of(name) if unit is None else unit
    if isinstance(value, pd.DataFrame):
        frame = value.copy(deep=False)
        for place, (label, column) in enumerate(value.items()):
            own = (name, unit) if unit else (str(label), _unit_of(str(label)))
            if (converted := _column(column, *own)) is not column:
                frame.isetitem(place, converted)
        return frame
    if isinstance(value, pd.Series):
        return _column(value, name, unit)
    if isinstance(value, Mapping):
        return {label: plain(item, name, unit) for label, item in value.items()}
    if isinstance(value, (list, tuple)):
        items = [plain(item, name, unit) for item in value]
        return ma.stack(items) if any(map(ma.is_masked, items)) else items
    mask = getattr(value, "mask", False)
    if isinstance(value, ma.MaskedArray) and not hasattr(value, "to"):
        value = value.data
    if _has_units(value):
        value, inner = _converted(value, name, unit)
        mask = np.logical_or(mask, inner)
        if name in CLOCK_KEYS and np.ndim(value) == 0:
            return np.format_float_positional(value) + "s"
    elif isinstance(value, np.ndarray) and value.dtype == object and value.ndim:
        value = ma.asarray(plain(value.tolist(), name, unit))
        mask = np.logical_or(mask, value.mask)
        value = value.data
    if isinstance(mask, (np.ndarray, np.bool_)) and mask.any():
        return ma.masked_array(np.asarray(value), mask)
    return value[()] if isinstance(value, np.ndarray) and not value.ndim else value
