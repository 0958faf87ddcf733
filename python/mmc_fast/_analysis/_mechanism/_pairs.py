"""Pairs of states, and the flow between them at any ω."""

from __future__ import annotations

import warnings
from collections.abc import Iterator
from typing import Any, NamedTuple, Self, TypeAlias

import numpy as np
from numpy.typing import NDArray

from ..._model._chain import MultiplexChain
from ..._solve._sweep import sweep
from ..._support._checks import Floats
from ..._support._errors import ConvergenceError, TransientStatesWarning
from ..._support._labels import Labels

States: TypeAlias = NDArray[np.signedinteger[Any]]

_BATCH_BYTES = 2**28
# A net flow counts as zero unless it passes the gross flow's error by this factor.
_NOISE_MARGIN = 10.0


class Pairs(NamedTuple):
    """`forward` and `backward` are the probabilities of the step, given its kind."""

    sources: States
    targets: States
    interlayer: NDArray[np.bool_]
    forward: Floats
    backward: Floats

    @classmethod
    def of_edges(cls, chain: MultiplexChain) -> Self:
        """Each pair that an edge joins in either direction, once."""
        pattern = chain._assemble(0.5, "net", np.ones(chain.n_states)).tocoo()
        upper = pattern.row < pattern.col
        return cls.between(chain, pattern.row[upper], pattern.col[upper])

    @classmethod
    def between(cls, chain: MultiplexChain, sources: States, targets: States) -> Self:
        steps = chain._assemble(0.5, "gross", np.full(chain.n_states, 2.0))
        interlayer = sources // chain.n_nodes != targets // chain.n_nodes
        always = (chain.network.degrees.ravel() == 0) & (chain.dangling == "uniform")
        jump = np.where(always, 1.0, chain.teleport) / chain.n_nodes

        def chances(starts: States, ends: States) -> Floats:
            along = np.asarray(steps[starts, ends]).ravel() if len(starts) else np.empty(0)
            return np.where((along > 0) | interlayer, along, jump[starts])

        forward, backward = chances(sources, targets), chances(targets, sources)
        return cls(sources, targets, interlayer, forward, backward)

    def take(self, chosen: NDArray[Any]) -> Pairs:
        return Pairs._make(array[chosen] for array in self)

    def flow(self, omega: float, pi: Floats, error: float) -> tuple[Floats, Floats]:
        """Δ for each pair, and the size below which it cannot be told from zero."""
        pi, kind = pi.ravel(), np.where(self.interlayer, omega, 1.0 - omega)
        ahead, back = pi[self.sources] * self.forward, pi[self.targets] * self.backward
        return kind * (ahead - back), kind * (ahead + back) * (_NOISE_MARGIN * max(error, 2e-16))


def end_columns(labels: Labels, sources: States, targets: States) -> dict[str, NDArray[Any]]:
    return {**labels.columns(sources, "source_"), **labels.columns(targets, "target_")}


def distributions(
    chain: MultiplexChain, omegas: Floats, tol: float
) -> Iterator[tuple[float, Floats, float]]:
    """ω, π and its error at each point, holding few at a time. The caller warns of transients."""
    batch = max(_BATCH_BYTES // (8 * chain.n_states), 1)
    for first in range(0, len(omegas), batch):
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", TransientStatesWarning)
            try:
                solved = sweep(chain, omegas[first : first + batch], keep_pi=True, tol=tol)
            except ConvergenceError as error:
                raise ConvergenceError(str(error)) from None
        assert solved.pi is not None
        yield from zip(solved.omega.tolist(), solved.pi, solved.error.tolist(), strict=True)
