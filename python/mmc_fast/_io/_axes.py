"""Which axes of an array are its nodes, layers and subjects."""

from __future__ import annotations

from typing import Any

import numpy as np

from .._support._errors import InputError
from ._matrices import layers_if_supra
from ._options import Options


def arrange(array: Any, place: str, options: Options, *, cohort: bool) -> Any:
    """A view with the axes (subject, layer, node, node). A supra-adjacency is a single layer."""
    axes = options.axes or _infer_axes(array, place, options.n_layers, cohort)
    if len(axes) != array.ndim:
        raise InputError(f'{place}: axes="{axes}" does not fit the shape {array.shape}')
    for missing in "ls":
        if missing not in axes:
            array, axes = array[np.newaxis], missing + axes
    return array.transpose(axes.index("s"), axes.index("l"), axes.index("n"), axes.rindex("n"))


def _infer_axes(array: Any, place: str, n_layers: int | None, cohort: bool) -> str:
    shape = array.shape
    if array.ndim == 2:
        return "nn"
    candidates = ("lnn", "nnl", "snn", "nns", "slnn", "lsnn", "nnls", "nnsl", "snnl", "lnns")
    fitting = [axes for axes in candidates if _fits(axes, shape, n_layers)]
    if not fitting:
        with_layers = "" if n_layers is None else f" with n_layers={n_layers}"
        raise InputError(
            f"{place}: the shape {shape} is not a stack of square matrices{with_layers}; "
            "if the node axes are not side by side, pass axes="
        )
    if array.ndim == 3:
        # Where both readings fit, what the caller asked for decides between them.
        fitting = [axes for axes in fitting if ("s" in axes) == cohort] or fitting
    if len(fitting) > 1:
        choices = " or ".join(f'axes="{axes}"' for axes in fitting[:4])
        count = "n_layers=, or " if array.ndim == 4 and n_layers is None else ""
        raise InputError(
            f"{place}: the shape {shape} can be read in several ways; pass {count}{choices} "
            "(n node, l layer, s subject)"
        )
    if array.ndim == 3 and n_layers is None:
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
        raise InputError(
            f"{place}: the {len(matrices)} matrices look like supra-adjacencies, one a subject; "
            f"read them as a cohort with n_layers={n_layers}, or one of them with subject= too. "
            f'If they are layers, pass axes="{axes}"'
        )
