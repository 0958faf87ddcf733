"""Whether a network's imbalance is more, or less, than chance: a Monte Carlo test.

With n nulls, of which h have a peak at least as high as the network's and l at least as low,
p = min(1, 2 (1 + min(h, l)) / (n + 1)). Counting the network itself keeps the test valid for any n
(Phipson and Smyth 2010).
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import _core
from .._analysis._nulls import NULLS, checked_network
from .._frozen import Result, expect_array
from .._model._chain import MultiplexChain
from .._model._coupling import Coupling
from .._model._network import Multiplex
from .._solve._labelled import dataset
from .._solve._sweep import sweep
from .._support import _checks
from .._support._checks import Floats
from .._support._errors import ConvergenceError, MMCError, ReducibleChainError
from .._support._messages import TELEPORT, Advice, Message, Remedy
from .._support._progress import progress_bar
from ._refinement import noise_of
from ._statistics import checked_level
from ._sweep_many import cause
from ._workers import checked_executor, is_large, run_jobs

if TYPE_CHECKING:
    from concurrent.futures import Executor

    import pandas as pd
    import xarray as xr


@dataclass(frozen=True, eq=False, repr=False)
class NullTest(Result):
    """A network's imbalance, beside that of random networks from a null model.

    Attributes
    ----------
    omega, observed : array of shape (points,)
        The values of ω, and the network's own imbalance.
    curves : array of shape (n, points)
        The imbalance of each null.
    p_value : float
        Two-sided, for the peak. Ties and the network itself count, so it is at least 2 / (n + 1).
    null : {"shuffled", "rewired"}
    seeds : array of shape (n,)
        Null k is that function of `nulls`, with ``seed=seeds[k]``.
    nodes_cut : array of shape (n,)
        How many nodes each null lost when it was cut to its largest component.
    """

    omega: Floats
    observed: Floats
    curves: Floats
    p_value: float
    null: str
    seeds: NDArray[np.int64]
    nodes_cut: NDArray[np.int64]
    _settings: dict[str, Any]

    @property
    def peak(self) -> float:
        """The network's largest imbalance among the points swept."""
        return float(self.observed.max())

    @property
    def null_peaks(self) -> Floats:
        """The same for each null, of shape (n,)."""
        return np.asarray(self.curves.max(axis=1))

    @property
    def n_cut(self) -> int:
        """How many nulls fell apart, and were cut to their largest component."""
        return int(np.count_nonzero(self.nodes_cut))

    def band(self, level: float = 0.95) -> tuple[Floats, Floats]:
        """The curves between which this share of the nulls lie, at each ω alone."""
        tail = (1.0 - checked_level(level, "level")) / 2
        low, high = np.quantile(self.curves, [tail, 1.0 - tail], axis=0)
        return low, high

    def to_frame(self) -> pd.DataFrame:
        """A row for each ω: the observed imbalance, and the nulls' median and 95% band."""
        import pandas as pd

        return pd.DataFrame(self._columns())

    def to_xarray(self) -> xr.Dataset:
        """The observed curve and each null's, the p-value, and the settings that made them."""
        variables = {
            "observed": ("omega", self.observed),
            "curves": (("draw", "omega"), self.curves),
            "nodes_cut": ("draw", self.nodes_cut),
            "p_value": ((), self.p_value),
        }
        coordinates = {
            "omega": ("omega", self.omega),
            "draw": ("draw", np.arange(len(self.seeds))),
            "seeds": ("draw", self.seeds),
        }
        return dataset("null", variables, coordinates, self._settings)

    def _columns(self) -> dict[str, Floats]:
        low, high = self.band()
        nulls = {"null_median": np.median(self.curves, axis=0), "null_low": low, "null_high": high}
        return {"omega": self.omega, "observed": self.observed, **nulls}

    def _validate(self) -> None:
        points, count = len(_checks.omega_grid(self.omega)), len(self.seeds)
        expect_array(self.observed, "observed", (points,), least=0.0)
        expect_array(self.curves, "curves", (count, points), least=0.0)
        expect_array(self.seeds, "seeds", (count,), least=0)
        expect_array(self.nodes_cut, "nodes_cut", (count,), least=0)
        _checks.probability(self.p_value, "p_value")
        _checks.choice(self.null, "null", NULLS)

    def __repr__(self) -> str:
        cut = f", {self.n_cut:,} cut to their largest component" if self.n_cut else ""
        return (
            f"<NullTest: peak {self.peak:.6g} against a median of {np.median(self.null_peaks):.6g} "
            f"in {len(self.seeds):,} {self.null} nulls{cut}; p={self.p_value:.4g}>"
        )


def null_test(
    net: Multiplex,
    omegas: ArrayLike,
    null: str = "shuffled",
    n: int = 199,
    seed: int = 0,
    executor: Executor | None = None,
    *,
    tol: float = 1e-9,
    progress: bool | None = None,
    **chain_options: Any,
) -> NullTest:
    """Test a network's peak imbalance against that of `n` random networks like it.

    A null whose chain falls apart is cut to its largest component, and counted in ``n_cut``.

    Parameters
    ----------
    net : Multiplex
    omegas : array
    null : {"shuffled", "rewired"}
        The function of `nulls` that draws each network.
    n : int
    seed : int
        The same seed gives the same nulls, wherever they are computed. A larger `n` adds to them.
    executor : concurrent.futures.Executor, optional
        As for `sweep_many`.
    tol : float
        As for `sweep`. Peaks that are equal within their errors are ties.
    progress : bool, optional
        As for `sweep_many`.
    **chain_options
        Those of `Multiplex.chain`, for the network and every null.

    Raises
    ------
    ReducibleChainError
        If the network's own π is not unique.

    Examples
    --------
    >>> import mmc_fast as mmc
    >>> test = mmc.null_test(mmc.gallery.chain_star(), [0.25, 0.5, 0.75], n=19)
    >>> test.curves.shape, test.n_cut
    ((19, 3), 0)
    """
    net, grid, tol = checked_network(net), _checks.omega_grid(omegas), _checks.tolerance(tol)
    null, n = _checks.choice(null, "null", NULLS), _checks.whole_number(n, "n")
    seed, executor = _checks.whole_number(seed, "seed", least=0), checked_executor(executor)
    _core.require_memory(8.0 * n * (len(grid) + 4), "this test", "ask for fewer nulls or points")
    chain = net.chain(**chain_options)
    seeds = _checks.generator(seed).integers(2**63, size=n)
    curves, noise, nodes_cut = np.empty((n, len(grid))), np.empty(n), np.empty(n, np.int64)
    with progress_bar("nulls", n, progress) as advance:
        observed = sweep(chain, grid, tol=tol)

        def record(index: int, outcome: _Drawn | Exception) -> None:
            if isinstance(outcome, Exception):
                raise _failure(outcome, f"the {null} null with seed {seeds[index]}: ")
            curves[index], noise[index], nodes_cut[index] = outcome
            advance()

        draw = _Draw.like(chain, chain_options.get("coupling"), null, grid, tol)
        large = is_large(chain.n_states, net.n_edges)
        run_jobs(draw, enumerate(seeds.tolist()), executor, record, runs_alone=lambda _: large)
    excess, slack = curves.max(axis=1) - observed.imbalance.max(), noise + noise_of(observed).max()
    tail = min(np.count_nonzero(excess >= -slack), np.count_nonzero(excess <= slack))
    p_value = min(1.0, 2 * (1 + int(tail)) / (n + 1))
    settings = {**(observed._settings or {}), "null": null, "n": n, "seed": seed}
    return NullTest(grid, observed.imbalance, curves, p_value, null, seeds, nodes_cut, settings)


def _failure(error: Exception, place: str) -> Exception:
    """Leaving a null out would bias the test, so one failure ends it."""
    message = Message(place, cause(error))
    if not isinstance(error, MMCError):
        return MMCError(message)
    error.args = (message,)
    if isinstance(error, ConvergenceError):
        error.result = None
    return error


class _Drawn(NamedTuple):
    imbalance: Floats
    noise: float
    nodes_cut: int


@dataclass(frozen=True)
class _Draw:
    """Draws one null and sweeps it, here or on a worker."""

    # Without labels, so that the nodes of a component give their positions.
    net: Multiplex
    null: str
    omegas: Floats
    tol: float
    # None for the network's own, which is cut with the network.
    coupling: Coupling | None
    walk: dict[str, Any]
    # If the network itself has transient states, its nulls may have them too.
    allows_transients: bool

    @staticmethod
    def like(chain: MultiplexChain, coupling: Any, null: str, omegas: Floats, tol: float) -> _Draw:
        net = chain.network
        return _Draw(
            net=Multiplex(net._layers, interlayer=net._interlayer, directed=net.directed),
            null=null,
            omegas=omegas,
            tol=tol,
            coupling=None if coupling is None else chain.coupling,
            walk={"dangling": chain.dangling, "teleport": chain.teleport, "absent": chain.absent},
            allows_transients=chain._core.n_transient() > 0,
        )

    def __call__(self, seed: int) -> _Drawn:
        net = NULLS[self.null](self.net, seed)
        chain, lost = net.chain(self.coupling, **self.walk), 0
        if self._falls_apart(chain):
            chain = self._cut(net)
            # A node that is present nowhere had no state to lose.
            had_states = net.present.any(axis=0) if chain.absent == "skip" else np.ones(net.n_nodes)
            lost = int(np.count_nonzero(had_states)) - chain.n_nodes
        result = sweep(chain, self.omegas, tol=self.tol)
        return _Drawn(result.imbalance, float(noise_of(result).max()), lost)

    def _falls_apart(self, chain: MultiplexChain) -> bool:
        try:
            return chain._core.n_transient() > 0 and not self.allows_transients
        except ReducibleChainError:
            return True

    def _cut(self, net: Multiplex) -> MultiplexChain:
        component = net.largest_component()
        coupling = self.coupling and self.coupling._of_nodes(np.array(component.nodes))
        chain = component.chain(coupling, **self.walk)
        try:
            chain._core.n_transient()
        except ReducibleChainError as error:
            message = Message(
                "even its largest component falls apart, because the coupling does not join the "
                "layers in which a node now has edges",
                Advice("; use ", Remedy("coupling", "all"), TELEPORT, Remedy("null", "rewired")),
            )
            raise ReducibleChainError(message, error.sizes) from None
        return chain
