"""The variables of ``.npy``, ``.npz`` and ``.mat`` files. Nothing is ever unpickled.

A variable is a numeric array, a sparse matrix, an array of objects (a MATLAB cell array), a list
of dictionaries (a MATLAB struct array), or None for anything else.
"""

from __future__ import annotations

from pathlib import Path
from typing import Any

import numpy as np
from scipy.sparse import csc_array, issparse, load_npz

from .._model._edges import object_array
from .._support._errors import InputError, MMCError
from .._support._optional import require
from ._text import read_bytes

_SIGNATURES = {b"\x93NUMPY": "npy", b"MATLAB 5.0 MAT": "mat", b"MATLAB 7.3 MAT": "mat"}
_HDF5 = b"\x89HDF\r\n\x1a\n"


def array_format(path: Path) -> str | None:
    """The array format that a file's first bytes declare."""
    start = read_bytes(path, 16)
    return next((name for mark, name in _SIGNATURES.items() if start.startswith(mark)), None)


def load_variables(path: Path, format: str) -> dict[str, Any]:
    """The variables of a file by name; a file of one array has the name ``""``."""
    start = read_bytes(path, 520)
    try:
        if format != "mat":
            return _load_numpy(path, start)
        if _HDF5 in (start[:8], start[512:]):
            return _load_hdf5(path)
        return _load_matlab(path)
    except (MMCError, MemoryError):
        raise
    except Exception as error:  # The loaders raise a dozen types for a damaged file.
        if "allow_pickle" in str(error):
            raise InputError(
                f"{path}: holds pickled Python objects, which could run code when loaded; "
                "save plain numeric arrays, as with numpy.save(path, numpy.stack(layers))"
            ) from None
        raise InputError(
            f"{path}: is damaged or not a .{format} file ({error}); save it again, or pass format="
        ) from error


def _load_numpy(path: Path, start: bytes) -> dict[str, Any]:
    if not start.startswith((b"\x93NUMPY", b"PK", b"\x80")):
        raise ValueError("it does not start like one")
    with path.open("rb") as file:
        content = np.load(file, allow_pickle=False)
        if isinstance(content, np.ndarray):
            return {"": content}
        if {"format", "shape", "data"} <= set(content.files):
            return {"": _checked_sparse(load_npz(path))}
        return {name: content[name] for name in content.files}


def _checked_sparse(matrix: Any) -> Any:
    # SciPy trusts stored indices, and would read outside its arrays.
    if hasattr(matrix, "check_format"):
        matrix.check_format(full_check=True)
    return matrix


def _load_matlab(path: Path) -> dict[str, Any]:
    from scipy.io import loadmat

    content = loadmat(str(path), appendmat=False)
    return {name: _from_scipy(value) for name, value in content.items() if name[:2] != "__"}


def _from_scipy(value: Any) -> Any:
    if issparse(value):
        return _checked_sparse(value)
    if not isinstance(value, np.ndarray):
        return None
    if fields := value.dtype.names:
        return [{name: _from_scipy(item[name]) for name in fields} for item in value.ravel("F")]
    if value.dtype == object:
        return object_array(map(_from_scipy, value.flat)).reshape(value.shape)
    return value


def _load_hdf5(path: Path) -> dict[str, Any]:
    h5py = require("h5py", "h5py", f"Reading {path}, a MATLAB v7.3 file,")
    with h5py.File(path, "r") as file:
        return {name: _from_hdf5(item) for name, item in file.items() if name[0] != "#"}


def _from_hdf5(item: Any) -> Any:
    kind = item.attrs.get("MATLAB_class", b"")
    kind = kind.decode() if isinstance(kind, bytes) else kind
    if "MATLAB_sparse" in item.attrs:
        starts = item["jc"][()].astype(np.int64)
        shape = int(item.attrs["MATLAB_sparse"]), len(starts) - 1
        if "data" not in item:
            return csc_array(shape)
        parts = item["data"][()], item["ir"][()].astype(np.int64), starts
        return _checked_sparse(csc_array(parts, shape=shape))
    if kind == "struct" and hasattr(item, "keys"):
        return _hdf5_structs(item)
    if hasattr(item, "keys") or kind == "char" or item.attrs.get("MATLAB_empty", 0):
        return None
    # MATLAB writes in column-major order, which HDF5 shows with the axes reversed.
    values = np.asarray(item[()]).T
    if values.dtype == object:
        return object_array(_from_hdf5(item.file[ref]) for ref in values.flat).reshape(values.shape)
    return values


def _hdf5_structs(group: Any) -> list[dict[str, Any]]:
    fields = {name: _from_hdf5(item) for name, item in group.items()}
    # In an array of structs, each field is a bare array of references, one a struct.
    if not all(
        getattr(item, "dtype", None) == np.dtype(object) and "MATLAB_class" not in item.attrs
        for item in group.values()
    ):
        return [fields]
    columns = (values.ravel("F") for values in fields.values())
    return [dict(zip(fields, row, strict=True)) for row in zip(*columns, strict=True)]
