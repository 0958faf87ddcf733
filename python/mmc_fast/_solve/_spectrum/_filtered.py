"""The winner from products alone, by Arnoldi's process on a polynomial in P.

Products are cheap beside orthogonalisation, so each step takes many.
"""

from __future__ import annotations

import math
from collections.abc import Generator, Iterator

import numpy as np

from ..._support._checks import Floats
from . import _filters
from ._arnoldi import Arnoldi, Ritz, Vector
from ._blocks import Block
from ._filters import Filter
from ._ranking import EPSILON, Unresolved, allowed_error, gap_of, winner

_SURVEY_STEPS = 8
_ROOM = 30
# Odd, so that λ and −λ stay apart; and coprime, so that no other two stay together for long.
_DEGREES = (5, 13, 47, 149, 401)
_RESTARTS_PER_DEGREE = 5
_MOST_RIVALS = 8
_DIRECTIONS = np.exp(1j * np.linspace(0.0, np.pi, 17))


class FilteredSearch:
    """A search that can be paused, to see whether elimination would be quicker."""

    def __init__(self, block: Block, order: str) -> None:
        self._block, self._order = block, order
        self._products = 0
        self.guess: complex | None = None
        self._progress = self._search()
        # An outline of P's spectrum: the best rate seen, the leftmost real part, how far the real
        # bulk reaches, and eigenvalues off the axis.
        self._rate, self._leftmost = 0.0, -1.0
        self._bulk: list[tuple[float, float]] = []
        self._off_axis: list[complex] = []
        self._misleadings, self._exact = 0, False

    def run(self, most_products: float) -> complex:
        """The winning decay. Raises `Unresolved` rather than go far past `most_products` in all."""
        while self._products < most_products:
            decay = next(self._progress, math.nan)
            if decay is not None:
                if decay != decay:
                    raise Unresolved("it is too sensitive to rounding", self.guess)
                return decay
        raise Unresolved(f"it had not settled after {self._products:,} products", self.guess)

    def _search(self) -> Iterator[complex | None]:
        """Yields None at each pause, and then the winner; just ends if there is no hope."""
        yield self._survey()
        level = 0
        for _ in range(12):
            restarts = _RESTARTS_PER_DEGREE if level + 1 < len(_DEGREES) else 10**6
            slow = yield from self._with_filter(self._filter(level), restarts)
            level = min(level + slow, len(_DEGREES) - 1)

    def _survey(self) -> complex | None:
        """A few steps on L itself outline the spectrum, and exhaust a very simple one."""
        block = self._block
        product = block.polynomial([[0.0]], 1.0)
        arnoldi = Arnoldi(product, block.random(), min(_SURVEY_STEPS, block.size), slight=1e-14)
        ritz = arnoldi.advance(_SURVEY_STEPS)
        self._products += arnoldi.steps
        self.guess = complex(ritz.values[winner(ritz.values, self._order)])
        gap = gap_of(self.guess, self._order)
        error = (ritz.residuals.max() + EPSILON) * _conditions(ritz).max()
        if error * math.sqrt(block.size) <= 1e-3 * allowed_error(gap):
            return self.guess
        # A Ritz value with less than an eigenvector's share of the start stands for nothing.
        present = np.abs(ritz.shares) > 0.01
        values, residuals = 1.0 - ritz.values[present], ritz.residuals[present]
        self._rate, self._leftmost = min(1.0 - gap, 1.0), float(values.real.min(initial=1.0))
        self._bulk = list(zip(values.real.tolist(), residuals.tolist(), strict=True))
        self._off_axis = values[values.imag > 0.0].tolist()
        return None

    def _filter(self, level: int) -> Filter:
        block, degree = self._block, _DEGREES[level]
        if self._order == "modulus":
            rate, centre = max(self._rate, 1e-3), 0.0
        else:
            rate = self._rate
            centre = (min(self._leftmost, rate) - 0.1 + rate) / 2.0
        radius = rate - centre
        # |p| is level on an ellipse through the rate, which should hold the rest of the spectrum.
        # The thinner it is, the faster p grows; the rounder, the smaller p is on the bulk.
        reach = radius / math.cosh((2.5 + level) / degree)
        for value in self._off_axis:
            place = (value - centre) / radius
            height = 1.3 * abs(place.imag) / math.sqrt(max(1.0 - place.real**2, 1e-30))
            reach = min(reach, radius * math.sqrt(max(1.0 - height**2, 0.0)))
        if reach > 0.7 * radius and not self._exact:
            edges = [abs(at - centre) + blur for at, blur in self._bulk if abs(at - centre) < reach]
            reach = min(reach, max([*edges, 0.3 * radius]))
            return _filters.chebyshev(block, degree, centre, reach, rate)
        if self._order == "modulus":
            return _filters.power(block, degree, rate)
        return _filters.exponential(block, degree / 2.0, rate)

    def _with_filter(self, p: Filter, restarts: int) -> Generator[complex | None, None, bool]:
        """Returns True if the filter was too weak, and False if it favoured wrong eigenvalues."""
        arnoldi = Arnoldi(p.apply, self._block.random(), min(_ROOM, self._block.size))
        count, before = 8 if p.products < 10 else 4, 1e10
        while True:
            steps = arnoldi.steps
            ritz = arnoldi.advance(count)
            self._products += (arnoldi.steps - steps) * p.products
            top, distance = ritz.values[0], self._distances(ritz, p, 1.0 - self._rate)[0]
            # A look at the Ritz values costs several steps, so the next is timed by their progress.
            pace = math.log(before / max(distance, 1.0)) / max(arnoldi.steps - steps, 1)
            before = max(distance, 1.0)
            count = min(math.ceil(0.85 * math.log(before) / max(pace, 0.1)), 12) or 2
            askew = not p.exact and abs(top.imag) > 0.1 * abs(top) + ritz.residuals[0]
            if distance <= 1.0 or askew or arnoldi.finished:
                decay, misfit = self._rayleigh(arnoldi.combine(ritz.vectors[:, 0]))
                rate = min(1.0 - gap_of(decay, self._order), 1.0)
                if rate > self._rate or misfit < 1e-6:
                    self.guess, self._rate = decay, rate
                if not p.exact and abs(top) > 1.5 * p.least(rate + misfit):
                    self._learn(decay, misfit)
                    return False
                if distance <= 1.0:
                    if np.sum(np.abs(ritz.values) > 1.001 * p.least(rate)) > _MOST_RIVALS:
                        self._exact = True
                        return p.exact
                    yield self._verdict(arnoldi, ritz, p, (decay, misfit))
            if arnoldi.finished and not arnoldi.exhausted and restarts:
                arnoldi.restart(ritz)
                restarts -= not _is_split(ritz)
            if arnoldi.finished:
                return True
            yield None

    def _distances(self, ritz: Ritz, p: Filter, gap: float) -> Floats:
        """Each residual, over the one that is needed.

        That is well within the promise, so as to bring out a close twin with a small share.
        """
        needed: Floats = 0.01 * allowed_error(max(gap, 1e-12)) * p.slope * np.abs(ritz.values)
        return ritz.residuals * _conditions(ritz) / (needed + 1e-300)

    def _verdict(
        self, arnoldi: Arnoldi, ritz: Ritz, p: Filter, top: tuple[complex, float]
    ) -> complex | None:
        """The winner, once every eigenvalue that the filter ranks as high has converged."""
        found: list[complex] = []
        conditions, gap = _conditions(ritz), math.inf
        for index, value in enumerate(ritz.values):
            if found and abs(value) <= p.least(1.0 - gap + allowed_error(gap)):
                break
            if index and value.imag and value == ritz.values[index - 1].conjugate():
                found.append(found[-1])
                continue
            decay, misfit = (
                self._rayleigh(arnoldi.combine(ritz.vectors[:, index])) if index else top
            )
            found.append(decay)
            gap = min(gap, gap_of(decay, self._order))
            allowed = allowed_error(gap) / conditions[index]
            # What rounding leaves in a residual lies along fast modes, and is harmless.
            fits = misfit <= max(0.1 * allowed, 1e3 * EPSILON) and allowed >= EPSILON
            if not fits or self._distances(ritz, p, gap)[index] > 2.0:
                return None
        radius = p.least(1.0 - gap + allowed_error(gap))
        places = radius * np.concatenate([_DIRECTIONS, np.exp(1j * np.angle(ritz.values))])
        nearest = np.abs(places[:, None] - ritz.values[: len(found)]).min(axis=1)
        elsewhere = places[nearest > 4.0 * allowed_error(gap) * p.slope * radius]
        if not (radius > 0.0 and ritz.rules_out(elsewhere, 0.0).all()):
            return None
        return found[winner(np.array(found), self._order)]

    def _learn(self, decay: complex, misfit: float) -> None:
        value = 1.0 - decay
        self._off_axis.append(complex(value.real, abs(value.imag) + misfit))
        self._leftmost, self._bulk = min(self._leftmost, value.real), [(0.0, math.inf)]
        self._misleadings += 1
        self._exact |= self._misleadings >= 3

    def _rayleigh(self, y: Vector) -> tuple[complex, float]:
        """The decay that fits a vector best, and the residual."""
        image, square = self._block.apply(y), np.vdot(y, y).real
        decay = np.vdot(y, image) / square
        return complex(decay), float(np.linalg.norm(image - decay * y) / np.sqrt(square))


def _is_split(ritz: Ritz) -> bool:
    """Whether the filter leaves only a tight cluster, so that a higher degree would be wasted."""
    sizes = np.abs(ritz.values / ritz.values[0])
    return bool(np.sum((sizes > 1e-4) & (sizes < 0.5)) <= 3 and sizes[-1] <= 1e-4)


def _conditions(ritz: Ritz) -> Floats:
    """A random start's part along an eigenvector is about its condition number, too."""
    return np.maximum(ritz.conditions, 0.1 * np.abs(ritz.shares))
