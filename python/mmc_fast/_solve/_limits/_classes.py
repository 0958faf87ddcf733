"""The stationary distributions of all closed classes of a graph at once."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import scipy.sparse as sp

from ..._model._network import Multiplex
from ..._support._checks import Floats
from ._graph import Indices, Matrix, row_sums, totals

# Classes up to this size are eliminated together, as one chain.
_SMALL = 500
# Below this, a number may have lost digits to underflow.
FAINT = 1e-290


@dataclass
class ClassSolver:
    """Solves for visits, and keeps account of the work and of the rounding.

    Elimination and aggregation give each entry to a relative accuracy. Krylov iteration bounds
    only the sum of the errors, which is not enough if a rare state matters; `entrywise` avoids it.
    """

    tol: float
    entrywise: bool = False
    matvecs: int = 0
    rounding: float = 0.0
    iterated: bool = False

    def visits(
        self, rates: Matrix, classes: Indices, known: Floats | None = None
    ) -> tuple[Floats, Floats]:
        """Each vertex's share of the jumps in its class, and each class's error from iteration.

        A transient vertex gets 1. `known` is a multiple of the answer, where it is not NaN.
        """
        members = np.flatnonzero(classes >= 0)
        members = members[np.argsort(classes[members], kind="stable")]
        labels, visits = classes[members], np.ones(len(classes))
        sizes = np.bincount(labels)
        unsolved, errors = sizes > 1, np.zeros(len(sizes))
        if known is not None:
            usable = unsolved & (totals(labels, known[members]) > FAINT)
            visits[members] = np.where(usable[labels], known[members], 1.0)
            unsolved &= ~usable
        small = unsolved & (sizes <= _SMALL)
        if small.sum() > 1:
            chosen = members[small[labels]]
            visits[chosen] = self._together(rates[chosen][:, chosen], sizes[small])
            unsolved &= ~(small & (totals(labels, visits[members]) > 1e-30))
        stops = np.cumsum(sizes)
        for label in np.flatnonzero(unsolved):
            chosen = members[stops[label] - sizes[label] : stops[label]]
            block = rates if len(chosen) == len(classes) else rates[chosen][:, chosen]
            visits[chosen], errors[label] = self._solve(block, "auto")
        visits[members] /= totals(labels, visits[members])[labels]
        return visits, errors

    def _together(self, blocks: Matrix, sizes: Indices) -> Floats:
        """Strings the classes on a path. No net flow crosses a bridge, so none is disturbed."""
        firsts, leaving = np.cumsum(sizes) - sizes, row_sums(blocks)
        ends = (np.r_[firsts[:-1], firsts[1:]], np.r_[firsts[1:], firsts[:-1]])
        joined = blocks + sp.csr_array((leaving[ends[0]], ends), shape=blocks.shape)
        visits: Floats = self._solve(joined, "direct")[0] * (leaving / row_sums(joined))
        return visits

    def _solve(self, rates: Matrix, method: str) -> tuple[Floats, float]:
        core = Multiplex([rates]).chain()._core
        visits, error, _, used, matvecs = core.stationary(0.5, method, self.tol)
        self.matvecs += matvecs
        if used == "krylov" and self.entrywise:
            visits, error, _, used, matvecs = core.stationary(0.5, "multilevel", self.tol)
            self.matvecs += matvecs
        if used == "krylov":
            self.iterated = True
            return visits, error
        self.rounding += error
        return visits, 0.0
