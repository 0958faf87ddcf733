"""The net flow along each edge, beside the difference of the degrees at its ends."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ... import _core
from ..._frozen import Result, expect_array
from ..._model._chain import MultiplexChain, checked_chain
from ..._solve._correlation import DegreeCorrelation
from ..._solve._distribution import warn_of_transients
from ..._solve._flows import Flows
from ..._solve._pairs import Pairs, States, Switches
from ..._support import _checks
from ..._support._checks import Floats
from ..._support._errors import InputError
from ..._support._labels import Labels
from ..._support._progress import progress_bar
from ._grid import distributions

if TYPE_CHECKING:
    import pandas as pd

# Four numbers for each of an edge's two orientations, and their copies while they are made.
_BYTES_PER_EDGE = 128.0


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
        ends = self._labels.columns(self.sources, "source_")
        return pd.DataFrame({**ends, **self._labels.columns(self.targets, "target_"), **values})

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

    Raises
    ------
    TooLargeError
        If the list does not fit in memory. `Flows.degree_correlation` does without it.

    Examples
    --------
    >>> import mmc_fast as mmc
    >>> mmc.degree_differences(mmc.flows(mmc.gallery.chain_star().chain(), 0.5))
    <DegreeDifferences: omega=0.5, 31 edges, r=-0.249 within layers and 0.870 between>
    """
    if not isinstance(flows, Flows):
        raise InputError(f"this needs Flows, not a {type(flows).__name__}; call mmc.flows first")
    chain = flows.chain
    count = len(Pairs.joined(chain, all_to_all=False)) + Switches(chain).n_pairs
    remedy = "the attribute degree_correlation of the flows gives r without that list"
    _core.require_memory(_BYTES_PER_EDGE * count, f"a list of {count:,} edges", remedy)
    correlation, pairs = flows.degree_correlation, Pairs.joined(chain)
    net, degrees = pairs.net(flows.omega, chain._own(flows.pi)), chain.network.degrees.ravel()
    (p, q), interlayer = pairs.ends, pairs.interlayer
    difference = degrees[p] - degrees[q]
    return DegreeDifferences(
        omega=flows.omega,
        sources=np.r_[p, q],
        targets=np.r_[q, p],
        net=np.r_[net, -net],
        difference=np.r_[difference, -difference],
        interlayer=np.tile(interlayer, 2),
        correlation=correlation,
        _labels=chain._labels,
    )


def sweep_correlation(
    chain: MultiplexChain, omegas: ArrayLike, tol: float = 1e-9
) -> CorrelationSweep:
    """Pearson's r between Δ_pq and d_p − d_q at many values of ω, as in the paper's Fig. 7.

    The arguments, and what may be raised, are those of `sweep`.

    Examples
    --------
    >>> import mmc_fast as mmc
    >>> mmc.sweep_correlation(mmc.gallery.chain_star().chain(), [0.5]).inter.round(2).tolist()
    [0.87]
    """
    chain, grid, tol = checked_chain(chain), _checks.omega_grid(omegas), _checks.tolerance(tol)
    warn_of_transients(chain)
    with progress_bar("correlating"):
        correlation = DegreeCorrelation(chain)
        found = np.array([correlation.at(*point) for point in distributions(chain, grid, tol)])
    return CorrelationSweep(grid, found[:, 0].copy(), found[:, 1].copy())
