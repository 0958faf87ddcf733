"""The net flow along each edge, beside the difference of the degrees at its ends."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..._frozen import Result, expect_array
from ..._model._chain import MultiplexChain, checked_chain
from ..._solve._flows import Flows
from ..._solve._stationary import warn_of_transients
from ..._support import _checks
from ..._support._checks import Floats
from ..._support._errors import InputError
from ..._support._labels import Labels
from ._pairs import Pairs, States, distributions, end_columns

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, eq=False, repr=False)
class DegreeDifferences(Result):
    """Arrays with an entry for each orientation (p, q) of each edge; loops are left out.

    Attributes
    ----------
    omega : float
    sources, targets : integer array
        The states p and q.
    net : array
        Δ_pq.
    difference : array
        d_p − d_q, where d is the weight out of a node within its layer.
    interlayer : boolean array
    correlation : (float, float)
        Pearson's r between `net` and `difference`, within layers and between them. It is NaN where
        either of the two is zero throughout, as far as the accuracy of π can tell.
    """

    omega: float
    sources: States
    targets: States
    net: Floats
    difference: Floats
    interlayer: NDArray[np.bool_]
    correlation: tuple[float, float]
    _labels: Labels

    def to_frame(self) -> pd.DataFrame:
        """A row for each orientation of each edge: its two ends, interlayer, net and difference."""
        import pandas as pd

        values = {name: getattr(self, name) for name in ("interlayer", "net", "difference")}
        return pd.DataFrame({**end_columns(self._labels, self.sources, self.targets), **values})

    def _validate(self) -> None:
        for name in ("sources", "targets", "net", "difference"):
            expect_array(getattr(self, name), name, self.interlayer.shape)

    def __repr__(self) -> str:
        intra, inter = self.correlation
        return (
            f"<DegreeDifferences: omega={self.omega:g}, {len(self.net) // 2:,} edges, "
            f"r={intra:.3f} within layers and {inter:.3f} between>"
        )


@dataclass(frozen=True, eq=False, repr=False)
class CorrelationSweep(Result):
    """`Flows.degree_correlation` at each ω, in the order given.

    Attributes
    ----------
    omega : array
    intra, inter : array
        Pearson's r within layers and between them; NaN where it is undefined.
    """

    omega: Floats
    intra: Floats
    inter: Floats

    def to_frame(self) -> pd.DataFrame:
        """A row for each ω: omega, intra and inter."""
        import pandas as pd

        return pd.DataFrame(self._state())

    def _validate(self) -> None:
        for name in ("intra", "inter"):
            expect_array(getattr(self, name), name, _checks.omega_grid(self.omega).shape, -1.0)

    def __repr__(self) -> str:
        return f"<CorrelationSweep: {len(self.omega):,} points>"


def degree_differences(flows: Flows) -> DegreeDifferences:
    """The net flow and the difference of degrees along each edge, as in the paper's Fig. 6.

    Parameters
    ----------
    flows : Flows
        From `flows`. Jumps between states that no edge joins are left out.
    """
    if not isinstance(flows, Flows):
        raise InputError(f"this needs Flows, not a {type(flows).__name__}; call mmc.flows first")
    chain = flows.chain
    pairs, degrees = Pairs.of_edges(chain), chain.network.degrees.ravel()
    net, _ = pairs.flow(flows.omega, flows.pi, flows.error)
    sources, targets = np.r_[pairs.sources, pairs.targets], np.r_[pairs.targets, pairs.sources]
    return DegreeDifferences(
        omega=flows.omega,
        sources=sources,
        targets=targets,
        net=np.r_[net, -net],
        difference=degrees[sources] - degrees[targets],
        interlayer=np.tile(pairs.interlayer, 2),
        correlation=_Correlator(chain, pairs).at(flows.omega, flows.pi, flows.error),
        _labels=chain._labels,
    )


def degree_correlation(flows: Flows) -> tuple[float, float]:
    correlator = _Correlator(flows.chain, Pairs.of_edges(flows.chain))
    return correlator.at(flows.omega, flows.pi, flows.error)


def sweep_correlation(
    chain: MultiplexChain, omegas: ArrayLike, tol: float = 1e-9
) -> CorrelationSweep:
    """Pearson's r between Δ_pq and d_p − d_q at many values of ω, as in the paper's Fig. 7.

    The arguments, and what may be raised, are those of `sweep`.
    """
    chain, grid, tol = checked_chain(chain), _checks.omega_grid(omegas), _checks.tolerance(tol)
    warn_of_transients(chain)
    correlator = _Correlator(chain, Pairs.of_edges(chain))
    found = np.array([correlator.at(*point) for point in distributions(chain, grid, tol)])
    return CorrelationSweep(grid, found[:, 0].copy(), found[:, 1].copy())


class _Correlator:
    """Over both orientations both means are zero, so r is a cosine over one orientation."""

    def __init__(self, chain: MultiplexChain, pairs: Pairs) -> None:
        degrees = chain.network.degrees.ravel()
        # The degrees of transition matrices differ only by the slack that their rows are allowed.
        slack = _checks.row_sum_slack(np.dtype(np.float32))
        rounding = 2 * slack if np.abs(degrees - 1.0).max() <= slack else 1e-13
        self.kinds = []
        for kind in (pairs.take(~pairs.interlayer), pairs.take(pairs.interlayer)):
            first, second = degrees[kind.sources], degrees[kind.targets]
            self.kinds.append((kind, _direction(first - second, rounding * first)))

    def at(self, omega: float, pi: Floats, error: float) -> tuple[float, float]:
        cosines = []
        for pairs, differences in self.kinds:
            net = _direction(*pairs.flow(omega, pi, error))
            if net is None or differences is None:
                cosines.append(math.nan)
            else:
                cosines.append(float(np.clip(np.sum(net * differences), -1.0, 1.0)))
        return cosines[0], cosines[1]


def _direction(values: Floats, noise: Floats) -> Floats | None:
    """`values` scaled to length 1, or None if they are no larger than `noise`."""
    scale = max(np.abs(values).max(initial=0.0), noise.max(initial=0.0))
    if scale == 0:
        return None
    scaled: Floats = values / scale
    square = np.sum(scaled**2)
    return scaled / math.sqrt(square) if square > np.sum((noise / scale) ** 2) else None
