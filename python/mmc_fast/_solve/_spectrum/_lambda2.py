"""The public face of λ₂, and the choice of a method."""

from __future__ import annotations

import cmath
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from ..._frozen import Result
from ..._model._chain import MultiplexChain, checked_chain
from ..._support import _checks
from ..._support._checks import Floats
from ..._support._errors import ConvergenceError
from .._stationary import warn_of_transients
from ._blas import one_blas_thread
from ._blocks import Block, ClosedClass, Transient
from ._dense import by_dense
from ._filtered import FilteredSearch
from ._ranking import ORDERS, Unresolved, gap_of, winner
from ._shifted import by_shifts
from ._structure import Structure
from ._together import map_points

if TYPE_CHECKING:
    import pandas as pd

# Sizes of block: dense eigenvalues come first up to one, and are a last resort up to the other.
DENSE_FIRST = 120
DENSE_LAST = 1500
# Products: before elimination is considered, and before giving up.
QUICK_PRODUCTS = 400
MOST_PRODUCTS = 100_000
_SLOW_GAP = 1e-3


@dataclass(frozen=True, eq=False, repr=False)
class Lambda2(Result):
    """The second eigenvalue of P(ω).

    Attributes
    ----------
    value : complex
        Of a conjugate pair, the one with a positive imaginary part.
    rate : float
        Its modulus, or its real part if `order` is "real".
    gap : float
        1 − rate, with its own digits: it is right even where `rate` rounds to 1.
    omega : float
    order : str
    """

    value: complex
    rate: float
    gap: float
    omega: float
    order: str

    def to_frame(self) -> pd.DataFrame:
        """One row: omega, order, real, imag, rate and gap."""
        import pandas as pd

        parts = {"real": self.value.real, "imag": self.value.imag}
        row = {"omega": self.omega, "order": self.order, **parts, "rate": self.rate}
        return pd.DataFrame([{**row, "gap": self.gap}])

    def _validate(self) -> None:
        _checks.probability(self.omega, "omega")
        _checks.choice(self.order, "order", ORDERS)
        rate = abs(self.value) if self.order == "modulus" else self.value.real
        if not (abs(rate - self.rate) <= 1e-12 and abs(self.rate + self.gap - 1.0) <= 1e-12):
            raise ValueError("value, rate and gap do not agree")

    def __repr__(self) -> str:
        value = self.value if self.value.imag else self.value.real
        return f"<Lambda2: omega={self.omega:.12g}, value={value:.12g}, gap={self.gap:.4g}>"


def lambda2(chain: MultiplexChain, omega: float, order: str = "modulus") -> Lambda2:
    """The second eigenvalue of P(ω), to 1e-8, and a small gap to four digits.

    A distribution's distance from π shrinks by about |λ₂| with each step.

    Parameters
    ----------
    chain : MultiplexChain
    omega : float
        From 0 to 1. At either end the chain falls apart, so λ₂ is 1.
    order : {"modulus", "real"}
        Rank the eigenvalues by modulus, which governs the walk in discrete time, or by real part,
        which governs it in continuous time.

    Raises
    ------
    ReducibleChainError
        If the chain has several closed classes.
    ConvergenceError
        If λ₂ could not be found to that accuracy.
    """
    chain, omega = checked_chain(chain), _checks.probability(omega, "omega")
    order = _checks.choice(order, "order", ORDERS)
    warn_of_transients(chain)
    return Spectrum(chain, order).along(np.array([omega]))[0]


def rates(chain: MultiplexChain, omegas: Floats, order: str) -> Floats:
    """The rate at each ω, in the order given."""
    return np.array([result.rate for result in Spectrum(chain, order).along(omegas)])


class Spectrum:
    """λ₂ of one chain. Every ω starts from a random vector, so no branch is followed too far."""

    def __init__(self, chain: MultiplexChain, order: str) -> None:
        self._chain, self._order = chain, order
        self._structure = Structure(chain)
        # The kinds of block whose last gap was too small for products alone.
        self._slow: set[type[Block]] = set()

    def along(self, omegas: Floats) -> list[Lambda2]:
        distinct, places = np.unique(omegas, return_inverse=True)
        points = distinct.tolist()
        if self._chain.n_states <= DENSE_FIRST or not points:
            results = [self._at(omega, self._slow) for omega in points]
        else:
            # The middle point goes first. The rest follow its lead, in whatever order they run.
            middle = len(points) // 2
            with one_blas_thread():
                leader = self._at(points.pop(middle), self._slow)
                results = map_points(
                    lambda omega: self._at(omega, set(self._slow)), points, self._chain.n_states
                )
            results.insert(middle, leader)
        return [results[place] for place in places]

    def _at(self, omega: float, slow: set[type[Block]]) -> Lambda2:
        chain = self._chain
        if (omega == 0.0 and chain.n_layers > 1) or (omega == 1.0 and chain.n_nodes > 1):
            return self._result(omega, 0j)
        period = self._structure.period(omega) if self._order == "modulus" else 1
        if period > 1:
            value = -1 + 0j if period == 2 else cmath.exp(2j * cmath.pi / period)
            return Lambda2(value, 1.0, 0.0, omega, self._order)
        try:
            decays = []
            if self._structure.n_recurrent > 1:
                decays.append(self._solve(ClosedClass(self._structure, omega), self._order, slow))
            if self._structure.n_recurrent < chain.n_states:
                root = self._solve(Transient(self._structure, omega), "real", slow)
                decays.append(complex(root.real))
        except Unresolved as failure:
            guess = None if failure.guess is None else self._result(omega, failure.guess)
            raise ConvergenceError(
                f"λ₂ was not found to 1e-8, with four digits of its gap, at omega={omega!r}: "
                f"{failure}; try an omega further from 0 and 1, or teleport > 0",
                guess,
            ) from None
        # One state has no second eigenvalue, and is at its limit from the start.
        candidates = np.array(decays or [1.0], dtype=np.complex128)
        return self._result(omega, complex(candidates[winner(candidates, self._order)]))

    def _result(self, omega: float, decay: complex) -> Lambda2:
        gap, value = float(gap_of(decay, self._order)), complex(1.0 - decay.real, abs(decay.imag))
        rate = abs(value) if self._order == "modulus" else value.real
        return Lambda2(value, rate, gap, omega, self._order)

    def _solve(self, block: Block, order: str, slow: set[type[Block]]) -> complex:
        """Try the methods from the cheapest on. Each gives the winner, or gives up."""
        failure = Unresolved("no method applies")
        for method in self._methods(block, order, slow):
            try:
                with np.errstate(all="ignore"):
                    return method()
            except Unresolved as latest:
                failure = latest if latest.guess is not None or failure.guess is None else failure
        raise failure

    def _methods(
        self, block: Block, order: str, slow: set[type[Block]]
    ) -> Iterator[Callable[[], complex]]:
        kind, small = type(block), block.size <= DENSE_FIRST

        def shifted() -> complex:
            decay = by_shifts(block, order, perron=kind is Transient)
            if gap_of(decay, order) < _SLOW_GAP:
                slow.add(kind)
            return decay

        if not small and kind not in slow:
            search = FilteredSearch(block, order)
            yield lambda: search.run(QUICK_PRODUCTS)
            if search.guess is not None and gap_of(search.guess, order) > 2.0 * _SLOW_GAP:
                yield lambda: search.run(5 * QUICK_PRODUCTS)
        slow.discard(kind)
        block.balance()
        if small:
            yield lambda: by_dense(block, order)
        if block.eliminates_cheaply():
            yield shifted
        if DENSE_FIRST < block.size <= DENSE_LAST:
            yield lambda: by_dense(block, order)
        elif not small:
            yield lambda: FilteredSearch(block, order).run(MOST_PRODUCTS)
