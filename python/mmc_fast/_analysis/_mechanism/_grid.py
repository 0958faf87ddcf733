"""π at each point of a grid, for analyses that need all of it but only one point at a time."""

from __future__ import annotations

from collections.abc import Iterator

from ..._model._chain import MultiplexChain
from ..._solve._sweep import sweep
from ..._support._checks import Floats
from ..._support._errors import ConvergenceError, TransientStatesWarning
from ..._support._messages import message_of
from ..._support._warnings import muted

# The distributions held at once. It is enough for 99 points on 300,000 states.
_BATCH_BYTES = 2**28


def distributions(
    chain: MultiplexChain, omegas: Floats, tol: float
) -> Iterator[tuple[float, Floats, float]]:
    """ω, π over the chain's own states, and its error. The caller warns of transient states."""
    batch = max(_BATCH_BYTES // (8 * chain.n_states), 1)
    for first in range(0, len(omegas), batch):
        try:
            with muted(TransientStatesWarning):
                solved = sweep(chain, omegas[first : first + batch], keep_pi=True, tol=tol)
        except ConvergenceError as error:
            raise ConvergenceError(message_of(error)) from None
        assert solved.pi is not None
        pi = chain._own(solved.pi)
        yield from zip(solved.omega.tolist(), pi, solved.error.tolist(), strict=True)
