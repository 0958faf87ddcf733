"""Small tools for SciPy's compressed-row matrices."""

from __future__ import annotations

import copy
from typing import TypeAlias

import numpy as np
import scipy.sparse as sp

from ._checks import Floats

Matrix: TypeAlias = "sp.csr_array[np.float64]"


def read_only_view(matrix: Matrix) -> Matrix:
    """A new matrix on the same read-only arrays, so that nothing done to it reaches a cache."""
    for array in (matrix.data, matrix.indices, matrix.indptr):
        array.setflags(write=False)
    return copy.copy(matrix)


def row_sums(matrix: Matrix) -> Floats:
    sums: Floats = matrix.sum(axis=1)
    return sums


def without_diagonal(matrix: Matrix) -> Matrix:
    return sp.csr_array(matrix - sp.diags_array(matrix.diagonal()))
