"""π at each point of a grid, for analyses that need all of it but only one point at a time."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ..._model._chain import MultiplexChain
from ..._solve._distribution import shortfall
from ..._solve._sweep import solve_grid
from ..._support._checks import Floats
from ..._support._errors import ConvergenceError

# The distributions held at once. It is enough for 99 points on 300,000 states.
_BATCH_BYTES = 2**28


def batch_size(chain: MultiplexChain) -> int:
    return max(_BATCH_BYTES // (8 * chain.n_states), 1)


def distributions(
    chain: MultiplexChain, omegas: Floats, tol: float
) -> Iterator[tuple[float, Floats, float]]:
    """ω, π over the chain's own states, and its error. The caller warns of transient states."""
    batch = batch_size(chain)
    for first in range(0, len(omegas), batch):
        grid = omegas[first : first + batch]
        pi, errors = solve_grid(chain, grid, tol)
        if not errors.max() <= tol:
            # The points given up after a failure have an infinite error.
            worst = int(np.argmax(np.where(np.isinf(errors), 0.0, errors)))
            raise ConvergenceError(shortfall(float(grid[worst]), float(errors[worst]), tol))
        yield from zip(grid.tolist(), pi, errors.tolist(), strict=True)
