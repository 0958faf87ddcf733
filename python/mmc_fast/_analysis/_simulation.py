"""Seeded random walkers."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import scipy.sparse as sp
from numpy.typing import ArrayLike, NDArray

from .. import _core
from .._frozen import Result, expect_array
from .._model._chain import MultiplexChain, checked_chain
from .._support import _checks
from .._support._checks import Floats
from .._support._errors import InputError
from .._support._labels import Labels

if TYPE_CHECKING:
    import pandas as pd

__all__ = ["Simulation", "simulate"]

# Counts up to this are exact as floats too.
MOST_STEPS = 2**53


@dataclass(frozen=True, eq=False, repr=False)
class Simulation(Result):
    """What a set of walkers did.

    Attributes
    ----------
    omega : float
    steps : int
        The counted steps of each walker.
    walkers : int
    visits : array of int, of shape (I, N)
        How many counted steps ended in each state.
    trajectories : array of int, of shape (walkers, steps + 1), or None
        The states ``layer * N + node`` of each walker, from where its counted steps begin.
    """

    omega: float
    steps: int
    walkers: int
    visits: NDArray[np.int64]
    trajectories: NDArray[np.int32] | None
    _crossings: NDArray[np.int64]
    _labels: Labels

    @property
    def crossings(self) -> sp.csr_array[np.int64]:
        """How many counted steps went from state p to state q, jumps and holding still included."""
        sources, targets, counts = self._crossings.T
        return sp.csr_array((counts, (sources, targets)), shape=(self.visits.size,) * 2)

    @property
    def pi(self) -> Floats:
        """The share of the visits in each state, of shape (I, N): an estimate of π."""
        return self.visits / (self.steps * self.walkers)

    @property
    def net(self) -> sp.csr_array[np.float64]:
        """Crossings from p to q less those from q to p, for each step: an estimate of Δ."""
        crossings = self.crossings.astype(np.float64)
        net = sp.csr_array(crossings - crossings.T)
        net.data /= self.steps * self.walkers
        return net

    def to_frame(self) -> pd.DataFrame:
        """A row for each state: layer, node, visits and pi."""
        import pandas as pd

        counts = {"visits": self.visits.ravel(), "pi": self.pi.ravel()}
        return pd.DataFrame({**self._labels.columns(), **counts})

    def _validate(self) -> None:
        _checks.probability(self.omega, "omega")
        expect_array(self.visits, "visits", self._labels.shape, least=0)
        expect_array(self._crossings, "crossings", (len(self._crossings), 3), least=0)
        if not self.visits.sum() == self._crossings[:, 2].sum() == self.steps * self.walkers:
            raise ValueError("the counts do not add up to the number of steps")
        if self.trajectories is not None:
            expect_array(self.trajectories, "trajectories", (self.walkers, self.steps + 1), least=0)

    def __repr__(self) -> str:
        return f"<Simulation: omega={self.omega:g}, {self.walkers:,} × {self.steps:,} steps>"


def simulate(
    chain: MultiplexChain,
    omega: float,
    steps: int,
    walkers: int = 1,
    *,
    seed: int | np.random.Generator | None = 0,
    start: ArrayLike | None = None,
    burn_in: int = 0,
    keep_trajectories: bool = False,
) -> Simulation:
    """Run independent random walkers, in parallel.

    Nothing is solved, so the counts are an independent check of π and Δ, and the chain may be
    reducible. The same arguments give the same result on any number of threads.

    Parameters
    ----------
    chain : MultiplexChain
    omega : float
        The probability of an interlayer step. At 0 no walker changes layer, and at 1 none changes
        node: these are not the one-sided limits that `stationary` gives.
    steps : int
        The counted steps of each walker.
    walkers : int
    seed : int, numpy.random.Generator or None
        None gives a different result each time.
    start : int, or array of int of shape (walkers,), optional
        The state ``layer * N + node`` that the walkers set out from; by default, each draws one
        uniformly.
    burn_in : int
        Steps that each walker takes first, uncounted, to forget its start.
    keep_trajectories : bool
        Keep every state visited, which takes 4 bytes a step.
    """
    chain, omega = checked_chain(chain), _checks.probability(omega, "omega")
    steps, walkers = _checks.whole_number(steps, "steps"), _checks.whole_number(walkers, "walkers")
    burn_in = _checks.whole_number(burn_in, "burn_in", least=0)
    if (burn_in + steps) * walkers > MOST_STEPS:
        raise InputError(f"the walkers would take over {MOST_STEPS:.0e} steps in all; take fewer")
    _core.require_memory(8.0 * walkers, "starting the walkers", "use fewer")
    rng = _checks.generator(seed)
    key = int(rng.integers(2**64, dtype=np.uint64))
    if start is None:
        starts = rng.integers(chain.n_states, size=walkers, dtype=np.uint32)
    else:
        starts = _given_starts(start, walkers, chain.n_states)

    keep = bool(keep_trajectories)
    rows, states = _core.simulate(chain._core, omega, starts, (burn_in, steps), key, keep)
    crossings, visits = rows.reshape(-1, 3), np.zeros(chain._labels.shape, np.int64)
    np.add.at(visits.reshape(-1), crossings[:, 1], crossings[:, 2])
    trajectories = states.reshape(walkers, -1) if keep else None
    return Simulation(omega, steps, walkers, visits, trajectories, crossings, chain._labels)


def _given_starts(start: ArrayLike, walkers: int, n_states: int) -> NDArray[np.uint32]:
    states = _checks.real_array(start, "start")
    if states.dtype.kind not in "iu" or states.shape not in ((), (walkers,)):
        raise InputError(
            f"start is {start!r:.60}; give one state (layer * N + node) as a whole number, or one "
            f"for each of the {walkers:,} walkers"
        )
    outside = states[(states < 0) | (states >= n_states)]
    if outside.size:
        raise InputError(f"start has the state {outside[0]}; choose from 0 to {n_states - 1}")
    return np.broadcast_to(states, walkers).astype(np.uint32)
