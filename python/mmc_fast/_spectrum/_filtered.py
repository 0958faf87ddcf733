"""The winner from products alone: Arnoldi's process on a polynomial p(P).

Products are cheap beside orthogonalisation, so each step takes many. The polynomial must not hide
the winner. Powers of P rank eigenvalues by modulus, and exp(−tL) by real part. A Chebyshev
polynomial separates much faster, and with real roots it is larger at any rival of a real
eigenvalue than at that eigenvalue. So whatever dominates p(P) is the winner, provided it is real.
"""

from __future__ import annotations

import math
from functools import cache

import numpy as np

from .._checks import Floats
from ._arnoldi import Arnoldi, Operator, Ritz, Vector
from ._blocks import Block
from ._ranking import EPSILON, Unresolved, allowed_error, gap_of, winner

_SURVEY_STEPS = 12
_STEPS = 30
_KEPT = 8
_FIRST_DEGREE = 7
_MOST_DEGREE = 4095


class FilteredSearch:
    """Rounds of Arnoldi's process with ever higher degrees. It can be paused between rounds."""

    def __init__(self, block: Block, order: str) -> None:
        self._block, self._order = block, order
        self._start = block.random()
        self._degree = _FIRST_DEGREE
        self.products = 0
        self.guess: complex | None = None

    def run(self, most_products: float) -> complex:
        """The winning decay. Raises `Unresolved` rather than go far past `most_products` in all."""
        if self.guess is None and (decay := self._survey()) is not None:
            return decay
        while self.products + self._degree * _STEPS <= most_products:
            if (decay := self._round()) is not None:
                return decay
        raise Unresolved(f"it had not settled after {self.products:,} products", self.guess)

    def _survey(self) -> complex | None:
        """A few steps on L itself outline the spectrum, and exhaust a very simple one."""
        block = self._block

        def product(y: Floats) -> Floats:
            return block.deflate(block.multiply(y * block.scale, 0.0, 1.0)) / block.scale

        ritz = Arnoldi(product, self._start, min(_SURVEY_STEPS, block.size)).advance(_SURVEY_STEPS)
        self.products += _SURVEY_STEPS
        best = winner(ritz.values, self._order)
        self.guess = complex(ritz.values[best])
        gap = gap_of(self.guess, self._order)
        self._rate = min(1.0 - gap, 1.0)
        self._off_axis = [complex(value) for value in 1.0 - ritz.values if value.imag > 0.0]
        self._lowest = max(1.0 - ritz.values.real.max() - 0.1, -1.0)
        error = (ritz.lengths[-1] + EPSILON) * ritz.conditions.max()
        return self.guess if error <= 0.01 * allowed_error(gap) else None

    def _round(self) -> complex | None:
        block = self._block
        operator, exact_ranking = self._filter()
        arnoldi = Arnoldi(operator, self._start, min(_STEPS, block.size))
        length = float(np.linalg.norm(self._start))
        while True:
            ritz = arnoldi.advance(2 if arnoldi.steps else 4)
            # A random start has a part along an eigenvector of about its condition number.
            condition = max(ritz.conditions[0], 0.3 * length * abs(ritz.shares[0]))
            wanted = 0.05 * allowed_error(max(1.0 - self._rate, 1e-6)) / condition
            settled = ritz.residuals[0] <= wanted * self._degree * abs(ritz.values[0])
            misled = not exact_ranking and _plainly_complex(ritz)
            if not (settled or misled or arnoldi.finished):
                continue
            decay, residual = self._rayleigh(arnoldi.combine(ritz.vectors[:, 0]))
            allowed = allowed_error(gap_of(decay, self._order))
            ranked = exact_ranking or abs(decay.imag) <= 0.1 * allowed
            if ranked and condition * (residual + EPSILON * abs(decay)) <= 0.1 * allowed:
                return decay
            if misled or arnoldi.finished:
                break
        self.products += arnoldi.steps * self._degree
        self._learn(decay, residual)
        if not misled:
            self._degree = min(2 * self._degree + 1, _MOST_DEGREE - 2 * (self._degree % 3))
            kept = np.abs(ritz.values) >= np.abs(ritz.values[:_KEPT][-1])
            weights = (ritz.vectors[:, kept] @ ritz.shares[kept]).real
            self._start = length * arnoldi.combine(weights)
            if not 0.0 < np.linalg.norm(self._start) < 1e12:
                raise Unresolved("it is too sensitive to rounding", self.guess)
        return None

    def _learn(self, decay: complex, residual: float) -> None:
        rate = 1.0 - gap_of(decay, self._order)
        if decay.imag:
            self._off_axis.append(1.0 - decay + 1j * math.copysign(residual, -decay.imag))
        self._lowest = min(self._lowest, max(1.0 - decay.real - 0.1, -1.0))
        if rate > self._rate or not decay.imag:
            self.guess, self._rate = decay, min(max(rate, self._rate), 1.0)

    def _rayleigh(self, y: Vector) -> tuple[complex, float]:
        image = self._block.apply(y)
        square = np.vdot(y, y).real
        decay = np.vdot(y, image) / square
        return complex(decay), float(np.linalg.norm(image - decay * y) / np.sqrt(square))

    def _filter(self) -> tuple[Operator, bool]:
        """p(P), and whether |p| ranks complex eigenvalues rightly too."""
        block, degree = self._block, self._degree
        rate = max(self._rate, 1e-3) if self._order == "modulus" else self._rate
        centre = 0.0 if self._order == "modulus" else min((self._lowest + rate) / 2, rate - 1e-3)
        radius = rate - centre
        # |p| is level on an ellipse through the rate, which should hold the rest of the spectrum.
        height = math.tanh(2.5 / degree)
        for value in self._off_axis:
            place = (value - centre) / radius
            room = math.sqrt(max(1.0 - place.real**2, 1e-30))
            height = max(height, 1.3 * abs(place.imag) / room)
        if height < 0.7:
            roots = centre + radius * math.sqrt(1.0 - height**2) * _chebyshev_roots(degree)
            return _polynomial(block, [(root, 1) for root in roots.tolist()], rate), False
        if self._order == "real":
            return _exponential(block, degree / 2, rate), True
        # Rounding lets in the eigenvalue 1, which has to be removed before it grows large.
        run = min(degree, max(1, int(7.0 / max(-math.log(rate), 1e-9))))
        runs = [(0.0, min(run, degree - done)) for done in range(0, degree, run)]
        return _polynomial(block, runs, rate), True


def _plainly_complex(ritz: Ritz) -> bool:
    return bool(abs(ritz.values[0].imag) > 10.0 * ritz.residuals[0] * ritz.conditions[0])


@cache
def _chebyshev_roots(degree: int) -> Floats:
    """In Leja's order, in which no partial product grows large."""
    roots = np.cos(np.pi * (np.arange(degree) + 0.5) / degree)
    distances, order = np.zeros(degree), [0]
    with np.errstate(divide="ignore"):
        for _ in range(degree - 1):
            distances += np.log(np.abs(roots - roots[order[-1]]))
            order.append(int(np.argmax(distances)))
    return roots[order]


def _polynomial(block: Block, roots: list[tuple[float, int]], rate: float) -> Operator:
    """The product of (P − root)^count, scaled to be 1 at `rate`."""
    unit = math.exp(
        -sum(count * math.log(rate - root) for root, count in roots) / sum(c for _, c in roots)
    )
    factors, growth = [], 1.0
    for root, count in roots:
        growth *= ((1.0 - root) / (rate - root)) ** count
        factors.append((unit * (1.0 - root), count, growth > 100.0))
        growth = 1.0 if growth > 100.0 else growth

    def operator(y: Floats) -> Floats:
        x = y * block.scale
        for keep, count, deflating in factors:
            x = block.multiply(x, keep, -unit, count)
            if deflating:
                block.deflate(x)
        return block.deflate(x) / block.scale

    return operator


def _exponential(block: Block, time: float, rate: float) -> Operator:
    """exp(time · (P − rate)), as Poisson mixtures of powers over short spans."""
    spans = math.ceil(time * max(1.0 - rate, 0.02) / 4.0)
    span = time / spans
    weights = [math.exp(-span * rate)]
    while len(weights) < span or weights[-1] > 1e-13:
        weights.append(weights[-1] * span / len(weights))

    def operator(y: Floats) -> Floats:
        x = y * block.scale
        for _ in range(spans):
            power, x = x, weights[0] * x
            for weight in weights[1:]:
                power = block.multiply(power, 1.0, -1.0)
                x += weight * power
            block.deflate(x)
        return x / block.scale

    return operator
