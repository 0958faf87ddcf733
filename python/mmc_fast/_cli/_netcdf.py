"""``--out FILE.nc``: a command's result as a NetCDF file."""

from __future__ import annotations

import math
import shutil
import tempfile
from argparse import Namespace
from collections.abc import Callable
from pathlib import Path
from typing import IO, TYPE_CHECKING, Any

import numpy as np

from .._solve._labelled import dataset, settings_of, storable
from .._support._optional import require
from ._terminal import Columns

if TYPE_CHECKING:
    import xarray as xr

# The columns that say where a row belongs, in the order in which they become axes.
_AXES = ("omega", "mode", "layer", "node")
# The options that say where results go and how quickly, and decide no number.
_NO_SETTINGS = ("command", "out", "plot", "summary", "jobs", "scheduler", "omegas")
# The attribute "format" is the number of the file's own format.
_RENAMED = {"format": "input_format"}


def is_netcdf(path: Path | None) -> bool:
    return path is not None and path.suffix.lower() == ".nc"


def check_netcdf() -> None:
    """Fail before the work, if the file could not be written after it."""
    for module in ("xarray", "h5netcdf", "h5py"):
        require(module, module, "--out FILE.nc")


def write_netcdf(
    file: IO[bytes], args: Namespace, columns: Columns, labelled: Callable[[], xr.Dataset] | None
) -> None:
    """Write the result of `labelled`, or without one the table, with the command's options."""
    data = labelled() if labelled else _from_table(columns, args)
    options = dataset(args.command, {}, {}, _options(args)).attrs
    data.attrs.update({name: value for name, value in options.items() if name not in data.attrs})
    # Only recent releases of xarray write this format to an open file.
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "result.nc")
        data.to_netcdf(path, engine="h5netcdf")
        with open(path, "rb") as written:
            shutil.copyfileobj(written, file)


def _options(args: Namespace) -> dict[str, Any]:
    """The options that have a value, with lists of them as lines of text."""
    return {
        _RENAMED.get(name, name): "\n".join(map(str, value))
        if isinstance(value, list | tuple)
        else value
        for name, value in vars(args).items()
        if name not in _NO_SETTINGS and isinstance(value, str | int | float | Path | list | tuple)
    }


def _from_table(columns: Columns, args: Namespace) -> xr.Dataset:
    """The table on its axes, with NaN where it has no row; failing that, along an axis of rows."""
    import pandas as pd

    values = {name: _column(column) for name, column in columns.items()}
    settings = settings_of(args.chain, getattr(args, "tol", 1e-9), getattr(args, "order", None))
    # A cycle's rows are steps along a route, and an optimum's ω is the result.
    listed = "cycle" in values or "objective" in values
    axes = () if listed else tuple(name for name in _AXES if name in values)
    codes, labels = {}, {}
    for name in axes:
        codes[name], labels[name] = pd.factorize(values[name], use_na_sentinel=False)
    shape = tuple(len(labels[name]) for name in axes)
    # Nodes may share a name, and ω may repeat.
    if not axes or pd.DataFrame(codes).duplicated().any():
        rows = {name: ("row", column) for name, column in values.items()}
        return dataset(args.command, rows, {}, settings)
    variables = {}
    for name in (name for name in values if name not in axes):
        column = values[name]
        if len(column) == math.prod(shape):
            array = np.empty(shape, column.dtype)
        else:
            array = np.full(shape, "", object) if column.dtype == object else np.full(shape, np.nan)
        array[tuple(codes.values())] = column
        variables[name] = (axes, array)
    return dataset(args.command, variables, {name: (name, labels[name]) for name in axes}, settings)


def _column(values: Any) -> Any:
    if hasattr(values, "to_numpy"):
        values = values.to_numpy()
    if isinstance(values, list):
        values = [np.nan if value is None else value for value in values]
    if all(isinstance(value, bool | np.bool_) for value in values):
        return np.array(values, dtype=bool)
    return storable(values)
