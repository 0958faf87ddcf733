"""The coupling at which the imbalance is largest, or convergence is fastest.

Searches run in the log-odds u = ln(ω / (1 − ω)), in which both curves change slowly, also near the
ends.
"""

from __future__ import annotations

import warnings
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from . import _checks
from ._chain import MultiplexChain, checked_chain
from ._errors import TransientStatesWarning
from ._frozen import Result
from ._spectrum._lambda2 import Spectrum
from ._spectrum._ranking import ORDERS
from ._stationary import warn_of_transients
from ._sweep import sweep

if TYPE_CHECKING:
    import pandas as pd

__all__ = ["Optimum", "optimal_omega"]

OBJECTIVES = ("imbalance", "lambda2")


@dataclass(frozen=True, eq=False, repr=False)
class Optimum(Result):
    """The best coupling.

    Attributes
    ----------
    omega : float or None
        None if the curve is flat, so that there is no optimum.
    value : float
        The imbalance or the rate there; for a flat curve, its level.
    objective : str
    order : str
        How eigenvalues were ranked, if the objective is "lambda2".
    """

    omega: float | None
    value: float
    objective: str
    order: str

    def to_frame(self) -> pd.DataFrame:
        """One row: objective, omega (NaN for a flat curve) and value."""
        import pandas as pd

        omega = np.nan if self.omega is None else self.omega
        return pd.DataFrame([{"objective": self.objective, "omega": omega, "value": self.value}])

    def _validate(self) -> None:
        _checks.choice(self.objective, "objective", OBJECTIVES)
        _checks.choice(self.order, "order", ORDERS)
        _checks.real_number(self.value, "value")
        if self.omega is not None:
            _checks.probability(self.omega, "omega")

    def __repr__(self) -> str:
        place = "at every omega" if self.omega is None else f"at omega={self.omega:.6g}"
        return f"<Optimum: {self.objective} {self.value:.6g} {place}>"


def optimal_omega(
    chain: MultiplexChain, objective: str = "imbalance", *, order: str = "modulus"
) -> Optimum:
    """The ω with the largest imbalance or the least λ₂, to 1e-6."""
    chain, objective = checked_chain(chain), _checks.choice(objective, "objective", OBJECTIVES)
    order = _checks.choice(order, "order", ORDERS)
    warn_of_transients(chain)
    from scipy.optimize import minimize_scalar

    spectrum = Spectrum(chain, order)

    def curve(omegas: Any) -> Any:
        omegas = np.atleast_1d(omegas)
        if objective == "lambda2":
            return np.array([result.gap for result in spectrum.along(omegas)])
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", TransientStatesWarning)
            return sweep(chain, omegas).imbalance

    grid = 1 / (1 + np.exp(-np.linspace(-7, 7, 43)))
    values = curve(grid)
    peak = int(np.argmax(values))
    omega, value = None, float(values[peak])
    if np.ptp(values) > 1e-13:
        bounds = np.r_[0.0, grid, 1.0][[peak, peak + 2]]
        found = minimize_scalar(lambda w: -curve(w)[0], bounds=bounds, options={"xatol": 1e-8})
        omega, value = float(found.x), -float(found.fun)
    return Optimum(omega, 1 - value if objective == "lambda2" else value, objective, order)
