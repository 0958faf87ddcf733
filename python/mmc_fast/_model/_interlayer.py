"""Interlayer matrices for all nodes, stacked as one sparse (N·I, I) matrix."""

from __future__ import annotations

from typing import Any

import numpy as np
import scipy.sparse as sp

from .._support._checks import real_array
from .._support._errors import InputError
from ._layers import checked_csr


def stacked(matrices: Any, n_nodes: int, n_layers: int, name: str) -> sp.csr_array[np.float64]:
    """A checked copy. Row n·I + i, column j is node n's weight from layer i to layer j."""
    given: Any = matrices if sp.issparse(matrices) else real_array(matrices, name)
    shape = (n_nodes * n_layers, n_layers)
    if given.shape != (shape if sp.issparse(given) else (n_nodes, n_layers, n_layers)):
        raise InputError(
            f"{name} has shape {given.shape}; give an array of shape "
            f"{(n_nodes, n_layers, n_layers)}, or a sparse matrix of shape {shape}"
        )
    if isinstance(given, np.ndarray):
        weights = sp.csr_array(given.reshape(shape).astype(np.float64))
    else:
        weights = checked_csr(given, name)
    weights.eliminate_zeros()
    valid = np.isfinite(weights.data) & (weights.data > 0)
    if not valid.all():
        entry = int(np.argmin(valid))
        node, row = divmod(int(np.searchsorted(weights.indptr, entry, "right")) - 1, n_layers)
        raise InputError(
            f"{name}{f' of node {node}' if n_nodes > 1 else ''}: row {row}, column "
            f"{weights.indices[entry]} is {weights.data[entry]}; make it finite and not negative"
        )
    return weights
