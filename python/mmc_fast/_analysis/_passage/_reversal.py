"""The time-reversed chain, which steps from q to p with probability π_p P_pq / π_q.

A rarely visited state has its own row, so every entry of π is needed to a relative accuracy. Each
closed class is reversed by itself, so π need not be unique.
"""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from ... import _core
from ..._model._chain import MultiplexChain
from ..._solve._limits._classes import UNDERFLOW, ClassSolver
from ..._solve._limits._graph import closed_classes
from ..._support._errors import ConvergenceError
from ._reach import rates_at


def time_reversed(
    chain: MultiplexChain, omega: float, tol: float
) -> tuple[_core.Rates, NDArray[np.signedinteger], float]:
    """The reversed steps, each vertex's closed class or −1, and the steps' relative error.

    The vertices are the chain's states and then its relays. Holding is left out, since it does not
    change which state is reached first. A transient vertex has no steps.
    """
    rates = rates_at(chain, omega)
    classes = closed_classes(rates)
    found = ClassSolver(rates, classes).stationary(tol, entrywise=True)
    pi = found.shares
    if not pi.min() > UNDERFLOW:
        raise ConvergenceError(
            f"the backward committor needs every stationary probability, and at omega={omega!r} "
            "some are too small for a float; the forward committor is not affected"
        )
    edges = rates.tocoo()
    kept = classes[edges.row] >= 0
    sources, targets = edges.row[kept].astype(np.uint32), edges.col[kept].astype(np.uint32)
    steps = edges.data[kept] * (pi[sources] / pi[targets])
    # An error that is known only in the 1-norm may all lie in the smallest entry.
    error = found.rounding + float(found.errors.max() / pi.min())
    return _core.Rates(len(pi), len(pi), targets, sources, steps), classes, error
