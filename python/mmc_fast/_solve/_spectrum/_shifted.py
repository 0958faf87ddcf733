"""The winner of a slow chain, by shift and invert.

A shift finds the eigenvalues nearest to it, but the winner may lie anywhere along the unit circle.
So shifts are added until every place that would beat the best eigenvalue has been ruled out.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ..._support._checks import Floats
from ._arnoldi import Arnoldi, Ritz
from ._blocks import Block
from ._filters import chebyshev
from ._ranking import EPSILON, Complexes, Unresolved, allowed_error, gap_of, winner

_STEPS = 36
_MOST_SHIFTS = 150


@dataclass(frozen=True)
class _Run:
    """Arnoldi's process on M = (L − shift)⁻¹."""

    shift: complex
    ritz: Ritz
    rounding: float

    @property
    def decays(self) -> Complexes:
        return self.shift + 1.0 / self._values

    @property
    def _values(self) -> Complexes:
        return np.where(self.ritz.values == 0.0, 1e-100, self.ritz.values)

    @property
    def _noise(self) -> Floats:
        """How far rounding may have moved each Ritz value."""
        sizes = np.abs(self._values)
        return float(sizes[0]) * (1e3 * EPSILON + self.rounding * sizes)

    @property
    def errors(self) -> Floats:
        """Of the decays."""
        moved = self.ritz.conditions * (10.0 * self.ritz.residuals + self._noise)
        sizes = np.abs(self._values)
        return np.where(moved < 0.5 * sizes, moved / sizes**2, np.inf)

    def rules_out(self, places: Complexes) -> NDArray[np.bool_]:
        offsets = places - self.shift
        offsets[offsets == 0.0] = 1e-100
        return self.ritz.rules_out(1.0 / offsets, 2.0 * self._noise)


class _Overview:
    """Arnoldi's process on a Chebyshev polynomial in P, which needs no factor.

    It finds nothing, but rules out the parts of the circle that the spectrum keeps away from.
    """

    _DEGREE, _CENTRE, _REACH = 9, 0.05, 0.95

    def __init__(self, block: Block) -> None:
        p = chebyshev(block, self._DEGREE, self._CENTRE, self._REACH, 1.0)
        arnoldi = Arnoldi(p.apply, block.random(), min(24, block.size))
        far_side = 1.0 + np.exp(2.5j * np.linspace(0.0, 1.0, 12))
        self._ritz = arnoldi.advance(4)
        while not (arnoldi.finished or self.rules_out(far_side).all()):
            self._ritz = arnoldi.advance(2)
        turns = np.arccos(self._ritz.values)[:, None] + 2.0 * np.pi * np.arange(self._DEGREE)
        # Every decay that one of the Ritz values may stand for.
        self.decays = 1.0 - self._CENTRE - self._REACH * np.cos(turns.ravel() / self._DEGREE)

    def rules_out(self, places: Complexes) -> NDArray[np.bool_]:
        images = np.cos(self._DEGREE * np.arccos((1.0 - places - self._CENTRE) / self._REACH))
        return self._ritz.rules_out(images, 1e-10 * max(abs(self._ritz.values[0]), 1.0))


def by_shifts(block: Block, order: str, perron: bool = False) -> complex:
    """The winning decay. With `perron`, it is known to be the one nearest to zero."""
    search, shift = _Search(block, order, perron), block.first_shift()
    for _ in range(_MOST_SHIFTS):
        places = search.look_near(shift)
        if not len(places):
            return search.best()[0]
        shift = search.next_shift(places)
    raise Unresolved(f"rivals remained after {_MOST_SHIFTS} factorisations", search.best()[0])


class _Search:
    def __init__(self, block: Block, order: str, perron: bool) -> None:
        self._block, self._order, self._perron = block, order, perron
        self._runs: list[_Run] = []
        self._swirl = block.swirl()
        self._overview = _Overview(block) if order == "modulus" else None

    def look_near(self, shift: complex) -> Complexes:
        """Add a run. Returns the places, nearest to zero first, where the winner could still be."""
        block = self._block
        inverse, rounding = block.inverse(shift)
        start = block.random() + 1j * block.random() if shift.imag else block.random()
        # A cluster that one run did not take apart needs a longer one.
        repeats = sum(abs(run.shift - shift) <= 0.3 * abs(1 / run._values[0]) for run in self._runs)
        if repeats > 3:
            raise Unresolved("it cannot be told from its neighbours", self.best()[0])
        arnoldi = Arnoldi(inverse, start, min(_STEPS * (2 + repeats), block.size))
        earlier = self._runs
        while True:
            ritz = arnoldi.advance(4 if arnoldi.steps else 12)
            self._runs = [*earlier, _Run(shift, ritz, rounding)]
            places = self._open_places()
            if arnoldi.finished or not len(places):
                return places
            # A run goes on past its share of steps if that may well save a factorisation.
            nearly_done = abs(places[-1]) < 3.0 * abs(places[0]) and abs(places[-1]) < 0.5
            if arnoldi.steps >= _STEPS * (1 + repeats) and not nearly_done:
                return places

    def best(self) -> tuple[complex, bool]:
        """The best decay that is known well enough, and True; failing that, a guess."""
        decays = np.concatenate([run.decays for run in self._runs])
        errors = np.concatenate([run.errors for run in self._runs])
        known = errors <= allowed_error(gap_of(decays, self._order))
        if not known.any():
            return complex(self._runs[-1].decays[0]), False
        decays, errors = decays[known], errors[known]
        # Of several sightings of one eigenvalue, this prefers the sharpest.
        gaps = gap_of(decays, self._order) + errors
        rivals = np.flatnonzero(gaps - 2.0 * errors <= gaps.min())
        sharp = rivals[errors[rivals] <= max(errors[np.argmin(gaps)], 1e-12 * gaps.min())]
        return complex(decays[sharp[winner(decays[sharp], self._order)]]), True

    def _open_places(self) -> Complexes:
        best, known = self.best()
        if not known:
            return np.array([best])
        gap = gap_of(best, self._order)
        edge = gap - allowed_error(gap)
        seen = np.concatenate([run.decays for run in self._runs])
        if self._overview is not None:
            seen = np.r_[seen, self._overview.decays]
        # Evidence is weakest beside Ritz values, so each is checked at its nearest rival place.
        if self._perron:
            places = np.r_[0.0, seen.real].clip(0.0, edge).astype(np.complex128)
        else:
            shifts = np.array([run.shift for run in self._runs], dtype=np.complex128)
            places = _rival_places(np.r_[seen, shifts], edge, self._order)
            inside = seen[np.abs(gap_of(seen, self._order) - edge / 2) < edge / 2]
            places = np.r_[places, inside.real + 1j * np.abs(inside.imag)]
        # A place stands for its neighbours too, so the bound is given some slack.
        room = np.minimum(places.real, 2.0 - places.real).clip(min=edge) + 2.0 * EPSILON * abs(
            places
        )
        places = places[0.8 * places.imag**2 <= self._swirl * room + (EPSILON * abs(places)) ** 2]
        if self._overview is not None:
            places = places[~self._overview.rules_out(places)]
        for run in reversed(self._runs):
            places = places[~run.rules_out(places)]
        # An eigenvalue that is surely better stays open, whatever other runs make of it.
        for run in self._runs:
            places = np.r_[places, run.decays[gap_of(run.decays, self._order) + run.errors < edge]]
        return np.asarray(places[np.argsort(np.abs(places))], np.complex128)

    def next_shift(self, places: Complexes) -> complex:
        """A shift, with |1 − shift| ≥ 1 or beside an eigenvalue, that sees the first open place."""
        place = complex(places[0].real, abs(places[0].imag))
        gap = abs(gap_of(self.best()[0], self._order))
        shifts = [run.shift for run in self._runs]
        # Real shifts are cheaper, and see far along the circle if the spectrum keeps off it.
        outward = -4.0 * abs(place)
        tried = any(not s.imag and 0.5 < s.real / outward < 2.0 for s in shifts) if place else True
        if not tried and 3.0 * gap < abs(place) < 0.5 and not any(s.imag for s in shifts):
            return outward
        if abs(place - 2.0) < 1.0 and not any(s.real > 2.0 and not s.imag for s in shifts):
            return 2.0 + max(1e-3 * gap, 0.1 * abs(places[-1] - 2.0), 1e3 * EPSILON)
        # Right on an eigenvalue, rounding would swamp all the others.
        aside = max(1e-3 * gap, 1e3 * EPSILON)
        if place.imag <= aside:
            return place.real + math.copysign(aside, place.real - 1.0)
        return place - aside * (1.0 - place) / abs(1.0 - place)


def _rival_places(seen: Complexes, gap: float, order: str) -> Complexes:
    """Decays with at most this gap and Im ≥ 0: a grid on their border, and one beside each seen."""
    seen = seen.real + 1j * np.abs(seen.imag)
    steps = np.geomspace(max(0.03 * gap, 1e-300), 1.0, 300)
    if order == "modulus":
        angles = np.r_[0.0, steps, np.linspace(0.0, np.pi, 300), np.pi - steps]
        gaps = np.r_[np.full(len(angles), gap), gap_of(seen, order).clip(0.0, gap)]
        angles = np.r_[angles, np.abs(np.angle(1.0 - seen))]
        real = gaps + (1.0 - gaps) * 2.0 * np.sin(angles / 2.0) ** 2
        return np.asarray(real + 1j * (1.0 - gaps) * np.sin(angles), np.complex128)
    heights = np.r_[0.0, steps, np.linspace(0.0, 1.0, 100), seen.imag]
    real = np.r_[np.full(len(heights) - len(seen), gap), seen.real.clip(0.0, gap)]
    # No eigenvalue lies outside the unit circle.
    tallest = np.sqrt(np.where(real < 1.0, real * (2.0 - real), 1.0))
    return np.asarray(real + 1j * np.minimum(heights, tallest), np.complex128)
