"""The variables of a MAT-file: through scipy up to version 7, and through h5py for 7.3.

Both give numbers as arrays or sparse matrices, a line of text as a str, a cell array as an array of
objects, a struct as a dict, and an object of a class as OPAQUE. The fields of an array of structs
are cell arrays.
"""

import warnings
from pathlib import Path
from typing import Any, Callable, Iterable

import h5py
import numpy as np
import scipy.io
import scipy.sparse

from ..files import Array
from .text import opened

OPAQUE = object()


def _cells(array: Array, convert: Callable[[Any], Any]) -> Array:
    cells = np.empty(array.shape, object)
    for place in np.ndindex(array.shape):
        cells[place] = convert(array[place])
    return cells


def _text(lines: Iterable[str]) -> Any:
    """Several lines are a column of names."""
    found = list(map(str, lines))
    return "".join(found) if len(found) < 2 else np.array(found, object)[:, None]


def _from_scipy(value: Any) -> Any:
    if scipy.sparse.issparse(value):
        return value
    if type(value) is not np.ndarray:
        return OPAQUE
    if value.dtype.names:
        fields = {name: _cells(value[name], _from_scipy) for name in value.dtype.names}
        return {name: cells.flat[0] if value.size == 1 else cells for name, cells in fields.items()}
    if value.dtype == object:
        return _cells(value, _from_scipy)
    if value.dtype.kind == "U":
        return _text(value.ravel())
    return value.astype(value.dtype.newbyteorder("="), copy=False)


def _from_hdf5(item: Any) -> Any:
    """MATLAB lays an array out by columns, so HDF5 has its transpose."""
    kind = np.asarray(item.attrs.get("MATLAB_class", "")).astype(str).item()
    if "MATLAB_sparse" in item.attrs:
        starts = item["jc"][()].astype(np.int64)
        entries = [item[name][:starts[-1]] if name in item else [] for name in ("data", "ir")]
        return scipy.sparse.csc_matrix((*entries, starts),
                                       (int(item.attrs["MATLAB_sparse"]), len(starts) - 1))
    if item.attrs.get("MATLAB_object_decode", 0):
        return OPAQUE
    if isinstance(item, h5py.Group):
        return {name: _from_hdf5(field) for name, field in item.items() if name[0] != "#"}
    if item.attrs.get("MATLAB_empty", 0):
        return "" if kind == "char" else np.empty((0, 0))
    values = item[()].T
    if h5py.check_ref_dtype(item.dtype):
        return _cells(values, lambda reference: _from_hdf5(item.file[reference]))
    if kind == "char":
        return _text(row.astype("<u2").tobytes().decode("utf-16-le") for row in values)
    return values["real"] + 1j * values["imag"] if values.dtype.names else values


def variables(path: Path) -> dict[str, Any]:
    with opened(path, "rb") as file:
        if scipy.io.matlab.matfile_version(file)[0] == 2:
            with h5py.File(file, "r") as store:
                return dict(_from_hdf5(store))
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # older versions of scipy call every object 'None'
            stored = scipy.io.loadmat(file)
    return {value["s0"][0].decode() if name == "None" and isinstance(
        value, scipy.io.matlab.MatlabOpaque) else name: _from_scipy(value)
        for name, value in stored.items() if not name.startswith("__")}
