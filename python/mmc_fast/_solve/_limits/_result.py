"""The limits as the user sees them."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
import scipy.sparse as sp

from ... import _core
from ..._frozen import Result, expect_array, expect_distributions
from ..._model._chain import MultiplexChain, checked_chain
from ..._support import _checks
from ..._support._checks import Floats
from ..._support._errors import ConvergenceError
from ..._support._progress import progress_bar
from ..._support._sparse import read_only_view
from .._distribution import shortfall, warn_of_transients
from ._fast import effective_chain, numbered_classes
from ._graph import Indices, totals
from ._hierarchy import limiting_pi

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, eq=False, repr=False)
class Limit(Result):
    """The stationary distribution as ω → 0 or ω → 1.

    Each closed class of the fast steps settles on its own, and an effective chain of the slow steps
    shares the probability between the classes. Under the paper's assumptions the classes are the
    layers as ω → 0, and the nodes as ω → 1.

    Attributes
    ----------
    chain : MultiplexChain
    omega : float
        0 or 1.
    pi : array of shape (I, N)
    classes : integer array of shape (I, N)
        Each state's class, or −1 if the fast steps leave the state for good, or the chain skips it.
        Classes are numbered by their first state: layer by layer as ω → 0, and node by node as
        ω → 1.
    error : float
        An estimate of ‖π̂ − π‖₁.
    """

    chain: MultiplexChain
    omega: float
    pi: Floats
    classes: Indices
    error: float
    _tol: float

    @cached_property
    def weights(self) -> Floats:
        """The probability of each class: the paper's α̃ or α. It is stationary for `effective`.

        If `effective` has several closed classes, rarer runs of slow steps decide between them.
        """
        classes, pi = self.chain._own(self.classes), self.chain._own(self.pi)
        return _checks.read_only(totals(classes[classes >= 0], pi[classes >= 0]))

    @property
    def effective(self) -> sp.csr_array[np.float64]:
        """The transition matrix between the classes: the paper's X̃ or X.

        It is computed on first use, and can have far more entries than the network has edges.
        """
        return read_only_view(self._effective)

    @cached_property
    def _effective(self) -> sp.csr_array[np.float64]:
        with progress_bar("building the effective chain"):
            return effective_chain(self.chain, self.omega, self._tol)

    def to_frame(self) -> pd.DataFrame:
        """A row for each state: layer, node, closed_class and pi."""
        import pandas as pd

        return pd.DataFrame(self.chain._labels.table(closed_class=self.classes, pi=self.pi))

    def _validate(self) -> None:
        shape = checked_chain(self.chain)._labels.shape
        if self.omega not in (0.0, 1.0):
            raise ValueError("omega is neither 0 nor 1")
        expect_distributions(self.pi, shape)
        expect_array(self.classes, "classes", shape, least=-1)

    def __repr__(self) -> str:
        return (
            f"<Limit: omega -> {self.omega:g}, {self.chain.n_states:,} states in "
            f"{len(self.weights):,} classes, error={self.error:.1e}>"
        )


def weak_limit(chain: MultiplexChain, tol: float = 1e-9) -> Limit:
    """The limit of π as ω → 0, where the layers decouple: the paper's Eq. 7.

    Parameters
    ----------
    chain : MultiplexChain
        Its layers need not be irreducible.
    tol : float
        A bound on ‖π̂ − π‖₁.

    Raises
    ------
    ReducibleChainError
        If π is not unique for 0 < ω < 1.
    ConvergenceError
        If `tol` was not reached.

    Examples
    --------
    >>> import mmc_fast as mmc
    >>> mmc.weak_limit(mmc.gallery.chain_star().chain()).weights.round(6).tolist()
    [0.5, 0.5]
    """
    return _limit(chain, 0.0, tol)


def strong_limit(chain: MultiplexChain, tol: float = 1e-9) -> Limit:
    """The limit of π as ω → 1, where the layers aggregate: the paper's Eq. 9.

    The arguments, and what may be raised, are those of `weak_limit`.

    Examples
    --------
    >>> import mmc_fast as mmc
    >>> limit = mmc.strong_limit(mmc.gallery.chain_star().chain())
    >>> limit.effective.shape  # one class for each node
    (11, 11)
    """
    return _limit(chain, 1.0, tol)


def _limit(chain: MultiplexChain, end: float, tol: float) -> Limit:
    chain, tol = checked_chain(chain), _checks.tolerance(tol)
    warn_of_transients(chain)
    with progress_bar("finding the limit"):
        pi, error, _ = limiting_pi(chain, end, tol)
        classes = numbered_classes(chain, end)[: chain.n_states]
    result = Limit(chain, end, chain._spread(pi), chain._spread(classes, -1), error, tol)
    if not error <= tol:
        raise ConvergenceError(shortfall(end, error, tol), result)
    return result


def stride_permutation(n_nodes: int, n_layers: int) -> sp.csr_array[np.float64]:
    """The U that lists states node by node, so that U P Uᵀ is the paper's Q (Eq. 8).

    Returns
    -------
    csr_array of shape (N·I, N·I)
        Row ``node * I + layer`` has its 1 in column ``layer * N + node``.

    Examples
    --------
    >>> import mmc_fast as mmc
    >>> mmc.stride_permutation(3, 2).indices.tolist()
    [0, 3, 1, 4, 2, 5]
    """
    n_nodes = _checks.whole_number(n_nodes, "n_nodes")
    size = n_nodes * _checks.whole_number(n_layers, "n_layers")
    _core.require_memory(32.0 * size, "this permutation", "choose a smaller one")
    columns = np.arange(size).reshape(-1, n_nodes).T.ravel()
    return sp.csr_array((np.ones(size), columns, np.arange(size + 1)), shape=(size, size))
