"""The imbalance, and more on request, over many values of ω."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from .._frozen import Result, expect_array
from .._model._chain import MultiplexChain, checked_chain
from .._support import _checks
from .._support._checks import Floats
from .._support._errors import ConvergenceError
from .._support._labels import Labels
from ._distribution import shortfall, warn_of_transients
from ._flows import Flows
from ._labelled import settings_of, sweep_dataset
from ._stationary import solve

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr


@dataclass(frozen=True, eq=False, repr=False)
class Sweep(Result):
    """Arrays with an entry for each ω, in the order given. What was not requested is None.

    Attributes
    ----------
    omega, imbalance, imbalance_intra, imbalance_inter : array
    layer_mass : array of shape (len(omegas), I)
        The probability of being in each layer.
    error : array
        An estimate of ‖π̂ − π‖₁.
    lambda2 : array or None
        The rates of convergence.
    entropy_production : array or None
    pi : array of shape (len(omegas), I, N), or None
    matvecs : int
        The products with the chain that all of the points took together.
    """

    omega: Floats
    imbalance: Floats
    imbalance_intra: Floats
    imbalance_inter: Floats
    layer_mass: Floats
    error: Floats
    lambda2: Floats | None
    entropy_production: Floats | None
    pi: Floats | None
    matvecs: int
    _labels: Labels
    node_mass: Floats | None = None
    _settings: dict[str, Any] | None = None

    def _columns(self) -> dict[str, Floats]:
        always = ("omega", "imbalance", "imbalance_intra", "imbalance_inter", "error")
        columns = {name: getattr(self, name) for name in (*always, "lambda2", "entropy_production")}
        return {name: values for name, values in columns.items() if values is not None}

    def to_frame(self) -> pd.DataFrame:
        """A row for each ω, with each layer's mass in a column ``mass_<layer name>``."""
        import pandas as pd

        names = [f"mass_{name}" for name in self._labels.layer_names]
        masses = pd.DataFrame(self.layer_mass, columns=names)
        return pd.concat([pd.DataFrame(self._columns()), masses], axis=1)

    def to_xarray(self) -> xr.Dataset:
        """Every array on labelled axes, with the settings that made them. It needs xarray."""
        return sweep_dataset(self)

    def _validate(self) -> None:
        count = len(_checks.omega_grid(self.omega))
        for name, values in self._columns().items():
            expect_array(values, name, (count,), least=-1.0 if name == "lambda2" else 0.0)
        expect_array(self.layer_mass, "layer_mass", (count, self._labels.n_layers), least=0.0)
        if self.pi is not None:
            expect_array(self.pi, "pi", (count, *self._labels.shape), least=0.0)

    def __repr__(self) -> str:
        peak = int(np.argmax(np.nan_to_num(self.imbalance, nan=-1.0)))
        return (
            f"<Sweep: {len(self.omega):,} points, largest imbalance "
            f"{self.imbalance[peak]:.6g} at omega={self.omega[peak]:g}>"
        )


def sweep(
    chain: MultiplexChain,
    omegas: ArrayLike,
    lambda2: bool = False,
    keep_pi: bool = False,
    tol: float = 1e-9,
    *,
    order: str = "modulus",
    entropy_production: bool = False,
) -> Sweep:
    """Solve the chain at many values of ω, for about the price of a few.

    Parameters
    ----------
    chain : MultiplexChain
    omegas : array
        Values from 0 to 1, in any order. At 0 or 1, π is the one-sided limit.
    lambda2 : bool
        Also find the rate of convergence at each point.
    keep_pi : bool
        Keep every distribution, which takes 8 bytes for each state at each point.
    tol : float
        A bound on ‖π̂ − π‖₁ at each point.
    order : {"modulus", "real"}
        How `lambda2` ranks the eigenvalues.
    entropy_production : bool
        Also find the entropy production at each point.

    Raises
    ------
    ReducibleChainError
        If π is not unique.
    ConvergenceError
        If `tol` was not reached somewhere. In its result, points left unsolved are NaN.
    """
    chain, grid, tol = checked_chain(chain), _checks.omega_grid(omegas), _checks.tolerance(tol)
    _checks.choice(order, "order", ("modulus", "real"))
    warn_of_transients(chain)
    arrays, matvecs = chain._core.sweep(grid, tol, bool(keep_pi), bool(entropy_production))
    intra, inter, error, layer_mass, entropy, pi = arrays
    layer_mass = layer_mass.reshape(len(grid), -1)
    kept = pi.reshape(len(grid), *chain._labels.shape) if keep_pi else None
    for end in (0.0, 1.0):
        rows = grid == end
        if rows.any():
            limit = Flows(chain, solve(chain, end, "auto", tol))
            intra[rows], inter[rows] = limit.imbalance_intra, limit.imbalance_inter
            error[rows], layer_mass[rows] = limit.error, limit.pi.sum(axis=1)
            if entropy_production:
                entropy[rows] = limit.entropy_production
            if kept is not None:
                kept[rows] = limit.pi
    result = Sweep(
        omega=grid,
        imbalance=np.hypot(intra, inter),
        imbalance_intra=intra,
        imbalance_inter=inter,
        layer_mass=layer_mass,
        error=error,
        lambda2=None,
        entropy_production=entropy if entropy_production else None,
        pi=kept,
        matvecs=matvecs,
        _labels=chain._labels,
        _settings=settings_of(chain, tol, order if lambda2 else None),
    )
    if not error.max() <= tol:
        worst = int(np.argmax(np.where(np.isinf(error), 0.0, error)))
        raise ConvergenceError(shortfall(float(grid[worst]), float(error[worst]), tol), result)
    if not lambda2:
        return result
    from ._spectrum import rates

    try:
        return replace(result, lambda2=rates(chain, grid, order))
    except ConvergenceError as failure:
        raise ConvergenceError(str(failure), result) from None
