"""How a distribution, or a consensus, changes in time (the paper's Sec. II A)."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Literal

import numpy as np
from numpy.typing import ArrayLike

from .. import _core
from .._frozen import Result, expect_array
from .._model._chain import MultiplexChain, checked_chain
from .._solve._stationary import solve
from .._support import _checks
from .._support._checks import Floats
from .._support._errors import ConvergenceError, InputError, ReducibleChainError
from .._support._labels import Labels

if TYPE_CHECKING:
    import pandas as pd

__all__ = ["Trajectory", "evolve"]

_PROCESSES = ("discrete", "continuous", "consensus")
# A chain with at most this many states reaches late times by squaring its matrix.
_SMALL = 500
# The steps between two looks at whether the process has come to rest.
_LEG = 2000
# The distance from its final state, relative to the start's size, at which a process is at rest.
_AT_REST = 1e-10


@dataclass(frozen=True, eq=False, repr=False)
class Trajectory(Result):
    """The state of a process at each time, in the order given.

    Attributes
    ----------
    times : array
    values : array of shape (len(times), I, N)
    omega : float
    process : str
    """

    times: Floats
    values: Floats
    omega: float
    process: str
    _labels: Labels

    def to_frame(self) -> pd.DataFrame:
        """A row for each time and state: time, layer, node and value."""
        import pandas as pd

        rows, states = np.divmod(np.arange(self.values.size), self.values[0].size)
        labels = self._labels.columns(states)
        return pd.DataFrame({"time": self.times[rows], **labels, "value": self.values.ravel()})

    def _validate(self) -> None:
        times = _checked_times(self.times, _checks.choice(self.process, "process", _PROCESSES))
        expect_array(self.values, "values", (len(times), *self._labels.shape))

    def __repr__(self) -> str:
        return (
            f"<Trajectory: {self.process}, omega={self.omega:g}, "
            f"{len(self.times):,} times up to {self.times.max():g}>"
        )


def evolve(
    chain: MultiplexChain,
    omega: float,
    start: ArrayLike,
    times: ArrayLike,
    process: Literal["discrete", "continuous", "consensus"] = "discrete",
    *,
    max_steps: int = 1_000_000,
) -> Trajectory:
    """Run the walk, or the consensus process, from `start`.

    The cost is about one product with the chain for each unit of time, until the process is at rest
    to within 10⁻¹⁰. A chain of up to 500 states reaches any time at once.

    Parameters
    ----------
    chain : MultiplexChain
        It may have several closed classes.
    omega : float
        At 0 or 1, the chain is P(0) or P(1) itself.
    start : array of shape (I, N) or (N·I,)
        x(0). For a walk, the share or the number of walkers in each state; its sum is kept.
    times : array
        From 0 on, in any order; whole numbers for "discrete".
    process : {"discrete", "continuous", "consensus"}
        x ← x P (Eq. 2); dx/dt = −Lᵀ x, which tends to π; or dx/dt = −L x, which tends to the
        constant π · x(0).
    max_steps : int
        The time after which to give up on a large chain that is not yet at rest.

    Raises
    ------
    ConvergenceError
        If `max_steps` was passed. In its result, the times not reached are NaN.
    """
    chain, omega = checked_chain(chain), _checks.probability(omega, "omega")
    grid = _checked_times(times, _checks.choice(process, "process", _PROCESSES))
    x = _checked_start(chain, start, process)
    max_steps = _checks.whole_number(max_steps, "max_steps")
    _core.require_memory(16.0 * len(grid) * chain.n_states, "this trajectory", "give fewer times")
    run = _Process(chain, omega, process)
    by_squaring = chain.n_states <= _SMALL and grid.max() > _LEG
    values = run.by_squaring(x, grid) if by_squaring else run.by_steps(x, grid, max_steps)
    if process != "consensus":
        np.maximum(values, 0.0, out=values)
    labels = chain._labels
    result = Trajectory(grid, values.reshape(len(grid), *labels.shape), omega, process, labels)
    if np.isnan(values[np.argmax(grid)]).any():
        raise ConvergenceError(
            f"the process was not at rest by time {max_steps:,}, short of {grid.max():g}; raise "
            "max_steps, or use stationary for the long run",
            result,
        )
    return result


@dataclass
class _Process:
    chain: MultiplexChain
    omega: float
    kind: str

    def by_steps(self, x: Floats, times: Floats, max_steps: int) -> Floats:
        values, now, at_rest = np.full((len(times), len(x)), np.nan), 0.0, False
        size = np.abs(x).max() if self.kind == "consensus" else x.sum()
        for row in np.argsort(times):
            while now < times[row] and not at_rest:
                if now >= max_steps:
                    return values
                until = min(float(times[row]), now + _LEG, max_steps)
                x, now = self.advance(x, until - now), until
                at_rest = now >= _LEG and self._distance_from_rest(x, size) <= _AT_REST * size
            values[row] = x
        return values

    def by_squaring(self, x: Floats, times: Floats) -> Floats:
        """Nothing is subtracted, so even the rarest transitions keep their digits."""
        power = step = self.chain.transition_matrix(self.omega).toarray()
        if self.kind != "discrete":
            power = np.zeros_like(step)
            for weight in _poisson(1.0)[1][::-1]:
                power = power @ step + weight * np.eye(len(step))
        values, remaining = np.array([self.advance(x, time % 1) for time in times]), times // 1
        while remaining.any():
            power = power / power.sum(axis=1, keepdims=True)
            odd = remaining % 2 == 1
            values[odd] = values[odd] @ (power.T if self.kind == "consensus" else power)
            power, remaining = power @ power, remaining // 2
        return values

    def advance(self, x: Floats, duration: float) -> Floats:
        """In continuous time, the number of steps taken is a Poisson variable."""
        if self.kind == "discrete" or duration == 0:
            return self._steps(x, int(duration))
        fewest, weights = _poisson(duration)
        x = self._steps(x, fewest)
        total: Floats = weights[0] * x
        for weight in weights[1:]:
            x = self._steps(x, 1)
            total += weight * x
        return total

    def _steps(self, x: Floats, steps: int) -> Floats:
        right = self.kind == "consensus"
        return self.chain._core.multiply(self.omega, x, right=right, steps=steps) if steps else x

    def _distance_from_rest(self, x: Floats, size: float) -> float:
        """A bound on every later change, since neither distance can grow."""
        if self.kind == "consensus":
            return float(x.max() - x.min())
        if self._stationary is None:
            return math.inf
        pi, error = self._stationary
        return 2 * float(np.abs(x - size * pi).sum() + size * error)

    @cached_property
    def _stationary(self) -> tuple[Floats, float] | None:
        try:
            found = solve(self.chain, self.omega, "auto", _AT_REST / 10)
        except ReducibleChainError:
            return None
        return found.pi.ravel(), found.error


def _poisson(mean: float) -> tuple[int, Floats]:
    """The least count that matters, and the probabilities of the counts from there on."""
    mode, reach = int(mean), int(10 * math.sqrt(mean)) + 30
    below = np.cumprod(np.arange(mode, max(mode - reach, 0), -1) / mean)
    above = np.cumprod(mean / np.arange(mode + 1, mode + reach))
    below, above = below[below > 1e-20], above[above > 1e-20 * above[0]]
    weights = np.r_[below[::-1], 1.0, above]
    return mode - len(below), weights / weights.sum()


def _checked_times(times: ArrayLike, process: str) -> Floats:
    given = np.atleast_1d(_checks.real_array(times, "times"))
    grid = given.astype(np.float64)
    if grid.ndim > 1 or grid.size == 0:
        raise InputError(f"times has shape {grid.shape}; give a flat list of at least one time")
    checks = [(np.isfinite(grid) & (grid >= 0), "give finite times from 0 on")]
    if process == "discrete":
        # Past this a float cannot tell odd from even, which matters to a periodic chain.
        checks.append((grid < 2**53, "give fewer than 2**53 steps"))
        checks.append((grid == np.floor(grid), 'give whole numbers, or use process="continuous"'))
    for valid, remedy in checks:
        if not valid.all():
            index = int(np.argmin(valid))
            raise InputError(f"times[{index}] is {given[index]}; {remedy}")
    return grid


def _checked_start(chain: MultiplexChain, start: ArrayLike, process: str) -> Floats:
    array, shape = _checks.real_array(start, "start"), chain._labels.shape
    if array.shape not in (shape, (chain.n_states,)):
        raise InputError(
            f"start has shape {array.shape}; give {shape}, which is layers by nodes, or "
            f"{(chain.n_states,)}"
        )
    x, walk = array.astype(np.float64).ravel(), process != "consensus"
    valid = (x >= (0.0 if walk else -1e290)) & (x <= 1e290)
    if not valid.all():
        layer, node = divmod(int(np.argmin(valid)), chain.n_nodes)
        raise InputError(
            f"start is {x[np.argmin(valid)]} at layer {layer}, node {node}; give "
            f"{'numbers from 0' if walk else 'numbers from -1e290'} to 1e290"
        )
    return x
