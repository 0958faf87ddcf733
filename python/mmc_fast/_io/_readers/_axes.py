"""Which axes of an array are its nodes, layers and subjects."""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy.sparse import coo_array, issparse

from ..._support._errors import InputError
from ..._support._messages import Advice, Message, Remedy
from ..._support._refusals import refusal
from .._options import Options
from .._reading import AS_COHORT
from ._matrices import layers_if_supra


def arrange(array: Any, place: str, options: Options, *, cohort: bool) -> Any:
    """A view with the axes (subject, layer, node, node). A supra-adjacency is a single layer."""
    axes = options.axes or _infer_axes(array, place, options.n_layers, cohort)
    if len(axes) != array.ndim:
        fault = f" does not fit the shape {array.shape}"
        raise InputError(Message(f"{place}: ", Remedy("axes", axes), fault))
    if issparse(array):
        return _sparse_grid(array, axes)
    for missing in "ls":
        if missing not in axes:
            array, axes = array[np.newaxis], missing + axes
    return array.transpose(axes.index("s"), axes.index("l"), axes.index("n"), axes.rindex("n"))


def _sparse_grid(array: Any, axes: str) -> list[list[coo_array]]:
    """SciPy cannot take views of sparse arrays with more than two axes."""
    array, ends = array.tocoo(), (axes.index("n"), axes.rindex("n"))
    where = dict(zip(axes, array.coords, strict=True))
    count = dict(zip(axes, array.shape, strict=True))

    def matrix(subject: int, layer: int) -> coo_array:
        own = (where.get("s", 0) == subject) & (where.get("l", 0) == layer)
        rows, columns = (array.coords[axis][own] for axis in ends)
        shape = array.shape[ends[0]], array.shape[ends[1]]
        return coo_array((array.data[own], (rows, columns)), shape=shape)

    layers = range(count.get("l", 1))
    return [[matrix(subject, k) for k in layers] for subject in range(count.get("s", 1))]


def _infer_axes(array: Any, place: str, n_layers: int | None, cohort: bool) -> str:
    shape = array.shape
    if array.ndim == 2:
        return "nn"
    candidates = ("lnn", "nnl", "snn", "nns", "slnn", "lsnn", "nnls", "nnsl", "snnl", "lnns")
    fitting = [axes for axes in candidates if _fits(axes, shape, n_layers)]
    if not fitting:
        with_layers = () if n_layers is None else (" with ", Remedy("n_layers", n_layers))
        raise refusal(
            Message(f"{place}: the shape {shape} is not a stack of square matrices", *with_layers),
            (Remedy("axes"), " if the node axes are not side by side"),
        )
    if array.ndim == 3:
        # Where both readings fit, what the caller asked for decides between them.
        fitting = [axes for axes in fitting if ("s" in axes) == cohort] or fitting
    if len(fitting) > 1:
        raise refusal(
            f"{place}: the shape {shape} can be read in several ways (n node, l layer, s subject)",
            *([Remedy("n_layers")] if array.ndim == 4 and n_layers is None else []),
            *(Remedy("axes", axes) for axes in fitting[:4]),
        )
    if array.ndim == 3 and n_layers is None and not issparse(array):
        _refuse_supra_stack(array, fitting[0], place)
    return fitting[0]


def _fits(axes: str, shape: tuple[int, ...], n_layers: int | None) -> bool:
    if len(axes) != len(shape):
        return False
    size, other = shape[axes.index("n")], shape[axes.rindex("n")]
    if "l" in axes:
        return size == other and n_layers in (None, shape[axes.index("l")])
    return size == other and n_layers is not None and size % n_layers == 0


def _refuse_supra_stack(array: Any, axes: str, place: str) -> None:
    """Subjects' supra-adjacencies have the same shape as one network's layers."""
    matrices = np.moveaxis(array, axes.index("l"), 0)
    n_layers = layers_if_supra(matrices[0]) if len(matrices) else None
    if n_layers is not None and n_layers == layers_if_supra(matrices[-1]):
        count = Remedy("n_layers", n_layers)
        raise InputError(
            Message(
                f"{place}: the {len(matrices)} matrices look like supra-adjacencies, one a subject",
                Advice("; read them as a cohort with ", Message(count, " in ", AS_COHORT)),
                Advice("; for one of them pass ", Message(count, " and ", Remedy("subject"))),
                Advice("; if they are layers, pass ", Remedy("axes", axes)),
            )
        )
