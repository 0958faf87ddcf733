"""The usual diffusion models, which treat a multiplex network as one graph (the paper's App. A)."""

from __future__ import annotations

import warnings
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Literal

import numpy as np
import scipy.sparse as sp
from numpy.typing import ArrayLike

from .. import _core
from .._frozen import Result, expect_distributions
from .._model._interlayer import stacked
from .._model._network import Multiplex
from .._solve._flows import _view
from .._solve._limits._classes import ClassSolver
from .._solve._limits._graph import Indices, closed_classes, row_sums
from .._support import _checks
from .._support._checks import Floats
from .._support._errors import (
    ConvergenceError,
    InputError,
    ReducibleChainError,
    TransientStatesWarning,
)

if TYPE_CHECKING:
    import pandas as pd

__all__ = ["SupraDiffusion", "supra_adjacency", "supra_diffusion", "supra_laplacian"]

_MODELS = ("walk", "laplacian")


@dataclass(frozen=True, eq=False, repr=False)
class SupraDiffusion(Result):
    """The stationary state of a diffusion on the supra-adjacency matrix.

    Attributes
    ----------
    network : Multiplex
        With the interlayer weights that were used.
    omega : float
    model : str
    pi : array of shape (I, N)
    error : float
        An estimate of ‖π̂ − π‖₁.
    """

    network: Multiplex
    omega: float
    model: str
    pi: Floats
    error: float

    @property
    def net(self) -> sp.csr_array[np.float64]:
        """Δ = F − Fᵀ, where F is diag(π) P̂ for the walk, and diag(π) Â for the Laplacian."""
        return _view(self._net)

    @cached_property
    def _net(self) -> sp.csr_array[np.float64]:
        weights, scale = _assemble(self.network, self.omega), self.pi.ravel()
        if self.model == "walk":
            degrees = row_sums(weights)
            scale = scale / np.where(degrees > 0, degrees, 1.0)
        gross = sp.diags_array(scale) @ weights
        net = sp.csr_array(gross - gross.T)
        net.sum_duplicates()
        return net

    @property
    def imbalance(self) -> float:
        """‖Δ‖_F, which is zero but for rounding if all weights are symmetric."""
        return float(np.hypot.reduce(self._net.data, initial=0.0))

    def to_frame(self) -> pd.DataFrame:
        """A row for each state: layer, node and pi."""
        import pandas as pd

        return pd.DataFrame({**self.network._labels.columns(), "pi": self.pi.ravel()})

    def _validate(self) -> None:
        _checks.probability(self.omega, "omega")
        _checks.choice(self.model, "model", _MODELS)
        expect_distributions(self.pi, self.network._labels.shape)

    def __repr__(self) -> str:
        return f"<SupraDiffusion: {self.model}, omega={self.omega:g}, {self.pi.size:,} states>"


def supra_adjacency(
    network: Multiplex, omega: float, interlayer: str | ArrayLike | None = None
) -> sp.csr_array[np.float64]:
    """Â(ω): the layers' weights times 1 − ω, joined by the interlayer weights times ω (Eq. A1).

    Parameters
    ----------
    network : Multiplex
    omega : float
    interlayer : "all", "path", or array of shape (I, I) or (N, I, I), optional
        Weights, which are not normalised: "all" and "path" give 1 to every other layer, or to the
        layers before and after. By default, the network's own if it has any, else "all".

    Returns
    -------
    csr_array of shape (N·I, N·I)
    """
    return _assemble(_coupled(network, interlayer), _checks.probability(omega, "omega"))


def supra_laplacian(
    network: Multiplex, omega: float, interlayer: str | ArrayLike | None = None
) -> sp.csr_array[np.float64]:
    """The unnormalised supraLaplacian D̂(ω) − Â(ω). The arguments are those of `supra_adjacency`."""
    rates = _without_loops(supra_adjacency(network, omega, interlayer))
    return sp.csr_array(sp.diags_array(row_sums(rates)) - rates)


def supra_diffusion(
    network: Multiplex,
    omega: float,
    model: Literal["walk", "laplacian"] = "walk",
    interlayer: str | ArrayLike | None = None,
    tol: float = 1e-9,
) -> SupraDiffusion:
    """The stationary state of a comparison model, as in the paper's Fig. 1 (C) and (D).

    With symmetric weights neither has convection: the walk's π is proportional to the total degrees
    (Eq. A4), and the Laplacian's is uniform. Directed weights are solved for.

    Parameters
    ----------
    network, interlayer
        As for `supra_adjacency`.
    omega : float
        Above 0 and below 1.
    model : {"walk", "laplacian"}
        The walk with P̂ = D̂⁻¹ Â (Eq. A2), or dx/dt = −L̂ᵀ x. A state with no way out holds still.
    tol : float
        A bound on ‖π̂ − π‖₁.

    Raises
    ------
    ReducibleChainError
        If π is not unique.
    ConvergenceError
        If `tol` was not reached.
    """
    network, omega = _coupled(network, interlayer), _checks.probability(omega, "omega")
    _checks.choice(model, "model", _MODELS)
    if omega in (0.0, 1.0):
        raise InputError(f"omega is {omega:g}, which cuts the graph up; choose it between 0 and 1")
    weights, solver = _assemble(network, omega), ClassSolver(_checks.tolerance(tol), entrywise=True)
    rates = _without_loops(weights)
    classes, leaving = _one_class(rates), row_sums(rates)
    symmetric = not (rates - rates.T).data.any()
    visits, _ = solver.visits(rates, classes, leaving if symmetric else None)
    members, pi = np.flatnonzero(classes == 0), np.zeros(len(classes))
    if len(members) == 1:
        pi[members] = 1.0
    else:
        scale = row_sums(weights)[members] if model == "walk" else leaving[members].min()
        pi[members] = visits[members] * (scale / leaving[members])
    pi, error = (pi / pi.sum()).reshape(network._labels.shape), solver.rounding + 1e-15
    result = SupraDiffusion(network, omega, model, pi, error)
    if not error <= tol:
        raise ConvergenceError(f"the error is about {error:.1e}; try a larger tol", result)
    return result


def _coupled(network: Multiplex, interlayer: str | ArrayLike | None) -> Multiplex:
    """The network with these interlayer weights as its own."""
    if not isinstance(network, Multiplex):
        raise InputError(
            f"this needs a Multiplex, not a {type(network).__name__}; a chain has one as .network"
        )
    if interlayer is None and network._interlayer is not None and network._interlayer.nnz:
        return network
    n_layers, n_nodes = network._labels.shape
    if interlayer is None or isinstance(interlayer, str):
        name = "all" if interlayer is None else interlayer
        near = _checks.choice(name, "interlayer", ("all", "path")) == "path"
        apart = np.abs(np.subtract.outer(np.arange(n_layers), np.arange(n_layers)))
        interlayer = apart == 1 if near else apart > 0
    array = _checks.real_array(interlayer, "interlayer")
    if array.shape == (n_layers, n_layers):
        block = stacked(array[None], 1, n_layers, "interlayer")
        _core.require_memory(60.0 * block.nnz * n_nodes, "these weights", 'use interlayer="path"')
        weights = sp.csr_array(sp.kron(np.ones((n_nodes, 1)), block, format="csr"))
    else:
        weights = stacked(array, n_nodes, n_layers, "interlayer")
    coupled = Multiplex.__new__(Multiplex)
    vars(coupled).update(vars(network), _interlayer=weights)
    return coupled


def _assemble(network: Multiplex, omega: float) -> sp.csr_array[np.float64]:
    assert network._interlayer is not None
    (n_layers, n_nodes), links = network._labels.shape, network._interlayer.tocoo()
    entries = links.nnz + sum(layer.n_entries for layer in network._layers)
    _core.require_memory(80.0 * entries, "the supra-adjacency matrix", "use a smaller network")
    within = sp.csr_array(sp.block_diag([network.adjacency(i) for i in range(n_layers)], "csr"))
    nodes, layers = np.divmod(links.row, n_layers)
    ends = (layers * n_nodes + nodes, links.col * n_nodes + nodes)
    between = sp.csr_array((links.data, ends), shape=within.shape)
    weights = sp.csr_array((1 - omega) * within + omega * between)
    weights.eliminate_zeros()
    return weights


def _without_loops(weights: sp.csr_array[np.float64]) -> sp.csr_array[np.float64]:
    return sp.csr_array(weights - sp.diags_array(weights.diagonal()))


def _one_class(rates: sp.csr_array[np.float64]) -> Indices:
    classes = closed_classes(rates)
    sizes = sorted(np.bincount(classes[classes >= 0]).tolist(), reverse=True)
    if len(sizes) > 1:
        raise ReducibleChainError(
            f"the supra-adjacency graph has {len(sizes):,} closed classes, the largest of "
            f"{sizes[0]:,} and {sizes[1]:,} states; use largest_component(), and interlayer "
            "weights that join all layers",
            tuple(sizes),
        )
    if sizes[0] < len(classes):
        warnings.warn(
            f"{len(classes) - sizes[0]:,} of {len(classes):,} states are transient, so their "
            "probability is 0; largest_component() avoids this",
            TransientStatesWarning,
            stacklevel=3,
        )
    return classes
