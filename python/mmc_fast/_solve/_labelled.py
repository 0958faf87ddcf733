"""Results as xarray datasets: labelled axes, the settings that made them, and a format number.

Users keep these as NetCDF files. Within one `FORMAT`, variables and attributes may be added, but
none may be renamed or change its meaning.
"""

from __future__ import annotations

from collections.abc import Collection, Iterable, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from .._core import VERSION
from .._model._chain import MultiplexChain
from .._support._optional import require

if TYPE_CHECKING:
    import xarray as xr

FORMAT = 1
# Every dataset has these attributes. A result from an old pickle did not record them.
_SETTINGS = ("version", "coupling", "dangling", "teleport", "absent", "tol")
_DESCRIPTIONS = {
    "omega": "probability of a step between layers",
    "imbalance": "Frobenius norm of the net flow",
    "imbalance_intra": "imbalance within layers",
    "imbalance_inter": "imbalance between layers",
    "error": "estimated error",
    "lambda2": "rate of convergence",
    "entropy_production": "entropy production per step",
    "layer_mass": "stationary probability of the layer",
    "node_mass": "stationary probability of the node",
    "pi": "stationary probability",
    "peak": "largest imbalance",
    "best_omega": "omega with the largest imbalance",
}


def settings_of(chain: MultiplexChain, tol: float, order: str | None = None) -> dict[str, Any]:
    """What decides a result, besides the network and ω, as plain values."""
    walk = {"dangling": chain.dangling, "teleport": chain.teleport, "absent": chain.absent}
    return {
        "version": VERSION,
        "coupling": chain._coupling_name,
        **walk,
        "tol": tol,
        "order": order,
    }


def dataset(
    kind: str,
    variables: Mapping[str, Any],
    coordinates: Mapping[str, Any],
    settings: Mapping[str, Any] | None,
) -> xr.Dataset:
    """A dataset that owns its arrays. Variables and coordinates are (dimensions, values) pairs."""
    xarray = require("xarray", "xarray", "to_xarray()")
    given = {name: value for name, value in (settings or {}).items() if value is not None}
    attributes = {"kind": kind, "format": FORMAT, **dict.fromkeys(_SETTINGS, "unknown"), **given}

    def described(entries: Mapping[str, Any]) -> dict[str, Any]:
        return {
            name: (axes, np.array(values), _description(name))
            for name, (axes, values) in entries.items()
        }

    result: xr.Dataset = xarray.Dataset(
        described(variables),
        described(coordinates),
        {name: _attribute(value) for name, value in attributes.items()},
    )
    return result


def _description(name: str) -> dict[str, str]:
    return {"long_name": _DESCRIPTIONS[name]} if name in _DESCRIPTIONS else {}


def _attribute(value: Any) -> Any:
    """NetCDF has numbers and text, but no truth values."""
    if isinstance(value, bool):
        return int(value)
    return value if isinstance(value, float) or _is_int64(value) else _text(value)


def storable(labels: Iterable[Any]) -> NDArray[Any]:
    """Labels as an array that NetCDF can hold: numbers if they all are, and otherwise text."""
    if isinstance(labels, np.ndarray) and labels.dtype.kind in "iuf":
        return labels
    listed = list(labels)
    if all(_is_int64(label) for label in listed):
        return np.array(listed, dtype=np.int64)
    if all(
        isinstance(label, float) or (_is_int64(label) and abs(label) < 2**53) for label in listed
    ):
        return np.array(listed, dtype=np.float64)
    return np.array([_text(label) for label in listed], dtype=object)


def _is_int64(label: Any) -> bool:
    whole = isinstance(label, int | np.integer) and not isinstance(label, bool)
    return whole and abs(int(label)) < 2**63


def _text(value: Any) -> str:
    """HDF5 holds neither a null character nor the stray bytes of a file name that is not UTF-8."""
    return str(value).replace("\0", "\\x00").encode(errors="backslashreplace").decode()


def sweep_dataset(sweep: Any) -> xr.Dataset:
    """The body of `Sweep.to_xarray`."""
    variables: dict[str, Any] = {
        name: ("omega", values) for name, values in sweep._columns().items()
    }
    coordinates = {
        "omega": variables.pop("omega"),
        "layer": ("layer", storable(sweep._labels.layer_names)),
    }
    variables["layer_mass"] = (("omega", "layer"), sweep.layer_mass)
    for name, axes in (("node_mass", ("omega", "node")), ("pi", ("omega", "layer", "node"))):
        if (values := getattr(sweep, name)) is not None:
            variables[name] = (axes, values)
            coordinates["node"] = ("node", storable(sweep._labels.nodes))
    return dataset("sweep", variables, coordinates, sweep._settings)


def cohort_dataset(comparison: xr.Dataset, sweeps: Collection[Any]) -> xr.Dataset:
    """A comparison's dataset, with every column of its subjects' sweeps."""
    tables = [sweep._columns() for sweep in sweeps]
    for name in tables[0]:
        if name not in comparison.variables:
            values = np.array([table[name] for table in tables])
            comparison[name] = (("subject", "omega"), values, _description(name))
    return comparison
